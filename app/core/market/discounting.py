"""Discount factors of a pair's two currencies, with their slopes in the quoted rates and in time."""

from typing import NamedTuple

import numpy as np

from app.core.jit.compiled import Floats, Records, kernel
from app.core.market.fitting import locate
from app.core.market.rates import held_rate, marginal_rate, rate_slope
from app.core.market.surface import Market, rules_and_quotes
from app.core.market.term_structure import FIT, Expiry


class Discounts(NamedTuple):
    """Each is [term, currency], with Ccy2 first."""

    logs: Floats
    """ln(discount factor)."""
    rhos: Floats
    """Its change when every quoted rate of that currency rises by 1."""
    thetas: Floats
    """Its change as the term shortens by a year, with the quoted rate held."""

    def beyond(self, earlier: "Discounts") -> "Discounts":
        """From the end of earlier terms to the end of these."""
        return Discounts(*map(np.subtract, self, earlier))


@kernel
def read_discounts(rules: Records, quotes: Records, times: Floats, table: Floats) -> None:
    """Fills a `Discounts` from the three rows of `times`, which are the arguments of `discounts`."""
    fit, days = np.zeros(1, FIT)[0], (rules[0].domestic_days, rules[0].foreign_days)
    for index in range(times.shape[1]):
        years, term, left = times[0, index], times[1, index], times[2, index]
        locate(rules[0], quotes, Expiry(years, term, 0), fit)
        rates, slopes = (fit.domestic_rate, fit.foreign_rate), (fit.domestic_slope, fit.foreign_slope)
        for currency in range(2):
            rate, slope = rates[currency], slopes[currency]
            if left != term:
                rate = held_rate(rate, term, left, days[currency])
                slope = rate_slope(rate, left, days[currency])
            table[0, index, currency], table[1, index, currency] = -rate * left, -slope * left
            table[2, index, currency] = marginal_rate(rate, left, days[currency])


def discounts(
    market: Market, expiry_years: Floats | float, terms: Floats, left: Floats | None = None
) -> Discounts:
    """For `terms` in years from the spot date. One before it is carried at the shortest quote's rates.

    If only `left` of each term remains, the rates that were quoted for the whole term apply to it. Where two
    quotes deliver on one day, `expiry_years` chooses between them.
    """
    times, table = np.empty((3, len(terms))), np.empty((3, len(terms), 2))
    times[0], times[1], times[2] = expiry_years, terms, terms if left is None else left
    read_discounts(*rules_and_quotes(market, flat=True), times, table)
    return Discounts(*(table[:, :, ::-1] if market.inverted else table))
