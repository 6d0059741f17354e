"""Some of a book's trades, from plain data or JSON, as one column for each field that any of them has."""

import math
import operator
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, compress, repeat
from typing import Annotated, Any, Literal, get_args

import msgspec
import numpy as np
from numpy.typing import NDArray

from app.core.jit.compiled import Floats
from app.schemas.coded import Coded, alike
from app.schemas.fields import Amount, HasExpiry, Level, Years
from app.schemas.trades import LONGEST_ID, TRADE_TYPES, Vanilla

LEVELS, AMOUNTS = ("strike", "lower_barrier", "upper_barrier"), ("notional", "payout")
NUMBERS = dict.fromkeys(LEVELS, Level) | dict.fromkeys(AMOUNTS, Amount)
EXPIRIES = tuple(HasExpiry.model_fields)
_OBJECTS = ("window", "rebate", "deal_premium", "tags")
VARYING = ("trade_date", "delivery_date", *_OBJECTS)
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
class TradeColumns:
    trade_at: Callable[[int], Any]
    """Any one trade as plain data, or `Unreadable`."""
    columns: dict[str, Any]
    """By field. `id` is a list, `NUMBERS` and `SIGNED` are arrays, and the rest are `Coded`."""
    are_unfit: NDArray[np.bool_]
    """These trades could not be read as columns, and their cells are empty."""

    @classmethod
    def of(cls, trades: list[Any]) -> "TradeColumns":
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
        return cls(trades.__getitem__, columns, np.fromiter(map(operator.not_, objects), bool))

    @classmethod
    def of_json(cls, text: bytes, trade_at: Callable[[int], Any]) -> "TradeColumns | None":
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
        return None if spare or not flats else cls(trade_at, columns, np.zeros(len(flats), bool))

    @classmethod
    def joined(cls, parts: Sequence["TradeColumns"]) -> "TradeColumns":
        """The trades of these parts, one part after another."""
        starts = [0, *accumulate(map(len, parts))]

        def trade_at(row: int) -> Any:
            place = bisect_right(starts, row) - 1
            return parts[place].trade_at(row - starts[place])

        names = dict.fromkeys(chain.from_iterable(part.columns for part in parts))
        columns = {name: _joined(name, [part.column(name) for part in parts]) for name in names}
        return cls(trade_at, columns, np.concatenate([part.are_unfit for part in parts]))

    def column(self, name: str) -> Any:
        """A field that no trade has gives a column of empty cells."""
        if name in self.columns:
            return self.columns[name]
        if name in NUMBERS:
            return np.full(len(self), np.nan)
        if name in SIGNED:
            return np.zeros(len(self), np.int8)
        return [None] * len(self) if name == "id" else Coded.all(None, len(self))

    def __len__(self) -> int:
        return len(self.are_unfit)

    def __iter__(self) -> Iterator[Any]:
        return map(self.trade_at, range(len(self)))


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
    # The first trade's fields are read first. Often no trade has any others, and the rest are then skipped.
    first = flats[0] if flats else _UNFIT
    for name in sorted(_FIELDS[len(_WORDS) :], key=lambda name: getattr(first, name) is None):
        column, filled = _column(flats, name) if cells else (None, 0)
        if filled:
            columns[name], cells = column, cells - filled
        if filled and counts_inner and name in VARYING:
            cells -= sum(len(each) * count for each, count in columns[name].counted() if type(each) is dict)
    return columns, cells


def _joined(name: str, columns: list[Any]) -> Any:
    if not isinstance(columns[0], Coded):
        return list(chain.from_iterable(columns)) if name == "id" else np.concatenate(columns)
    joined = Coded.joined(columns)
    # Objects, such as premiums, are mostly distinct, so merging them would cost more than it saves.
    return joined if name in _OBJECTS else _coded(name, list(joined.values))[joined.codes]
