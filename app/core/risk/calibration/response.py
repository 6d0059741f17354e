"""A book's clamped prices as a function of (a, b, c), at thousands of points for the cost of a few.

Every unclamped knock-out is affine in a, b and c, and a clamped one is the least or greatest of a few
of those. So the book's knock-outs and their bounds are priced at four points, and the rest is array
arithmetic. The bounds nest as in `vanna_volga.clamps`, and the tests hold the two together.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from app.core import products
from app.core.flat.setting import DAILY_SHIFT
from app.core.jit.compiled import Floats, Indices, Records
from app.core.products import Trade
from app.core.risk.accounts import Account
from app.core.risk.book import Book, Valuation, price_book
from app.core.risk.options import legs_of
from app.core.stopping import stop_if_abandoned
from app.core.vanna_volga.model import Attenuation, VannaVolga

# In the order in which they are clamped: a node's bounds come before it.
_NO_BARRIER, _SINGLE, _DOUBLE, _WINDOW_SINGLE, _WINDOW_DOUBLE, _AT_HIT = range(6)
# So far out that any single knock-out is at its cap on one side or the other.
_FAR = 1e100


class _Node(NamedTuple):
    """One unit of a knock-out or of one of its bounds. The other fields are indices of nodes."""

    kind: int
    trade: Trade
    whole_life: int = 0
    first: int = 0
    """A double's two singles; for a payment at hit, its cash and its no-touch."""
    second: int = 0


def _add(nodes: list[_Node], node: _Node) -> int:
    nodes.append(node)
    return len(nodes) - 1


def _add_knock_out(nodes: list[_Node], trade: Trade) -> int:
    singles = [0, 0]
    if double := (trade.lower > 0.0 and trade.upper < math.inf):
        sides = trade._replace(upper=math.inf), trade._replace(lower=0.0)
        singles = [_add_knock_out(nodes, side) for side in sides]
    if trade.start == 0.0 and trade.end == math.inf:
        return _add(nodes, _Node(_DOUBLE if double else _SINGLE, trade, 0, *singles))
    whole_life = _add_knock_out(nodes, trade._replace(start=0.0, end=math.inf))
    return _add(nodes, _Node(_WINDOW_DOUBLE if double else _WINDOW_SINGLE, trade, whole_life, *singles))


def _add_at_hit(nodes: list[_Node], no_touch: Trade) -> int:
    cash = _add(nodes, _Node(_NO_BARRIER, no_touch._replace(lower=0.0, upper=math.inf)))
    at_hit = no_touch._replace(product=products.TOUCH_AT_HIT)
    return _add(nodes, _Node(_AT_HIT, at_hit, 0, cash, _add_knock_out(nodes, no_touch)))


def _fixed_value(account: Account, has_barrier: list[bool]) -> float:
    """Of the parts that the parameters do not move. An option's legs come first among its parts."""
    moved = {place for place, is_moved in enumerate(has_barrier) if is_moved}
    return math.fsum(part.price for place, part in enumerate(account.parts) if place not in moved)


def _barrier_legs(
    valuation: Valuation, legs: Records, found: NDArray[np.bool_]
) -> Iterator[tuple[int, float, bool, Trade]]:
    """For each leg that is `found`: its trade's row, its weight, whether it is paid at hit, and its terms."""
    rows = np.nonzero(found)[0].tolist()
    for row, leg in zip(rows, legs[found].tolist(), strict=True):
        kind, weight, _, daily, side, asset, cash, strike, lower, upper, start, end = leg
        expiry = int(valuation.book.trades["expiry"][row])
        payoff = products.PAYS_DOMESTIC if not asset else products.VANILLA if cash else products.PAYS_FOREIGN
        shift = math.exp(DAILY_SHIFT * valuation.fits["vol"][expiry]) if daily else 1.0
        claim = expiry, valuation.market.spot, products.KNOCK_OUT, payoff, side, 1.0, strike
        trade = Trade(*claim, lower=lower / shift, upper=upper * shift, start=start, end=end)
        yield row, weight, kind == products.PAID_AT_HIT, trade


class _Stage(NamedTuple):
    """The nodes of one kind."""

    kind: int
    nodes: Indices
    whole_life: Indices
    first: Indices
    second: Indices


