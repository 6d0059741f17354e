"""The quote sheet: a row for each pair and expiry."""

import re
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from app.core.errors import InputError
from app.schemas.book import SheetOptions
from app.schemas.fields import Warnings
from app.schemas.market import Quote
from app.schemas.problems import shown
from app.schemas.streams import Source, Unreadable
from app.sheets.cells import Cells
from app.sheets.errors import sheet_error
from app.sheets.table import Fault, Table, place

_QUOTE_FIELDS = frozenset(Quote.model_fields)
_PATH = re.compile(r"markets\[(\d+)\](?:\.quotes(?:\[(\d+)\])?)?\.?([\w.]*)")


@dataclass
class _PairRows:
    """What holds for the whole pair may be written on one of its rows, or alike on several."""

    position: int
    market: dict[str, Any] = field(default_factory=lambda: {"quotes": []})
    rows: list[int] = field(default_factory=list)
    written_in: dict[str, int] = field(default_factory=dict)
    errors: list[InputError] = field(default_factory=list)

    def add(self, number: int, record: dict[str, Any], faults: list[Fault]) -> None:
        self.rows.append(number)
        self.market["quotes"].append({name: record[name] for name in record if name in _QUOTE_FIELDS})
        for column, _, message in faults:
            self._refuse(column.name if column else "", message)
        for name, value in record.items():
            if name == "holidays":
                for currency, days in value.items():
                    listed = self.market.setdefault(name, {}).get(currency, [])
                    self.market[name][currency] = list(dict.fromkeys(listed + days))
            elif isinstance(value, dict):
                for part, each in value.items():
                    self._agree(self.market.setdefault(name, {}), part, f"{name}.{part}", each)
            elif name not in _QUOTE_FIELDS:
                self._agree(self.market, name, name, value)

    def _agree(self, owner: dict[str, Any], key: str, column: str, value: Any) -> None:
        row = self.written_in.setdefault(column, self.rows[-1])
        if owner.setdefault(key, value) != value:
            message = (
                f"This is {shown(str(value))}, but row {row} has {shown(str(owner[key]))} for the same "
                "pair. Make them agree, or write it once."
            )
            self._refuse(column, message)

    def _refuse(self, column: str, message: str) -> None:
        if len(self.errors) < 20:
            quote = f"markets[{self.position}].quotes[{len(self.rows) - 1}]"
            self.errors.append(InputError(column, message).under(quote))


def _locate(title: str, pairs: list[_PairRows], error: InputError) -> InputError:
    if (path := _PATH.match(error.field)) is None:
        return error
    pair, column = pairs[int(path[1])], path[3]
    row = pair.rows[int(path[2])] if path[2] else pair.written_in.get(column, pair.rows[0])
    message = re.sub(
        r"(?<=expiry of )quotes\[(\d+)\]", lambda at: f"row {pair.rows[int(at[1])]}", error.message
    )
    return InputError(error.field, f"{place(title, row, column)}: {message}", error.code)


def read_markets(table: Table, options: SheetOptions) -> Source:
    warnings: Warnings = []
    pairs: dict[str, _PairRows] = {}
    for number, record, faults in Cells(table, options, {}).records(warnings):
        if "pair" not in record:
            where = place(table.title, number, "pair")
            raise sheet_error("markets", f"{where}: Empty. Write the pair, or remove a row that is no quote.")
        pairs.setdefault(record["pair"], _PairRows(len(pairs))).add(number, record, faults)
    if not pairs:
        raise sheet_error("markets", f"The {table.title} has a header but no quotes. Check the export.")
    listed = list(pairs.values())
    markets = [Unreadable(pair.market, pair.errors) if pair.errors else pair.market for pair in listed]
    return Source([markets], partial(_locate, table.title, listed), warnings)
