"""From a model as it is asked for to the core's, and what a reply says of it."""

from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

from app.core.diffusion import model as core
from app.core.diffusion.leverage import VARIANCE_FLOOR
from app.core.diffusion.model import Diffusion, LocalStochasticVol, MixingCurve
from app.core.diffusion.report import FitReport
from app.core.errors import InputError
from app.core.risk import book
from app.core.risk.valuation import Note
from app.core.vanna_volga.model import DEFAULT_MIXING, BlackScholes, VannaVolga
from app.schemas.fields import Warnings, notice
from app.schemas.models import (
    ExpiryMixing,
    HestonModel,
    LocalStochasticVolModel,
    Model,
    ModelSource,
    VannaVolgaModel,
)

BEFORE_ANY_CALIBRATION = datetime(1970, 1, 1, tzinfo=UTC)

_NO_PARAMETERS = notice(
    "uncalibrated_pair",
    "This pair has no stored calibration, so the default attenuation was used (first_exit, a = c = 0.5, "
    "b = 0). Calibrate it to one-touch quotes, or send the parameters in model.",
)
_NO_MIXING = notice(
    "uncalibrated_pair",
    f"This pair has no stored mixing, so the hybrid uses {DEFAULT_MIXING}. Calibrate it to one-touch quotes "
    "with with_mixing, or send mixing in model.",
)
_NO_STORE = notice(
    "uncalibrated_pair",
    "No store was given, so no calibration was looked for, and the model's default parameters were used. "
    "Give store to use the pair's calibration, or send the parameters in model.",
)
_MODEL_REPLACED = notice(
    "model_replaced",
    "Vanna-Volga does not price trades on fixings, nor American exercise, so the hybrid priced this one. "
    "Name local_stochastic_vol to choose its mixing and tolerance, or leave the model out.",
)
_OTHER_RAMP = notice(
    "ramp_not_calibrated",
    "This pair's a, b and c were stored for the other ramp, so touches no longer match its quotes, least of "
    "all far ones. Calibrate the pair with this ramp, or leave model.ramp out.",
)


class BothModels(NamedTuple):
    """The two models that a pair is calibrated for."""

    vanna_volga: VannaVolga = VannaVolga()
    hybrid: LocalStochasticVol = LocalStochasticVol(DEFAULT_MIXING)
    mixing_source: ModelSource = "default"


class ChosenModel(NamedTuple):
    core: book.Model
    source: ModelSource
    version: int | None = None
    warnings: Warnings | tuple[()] = ()
    both: BothModels | None = None
    """The pair's, with `core` in the place of its kind. None if the store was not asked."""
    uncalibrated: dict[str, str] | None = None
    """The warning for a trade with a barrier, if the parameters were neither sent nor stored for it."""
    as_of: datetime = BEFORE_ANY_CALIBRATION
    """When the pair's calibration last changed, or was retired, up to the time that was asked for."""
    is_named: bool = False
    """Whether the request named its type."""

    def for_trade(self, note: Note | None) -> "ChosenModel":
        """The model that priced a trade, which is the pair's hybrid if Vanna-Volga cannot."""
        if not (note and note.needs_grids and isinstance(self.core, VannaVolga)):
            return self
        source = self.both.mixing_source if self.both else "default"
        return ChosenModel(
            LocalStochasticVol(self.core.mixing),
            source,
            None if source == "default" else self.version,
            [*self.warnings, *[_MODEL_REPLACED] * self.is_named],
            uncalibrated=_NO_MIXING if source == "default" else None,
        )

    @property
    def is_diffusion(self) -> bool:
        """Such a model takes milliseconds or more for a trade, where the others take microseconds."""
        return isinstance(self.core, Diffusion)

    def describe(self, notes: Iterable[Note] = ()) -> dict[str, Any]:
        """As `ModelUsed`, with the fits behind these of `Valuation.notes`."""
        model = self.core
        if isinstance(model, VannaVolga):
            used = describe_model(model)
            used["formula"], used["source"] = model.formula, self.source
            used["calibration_version"] = self.version
            return used
        origin: dict[str, Any] = {"source": self.source, "calibration_version": self.version}
        if isinstance(model, BlackScholes):
            return {"type": "black_scholes", **origin}
        by_expiry = {note.fit.years: note.fit for note in notes if note.fit}
        fits = [_describe_fit(by_expiry[years]) for years in sorted(by_expiry)]
        if isinstance(model, LocalStochasticVol):
            fits = [fit | {"mixing": model.mixing_at(fit["expiry_years"])} for fit in fits]
        if model.tolerance:
            origin["tolerance"] = model.tolerance
        return origin | _describe_diffusion(model) | (fits[0] if len(fits) == 1 else {"fits": fits})


