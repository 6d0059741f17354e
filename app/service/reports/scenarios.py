"""A book under named scenarios, and its value at risk."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from app.core.jit.compiled import Floats, Indices
from app.core.market.market_set import MarketSet
from app.core.market.surface import Market
from app.core.portfolio.binding import bind
from app.core.portfolio.contracts import Contracts
from app.core.risk.reports.revaluation import Errors, revalue
from app.core.risk.reports.scenarios import Scenario, markets_in, scenarios_beyond, worst_scenarios
from app.core.risk.valuation import Model
from app.schemas.fields import Warnings, notice
from app.schemas.limits import Limits, check_limit
from app.schemas.problems import shown
from app.schemas.reports.scenarios import ScenarioOptions
from app.service.reports.books import MOST_IDS, Doubts, Part, ReportBook
from app.service.reports.jobs import Workers
from app.service.reports.shocks import ScenarioReader

_SCENARIOS_AT_ONCE = 16
"""In one job, under a closed form. On grids a job has one, so that a pair's parts share its fits."""
_TRADE_ROWS_PER_CELL = 20
_PATH_ASSUMED = notice(
    "path_assumed",
    "In some scenarios its window opens or closes while spot crosses the barrier, so a hit depends on which "
    "comes first. None was counted.",
)


class _Task(NamedTuple):
    contracts: Contracts
    model: Model
    markets: Sequence[Market | None]
    """One for each scenario, or None where the scenario leaves this market as it is."""


class _Moved(NamedTuple):
    prices: Floats
    errors: Errors
    assumed_paths: Indices
    """The rows for which a hit on the way is left in doubt."""


class _Profits(NamedTuple):
    """Those of one part in one scenario, in the report's currency. They are NaN for the rows in `errors`."""

    scenario: int
    part: Part
    by_row: Floats
    errors: Errors


def _price_today(part: Part) -> tuple[Floats, Errors, Doubts]:
    found = revalue(part.market.core, bind(part.contracts, part.market.core), part.model.core)
    return found.prices, part.by_place(found.errors()), part.doubts(found)


def _price_moved(task: _Task) -> list[_Moved | None]:
    def on(market: Market) -> _Moved:
        book = bind(task.contracts, market)
        found = revalue(market, book, task.model)
        return _Moved(found.prices, found.errors(), np.flatnonzero(book.lives["path_assumed"]))

    return [market and on(market) for market in task.markets]


class _Stress:
    """A book's priced trades, which can be put through any of the scenarios."""

    def __init__(
        self, book: ReportBook, parts: Sequence[Part], scenarios: Sequence[Scenario], workers: Workers
    ) -> None:
        self._book, self._scenarios, self._workers = book, scenarios, workers
        self._prices = np.full(len(book.intake.ids), np.nan)
        self.values = self._prices.copy()
        """By place, today's value in the report's currency, or NaN."""
        self.parts: list[Part] = []
        self.floored: dict[int, str] = {}
        """By scenario, the first quote that was floored."""
        results = workers.run("Pricing today", _price_today, parts, len(parts))
        for (prices, errors, doubts), part in zip(results, parts, strict=True):
            book.fail(errors)
            book.note(doubts)
            self._prices[part.places] = prices
            self.values[part.places] = prices * book.intake.rates[part.pair[3:]]
            if len(errors) < len(prices):
                self.parts.append(part.take(np.flatnonzero(~np.isnan(prices))))

    def _markets_in(self, number: int) -> MarketSet:
        markets, floored = markets_in(self._scenarios[number], self._book.intake.markets)
        for pair, places in floored.items():
            self.floored.setdefault(number, f"{pair} {markets[pair].names[places[0]].expiry}")
        return markets

    def profits(self, stage: str, numbers: Sequence[int]) -> Iterator[_Profits]:
        """Only a few scenarios' markets and prices are held at a time."""
        intake = self._book.intake
        size = 1 if any(part.is_slow for part in self.parts) else _SCENARIOS_AT_ONCE
        batches = [numbers[first : first + size] for first in range(0, len(numbers), size)]
        waiting: deque[tuple[Part, Sequence[int], list[dict[str, float]]]] = deque()

        def tasks() -> Iterator[_Task]:
            for batch in batches:
                sets = list(map(self._markets_in, batch))
                rates = [markets.rates_into(intake.pricing.report_currency or "") for markets in sets]
                for part in self.parts:
                    quoted = intake.markets.quoted_as(part.pair)
                    moved = [
                        markets.of_pair(part.pair) if quoted in self._scenarios[number] else None
                        for number, markets in zip(batch, sets, strict=True)
                    ]
                    waiting.append((part, batch, rates))
                    yield _Task(part.contracts, part.model.core, moved)

        for results in self._workers.run(stage, _price_moved, tasks(), len(batches) * len(self.parts)):
            part, batch, rates = waiting.popleft()
            today, values = self._prices[part.places], self.values[part.places]
            for number, into_report, moved in zip(batch, rates, results, strict=True):
                prices, errors, assumed_paths = moved or _Moved(today, {}, part.places[:0])
                self._book.note([(_PATH_ASSUMED, part.places[assumed_paths])])
                yield _Profits(number, part, prices * into_report[part.pair[3:]] - values, errors)


