"""Prices a book pair by pair, and gives its results in the order sent."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from app import __version__
from app.core.diffusion.meter import OverBudgetError, charge
from app.core.errors import InputError
from app.core.risk.work import within_work
from app.schemas.coded import Coded
from app.schemas.limits import Limits
from app.schemas.streams import Failed, Priced
from app.service.book.grand_total import grand_total
from app.service.book.intake import Intake, PairBook
from app.service.book.left_out import failure_list, unseen_rows
from app.service.book.pair import PricedPair
from app.service.book.results import gathered, results_of
from app.service.book.slices import MapSlices, Slice, price_slice
from app.service.book.tickets import Tickets
from app.service.replies.life import book_flows
from app.service.requests.models import BEFORE_ANY_CALIBRATION, ChosenModel

_RESULTS_AT_ONCE = 1000
_DETAILS = {
    "with_premium": ["premium"],
    "with_risk": ["risk", "strike_vol", "delta_percent"],
    "with_model_risk": ["model_risk"],
    "with_cash_flows": ["cash_flows"],
}


def run_record(intake: Intake, models: Mapping[str, ChosenModel | InputError]) -> dict[str, Any]:
    """As `Run`."""
    changes = (model.as_of for model in models.values() if isinstance(model, ChosenModel))
    markets = {
        pair: {"valuation_date": market.dates and market.dates.valuation, "spot": market.spot}
        for pair, market in intake.markets.items()
    }
    as_of = intake.pricing.calibrations_as_of or max(changes, default=BEFORE_ANY_CALIBRATION)
    return {"version": __version__, "calibrations_as_of": as_of, "markets": markets}


class PricedBook:
    """A `BookReply`. `models` has each of the intake's `pairs`."""

    def __init__(
        self,
        intake: Intake,
        models: Mapping[str, ChosenModel | InputError],
        limits: Limits,
        map_slices: MapSlices = map,
    ) -> None:
        errors = [model for model in models.values() if isinstance(model, InputError)]
        if errors and len(errors) == len(models):
            raise errors[0]
        self.pricing, self._intake = intake.pricing, intake
        self.ids: Sequence[str | None] = intake.ids
        self.tags: Sequence[dict[str, str] | None] = intake.tags
        self._failures = dict(intake.failures)
        self.failures: Mapping[int, Failed] = self._failures
        self.carried, self.notes = intake.carried, intake.notes
        self._pairs: dict[str, PricedPair] = {}
        tickets = Tickets(intake)
        limits.check_work(work := tickets.work_of_replies(), "group_by")
        for code, contracts in intake.portfolio.contracts.items():
            market, model = intake.books[code].market, models[intake.books[code].quoted_as]
            assert market is not None
            if isinstance(model, InputError):
                self._fail_pair(code, model)
            else:
                places = intake.portfolio.places[code]
                groups = tickets.by_pair[code].of_row if self.pricing.two_way else None
                self._pairs[code] = PricedPair(contracts, places, market, model, self.pricing, groups)
        work += sum(pair.work() + tickets.work_of_quoting(pair) for pair in self._pairs.values())
        limits.check_work(work, "trades")
        with within_work(limits.work):
            self._price(map_slices)
            self.columns: Mapping[str, Any] = self._columns()
            warned = self.columns["warnings"]
            of_groups = (
                tickets.replies(self._pairs, self.failures, warned) if self.pricing.has_groups else None
            )
        self.has_10_delta = any(pair.market.has_10_delta for pair in self._pairs.values())
        of_pairs = {each["message"]: each for pair in self._pairs.values() for each in pair.book_warnings()}
        self.summary: dict[str, Any] = {
            "priced": len(self.ids) - len(self.failures),
            "failed": len(self.failures),
            "warnings": intake.warnings + list(of_pairs.values()),
            "totals": {
                code: self._total(book)
                for code, book in intake.books.items()
                if book.accepted or book.refused
            },
        }
        if currency := self.pricing.report_currency:
            self.summary["grand_total"], warnings = grand_total(currency, intake.rates, self.summary)
            self.summary["warnings"] += warnings
        if self.pricing.with_cash_flows:
            self.summary["cash_flows"] = book_flows(
                (pair.market.core.pair, pair.flows()) for pair in self._pairs.values()
            )
        self.summary["run"] = run_record(intake, models)
        if of_groups is not None:
            self.summary["groups"] = of_groups
        if not self.pricing.with_results:
            self.summary["failures"] = failure_list(self.failures)
            self.summary["warnings"] += unseen_rows(
                self.failures, None if self.pricing.has_groups else warned
            )

    def _fail_pair(self, pair: str, error: InputError) -> None:
        places = self._intake.portfolio.places[pair].tolist()
        shared = self._intake.failure(pair, places[0], error).error
        self._failures.update(
            (place, Failed(self.ids[place], pair, shared, self.tags[place])) for place in places
        )
        self._pairs.pop(pair, None)

    def _slices(self) -> Iterator[Slice]:
        """Of all the pairs in one stream, so that workers do not wait between them."""
        for code, pair in list(self._pairs.items()):
            for part in pair.slices():
                if code not in self._pairs:
                    break
                yield part

    def _price(self, map_slices: MapSlices) -> None:
        intake, done = self._intake, len(self.failures)
        for code, priced, cost in map_slices(price_slice, self._slices()):
            if code not in self._pairs:  # it failed while this slice was on its way
                continue
            if isinstance(priced, OverBudgetError):
                raise priced
            charge(cost)
            if isinstance(priced, InputError):  # the model cannot be used on this market
                self._fail_pair(code, priced)
                continue
            for place, error in self._pairs[code].keep(priced).items():
                self._failures[place] = intake.failure(code, place, error)
            done += len(priced.rows)
            intake.progress("Pricing", done, len(self.ids))

    def _total(self, book: PairBook) -> dict[str, Any]:
        """As `PairTotal`."""
        total: dict[str, Any] = {"currency": book.pair[3:], "priced": 0, "failed": 0, "price": 0.0}
        total |= {"black_scholes": 0.0, **dict.fromkeys(("greeks", "by_expiry", "model", "market"))}
        if book.pair in self._pairs:
            total |= self._pairs[book.pair].total()
        return total | {"failed": book.accepted + book.refused - total["priced"]}

    def _columns(self) -> dict[str, Any]:
        count, intake = len(self.ids), self._intake
        with_models = any(pair.models_by_row().codes.any() for pair in self._pairs.values())
        columns = gathered([pair.columns(with_models) for pair in self._pairs.values()], count)
        if intake.notes or intake.market_notes:  # what the reader of a file had to say comes first
            of_markets = {
                code: intake.market_notes.get(book.position, []) for code, book in intake.books.items()
            }
            columns["warnings"] = Coded.combined(
                lambda pair, notes, own: pair and [*notes, *of_markets[pair], *own],
                *(columns["pair"], Coded.sparse(intake.notes, count, []), columns["warnings"]),
            )
        if self.failures:
            of_failures = Coded.sparse({place: each.pair for place, each in self.failures.items()}, count)
            columns["pair"] = Coded.combined(
                lambda one, other: one or other, columns["pair"], of_failures.merged()
            )
        return columns

    def details(self, places: slice) -> dict[str, list[Any]]:
        names = [name for flag, fields in _DETAILS.items() if getattr(self.pricing, flag) for name in fields]
        columns = {name: [None] * len(self.ids[places]) for name in names}
        for pair in self._pairs.values() if names else ():
            for place, fields in pair.details(places):
                for name, value in fields.items():
                    columns[name][place - places.start] = value
        return columns

    def results(self, **in_place_of: Coded) -> Iterator[list[Priced | Failed]]:
        columns = {**self.columns, **in_place_of}
        columns |= {name: each.indexed() for name, each in columns.items() if isinstance(each, Coded)}
        for first in range(0, len(self.ids), _RESULTS_AT_ONCE):
            yield results_of(self, columns, slice(first, first + _RESULTS_AT_ONCE))
