"""Opens a book's files, whatever they are, and finds their markets, trades and history."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

from app.core.errors import InputError
from app.schemas.limits import Limits
from app.schemas.problems import each_of, shown
from app.schemas.sheet_options import SheetOptions
from app.schemas.streams import Source
from app.schemas.validation import parse_json
from app.sheets.errors import Report, RowNote, option, sheet_error
from app.sheets.formats.csv_reader import csv_sheet
from app.sheets.formats.encoding import as_text
from app.sheets.formats.json_reader import is_json, read_json_file
from app.sheets.formats.workbook_reader import Tab, Workbook, is_workbook
from app.sheets.layout.block import Block
from app.sheets.layout.block_finder import find_blocks
from app.sheets.layout.dataframe import frame_blocks, list_block
from app.sheets.layout.header_finder import recognised
from app.sheets.layout.mapping import DeskMapping, comma_separated
from app.sheets.values.columns import BARRIERS, NEEDED_ROLES, PAST_LEVELS, RATES, VOLS, Role

if TYPE_CHECKING:
    from pandas import DataFrame

Given: TypeAlias = "bytes | DataFrame | list[Any]"
"""A file is CSV, JSON or a workbook, whatever its name says."""

_JSON_KEYS = {
    "markets": re.compile(rb'"(markets|quotes)"\s*:'),
    "trades": re.compile(rb'"(trades|type)"\s*:'),
}
_EXAMPLES = {
    "markets": "pair, spot, atm",
    "trades": "pair, type, strike",
    "history": "pair, date, high, low, fixing",
}
_ROWS_OF = {"markets": "quotes", "trades": "trades", "history": "days"}
_SENT_AS: dict[str, Role] = {
    "markets": "markets",
    "rates": "markets",
    "trades": "trades",
    "history": "history",
}
"""By a file's field in the form, what it usually holds."""
FILES = tuple(_SENT_AS)
_TELLING = {
    "markets": {
        *VOLS,
        *RATES,
        "spot",
        "forward",
        "forward_points",
        "valuation_date",
        "holidays",
        "conventions",
    },
    "trades": {"type", "option", "strike", *BARRIERS},
    "history": {"date", *PAST_LEVELS},
}
_LEAST_TRADE_COLUMNS = 4