def _check_size(options: ScenarioOptions, parts: Sequence[Part], groups: int, limits: Limits) -> None:
    count, setting = len(options.scenarios), "VV_MAX_GRID_CELLS"
    check_limit(count * groups, limits.grid_cells, "results by scenario and group", setting, "scenarios")
    if options.with_trades:
        rows, most = count * sum(len(part.places) for part in parts), _TRADE_ROWS_PER_CELL * limits.grid_cells
        what = "results by scenario and trade"
        check_limit(rows, most, what, f"{_TRADE_ROWS_PER_CELL} times {setting}", "with_trades")
    again = float(scenarios_beyond(count, options.confidence)) if options.confidence else 0.0
    limits.check_work((1 + count + again) * sum(part.work() for part in parts), "scenarios")


def _add_failures(failed: list[dict[str, Any]], book: ReportBook, profits: _Profits) -> None:
    """As `ScenarioFailure`s. A market that fails is told once, and not for each of its trades."""
    errors, by_cause = profits.part.by_place(profits.errors), defaultdict(list)
    for place, error in sorted(errors.items()):
        by_cause[error.field, error.message].append(place)
    for places in by_cause.values():
        refusal = book.failure(places[0], errors[places[0]]).error
        cause = {"pair": profits.part.pair, "code": refusal.code, "field": refusal.field}
        cause["message"] = refusal.message
        entry = next((each for each in failed if cause.items() <= each.items()), None)
        if entry is None:
            failed.append(entry := {**cause, "trades": 0, "ids": []})
        entry["trades"] += len(places)
        entry["ids"] = (entry["ids"] + book.labels(places))[:MOST_IDS]


def _tail(profits: Floats, confidence: float | None) -> dict[str, float | None]:
    """As `Tail`."""
    if confidence is None:
        return {"var": None, "expected_shortfall": None}
    losses = 0.0 - profits[worst_scenarios(profits, confidence)]
    return {"var": losses.item(-1), "expected_shortfall": float(losses.mean())}


def _trade(book: ReportBook, stress: _Stress, place: int) -> dict[str, Any]:
    """As `TradeBase`."""
    named = {"trade": place, "id": book.intake.ids[place], "pair": book.pairs[place]}
    return named | {"base": stress.values.item(place)}


def _worst_trades(book: ReportBook, stress: _Stress, worst: list[int]) -> list[dict[str, Any]]:
    """As `TradeInTail`s. The worst scenarios are priced again, since no trade's results were kept."""
    at_var, in_tail = np.zeros((2, len(stress.values)))
    for number, part, by_row, _ in stress.profits("Pricing the worst scenarios", worst):
        in_tail[part.places] -= np.nan_to_num(by_row) / len(worst)
        if number == worst[-1]:
            at_var[part.places] -= np.nan_to_num(by_row)
    places = np.flatnonzero(~np.isnan(stress.values))
    return [
        _trade(book, stress, place) | {"var": at_var.item(place), "expected_shortfall": in_tail.item(place)}
        for place in places[np.argsort(-in_tail[places], kind="stable")[:MOST_IDS]].tolist()
    ]


