"""A book as a report sees it: cut into parts to price, with the failures and warnings that they bring."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from app.core.errors import InputError
from app.core.jit.compiled import Indices
from app.core.portfolio.binding import bind
from app.core.portfolio.contracts import BALANCE, Contracts
from app.core.risk.reports.revaluation import Errors, Revalued
from app.core.risk.work import work_of
from app.schemas.fields import Warnings, notice
from app.schemas.streams import Failed, FieldError, Refusal
from app.service.book.groups import Groups, groups_of
from app.service.book.intake import Intake
from app.service.book.left_out import failure_list
from app.service.book.pricing import run_record
from app.service.book.row_warnings import warnings_by_row
from app.service.book.slices import rows_of_slices
from app.service.requests.market import MarketData
from app.service.requests.models import ChosenModel

Models = Mapping[str, ChosenModel | InputError]
"""By quoted pair."""
Doubts = list[tuple[dict[str, str], Indices]]
"""Warnings, each with the places of the trades that drew it."""
MOST_IDS = 20
_TRADES_AT_ONCE, _SLOW_TRADES = (5000, 5000), (32, 250)
"""The least and the most trades in a part."""
_WORK_OF_A_CALL = 200.0
"""The units of work that each pricing of a part takes, however few its trades."""


class Part(NamedTuple):
    """Some trades on one pair, with neighbouring expiries. It can travel to another process."""

    places: Indices
    """Of its rows, in the book."""
    contracts: Contracts
    market: MarketData
    """Turned round if the trades are written on its inverse."""
    model: ChosenModel

    @property
    def pair(self) -> str:
        return self.market.core.pair.code

    @property
    def is_slow(self) -> bool:
        """Whether its trades take milliseconds each, and not microseconds."""
        return self.model.is_diffusion or self.contracts.has_slow_trades

    def take(self, rows: Indices) -> "Part":
        return self._replace(places=self.places[rows], contracts=self.contracts.take(rows))

    def work(self, *, greeks: bool = False, by_expiry: bool = False) -> float:
        """That of pricing it once."""
        market, model = self.market.core, self.model.core
        book = bind(self.contracts, market)
        return _WORK_OF_A_CALL + work_of(market, book, model, greeks=greeks, by_expiry=by_expiry)

    def by_place(self, errors: Errors) -> Errors:
        return {self.places.item(row): error for row, error in errors.items()}

    def doubts(self, found: Revalued) -> Doubts:
        """The warnings that its priced trades would have in a book."""
        if not (is_priced := ~np.isnan(found.prices)).any():
            return []
        by_row = warnings_by_row(found.valuation, self.market, self.model, with_thetas=False, more={})
        by_code: dict[str, tuple[dict[str, str], list[int]]] = {}
        for kind in np.unique(by_row.codes[is_priced]).tolist():
            for warning in by_row.values[kind]:
                by_code.setdefault(warning["code"], (warning, []))[1].append(kind)
        return [
            (warning, self.places[is_priced & np.isin(by_row.codes, kinds)])
            for warning, kinds in by_code.values()
        ]


def in_book(field: str, path: str) -> str:
    """A path within a book, as one within the request that holds the book under `field`."""
    return f"{field}.{path}" if field and path.startswith(("markets", "trades")) else path


class ReportBook:
    """`field` is where the book lies in the request."""

    def __init__(self, intake: Intake, models: Models, field: str) -> None:
        errors = [model for model in models.values() if isinstance(model, InputError)]
        if errors and len(errors) == len(models):
            raise errors[0]
        self.intake, self.models, self.field = intake, models, field
        self.failures: dict[int, Failed] = dict(intake.failures)
        self.pairs = np.full(len(intake.ids), None, object)
        """By place, the pair that an accepted trade is written on."""
        self._doubts: dict[str, tuple[str, int, set[int]]] = {}
        for pair, places in intake.portfolio.places.items():
            self.pairs[places] = pair
            self.note((each, places) for each in intake.market_notes.get(intake.books[pair].position, ()))
        self.note((each, np.array([place])) for place, notes in intake.notes.items() for each in notes)

    def label(self, place: int) -> str:
        return self.intake.ids[place] or f"#{place + 1}"

    def labels(self, places: Iterable[int]) -> list[str]:
        return [self.label(place) for place in sorted(places)[:MOST_IDS]]

    def model_or_error(self, pair: str) -> ChosenModel | InputError:
        """The model for trades that are written on this pair, or why they cannot be part of a report."""
        intake = self.intake
        if not 0.0 < intake.rates.get(pair[3:], 0.0) < math.inf:
            currency = intake.pricing.report_currency
            message = (
                f"The book's markets do not link {pair[3:]} to {currency}. Add a market such as {pair[3:]} "
                f"against {currency}; it needs no trades."
            )
            return InputError("report_currency", message, "no_conversion")
        return self.models[intake.markets.quoted_as(pair)]

    def parts(self) -> list[Part]:
        """The trades that may have a price, cut into parts. Slow trades are kept apart from quick ones."""
        parts: list[Part] = []
        for pair, contracts in self.intake.portfolio.contracts.items():
            places, market = self.intake.portfolio.places[pair], self.intake.books[pair].market
            assert market is not None
            if isinstance(model := self.model_or_error(pair), InputError):
                self.fail(dict.fromkeys(places.tolist(), model))
                continue
            whole, is_slow = Part(places, contracts, market, model), contracts.terms["family"] > BALANCE
            kinds = map(np.flatnonzero, (~is_slow, is_slow))
            for alike in (whole.take(rows) for rows in kinds if len(rows)):
                sizes = _SLOW_TRADES if alike.is_slow else _TRADES_AT_ONCE
                parts += map(alike.take, rows_of_slices(alike.contracts, *sizes))
        return parts

    def groups(self, names: Sequence[str] | None) -> Groups:
        """Across all pairs, with `of_row` by place."""
        return groups_of(self.intake.tags, np.arange(len(self.intake.ids)), names or ())

    def failure(self, place: int, error: InputError) -> Failed:
        return self.intake.failure(self.pairs[place], place, error)

    def fail(self, errors: Errors) -> None:
        """`errors` is by place."""
        self.failures.update((place, self.failure(place, error)) for place, error in errors.items())

    def note(self, doubts: Iterable[tuple[dict[str, str], Indices]]) -> None:
        for warning, places in doubts:
            if len(places):
                first = warning["message"], places.item(0), set[int]()
                self._doubts.setdefault(warning["code"], first)[2].update(places.tolist())

    def listed_failures(self) -> list[dict[str, Any]]:
        """As `TradeFailure`s."""

        def located(refusal: Refusal) -> Refusal:
            errors = [FieldError(in_book(self.field, each.field), each.message) for each in refusal.errors]
            return Refusal(refusal.code, errors[0].field, refusal.message, errors)

        return [each | {"error": located(each["error"])} for each in failure_list(self.failures)]

    def warnings(self) -> Warnings:
        """The book's own, and one of each kind for its trades."""
        warnings = list(self.intake.warnings)
        for code, (message, first, places) in self._doubts.items():
            others = f" and {len(places) - 1:,} more" * (len(places) > 1)
            pair = f" ({self.pairs[first]})" if self.pairs[first] else ""
            warnings.append(notice(code, f"Trade {self.label(first)}{pair}{others}: {message}"))
        return warnings

    def record(self) -> dict[str, Any]:
        """A report's `models` and `run`."""
        used = {pair: each.describe() for pair, each in self.models.items() if isinstance(each, ChosenModel)}
        return {"models": used, "run": run_record(self.intake, self.models)}

    def heading(self, warnings: Warnings) -> dict[str, Any]:
        """The fields of `Report`, for a report on this book alone that adds these warnings."""
        priced = len(self.intake.ids) - len(self.failures)
        return report_heading(self, priced, self.listed_failures(), self.warnings() + warnings)


def report_heading(
    book: ReportBook, priced: int, failures: list[dict[str, Any]], warnings: Warnings
) -> dict[str, Any]:
    """The fields of `Report`."""
    if failures:
        message = (
            f"The report leaves out {len(failures):,} of the trades, which failed. Mend them for the whole."
        )
        warnings = [notice("partial_total", message), *warnings]
    counts = {"priced": priced, "failed": len(failures), "failures": failures, "warnings": warnings}
    return {"currency": book.intake.pricing.report_currency, **counts, **book.record()}
