"""A dry run as text for a terminal."""

from collections.abc import Iterator
from typing import Any

from app.cli.table import laid_out, paragraph, printable


def _fields(fields: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.")
        elif isinstance(value, list):
            yield f"{prefix}{name}={','.join(map(str, value))}"
        else:
            yield f"{prefix}{name}={value:.12g}" if isinstance(value, float) else f"{prefix}{name}={value}"


def dry_run_pieces(reply: dict[str, Any]) -> Iterator[str]:
    for table in reply["tables"]:
        header = f", header in row {table['header_row']}" if table["header_row"] else ""
        title = printable(f"The {table['title']}{header}: {table['row_count']:,} rows of {table['role']}")
        columns = [[printable(column["heading"]), column["meaning"]] for column in table["columns"]]
        yield from laid_out(title, ("column", "read as"), columns)
        yield from (
            paragraph(f"{row['row']}: {' '.join(_fields(row['read_as']))}") for row in table["first_rows"]
        )
        yield "\n"
    for market in reply["markets"]:
        fields = {name: value for name, value in market.items() if name not in ("quotes", "history")}
        lists = {"quotes": market.get("quotes")} | (
            {"history": market["history"]} if "history" in market else {}
        )
        counts = {name: len(items) if isinstance(items, list) else 0 for name, items in lists.items()}
        yield paragraph(f"Market: {' '.join(_fields(fields | counts))}")
    for title, notices in (("Warnings", reply["warnings"]), ("Problems", reply["problems"])):
        if notices:
            yield f"\n{title}\n"
            yield from (paragraph(f"{each['code']}: {each['message']}") for each in notices)
    yield f"\nTrades: {reply['trade_count']:,}. Problems: {reply['problem_count']:,}. Nothing was priced.\n"
