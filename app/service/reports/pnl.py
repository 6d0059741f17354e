"""A book's profit from one day to another, explained with nothing left over."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from app.core.errors import InputError
from app.core.jit.compiled import Floats, Indices
from app.core.market.moments import years_between
from app.core.portfolio.states import NOT_YET_DEALT
from app.core.risk.reports.day import (
    MARKET_STEPS,
    PREDICTORS,
    PRICINGS,
    Day,
    MarketSteps,
    first_day_counted,
    market_steps,
    paid_by,
    value_with_cash,
)
from app.core.risk.reports.revaluation import Errors, Revalued
from app.schemas.fields import Warnings, notice
from app.schemas.reports.pnl import Explained, PnlOptions
from app.service.book.groups import groups_of
from app.service.reports.books import Doubts, Part, ReportBook, report_heading
from app.service.reports.jobs import Workers
from app.service.reports.matching import ABSENT, match_trades, with_later_marks
from app.service.requests.pair_order import turned_round

_COLUMNS = tuple(Explained.model_fields)
_STANDING = np.dtype([("price", float), ("since", float, 2), ("earlier", float, 2), ("undated", float, 2)])
"""A trade on one day: its `value_with_cash` in Ccy2, or NaN, and the fields of `Paid`."""


class _Valued(NamedTuple):
    standings: Any
    errors: Errors
    """By place."""
    doubts: Doubts


class _Carried(NamedTuple):
    """The first day's trades, taken to the second."""

    opening: _Valued
    is_dealt_later: Any
    moves: MarketSteps
    closing: _Valued


def _day(part: Part) -> Day:
    return Day(part.market.core, part.model.core)


def _valued(part: Part, found: Revalued, counts_from: int) -> _Valued:
    standings = np.zeros(len(part.places), _STANDING)
    standings["price"] = found.prices
    standings["since"], standings["earlier"], standings["undated"] = paid_by(found, counts_from)
    return _Valued(standings, part.by_place(found.errors()), part.doubts(found))


def _value(task: tuple[Part, int]) -> _Valued:
    part, counts_from = task
    return _valued(part, value_with_cash(part.contracts, _day(part), counts_from), counts_from)


def _carry(task: tuple[Part, Part]) -> _Carried:
    first, second = task
    counts_from = first_day_counted(first.market.core)
    opening = value_with_cash(first.contracts, _day(first), counts_from)
    return _Carried(
        _valued(first, opening, counts_from),
        opening.valuation.book.lives["fault"] == NOT_YET_DEALT,
        market_steps(first.contracts, opening, _day(first), _day(second)),
        _value((second, counts_from)),
    )


def _check_order(before: ReportBook, after: ReportBook) -> None:
    for pair, second in after.intake.markets.items():
        if (first := before.intake.markets.get(before.intake.markets.quoted_as(pair))) is None:
            continue
        field = f"after.markets[{after.intake.books[pair].position}].valuation_date"
        if (first.dates is None) != (second.dates is None):
            raise InputError(field, f"{pair} has a date on only one of the two days. Give it one on both.")
        if first.dates and second.dates and years_between(first.dates.now, second.dates.now) < 0.0:
            was, now = (dates.time or dates.valuation for dates in (first.dates, second.dates))
            raise InputError(field, f"The second day, {now}, comes before the first, {was}. Swap the two.")


def _on_second_day(part: Part, after: ReportBook) -> Part | InputError:
    """The same trades with the second day's market and model. An error has its whole path."""
    books, pair = after.intake.books, part.pair
    if (book := books.get(pair) or books.get(pair[3:] + pair[:3])) is None:
        return InputError("after.markets", f"There is no market for {pair}. Add one.", "no_market")
    if book.market is None:
        assert book.refusal is not None
        return InputError(f"after.{book.refusal.field}", book.refusal.message, book.refusal.code)
    if isinstance(model := after.model_or_error(pair), InputError):
        return model
    return part._replace(market=book.market if book.pair == pair else turned_round(book.market), model=model)


