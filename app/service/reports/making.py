"""The two steps that every door takes for a report. Between them it asks the store for the models."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from app.core.errors import InputError
from app.core.risk.work import within_work
from app.schemas.fields import Warnings, notice
from app.schemas.problems import InputErrors, each_of, shown
from app.schemas.reports.common import BookSources, Reply, ReportName, ReportRequest
from app.schemas.streams import Source
from app.service.book.intake import Intake, Progress
from app.service.reports.books import Models, ReportBook, in_book
from app.service.reports.jobs import Workers
from app.service.reports.pnl import book_pnl
from app.service.reports.risk import book_risk
from app.service.reports.scenarios import book_scenarios
from app.service.versions import Versions

_REPORTS: Mapping[ReportName, Callable[..., dict[str, Any]]] = {
    "risk": book_risk,
    "scenarios": book_scenarios,
    "pnl": book_pnl,
}


def _intake(book: BookSources, progress: Progress) -> Intake:
    try:
        return Intake(book.pricing, book.markets, book.trades or Source([]), progress)
    except InputError as error:
        raise InputErrors(
            [InputError(in_book(book.field, each.field), each.message, each.code) for each in each_of(error)]
        ) from None


class ReportIntake:
    """A report's books, once they have been read."""

    def __init__(self, request: ReportRequest, progress: Progress = lambda *_: None) -> None:
        self.name, self.options = request.name, request.options
        self.intakes = [_intake(book, progress) for book in request.books]
        self._fields = [book.field for book in request.books]
        self._keeps_trades = request.books[-1].trades is None
        self.pairs = [dict(intake.pairs) for intake in self.intakes]
        """For each book, as `Intake.pairs`. The second day also prices the first day's trades."""
        markets, needed = self.intakes[-1].markets, self.pairs[-1]
        for pair, contracts in self.intakes[0].portfolio.contracts.items():
            if (quoted := markets.quoted_as(pair)) in markets:
                needed[quoted] = needed.get(quoted, False) or contracts.has_slow_trades

    async def models(self, versions: Versions) -> list[Models]:
        """For each book, from the store."""
        books = zip(self.intakes, self.pairs, strict=True)
        return [await versions.models_by_pair(pairs, intake.pricing) for intake, pairs in books]

    def _unused_tags(self) -> Warnings:
        return [
            notice("option_unused", f"No trade has the tag {shown(name)} of group_by. Check its spelling.")
            for name in self.options.group_by or ()
            if not any(tags and name in tags for intake in self.intakes for tags in intake.tags)
        ]

    def report(self, models: Sequence[Models], workers: Workers) -> Reply:
        """`models` has those of each book's `pairs`."""
        books = [ReportBook(*each) for each in zip(self.intakes, models, self._fields, strict=True)]
        more = {"keeps_trades": self._keeps_trades} if self.name == "pnl" else {}
        with within_work(workers.limits.work):
            reply = _REPORTS[self.name](self.options, *books, workers, **more)
        reply["warnings"] += self._unused_tags()
        return reply
