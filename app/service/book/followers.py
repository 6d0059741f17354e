"""The contracts of a batch's trades, from one example of each kind and from the batch's columns.

A trade follows its kind's example only if every field of that example is in `_COVERED`. So a new field is
safe by default: trades that have it are read in full until this module is taught it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache, partial
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter, with_config
from typing_extensions import TypedDict

from app.core.errors import InputError
from app.core.jit.compiled import Floats, Records
from app.core.market.cuts import Cut
from app.core.portfolio.contracts import BY_LEVEL, CONTRACT
from app.schemas.batch import Batch
from app.schemas.coded import Coded
from app.schemas.fields import Schema
from app.schemas.trade_columns import EXPIRIES, NUMBERS, VARYING
from app.schemas.trades import DealPremium, KnockOut, SingleExpiry, Trade
from app.schemas.validation import validate, without_nulls
from app.service.requests import terms
from app.service.requests.checks import Times, failing_rows
from app.service.requests.expiry import FIRST_YEAR, LAST_YEAR, GivenExpiry, read_cut
from app.service.requests.trades import BookBuilder, Placed, settlement_of_forward, sign_of

_SAME_IN_A_KIND = (
    *("type", "pair", "side", "option", "strike_delta", "strike_at", "notional_currency", "payout_currency"),
    *("monitoring", "touched", "knock_in", "pay_at", "cut", "cut_time", "settlement", "settlement_currency"),
)
"""Any check that compares one of these with a trade's own values is in `requests/checks.py`."""
_COVERED = frozenset(("id", *EXPIRIES, *NUMBERS, *VARYING, *_SAME_IN_A_KIND))
_REMEMBERED = 2**15

_OWN_FIELDS = {name: KnockOut.model_fields[name].annotation for name in (*EXPIRIES, *VARYING)}
_OwnValues: Any = TypedDict("_OwnValues", _OWN_FIELDS, total=False)  # type: ignore[misc]
_OWN_VALUES: TypeAdapter[Any] = TypeAdapter(with_config(Schema.model_config)(_OwnValues))
_INVALID = object()
"""Stands for a value that leaves its trade to be read in full."""


@dataclass(eq=False, slots=True)
class Example:
    """A trade that was read in full and accepted."""

    builder: BookBuilder
    trade: Trade
    record: bytes
    """Its packed contract."""
    slot: int
    """Its pair's place among the book's."""


class _Calendar(NamedTuple):
    """What a kind's dates are read with."""

    builder: BookBuilder
    cut: Cut | None


class _Leader(NamedTuple):
    """What the followers of one kind need of its example."""

    calendar: _Calendar
    product: str
    forward: str | None
    """As `settlement_of_forward` gives it."""


class Followed(NamedTuple):
    """By trade of a batch."""

    records: Records
    tags: Coded
    in_doubt: NDArray[np.bool_]
    """These trades must be read in full."""


def _leader(example: Example | None) -> _Leader | None:
    if (
        example is None
        or not isinstance(trade := example.trade, SingleExpiry)
        or not trade.model_fields_set <= _COVERED
    ):
        return None
    calendar = _Calendar(example.builder, read_cut(trade.cut, trade.cut_time))
    return _Leader(calendar, trade.type, settlement_of_forward(trade))


def _validated(cells: dict[str, Any]) -> dict[str, Any]:
    """The cells' validated values by name, or an empty dict if any cell is wrong."""
    try:
        valid: dict[str, Any] = validate(_OWN_VALUES, cells)
    except InputError:
        return {}
    return valid


def _valid_cell(name: str, cell: Any) -> Any:
    """A cell of nothing but nulls is invalid too, since its kind was told by there being a value."""
    if cell is None:
        return None
    kept = without_nulls(cell)
    value = _validated({name: kept}).get(name) if kept or not cell else None
    # No calendar has the days of such a year, so nothing may be counted from it.
    is_unusual = (
        isinstance(value, date) and not FIRST_YEAR <= value.year <= LAST_YEAR and name == "trade_date"
    )
    return _INVALID if value is None or is_unusual else value


