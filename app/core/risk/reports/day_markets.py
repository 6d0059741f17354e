"""The markets that lie between two days, each with one more kind of the second day's data."""

import math
from dataclasses import replace

import numpy as np

from app.core.jit.compiled import Floats
from app.core.market.clock import DAYS_A_YEAR, NO_STEP, Step
from app.core.market.discounting import discounts
from app.core.market.moments import years_between
from app.core.market.moves import Quoted, Shift
from app.core.market.rates import quoted_rate
from app.core.market.surface import Market
from app.core.risk.reports.scenarios import WINGS

RATES: tuple[Quoted, ...] = ("domestic_rate", "foreign_rate")
_RATE_DIGITS = 13
"""A smaller change in a rate is rounding."""


def lapse_between(first: Market, second: Market) -> Step:
    """No time passes between markets that have no dates."""
    if first.dates is None or second.dates is None:
        return NO_STEP
    days = years_between(first.dates.now, second.dates.now) * DAYS_A_YEAR
    has_times = first.dates.time and second.dates.time
    return first.dates.step(days if has_times else round(days)) if days > 0.0 else NO_STEP


def rate_changes(first: Market, second: Market, lapse: Step) -> Floats:
    """[quote, RATES]: how far the rates to each of the first day's deliveries have moved, as quoted."""
    years, terms = np.array([quote[:2] for quote in first.quotes]).T
    left = np.maximum(terms - lapse.spot_years, 1.0 / DAYS_A_YEAR if lapse.years else 1e-9)
    rates = -discounts(second, years - lapse.years, left).logs / left[:, None]
    changes = np.zeros((len(years), len(RATES)))
    for column, side in enumerate(("foreign", "domestic") if first.inverted else ("domestic", "foreign")):
        days = getattr(first.conventions, f"{side}_days")
        for place, quote in enumerate(first.quotes):
            old = quoted_rate(getattr(quote, f"{side}_rate"), quote.settlement_years, days)
            changes[place, column] = quoted_rate(rates[place, column], left[place], days) - old
    return changes.round(_RATE_DIGITS)


def rate_shifts(changes: Floats) -> list[Shift]:
    return [Shift(RATES[side], changes.item(at, side), at) for at, side in np.argwhere(changes).tolist()]


def with_earlier_history(first: Market, second: Market) -> Market:
    """The second day's market, knowing only the first day's history. Later fixings are at its own spot."""
    if first.history is None or second.history is None:
        return second
    known = first.history
    assumed_from = known.today + (not math.isnan(known.fixing_on(known.today)))
    today, rules = second.history.today, second.history.rules
    return second._replace(
        history=replace(
            known, rules=rules, today=today, assumed_from=assumed_from, assumed_fixing=second.spot
        )
    )


def with_earlier_wings(first: Market, second: Market) -> Market:
    """The second day's market with the first day's risk reversals and butterflies, tenor by tenor.

    An expiry that the first day did not quote takes them from its neighbours, in a straight line.
    """
    whole = {
        name.expiry: each for name, each in zip(first.names, first.quotes, strict=True) if not each.atm_alone
    }
    with_10_delta = [quote for quote in whole.values() if quote.has_10_delta]
    quotes = []
    for name, quote in zip(second.names, second.quotes, strict=True):
        if not quote.atm_alone:
            old = whole.get(name.expiry)
            has_10_delta = quote.has_10_delta and (old.has_10_delta if old else bool(with_10_delta))
            quote = quote._replace(has_10_delta=has_10_delta)
            for wing in WINGS[: None if has_10_delta else 2]:
                known = [old] if old else with_10_delta if "10" in wing else whole.values()
                size = np.interp(
                    quote.years, *np.array([(each.years, getattr(each, wing)) for each in known]).T
                )
                is_turned = wing.startswith("rr") and first.inverted != second.inverted
                quote = quote._replace(**{wing: float(-size if is_turned else size)})  # type: ignore[arg-type]
        quotes.append(quote)
    return second._replace(quotes=tuple(quotes))
