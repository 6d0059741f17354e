"""What a book's reply must still say when its rows are left out."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from app.schemas.coded import Coded
from app.schemas.fields import Warnings, notice
from app.schemas.streams import Failed


def failure_list(failures: Mapping[int, Failed]) -> list[dict[str, Any]]:
    """Each as `TradeFailure`, in the order sent."""
    return [
        {"trade": place, "id": each.id, "pair": each.pair, "tags": each.tags, "error": each.error}
        for place, each in sorted(failures.items())
    ]


def unseen_rows(failures: Mapping[int, Failed], warnings: Coded | None) -> Warnings:
    """`warnings` is by trade. It is None if groups tell of them."""
    said, codes = [], Counter[str]()
    if failures:
        error = failures[min(failures)].error
        message = (
            f"{len(failures):,} of the trades failed, and no total counts them. The first: {error.field}: "
            f"{error.message}"
        )
        said.append(notice("trades_failed", message))
    for own, trades in warnings.counted() if warnings else ():
        codes.update({each["code"]: trades for each in own or ()})
    if codes:
        counts = ", ".join(f"{code} ({trades:,})" for code, trades in codes.items())
        said.append(
            notice("trades_warned", f"Trades drew warnings: {counts}. To read them, ask for the results.")
        )
    return said