def _valid_expiry(cells: tuple[Any, ...]) -> Any:
    valid = _validated(dict(zip(EXPIRIES, cells, strict=True)))
    return GivenExpiry(**valid) if valid else _INVALID


def _or_nan(read: Callable[..., Sequence[float]], width: int, owner: Any, *values: Any) -> Sequence[float]:
    """What `read` gives, or NaNs if the trade must be read in full, which will also say what is wrong."""
    if owner is not None and _INVALID not in values:
        try:
            return read(owner, *values)
        except InputError:
            pass
    return (math.nan,) * width


def _maturity(
    calendar: _Calendar, given: GivenExpiry, dealt: date | None, delivery: date | None, forward: str | None
) -> Placed:
    return calendar.builder.place_maturity(given, calendar.cut, dealt, delivery, forward)


def _trade_day(calendar: _Calendar, dealt: date | None) -> tuple[int, int]:
    """With today, as in `Times`."""
    return terms.read_trade_day(dealt, calendar.builder.market.dates), calendar.builder.now.day


def _window(calendar: _Calendar, window: Any, dealt: date | None) -> tuple[float, ...]:
    """With the `start` and `end` of `Times`."""
    read = terms.read_window(window, calendar.builder.market.dates, calendar.cut, dealt)
    return *read, *calendar.builder.window_years(read)


def _rebate(leader: _Leader, sign: float, rebate: Any) -> terms.RebateTerms:
    return terms.read_rebate(rebate, leader.product, leader.calendar.builder.market.core.pair, sign)


def _unit_premium(
    calendar: _Calendar, paid: tuple[str | None, date | None] | None, dealt: date | None
) -> terms.PremiumTerms:
    """The terms of a premium of 1 on a trade that is bought. `paid` is its currency and date."""
    market = calendar.builder.market
    premium = paid and DealPremium.model_construct(amount=1.0, currency=paid[0], date=paid[1])
    return terms.read_premium(premium, market.core.pair, 1.0, market.dates, dealt)


def _of_valid(column: Coded, read: Callable[[Any], Any]) -> Coded:
    """The column with `read` applied to each value that is neither missing nor invalid."""
    return column.map(lambda value: value if value is None or value is _INVALID else read(value))


def _only_where(column: Coded, other: Coded, test: Callable[[Any], Any]) -> Coded:
    """`column` in the rows where `test` holds for `other`, and None elsewhere, so that more rows are
    alike."""
    wanted = other.map(lambda value: value is not _INVALID and bool(test(value))).array()
    return Coded([None, *column.values], np.where(wanted, column.codes + 1, 0))


def _has_tenor(window: Any) -> bool:
    return window is not None and bool(window.start_tenor or window.end_tenor)


def _set_signs(records: Records, batch: Batch, examples: Coded) -> Coded:
    """Returns each trade's sign, which is −1 if it is sold."""
    if "option" in batch.signs:
        np.copyto(records["side"], batch.signs["option"], where=batch.signs["option"] != 0)
    if (signs := batch.signs.get("side")) is None:
        return examples.map(lambda example: example and sign_of(example.trade)).merged()
    for amounts in (records["quantity"], records["domestic_notional"]):
        np.copysign(amounts, signs, out=amounts, where=amounts != 0.0)
    return Coded([1.0, -1.0], (signs < 0).astype(np.int64))


def _set_numbers(records: Records, numbers: dict[str, Floats]) -> None:
    for name, field in (("strike", "strike"), ("lower_barrier", "lower"), ("upper_barrier", "upper")):
        np.copyto(records[field], numbers[name], where=~np.isnan(numbers[name]))
    amounts = np.fmax(numbers["notional"], numbers["payout"])
    are_given, in_domestic = ~np.isnan(amounts), records["domestic_notional"] != 0.0
    for field, rows in (("quantity", are_given), ("domestic_notional", are_given & in_domestic)):
        np.copysign(amounts, records[field], out=records[field], where=rows)
    with np.errstate(all="ignore"):  # Numbers that are out of bounds are refused later.
        by_level = in_domestic & (records["strike_rule"] == BY_LEVEL)
        np.divide(records["domestic_notional"], records["strike"], out=records["quantity"], where=by_level)


