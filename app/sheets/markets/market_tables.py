"""The tables of market data, the labelled cells around them and the options, each read as rows."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

from app.schemas.fields import notice
from app.schemas.sheet_options import SheetOptions
from app.schemas.streams import Source
from app.sheets.errors import Report, option
from app.sheets.formats.raw_sheet import RawSheet
from app.sheets.layout.block import OPTIONS, Block, Fact
from app.sheets.layout.cell_reader import CellReader
from app.sheets.layout.mapping import DeskMapping, assignments
from app.sheets.layout.table import ROWS_SHOWN, Table
from app.sheets.markets.entries import Entry, read_entries, settle
from app.sheets.markets.pair_market import gather, source_of
from app.sheets.markets.units import HIGH_DECIMAL, Figure, Units
from app.sheets.values.columns import VOLS
from app.sheets.values.desk_words import read_pair
from app.sheets.vocabulary import pair_in

_AS_OPTIONS = ("pair", "spot", "valuation_date", "domestic_rate", "foreign_rate")


def option_facts(options: SheetOptions) -> list[Fact]:
    facts = [Fact(name, value) for name in _AS_OPTIONS if (value := getattr(options, name))]
    return facts + [Fact(*each) for each in assignments(options.market_fields or "", "market_fields")]


def _as_block(grid: RawSheet, number: int, facts: Sequence[Fact]) -> Block:
    """Makes a table of labelled cells: the labels are its header, and the values its one row."""
    labels, values = [fact.label for fact in facts], [fact.value for fact in facts]
    return Block(grid, "markets", labels, None, partial(iter, [(number, values)]), 1)


class MarketTables:
    def __init__(
        self, blocks: Sequence[Block], options: SheetOptions, mapping: DeskMapping, report: Report
    ) -> None:
        self._options, self._mapping, self._report = options, mapping, report
        self.tables: list[Table] = []
        self._beside: dict[Table, Table | None] = {}
        """By table of labelled cells, the table that they stand by."""
        for block in blocks:
            self._add(block)
        if facts := option_facts(options):
            self._add_options(facts)

    def _add(self, block: Block) -> None:
        """Adds a block's table, and a table of one row for each labelled cell around it.

        Such a cell belongs to the pair in its label, or else to its table's pair, or else to the last pair
        named.
        """
        table = Table(block, self._mapping, self._report) if block.size else None
        has = {column.name for column in table.columns.values()} if table else set()
        facts = [
            (number, fact, self._mapping.candidates("markets", fact.label)[0].name)
            for number, fact in block.facts
        ]
        pairs = [pair_in(str(fact.value)) or "" for _, fact, name in facts if name == "pair"]
        pair = "" if "pair" in has else pairs[0] if pairs else pair_in(block.grid.tab or "") or ""
        if table:
            table.pair = pair
            self.tables.append(table)
            if pair and len(set(pairs)) > 1:
                names = " and ".join(sorted(set(pairs))[:2])
                self._report.stop(
                    "markets",
                    f"{block.place(block.header_row)}: {names} both stand by these quotes. Keep one.",
                )
        for number, fact, name in facts:
            if name == "pair" and not table:
                pair = pair_in(str(fact.value)) or ""
            elif name == "pair" or (name in has and name not in ("rate", "deposit_rate")):
                continue
            labelled = Table(_as_block(block.grid, number, [fact]), self._mapping, self._report)
            labelled.pair = pair_in(fact.label) or pair
            self._beside[labelled] = None if "pair" in has else table
            self.tables.append(labelled)

    def _add_options(self, facts: list[Fact]) -> None:
        for fact in facts:
            if not self._mapping.candidates("markets", fact.label):
                self._report.stop(
                    "market_fields", f"A market has no field {fact.label[:60]!r}. Check its name."
                )
                return
        # The valuation date holds for every pair. The other options hold for the pair that `pair` names.
        parts = [
            [fact for fact in facts if fact.label.startswith("valuation") == is_day]
            for is_day in (False, True)
        ]
        tables = [Table(_as_block(OPTIONS, 1, part), self._mapping, self._report) for part in parts if part]
        pair = read_pair(self._options.pair or "")
        for other in self.tables:
            if pair and not other.pair and not other.places_of("pair") and other.places_of(*VOLS):
                other.pair = pair
        self.tables += tables

    def _entries(self) -> Iterator[Entry]:
        """The rows of all the tables.

        Sheets with ATM quotes come first, since their unit guides the others.
        """
        sheets = [list(group) for _, group in groupby(self.tables, lambda table: table.block.grid)]
        in_percent = False
        for tables in sorted(
            sheets, key=lambda each: not any(table.places_of("atm", "atm_forward") for table in each)
        ):
            cells, block = CellReader(tables, self._options, {}, self._report), tables[0].block
            entries = [entry for table in tables for entry in read_entries(table, cells, self._report)]
            figures = [figure for entry in entries for figure in entry.figures]
            has_vols = any(table.places_of("atm", "atm_forward") for table in tables)
            units = Units(
                figures, self._options, elsewhere=in_percent and not has_vols and block.grid is not OPTIONS
            )
            in_percent = in_percent or units.vols_in_percent
            if assumed := units.assumed(block.title):
                self._report.warn("assumed_percent", assumed)
            settle(entries, units)
            for table in tables:
                table.in_percent = {
                    at
                    for at, column in table.columns.items()
                    if units.is_percent(Figure(column, "", 0.0, bool(column.power)))
                }
            for entry in entries:
                entry.beside = self._beside.get(entry.table)
                entry.precedence = 2 if block.grid is OPTIONS else int(entry.table in self._beside)
                for figure, doubt in units.doubts(entry.figures):
                    # Options may mix decimals and percentages.
                    if block.grid is not OPTIONS or abs(figure.value) >= HIGH_DECIMAL:
                        where = entry.place(figure.column.name, figure.at)
                        entry.doubts.append(notice("bare_number", f"{where}: {doubt}"))
                yield entry

    def source(self) -> Source:
        entries = list(self._entries())
        markets = gather(entries, self._report)
        source = source_of(markets, self._report)
        for entry in entries:
            if len(entry.table.first_rows) < ROWS_SHOWN:
                entry.table.first_rows.append((entry.number, entry.values))
        is_stated = all("conventions.rates" in market.fields for market in markets)
        if not is_stated and any(table.places_of("deposit_rate") for table in self.tables):
            remedy = option("market_fields", "conventions.rates=money_market")
            message = (
                f"Deposit rates were read as continuously compounded. If they are as quoted, set {remedy}."
            )
            self._report.warn("assumed_rates", message)
        return source
