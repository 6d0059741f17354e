"""From trades as they are sent to contracts. Tenors, cuts and strikes are settled here, once."""

import math
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from app.core import products
from app.core.errors import InputError
from app.core.jit.compiled import Records
from app.core.jit.records import from_bytes, packing
from app.core.market.cuts import Cut
from app.core.market.moments import NO_DAY, Moment
from app.core.market.pair import Pair
from app.core.portfolio.binding import Book, bind
from app.core.portfolio.contracts import (
    AMERICAN,
    BALANCE,
    BY_LEVEL,
    CONTRACT,
    FORWARD,
    MATURITY,
    ON_FIXINGS,
    OPTION,
    STRIP,
    Contract,
    Contracts,
    Maturity,
    Schedule,
)
from app.core.portfolio.inverse import inverse_contracts
from app.core.portfolio.strikes import settle_strikes
from app.schemas.trades import ByRule, Cash, Deal, SingleExpiry, Trade
from app.service.requests import terms
from app.service.requests.checks import Times, check_contract
from app.service.requests.expiry import (
    GivenExpiry,
    maturity_by_delivery,
    maturity_of,
    read_cut,
    years_from_now,
)
from app.service.requests.market import MarketData
from app.service.requests.schedules import read_schedule, rule_terms, schedule_field

_OPTION_PRODUCTS = {
    "vanilla": products.KNOCK_OUT,
    "digital": products.KNOCK_OUT,
    "knock_out": products.KNOCK_OUT,
    "no_touch": products.KNOCK_OUT,
    "knock_in": products.KNOCK_IN,
    "one_touch": products.KNOCK_IN,
    "kiko": products.KIKO,
}
_NO_EXPIRY, _AT_ONCE = GivenExpiry(), Maturity(NO_DAY, 0.0)
_pack_maturity, pack_contract = packing(MATURITY).pack, packing(CONTRACT).pack


class Payoff(NamedTuple):
    """The fields of a `Contract` that say what it pays."""

    product: int
    payoff: int
    side: float
    quantity: float
    strike: float
    strike_rule: int
    domestic_notional: float


class Placed(NamedTuple):
    """A maturity's place among a builder's, with the two fields of `Times` that it gives."""

    maturity: int
    years: float
    last_day: int


def sign_of(trade: Trade) -> float:
    return 1.0 if trade.side == "buy" else -1.0


def settlement_of_forward(trade: Deal) -> str | None:
    """None unless the trade is a forward, which alone may be dated by its delivery."""
    return trade.settlement if trade.type == "forward" else None


def _payoff(trade: Deal, pair: Pair, spot: float) -> Payoff:
    """`spot` stands in for a strike that is yet to be found."""
    # The types are tested one by one because isinstance is slow on pydantic models.
    if trade.type == "forward":
        product, strike = 0, terms.read_forward_strike(trade)
    elif trade.type == "target_forward" or trade.type == "accumulator" or trade.type == "average":
        product, strike = 0, terms.read_agreed_strike(trade)
    else:
        product = _OPTION_PRODUCTS[trade.type]
        strike = (
            terms.NO_STRIKE
            if trade.type == "one_touch" or trade.type == "no_touch"
            else terms.read_strike(trade)
        )
    if trade.type == "one_touch" and trade.pay_at == "hit":
        product = products.TOUCH_AT_HIT
    if trade.type == "one_touch" or trade.type == "no_touch" or trade.type == "digital":
        payoff = terms.payoff_in(trade.payout_currency, pair, "payout_currency")
        return Payoff(product, payoff, strike.side, sign_of(trade) * trade.payout, *strike[1:], 0.0)
    size, in_domestic, currency = sign_of(trade) * trade.notional, 0.0, trade.notional_currency
    if currency and terms.payoff_in(currency, pair, "notional_currency") == products.PAYS_DOMESTIC:
        in_domestic, size = size, size / (strike.strike if strike.strike_rule == BY_LEVEL else spot)
    return Payoff(product, products.VANILLA, strike.side, size, *strike[1:], in_domestic)


