"""An option's derivative in time, on a market with day weights or money-market rates."""

import numpy as np

from app.core.market.rates import marginal_rate
from app.core.risk.valuation import GREEKS, THETA, Valuation


def restate_theta(valuation: Valuation) -> None:
    """Makes theta follow day weights, and hold money-market rates as they are quoted.

    A model gives it per year of the trade's own clock, with continuous rates held. A rate counts only
    through its product with time, so the carry's part of that is −rate·rho/T. The carry runs by the calendar,
    and only the rest runs at the pace of today's weight.
    """
    market, book, greeks = valuation.market, valuation.book, valuation.greeks
    clock, slots, passed = market.clock, book.trades["expiry"], market.lapse.years
    has_time = book.countdowns["years_left"] > 0.0
    years = np.where(has_time, book.countdowns["years_left"], np.inf)
    calendar_years = np.where(has_time, book.expiries["years"] - passed, np.inf)
    pace = (
        clock._replace(passed=passed).pace(book.expiries["years"]) if clock.weights else np.ones(len(years))
    )
    theta = pace[slots] * greeks[:, THETA]
    for side in ("domestic", "foreign"):
        rates, days = valuation.fits[f"{side}_rate"], getattr(market.conventions, f"{side}_days")
        marginal = rates
        if days:
            terms = zip(rates.tolist(), book.countdowns["settlement_left"].tolist(), strict=True)
            marginal = np.array([marginal_rate(rate, term, days) for rate, term in terms])
        per_rho = (pace * rates / years - marginal / calendar_years) / valuation.fits[f"{side}_slope"]
        theta += per_rho[slots] * greeks[:, GREEKS.index(f"rho_{side}")]
    greeks[:, THETA] = theta
