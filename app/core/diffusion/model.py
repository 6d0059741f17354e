"""The models that are solved on grids."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from app.core.errors import InputError

Method = Literal["finite_difference", "simulation"]

MIN_PATHS, MAX_PATHS = 1_000, 2_000_000
MIN_TOLERANCE, MAX_TOLERANCE, DEFAULT_TOLERANCE = 1e-5, 1e-2, 3e-4


class HestonParameters(NamedTuple):
    """dv = κ·(θ − v)·dt + ξ·√v·dW, with correlation ρ to spot. Time is on the volatility clock."""

    v0: float
    kappa: float
    theta: float
    vol_of_vol: float
    rho: float


PARAMETER_RANGES = {
    "v0": (1e-10, 100.0),
    "kappa": (1e-6, 1e5),
    "theta": (1e-10, 100.0),
    "vol_of_vol": (0.0, 100.0),
    "rho": (-1.0, 1.0),
}


def _require(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise InputError(f"model.{name}", f"{value:g} is out of range. Use {lowest:g} to {highest:g}.")


# Dataclasses, because tuples of different models could compare equal.
@dataclass(frozen=True)
class _OnGrids:
    tolerance: float | None = field(default=None, kw_only=True)
    """The numerical error allowed, as a share of a trade's payout, or of notional × spot × σ·√T."""

    def __post_init__(self) -> None:
        if self.tolerance is not None:
            _require("tolerance", self.tolerance, MIN_TOLERANCE, MAX_TOLERANCE)


@dataclass(frozen=True)
class Heston(_OnGrids):
    parameters: HestonParameters | None = None
    """Fitted to the quotes if left out."""
    method: Method = "finite_difference"
    """For barriers. Everything else comes from the characteristic function."""
    paths: int = 50_000
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        _require("paths", self.paths, MIN_PATHS, MAX_PATHS)
        _require("seed", self.seed, 0, math.inf)
        if self.parameters is not None:
            for name, value in self.parameters._asdict().items():
                _require(f"parameters.{name}", value, *PARAMETER_RANGES[name])


@dataclass(frozen=True)
class AtmVol(_OnGrids):
    """Black-Scholes with the ATM term structure, for the products that have no closed form."""


@dataclass(frozen=True)
class LocalVol(_OnGrids):
    """Volatility is a function of time and moneyness."""


MixingCurve = tuple[tuple[float, float], ...]
"""(years, mixing), by rising years. It is linear between them, and flat beyond."""


@dataclass(frozen=True)
class LocalStochasticVol(_OnGrids):
    mixing: float | MixingCurve
    """The share of the fitted Heston vol-of-vol: 0 is `LocalVol`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for _, mixing in self._curve:
            _require("mixing", mixing, 0.0, 1.0)

    @property
    def _curve(self) -> MixingCurve:
        return self.mixing if isinstance(self.mixing, tuple) else ((0.0, self.mixing),)

    def mixing_at(self, years: float) -> float:
        """A trade has the mixing of its expiry for its whole life."""
        expiries, mixings = zip(*self._curve, strict=True)
        return float(np.interp(years, expiries, mixings))


Diffusion = Heston | LocalVol | LocalStochasticVol
GridModel = Diffusion | AtmVol


def needs_smile(model: GridModel) -> bool:
    """Black-Scholes needs only the ATM quotes, and given parameters only the rates."""
    return not (isinstance(model, AtmVol) or (isinstance(model, Heston) and model.parameters is not None))


class Notice(NamedTuple):
    """A warning."""

    code: str
    message: str
