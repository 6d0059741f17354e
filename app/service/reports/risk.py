"""The morning's risk: each part of the book is measured on its own, and the parts are then netted."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from app.core.jit.compiled import Floats
from app.core.market.term_structure import Quote
from app.core.portfolio.binding import bind
from app.core.risk.reports.barriers import live_barriers
from app.core.risk.reports.expiries import expiring_options
from app.core.risk.reports.revaluation import Errors, revalue
from app.core.risk.reports.sensitivities import changes_on_curves, spot_ladder
from app.core.risk.valuation import DELTA
from app.schemas.fields import notice
from app.schemas.reports.risk import LADDER_SHIFTS, RiskOptions
from app.service.replies.doubts import window_vega_warnings
from app.service.reports.books import Doubts, Part, ReportBook
from app.service.reports.jobs import Workers
from app.service.reports.netting import Measured, QuotedPair, exposure_of

_CURVES_AROUND_AN_EXPIRY = 4


class _Task(NamedTuple):
    part: Part
    shifts: Floats
    curves: Sequence[Sequence[Quote]]
    expiry_days: int


class _Outcome(NamedTuple):
    """Errors are by place."""

    measured: Measured | None
    failures: Errors
    gaps: Errors
    """For trades that have a price and Greeks today, but none on one of the moved markets."""
    doubts: Doubts


def _measure(task: _Task) -> _Outcome:
    part = task.part
    market, model = part.market.core, part.model.core
    book = bind(part.contracts, market)
    today = revalue(market, book, model, by_expiry=True)
    if failures := part.by_place(today.errors()):
        if not len(rows := np.flatnonzero(~np.isnan(today.prices))):
            return _Outcome(None, failures, {}, [])
        rest = _measure(task._replace(part=part.take(rows)))
        return rest._replace(failures=failures | rest.failures)

    valuation, as_quoted, is_moved = today.valuation, today.as_quoted().sum(axis=1), task.shifts != 0.0
    ladder = np.tile(as_quoted, (len(task.shifts), 1))
    ladder[is_moved], ladder_gaps = spot_ladder(part.contracts, market, model, 1.0 + task.shifts[is_moved])
    rates, rate_gaps = changes_on_curves(today, model, task.curves)
    barriers, barrier_gaps = live_barriers(market, book, model)
    expiring = expiring_options(market, book, task.expiry_days)
    assert valuation.by_quote is not None
    measured = Measured(
        part.pair,
        part.places,
        float(today.prices.sum()),
        float(valuation.greeks[:, DELTA].sum()),
        float(as_quoted[0]),
        valuation.by_quote,
        rates,
        ladder,
        barriers,
        expiring,
    )
    windows = part.places[valuation.values["has_window"]]
    of_windows = [(each, windows) for each in window_vega_warnings(part.contracts.terms, valuation.values)]
    gaps = part.by_place(ladder_gaps | rate_gaps | barrier_gaps)
    return _Outcome(measured, {}, gaps, of_windows + part.doubts(today))


def _work(task: _Task) -> float:
    part, curves = task.part, len(task.curves)
    prices = curves if part.is_slow else min(curves, _CURVES_AROUND_AN_EXPIRY)
    with_greeks = np.count_nonzero(task.shifts) + 2  # A barrier's jump takes two.
    return part.work(by_expiry=True) + with_greeks * part.work(greeks=True) + prices * part.work()


def book_risk(options: RiskOptions, book: ReportBook, workers: Workers) -> dict[str, Any]:
    """`BookRiskReply`."""
    groups, intake = book.groups(options.group_by), book.intake
    shifts = np.unique(np.array(LADDER_SHIFTS if options.ladder_shifts is None else options.ladder_shifts))
    parts = book.parts(groups.of_row)
    pairs = {pair: QuotedPair.of(intake, pair) for pair in intake.pairs}
    tasks = [
        _Task(part, shifts, pairs[intake.markets.quoted_as(part.pair)].curves, options.expiry_days)
        for part in parts
    ]
    workers.limits.check_work(sum(map(_work, tasks)), "trades")

    whole, by_group = [], defaultdict(list)
    for measured, failures, gaps, doubts in workers.run("Measuring risk", _measure, tasks, len(tasks)):
        book.fail(failures)
        book.note(doubts)
        for place, error in gaps.items():
            message = (
                f"A moved market gives it no price, so the figures that need one are null. {error.message}"
            )
            book.note([(notice("risk_incomplete", message), np.array([place]))])
        if measured:
            whole.append(measured)
            by_group[groups.of_row.item(measured.places[0])].append(measured)
    of_groups = [
        {"tags": groups.tags[group], **exposure_of(by_group[group], book, pairs, shifts)}
        for group in (sorted(by_group) if options.group_by else ())
    ]
    return {**book.heading([]), **exposure_of(whole, book, pairs, shifts), "groups": of_groups}