def _second_day_error(error: InputError, pair: str, after: ReportBook) -> InputError:
    """For a first day's trade, so that a fault of the market names the second day's."""
    owner, dot, rest = error.field.partition(".")
    if owner == "market":
        owner = f"after.markets[{after.intake.books[after.intake.markets.quoted_as(pair)].position}]"
    return InputError(owner + dot + rest, f"On the second day: {error.message}", error.code)


class _Days:
    """The two days' trades side by side. An *entry* is a first day's place, or comes after those if new."""

    def __init__(self, before: ReportBook, after: ReportBook, keeps_trades: bool) -> None:
        self.before, self.after, count = before, after, len(before.intake.ids)
        self.warnings: Warnings = []
        self.keeps_trades, matches = keeps_trades, np.full(count, ABSENT)
        if not keeps_trades:
            matches, self.warnings = match_trades(before, after)
        new = np.setdiff1d(np.arange(len(after.intake.ids)), matches)
        self.later_places = np.concatenate([matches, new])
        """By entry, its place on the second day, or ABSENT."""
        self.is_old = np.arange(len(self.later_places)) < count
        """By entry, whether it has a value on the first day."""
        self.opening, self.carried, self.closing = np.zeros((3, len(self.is_old)), _STANDING)
        """By entry: the first day's terms on that day and on the second, and the second day's terms."""
        self.steps = np.zeros((len(self.is_old), len(MARKET_STEPS)))
        self.predicted = np.zeros((len(self.is_old), len(PREDICTORS)))
        self.pairs = np.concatenate([before.pairs, after.pairs[new]])

    def _counts_from(self, part: Part) -> int:
        """A pair that the first day lacks counts from the day after that day's latest market."""
        markets = self.before.intake.markets
        if (own := markets.get(markets.quoted_as(part.pair))) is not None:
            return first_day_counted(own)
        return max(map(first_day_counted, markets.values()))

    def _keep(self, part: Part, carried: _Carried) -> None:
        before, places, is_later = self.before, part.places, carried.is_dealt_later
        self.opening[places], self.carried[places] = carried.opening.standings, carried.closing.standings
        self.steps[places], self.predicted[places] = carried.moves.steps, carried.moves.predicted
        later = places[is_later]
        self.is_old[later], self.opening[later], self.steps[later], self.predicted[later] = False, 0, 0.0, 0.0
        before.fail({place: error for place, error in carried.opening.errors.items() if self.is_old[place]})
        before.note(carried.opening.doubts)
        # The second day's own terms, where it has them, have their own errors and warnings.
        is_alone = self.later_places == ABSENT
        before.note((warning, some[is_alone[some]]) for warning, some in carried.closing.doubts)
        for place, error in carried.closing.errors.items():
            if is_alone[place] and place not in before.failures and (self.is_old[place] or self.keeps_trades):
                before.fail({place: _second_day_error(error, part.pair, self.after)})
        for place, error in part.by_place(carried.moves.errors).items():
            if self.is_old[place] and place not in before.failures:
                message = (
                    "It has no Greeks, or no price on a market between the two days. Its pnl is right, but "
                    f"one step's share is in the next, or its prediction lacks the Greeks. {error.message}"
                )
                before.note([(notice("step_skipped", message), np.array([place]))])

    def price(self, workers: Workers) -> None:
        before, after, old = self.before, self.after, []
        for part in before.parts():
            if isinstance(second := _on_second_day(part, after), InputError):
                before.fail(dict.fromkeys(part.places.tolist(), second))
            else:
                old.append((part, with_later_marks(second, self.later_places, after)))
        new = [(part, self._counts_from(part)) for part in after.parts()]
        work = sum(PRICINGS * part.work() + part.work(greeks=True) for part, _ in old)
        workers.limits.check_work(work + sum(part.work() for part, _ in new), "before.trades")

        for carried, (part, _) in zip(workers.run("Explaining", _carry, old, len(old)), old, strict=True):
            self._keep(part, carried)
        entries, has_later = np.zeros(len(after.intake.ids), np.int64), self.later_places != ABSENT
        entries[self.later_places[has_later]] = np.flatnonzero(has_later)
        for valued, (part, _) in zip(workers.run("Pricing deals", _value, new, len(new)), new, strict=True):
            self.closing[entries[part.places]] = valued.standings
            after.fail(valued.errors)
            after.note(valued.doubts)

    def sound_entries(self) -> Indices:
        """A trade that fails on either day is left out of both, or it would pass for a deal."""
        is_sound = ~np.isin(self.later_places, list(self.after.failures))
        is_sound[list(self.before.failures)] = False
        # One that was not yet dealt on the first day, and is not in the second day's list, never was.
        return np.flatnonzero(is_sound & (self.is_old | (self.later_places != ABSENT) | self.keeps_trades))

    def failures(self) -> list[dict[str, Any]]:
        """As `TradeFailure`s. A trade that fails on both days is listed for the first."""
        told = set(self.later_places[list(self.before.failures)].tolist())
        later = [each for each in self.after.listed_failures() if each["trade"] not in told]
        return self.before.listed_failures() + later


