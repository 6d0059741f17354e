"""How a book's files were understood, and all that is wrong with them. Nothing is priced."""

from collections.abc import Callable
from itertools import chain, islice
from typing import Any

from app.core.errors import InputError
from app.schemas.book import Pricing
from app.schemas.problems import each_of
from app.schemas.streams import Source, Unreadable
from app.sheets.layout.table import Table
from app.sheets.reader import MOST_PROBLEMS, Reading, distinct

_MOST_ROW_WARNINGS = 50


def _table(table: Table) -> dict[str, Any]:
    """The table as plain data, in the shape of `TableRead`."""
    columns = [
        {"heading": heading, "field": column and column.name, "meaning": table.meaning_of(at)}
        for at, heading in enumerate(table.headings)
        if (column := table.columns.get(at)) or heading
    ]
    block = table.block
    return {
        "role": block.role,
        "title": block.title,
        "header_row": block.header_row,
        "row_count": block.size,
        "columns": columns,
        "first_rows": [{"row": number, "read_as": fields} for number, fields in table.first_rows],
    }


def _trades_read(trades: Source) -> list[dict[str, Any]]:
    """Each as a `TradeRead`."""
    read = (
        each.data if isinstance(each, Unreadable) else each for each in chain.from_iterable(trades.chunks)
    )
    return [
        {
            "read_as": trade if isinstance(trade, dict) else {},
            "carried": {
                heading: str(cells[place])
                for heading, cells in trades.carried.items()
                if cells[place] is not None
            },
        }
        for place, trade in enumerate(read)
    ]


def dry_run(
    reading: Reading,
    pricing: Pricing,
    check: Callable[[Pricing, Source, Source], Any],
    *,
    with_trades: bool = False,
) -> dict[str, Any]:
    """The reply as plain data, in the shape of `DryRunReply`. `check` validates a book without pricing it."""
    if with_trades:
        reading.keep_trades()
    markets, trades = reading.sources()
    problems, warnings = list(reading.row_problems("markets")), reading.report.warnings
    try:
        checked = check(pricing, markets, trades) if reading.markets else None
    except InputError as error:
        problems, checked = problems + list(each_of(error)), None
    if checked is None:
        try:
            problems += reading.row_problems("trades")
        except InputError as error:
            problems += each_of(error)
    else:
        refusals = checked.refusals()
        problems += [
            InputError(each.field, each.message, why.code) for why in refusals for each in why.errors
        ]
        warnings = [
            each
            for each in checked.warnings
            if each["code"] not in ("unusable_market", "trades_without_market")
        ]
        warnings += [each for book in checked.books.values() if book.market for each in book.market.warnings]
    if reading.lacks("markets"):
        problems.insert(
            0, InputError("markets", "The files hold no markets. Send them too.", "incomplete_market")
        )
    problems = distinct([*reading.report.stops, *problems])
    of_rows = (each for place in sorted(trades.notes) for each in trades.notes[place])
    return {
        "ok": not problems,
        "problem_count": len(problems),
        "problems": [
            {"code": each.code, "field": each.field, "message": each.message}
            for each in problems[:MOST_PROBLEMS]
        ],
        "warnings": [
            *{each["message"]: each for each in warnings}.values(),
            *islice(of_rows, _MOST_ROW_WARNINGS),
        ],
        "tables": list(map(_table, reading.tables)),
        "markets": [
            market
            for each in reading.markets
            if isinstance(market := each.data if isinstance(each, Unreadable) else each, dict)
        ],
        "trade_count": trades.size or 0,
        "trades": _trades_read(trades) if with_trades else None,
    }
