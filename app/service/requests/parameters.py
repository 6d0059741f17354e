"""What a version holds: from a request to the store's form, and what a reply says of it."""

from typing import Any

from app.core.vanna_volga.model import DEFAULT_MIXING, VannaVolga
from app.schemas.calibration import CalibrationRequest
from app.schemas.fields import Warnings, notice
from app.service.requests.models import describe_mixing, describe_model, read_mixing
from app.store import Calibration, Parameters

_HIGHEST_FACTOR, _ROUNDING = 1.5, 1e-6


def read_parameters(sent: CalibrationRequest) -> Parameters:
    vanna_volga = sent.attenuation, sent.a, sent.b, sent.c, sent.threshold, sent.ramp
    return Parameters(*vanna_volga, read_mixing(sent), sent.default_model)


def vanna_volga_of(stored: Parameters) -> VannaVolga:
    return VannaVolga(stored.attenuation, stored.a, stored.b, stored.c, stored.threshold, ramp=stored.ramp)


def describe_parameters(stored: Parameters) -> dict[str, Any]:
    """As `PairModels`."""
    mixing = {"mixing": None, "mixing_by_expiry": None} | describe_mixing(stored.mixing)
    return {"model": describe_model(vanna_volga_of(stored)), **mixing, "default_model": stored.default_model}


def parameter_warnings(stored: Parameters) -> Warnings:
    warnings = _implausible(stored)
    if stored.default_model == "local_stochastic_vol" and stored.mixing is None:
        message = (
            f"The default model is the hybrid, but no mixing is stored, so it uses {DEFAULT_MIXING}. Fit one "
            "with with_mixing, or PUT mixing."
        )
        warnings.append(notice("uncalibrated_pair", message))
    return warnings


def _implausible(model: Parameters) -> Warnings:
    """a, b and b + c are the ends of p_vanna and p_volga as γ runs from 0 to 1."""
    ends = {"a": model.a, "b": model.b, "b + c": model.b + model.c}
    outside = [
        f"{name} = {value:.4g}"
        for name, value in ends.items()
        if not -_ROUNDING <= value <= _HIGHEST_FACTOR + _ROUNDING
    ]
    if not outside:
        return []
    message = (
        f"Outside the plausible range of 0 to {_HIGHEST_FACTOR:g}: {', '.join(outside)}. The smile's "
        "correction is then reversed or magnified, not attenuated. Check the quotes and their market."
    )
    return [notice("implausible_parameters", message)]


def dropped_warnings(before: Calibration, now: Parameters, sent: set[str]) -> Warnings:
    """A writer that knows nothing of these fields, such as a nightly job, would undo them unawares."""
    old = before.parameters
    dropped = [
        f"{name} ({getattr(old, name)})"
        for name in ("ramp", "default_model")
        if name not in sent and getattr(old, name) != getattr(now, name)
    ]
    if (
        old.mixing is not None
        and now.mixing is None
        and not sent & {"mixing", "mixing_by_expiry", "with_mixing"}
    ):
        dropped.append("mixing")
    if not dropped:
        return []
    message = (
        f"Version {before.version} had settings that this request left out, so they no longer apply: "
        f"{', '.join(dropped)}. Nothing is carried over: to keep them, send them with each change."
    )
    return [notice("settings_dropped", message)]
