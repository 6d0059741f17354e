"""Binds the families that the compiled pass leaves out: trades on fixings, strips and American exercise."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from app.core.errors import InputError
from app.core.jit.compiled import Floats, Indices, Records
from app.core.market.moves import inverse_market
from app.core.market.surface import Market
from app.core.portfolio.book import Book, Family
from app.core.portfolio.contracts import AMERICAN, FORWARD, ON_FIXINGS, OPTION, STRIP, Contract, Contracts
from app.core.portfolio.faults import binding_error
from app.core.portfolio.hits import barriers_hit
from app.core.portfolio.inverse import OTHER_CURRENCY, inverse_contracts
from app.core.portfolio.ledger import FLOWS, PAYMENTS, Ledger
from app.core.portfolio.on_fixings import Fixings, OnFixings, bind_barrier, bind_by_rule
from app.core.portfolio.placing import place_window
from app.core.portfolio.states import AWAITING_SETTLEMENT, CLOSED, FLOW, LIVE, PAYMENT, TOLD, Now
from app.core.portfolio.strips import dates_of_strips
from app.core.schedules.position import SchedulePosition


class InnerBook(NamedTuple):
    """Trades that stand for rows of another book, and whose values add up to theirs."""

    book: Book
    owners: Indices
    """By its row, the other book's."""
    is_inverse: bool
    """Whether it is written on the inverse of the other book's pair."""