class Followers:
    """Serves the batches of one book, and remembers the dates that it has read."""

    def __init__(self) -> None:
        remembered = lru_cache(_REMEMBERED)
        self._valid_expiry, self._valid_date = remembered(_valid_expiry), remembered(_valid_cell)
        self._maturity = remembered(partial(_or_nan, _maturity, len(Placed._fields)))
        self._trade_day = remembered(partial(_or_nan, _trade_day, 2))

    def _own_values(self, batch: Batch, examples: Coded, name: str) -> Coded:
        """Each trade's value of one of `VARYING`, validated."""
        if name in batch.varying:
            return batch.varying[name].map(
                lambda cell: (self._valid_date if isinstance(cell, str) else _valid_cell)(name, cell)
            )
        values = examples.map(lambda example: example and getattr(example.trade, name, None))
        return values if any(values.values) else Coded.all(None, len(batch))

    def follow(self, batch: Batch, examples: Coded) -> Followed:
        """`examples` has each trade's, or None where that was refused."""
        packed = b"".join([each.record if each else bytes(CONTRACT.itemsize) for each in examples.values])
        records, in_doubt = np.frombuffer(packed, CONTRACT).take(examples.codes), np.zeros(len(batch), bool)
        leaders, signs = examples.map(_leader).merged(), _set_signs(records, batch, examples)
        calendars = leaders.map(lambda leader: leader and leader.calendar).merged()
        dealt, delivery, window, rebate, premium, tags = (
            self._own_values(batch, examples, name) for name in VARYING
        )
        expiries = batch.expiries.map(self._valid_expiry)

        def fill(fields: Sequence[str], read: Callable[..., Any], owners: Coded, *columns: Coded) -> Floats:
            """Writes the first of what `read` gives for each row into these fields, and returns the rest."""
            found = Coded.combined(read, owners, *columns)
            numbers = np.fromiter(chain.from_iterable(found.values), float).reshape(len(found.values), -1)
            are_unread = np.isnan(numbers[:, 0])
            numbers[are_unread] = 0.0
            np.logical_or(in_doubt, are_unread[found.codes], out=in_doubt)
            table = numbers.T.take(found.codes, axis=1)
            for field, column in zip(fields, table, strict=False):
                records[field] = column
            return table[len(fields) :]

        tenors_from = _only_where(dealt, expiries, attrgetter("expiry_tenor"))
        forwards = _only_where(leaders.map(lambda leader: leader and leader.forward).merged(), delivery, bool)
        years, last_day = fill(
            ["maturity"], self._maturity, calendars, expiries, tenors_from, delivery, forwards
        )
        (today,) = fill(["trade_day"], self._trade_day, calendars, dealt)
        read, tenors_from = partial(_or_nan, _window, 6), _only_where(dealt, window, _has_tenor)
        start, end = fill(terms.WindowTerms._fields, read, calendars, window, tenors_from)
        if any(rebate.values):
            fill(terms.RebateTerms._fields, partial(_or_nan, _rebate, 3), leaders, signs, rebate)
        if any(premium.values):
            # Amounts seldom repeat. So each currency and date is read once for 1, and then scaled.
            paid = _of_valid(premium, attrgetter("currency", "date")).merged()
            read, paid_from = partial(_or_nan, _unit_premium, 3), _only_where(dealt, paid, bool)
            fill(terms.PremiumTerms._fields, read, calendars, paid, paid_from)
            amounts = premium.map(lambda each: getattr(each, "amount", 0.0)).array()
            records["premium"] *= amounts * signs.map(lambda sign: sign or 0.0).array()
        _set_numbers(records, batch.numbers)
        in_doubt |= tags.map(lambda value: value is _INVALID).array()
        return Followed(
            records, tags, in_doubt | failing_rows(records, Times(today, years, last_day, start, end))
        )