class PairChoices(NamedTuple):
    """What a pair gives a request that leaves its model, or that model's parameters, out."""

    both: BothModels
    default: ChosenModel
    vanna_volga: ChosenModel
    hybrid: ChosenModel

    @classmethod
    def of(cls, both: BothModels, version: int | None, *, hybrid_first: bool = False) -> "PairChoices":
        both = both._replace(vanna_volga=both.vanna_volga._replace(mixing=both.hybrid.mixing))
        vanna_volga = ChosenModel(both.vanna_volga, "calibration", version, both=both)
        if version is None:
            vanna_volga = vanna_volga._replace(source="default", uncalibrated=_NO_PARAMETERS)
        hybrid = ChosenModel(both.hybrid, both.mixing_source, version, both=both)
        if both.mixing_source == "default":
            hybrid = hybrid._replace(version=version if hybrid_first else None, uncalibrated=_NO_MIXING)
        return cls(both, hybrid if hybrid_first else vanna_volga, vanna_volga, hybrid)

    def choose(self, model: Model | None, field: str) -> ChosenModel:
        return self.default if model is None else self._named(model, field)._replace(is_named=True)

    def _named(self, model: Model, field: str) -> ChosenModel:
        chosen = self.vanna_volga if model.type == "vanna_volga" else self.hybrid
        if model.type in ("vanna_volga", "local_stochastic_vol") and len(model.model_fields_set) == 1:
            return chosen  # only its type was sent
        if (given := model_in_request(model, field)) is not None:
            return self._beside_the_other(given)
        if model.type == "vanna_volga":
            stored = self.both.vanna_volga
            asked = _overridden(stored, model)
            if asked.ramp != stored.ramp and asked.formula == "attenuated":
                chosen = chosen._replace(uncalibrated=chosen.uncalibrated or _OTHER_RAMP)
            return self._beside_the_other(chosen._replace(core=asked))
        assert model.type == "local_stochastic_vol"
        hybrid = LocalStochasticVol(self.both.hybrid.mixing, tolerance=model.tolerance)
        return self._beside_the_other(chosen._replace(core=hybrid))

    def _beside_the_other(self, chosen: ChosenModel) -> ChosenModel:
        both = self.both
        if isinstance(chosen.core, VannaVolga):
            both = both._replace(vanna_volga=chosen.core._replace(mixing=both.hybrid.mixing))
            chosen = chosen._replace(core=both.vanna_volga)
        elif isinstance(chosen.core, LocalStochasticVol):
            both = both._replace(hybrid=chosen.core, mixing_source=chosen.source)
        return chosen._replace(both=both)


UNCALIBRATED = PairChoices.of(BothModels(), None)


class _HasMixing(Protocol):
    mixing: float | None
    mixing_by_expiry: list[ExpiryMixing] | None


def read_mixing(sent: _HasMixing, field: str = "") -> float | MixingCurve | None:
    """`field` is where `sent` lies in the request."""
    if sent.mixing_by_expiry is None:
        return sent.mixing
    if sent.mixing is not None:
        raise InputError("mixing_by_expiry", "Give either this or mixing, not both.").under(field)
    listed = sorted((each.expiry_years, at, each.mixing) for at, each in enumerate(sent.mixing_by_expiry))
    for (years, first, _), (later, second, _) in pairwise(listed):
        if years == later:
            message = f"This is the expiry of mixing_by_expiry[{first}] again. Keep one of them."
            raise InputError(f"mixing_by_expiry[{second}].expiry_years", message).under(field)
    return tuple((years, mixing) for years, _, mixing in listed)


