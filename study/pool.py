"""The paper's two markets, and its pool of trades."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from app.core.vanna_volga.model import BlackScholes
from app.schemas.limits import Limits
from app.schemas.solve import SolveRequest
from app.service.requests.models import ChosenModel
from app.service.solve import solve

Json = dict[str, Any]

EXPIRIES = {"3M": 0.25, "1Y": 1.0}
PAPER_PRODUCTS = ("RKO", "OT", "DKO", "DOT")
ADDED_PRODUCTS = ("KO", "KI")
_FIXED_BARRIER_CHANCE = 0.1


def _market(pair: str, spot: float, **quote: float) -> Json:
    """The paper prints only 1Y quotes, so 3M gets the same ones."""
    quotes = [{"expiry_years": years, **quote} for years in EXPIRIES.values()]
    return {"pair": pair, "spot": spot, "conventions": {"butterfly": "smile"}, "quotes": quotes}


MARKETS = (
    _market("USDCHF", 1.0902, atm=0.1685, rr25=-0.013, bf25=0.011, domestic_rate=0.013, foreign_rate=0.0203),
    _market("USDJPY", 95.47, atm=0.1485, rr25=-0.094, bf25=0.0145, domestic_rate=0.0174, foreign_rate=0.0374),
)


class Design(NamedTuple):
    """The expiries, and the touch probabilities of each series. The defaults are the full study."""

    expiries: Sequence[str] = tuple(EXPIRIES)
    single: Sequence[float] = tuple(np.linspace(0.1, 0.9, 8).tolist())
    double: Sequence[float] = tuple(np.linspace(0.15, 0.85, 5).tolist())
    regular: Sequence[float] = tuple(np.linspace(0.1, 0.9, 4).tolist())


class Instrument(NamedTuple):
    product: str
    series: str
    """What tells a product's two series apart, if it has two."""
    expiry: str
    chance: float
    """That a barrier is touched, under Black-Scholes."""
    trade: Json


def _with_barrier(market: Json, barriers: Json, name: str, chance: float) -> Json:
    """Adds the barrier at which any of them is touched with this probability."""
    request = {
        "market": market,
        "trades": [
            {
                "type": "one_touch",
                name: market["spot"] * (2.0 if name == "upper_barrier" else 0.5),
                **barriers,
            }
        ],
        "solve_for": {"type": name},
        "target": {"type": "touch_probability", "value": chance},
        "with_greeks": False,
    }
    reply = solve(SolveRequest.model_validate(request), ChosenModel(BlackScholes(), "request"), Limits())
    return {**barriers, name: reply["level"]}


def _at_expiry(market: Json, expiry: str, design: Design) -> Iterator[Instrument]:
    life, touch = {"expiry_years": EXPIRIES[expiry]}, {"type": "one_touch"}
    call = {"type": "knock_out", "option": "call", "strike_at": "spot"}
    for chance in design.single:
        terms = _with_barrier(market, life, "upper_barrier", chance)
        yield Instrument("RKO", "", expiry, chance, call | terms)
        yield Instrument("OT", "", expiry, chance, touch | terms)
    for series, fixed, moved in (("up", "lower", "upper"), ("down", "upper", "lower")):
        one_side = _with_barrier(market, life, f"{fixed}_barrier", _FIXED_BARRIER_CHANCE)
        for chance in design.double:
            terms = _with_barrier(market, one_side, f"{moved}_barrier", chance)
            yield Instrument("DKO", series, expiry, chance, call | terms)
            yield Instrument("DOT", series, expiry, chance, touch | terms)
    for option, barrier in (("call", "lower_barrier"), ("put", "upper_barrier")):
        for chance in design.regular:
            terms = {"option": option, "strike_delta": 0.25, **_with_barrier(market, life, barrier, chance)}
            yield Instrument("KO", option, expiry, chance, {"type": "knock_out", **terms})
            yield Instrument("KI", option, expiry, chance, {"type": "knock_in", **terms})


def pool_of(market: Json, design: Design) -> list[Instrument]:
    return [each for expiry in design.expiries for each in _at_expiry(market, expiry, design)]
