"""How a book's files are to be read."""

from typing import Annotated, Literal

from pydantic import Field

from app.schemas.fields import Schema

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Unit = Literal["percent", "decimal"]

_Text = Annotated[str, Field(max_length=100_000)]


class SheetMapping(Schema):
    columns: dict[str, str] = Field(default_factory=dict)
    """By heading or letter: the field or the known heading that it stands for, or `ignore`."""
    values: dict[str, dict[str, str]] = Field(default_factory=dict)
    """By heading or field, then by a cell's text: what to read in its place."""


class SheetOptions(Schema):
    date_order: DateOrder | None = None
    """How to read a date such as 03/04/2026. By default the sheet's other dates must settle it."""
    decimal: DecimalMark | None = None
    """The decimal mark, for a number such as 1,234. By default the sheet's other numbers must settle it."""
    markets_date_order: DateOrder | None = None
    """In place of `date_order`, for the quote sheet alone."""
    markets_decimal: DecimalMark | None = None
    """In place of `decimal`, for the quote sheet alone."""
    encoding: str | None = None
    """The code page, such as cp1250, of a file that is not UTF-8 and has no byte-order mark."""
    ignore_columns: _Text | None = None
    """Columns that are not to be read, separated by commas: headings, or letters such as `markets!F`."""
    mapping: _Text | None = None
    """A desk's own words, as `Deal Size=notional; side:Achat=buy`, or as JSON with `columns` and `values`."""
    carry: _Text | None = None
    """Columns of the trades to copy into the results, separated by commas. `all` is every one not read."""
    markets_sheet: _Text | None = None
    """A workbook's sheets of market data, separated by commas. By default they are found by their content."""
    trades_sheet: _Text | None = None
    """A workbook's sheets of trades, separated by commas. By default the one that holds trades."""
    history_sheet: _Text | None = None
    """A workbook's sheets of history, separated by commas. By default they are found by their header."""
    vol_unit: Unit | None = None
    """Of volatilities with no percent sign. By default the size of the sheet's ATM quotes settles it."""
    rate_unit: Unit | None = None
    """Of rates with no percent sign. By default that of the sheet's volatilities."""
    pair: _Text | None = None
    """For a sheet that names none, such as EURUSD."""
    spot: _Text | None = None
    """In Ccy2 per Ccy1, for a quote sheet that has none."""
    valuation_date: _Text | None = None
    """YYYY-MM-DD, for a quote sheet that has none."""
    domestic_rate: _Text | None = None
    """Ccy2's, as 0.043 or 4.3%, for the quotes that lack it."""
    foreign_rate: _Text | None = None
    """Ccy1's, as 0.0215 or 2.15%, for the quotes that lack it."""
    market_fields: _Text | None = None
    """Any other field that a quote sheet lacks, as `expiry_tenor=3M; conventions.rates=money_market`."""
    trade_fields: _Text | None = None
    """Any field that a sheet of trades has no column for, as `expiry=3M; side=sell`. Each trade gets it."""
