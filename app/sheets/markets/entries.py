"""From the rows of a sheet of market data to decimals and mids, by field."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain, pairwise
from typing import Any

from app.schemas.fields import Warnings
from app.schemas.problems import shown
from app.sheets.errors import BadCellError, Report, RowNote
from app.sheets.formats.raw_sheet import Formatted, Row, text_of
from app.sheets.layout.block import Fault
from app.sheets.layout.cell_reader import CellReader, check_whole, scaled, shown_number
from app.sheets.layout.table import Table
from app.sheets.markets.units import Figure, Units
from app.sheets.values.columns import EXPIRIES, NUMBERS, PILLARS, RATES, SMILE, SPREADS, VOLS, Column
from app.sheets.values.desk_words import PLACEHOLDERS, CellFields
from app.sheets.values.numbers import plain
from app.sheets.vocabulary import currency_of

_TWO_WAY = {"spot", "forward", "forward_points", "atm", "atm_forward"}
_WIDEST_LEVELS = 1.05
_SHORT_ASK = re.compile(r".*[.,](\d{2,})%? ?/ ?(\d+) ?%?")
_OPTIONAL = {"rr10", "bf10", "call10", "put10", "rr25", "bf25", "call25", "put25", *SPREADS}
_OF_AN_EXPIRY = {*VOLS, *RATES, *EXPIRIES, "forward", "forward_points"}
_WIDEST_ACROSS_ZERO = {"smile": 0.005, "rates": 0.0025, "": 2.0}
"""By a figure's group, the widest ordinary spread: half a volatility, a quarter percent, two points."""


@dataclass(eq=False)
class Entry:
    """One row. A rate of a named currency is under `rate.USD`."""

    table: Table
    number: int
    values: dict[str, Any] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    """Its numbers as they were written."""
    doubts: Warnings = field(default_factory=list)
    precedence: int = 0
    """0 for a table's row, 1 for a labelled cell, and 2 for the options."""
    beside: Table | None = None
    """The one table that a labelled cell speaks of."""
    is_unquoted: bool = False
    """Whether its quotes are all such as N/A. What it says of the whole pair still holds."""

    @property
    def only_fills(self) -> bool:
        return self.precedence > 0

    def place(self, column: str = "", at: int | None = None) -> str:
        return self.table.place(self.number, column, at)


def _figures(cells: CellReader, column: Column, cell: Any, at: int) -> Iterator[Figure]:
    """The number in a cell, or the bid and the ask of a cell such as 7.0/7.3."""
    if isinstance(cell, Formatted):
        # A percent sign that is only written after the number says what a heading's would.
        marked = column._replace(power=min(cell.power, 0) or column.power)
        is_marked = cell.is_percent or bool(marked.power)
        yield Figure(marked, text_of(cell), shown_number(column, cell), is_marked, at)
        return
    text = text_of(cell)
    parts: list[tuple[str, Any]] = [(column.side, cell)]
    if (
        text.count("/") == 1
        and text[0] != "#"
        and text.lower() != "n/a"
        and not column.side
        and (column.kind == "ratio" or column.field in _TWO_WAY)
    ):
        bid, ask = (part.strip() for part in text.split("/"))
        if (
            column.kind == "ratio"
            and (short := _SHORT_ASK.fullmatch(text))
            and len(short[1]) == len(short[2])
        ):
            raise BadCellError(f"In {shown(text)}, the ask may be just its last digits. Write both in full.")
        sign = "%" * ("%" in text)
        parts = [("bid", bid if "%" in bid else bid + sign), ("ask", ask if "%" in ask else ask + sign)]
    for side, part in parts:
        has_sign = "%" in text or "％" in text
        value = scaled(cells.number(column.kind, part), 0 if has_sign else column.power)
        yield Figure(column._replace(side=side), text, value, has_sign or bool(column.power), at)


def _is_unquoted(row: Row, places: Sequence[int]) -> bool:
    """Whether the row's quotes are all placeholders such as N/A.

    A workbook's error is not one: it fails its row.
    """
    texts = [text_of(row[at]).lower() if type(row[at]) is str else "0" for at in places]
    return any(texts) and all(not each or each in PLACEHOLDERS or each.startswith("#n/a") for each in texts)


def read_entries(table: Table, cells: CellReader, report: Report) -> Iterator[Entry]:
    """The table's rows. Their numbers stay as figures until `settle` knows the sheet's units."""
    readers = {at: cells.reader(column) for at, column in table.columns.items() if column.kind not in NUMBERS}
    quoted = table.places_of(*VOLS) or table.places_of(*_OF_AN_EXPIRY.difference(EXPIRIES))
    has_expiries = bool(table.places_of(*EXPIRIES))
    unquoted = RowNote("skipped_rows", "no quotes, so that expiry was left out. Fill them in to use it.")
    for number, row, faults in chain.from_iterable(rows.lines() for rows in table.checked_batches()):
        entry = Entry(table, number, faults=faults)
        if has_expiries and not faults and _is_unquoted(row, quoted):
            entry.is_unquoted = True
            unquoted.extend([number])
        for at, column in table.columns.items():
            if entry.is_unquoted and (column.name in _OF_AN_EXPIRY or _is_unquoted(row, [at])):
                continue
            text = text_of(row[at])
            if not text or (
                column.field in _OPTIONAL and text in PLACEHOLDERS - {"n/a", "na"} and not text.isalpha()
            ):
                continue
            try:
                check_whole(row[at])
                if at not in readers:
                    entry.figures += _figures(cells, column, row[at], at)
                elif type(value := readers[at](text)) is CellFields:
                    entry.values |= value
                else:
                    entry.values[column.name] = value
            except BadCellError as error:
                faults.append(cells.fault(table, number, column.name, text, error, at))
        yield entry
    unquoted.tell(report, table.block.title)


