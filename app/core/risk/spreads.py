"""A market's spreads, and what those of spot and of the forward points cost a position.

A quote's forward points move one of its two rates. A trade's risk in that rate is its rho. That is shared
between the two quotes around its delivery, as the curve shares ln(discount factor) between them.
"""

from typing import NamedTuple

import numpy as np

from app.core.jit.compiled import Floats, Indices
from app.core.market.discounting import discounts
from app.core.risk.valuation import DELTA, RHOS, Valuation

_SIGN_IN_FORWARD = np.array([-1.0, 1.0])
"""The forward is spot times Ccy1's discount factor over Ccy2's. Currencies are listed with Ccy2 first."""
_CORNERS = np.array([[0.0, 0.0], [-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]])
"""Spot and the points: both at mid, and then each at its bid or its offer."""


class Points(NamedTuple):
    """The quotes that set the curve of forwards, earliest first."""

    quotes: Indices
    """Their places in `Market.quotes`."""
    years: Floats
    """From the spot date to delivery."""
    spreads: Floats
    """Offer minus bid, as a share of the forward."""
    implied: Indices
    """The currency whose rate moves with the points: 0 for Ccy2, and 1 for Ccy1."""
    with_spot: Floats
    """How ln(forward / spot) moves with ln(spot): spot/forward − 1 if the points are held, or else 0."""

    def around(self, years: Floats) -> tuple[Indices, Floats]:
        """As [2, term]: the places here of the two quotes around each term, and their weights in it."""
        later = np.minimum(np.searchsorted(self.years, years), len(self.years) - 1)
        earlier = np.maximum(later - 1, 0)
        is_between = (self.years[earlier] < years) & (years < self.years[later])
        start = self.years[earlier] * is_between
        share = (years - start) / (self.years[later] - start)
        return np.array([earlier, later]), np.array([(1.0 - share) * is_between, share])


class Spreads(NamedTuple):
    """Each is offer minus bid, or 0 where none was given."""

    vols: Floats
    """As `Valuation.by_quote`."""
    spot: float = 0.0
    """As a share of spot."""
    points: Points | None = None
    """None if neither spot nor any forward has a spread, or if every quote delivers on the spot date."""

    @property
    def counts_hedges(self) -> bool:
        return bool(self.spot) or self.points is not None

    def corners(self, years: Floats) -> Floats:
        """[term, corner, 3]: the factors by which the spreads can move spot and the two discount factors."""
        if not self.counts_hedges:
            return np.ones((len(years), 1, 3))
        moves = np.zeros((len(years), 2, 3))  # By term, and by spot or points.
        moves[:, 0, 0] = self.spot
        if points := self.points:
            for places, weights in zip(*points.around(years), strict=True):
                implied = points.implied[places]
                sizes = np.array([self.spot * points.with_spot[places], points.spreads[places]])
                moves[np.arange(len(years)), :, 1 + implied] += (
                    sizes * weights * _SIGN_IN_FORWARD[implied]
                ).T
        return np.asarray(np.exp(0.5 * _CORNERS @ moves))


class Hedges(NamedTuple):
    """Each group's netted risk in spot and in the forwards, without its sign, in Ccy2."""

    spot: Floats
    """|∂price/∂ln(spot)|, by group."""
    points: Floats
    """|∂price/∂ln(forward)|, as [group, quote], for the quotes in `Spreads.points`."""

    def half_spreads(self, spreads: Spreads) -> tuple[Floats, Floats]:
        """What each of these risks adds to the offer, and takes from the bid."""
        of_points = spreads.points.spreads if spreads.points else 0.0
        return 0.5 * spreads.spot * self.spot, 0.5 * of_points * self.points


def hedges_of(valuation: Valuation, spreads: Spreads, groups: Indices, count: int) -> Hedges:
    """`groups` has each row's group, out of `count`. The valuation has Greeks."""
    market, book, points = valuation.market, valuation.book, spreads.points
    greeks = np.where(valuation.values["priced"][:, None], valuation.greeks, 0.0)
    in_spot = np.bincount(groups, greeks[:, DELTA] * market.spot, count)
    if points is None:
        return Hedges(np.abs(in_spot), np.zeros((count, 0)))
    maturities, years = book.trades["expiry"], book.countdowns["delivery_years"]
    slopes = discounts(market, book.expiries["years"], years).rhos[maturities]
    in_forward = _SIGN_IN_FORWARD * greeks[:, RHOS] / np.where(slopes == 0.0, np.inf, slopes)
    places, weights = points.around(years[maturities])
    shares = weights * in_forward[np.arange(len(groups)), points.implied[places]]
    in_points = np.zeros((count, len(points.quotes)))
    np.add.at(in_points, (groups, places), shares)
    return Hedges(np.abs(in_spot + in_points @ points.with_spot), np.abs(in_points))
