"""Markets and positions for the tests of products on a schedule."""

import math

import numpy as np

from app.core.diffusion.fixings.pricer import price_schedules
from app.core.market.term_structure import EXPIRY, Expiry, Quote
from app.core.schedules.position import Part, SchedulePosition
from tests.core.diffusion.cases import market_of

MONTHS = np.arange(1, 13) / 12


def sloping_market(steepness=1.0, expiries=(0.02, 1 / 12, 0.25, 0.5, 0.75, 1.0, 2.0)):
    """A made-up surface with five pillars, around a spot of 1."""
    quotes = []
    for years in expiries:
        vol, steep = 0.1 * (1 - 0.15 * math.exp(-3 * years)), steepness * (0.6 + 0.4 * min(years, 1) ** 0.5)
        rr, bf = -0.13 * vol * steep, 0.03 * vol * steep
        quotes.append(
            Quote(years, years, 0.007 + 0.005 * years, 0.04, vol, rr, bf, 1.85 * rr, 3.4 * bf, True)
        )
    return market_of("USDJPY", 1.0, quotes, butterfly="smile")


def position(rules, years=MONTHS, spot=1.0, state=0.0):
    return SchedulePosition(spot, np.array([Expiry(t, t) for t in years], EXPIRY), [Part(1.0, rules, state)])


def priced(market, model, rules, years=MONTHS, spot=1.0, state=0.0, **options):
    (result,) = price_schedules(market, [position(rules, years, spot, state)], model, **options)
    assert result.error is None
    return result
