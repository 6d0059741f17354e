"""Some of a book's trades as columns, sorted into kinds.

Trades of one kind differ only in their ids, their expiries, the numbers of `NUMBERS`, the words of `SIGNED`
and the fields of `VARYING`. So one example of each kind is read in full, and the others take its contract
with their own values.
"""

import math
import operator
from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain, compress, groupby, repeat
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
SIGNED = {"side": {None: 0, "buy": 1, "sell": -1}, "option": {None: 0, "call": 1, "put": -1}}
"""The words that only set a sign in a contract. A trade with no side is bought."""
_WORDS = ("pair", "type", "notional_currency", "payout_currency", "monitoring", "knock_in", "pay_at")
"""The common words that are part of a kind. They are read together, as one column of tuples."""


def _bounds(hint: Any) -> dict[str, Any]:
    """Those of a kind of number in `app.schemas.fields`, by name: gt, ge or le."""
    rules = get_args(hint)[1].metadata
    return {name: getattr(rule, name) for rule in rules for name in ("gt", "ge", "le") if hasattr(rule, name)}


_HINTS: dict[str, Any] = {
    "id": Annotated[str, msgspec.Meta(max_length=LONGEST_ID)],
    **dict.fromkeys(_WORDS, str),
    "expiry_tenor": str,
    "type": Literal[*TRADE_TYPES],
    **{name: Vanilla.model_fields[name].annotation for name in SIGNED},
    **{
        name: Annotated[float, msgspec.Meta(**_bounds(hint))]
        for name, hint in {**NUMBERS, "expiry_years": Years}.items()
    },
}
_COMMONEST = (*SIGNED, "id", *NUMBERS, "expiry_date", "window", "rebate", "trade_date", "expiry_years")
_FIELDS = [*dict.fromkeys(chain(_WORDS, _COMMONEST, *(model.model_fields for model in TRADE_TYPES.values())))]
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
    signs: Mapping[str, NDArray[np.int8]] = field(default_factory=dict)
    """Some of `SIGNED`, as their signs. Each of the others is the same throughout a kind."""

    @classmethod
    def of(cls, trades: "Batch | list[Any]") -> "Batch":
        if isinstance(trades, Batch):
            return trades
        try:
            flats, objects = msgspec.convert(trades, _FLATS), trades
        except msgspec.ValidationError:
            flats = list(map(_flat, trades))
            objects = [{} if flat is _UNFIT else each for flat, each in zip(flats, trades, strict=True)]
        columns, nulls = _columns(flats, sum(map(len, objects)), counts_inner=False)
        if nulls:  # A null amount draws a warning, and one that is left out does not.
            for name in AMOUNTS:
                columns[f"names {name}"] = Coded.flags(
                    np.fromiter(map(operator.contains, objects, repeat(name)), bool)
                )
        return _sorted(trades.__getitem__, columns, np.fromiter(map(operator.not_, objects), bool))

    @classmethod
    def of_json(cls, text: bytes, trade_at: Callable[[int], Any]) -> "Batch | None":
        """None unless the list is plain: with no field that is null, and nothing amiss."""
        if b"null" in text[:1000]:  # A table's export shows at once, and is not decoded in vain.
            return None
        try:
            flats = _decode(text)
        except (ValueError, RecursionError):
            return None
        # msgspec keeps the last of two equal keys in silence. That leaves a colon to spare, as a null does.
        colons = int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord(":")))
        columns, spare = _columns(flats, colons, counts_inner=True)
        return None if spare or not flats else _sorted(trade_at, columns, np.zeros(len(flats), bool))

    @classmethod
    def joined(cls, batches: Sequence["Batch"]) -> "Batch":
        """One after another, each with its own kinds. They must have the same `own_fields`."""
        starts = [0, *accumulate(map(len, batches))]
        kind_starts = [0, *accumulate(len(each.firsts) for each in batches)]

        def trade_at(row: int) -> Any:
            place = bisect_right(starts, row) - 1
            return batches[place].trade_at(row - starts[place])

        def merged(name: str) -> Coded:
            column = Coded.joined([each.varying[name] for each in batches])
            return _coded(name, list(column.values))[column.codes]

        return cls(
            trade_at,
            np.concatenate([each.firsts + start for each, start in zip(batches, starts, strict=False)]),
            np.concatenate([each.kinds + start for each, start in zip(batches, kind_starts, strict=False)]),
            list(chain.from_iterable(each.ids for each in batches)),
            Coded.joined([each.expiries for each in batches]).merged(),
            {name: np.concatenate([each.numbers[name] for each in batches]) for name in NUMBERS},
            {name: merged(name) for name in batches[0].varying},
            list(chain.from_iterable(each.shapes or [None] * len(each.firsts) for each in batches)),
            {name: np.concatenate([each.signs[name] for each in batches]) for name in batches[0].signs},
        )

    def own_fields(self) -> set[str]:
        """Those of `VARYING` and `SIGNED` that it has as columns."""
        return {*self.varying, *self.signs}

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
    except TypeError:  # An object, such as a window, cannot be hashed, so it is keyed by its repr.
        rows = list(compress(range(len(cells)), map(operator.is_not, cells, repeat(None))))
        texts = Coded.of_one_type([repr(cells[row]) for row in rows])
        codes = np.zeros(len(cells), np.int64)
        codes[rows] = texts.codes + 1
        return Coded([None, *(cells[rows[at]] for at in alike([texts.codes], len(rows))[0].tolist())], codes)


