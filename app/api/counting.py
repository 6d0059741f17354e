"""Tells the metrics what a request priced."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from app.runtime.trace import note_priced
from app.schemas.reports.common import Reply
from app.schemas.streams import BookReply


def _once_each(notices: Iterable[dict[str, Any]]) -> dict[str, int]:
    return {notice["code"]: 1 for notice in notices}


def count_price(reply: dict[str, Any]) -> None:
    note_priced(1, _once_each(reply["explain"]["clamps"]), _once_each(reply["warnings"]))


def count_structure(reply: dict[str, Any]) -> None:
    """A grid's cells are in JSON already, so only the clamps of trades that are explained are counted."""
    clamps: Counter[str] = Counter()
    for trade in reply["trades"]:
        if explained := trade.get("explain"):
            clamps.update(_once_each(explained["clamps"]))
    cells = len(reply["cells"]) if "cells" in reply else 1
    note_priced(len(reply["trades"]) * cells, clamps, _once_each(reply["warnings"]))


def count_comparison(reply: dict[str, Any]) -> None:
    priced = [result for model in reply["models"] for result in model["results"] if "price" in result]
    notices = [*reply["warnings"], *(notice for result in priced for notice in result["warnings"])]
    clamps = Counter(code for result in priced for code in result["clamps"])
    note_priced(len(priced), clamps, Counter(notice["code"] for notice in notices))


def count_report(reply: Reply) -> None:
    note_priced(reply["priced"] * len(reply.get("scenarios", [None])), {}, _once_each(reply["warnings"]))


def count_book(book: BookReply) -> None:
    clamps: Counter[str] = Counter()
    for codes, trades in book.columns["clamps"].counted():
        clamps.update(dict.fromkeys(codes or (), trades))
    warnings = Counter(_once_each(book.summary["warnings"]))
    for notices, trades in book.columns["warnings"].counted():
        for notice in notices or ():
            warnings[notice["code"]] += trades
    note_priced(book.summary["priced"], clamps, warnings)
