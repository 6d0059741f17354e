"""A scenario as a function from one set of markets to another, and the tail of many scenarios' profits."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from app.core.jit.compiled import Floats, Indices
from app.core.market.clock import NO_STEP, Step
from app.core.market.market_set import MarketSet
from app.core.market.moves import LOWEST_VOL, Quoted, Shift, floored_quotes, moved
from app.core.market.pair import Pair
from app.core.market.surface import Market
from app.core.market.term_structure import Quote

WINGS: tuple[Quoted, ...] = ("rr25", "bf25", "rr10", "bf10")
_FLOORED_WING = 0.5
"""The share of ATM at which a wing is put if a shock takes it below zero. No smile fits a wing near zero."""


class Move(NamedTuple):
    """What a scenario does to one market."""

    spot_factor: float = 1.0
    shifts: Sequence[Shift] = ()
    lapse: Step = NO_STEP


Scenario = Mapping[str, Move]
"""By quoted pair, for the markets that it moves."""


def spot_factor(pair: Pair, of_currencies: Mapping[str, float], of_pairs: Mapping[Pair, float]) -> float:
    """What spot is multiplied by, given the factors of the shocked currencies and pairs.

    A cross with no shock of its own follows the shocks to its two legs against USD.
    """

    def shocked(one: Pair) -> float:
        return of_pairs.get(one, 1.0) / of_pairs.get(one.inverse, 1.0)

    factor = of_currencies.get(pair.foreign, 1.0) / of_currencies.get(pair.domestic, 1.0)
    if pair in of_pairs or pair.inverse in of_pairs:
        return factor * shocked(pair)
    return factor * shocked(Pair(pair.foreign, "USD")) / shocked(Pair(pair.domestic, "USD"))


def _lowest_wing(quote: Quote) -> float:
    """How far the lowest pillar's volatility lies above ATM."""
    lowest = quote.bf25 - 0.5 * abs(quote.rr25)
    lowest = min(lowest, quote.bf10 - 0.5 * abs(quote.rr10)) if quote.has_10_delta else lowest
    return 0.0 if quote.atm_alone else lowest


def _with_floored_wings(before: Market, after: Market) -> tuple[Market, list[int]]:
    """Also gives the places of the quotes that were floored.

    A quote whose ATM is at the floor loses its smile. One with a wing below zero has its smile scaled down.
    """
    kept = dict.fromkeys(floored_quotes(before, after), 0.0)
    for place, (old, new) in enumerate(zip(before.quotes, after.quotes, strict=True)):
        if new.atm + (wing := _lowest_wing(new)) < LOWEST_VOL <= old.atm + _lowest_wing(old):
            kept.setdefault(place, (_FLOORED_WING - 1.0) * new.atm / wing)
    shifts = [
        Shift(name, (share - 1.0) * getattr(after.quotes[place], name), place)
        for place, share in kept.items()
        for name in WINGS
    ]
    return moved(after, shifts=shifts) if shifts else after, sorted(kept)


def markets_in(scenario: Scenario, markets: MarketSet) -> tuple[MarketSet, dict[str, list[int]]]:
    """The scenario's markets and, by pair, the places of the quotes whose volatilities were floored."""
    shocked, floored = dict(markets), {}
    for pair, (factor, shifts, lapse) in scenario.items():
        market = markets[pair]
        shocked[pair] = moved(market, spot=market.spot * factor, shifts=shifts, lapse=lapse)
        if shifts:
            shocked[pair], places = _with_floored_wings(market, shocked[pair])
            if places:
                floored[pair] = places
    return MarketSet(shocked.values()), floored


def scenarios_beyond(count: int, confidence: float) -> Fraction:
    """n·(1 − c), exactly as the confidence was written: in floats, 100 × (1 − 0.99) is just above 1."""
    return count * (1 - Fraction(repr(confidence)))


def worst_scenarios(profits: Floats, confidence: float) -> Indices:
    """The k = ⌈n·(1 − c)⌉ worst, worst first. VaR is the last one's loss, and expected shortfall the mean."""
    return np.argsort(profits, kind="stable")[: math.ceil(scenarios_beyond(len(profits), confidence))]