def _column(flats: list[Any], name: str) -> tuple[Any, int]:
    """With how many of its cells are not null."""
    cells = map(operator.attrgetter(name), flats)
    if name in NUMBERS:
        numbers = np.fromiter(cells, float, len(flats))
        return numbers, int(np.count_nonzero(numbers > 0.0))
    if name == "id":
        ids = list(cells)
        return ids, len(ids) if all(ids) else len(ids) - ids.count(None)
    if name in SIGNED:
        signs = np.fromiter(map(SIGNED[name].__getitem__, cells), np.int8, len(flats))
        return signs, int(np.count_nonzero(signs))
    if (words := list(cells))[0] is None and words.count(None) == len(words):
        return None, 0
    coded = _coded(name, words)
    return coded, sum(count for value, count in coded.counted() if value is not None)


def _columns(flats: list[Any], cells: int, *, counts_inner: bool) -> tuple[dict[str, Any], int]:
    """It stops once it has found that many cells that are not null. Also gives how many it did not find.

    With `counts_inner`, the fields of an object of `VARYING` count as cells too.
    """
    words = Coded.of_one_type(map(operator.attrgetter(*_WORDS), flats))
    cells -= sum((len(each) - each.count(None)) * count for each, count in words.counted())
    columns: dict[str, Any] = {"words": words}
    for name in _FIELDS[len(_WORDS) :]:
        column, filled = _column(flats, name) if cells else (None, 0)
        if filled:
            columns[name], cells = column, cells - filled
        if filled and counts_inner and name in VARYING:
            cells -= sum(len(each) * count for each, count in columns[name].counted() if type(each) is dict)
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
    varying = {name: columns.pop(name, Coded.all(None, count)) for name in VARYING}
    signs = {name: columns.pop(name, np.zeros(count, np.int8)) for name in SIGNED}
    lacks = [signs["option"] == 0, *(np.isnan(each) for each in numbers.values())]
    lacks += [each.map(lambda cell: cell is None).array() for each in varying.values()]
    lacking = np.left_shift(lacks, np.arange(len(lacks))[:, None]).sum(axis=0)
    firsts, kinds = alike([only(are_unfit), lacking, *(each.codes for each in columns.values())], count)
    # Any other cell is keyed by its repr, since it may be a list, and since True would equal 1.
    words = [columns.pop("words")[firsts].tolist()]
    words += [each[firsts].map(repr).tolist() for each in columns.values()]
    shapes: list[Hashable | None] = [
        *zip(repeat(tuple(columns)), lacking[firsts].tolist(), *words, strict=False)
    ]
    for kind in np.flatnonzero(are_unfit[firsts]).tolist():
        shapes[kind] = None
    return Batch(trade_at, firsts, kinds, ids, expiries, numbers, varying, shapes, signs)


def in_groups(batches: Iterable[Batch], size: int) -> Iterator[Batch]:
    """Joins neighbouring batches until they hold about so many trades."""
    for _, alike_batches in groupby(batches, Batch.own_fields):
        group: list[Batch] = []
        for batch in alike_batches:
            group.append(batch)
            if sum(map(len, group)) >= size:
                yield Batch.joined(group)
                group = []
        if group:
            yield Batch.joined(group)