class _Accounts(NamedTuple):
    """By sound entry. All but `paid` are in the report's currency."""

    table: Floats
    """[entry, _COLUMNS]"""
    predicted: Floats
    """[entry, Prediction's fields]"""
    opening: Floats
    closing: Floats
    """Without what was paid."""
    paid: dict[str, float]
    deals: list[str]


def _units(book: ReportBook, pairs: Any, needed: Any) -> Floats:
    """[entry, currency]: what one unit of its Ccy2 and of its Ccy1 is worth that day; 0 where not needed."""
    units = np.zeros((len(pairs), 2))
    for pair in set(pairs[needed].tolist()):
        rate = book.intake.rates[pair[3:]]
        units[needed & (pairs == pair)] = rate, rate * book.intake.markets.of_pair(pair).spot
    return units


def _accounts(days: _Days, entries: Indices) -> tuple[_Accounts, Any]:
    """Also gives each entry's pair, as it is written on its last day."""
    opening, carried, closing = (each[entries] for each in (days.opening, days.carried, days.closing))
    is_old, places, old_pairs = days.is_old[entries], days.later_places[entries], days.pairs[entries]
    has_later, pairs = places != ABSENT, old_pairs.copy()
    pairs[has_later] = days.after.pairs[places[has_later]]
    is_removed, everywhere = ~has_later & (not days.keeps_trades), np.full(len(entries), True)
    first_rates = _units(days.before, old_pairs, is_old)[:, 0]
    old_units, units = _units(days.after, old_pairs, is_old), _units(days.after, pairs, everywhere)

    closing[~has_later] = carried[~has_later]
    is_turned = (old_pairs != pairs)[:, None]
    known = np.where(is_turned, closing["earlier"], opening["earlier"])
    newly_known = np.where(is_old[:, None], closing["earlier"] - known, closing["undated"])
    paid = closing["since"] + newly_known
    cash = (paid * units).sum(axis=1)
    # A removed trade keeps what it paid in between, so dropping one that has settled makes no profit.
    end = np.where(is_removed, cash, closing["price"] * units[:, 0] + (newly_known * units).sum(axis=1))

    start, steps = opening["price"] * old_units[:, 0], days.steps[entries] * old_units[:, :1]
    moved = start + steps.sum(axis=1)
    kept = carried["price"] * old_units[:, 0] + ((carried["earlier"] - opening["earlier"]) * old_units).sum(
        axis=1
    )
    kept = np.where(is_old, np.where(np.isnan(kept), moved, kept), 0.0)
    first = opening["price"] * first_rates
    translation, pnl = start - first, end - first
    events, deals = (_without_rounding(later, earlier) for later, earlier in ((kept, moved), (end, kept)))
    by_greek = np.column_stack([days.predicted[entries] * old_units[:, :1], translation])
    predicted = by_greek.sum(axis=1)

    by_currency: dict[str, float] = defaultdict(float)
    for entry, side in np.argwhere(paid).tolist():
        by_currency[pairs[entry][:3] if side else pairs[entry][3:]] += paid.item(entry, side)
    kinds = np.select([~is_old, is_removed, deals != 0.0], ["new", "removed", "amended"], "kept").tolist()
    table = np.column_stack([pnl, steps, events, deals, translation, predicted, pnl - predicted]) + 0.0
    return _Accounts(table, by_greek, first, end - cash, dict(sorted(by_currency.items())), kinds), pairs