class Structure:
    """What a book's prices are made of. It is the same under either attenuation."""

    def __init__(self, valuation: Valuation, model: VannaVolga) -> None:
        """`valuation` is the book under `model`, with `explain`."""
        self.market, self.model = valuation.market, model
        legs, counts = legs_of(valuation.market, valuation.book)
        in_use = np.arange(products.MAX_LEGS) < counts[:, None]
        has_barrier = in_use & np.isin(legs["kind"], (products.KNOCKS_OUT, products.PAID_AT_HIT))
        self.fixed: Floats = np.array(list(map(_fixed_value, valuation.accounts, has_barrier.tolist())))
        """By trade: the value of the legs that the parameters do not move."""
        nothing = Trade(0, self.market.spot, products.KNOCK_OUT, products.PAYS_DOMESTIC, 0.0, 0.0)
        nodes, rows, columns, weights = [_Node(_NO_BARRIER, nothing)], [], [], []
        for row, weight, at_hit, trade in _barrier_legs(valuation, legs, has_barrier):
            rows.append(row)
            weights.append(weight)
            columns.append((_add_at_hit if at_hit else _add_knock_out)(nodes, trade))
        self._weights = csr_array((weights, (rows, columns)), (len(self.fixed), len(nodes)), dtype=float)
        self.book = Book.of(valuation.book.expiries, [node.trade for node in nodes])
        kinds, *bounds = np.array([(node.kind, *node[2:]) for node in nodes]).T
        self._stages = [
            _Stage(kind, found, *(each[found] for each in bounds))
            for kind in range(_SINGLE, _AT_HIT + 1)
            if len(found := np.flatnonzero(kinds == kind))
        ]
        singles = (kinds == _SINGLE) | (kinds == _WINDOW_SINGLE)
        far = [model._replace(a=sign * _FAR, b=sign * _FAR, c=0.0) for sign in (1.0, -1.0)]
        self._caps = np.zeros((len(nodes), 1))
        book = self.book.with_options(self.book.trades[singles])
        self._caps[singles, 0] = np.maximum(*(price_book(self.market, book, m).values["price"] for m in far))
        self._units = np.where(self.book.trades["payoff"] == products.PAYS_FOREIGN, self.market.spot, 1.0)

    def unclamped(self, model: VannaVolga) -> Floats:
        """By node."""
        return price_book(self.market, self.book, model._replace(clamped=False)).values["price"]

    def by_trade(self, values: Floats) -> Floats:
        """Sums `values[node, point]` over each trade's legs."""
        return np.asarray(self._weights @ values)

    def clamp(self, values: Floats) -> Floats:
        """Clamps `values[node, point]` in place."""
        for kind, nodes, whole_life, first, second in self._stages:
            floor: Floats | float
            if kind == _AT_HIT:
                at_expiry = values[first] - values[second]
                undiscounted = at_expiry * self._units[first, None] / values[first]
                floor, cap = np.minimum(at_expiry, undiscounted), np.maximum(at_expiry, undiscounted)
            else:
                floor = values[whole_life] if kind >= _WINDOW_SINGLE else 0.0
                is_single = kind in (_SINGLE, _WINDOW_SINGLE)
                cap = self._caps[nodes] if is_single else np.minimum(values[first], values[second])
            values[nodes] = np.maximum(np.minimum(values[nodes], cap), floor)
        return values


class Response:
    """The book's prices under one attenuation."""

    _CELLS_AT_ONCE = 2**15
    """Keeps the working arrays in the processor's cache, and a large book's within bounds."""

    def __init__(self, structure: Structure, attenuation: Attenuation) -> None:
        self._structure = structure
        origin = structure.model._replace(attenuation=attenuation, a=0.0, b=0.0, c=0.0)
        self._origin = structure.unclamped(origin)[:, None]
        moved = origin._replace(a=1.0), origin._replace(b=1.0), origin._replace(c=1.0)
        self._slopes = np.column_stack([structure.unclamped(model) for model in moved]) - self._origin
        self.unclamped_origin: Floats = structure.fixed + structure.by_trade(self._origin)[:, 0]
        """By trade, at a = b = c = 0."""
        self.unclamped_slopes: Floats = structure.by_trade(self._slopes)
        """By trade, and by a, b and c."""

    def prices(self, points: Floats) -> Floats:
        """`prices[point, trade]` for rows of (a, b, c)."""
        structure, step = self._structure, max(self._CELLS_AT_ONCE // len(self._origin), 8)
        prices = np.empty((len(points), len(structure.fixed)))
        for start in range(0, len(points), step):
            stop_if_abandoned()
            values = structure.clamp(self._origin + self._slopes @ points[start : start + step].T)
            prices[start : start + step] = structure.by_trade(values).T
        return prices + structure.fixed
