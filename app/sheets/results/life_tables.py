"""A book's cash flows and its `run` record as tables, and the choice of one table for a file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from app.schemas.book import Sheet
from app.schemas.coded import Cells, Coded, listed
from app.schemas.streams import BookReply
from app.sheets.results.result_tables import CellKind, ResultTable, group_table, result_table, total_table

Text = Callable[[Sequence[Any]], Sequence[Any]]
"""Prepares a column of the user's own words for the file."""

_TRADES_AT_ONCE = 2000
_DATED_AMOUNT: dict[str, CellKind] = {"date": "date", "currency": "text", "amount": "amount", "paid": "flag"}


def _flows(book: BookReply) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each known flow, with its trade's place in the book."""
    for first in range(0, len(book.ids), _TRADES_AT_ONCE):
        by_trade = listed(book.details(slice(first, first + _TRADES_AT_ONCE))["cash_flows"])
        yield from ((place, flow) for place, flows in enumerate(by_trade, first) for flow in flows or ())


def flow_table(book: BookReply, text: Text = list) -> ResultTable:
    """A row for each flow of each trade. `trade` counts from 1, and tells apart trades with no id."""
    columns: dict[str, CellKind] = {"trade": "count", "id": "text", "pair": "text"}
    of_flow: dict[str, CellKind] = {**_DATED_AMOUNT, "kind": "text"}
    ids, pairs = text(book.ids), book.columns["pair"].tolist()
    rows = [[at + 1, ids[at], pairs[at], *map(flow.get, of_flow)] for at, flow in _flows(book)]
    return ResultTable.of(columns | of_flow, rows)


def flows_by_date(book: BookReply) -> ResultTable:
    flows = book.summary["cash_flows"]["by_date"]
    return ResultTable.of(_DATED_AMOUNT, [list(map(flow.get, _DATED_AMOUNT)) for flow in flows])


def flow_totals(book: BookReply) -> ResultTable:
    paid, due = (book.summary["cash_flows"][name] for name in ("paid", "due"))
    rows = [[code, paid.get(code, 0.0), due.get(code, 0.0)] for code in sorted({*paid, *due})]
    return ResultTable.of({"currency": "text", "paid": "amount", "due": "amount"}, rows)


def calibrations_as_of(run: Mapping[str, Any]) -> str:
    """As a request takes it."""
    return str(run["calibrations_as_of"].isoformat()).replace("+00:00", "Z")


def run_table(book: BookReply) -> ResultTable:
    """A row for each market."""
    run = book.summary["run"]
    columns: dict[str, CellKind] = {"version": "text", "calibrations_as_of": "text", "pair": "text"}
    rows = [
        [run["version"], calibrations_as_of(run), pair, market["valuation_date"], market["spot"]]
        for pair, market in run["markets"].items()
    ]
    return ResultTable.of(columns | {"valuation_date": "date", "spot": "number"}, rows)


def run_in_words(reply: Mapping[str, Any]) -> dict[str, str]:
    """The `run` record of a book's summary or of a report, as text. A day's profit has both days' runs."""
    words = {}
    for name in (name for name in ("run_before", "run") if name in reply):
        run = reply[name]
        words[f"{name}_version"] = run["version"]
        words[f"{name}_calibrations_as_of"] = calibrations_as_of(run)
        words[f"{name}_markets"] = " | ".join(
            f"{pair} {each['spot']}" + (f" on {each['valuation_date']}" if each["valuation_date"] else "")
            for pair, each in run["markets"].items()
        )
    return words


def with_words(table: ResultTable, words: Mapping[str, str]) -> ResultTable:
    """The table with a further column for each of `words`, filled on its first row.

    Each cell starts with the service's own text, so a spreadsheet cannot take it for a formula.
    """
    columns = [Coded.sparse({0: each} if table.size else {}, table.size) for each in words.values()]

    def cells(rows: slice) -> list[Cells]:
        return [column[rows] for column in columns]

    return table.beside(ResultTable(dict.fromkeys(words, "as_given"), table.size, cells))


def single_table(book: BookReply, sheet: Sheet, text: Text = list) -> ResultTable:
    """A table that stands alone, as a CSV file or a DataFrame does. So it holds the `run` record too."""
    if sheet == "run":
        return run_table(book)
    tables: dict[Sheet, Callable[[], ResultTable]] = {
        "results": lambda: result_table(book, text),
        "totals": lambda: total_table(book),
        "groups": lambda: group_table(book, text),
        "cash_flows": lambda: flow_table(book, text),
        "cash_by_date": lambda: flows_by_date(book),
        "cash_totals": lambda: flow_totals(book),
    }
    return with_words(tables[sheet](), run_in_words(book.summary))