@dataclass
class Files:
    options: SheetOptions
    mapping: DeskMapping
    limits: Limits
    report: Report
    blocks: list[Block] = field(default_factory=list)
    as_json: dict[Role, Source] = field(default_factory=dict)
    has_workbook: bool = False
    has_history_sheet: bool = False
    """Whether some workbook has the sheets that `history_sheet` names. They may be in any of the files."""

    def holds(self, role: Role) -> bool:
        return role in self.as_json or any(block.role == role for block in self.blocks)

    def add(self, given: Given, name: str, roles: Collection[Role]) -> None:
        """Opens a file and keeps its tables of these `roles`. A problem is reported, and not raised.

        `name` is the file's field in the form.
        """
        usual = _SENT_AS[name]
        try:
            if isinstance(given, list) and usual == "history":
                self.blocks += [list_block(given, usual)] if given else []
            elif isinstance(given, list):
                self.as_json[usual] = Source.of(given)
            elif not isinstance(given, bytes):
                self.blocks += frame_blocks(given, usual, self.mapping)
            elif is_workbook(given):
                self._add_workbook(Workbook(given, name, self.limits), name, usual, roles)
            else:
                self._add_text(given, name, usual, roles)
        except InputError as error:
            self.report.stops += each_of(error)

    def _add_text(self, data: bytes, name: str, usual: Role, roles: Collection[Role]) -> None:
        text, assumed = as_text(data, name, self.options.encoding)
        self.report.warnings += assumed
        if is_json(text) and usual == "history":
            self.add(self._listed_days(text), name, roles)
            return
        if is_json(text):
            if name == "rates":
                raise sheet_error(name, "This must be a sheet, not JSON. Put its fields into the markets.")
            may_hold_both = "markets" in roles and "trades" in roles
            held = [role for role in NEEDED_ROLES if may_hold_both and _JSON_KEYS[role].search(text)] or [
                usual
            ]
            self.as_json |= {role: read_json_file(text, role, self.limits) for role in held}
            return
        if usual == "markets" and "trades" not in roles:
            self.limits.check_part(len(text), "of quotes", name)
        if not text.strip():
            raise sheet_error(name, f"The {name} file is empty. Check the export.")
        sheet = csv_sheet(text, name, lambda row: recognised(row, self.mapping))
        self._keep([find_blocks(sheet, self.mapping, usual)], name, usual, roles)

    def _listed_days(self, text: bytes) -> list[Any]:
        self.limits.check_part(len(text), "of history as JSON", "history")
        try:
            days = parse_json(text)
        except InputError as error:
            raise error.under("history") from None
        if not isinstance(days, list):
            raise sheet_error("history", "As JSON, this must be a list of days, each with its pair and date.")
        return days

    def _add_workbook(self, book: Workbook, name: str, usual: Role, roles: Collection[Role]) -> None:
        self.has_workbook = True
        named = {role: self._named_tabs(book, role) for role in roles}
        self.has_history_sheet |= bool(named["history"])
        found, with_trades, unread = [], [], {}
        for tab in book.tabs:
            wanted = [role for role in roles if tab in named[role] or not self._sheet_names(role)]
            if not wanted:
                continue
            is_named = any(tab in tabs for tabs in named.values())
            needed = [role for role in wanted if role != "history"]
            is_history = tab in named["history"]
            sent_as = "history" if is_history else needed[0] if len(needed) == 1 else usual
            if not (needed or is_history or usual == "history"):  # the options name the sheets to read
                blocks, skipped = self._history_in(book, tab)
            else:
                blocks, skipped = find_blocks(book.grid(tab.name), self.mapping, sent_as)
            of_book = [block for block in blocks if is_named or self._is_of_book(block)]
            if not of_book and (blocks or skipped):
                unread[tab] = "it has no header of trades, of market data or of a history"
            elif not (blocks := [block for block in blocks if block.role in wanted]):
                continue
            elif tab.is_hidden and not is_named:
                unread[tab] = "it is hidden"
            else:
                found.append((blocks, skipped))
                with_trades += [tab.name] * any(map(_lists_trades, blocks))
                if tab.has_hidden_rows:
                    message = f"The sheet {tab.name!r} has hidden rows. They were read too."
                    self.report.warn("hidden_rows", message)
        naming = f"{option('markets_sheet', 'NAMES')} and {option('trades_sheet', 'NAMES')}"
        for tab, why in unread.items():
            message = f"The sheet {tab.name!r} was not read, as {why}. Name those to read in {naming}."
            self.report.warn("unread_sheet", message)
        if len(with_trades) > 1 and not named.get("trades"):
            message = (
                f"The sheets {', '.join(map(repr, with_trades))} all hold trades. Name those that make up "
                f"the book in {option('trades_sheet', 'NAMES')}."
            )
            self.report.stop(name, message, "ambiguous_sheet")
        self._keep(found, name, usual, roles)

    def _history_in(self, book: Workbook, tab: Tab) -> tuple[list[Block], dict[int, str]]:
        """The history on a sheet that is not read for anything else, and so may hold anything."""
        with suppress(InputError):
            blocks, skipped = find_blocks(book.grid(tab.name), self.mapping, "markets")
            if found := [block for block in blocks if block.role == "history"]:
                return found, skipped
        return [], {}

    def _sheet_names(self, role: Role) -> str:
        return (getattr(self.options, f"{role}_sheet") or "").strip(" ,")

    def _named_tabs(self, book: Workbook, role: Role) -> list[Tab]:
        text = self._sheet_names(role)
        tabs = {tab.name.strip().casefold(): tab for tab in book.tabs}
        names = [text] if text.casefold() in tabs else comma_separated(text)
        if missing := [name for name in names if name.casefold() not in tabs]:
            if role == "history" and len(missing) == len(names):
                return []
            there = ", ".join(repr(tab.name) for tab in book.tabs[:30])
            message = f"The workbook has no sheet {missing[0][:60]!r}. It has {there}."
            raise sheet_error(f"{role}_sheet", message)
        return [tabs[name.casefold()] for name in names]

    def _is_of_book(self, block: Block) -> bool:
        """Whether the table holds what its role says. A report, such as of Greeks by pair, does not."""
        found = (self.mapping.candidates(block.role, heading) for heading in block.headings)
        fields = {column.parent or column.field for columns in found for column in columns}
        return bool(fields & _TELLING[block.role]) or not block.headings

    def _keep(
        self,
        found: list[tuple[list[Block], dict[int, str]]],
        name: str,
        usual: Role,
        roles: Collection[Role],
    ) -> None:
        wanted = [block for blocks, _ in found for block in blocks if block.role in roles]
        lists_trades = any(map(_lists_trades, wanted))
        kept = []
        for blocks, skipped in found:
            for block in blocks:
                is_summary = block.role == "trades" and lists_trades and not _lists_trades(block)
                if block.role in roles and not is_summary and (block.size or block.facts):
                    kept.append(block)
                elif block.header_row:
                    skipped[block.header_row] = " ".join(filter(None, block.headings))
                else:
                    skipped |= {
                        at: f"{fact.label} {fact.value}" for at, fact in block.facts if fact.label != "pair"
                    }
            title = next((block.title for block in blocks if block.role in roles), None)
            if skipped and title:
                first = shown(skipped[min(skipped)])
                note = RowNote(
                    "skipped_rows", f"not read, being a total, a remark or outside the tables: {first}."
                )
                note.extend(sorted(skipped))
                note.tell(self.report, title)
        self.blocks += kept
        if any(block.size or name == "rates" for block in kept):
            return
        if headed := [block for block in wanted if block.headings]:
            what = _ROWS_OF[headed[0].role]
            raise sheet_error(name, f"The {headed[0].title} has a header but no {what}. Check the export.")
        if other := next((block.role for blocks, _ in found for block in blocks if block.size), None):
            raise sheet_error(name, f"The {name} sheet holds {other}. Check the order of the files.")
        message = (
            f"The {name} file has no header. It needs a row of column names, such as {_EXAMPLES[usual]}, "
            f"or a {option('mapping', 'HEADING=FIELD')} of its own. JSON must start with its first bracket."
        )
        raise sheet_error(name, message)


def _lists_trades(block: Block) -> bool:
    """Whether the table lists trades. One with few columns is a summary, such as of notionals by pair."""
    return (
        block.role == "trades" and block.size > 0 and sum(map(bool, block.headings)) >= _LEAST_TRADE_COLUMNS
    )
