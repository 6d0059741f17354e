"""The one step from contracts and a market to today's records for the pricers."""

import math
from functools import partial
from typing import Any

import numpy as np

from app.core.jit.compiled import Floats, Indices, Records, in_place, inlined, kernel
from app.core.jit.records import from_bytes, packing, row_reader, zeroed
from app.core.market.clock import DAYS_A_YEAR
from app.core.market.discounting import discounts
from app.core.market.history import PAST_DAY, fixing_on
from app.core.market.moments import NEVER, NO_DAY, Moment, years_between
from app.core.market.surface import Market
from app.core.market.term_structure import EXPIRY
from app.core.portfolio.book import Book, Family
from app.core.portfolio.contracts import (
    AMERICAN,
    BALANCE,
    FORWARD,
    ON_FIXINGS,
    OPTION,
    STRIP,
    Contract,
    Contracts,
    Maturity,
)
from app.core.portfolio.hits import Past, barriers_hit, find_hits
from app.core.portfolio.ledger import FLOWS, PAYMENTS, UNPAID, Ledger, add_flow, new_payment
from app.core.portfolio.outcomes import Ending, settle_forward, settle_option
from app.core.portfolio.placing import count_down, place_window, travel
from app.core.portfolio.second_pass import SecondPass
from app.core.portfolio.states import (
    AWAITING_SETTLEMENT,
    CLOSED,
    COUNTDOWN,
    FLOW,
    LIFE,
    LIVE,
    MAX_FLOWS,
    NO_STRIKE,
    NOT_YET_DEALT,
    NOW,
    PAYMENT,
    PREMIUM,
    Countdown,
    Life,
    Now,
    TradeRecord,
)
from app.core.products import TRADE, deciding_barriers, hit_now

__all__ = ["Book", "Family", "bind"]

_NO_PAST = Past(np.zeros(0, PAST_DAY), np.zeros((0, 0, 0)))
_NO_NUMBERS = np.zeros(0)
_pack_now, _now_rows = packing(NOW).pack, row_reader(Now)


@inlined
def _copy_terms(contract: Contract, spot: float, trade: TradeRecord) -> None:
    trade.expiry, trade.spot, trade.product, trade.payoff = (
        contract.maturity,
        spot,
        contract.product,
        contract.payoff,
    )
    trade.side, trade.quantity, trade.strike = contract.side, contract.quantity, contract.strike
    trade.lower, trade.upper, trade.knock_in = contract.lower, contract.upper, contract.knock_in
    trade.monitoring, trade.settlement, trade.end = contract.monitoring, contract.settlement, math.inf
    trade.rebate, trade.rebate_payoff = contract.rebate, contract.rebate_payoff
    trade.rebate_at_hit = contract.rebate_at_hit


@inlined
def _ending(past: Past, now: Now, maturity: Maturity, years: float, growth: float) -> Ending:
    """With no time of day, the expiry day's fixing shows that its cut has passed."""
    if maturity.day == NO_DAY or years > 0.0:
        return Ending(False, math.nan, growth)
    fixing = fixing_on(past.calendar, maturity.day)
    return Ending(years < 0.0 or not math.isnan(fixing), fixing, growth)


@in_place
def _bind_option(
    ledger: Ledger,
    past: Past,
    now: Now,
    clock: Floats,
    row: int,
    contract: Contract,
    maturity: Maturity,
    countdown: Countdown,
    ending: Ending,
    spot: float,
    trade: TradeRecord,
    life: Life,
) -> bool:
    """Returns whether the option is live."""
    years, has_barrier = max(countdown.years, 0.0), contract.lower > 0.0 or contract.upper < math.inf
    if has_barrier:
        place_window(now, clock, contract, countdown.years, trade)
        find_hits(past, now, contract, maturity, trade, ending.fixing, life)
        trade.touched = barriers_hit(life)
    is_live = settle_option(ledger, past, now, row, contract, maturity, trade, years, ending, life)
    if has_barrier and not ending.is_past:
        life.path_assumed = travel(trade, spot, years - countdown.years_left)
        hits = trade.touched | hit_now(trade, countdown.years_left)
        is_watched = trade.end > 0.0 and (trade.lower > 0.0 or trade.upper < math.inf)
        is_decided = hits & deciding_barriers(trade.product, trade.knock_in) != 0
        life.has_live_barrier = is_watched and not is_decided and countdown.years_left > 0.0
    life.needs_volatility = is_live
    return is_live


