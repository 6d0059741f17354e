"""A bid and an offer for each group of a book's trades, netted within the group, under any model.

The half-spread is Σ |∂price/∂quote| · spread/2 over spot and each expiry's quotes. A barrier shift adds the
change in value when every barrier is moved against the client. Both sides stay within the no-arbitrage
bounds. All groups are priced together, so that they share their smiles. A structure is one group.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from app.core import products
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Indices, Records
from app.core.market.moments import NO_DAY
from app.core.market.surface import Market
from app.core.portfolio.binding import bind
from app.core.portfolio.contracts import Contracts
from app.core.risk.book import Book, Model, Valuation, price_book
from app.core.risk.bounds import value_bounds
from app.core.risk.levels import NARROWEST
from app.core.risk.options import legs_of
from app.core.risk.spreads import Hedges, Spreads, hedges_of
from app.core.risk.work import work_of

BID, OFFER = range(2)
"""The columns of an array that has both sides."""
_MOVED_COPIES = 6
"""A trade's two barriers each move both ways, and then together for each side."""


class Widths(NamedTuple):
    """What a bid and an offer are made from, besides the trades and their market."""

    spreads: Spreads
    barrier_shift: float
    """As a share of spot."""


class TwoWays(NamedTuple):
    """Each array is by group, in Ccy2. The numbers of a group that is in `errors` mean nothing."""

    sides: Floats
    """The bid and the offer."""
    risks: Floats
    """|∂price/∂quote|, as `Valuation.by_group`."""
    hedges: Hedges
    shift: Floats
    """What the barrier shift adds to each side."""
    bounds: Floats
    """What the bounds add to each side."""
    errors: dict[int, InputError]


class _Barrier(NamedTuple):
    """A group's trades that share a barrier have it moved as one, so that a knock-in and its knock-out
    net."""

    group: int
    name: str
    rows: list[int]


def two_way_work(market: Market, book: Book, model: Model, barrier_shift: float) -> float:
    """That of the mids with their risk by expiry, and of the prices at shifted barriers."""
    return work_of(market, book, model, greeks=False, by_expiry=True) + shift_work(
        market, book, model, barrier_shift
    )


def shift_work(market: Market, book: Book, model: Model, barrier_shift: float) -> float:
    return _MOVED_COPIES * work_of(market, book, model, greeks=False) if barrier_shift else 0.0


def _errors_by_group(valuation: Valuation, groups: Indices) -> dict[int, InputError]:
    """The error of each group's first trade that has no price."""
    failed = np.flatnonzero(~valuation.values["priced"])[::-1].tolist()
    first_rows = {groups.item(row): row for row in failed}
    return {group: valuation.error(row) for group, row in first_rows.items()}


def _live_barriers(mid: Valuation, legs: Records, counts: Indices) -> list[_Barrier]:
    """Those that have not been hit, and whose window has not closed."""
    in_use = (np.arange(products.MAX_LEGS) < counts[:, None]) & mid.values["priced"][:, None]
    assert mid.book.contracts is not None
    on_schedule = (mid.book.contracts.terms["schedule"] >= 0) & mid.book.lives["has_live_barrier"]
    on_schedule &= mid.values["priced"]
    sharers: dict[tuple[int, str, float], list[int]] = defaultdict(list)
    for name in ("lower", "upper"):
        is_live = np.any(in_use & (legs[name] > 0.0) & (legs[name] < np.inf), axis=1)
        levels = mid.book.trades[name]
        is_live |= on_schedule & (levels > 0.0) & (levels < np.inf)
        for row in np.flatnonzero(is_live).tolist():
            sharers[mid.groups.item(row), name, mid.book.trades[name].item(row)].append(row)
    return [_Barrier(group, name, rows) for (group, name, _), rows in sharers.items()]


def _kept_apart(terms: Records, spot: float) -> Records:
    """A shift may take a barrier past zero, or past the other barrier."""
    np.maximum(terms["upper"], spot * 1e-12, out=terms["upper"])
    np.clip(terms["lower"], 0.0, terms["upper"] / NARROWEST**2, out=terms["lower"])
    return terms


