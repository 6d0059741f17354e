"""Some of a book's trades as columns, sorted into kinds.

Trades of one kind differ only in their ids, their expiries and the numbers of `NUMBERS`, and all of those
but the expiries are valid. So one example of each kind is read in full, and the others follow it.
"""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import Annotated, Any, Literal, get_args

import msgspec
import numpy as np
from numpy.typing import NDArray

from app.core.jit.compiled import Floats, Indices
from app.schemas.coded import Coded, alike, only
from app.schemas.fields import Amount, HasExpiry, Level, Years
from app.schemas.quick import counterpart
from app.schemas.trades import LONGEST_ID, TRADE_TYPES, Vanilla

LEVELS, AMOUNTS = ("strike", "lower_barrier", "upper_barrier"), ("notional", "payout")
NUMBERS = dict.fromkeys(LEVELS, Level) | dict.fromkeys(AMOUNTS, Amount)
EXPIRIES = tuple(HasExpiry.model_fields)

_HINTS: dict[str, Any] = {
    "id": Annotated[str, msgspec.Meta(max_length=LONGEST_ID)],
    "pair": str,
    "type": Literal[*TRADE_TYPES],
    **{name: Vanilla.model_fields[name].annotation for name in ("option", "side")},
    **{name: counterpart(hint) for name, hint in {**NUMBERS, "expiry_years": Years}.items()},
}
_FIELDS = [*{**_HINTS, **{name: None for model in TRADE_TYPES.values() for name in model.model_fields}}]
"""The commonest first."""
_Flat: Any = msgspec.defstruct(
    "Flat",
    [
        (name, _HINTS[name] | None if name in _HINTS else Any, math.nan if name in NUMBERS else None)
        for name in _FIELDS
    ],
    forbid_unknown_fields=True,
    gc=False,
)
"""Any trade. Only the fields of `_HINTS` are checked."""
_FLATS, _UNFIT = list[_Flat], _Flat()
_decode = msgspec.json.Decoder(_FLATS).decode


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

    @classmethod
    def of(cls, trades: "Batch | list[Any]") -> "Batch":
        if isinstance(trades, Batch):
            return trades
        try:
            flats, objects = msgspec.convert(trades, _FLATS), trades
        except msgspec.ValidationError:
            flats = list(map(_flat, trades))
            objects = [{} if flat is _UNFIT else each for flat, each in zip(flats, trades, strict=True)]
        columns, nulls = _columns(flats, sum(map(len, objects)))
        keys: list[NDArray[Any]] = [only(np.fromiter(map(operator.not_, objects), bool))]
        if nulls:  # a null amount draws a warning, and one that is left out does not
            keys += [np.fromiter(map(operator.contains, objects, repeat(name)), bool) for name in AMOUNTS]
        return _sorted(trades.__getitem__, columns, keys, len(trades))

    @classmethod
    def of_json(cls, text: bytes, trade_at: Callable[[int], Any]) -> "Batch | None":
        """None unless the list is plain: with no null, and nothing amiss."""
        if b"null" in text:
            return None
        try:
            flats = _decode(text)
        except (ValueError, RecursionError):
            return None
        # msgspec keeps the last of two equal keys in silence. Then there is a colon to spare.
        columns, spare = _columns(flats, text.count(b":"))
        for name in columns.keys() & {"window", "rebate"}:
            spare -= sum(len(each) for each in map(operator.attrgetter(name), flats) if type(each) is dict)
        return None if spare or not flats else _sorted(trade_at, columns, [], len(flats))

    def __len__(self) -> int:
        return len(self.kinds)

    def __iter__(self) -> Iterator[Any]:
        return map(self.trade_at, range(len(self)))

    @cached_property
    def examples(self) -> list[Any]:
        return list(map(self.trade_at, self.firsts.tolist()))


def out_of_bounds(numbers: Floats, hint: Any) -> NDArray[np.bool_]:
    """`hint` is one of `NUMBERS`."""
    bounds = get_args(counterpart(hint))[1]
    too_low = numbers < bounds.ge if bounds.gt is None else numbers <= bounds.gt
    return np.where(too_low, True, numbers > bounds.le)


def _flat(trade: Any) -> Any:
    try:
        return msgspec.convert(trade, _Flat)
    except msgspec.ValidationError:
        return _UNFIT


def _coded(name: str, cells: list[Any]) -> Coded:
    """Fields that were not checked may hold anything."""
    try:
        return Coded.of_one_type(cells) if name in _HINTS else Coded.of(cells)
    except TypeError:  # such as a window, which cannot be hashed
        return Coded.of_one_type([cell if cell is None else (repr(cell),) for cell in cells])


def _column(flats: list[Any], name: str) -> tuple[Any, int]:
    """With how many of its cells are not null."""
    cells = map(operator.attrgetter(name), flats)
    if name in NUMBERS:
        numbers = np.fromiter(cells, float, len(flats))
        return numbers, int(np.count_nonzero(numbers > 0.0))
    if name == "id":
        return (ids := list(cells)), sum(map(operator.is_not, ids, repeat(None)))
    if (words := list(cells))[0] is None and words.count(None) == len(words):
        return None, 0
    coded = _coded(name, words)
    return coded, sum(count for value, count in coded.counted() if value is not None)


def _columns(flats: list[Any], cells: int) -> tuple[dict[str, Any], int]:
    """It stops once it has found that many cells that are not null. Also gives how many it did not find."""
    columns: dict[str, Any] = {}
    for name in _FIELDS:
        column, filled = _column(flats, name) if cells else (None, 0)
        if filled:
            columns[name], cells = column, cells - filled
    return columns, cells


def _sorted(
    trade_at: Callable[[int], Any], columns: dict[str, Any], keys: list[NDArray[Any]], count: int
) -> Batch:
    ids = columns.pop("id", [None] * count)
    numbers = {name: columns.pop(name, np.full(count, np.nan)) for name in NUMBERS}
    expiries = Coded.combined(
        lambda *values: values, *(columns.pop(name, Coded.all(None, count)) for name in EXPIRIES)
    )
    keys = [*keys, *map(np.isnan, numbers.values()), *(each.codes for each in columns.values())]
    return Batch(trade_at, *alike(keys, count), ids, expiries, numbers)