def _read_heston(model: HestonModel, field: str) -> core.Heston:
    options = model.model_dump(include={"paths", "seed"}, exclude_none=True)
    if options and model.method != "simulation":
        message = "Only the simulation uses this. Set method to simulation, or leave this out."
        raise InputError(f"{field}.{next(iter(options))}", message)
    parameters = core.HestonParameters(**model.parameters.model_dump()) if model.parameters else None
    return core.Heston(parameters, model.method, **options, tolerance=model.tolerance)


def _read_hybrid(model: LocalStochasticVolModel, field: str) -> LocalStochasticVol | None:
    if (mixing := read_mixing(model, field)) is None:
        return None
    if model.calibration_version is not None:
        raise InputError(f"{field}.calibration_version", "Give either this or the mixing, not both.")
    return LocalStochasticVol(mixing, tolerance=model.tolerance)


def _overridden(stored: VannaVolga, asked: VannaVolgaModel) -> VannaVolga:
    threshold, ramp = asked.threshold or stored.threshold, asked.ramp or stored.ramp
    return stored._replace(formula=asked.formula, threshold=threshold, ramp=ramp)


def _read_vanna_volga(model: VannaVolgaModel, field: str) -> VannaVolga | None:
    attenuation, a, b, c = model.attenuation, model.a, model.b, model.c
    if attenuation is not None and a is not None and b is not None and c is not None:
        if model.calibration_version is not None:
            message = "Give either this or attenuation, a, b and c, not both."
            raise InputError(f"{field}.calibration_version", message)
        return _overridden(VannaVolga(attenuation, a, b, c), model)
    if (attenuation, a, b, c) != (None, None, None, None):
        missing = [name for name in ("attenuation", "a", "b", "c") if getattr(model, name) is None]
        message = f"attenuation, a, b and c come all together or not at all. Add {', '.join(missing)}."
        raise InputError(f"{field}.{missing[0]}", message)
    if model.formula != "attenuated" and model.calibration_version is None:
        return _overridden(VannaVolga(), model)
    return None


def model_in_request(model: Model, field: str = "model") -> ChosenModel | None:
    """The model, if the request says all that it needs; None if it needs the pair's calibration."""
    read: book.Model | None
    if model.type == "vanna_volga":
        read = _read_vanna_volga(model, field)
    elif model.type == "local_stochastic_vol":
        read = _read_hybrid(model, field)
    elif model.type == "heston":
        read = _read_heston(model, field)
    else:
        read = core.LocalVol(tolerance=model.tolerance) if model.type == "local_vol" else BlackScholes()
    return None if read is None else ChosenModel(read, "request", is_named=True)


def version_asked(model: Model | None) -> int | None:
    if model is not None and (model.type == "vanna_volga" or model.type == "local_stochastic_vol"):
        return model.calibration_version
    return None


def model_without_store(model: Model | None, field: str = "model") -> ChosenModel:
    """The request's own model, or else the default parameters."""
    chosen = UNCALIBRATED.choose(model, field)
    if version_asked(model) is not None:
        message = "Versions are kept in a store, and none was given. Give store, or leave this out."
        raise InputError(f"{field}.calibration_version", message, "unknown_calibration_version")
    return chosen._replace(uncalibrated=_NO_STORE) if chosen.uncalibrated else chosen


def describe_model(model: VannaVolga) -> dict[str, Any]:
    """As `CalibratedModel`."""
    return {
        "type": "vanna_volga",
        "attenuation": model.attenuation,
        "a": model.a,
        "b": model.b,
        "c": model.c,
        "threshold": model.threshold,
        "ramp": model.ramp,
    }


def describe_mixing(mixing: float | MixingCurve | None) -> dict[str, Any]:
    """As `mixing` or as `mixing_by_expiry`."""
    if isinstance(mixing, tuple):
        return {"mixing_by_expiry": [{"expiry_years": years, "mixing": share} for years, share in mixing]}
    return {"mixing": mixing}


def _describe_diffusion(model: Diffusion) -> dict[str, Any]:
    if isinstance(model, core.LocalVol):
        return {"type": "local_vol"}
    if isinstance(model, LocalStochasticVol):
        mixing = describe_mixing(model.mixing)
        return {"type": "local_stochastic_vol", **mixing, "variance_floor": VARIANCE_FLOOR}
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
