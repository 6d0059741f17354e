"""What a reply says of the market that it used."""

import math
from typing import Any

import numpy as np

from app.core.market.conventions import Conventions
from app.core.market.cuts import LocalTime, cut_time
from app.core.market.discounting import discounts
from app.core.market.term_structure import Expiry, Fit
from app.service.requests.expiry import Timing
from app.service.requests.market import MarketData


def forward_of(spot: float, expiry: Expiry, fit: Fit) -> float:
    """For the expiry's own spot date."""
    return spot * math.exp((fit.domestic_rate - fit.foreign_rate) * expiry.settlement_years)


def rates_to_delivery(market: MarketData, timing: Timing, fit: Fit) -> tuple[float, float]:
    """Ccy2's and Ccy1's, continuously compounded."""
    if timing.delivery_years in (timing.expiry.settlement_years, 0.0):
        return fit.domestic_rate, fit.foreign_rate
    (logs,) = discounts(market.core, timing.expiry.years, np.array([timing.delivery_years])).logs
    domestic, foreign = (-logs / timing.delivery_years).tolist()
    return domestic, foreign


def conventions_used(conventions: Conventions, years: float) -> dict[str, Any]:
    """As `ConventionsUsed`."""
    used = {
        "delta": conventions.delta_at(years),
        "premium_adjusted": conventions.premium_adjusted,
        "atm": conventions.atm,
        "butterfly": conventions.butterfly,
    }
    return used | {"rates": "money_market"} if conventions.domestic_days else used


def market_used(market: MarketData, timing: Timing, fit: Fit) -> dict[str, Any]:
    """As `MarketUsed`."""
    core, dates, years = market.core, market.dates, timing.expiry.years
    domestic, foreign = rates_to_delivery(market, timing, fit)
    used = {
        "pair": core.pair.code,
        "spot": core.spot,
        "forward": core.spot * math.exp((domestic - foreign) * timing.delivery_years),
        "pip_size": market.pip_size,
        "domestic_rate": domestic,
        "foreign_rate": foreign,
        "atm": fit.vol,
        "smile": "arbitrage_free" if fit.replaced else core.smile,
        "conventions": conventions_used(core.conventions, years),
        "expiry_years": years,
        "settlement_years": timing.delivery_years,
        "valuation_date": dates and dates.valuation,
        "spot_date": dates and dates.spot,
        "expiry_date": timing.expiry_date,
        "delivery_date": timing.delivery_date,
    }
    if dates and dates.time:
        used["valuation_time"] = dates.time
        if timing.expiry_date and timing.cut:
            used["cut"] = None if isinstance(timing.cut, LocalTime) else timing.cut
            used["expiry_time"] = cut_time(timing.expiry_date, timing.cut)
    return used