class _Quoting:
    """The steps from the mids to bids and offers. A group that fails at any step is put in `errors`."""

    def __init__(self, mid: Valuation, model: Model, widths: Widths) -> None:
        assert mid.book.contracts is not None
        assert mid.by_group is not None
        self.mid, self.model, self.widths, self.contracts = mid, model, widths, mid.book.contracts
        self.risks, self.count = np.abs(mid.by_group), len(mid.by_group)
        self.legs = legs_of(mid.market, mid.book)
        self.barriers = _live_barriers(mid, *self.legs)
        self.errors = _errors_by_group(mid, mid.groups)

    def _gains(self, rows: Indices, moves: dict[str, Floats]) -> Floats:
        """As [2, row], the change in each row's value when its barriers move by `moves[name][0 or 1]`."""
        mid, rows = self.mid, np.tile(rows, 2)
        terms = self.contracts.terms.take(rows)
        # The past stays as it was: the history is not searched again for a barrier that has been shifted.
        terms["touched"], terms["trade_day"] = mid.book.trades["touched"][rows], NO_DAY
        terms["said_untouched"] |= terms["schedule"] >= 0
        for name, move in moves.items():
            terms[name] += move.ravel()
        moved = self.contracts.with_terms(_kept_apart(terms, mid.market.spot))
        found = price_book(mid.market, bind(moved, mid.market), self.model)
        self.errors = _errors_by_group(found, mid.groups[rows]) | self.errors
        gains = np.where(found.values["priced"], found.values["price"] - mid.values["price"][rows], 0.0)
        return gains.reshape(2, -1)

    def shift_costs(self) -> Floats:
        """Each barrier is tried alone to find its worse way for each side. Then a group's all move
        together."""
        costs, barriers, groups = np.zeros((self.count, 2)), self.barriers, self.mid.groups
        if not (distance := self.widths.barrier_shift * self.mid.market.spot) or not barriers:
            return costs

        def widen(owners: Indices, gains: Floats) -> None:
            np.minimum.at(costs[:, BID], owners, gains.min(axis=0))
            np.maximum.at(costs[:, OFFER], owners, gains.max(axis=0))

        # These have an entry for each row of each barrier.
        rows = np.concatenate([barrier.rows for barrier in barriers])
        places = np.repeat(np.arange(len(barriers)), [len(barrier.rows) for barrier in barriers])
        names = np.array([barrier.name for barrier in barriers])[places]

        steps, owners = np.array([-distance, distance]), np.array([barrier.group for barrier in barriers])
        gains = self._gains(rows, {name: np.outer(steps, names == name) for name in ("lower", "upper")})
        alone = np.array([np.bincount(places, each) for each in gains], float)
        widen(owners, alone)

        worst = np.array([steps[each.argmax(axis=0)] * (each.max(axis=0) > 0.0) for each in (-alone, alone)])
        moves = {name: np.zeros((2, len(groups))) for name in ("lower", "upper")}
        for name, move in moves.items():
            move[:, rows[names == name]] = worst[:, places[names == name]]
        if len(rows := np.unique(rows[np.bincount(owners)[groups[rows]] > 1])):
            gains = self._gains(rows, {name: move[:, rows] for name, move in moves.items()})
            widen(
                np.arange(self.count),
                np.array([np.bincount(groups[rows], each, self.count) for each in gains]),
            )
        return costs

    def _simpler(self) -> tuple[Indices, Records]:
        """The groups that are one trade with barriers, and what bounds each: its vanilla or its digital."""
        sizes = np.bincount(self.mid.groups)
        lone = np.array([each.rows[0] for each in self.barriers if sizes[each.group] == 1], np.int64)
        rows, barriers = np.unique(lone, return_counts=True)
        terms = self.contracts.terms.take(rows)
        is_option = (terms["side"] != 0.0) & (terms["rebate"] == 0.0) & (terms["leverage"] == 0.0)
        is_touch = (terms["side"] == 0.0) & (barriers == 1) & (terms["product"] != products.TOUCH_AT_HIT)
        is_touch &= (terms["monitoring"] == products.CONTINUOUS) & (
            self.mid.book.trades["end"][rows] == np.inf
        )
        for name, value in (
            ("product", products.KNOCK_OUT),
            ("touched", 0),
            ("lower", 0.0),
            ("upper", np.inf),
        ):
            terms[name][is_option] = value
        for name, value in (("monitoring", products.AT_EXPIRY), ("opens_day", NO_DAY), ("opens_at", -np.inf)):
            terms[name][is_touch] = value
        return self.mid.groups[rows[is_option | is_touch]], terms[is_option | is_touch]

    def bounds(self, by_simpler: bool) -> Floats:
        """The least and the most that each group may be quoted at."""
        bounds = value_bounds(self.mid, self.widths.spreads, self.count, *self.legs)
        if not (by_simpler and self.barriers) or not len((simpler := self._simpler())[0]):
            return bounds
        (groups, terms), widths = simpler, self.widths._replace(barrier_shift=0.0)
        mid = mids_of(self.mid.market, self.contracts.with_terms(terms), self.model, np.arange(len(terms)))
        found = _Quoting(mid, self.model, widths).two_ways(by_simpler=False)
        self.errors = {groups.item(at): error for at, error in found.errors.items()} | self.errors
        is_cap = (terms["quantity"] > 0.0) == (terms["product"] == products.KNOCK_OUT)
        np.fmin.at(bounds[:, OFFER], groups[is_cap], found.sides[is_cap, OFFER])
        np.fmax.at(bounds[:, BID], groups[~is_cap], found.sides[~is_cap, BID])
        return bounds

    def two_ways(self, *, by_simpler: bool = True) -> TwoWays:
        mid, spreads = self.mid, self.widths.spreads
        prices, hedges = mid.prices_by_group(), hedges_of(mid, spreads, mid.groups, self.count)
        of_spot, of_points = hedges.half_spreads(spreads)
        halves = 0.5 * (self.risks * spreads.vols).sum(axis=(1, 2)) + of_spot + of_points.sum(axis=1)
        shift = self.shift_costs()
        wide = np.column_stack([prices - halves, prices + halves]) + shift
        least, most = self.bounds(by_simpler).T
        # A model's own price may break a bound that spans several legs. The mid stays between the two sides.
        bids = np.minimum(np.maximum(wide[:, BID], least), prices)
        sides = np.column_stack([bids, np.maximum(np.minimum(wide[:, OFFER], most), prices)])
        return TwoWays(sides, self.risks, hedges, shift, sides - wide, self.errors)


def mids_of(market: Market, contracts: Contracts, model: Model, groups: Indices) -> Valuation:
    """What `two_ways` starts from. `groups` has each row's group, counted from 0."""
    return price_book(market, bind(contracts, market), model, groups=groups)


def two_ways(mid: Valuation, model: Model, widths: Widths) -> TwoWays:
    """`mid` was priced with `groups`. A group that cannot be quoted spares the others."""
    return _Quoting(mid, model, widths).two_ways()
