"""The model's parameters, and the attenuation factors that they give (the paper's §5)."""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from app.core.jit.compiled import Records, inlined, record_type
from app.core.jit.lanes import Lanes, spread
from app.core.jit.masks import Mask, where

Attenuation = Literal["first_exit", "survival"]
Formula = Literal["attenuated", "full", "simple"]
Ramp = Literal["linear", "smooth"]

DEFAULT_MIXING = 0.6

# Settings.formula
ATTENUATED, FULL, SIMPLE, FLAT = range(4)


class VannaVolga(NamedTuple):
    """The defaults are the paper's chosen configuration, between its fits of 0.42 and 0.60."""

    attenuation: Attenuation = "first_exit"
    a: float = 0.5
    b: float = 0.0
    c: float = 0.5
    threshold: float = 0.9
    formula: Formula = "attenuated"
    clamped: bool = True
    """Without the no-arbitrage clamps on barriers, prices are affine in a, b and c."""
    ramp: Ramp = "linear"
    mixing: float | tuple[tuple[float, float], ...] = DEFAULT_MIXING
    """That of the pair's hybrid, which prices the trades that Vanna-Volga cannot."""


class BlackScholes(NamedTuple):
    """Every trade at its expiry's ATM volatility."""


class Settings(NamedTuple):
    """A model, as compiled code reads it."""

    formula: int
    by_survival: bool
    a: float
    b: float
    c: float
    threshold: float
    clamped: bool
    smooth_ramp: bool


SETTINGS = record_type(Settings)


@lru_cache(maxsize=256)
def settings_of(model: VannaVolga | BlackScholes) -> Records:
    if isinstance(model, BlackScholes):
        return np.array([Settings(FLAT, False, 0.0, 0.0, 0.0, 1.0, False, False)], SETTINGS)
    formula = {"attenuated": ATTENUATED, "full": FULL, "simple": SIMPLE}[model.formula]
    by_survival, smooth = model.attenuation == "survival", model.ramp == "smooth"
    weights = model.a, model.b, model.c
    return np.array(
        [Settings(formula, by_survival, *weights, model.threshold, model.clamped, smooth)], SETTINGS
    )


@inlined
def attenuation_factors(settings: Settings, gamma: Lanes, on_ramp: Mask) -> tuple[Lanes, Lanes]:
    """p_vanna = a·γ and p_volga = b + c·γ, which a ramp takes to 1 at γ = 1.

    The linear ramp runs straight from their values at γ*. The smooth one adds γⁿ of what each lacks at
    γ = 1, for every γ and every claim; n = (1 + γ*)/(1 − γ*) gives it the linear one's area.
    """
    if settings.formula == FULL or settings.formula == SIMPLE:
        return spread((1.0, 1.0))
    a, b, c, threshold = settings.a, settings.b, settings.c, settings.threshold
    if settings.smooth_ramp:
        # A bumped spot that is just past the barrier has γ below 0.
        rise = math.exp((1.0 + threshold) / (1.0 - threshold) * math.log(min(max(gamma, 0.0), 1.0)))
        return a * gamma + (1.0 - a) * rise, b + c * gamma + (1.0 - b - c) * rise
    left = (1.0 - gamma) / (1.0 - threshold)
    ramped = 1.0 + left * (a * threshold - 1.0), 1.0 + left * (b + c * threshold - 1.0)
    return where(on_ramp, ramped, (a * gamma, b + c * gamma))
