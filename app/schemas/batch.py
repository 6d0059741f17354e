"""Some of a book's trades as columns, sorted into kinds.

Trades of one kind differ only in their ids, their expiries, the numbers of `NUMBERS` and the fields of
`VARYING`. So one example of each kind is read in full, and the others take its contract with their own
values.
"""

import math
import operator
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import Annotated, Any, Literal, get_args

import msgspec
import numpy as np
from numpy.typing import NDArray

from app.core.jit.compiled import Floats, Indices
from app.schemas.coded import Coded, alike, only
from app.schemas.fields import Amount, HasExpiry, Level, Years
from app.schemas.trades import LONGEST_ID, TRADE_TYPES, Vanilla

LEVELS, AMOUNTS = ("strike", "lower_barrier", "upper_barrier"), ("notional", "payout")
NUMBERS = dict.fromkeys(LEVELS, Level) | dict.fromkeys(AMOUNTS, Amount)
EXPIRIES = tuple(HasExpiry.model_fields)
VARYING = ("trade_date", "delivery_date", "window", "rebate", "deal_premium", "tags")
"""Whether a trade has one of these is part of its kind, but the value is its own, and is not yet
validated."""


def _bounds(hint: Any) -> dict[str, Any]:
    """Those of a kind of number in `app.schemas.fields`, by name: gt, ge or le."""
    rules = get_args(hint)[1].metadata
    return {name: getattr(rule, name) for rule in rules for name in ("gt", "ge", "le") if hasattr(rule, name)}


_HINTS: dict[str, Any] = {
    "id": Annotated[str, msgspec.Meta(max_length=LONGEST_ID)],
    "pair": str,
    "expiry_tenor": str,
    "type": Literal[*TRADE_TYPES],
    **{name: Vanilla.model_fields[name].annotation for name in ("option", "side")},
    **{
        name: Annotated[float, msgspec.Meta(**_bounds(hint))]
        for name, hint in {**NUMBERS, "expiry_years": Years}.items()
    },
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
    varying: Mapping[str, Coded] = field(default_factory=dict)
    """Some of `VARYING`, as plain data. Each of the others is the same throughout a kind."""
    shapes: Sequence[Hashable | None] | None = None
    """By kind, a key that the same kind has in the book's other batches, if there is one."""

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
        if nulls:  # A null amount draws a warning, and one that is left out does not.
            for name in AMOUNTS:
                columns[f"names {name}"] = Coded.flags(
                    np.fromiter(map(operator.contains, objects, repeat(name)), bool)
                )
        return _sorted(trades.__getitem__, columns, np.fromiter(map(operator.not_, objects), bool))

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
        for name in columns.keys() & set(VARYING):
            spare -= sum(len(each) * count for each, count in columns[name].counted() if type(each) is dict)
        return None if spare or not flats else _sorted(trade_at, columns, np.zeros(len(flats), bool))

    def __len__(self) -> int:
        return len(self.kinds)

    def __iter__(self) -> Iterator[Any]:
        return map(self.trade_at, range(len(self)))

    @cached_property
    def examples(self) -> list[Any]:
        return list(map(self.trade_at, self.firsts.tolist()))


def out_of_bounds(numbers: Floats, hint: Any) -> NDArray[np.bool_]:
    """`hint` is one of `NUMBERS`."""
    bounds = _bounds(hint)
    too_low = numbers <= bounds["gt"] if "gt" in bounds else numbers < bounds["ge"]
    return np.where(too_low, True, numbers > bounds["le"])


def _flat(trade: Any) -> Any:
    try:
        return msgspec.convert(trade, _Flat)
    except msgspec.ValidationError:
        return _UNFIT


def _coded(name: str, cells: list[Any]) -> Coded:
    """Fields that were not checked may hold anything."""
    try:
        return Coded.of_one_type(cells) if name in _HINTS else Coded.of(cells)
    except TypeError:  # An object, such as a window, cannot be hashed.
        texts = Coded.of_one_type([cell if cell is None else repr(cell) for cell in cells])
        return Coded([cells[row] for row in alike([texts.codes], len(cells))[0].tolist()], texts.codes)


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


def _sorted(trade_at: Callable[[int], Any], columns: dict[str, Any], are_unfit: NDArray[np.bool_]) -> Batch:
    """A trade that is unfit to be read as columns is a kind of its own."""
    count = len(are_unfit)
    ids = columns.pop("id", [None] * count)
    numbers = {name: columns.pop(name, np.full(count, np.nan)) for name in NUMBERS}
    given = (columns.pop(name, Coded.all(None, count)) for name in EXPIRIES)
    # An expiry that is a list or an object is wrong in any case, and as text it can serve as a key.
    given = (each.map(lambda cell: repr(cell) if isinstance(cell, list | dict) else cell) for each in given)
    expiries = Coded.combined(lambda *values: values, *given)
    varying = {name: columns.pop(name) for name in VARYING if name in columns}
    lacks = [np.isnan(each) for each in numbers.values()]
    lacks += [
        varying.get(name, Coded.all(None, count)).map(lambda cell: cell is None).array() for name in VARYING
    ]
    lacking = np.left_shift(lacks, np.arange(len(lacks))[:, None]).sum(axis=0)
    firsts, kinds = alike([only(are_unfit), lacking, *(each.codes for each in columns.values())], count)
    # A word is keyed by its repr, since it may be a list, and since True would equal 1.
    words = (each[firsts].map(repr).tolist() for each in columns.values())
    shapes: list[Hashable | None] = [
        *zip(repeat(tuple(columns)), lacking[firsts].tolist(), *words, strict=False)
    ]
    for kind in np.flatnonzero(are_unfit[firsts]).tolist():
        shapes[kind] = None
    return Batch(trade_at, firsts, kinds, ids, expiries, numbers, varying, shapes)