class BookBuilder:
    """Reads one pair's trades, which keep the order in which they are added.

    The market gives the calendar, the default cut and today, from which tenors count. It also settles strikes
    that are given by delta or by name. The contracts that come out hold nothing else of it.
    """

    def __init__(self, market: MarketData) -> None:
        self.market, self._dates = market, market.core.dates
        self.now = self._dates.now if self._dates else Moment()
        self._placed: dict[tuple[Maturity, Cut | None], Placed] = {}
        self._terms = bytearray()
        self._schedules: list[Schedule] = []

    def _place(self, maturity: Maturity, cut: Cut | None) -> Placed:
        if (placed := self._placed.get((maturity, cut))) is None:
            years = years_from_now(maturity.day, maturity.at, self._dates)
            placed = self._placed[maturity, cut] = Placed(
                len(self._placed), years, maturity.day or maturity.delivery_day
            )
        return placed

    def place_maturity(
        self,
        given: GivenExpiry,
        cut: Cut | None,
        dealt: date | None,
        delivery: date | None,
        forward: str | None,
    ) -> Placed:
        """`forward` is as `settlement_of_forward` gives it. Trades with the same dates share a maturity."""
        if forward and delivery and given == _NO_EXPIRY:
            maturity = maturity_by_delivery(delivery, self._dates, cut, fixes=forward == "cash")
        elif forward and given == _NO_EXPIRY:
            message = (
                "Give the forward's delivery_date, which is its value date, or exactly one of expiry_years, "
                "expiry_tenor and expiry_date."
            )
            raise InputError("expiry_date", message)
        else:
            maturity = maturity_of(given, self._dates, cut, dealt, delivery)
        return self._place(
            maturity, cut or self._dates.cut if self._dates and maturity.day != NO_DAY else None
        )

    def window_years(self, window: terms.WindowTerms) -> tuple[float, float]:
        """The `start` and `end` of `Times`."""
        return years_from_now(*window[:2], self._dates), years_from_now(*window[2:], self._dates)

    def _balance(self, trade: Cash) -> Contract:
        currency = terms.payoff_in(trade.currency, self.market.core.pair, "currency")
        return Contract(
            BALANCE, self._place(_AT_ONCE, None).maturity, 0, currency, 0.0, sign_of(trade) * trade.amount
        )

    def _add_schedule(self, schedule: Schedule) -> int:
        self._schedules.append(schedule)
        return len(self._schedules) - 1

    def _place_last(
        self, maturities: Sequence[Maturity], cut: Cut | None
    ) -> tuple[Placed, Records, Cut | None]:
        """A schedule's last day is its trade's maturity. The other two are the first fields of a
        `Schedule`."""
        cut = cut or self._dates.cut if self._dates and maturities[-1].day != NO_DAY else None
        return self._place(maturities[-1], cut), np.array(maturities, MATURITY), cut

    def _by_rule(self, trade: ByRule, pair: Pair, spot: float) -> Contract:
        dates, dealt, cut = self._dates, trade.trade_date, read_cut(trade.cut, trade.cut_time)
        trade_day = terms.read_trade_day(dealt, dates)
        placed, maturities, cut = self._place_last(
            read_schedule(trade.schedule, "schedule", dates, cut, dealt), cut
        )
        schedule, own_terms = rule_terms(trade, maturities, cut)
        contract = Contract(
            ON_FIXINGS,
            placed.maturity,
            **_payoff(trade, pair, spot)._asdict(),
            trade_day=trade_day,
            settlement=terms.read_settlement(trade, pair, products.VANILLA),
            **terms.read_premium(trade.deal_premium, pair, sign_of(trade), dates, dealt)._asdict(),
            **own_terms,
        )
        check_contract(trade, contract, Times(self.now.day, *placed[1:], -math.inf, math.inf))
        return contract._replace(schedule=self._add_schedule(schedule))

    def _on_schedule(
        self, trade: SingleExpiry, contract: Contract, maturities: Records, cut: Cut | None
    ) -> Contract:
        """A barrier on fixings or a strip, from the trade at its last date."""
        if trade.strip is None:
            schedule = Schedule(
                maturities, cut, "barrier", past_fixings=getattr(trade, "past_fixings", None) or ()
            )
            return contract._replace(family=ON_FIXINGS, schedule=self._add_schedule(schedule))
        day, at, _, _ = maturities[0].tolist()
        first = Times(self.now.day, years_from_now(day, at, self._dates), day, -math.inf, math.inf)
        check_contract(trade, contract, first)
        schedule = Schedule(maturities, cut, "strip", family=contract.family)
        return contract._replace(family=STRIP, schedule=self._add_schedule(schedule))

    def _deal(self, trade: Deal, pair: Pair, spot: float) -> Contract:
        if trade.type == "target_forward" or trade.type == "accumulator" or trade.type == "average":
            return self._by_rule(trade, pair, spot)
        dates, dealt, sign = self._dates, trade.trade_date, sign_of(trade)
        cut, trade_day = read_cut(trade.cut, trade.cut_time), terms.read_trade_day(dealt, dates)
        given = GivenExpiry(trade.expiry_years, trade.expiry_tenor, trade.expiry_date)
        if field := schedule_field(trade, given):
            placed, maturities, own_cut = self._place_last(
                read_schedule(getattr(trade, field), field, dates, cut, dealt), cut
            )
        else:
            placed = self.place_maturity(given, cut, dealt, trade.delivery_date, settlement_of_forward(trade))
        family, payoff = FORWARD if trade.type == "forward" else OPTION, _payoff(trade, pair, spot)
        barriers, window, rebate = terms.NO_BARRIERS, terms.NO_WINDOW, terms.NO_REBATE
        if trade.type != "vanilla" and trade.type != "forward":
            barriers, window = terms.read_barriers(trade), terms.read_window(trade.window, dates, cut, dealt)
            if trade.type == "knock_out" or trade.type == "knock_in" or trade.type == "kiko":
                rebate = terms.read_rebate(trade.rebate, trade.type, pair, sign)
        elif terms.is_american(trade):
            family, window = AMERICAN, terms.read_window(getattr(trade, "window", None), dates, cut, dealt)
        contract = Contract(
            family,
            placed.maturity,
            *payoff,
            *barriers,
            *window,
            *rebate,
            trade_day,
            terms.read_settlement(trade, pair, payoff.payoff),
            *terms.read_premium(trade.deal_premium, pair, sign, dates, dealt),
        )
        check_contract(trade, contract, Times(self.now.day, *placed[1:], *self.window_years(window)))
        return self._on_schedule(trade, contract, maturities, own_cut) if field else contract

    def _contract(self, trade: Trade) -> Contract:
        pair, spot = self.market.core.pair, self.market.core.spot
        if trade.pair not in (None, pair.code, pair.inverse.code):
            message = (
                f"The trade is on {trade.pair}, but the market is {pair.code}. Send {trade.pair}'s market, "
                "or correct the pair."
            )
            raise InputError("pair", message)
        if trade.type == "cash":
            return self._balance(trade)._replace(restated=trade.pair not in (None, pair.code))
        if trade.pair in (None, pair.code):
            return self._deal(trade, pair, spot)
        as_written = np.array([self._deal(trade, pair.inverse, 1.0 / spot)], CONTRACT)
        return Contract(*inverse_contracts(as_written).item())._replace(restated=True)

    def contract_of(self, trade: Trade, field: str) -> Contract:
        """`field` is where the trade lies in the request."""
        try:
            return self._contract(trade)
        except InputError as error:
            raise error.under(field) from None

    def add(self, trade: Trade, field: str = "trade") -> Contract:
        """A trade that is refused leaves no row."""
        contract = self.contract_of(trade, field)
        self._terms += pack_contract(*contract)
        return contract

    def contracts(self, terms: Records | None = None) -> Contracts:
        """The contracts that were added. A book passes its own `terms` in their place.

        The maturities in `terms` must have been placed by this builder.
        """
        maturities = from_bytes(
            MATURITY, bytearray().join([_pack_maturity(*maturity) for maturity, _ in self._placed])
        )
        records = from_bytes(CONTRACT, self._terms.copy()) if terms is None else terms
        cuts = [cut for _, cut in self._placed]
        return settle_strikes(
            Contracts(self.market.core.pair, records, maturities, cuts, self.now, tuple(self._schedules)),
            self.market.core,
        )

    def book(self) -> Book:
        """The contracts, bound to the market that they were read on."""
        return bind(self.contracts(), self.market.core)