def _exact(value: float) -> Decimal:
    return Decimal(repr(value))


def _signs_written_once(figures: Sequence[Figure], units: Units) -> Iterator[Fault]:
    """Faults for cells such as -262/260, which is how desks write -262/-260.

    Such a cell is taken to span zero only if that spread is ordinary, and a second minus would put the ask
    below the bid.
    """
    for bid, ask in pairwise(figures):
        first, slash, second = (part.strip() for part in plain(bid.text).partition("/"))
        if not (slash and bid.column.side == "bid" and bid.value < 0.0 < ask.value) or second[:1] == "+":
            continue
        low, high = _exact(units.decimal(bid)), _exact(units.decimal(ask))
        if high < -low or float(high - low) > _WIDEST_ACROSS_ZERO.get(bid.group, 0.0):
            negative = f"{first}/-{second}" if high <= -low else f"-{second}/{first}"
            message = (
                f"In {shown(bid.text)}, the minus may hold for both sides. "
                f"Write {shown(negative)} or {shown(f'{first}/+{second}')}."
            )
            yield Fault(bid.column.name, bid.text, message, at=bid.at)


def _mid(name: str, sides: dict[str, float], values: dict[str, Any]) -> float:
    """The mid of a bid and an ask, or the one number given. A volatility's spread is put into `values`."""
    if "bid" not in sides or "ask" not in sides:
        if "" not in sides:
            raise BadCellError(f"There is only the {min(sides)}. Add the other side, or give the mid.")
        return sides[""]
    bid, ask = sides["bid"], sides["ask"]
    if ask < bid or (name in ("spot", "forward") and ask > bid * _WIDEST_LEVELS):
        raise BadCellError(
            f"The bid is {bid:g} and the ask {ask:g}. Write both in full, with signs, the lower first."
        )
    if f"{name}_spread" in SPREADS:
        values.setdefault(f"{name}_spread", float(_exact(ask) - _exact(bid)))
    return sides.get("", float((_exact(bid) + _exact(ask)) / 2))


def _from_pillars(values: dict[str, Any]) -> Iterator[Fault]:
    for delta in ("25", "10"):
        call, put = (values.pop(f"{side}{delta}", None) for side in ("call", "put"))
        if call is not None and put is not None and "atm" in values:
            values[f"rr{delta}"] = float(_exact(call) - _exact(put))
            values[f"bf{delta}"] = float((_exact(call) + _exact(put)) / 2 - _exact(values["atm"]))
            if values.setdefault("conventions.butterfly", "smile") != "smile":
                yield Fault(
                    "conventions.butterfly", "", "Volatilities by delta give smile butterflies. Remove this."
                )
            if not 0.3 * values["atm"] < min(call, put):
                message = f"{min(call, put):g} is far below ATM. Write whole volatilities, not spreads."
                yield Fault(f"call{delta}" if call < put else f"put{delta}", "", message)
        elif call is not None or put is not None:
            yield Fault(
                f"{'put' if put is None else 'call'}{delta}", "", "Give the call, the put and ATM together."
            )


def _for_ccy1(name: str, side: str, value: float) -> tuple[str, str, float]:
    """Restates a quote on Ccy2 as one on Ccy1: calls and puts swap, and a risk reversal changes sign."""
    if name.startswith("rr"):
        return name, {"bid": "ask", "ask": "bid"}.get(side, side), -value
    return {"call": "put", "put": "call", "bf": "bf"}[name[:-2]] + name[-2:], side, value


def settle(entries: Sequence[Entry], units: Units) -> None:
    """Puts each entry's figures into its values."""
    for entry in entries:
        values, by_name = entry.values, dict[str, dict[str, float]]()
        currency = values.pop("currency", "")
        entry.faults += _signs_written_once(entry.figures, units)
        for figure in entry.figures:
            column, name = figure.column, figure.column.name
            if name in ("rate", "deposit_rate"):
                if not (column.currency or currency):
                    message = "Say whose rate this is, as in USD Rate."
                    entry.faults.append(Fault(name, figure.text, message, at=figure.at))
                name = f"rate.{(column.currency or currency).upper()}"
            elif name == "atm_forward":
                name, values["conventions.atm"] = "atm", values.get("conventions.atm", "forward")
            side, value = column.side, units.decimal(figure)
            if column.currency and name in (*PILLARS, *SMILE):
                pair = values.get("pair", entry.table.pair)
                if (code := currency_of(column.currency, pair)) not in (pair[:3], pair[3:]):
                    message = f"The heading names {column.currency.upper()}. Give a pair that has it."
                    entry.faults.append(Fault(name, figure.text, message, at=figure.at))
                elif code == pair[3:]:
                    name, side, value = _for_ccy1(name, side, value)
            by_name.setdefault(name, {})[side] = value
        for name, sides in by_name.items():
            try:
                values[name] = _mid(name, sides, values)
            except BadCellError as error:
                if not any(fault.column == name for fault in entry.faults):
                    entry.faults.append(Fault(name, "", str(error)))
        faults = list(_from_pillars(values))
        entry.faults += [] if entry.faults else faults