def _without_rounding(later: Floats, earlier: Floats) -> Floats:
    """The difference, but 0 where it is only that of adding the same amounts in another order."""
    return np.where(np.isclose(later, earlier, rtol=1e-13, atol=1e-9), 0.0, later - earlier)


def _explained(rows: Floats) -> dict[str, float]:
    return dict(zip(_COLUMNS, rows.sum(axis=0).tolist(), strict=True))


def _warnings(days: _Days) -> Warnings:
    """Each names its day, unless both days have it."""
    first, second = days.before.warnings(), days.after.warnings()
    if days.before.failures:  # The second day's markets are read without the trades that need them.
        second = [each for each in second if each["code"] != "unusable_market"]
    of_book = [each for each in first if each in second or each not in days.before.intake.warnings]
    by_day: Sequence[tuple[str, Warnings]] = ("first", first), ("second", second)
    return [
        *days.warnings,
        *of_book,
        *(
            notice(each["code"], f"On the {day} day: {each['message']}")
            for day, warnings in by_day
            for each in warnings
            if each not in of_book
        ),
    ]


def book_pnl(
    options: PnlOptions, before: ReportBook, after: ReportBook, workers: Workers, *, keeps_trades: bool
) -> dict[str, Any]:
    """`BookPnlReply`. With `keeps_trades`, the second day has no trades of its own."""
    _check_order(before, after)
    days = _Days(before, after, keeps_trades)
    days.price(workers)
    entries = days.sound_entries()
    accounts, pairs = _accounts(days, entries)
    table, places = accounts.table, zip(entries.tolist(), days.later_places[entries].tolist(), strict=True)
    last_seen = [(before.intake, old) if new == ABSENT else (after.intake, new) for old, new in places]
    tags = [intake.tags[place] for intake, place in last_seen]
    groups = groups_of(tags, np.arange(len(tags) if options.group_by else 0), options.group_by or ())
    reply = report_heading(after, len(entries), days.failures(), _warnings(days)) | {
        "total": _explained(table),
        "by_pair": {pair: _explained(table[pairs == pair]) for pair in dict.fromkeys(pairs.tolist())},
        "by_group": [
            {"tags": own, **_explained(table[rows])}
            for own, rows in zip(groups.tags, groups.rows(), strict=True)
        ],
        "predicted": dict(
            zip((*PREDICTORS, "translation"), accounts.predicted.sum(axis=0).tolist(), strict=True)
        ),
        "paid": accounts.paid,
        "value_before": float(accounts.opening.sum()),
        "value_after": float(accounts.closing.sum()),
        **{f"{name}_before": value for name, value in before.record().items()},
    }
    if options.with_trades:
        rows = zip(last_seen, pairs.tolist(), accounts.deals, table.tolist(), strict=True)
        reply["by_trade"] = [
            {"id": intake.ids[place], "pair": pair, "deal": deal, **dict(zip(_COLUMNS, amounts, strict=True))}
            for (intake, place), pair, deal, amounts in rows
        ]
    return reply
