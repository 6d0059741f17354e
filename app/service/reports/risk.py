"""The morning's risk: each part of the book is measured on its own, and the parts are then netted."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from app.schemas.fields import notice
from app.schemas.reports.risk import LADDER_SHIFTS, RiskOptions
from app.service.reports.books import ReportBook
from app.service.reports.jobs import Workers
from app.service.reports.measuring import Measuring
from app.service.reports.netting import exposure_of
from app.service.reports.quoted_pair import QuotedPair

_WORK_OF_A_ROW = 500.0
"""The units of work in one row of a group's tables. Holding and writing a row costs more than a price."""


def _work_of_tables(tasks: Sequence[Measuring]) -> float:
    """Each group has a row of vega and of rate risk for each quote, and a row for each rung."""
    return _WORK_OF_A_ROW * sum(
        len(np.unique(task.groups)) * (2 * len(task.part.market.core.quotes) + len(task.shifts))
        for task in tasks
    )


def book_risk(options: RiskOptions, book: ReportBook, workers: Workers) -> dict[str, Any]:
    """`BookRiskReply`."""
    groups, intake = book.groups(options.group_by), book.intake
    shifts = np.unique(np.array(LADDER_SHIFTS if options.ladder_shifts is None else options.ladder_shifts))
    pairs = {pair: QuotedPair.of(intake, pair) for pair in intake.pairs}
    tasks = []
    for part in book.parts():
        curves = [bump.quotes for bump in pairs[intake.markets.quoted_as(part.pair)].bumps]
        tasks.append(Measuring(part, groups.of_row[part.places], shifts, curves, options.expiry_days))
    of_tables = _work_of_tables(tasks) if options.group_by else 0.0
    workers.limits.check_work(of_tables, "group_by")
    workers.limits.check_work(of_tables + sum(task.work() for task in tasks), "trades")

    whole, by_group = [], defaultdict(list)
    for outcome in workers.run("Measuring risk", Measuring.run, tasks, len(tasks)):
        book.fail(outcome.failures)
        book.note(outcome.doubts)
        for place, error in outcome.gaps.items():
            message = (
                f"A moved market gives it no price, so the figures that need one are null. {error.message}"
            )
            book.note([(notice("risk_incomplete", message), np.array([place]))])
        whole += outcome.by_group
        for measured in outcome.by_group:
            by_group[measured.group].append(measured)
    of_groups = [
        {"tags": groups.tags[group], **exposure_of(by_group[group], book, pairs, shifts)}
        for group in (sorted(by_group) if options.group_by else ())
    ]
    return {**book.heading([]), **exposure_of(whole, book, pairs, shifts), "groups": of_groups}
