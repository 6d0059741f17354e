"""The flows that binding finds, and the payments among them that are still to be valued."""

import math
from typing import NamedTuple

from app.core.jit.compiled import Indices, Records, compiled, inlined
from app.core.market.clock import DAYS_A_YEAR
from app.core.market.moments import NEVER, NO_DAY
from app.core.portfolio.states import PREMIUM, Now, Payment

# The places in `Ledger.counts`.
FLOWS, PAYMENTS, UNPAID = range(3)


class Ledger(NamedTuple):
    flows: Records
    payments: Records
    counts: Indices
    """How many flows and payments have been written, and how many of the flows are unpaid."""


@inlined
def years_left_to(day: int, now: Now) -> float:
    """From the spot date to a day, after the lapse of time. What the lapse pays keeps its face value."""
    if day <= now.day + now.lapse_days:
        return 0.0
    passed = now.lapse_spot_years if now.lapse_spot_years < math.inf else now.lapse_years
    return (day - now.spot_day) / DAYS_A_YEAR - passed


@inlined
def new_payment(ledger: Ledger, row: int, currency: int, amount: float) -> Payment:
    """A payment that is worth its face, until the caller sets its times."""
    payment: Payment = ledger.payments[ledger.counts[PAYMENTS]]
    ledger.counts[PAYMENTS] += 1
    payment.row, payment.currency, payment.carrier, payment.amount = row, currency, currency, amount
    payment.expiry_years = payment.settlement_years = payment.settlement_left = 0.0
    payment.delivery_years = payment.delivery_left = payment.pace = 0.0
    return payment


@compiled
def list_flow(
    ledger: Ledger, row: int, day: int, currency: int, amount: float, kind: int, paid: bool
) -> None:
    """Records a flow and no more. Its value, if it has one, is found in another way."""
    flow = ledger.flows[ledger.counts[FLOWS]]
    flow.row, flow.day, flow.currency, flow.amount, flow.kind, flow.paid = (
        row,
        day,
        currency,
        amount,
        kind,
        paid,
    )
    ledger.counts[FLOWS] += 1
    ledger.counts[UNPAID] += not paid


@compiled
def add_flow(ledger: Ledger, now: Now, row: int, day: int, currency: int, amount: float, kind: int) -> None:
    """Records a flow, and a payment for it if it is part of the trade's value."""
    paid = day != NO_DAY and day <= now.day
    list_flow(ledger, row, day, currency, amount, kind, paid)
    if day >= now.counts_from if paid else kind != PREMIUM or now.counts_from != NEVER:
        payment = new_payment(ledger, row, currency, amount)
        if day > now.day + now.lapse_days:
            payment.settlement_years = payment.delivery_years = (day - now.spot_day) / DAYS_A_YEAR
            payment.settlement_left = payment.delivery_left = years_left_to(day, now)
            payment.pace = 1.0