@kernel
def bind_rows(
    nows: Records,
    clock: Floats,
    calendar: Records,
    peaks: Floats,
    terms: Records,
    maturities: Records,
    spots: Floats,
    growths: Floats,
    expiries: Records,
    countdowns: Records,
    trades: Records,
    lives: Records,
    flows: Records,
    payments: Records,
    options: Indices,
) -> tuple[int, int, int, int]:
    """Fills the outputs, from `expiries` on, and gives the count of each of the last three.

    It also counts the rows that it leaves to the second pass.
    The first four come in zeroed. `spots` has one for all rows, or one for each. `growths` is by maturity,
    and empty if none is late.
    """
    now, past, ledger = nows[0], Past(calendar, peaks), Ledger(flows, payments, np.zeros(3, np.int64))
    for place in range(len(maturities)):
        count_down(now, clock, maturities[place], expiries[place], countdowns[place])
    option_count = others = 0
    for row in range(len(terms)):
        contract, trade, life, spot = terms[row], trades[row], lives[row], spots[row % len(spots)]
        maturity, countdown = maturities[contract.maturity], countdowns[contract.maturity]
        growth = growths[contract.maturity] if len(growths) else 1.0
        ending = _ending(past, now, maturity, countdown.years, growth)
        life.lower_hit_day = life.upper_hit_day = life.doubtful_day = life.missing_day = NEVER
        life.redeemed_day = NEVER
        _copy_terms(contract, now.spot, trade)
        first_flow, first_payment, unpaid = (
            ledger.counts[FLOWS],
            ledger.counts[PAYMENTS],
            ledger.counts[UNPAID],
        )
        if contract.premium != 0.0:
            add_flow(
                ledger, now, row, contract.premium_day, contract.premium_payoff, contract.premium, PREMIUM
            )
        is_live = True
        if math.isnan(contract.strike):
            life.fault = NO_STRIKE
        elif contract.trade_day > now.day:
            life.fault = NOT_YET_DEALT
        elif contract.family == OPTION:
            is_live = _bind_option(
                ledger, past, now, clock, row, contract, maturity, countdown, ending, spot, trade, life
            )
            options[option_count] = row
            option_count += not ending.is_past
        elif contract.family == FORWARD:
            expiry = expiries[contract.maturity]
            is_live = settle_forward(ledger, now, row, contract, maturity, expiry, countdown, ending, life)
        elif contract.family == BALANCE:
            new_payment(ledger, row, contract.payoff, contract.quantity)
        elif contract.family in (ON_FIXINGS, STRIP, AMERICAN):
            others += 1
        else:
            raise AssertionError("A contract has a family that binding does not know.")
        trade.spot = spot
        life.status = LIVE if is_live else AWAITING_SETTLEMENT if ledger.counts[UNPAID] > unpaid else CLOSED
        if life.fault:  # A trade that fails owes nothing.
            ledger.counts[FLOWS], ledger.counts[PAYMENTS] = first_flow, first_payment
    return ledger.counts[FLOWS], ledger.counts[PAYMENTS], option_count, others


def _growths(contracts: Contracts, market: Market, spot_day: int) -> Floats:
    """By maturity, the forward to its delivery over that to its expiry's own spot date."""
    own, delivery = contracts.maturities["spot_day"], contracts.maturities["delivery_day"]
    if own.tolist() == delivery.tolist():
        return _NO_NUMBERS
    first, last = (discounts(market, 0.0, (days - spot_day) / DAYS_A_YEAR).logs for days in (own, delivery))
    return np.exp((last - first) @ [-1.0, 1.0])


def bind(
    contracts: Contracts, market: Market, *, spots: Floats | None = None, counts_from: int = NEVER
) -> Book:
    """The contracts as they stand on this market. A trade that cannot be bound has a fault in its `Life`.

    `spots` moves spot for each row apart, so that a ladder is one book and shares its smiles. `counts_from`
    is for a profit or loss: the value then includes premiums, and whatever was paid from that day on.
    """
    dates, history, count, clock = market.dates, market.history, len(contracts.terms), market.clock
    moment, spot_day = (dates.now, dates.spot.toordinal()) if dates else (Moment(), NO_DAY)
    passed = years_between(contracts.read_at, moment)
    now = _pack_now(*moment, spot_day, passed, market.spot_before or market.spot, *market.lapse, counts_from)
    nows = from_bytes(NOW, bytearray(now))
    growths = _growths(contracts, market, spot_day)
    expiries, countdowns = (
        zeroed(EXPIRY, len(contracts.maturities)),
        zeroed(COUNTDOWN, len(contracts.maturities)),
    )
    trades, lives, options = zeroed(TRADE, count), zeroed(LIFE, count), np.empty(count, np.int64)
    flows, payments = np.empty(MAX_FLOWS * count, FLOW), np.empty(MAX_FLOWS * count, PAYMENT)
    table = clock.table(contracts.years_to_last_expiry(moment) if clock.weights else 0.0)
    flow_count, payment_count, option_count, others = bind_rows(
        nows,
        table,
        *((history.calendar, history.peaks) if history else _NO_PAST),
        contracts.terms,
        contracts.maturities,
        np.array([market.spot]) if spots is None else spots,
        growths,
        *(expiries, countdowns, trades, lives, flows, payments, options),
    )
    positions: dict[Family, Any] = {}
    if option_count:
        positions["options"] = options[:option_count]
    if payment_count:
        positions["payments"] = payments[:payment_count]
    book = Book(
        expiries, trades, positions, countdowns, lives, flows[:flow_count], len(growths) > 0, contracts
    )
    if not others:
        return book
    return SecondPass(book, market, _now_rows(nows)[0], partial(bind, counts_from=counts_from)).bind(table)