class SecondPass:
    """Completes a book whose rows of these families have only their terms and their premium."""

    def __init__(self, book: Book, market: Market, now: Now, bind: Callable[..., Book]) -> None:
        """`bind` binds other contracts in the same way."""
        assert book.contracts is not None
        self._book, self._contracts, self._market, self._now, self._bind = (
            book,
            book.contracts,
            market,
            now,
            bind,
        )
        self._lives: Any = book.lives.view(np.recarray)
        self._flows, self._payments = [book.flows], [book.positions.get("payments", np.zeros(0, PAYMENT))]
        self._on_fixings: list[OnFixings] = []
        self._inner: list[InnerBook] = []
        self._on_schedule = self._contracts.terms["schedule"] >= 0
        self._errors: dict[int, InputError] = {}
        self._so_far: dict[int, dict[str, float]] = {}

    def _fail(self, row: int, error: InputError) -> None:
        self._lives[row].fault = TOLD
        self._errors.setdefault(row, error)

    def _bind_on_fixings(self, row: int) -> None:
        contract, life = Contract(*self._contracts.terms[row].item()), self._lives[row]
        schedule = self._contracts.schedules[contract.schedule]
        room = 2 * len(schedule.maturities) + 2
        flows, payments = (np.zeros(room, record).view(np.recarray) for record in (FLOW, PAYMENT))
        ledger = Ledger(flows, payments, np.zeros(3, np.int64))
        fixings = Fixings(schedule, self._now, self._market.history)
        if schedule.product == "barrier":
            bound = bind_barrier(ledger, self._now, row, contract, fixings, life)
        else:
            bound = bind_by_rule(ledger, self._now, row, contract, schedule, fixings, life)
        if count := ledger.counts[FLOWS]:
            self._flows.append(np.asarray(flows[:count]).view(FLOW))
            self._payments.append(np.asarray(payments[: ledger.counts[PAYMENTS]]).view(PAYMENT))
        self._so_far[row], life.needs_volatility = bound.so_far, bound.is_live
        life.status = LIVE if bound.is_live else CLOSED
        if bound.parts:
            position = SchedulePosition(
                self._book.trades["spot"].item(row), fixings.to_come(bound.first), bound.parts
            )
            self._on_fixings.append(OnFixings(row, position, fixings.days[bound.first :]))

    def _bind_inner(self, contracts: Contracts, owners: Indices, *, is_inverse: bool = False) -> None:
        market, spots = self._market, self._book.trades["spot"][owners]
        if is_inverse:
            market, spots = inverse_market(market), 1.0 / spots
        inner = self._bind(contracts, market, spots=spots)
        lives, flows = inner.lives.copy(), inner.flows.copy()
        flows["row"] = owners[flows["row"]]
        if is_inverse:
            flows["currency"] = OTHER_CURRENCY[flows["currency"]]
            lives["lower_hit_day"], lives["upper_hit_day"] = (
                inner.lives["upper_hit_day"],
                inner.lives["lower_hit_day"],
            )
        self._flows.append(flows)
        self._inner.append(InnerBook(inner, owners, is_inverse))
        own = self._book.lives
        own["status"][owners], own["outcome"][owners] = (
            CLOSED,
            lives["outcome"],
        )  # The last date's outcome stays.
        for name in (
            "status",
            "lower_hit_day",
            "upper_hit_day",
            "redeemed_day",
            "doubtful_day",
            "missing_day",
        ):
            np.minimum.at(own[name], owners, lives[name])
        for name in ("has_live_barrier", "needs_volatility", "path_assumed"):
            np.logical_or.at(own[name], owners, lives[name])
        for row in np.flatnonzero(lives["fault"]).tolist():
            self._fail(owners.item(row), binding_error(market, inner, row))

    def _without_premium(self, rows: Indices) -> Records:
        terms = self._contracts.terms.take(rows)
        terms["premium"] = 0.0
        return terms

    def _bind_americans(self, rows: Indices, clock: Floats) -> Indices:
        """Gives those with time left. The others are what a European trade is at its expiry."""
        book, trades = self._book, self._book.trades.view(np.recarray)
        countdowns = book.countdowns[self._contracts.terms["maturity"][rows]]
        has_time = countdowns["years_left"] > 0.0
        for row, (years, left) in zip(
            rows[has_time].tolist(), countdowns[has_time][["years", "years_left"]].tolist(), strict=True
        ):
            trade = trades[row]
            place_window(self._now, clock, Contract(*self._contracts.terms[row].item()), years, trade)
            trade.start, trade.side = max(trade.start - (years - left), 0.0), trade.side or 1.0
        book.lives["needs_volatility"][rows[has_time]] = True
        if len(ended := rows[~has_time]):
            terms = self._without_premium(ended)
            terms["family"] = np.where(terms["side"] == 0.0, FORWARD, OPTION)
            self._bind_inner(self._contracts.with_terms(terms), ended)
        return np.asarray(rows[has_time])

    def bind(self, clock: Floats) -> Book:
        book, contracts, terms = self._book, self._contracts, self._contracts.terms
        families = np.where(book.lives["fault"] == 0, terms["family"], OPTION)
        # A gain in 1/X is no gain in X, and the buyer of an American forward has a choice that its seller
        # lacks. So these trades go back to the pair that they were written on.
        go_back = (terms["restated"] != 0) & ((families == ON_FIXINGS) | (families == AMERICAN))
        families[go_back] = OPTION
        for row in np.flatnonzero(families == ON_FIXINGS).tolist():
            try:
                self._bind_on_fixings(row)
            except InputError as error:
                self._fail(row, error)
        if len(rows := np.flatnonzero(go_back)):
            as_written = inverse_contracts(self._without_premium(rows))
            as_written["restated"] = False
            self._bind_inner(
                contracts._replace(pair=contracts.pair.inverse, terms=as_written), rows, is_inverse=True
            )
        if len(rows := np.flatnonzero(families == STRIP)):
            self._bind_inner(*dates_of_strips(contracts, rows))
        if len(americans := np.flatnonzero(families == AMERICAN)):
            americans = self._bind_americans(americans, clock)
        return self._finished(americans)

    def _finished(self, americans: Indices) -> Book:
        book = self._book
        flows, payments = (
            np.concatenate(each) if len(each) > 1 else each[0] for each in (self._flows, self._payments)
        )
        if self._errors:  # A trade that fails owes nothing.
            flows, payments = (each[book.lives["fault"][each["row"]] == 0] for each in (flows, payments))
        book.trades["touched"][self._on_schedule] = barriers_hit(self._lives[self._on_schedule])
        unpaid = flows["row"][~flows["paid"]]
        np.minimum.at(book.lives["status"], unpaid, AWAITING_SETTLEMENT)
        found: dict[Family, Any] = {
            "payments": payments,
            "fixings": self._on_fixings,
            "americans": americans,
            "inner": self._inner,
        }
        positions = {**book.positions, **found}
        return book._replace(
            positions={family: own for family, own in positions.items() if len(own)},
            flows=flows[np.argsort(flows["row"], kind="stable")],
            errors=self._errors,
            so_far=self._so_far,
        )
