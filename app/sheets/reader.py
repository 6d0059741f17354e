"""A book from its markets, trades and history, each a file, a DataFrame or a list. One file may hold all."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from itertools import chain
from typing import Any

from pydantic import TypeAdapter

from app.core.errors import InputError
from app.schemas.batch import Batch, in_batches
from app.schemas.book import CASH_SHEETS, PortfolioForm, Pricing
from app.schemas.limits import Limits
from app.schemas.market import Market
from app.schemas.problems import InputErrors, each_of, shown
from app.schemas.sheet_options import SheetOptions
from app.schemas.streams import Source, Unreadable
from app.schemas.trades import Trade
from app.schemas.validation import parse_json, tidy_pair, validate, without_nulls
from app.sheets.errors import Report, option
from app.sheets.files import FILES, Files, Given
from app.sheets.formats.encoding import as_text, check_encoding
from app.sheets.layout.block import OPTIONS
from app.sheets.layout.column_letters import name_lettered_columns
from app.sheets.layout.mapping import DeskMapping
from app.sheets.layout.table import Table
from app.sheets.markets.history import HistoryTables
from app.sheets.markets.market_tables import MarketTables, option_facts
from app.sheets.trades.trade_tables import TradeReader
from app.sheets.values.columns import NEEDED_ROLES, Role

MOST_PROBLEMS = 200
_BYTES_A_CELL = 4
_TWO_WAY: dict[str, Any] = {"true": {}, "false": None}
_PRICING = TypeAdapter(Pricing)
_KEYWORDS = {name for name in PortfolioForm.model_fields if name.endswith(("order", "decimal", "unit"))} | {
    "sheet"
}


@cache
def _schema(role: Role) -> TypeAdapter[Any]:
    return TypeAdapter(Market if role == "markets" else Trade)


def _are_one_file(first: Given, second: Given) -> bool:
    return isinstance(first, bytes) and isinstance(second, bytes) and first == second


class Reading:
    """A book's files, opened and understood. A fault in them is not raised, but gathered in `report`."""

    def __init__(self, given: Mapping[str, "Given | None"], options: SheetOptions, limits: Limits) -> None:
        check_encoding(options.encoding)
        self.report, self._options, self._limits = Report(), options, limits
        self.tables: list[Table] = []
        self._files = files = Files(options, DeskMapping(options), limits, self.report)
        self._open(given)
        if options.history_sheet and files.has_workbook and not files.has_history_sheet:
            self.report.stop("history_sheet", f"No workbook has a sheet {shown(options.history_sheet)}.")
        name_lettered_columns(files.blocks, files.mapping, self.report)
        self._are_open = not self.report.stops
        for name in ("markets_sheet", "trades_sheet", "history_sheet"):
            if getattr(options, name) and not files.has_workbook:
                self.report.warn(
                    "option_unused", f"No file is a workbook, so {option(name, 'NAMES')} was not used."
                )
        self.markets: list[Any] = []
        """The markets, each as the object that JSON would have held, or as `Unreadable`."""
        self._market_source = self._read_markets()
        self._add_history()
        self._trade_source = self._read_trades()

    def _open(self, given: Mapping[str, "Given | None"]) -> None:
        markets, rates, trades, history = map(given.get, ("markets", "rates", "trades", "history"))
        if markets is None and trades is None and history is None:
            raise InputError("trades", "There is no file. Send markets and trades, or one that holds both.")
        if markets is not None and (trades is None or _are_one_file(trades, markets)):
            opened = [(markets, "markets", NEEDED_ROLES)]
        elif markets is not None and trades is not None:
            opened = [(markets, "markets", ("markets",)), (trades, "trades", ("trades",))]
        else:
            opened = [(trades, "trades", NEEDED_ROLES)] if trades is not None else []
        opened += [(rates, "rates", ("markets",))] if rates is not None else []
        has_own_file = history is not None and not any(_are_one_file(history, each[0]) for each in opened)
        for file, name, roles in opened:
            self._files.add(file, name, [*roles, "history"])
        if history is not None and has_own_file:
            self._files.add(history, "history", ["history"])

    def lacks(self, role: Role) -> bool:
        """Whether the files could be read, and have none."""
        return self._are_open and not (self.markets if role == "markets" else self._files.holds(role))

    def _read_markets(self) -> Source:
        files = self._files
        blocks = [block for block in files.blocks if block.role == "markets"]
        if (source := files.as_json.get("markets")) is not None:
            if blocks or any(fact.label != "pair" for fact in option_facts(self._options)):
                self.report.warn(
                    "option_unused", "The markets are JSON, so no option or second sheet adds to them."
                )
        else:
            size = _BYTES_A_CELL * sum(block.size * len(block.headings) for block in blocks)
            self._limits.check_part(size, "of quotes", "markets")
            tables = MarketTables(blocks, self._options, files.mapping, self.report)
            self.tables += [table for table in tables.tables if table.block.grid is not OPTIONS]
            source = tables.source()
        self.markets = list(chain.from_iterable(source.chunks))
        return source._replace(chunks=[self.markets], warnings=self.report.warnings)

    def _add_history(self) -> None:
        if blocks := [block for block in self._files.blocks if block.role == "history"]:
            history = HistoryTables(
                blocks, self.markets, self._spots(), self._options, self._files.mapping, self.report
            )
            self.tables += history.tables
            self._market_source = history.added_to(self._market_source)
            self.markets = list(chain.from_iterable(self._market_source.chunks))

    def _read_trades(self) -> Source:
        files = self._files
        if "trades" in files.as_json:
            if self._options.carry:
                self.report.warn(
                    "option_unused", "The trades are not a sheet, so they have no columns to carry."
                )
            if self._options.trade_fields:
                self.report.warn("option_unused", "The trades are not a sheet, so trade_fields was not used.")
            return files.as_json["trades"]
        blocks = [block for block in files.blocks if block.role == "trades"]
        self._limits.check_trades(sum(block.size for block in blocks))
        tables = [Table(block, files.mapping, self.report) for block in blocks]
        self.tables += tables
        return TradeReader(
            tables, self._options, files.mapping, self._spots(), self._valid_markets(), self.report
        ).source()

    def _spots(self) -> dict[str, float]:
        """The spot of each pair and of its inverse. A market with other faults still gives its spot."""
        markets = [each.data if isinstance(each, Unreadable) else each for each in self.markets]
        spots = {
            tidy_pair(market["pair"]): market["spot"]
            for market in markets
            if isinstance(market, dict)
            and isinstance(market.get("pair"), str)
            and isinstance(market.get("spot"), int | float)
            and 1e-300 < market["spot"] < 1e300
        }
        return {pair[3:] + pair[:3]: 1.0 / spot for pair, spot in spots.items()} | spots

    def _valid_markets(self) -> dict[str, Market]:
        markets = {}
        for data in self.markets:
            with suppress(InputError):
                market = validate(_schema("markets"), without_nulls(data))
                markets[market.pair] = market
        return markets

    def sources(self) -> tuple[Source, Source]:
        """The trades can be read once. If a problem stops the book, look in `report` when they have been."""
        return self._market_source, self._trade_source

    def keep_trades(self) -> None:
        """Holds all the trades in memory, so that they can be read more than once."""
        self._trade_source = self._trade_source._replace(chunks=list(self._trade_source.chunks))

    def row_problems(self, role: Role) -> Iterator[InputError]:
        """The problems of single rows that can be found without a usable market. This uses the trades up."""
        source = self._market_source if role == "markets" else self._trade_source
        for index, item in enumerate(chain.from_iterable(source.chunks)):
            try:
                if isinstance(item, Unreadable):
                    raise InputErrors(item.errors)
                validate(_schema(role), without_nulls(item), f"{role}[{index}]")
            except InputError as error:
                yield from map(source.locate, each_of(error))

    def for_pricing(self) -> tuple[Source, Source]:
        """Raises every problem at once, if any stops the book: now, or when the last trade has been read."""
        for role in NEEDED_ROLES:
            if self.lacks(role):
                message = f"The files hold no {role}. Send them too, or check their header with a dry run."
                self.report.stop(role, message)
        if self.report.stops or all(isinstance(market, Unreadable) for market in self.markets or [None]):
            others = [*self.row_problems("markets"), *self.row_problems("trades")]
            raise InputErrors(distinct([*self.report.stops, *others])[:MOST_PROBLEMS])
        return self._market_source, self._trade_source._replace(chunks=self._checked_chunks())

    def _checked_chunks(self) -> Iterator[Batch]:
        unreadable: list[InputError] = []
        for batch in in_batches(self._trade_source.chunks):
            if len(unreadable) < MOST_PROBLEMS:
                unreadable += [
                    error for trade in batch.examples if type(trade) is Unreadable for error in trade.errors
                ]
            yield batch
        if self.report.stops:
            others = [*self.row_problems("markets"), *map(self._trade_source.locate, unreadable)]
            raise InputErrors(distinct([*self.report.stops, *others])[:MOST_PROBLEMS])


