"""One row of trades read in full: the trade that JSON would have held, or its faults, and its warnings."""

from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from app.core.errors import InputError
from app.schemas.fields import Warnings, notice
from app.schemas.streams import Unreadable
from app.sheets.errors import BadCellError, RowError
from app.sheets.layout.block import Fault, RowBatch
from app.sheets.layout.known_headings import KNOWN_HEADINGS
from app.sheets.layout.table import Table
from app.sheets.trades.book_dates import BookDates
from app.sheets.trades.deal import FIELDS, Deal
from app.sheets.trades.kinds import COVERED_FIELDS
from app.sheets.trades.row_reader import RowReader
from app.sheets.values.columns import AMOUNTS, BARRIERS, JSON_FIELDS, LEGS
from app.sheets.values.desk_words import PLACEHOLDERS
from app.sheets.vocabulary import words_of

_BLANK_SIDE = notice("blank_side", "the side is empty, so this is priced as a purchase. Write it.")
_DASHES = {"-", "--", "–", "—"}
_NEEDED = {
    "pair",
    "type",
    "option",
    "strike",
    "side",
    "expiry",
    "expiry_date",
    "expiry_tenor",
    "expiry_years",
    *set(AMOUNTS).difference(LEGS),
}
_OPTION_CURRENCIES = frozenset({"option_currency", "call_currency", "put_currency"})
_ALWAYS_TRANSLATED = frozenset(
    {"trade_date", "delivery_date", "settlement_currency", "rebate", "deal_premium", "exercise"}
)
"""Fields of JSON whose cells still need the rules of a blotter."""
_GOES_WITHOUT_SAYING = {"pay_at": "expiry", "monitoring": "expiry"}


def _is_as_good_as_empty(fault: Fault, trade: dict[str, Any]) -> bool:
    """Whether a cell that could not be read may be taken as empty.

    A dash or n/a may, if the product has no such field. A dash also may if the field is optional.
    """
    name, fields = fault.column.partition(".")[0], FIELDS.get(trade.get("type", ""))
    if fault.cell.lower() not in PLACEHOLDERS:
        return False
    if fault.column in JSON_FIELDS["trades"] and fields and name not in fields:
        return True
    if name in BARRIERS:
        has_other = any(each in trade for each in BARRIERS)
        return trade.get("type", "vanilla") in ("vanilla", "forward") or (
            fault.cell in _DASHES and (has_other or trade["type"] == "digital")
        )
    if name in ("type", "option"):
        return name in trade or (name == "type" and "option" in trade and fault.cell in _DASHES)
    return name not in _NEEDED and (fault.cell in _DASHES or fault.column not in JSON_FIELDS["trades"])


def _strays(trade: dict[str, Any]) -> Iterator[Fault]:
    """Removes the fields that the product does not have, with a fault for each that says something."""
    kind = trade["type"]
    for name in [name for name in trade if name not in FIELDS[kind]]:
        value = trade.pop(name)
        values = value.values() if isinstance(value, dict) else [value]
        if value == _GOES_WITHOUT_SAYING.get(name) or (name == "payout_currency" and "notional" in trade):
            continue
        if not all(each in ([], 0.0) or str(each).lower() in PLACEHOLDERS for each in values):
            yield Fault(name, "", f"A {kind} has no {name}. Empty this cell, or check the type.")


def _has_own_column(table: Table, name: str) -> bool:
    return any(KNOWN_HEADINGS["trades"].is_own(table.headings[at]) for at in table.places_of(name))


def _is_in_json_terms(trade: dict[str, Any]) -> bool:
    fields = FIELDS.get(trade.get("type", ""))
    return (
        bool(fields and fields.issuperset(trade))
        and _ALWAYS_TRANSLATED.isdisjoint(trade)
        and not ("expiry_tenor" in trade and "expiry_date" in trade)
    )


def _bare_option(trade: dict[str, Any]) -> Warnings:
    """Warns of a bare Call or Put with its amount in Ccy2, since many desks mean a call on that currency."""
    pair, kind = trade.get("pair", ""), trade.get("option")
    if not kind or trade.get("notional_currency") != pair[3:]:
        return []
    message = (
        f"this was read as a {kind} on {pair[:3]}, although its amount is in {pair[3:]}. "
        f"To be sure, write {pair[:3]} {kind} or {pair[3:]} {kind}."
    )
    return [notice("assumed_option", message)]


class TranslatedRow(NamedTuple):
    trade: dict[str, Any] | Unreadable
    warnings: Warnings
    is_unsized: bool = False
    """Whether it lacks an amount that its sheet may have been meant to give."""
    speaks_for_its_kind: bool = False
    """Whether the other rows of its kind may follow it, with their own ids, dates and numbers."""
    faults: Sequence[Fault] = ()
    sources: Mapping[str, str] = MappingProxyType({})
    """As `DealDates.sources`."""


class Translator:
    """Reads the rows of one table in full. `tables` are all the book's tables of trades."""

    def __init__(
        self,
        reader: RowReader,
        tables: Sequence[Table],
        dates: BookDates,
        spots: Mapping[str, float],
    ) -> None:
        self._reader, self._dates, self._spots, table = reader, dates, spots, reader.table
        # With no amounts at all, a price for 1 is meant, unless a column that is not read may have held them.
        self._is_sized = any(each.places_of(*AMOUNTS) for each in tables) or table.has_unknown_columns
        self._has_side = any(each.places_of("side") for each in tables)
        unread = (heading for at, heading in enumerate(table.headings) if at not in table.columns)
        self._may_hold_two_legs = any({"near", "far"} & set(words_of(heading[:100])) for heading in unread)
        self._is_in_desks_words = not all(
            _has_own_column(table, name) for name in ("option", "notional_currency")
        )

    def read(self, rows: RowBatch, first: int, at: int) -> TranslatedRow:
        """`first` is the place of the rows' first trade in the book."""
        trade, faults = self._reader.record(rows, at)
        is_bare = self._is_in_desks_words and "option" in trade and _OPTION_CURRENCIES.isdisjoint(trade)
        warnings, is_particular, sources = list[dict[str, str]](), False, dict[str, str]()
        if faults or not _is_in_json_terms(trade):
            for name in ("ccy1", "ccy2"):
                trade.pop(name, None)
            if not (faults := [fault for fault in faults if not _is_as_good_as_empty(fault, trade)]):
                cells = self._reader.cells
                try:
                    if trade.pop("is_swap", None) and self._may_hold_two_legs:
                        raise RowError(
                            "type", "A swap needs a row for each leg, with its own value date and rate."
                        )
                    deal = Deal(trade, self._dates, cells.date)
                    deal.translate(self._spots.get(trade.get("pair", "")))
                    warnings, faults = deal.warnings, list(_strays(trade))
                    is_particular, sources = deal.dates.is_particular, deal.dates.sources
                except BadCellError as error:
                    faults = [cells.fault(self._reader.table, rows.numbers[at], "", "", error)]
        if faults:
            errors = [InputError(each.column, each.message, each.code) for each in faults]
            unreadable = Unreadable(trade, [each.under(f"trades[{first + at}]") for each in errors])
            return TranslatedRow(unreadable, warnings, faults=faults)
        if trade["type"] == "cash":
            return TranslatedRow(trade, warnings)
        warnings += _bare_option(trade) if is_bare else []
        warnings += [_BLANK_SIDE] * (self._has_side and "side" not in trade)
        is_unsized = self._is_sized and "notional" not in trade and "payout" not in trade
        speaks = not is_particular and COVERED_FIELDS.issuperset(trade)
        return TranslatedRow(trade, warnings, is_unsized, speaks, sources=sources)