def _warnings(options: ScenarioOptions, results: Sequence[dict[str, Any]], stress: _Stress) -> Warnings:
    def named(numbers: Sequence[int]) -> str:
        return shown(results[numbers[0]]["name"]) + f" and {len(numbers) - 1:,} more" * (len(numbers) > 1)

    warnings, confidence = [], options.confidence
    if floored := sorted(stress.floored):
        message = (
            f"The scenario {named(floored)} would take a volatility below zero, as at "
            f"{stress.floored[floored[0]]}. It was floored there, and that quote's smile was scaled down. "
            "Use a smaller shift: one point is 0.01."
        )
        warnings.append(notice("volatility_floored", message))
    if partial := [number for number, result in enumerate(results) if result["failed"]]:
        message = (
            f"The profit in the scenario {named(partial)} leaves out trades that fail there: see failed."
        )
        warnings.append(notice("partial_scenario", message))
    if confidence and (partial or np.isnan(stress.values).any()):
        message = (
            "The VaR and the expected shortfall lack trades that failed, so the true loss may be larger."
        )
        warnings.append(notice("partial_var", message))
    if confidence and scenarios_beyond(len(results), confidence) < 1:
        message = (
            f"{len(results):,} scenarios are too few for a confidence of {confidence:g}, so the VaR is just "
            "the worst loss. Send more, or lower the confidence."
        )
        warnings.append(notice("few_scenarios", message))
    return warnings


def book_scenarios(options: ScenarioOptions, book: ReportBook, workers: Workers) -> dict[str, Any]:
    """`BookScenariosReply`."""
    reader, groups, parts = ScenarioReader(book.intake), book.groups(options.group_by), book.parts()
    _check_size(options, parts, len(groups.tags), workers.limits)
    stress = _Stress(book, parts, reader.read(options.scenarios), workers)
    count, priced = len(options.scenarios), np.flatnonzero(~np.isnan(stress.values))
    results: list[dict[str, Any]] = [
        {"name": sent.name, "pnl": 0.0, "by_pair": defaultdict(float), "failed": []}
        for sent in options.scenarios
    ]
    by_group = np.zeros((count, len(groups.tags)))
    by_trade = np.zeros((count, len(priced) * options.with_trades))
    for profits in stress.profits("Pricing scenarios", range(count)):
        number, part, by_row, errors = profits
        if options.with_trades:
            by_trade[number, np.searchsorted(priced, part.places)] = by_row
        if errors:
            _add_failures(results[number]["failed"], book, profits)
            by_row = np.nan_to_num(by_row)
        results[number]["by_pair"][part.pair] += float(by_row.sum())
        if options.group_by:
            by_group[number] += np.bincount(groups.of_row[part.places], by_row, len(groups.tags))

    used = np.unique(groups.of_row[priced]).tolist() if options.group_by else []
    for number, result in enumerate(results):
        result["pnl"] = sum(result["by_pair"].values(), 0.0)
        result["by_group"] = [{"tags": groups.tags[at], "pnl": by_group.item(number, at)} for at in used]
        if options.with_trades:
            result["by_trade"] = by_trade[number]
    totals, confidence = np.array([result["pnl"] for result in results]), options.confidence
    worst = worst_scenarios(totals, confidence).tolist() if confidence else []
    bases = np.bincount(groups.of_row[priced], stress.values[priced], len(groups.tags))
    reply = {
        "base": float(stress.values[priced].sum()),
        "confidence": confidence,
        **_tail(totals, confidence),
        "worst_scenarios": [results[number]["name"] for number in worst],
        "worst_trades": _worst_trades(book, stress, worst) if worst else [],
        "groups": [
            {"tags": groups.tags[at], "base": bases.item(at), **_tail(by_group[:, at], confidence)}
            for at in used
        ],
        "scenarios": results,
    }
    if options.with_trades:
        reply["trades"] = [_trade(book, stress, place) for place in priced.tolist()]
    return book.heading(reader.warnings + _warnings(options, results, stress)) | reply
