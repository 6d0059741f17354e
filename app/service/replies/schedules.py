"""What a reply says of a trade on a schedule."""

from typing import Any

from app.core.market.moments import date_of
from app.core.portfolio.book import Book
from app.core.portfolio.contracts import ON_FIXINGS
from app.core.risk.valuation import Note


def schedule_fields(book: Book, row: int, family: int, note: Note | None) -> dict[str, Any]:
    """As `OnSchedule`. It is empty for any other trade."""
    fields: dict[str, Any] = dict(book.so_far.get(row, ()))
    if note is None or note.dated is None:
        return fields | {"fixings": [], "expected_life": 0.0} if family == ON_FIXINGS else fields
    days, years, forwards, shares, alive, expected_life = note.dated
    chances = [None] * len(days) if alive is None else alive.tolist()
    columns = days.tolist(), years.tolist(), forwards.tolist(), chances, shares.tolist()
    fields["fixings"] = [
        {"date": date_of(day), "years": time, "forward": forward, "probability_alive": chance, "price": share}
        for day, time, forward, chance, share in zip(*columns, strict=True)
    ]
    return fields if expected_life is None else fields | {"expected_life": expected_life}
