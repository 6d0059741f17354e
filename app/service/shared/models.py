"""From a model as it is asked for to the core's, and what a reply says of it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from app.core.diffusion import model as core
from app.core.diffusion.leverage import VARIANCE_FLOOR
from app.core.diffusion.model import Diffusion
from app.core.diffusion.pricer import Result
from app.core.diffusion.report import FitReport
from app.core.errors import InputError
from app.core.risk import book
from app.core.vanna_volga.model import BlackScholes, VannaVolga
from app.schemas.fields import Warnings
from app.schemas.models import (
    HestonModel,
    LocalStochasticVolModel,
    LocalVolModel,
    Model,
    ModelSource,
    VannaVolgaModel,
)


class ChosenModel(NamedTuple):
    core: book.Model
    source: ModelSource
    version: int | None = None
    warnings: Warnings | tuple[()] = ()

    @property
    def is_diffusion(self) -> bool:
        """Such a model takes milliseconds or more for a trade, where the others take microseconds."""
        return isinstance(self.core, Diffusion)

    def describe(self, results: Iterable[Result] = ()) -> dict[str, Any]:
        """As `ModelUsed`, with the fits behind these of `Valuation.results`."""
        model = self.core
        origin: dict[str, Any] = {"source": self.source, "calibration_version": self.version}
        if isinstance(model, VannaVolga):
            return {**describe_model(model), "formula": model.formula, **origin}
        if isinstance(model, BlackScholes):
            return {"type": "black_scholes", **origin}
        by_expiry = {result.fit.years: result.fit for result in results if result.fit}
        fits = [_describe_fit(by_expiry[years]) for years in sorted(by_expiry)]
        if model.tolerance:
            origin["tolerance"] = model.tolerance
        return origin | _describe_diffusion(model) | (fits[0] if len(fits) == 1 else {"fits": fits})


_DEFAULT = ChosenModel(VannaVolga(), "default")


def _read_diffusion(model: HestonModel | LocalVolModel | LocalStochasticVolModel, field: str) -> Diffusion:
    if model.type == "local_vol":
        return core.LocalVol(tolerance=model.tolerance)
    if model.type == "local_stochastic_vol":
        return core.LocalStochasticVol(model.mixing, tolerance=model.tolerance)
    options = model.model_dump(include={"paths", "seed"}, exclude_none=True)
    if options and model.method != "simulation":
        message = "Only the simulation uses this. Set method to simulation, or leave this out."
        raise InputError(f"{field}.{next(iter(options))}", message)
    parameters = core.HestonParameters(**model.parameters.model_dump()) if model.parameters else None
    return core.Heston(parameters, model.method, **options, tolerance=model.tolerance)


def with_overrides(stored: VannaVolga, asked: VannaVolgaModel | None) -> VannaVolga:
    if asked is None:
        return stored
    return stored._replace(formula=asked.formula, threshold=asked.threshold or stored.threshold)


def model_in_request(model: Model, field: str = "model") -> ChosenModel | None:
    """The model, if the request says all that it needs; None if it needs the pair's calibration."""
    if model.type == "black_scholes":
        return ChosenModel(BlackScholes(), "request")
    if model.type != "vanna_volga":
        return ChosenModel(_read_diffusion(model, field), "request")
    attenuation, a, b, c = model.attenuation, model.a, model.b, model.c
    if attenuation is not None and a is not None and b is not None and c is not None:
        if model.calibration_version is not None:
            message = "Give either this or attenuation, a, b and c, not both."
            raise InputError(f"{field}.calibration_version", message)
        return ChosenModel(with_overrides(VannaVolga(attenuation, a, b, c), model), "request")
    if (attenuation, a, b, c) != (None, None, None, None):
        missing = [name for name in ("attenuation", "a", "b", "c") if getattr(model, name) is None]
        message = f"attenuation, a, b and c come all together or not at all. Add {', '.join(missing)}."
        raise InputError(f"{field}.{missing[0]}", message)
    if model.formula != "attenuated" and model.calibration_version is None:
        return ChosenModel(with_overrides(VannaVolga(), model), "request")
    return None


def model_without_store(model: Model | None, field: str = "model") -> ChosenModel:
    """The request's own model, or else the default parameters."""
    if model is None:
        return _DEFAULT
    if (chosen := model_in_request(model, field)) is not None:
        return chosen
    asked = model if model.type == "vanna_volga" else None
    if asked is not None and asked.calibration_version is not None:
        message = "Versions are kept in a store, and none was given. Give store, or leave this out."
        raise InputError(f"{field}.calibration_version", message, "unknown_calibration_version")
    return ChosenModel(with_overrides(VannaVolga(), asked), "default")


def describe_model(model: VannaVolga) -> dict[str, Any]:
    """As `CalibratedModel`."""
    attenuation, a, b, c, threshold = model[:5]
    return {"type": "vanna_volga", "attenuation": attenuation, "a": a, "b": b, "c": c, "threshold": threshold}


def _describe_diffusion(model: Diffusion) -> dict[str, Any]:
    if isinstance(model, core.LocalVol):
        return {"type": "local_vol"}
    if isinstance(model, core.LocalStochasticVol):
        return {"type": "local_stochastic_vol", "mixing": model.mixing, "variance_floor": VARIANCE_FLOOR}
    settings: dict[str, Any] = {"type": "heston", "method": model.method}
    if model.parameters:
        settings["parameters"] = model.parameters._asdict()
    return settings | {"paths": model.paths, "seed": model.seed} if model.method == "simulation" else settings


def _describe_fit(fit: FitReport) -> dict[str, Any]:
    return {
        "expiry_years": fit.years,
        "parameters": fit.parameters and fit.parameters._asdict(),
        "held": fit.held,
        "residuals": [
            {
                "expiry": each.quote and each.quote.expiry,
                "expiry_years": each.years,
                "pillar": each.pillar,
                "vol": each.vol,
                "residual": each.residual,
                "local_vol": each.local_vol,
            }
            for each in fit.residuals
        ],
        "fit_error": fit.error,
    }
