"""What each family of contracts has come to by today: its status, and the flows that are known."""

import math
from typing import NamedTuple

from app.core.jit.compiled import compiled, inlined
from app.core.market.moments import NEVER, NO_DAY, UNKNOWN_PAST
from app.core.market.term_structure import Expiry
from app.core.portfolio.contracts import Contract, Maturity
from app.core.portfolio.hits import Past, barriers_hit, deciding_day
from app.core.portfolio.ledger import Ledger, add_flow, list_flow, new_payment
from app.core.portfolio.states import (
    EXCHANGE,
    EXERCISED,
    LAPSED,
    NO_FIXING,
    PAYOUT,
    REBATE,
    SETTLEMENT,
    Countdown,
    Life,
    Now,
)
from app.core.products import (
    KIKO,
    KNOCK_IN,
    KNOCK_OUT,
    LOWER,
    PAYS_DOMESTIC,
    PAYS_FOREIGN,
    PHYSICAL,
    TOUCH_AT_HIT,
    UPPER,
    VANILLA,
    Trade,
    hit_now,
)


class Ending(NamedTuple):
    """How a maturity stands today."""

    is_past: bool
    """Whether its cut has passed."""
    fixing: float
    """That of its expiry once the cut has passed, or NaN."""
    growth: float
    """The forward to its delivery, over the forward to the expiry's own spot date."""


@inlined
def _counter_amount(contract: Contract) -> float:
    """The notional in Ccy2, with the position's sign."""
    return contract.domestic_notional or contract.quantity * contract.strike


@compiled
def _deliver(
    ledger: Ledger, now: Now, row: int, contract: Contract, day: int, side: float, fixing: float
) -> None:
    """The flows of buying (`side` 1) or selling (−1) the notional at the strike."""
    if contract.settlement == PHYSICAL:
        add_flow(ledger, now, row, day, PAYS_FOREIGN, side * contract.quantity, EXCHANGE)
        add_flow(ledger, now, row, day, PAYS_DOMESTIC, -side * _counter_amount(contract), EXCHANGE)
    else:
        gain = side * contract.quantity * (fixing - contract.strike)
        amount = gain / fixing if contract.settlement == PAYS_FOREIGN else gain
        add_flow(ledger, now, row, day, contract.settlement, amount, SETTLEMENT)


@compiled
def settle_forward(
    ledger: Ledger,
    now: Now,
    row: int,
    contract: Contract,
    maturity: Maturity,
    expiry: Expiry,
    countdown: Countdown,
    ending: Ending,
    life: Life,
) -> bool:
    """Returns whether the forward is live, which it is only while a cash settlement awaits its fixing."""
    is_physical, day = contract.settlement == PHYSICAL, maturity.delivery_day
    is_dated_by_delivery = day != NO_DAY and (maturity.day == NO_DAY or day <= now.day)
    if ending.is_past or (is_physical and is_dated_by_delivery):
        if is_physical or not math.isnan(ending.fixing):
            _deliver(ledger, now, row, contract, day, 1.0, ending.fixing)
        else:
            life.fault = NO_FIXING
        return False
    for currency, amount in ((PAYS_FOREIGN, contract.quantity), (PAYS_DOMESTIC, -_counter_amount(contract))):
        payment = new_payment(ledger, row, currency, amount if contract.quantity else 0.0)
        payment.expiry_years, payment.carrier = expiry.years, currency if is_physical else contract.settlement
        payment.settlement_years, payment.settlement_left = expiry.settlement_years, countdown.settlement_left
        payment.delivery_years, payment.delivery_left = countdown.delivery_years, countdown.delivery_left
        if countdown.is_late:
            payment.pace = 1.0
        elif countdown.years_left > 0.0:
            payment.pace = countdown.settlement_left / (expiry.years - now.lapse_years)
        if is_physical:
            list_flow(ledger, row, day, currency, amount, EXCHANGE, False)
    return not is_physical


@inlined
def _is_in_the_money(contract: Contract, ending: Ending) -> bool:
    """At its strike a digital call pays, and nothing else does. Cash pays wherever spot ends."""
    if contract.payoff != VANILLA:
        return contract.side == 0.0 or (ending.fixing >= contract.strike) == (contract.side > 0.0)
    growth = ending.growth if contract.settlement == PHYSICAL else 1.0
    return contract.side * (growth * ending.fixing - contract.strike) > 0.0