def distinct(problems: list[InputError]) -> list[InputError]:
    """The problems without repeats.

    An ambiguity that stops a sheet is told once, and not for each of its rows.
    """
    stopped = {each.code for each in problems if each.field in FILES and each.code.startswith("ambiguous")}
    kept = (each for each in problems if each.field in FILES or each.code not in stopped)
    return list({(each.field, each.message): each for each in kept}.values())


def read_book(
    markets: "Given | None",
    trades: "Given | None",
    options: SheetOptions,
    limits: Limits,
    rates: "Given | None" = None,
) -> tuple[Source, Source]:
    return Reading({"markets": markets, "trades": trades, "rates": rates}, options, limits).for_pricing()


def _json_option(text: str, field: str) -> Any:
    try:
        return parse_json(text.encode(errors="replace"))
    except InputError as error:
        raise error.under(field) from None


def model_in_text(given: str | None) -> Any:
    """A form's model as plain data, from JSON or from just its type."""
    if given is None:
        return None
    return _json_option(text, "model") if (text := given.strip())[:1] == "{" else {"type": text}


class BookFiles(PortfolioForm):
    def pricing(self) -> Pricing:
        """The options that a form gives as text are read into those of a JSON request."""
        options = {name: getattr(self, name) for name in Pricing.model_fields}
        options["model"] = model_in_text(self.model)
        if self.group_by is not None:
            options["group_by"] = [name.strip() for name in self.group_by.split(",")]
        if self.two_way is not None:
            flag = self.two_way.strip().lower()
            options["two_way"] = _TWO_WAY[flag] if flag in _TWO_WAY else _json_option(self.two_way, "two_way")
        options["with_cash_flows"] |= self.sheet in CASH_SHEETS
        pricing: Pricing = validate(_PRICING, options)
        if self.sheet == "groups" and not pricing.has_groups:
            raise InputError("sheet", "There are no groups to give. Name their tags in group_by.")
        return pricing

    def reading(self, limits: Limits) -> Reading:
        return Reading({name: getattr(self, name) for name in FILES}, self, limits)

    def read(self, limits: Limits) -> tuple[Pricing, Source, Source]:
        """The options, the markets and the trades."""
        return self.pricing(), *self.reading(limits).for_pricing()


_FORM = TypeAdapter(BookFiles)


def tidy_form(fields: Mapping[str, Any]) -> dict[str, Any]:
    """An option that is empty, as a browser sends one that was not filled in, is left out."""
    given = {name: value for name, value in fields.items() if value != "" and value is not None}
    words = {name: given[name].strip().lower() for name in _KEYWORDS if isinstance(given.get(name), str)}
    if isinstance(file := given.get("mapping"), bytes):
        words["mapping"] = as_text(file, "mapping", None)[0].decode()
    return given | words


def read_form(fields: Mapping[str, Any]) -> BookFiles:
    return validate(_FORM, tidy_form(fields))
