"""A book from its markets and its trades, each a file, a DataFrame or a list."""

from collections.abc import Mapping
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeAlias

from pydantic import TypeAdapter

from app.core.errors import InputError
from app.schemas.book import PortfolioForm, Pricing, SheetOptions
from app.schemas.fields import Warnings
from app.schemas.limits import Limits
from app.schemas.streams import Source
from app.schemas.validation import parse_json, tidy_pair, validate
from app.sheets.columns import MARKETS, TRADES, Layout
from app.sheets.csv_table import CsvTable
from app.sheets.encoding import as_text, check_encoding
from app.sheets.frame_table import FrameTable
from app.sheets.json_book import is_json, read_json_file
from app.sheets.markets import read_markets
from app.sheets.table import Table
from app.sheets.trades import read_trades

if TYPE_CHECKING:
    from pandas import DataFrame

Given: TypeAlias = "bytes | DataFrame | list[Any]"
"""A file is CSV or JSON, whatever its name says."""

_PRICING = TypeAdapter(Pricing)
_KEYWORDS = {name for name in PortfolioForm.model_fields if name.endswith(("order", "decimal", "sheet"))}


class BookFiles(PortfolioForm):
    def read(self, limits: Limits) -> tuple[Pricing, Source, Source]:
        """The options, the markets and the trades."""
        model: Any = None
        if self.model is not None:
            try:
                text = self.model.strip()
                model = parse_json(text.encode(errors="replace")) if text[:1] == "{" else {"type": text}
            except InputError as error:
                raise error.under("model") from None
        options = {"model": model, "with_greeks": self.with_greeks, "by_expiry": self.by_expiry}
        return validate(_PRICING, options), *read_book(self.markets, self.trades, self, limits)


_FORM = TypeAdapter(BookFiles)


def read_form(fields: Mapping[str, Any]) -> BookFiles:
    """An option that is empty, as a browser sends one that was not filled in, is left out."""
    given = {name: value for name, value in fields.items() if value != "" and value is not None}
    words = {name: given[name].strip().lower() for name in _KEYWORDS if isinstance(given.get(name), str)}
    return validate(_FORM, given | words)


def _spots(markets: Source) -> dict[str, float]:
    return {
        tidy_pair(market["pair"]): market["spot"]
        for market in chain.from_iterable(markets.chunks)
        if isinstance(market, dict)
        and isinstance(market.get("pair"), str)
        and isinstance(market.get("spot"), int | float)
        and 0 < market["spot"] < 1e300
    }


def _opened(
    given: Given, layout: Layout, options: SheetOptions, limits: Limits, notes: Warnings
) -> Table | Source:
    """`notes` gets what was assumed about a file's encoding."""
    if isinstance(given, list):
        return Source.of(given)
    if not isinstance(given, bytes):
        return FrameTable(given, layout, options)
    text, assumed = as_text(given, layout.name, options.encoding)
    notes += assumed
    if is_json(text):
        return read_json_file(text, layout.name, limits)
    if layout is MARKETS:
        limits.check_part(len(text), "of quotes", "markets")
    return CsvTable(text, layout, options)


def read_book(markets: Given, trades: Given, options: SheetOptions, limits: Limits) -> tuple[Source, Source]:
    check_encoding(options.encoding)
    notes: Warnings = []
    opened = _opened(markets, MARKETS, options, limits, notes)
    quoted = read_markets(opened, options) if isinstance(opened, Table) else opened
    notes += quoted.warnings
    quoted = Source([list(chain.from_iterable(quoted.chunks))], quoted.locate, notes)
    opened = _opened(trades, TRADES, options, limits, notes)
    if isinstance(opened, Table):
        opened = read_trades(opened, options, _spots(quoted), limits)
    return quoted, opened