@compiled
def _owe_at_delivery(
    ledger: Ledger, now: Now, row: int, day: int, ending: Ending, currency: int, amount: float, kind: int
) -> None:
    """Until the cut has passed, the option's own pricer values such an amount."""
    if ending.is_past:
        add_flow(ledger, now, row, day, currency, amount, kind)
    else:
        list_flow(ledger, row, day, currency, amount, kind, False)


@compiled
def _owe_at_hit(
    ledger: Ledger,
    past: Past,
    now: Now,
    row: int,
    day: int,
    is_hit_now: bool,
    currency: int,
    amount: float,
    kind: int,
) -> bool:
    """Returns whether it is unpaid. The option's own pricer values what a hit by today's spot pays."""
    if is_hit_now:
        list_flow(ledger, row, now.spot_day, currency, amount, kind, False)
        return True
    due: int = day if day == UNKNOWN_PAST else past.calendar[day - past.calendar[0].day].spot_day
    add_flow(ledger, now, row, due, currency, amount, kind)
    return due > now.day


@compiled
def settle_option(
    ledger: Ledger,
    past: Past,
    now: Now,
    row: int,
    contract: Contract,
    maturity: Maturity,
    trade: Trade,
    years: float,
    ending: Ending,
    life: Life,
) -> bool:
    """Returns whether the option is live. `life` comes in with the history's hits."""
    was_decided, product, delivery = (
        deciding_day(contract, life) != NEVER,
        contract.product,
        maturity.delivery_day,
    )
    by_spot = 0 if ending.is_past else hit_now(trade, years)
    if by_spot & LOWER:
        life.lower_hit_day = now.day
    if by_spot & UPPER:
        life.upper_hit_day = now.day
    day, hits = deciding_day(contract, life), barriers_hit(life)
    is_decided, has_barrier = day != NEVER, contract.lower > 0.0 or contract.upper < math.inf
    is_watched = has_barrier and not (is_decided or ending.is_past or trade.end < 0.0)
    is_out = is_decided and product in (KNOCK_OUT, KIKO)
    is_in = product == KNOCK_OUT or hits & (contract.knock_in if product == KIKO else hits) != 0

    is_live = awaits_payment_at_hit = False
    is_hit_now = is_decided and not was_decided
    if is_out or not (is_in or is_watched):
        if ending.is_past and not is_out:
            life.outcome = LAPSED
    elif product == TOUCH_AT_HIT and is_in:
        terms = contract.payoff, contract.quantity, PAYOUT
        awaits_payment_at_hit = _owe_at_hit(ledger, past, now, row, day, is_hit_now, *terms)
    elif is_watched or (contract.side != 0.0 and not ending.is_past):
        is_live = True
    elif math.isnan(ending.fixing) and ending.is_past and (contract.side != 0.0 or not is_decided):
        life.fault = NO_FIXING
    elif not _is_in_the_money(contract, ending):
        life.outcome = LAPSED
    elif contract.payoff == VANILLA:
        life.outcome = EXERCISED
        _deliver(ledger, now, row, contract, delivery, contract.side, ending.fixing)
    else:
        if ending.is_past and (contract.side != 0.0 or not is_decided):
            life.outcome = EXERCISED
        _owe_at_delivery(ledger, now, row, delivery, ending, contract.payoff, contract.quantity, PAYOUT)
    if life.outcome == LAPSED and math.isnan(ending.fixing) and trade.end == math.inf:
        life.fault = NO_FIXING  # That fixing could have knocked it in.

    rebate = contract.rebate_payoff, contract.rebate, REBATE
    if contract.rebate != 0.0 and is_out and contract.rebate_at_hit:
        awaits_payment_at_hit = _owe_at_hit(ledger, past, now, row, day, is_hit_now, *rebate)
    elif contract.rebate != 0.0 and (not (is_in or is_watched) if product == KNOCK_IN else is_out):
        _owe_at_delivery(ledger, now, row, delivery, ending, *rebate)

    # After a hit, an earlier one could only move the day of a payment at the hit.
    is_worthless = life.outcome == LAPSED and not (contract.rebate or _is_in_the_money(contract, ending))
    if is_worthless or (is_decided and not awaits_payment_at_hit):
        life.doubtful_day = life.missing_day = NEVER
    return is_live
