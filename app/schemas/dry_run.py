"""How a book's files were understood."""

from typing import Any, Literal

from app.schemas.fields import Notice, Schema
from app.schemas.problems import FieldProblem


class SheetProblem(FieldProblem):
    """Something that would stop the book, or fail a row of it."""

    code: str
    """A stable name, listed in docs/reference/codes.md."""


class ColumnRead(Schema):
    heading: str
    """As the sheet has it. Those of a header of several rows are joined."""
    field: str | None
    """What it was read as. Null if it was not read."""
    meaning: str
    """The field with the currency, unit and side that it was taken in, in words."""


class RowRead(Schema):
    row: int
    """As a spreadsheet numbers it. Where expiries run across, the column's number."""
    read_as: dict[str, Any]
    """The fields of the trade, the quote or the day, as JSON would have them."""


class TableRead(Schema):
    """A header and the rows under it."""

    role: Literal["markets", "trades", "history"]
    """What it holds."""
    title: str
    """Its sheet, as messages name it."""
    header_row: int | None
    """Null for a DataFrame, and for labels with their values."""
    row_count: int
    """Of data."""
    columns: list[ColumnRead]
    """Those that have a heading or were read."""
    first_rows: list[RowRead]
    """Up to five."""


class TradeRead(Schema):
    read_as: dict[str, Any]
    """The trade's fields, as JSON would have them. Those that cannot be read are left out."""
    carried: dict[str, str]
    """By heading, its cells in the columns that were to be carried."""


class DryRunReply(Schema):
    """Nothing was priced, so a smile that cannot be fitted does not show here."""

    ok: bool
    """Whether there is no problem."""
    problem_count: int
    """How many there are, listed or not."""
    problems: list[SheetProblem]
    """The first 200: those of whole sheets, then of markets, then of trades."""
    warnings: list[Notice]
    """What was assumed, and the first doubts about single rows."""
    tables: list[TableRead]
    """In the order read. A JSON file has none."""
    markets: list[dict[str, Any]]
    """As a request would have them. What the files do not say, or what cannot be read, is left out."""
    trade_count: int
    """How many trades were found, those with problems included."""
    trades: list[TradeRead] | None = None
    """Each of them, in the order of a book's results. Null unless `with_trades`."""
