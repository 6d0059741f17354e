"""A structure's trades many times over, with a strike or a barrier moved: what ladders and solving share."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.errors import InputError
from app.core.jit.compiled import Floats, Records
from app.core.market.surface import Market
from app.core.portfolio.contracts import convert_notionals
from app.core.risk.book import Book, Model, Valuation
from app.core.risk.work import work_of, work_on_market

Flags = NDArray[np.bool_]

NARROWEST = 1.0 + 1e-9
"""The upper barrier must be more than this many times the lower."""
_ROWS_AT_ONCE = 20_000


class Level(NamedTuple):
    """One strike or barrier, shared by some of a book's trades."""

    name: Literal["strike", "lower", "upper"]
    """A field of `Contract`."""
    legs: list[int]


def copies(terms: Records, count: int) -> Records:
    """Contracts as [copy, trade]."""
    return np.tile(terms, (count, 1))


def move(copied: Records, level: Level, values: Floats) -> None:
    """Gives each copy its own value of the level."""
    copied[level.name][:, level.legs] = values[:, None]
    convert_notionals(copied)


def copies_at_once(trades: int) -> int:
    return max(1, _ROWS_AT_ONCE // trades)


def work_of_copies(market: Market, book: Book, count: int, model: Model, *, greeks: bool) -> float:
    """Known without making the copies. Those in one batch share the work on the market."""
    shared = work_on_market(market, book, model, greeks=greeks)
    own = work_of(market, book, model, greeks=greeks) - shared
    return count * own + math.ceil(count / copies_at_once(len(book.trades))) * shared


def error_of_leg(error: InputError, leg: int) -> InputError:
    """An error of `Valuation.error`, with its `trade` named as one of the structure's."""
    if not error.field.startswith("trade"):
        return error
    return InputError(f"trades[{leg}]{error.field.removeprefix('trade')}", error.message, error.code)


def require_priced(valuation: Valuation) -> Valuation:
    for leg in np.flatnonzero(~valuation.values["priced"])[:1].tolist():
        raise error_of_leg(valuation.error(leg), leg)
    return valuation
