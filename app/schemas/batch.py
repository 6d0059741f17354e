"""Some of a book's trades as columns, sorted into kinds.

Trades of one kind differ only in their ids, their expiries, the numbers of `NUMBERS`, the words of `SIGNED`
and the fields of `VARYING`. So one example of each kind is read in full, and the others take its contract
with their own values.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.core.jit.compiled import Floats, Indices
from app.schemas.coded import Coded, alike, only
from app.schemas.trade_columns import EXPIRIES, NUMBERS, SIGNED, VARYING, TradeColumns

_SORTED_AT_ONCE = 50_000
"""Kinds and dates are found once in so many trades. A reader's own chunks are smaller, to fit the
processor's cache."""
_OWN_TO_A_TRADE = frozenset(("id", *EXPIRIES, *NUMBERS, *SIGNED, *VARYING))


@dataclass(frozen=True)
class Batch:
    trade_at: Callable[[int], Any]
    """Any one trade as plain data, or `Unreadable`."""
    firsts: Indices
    """By kind, its first trade: the example."""
    kinds: Indices
    ids: Sequence[str | None]
    expiries: Coded
    """Of tuples, with a value or None for each of `EXPIRIES`."""
    numbers: dict[str, Floats]
    """Each of `NUMBERS`, with NaN where a trade has none."""
    varying: Mapping[str, Coded] = field(default_factory=dict)
    """Some of `VARYING`, as plain data. Each of the others is the same throughout a kind."""
    shapes: Sequence[Hashable | None] | None = None
    """By kind, a key that the same kind has in the book's other batches, if there is one."""
    signs: Mapping[str, NDArray[np.int8]] = field(default_factory=dict)
    """Some of `SIGNED`, as their signs. Each of the others is the same throughout a kind."""

    def __len__(self) -> int:
        return len(self.kinds)

    def __iter__(self) -> Iterator[Any]:
        return map(self.trade_at, range(len(self)))

    @cached_property
    def examples(self) -> list[Any]:
        return list(map(self.trade_at, self.firsts.tolist()))


Chunk = Batch | TradeColumns | list[Any]
"""Some trades as a reader gives them."""


def _sorted(trades: TradeColumns) -> Batch:
    """A trade that is unfit to be read as columns is a kind of its own."""
    numbers, signs, varying = (
        {name: trades.column(name) for name in names} for names in (NUMBERS, SIGNED, VARYING)
    )
    # An expiry that is a list or an object is wrong in any case, and as text it can serve as a key.
    given = (
        trades.column(name).map(lambda cell: repr(cell) if isinstance(cell, list | dict) else cell)
        for name in EXPIRIES
    )
    expiries = Coded.combined(lambda *values: values, *given)
    lacks = [signs["option"] == 0, *(np.isnan(each) for each in numbers.values())]
    lacks += [each.map(lambda cell: cell is None).array() for each in varying.values()]
    lacking = np.left_shift(lacks, np.arange(len(lacks), dtype=np.int16)[:, None]).sum(axis=0)
    shared = {name: column for name, column in trades.columns.items() if name not in _OWN_TO_A_TRADE}
    keys = [only(trades.are_unfit), lacking, *(each.codes for each in shared.values())]
    firsts, kinds = alike(keys, len(trades))
    # A cell is keyed by its repr, since it may be a list, and since True would equal 1.
    cells = [each[firsts].map(repr).tolist() for each in shared.values()]
    shapes: list[Hashable | None] = [
        *zip(repeat(tuple(shared)), lacking[firsts].tolist(), *cells, strict=False)
    ]
    for kind in np.flatnonzero(trades.are_unfit[firsts]).tolist():
        shapes[kind] = None
    ids = trades.column("id")
    return Batch(trades.trade_at, firsts, kinds, ids, expiries, numbers, varying, shapes, signs)


def in_batches(chunks: Iterable[Chunk]) -> Iterator[Batch]:
    """Joins neighbouring chunks that their reader has not sorted into kinds, and sorts them."""
    waiting: list[TradeColumns] = []
    for chunk in filter(len, chunks):
        if not isinstance(chunk, Batch):
            waiting.append(TradeColumns.of(chunk) if isinstance(chunk, list) else chunk)
        if waiting and (isinstance(chunk, Batch) or sum(map(len, waiting)) >= _SORTED_AT_ONCE):
            yield _sorted(TradeColumns.joined(waiting))
            waiting = []
        if isinstance(chunk, Batch):
            yield chunk
    if waiting:
        yield _sorted(TradeColumns.joined(waiting))
