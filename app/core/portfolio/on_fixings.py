"""Binds the trades that pay by a rule at each fixing: it replays their past, and leaves the rest to price.

Such trades are few and dear to price, so this is plain Python, a trade at a time.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from app.core import products
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Indices, Records
from app.core.market.clock import DAYS_A_YEAR, SAME_TIME
from app.core.market.history import PAST_DAY, History
from app.core.market.moments import NEVER, NO_DAY, UNKNOWN_PAST, Moment, date_of, years_until
from app.core.market.term_structure import EXPIRY
from app.core.portfolio.contracts import Contract, Maturity, Schedule
from app.core.portfolio.hits import Past, barriers_hit, deciding_day
from app.core.portfolio.ledger import Ledger, add_flow
from app.core.portfolio.outcomes import Ending, settle_option
from app.core.portfolio.states import EXCHANGE, EXERCISED, LAPSED, SETTLEMENT, Life, Now
from app.core.products import LEG, MAX_LEGS, Trade, decompose, leg_rows
from app.core.schedules import rules
from app.core.schedules.position import Part, SchedulePosition


class OnFixings(NamedTuple):
    """A row's fixings that are still to come."""

    row: int
    position: SchedulePosition
    days: Indices
    """By fixing. NO_DAY in a schedule in years."""


class Bound(NamedTuple):
    parts: list[Part]
    """What is left to price, from the fixing `first` on. It is empty once nothing is."""
    first: int
    is_live: bool
    so_far: dict[str, float]
    """What the past fixings add up to, by its name in a reply."""


class Fixings:
    """A schedule as it stands on one market."""

    def __init__(self, schedule: Schedule, now: Now, history: History | None) -> None:
        self._given, self._history, self._now = schedule.past_fixings, history, now
        self.maturities = [Maturity(*each) for each in schedule.maturities.tolist()]
        self.days = schedule.maturities["day"]
        years = [self.years_to(each.day, each.at) for each in self.maturities]
        self.years = np.array(years)
        # A fixing in years that was still ahead when it was read has no day on which to look it up.
        self.past = sum(
            ahead < 0.0 and (each.day != NO_DAY or each.at < 0.0)
            for ahead, each in zip(years, self.maturities, strict=True)
        )
        # With no time of day, today's fixing shows that its cut has passed.
        if self.past < len(years) and years[self.past] <= 0.0 and not math.isnan(self._level(self.past)):
            self.past += 1
        if len(self._given) > self.past:
            message = (
                f"There are {len(self._given)} of these, but only {self.past} of the schedule's fixings have "
                "passed. Remove the others, or check the schedule and the valuation date."
            )
            raise InputError("trade.past_fixings", message)

    def years_to(self, day: int, at: float) -> float:
        return years_until(day, at, Moment(self._now.day, self._now.at), self._now.years_passed)

    def _level(self, index: int) -> float:
        if index < len(self._given):
            return self._given[index]
        return self._history.fixing_on(self.maturities[index].day) if self._history else math.nan

    def level(self, index: int) -> float:
        """A past fixing. One that is missing fails the trade."""
        if not math.isnan(level := self._level(index)):
            return level
        day, at, _, _ = self.maturities[index]
        when, remedy = f"at {at:g} years", "Add it to past_fixings"
        if day != NO_DAY:
            when, remedy = f"of {date_of(day)}", "Add it to the market's history, or to past_fixings"
        message = f"The fixing {when} has passed, and its level is not known. {remedy}."
        raise InputError(
            "trade.past_fixings" if self._given or not day else "trade.schedule", message, "fixing_missing"
        )

    def day(self, index: int) -> int:
        """The day of a past fixing."""
        return self.maturities[index].day or UNKNOWN_PAST

    def paid_on(self, index: int) -> int:
        """The spot date of a past fixing. One in years has been paid."""
        return self.maturities[index].spot_day or UNKNOWN_PAST

    def to_come(self, first: int) -> Records:
        """As `Expiry` records."""
        expiries, spot_days = (
            np.zeros(len(self.years) - first, EXPIRY),
            [each.spot_day for each in self.maturities[first:]],
        )
        expiries["years"] = expiries["settlement_years"] = np.maximum(self.years[first:], 0.0)
        if spot_days[0] != NO_DAY:
            expiries["settlement_years"] = (
                np.maximum(np.subtract(spot_days, self._now.spot_day), 0) / DAYS_A_YEAR
            )
            expiries["dated"] = True
        return expiries


def _rules_of(contract: Contract, schedule: Schedule) -> Records:
    count, side, strike = len(schedule.maturities), contract.side, contract.strike
    if schedule.product == "average":
        return rules.average(count, side, strike)
    if schedule.product == "accumulator":
        return rules.accumulator(
            count, side, strike, leverage=contract.leverage, lower=contract.lower, upper=contract.upper
        )
    return rules.target_forward(
        count,
        side,
        strike,
        contract.target,
        schedule.last_payment,
        counts_gains=schedule.product == "target_count",
        leverage=contract.leverage,
        knock_in=contract.knock_in_level or None,
    )


def _flows(contract: Contract, paid: float, level: float) -> Iterator[tuple[int, float, int]]:
    """The currency, amount and kind of each flow that settles a payment of `paid` for each unit."""
    amount = contract.quantity * paid
    if contract.settlement == products.PHYSICAL:
        bought = amount / (level - contract.strike)
        yield products.PAYS_FOREIGN, bought, EXCHANGE
        yield products.PAYS_DOMESTIC, -bought * contract.strike, EXCHANGE
    else:
        yield (
            contract.settlement,
            amount / level if contract.settlement == products.PAYS_FOREIGN else amount,
            SETTLEMENT,
        )


def _so_far(schedule: Schedule, state: float, done: int) -> dict[str, float]:
    if schedule.product == "average":
        return {"average_so_far": state * len(schedule.maturities) / done} if done else {}
    if schedule.product == "target_count":
        return {"count_so_far": round(state)}
    return {"gain_so_far": state} if schedule.product == "target_sum" else {}


def bind_by_rule(
    ledger: Ledger, now: Now, row: int, contract: Contract, schedule: Schedule, fixings: Fixings, life: Life
) -> Bound:
    """A target forward, an accumulator or an average."""
    all_rules, state, done, has_ended = _rules_of(contract, schedule), 0.0, 0, False
    past_rules = all_rules
    if contract.said_untouched:  # A barrier that is shifted for a bid or an offer leaves the past as it was.
        past_rules = _rules_of(contract._replace(lower=0.0, upper=math.inf), schedule)
    while done < fixings.past and not has_ended:
        level = fixings.level(done)
        (paid,), state, has_ended = rules.replay(past_rules[done:], [level], state)
        for currency, amount, kind in _flows(contract, paid, level) if paid else ():
            add_flow(ledger, now, row, fixings.paid_on(done), currency, amount, kind)
        done += 1
    if has_ended and schedule.product != "accumulator":
        life.redeemed_day = fixings.day(done - 1)
    elif has_ended and level >= contract.upper:
        life.upper_hit_day = fixings.day(done - 1)
    elif has_ended:
        life.lower_hit_day = fixings.day(done - 1)
    elif done == len(all_rules) and schedule.product == "average" and contract.side:
        life.outcome = EXERCISED if paid else LAPSED
    is_live = not has_ended and done < len(all_rules)
    life.has_live_barrier = is_live and (contract.lower > 0.0 or contract.upper < math.inf)
    parts = [Part(contract.quantity, all_rules[done:], state)] if is_live else []
    return Bound(parts, done, is_live, _so_far(schedule, state, done))


def _watched(contract: Contract, fixings: Fixings) -> Any:
    """By fixing, whether it lies in the window."""
    opens = fixings.years_to(contract.opens_day, contract.opens_at)
    closes = fixings.years_to(contract.closes_day, contract.closes_at)
    return (fixings.years >= opens - SAME_TIME) & (fixings.years <= closes + SAME_TIME)


def _find_hits(contract: Contract, fixings: Fixings, watched: Floats, life: Life) -> int:
    """Writes the days of the past hits, with the user's word put over them. Gives the last one's fixing."""
    life.lower_hit_day = UNKNOWN_PAST if contract.touched & products.LOWER else NEVER
    life.upper_hit_day = UNKNOWN_PAST if contract.touched & products.UPPER else NEVER
    last = 0
    for index in np.flatnonzero(watched[: fixings.past]).tolist():
        if contract.said_untouched or deciding_day(contract, life) != NEVER:
            break
        level, last = fixings.level(index), index
        if level <= contract.lower:
            life.lower_hit_day = min(life.lower_hit_day, fixings.day(index))
        if level >= contract.upper:
            life.upper_hit_day = min(life.upper_hit_day, fixings.day(index))
    return last


def bind_barrier(
    ledger: Ledger, now: Now, row: int, contract: Contract, fixings: Fixings, life: Life
) -> Bound:
    """A barrier product that is watched on its fixings. It has the legs, and the outcomes, of any other."""
    watched, first, count = _watched(contract, fixings), fixings.past, len(fixings.years)
    if not watched.any():
        raise InputError("trade.window", "No fixing lies in the window. Check its ends, or the schedule.")
    hit = _find_hits(contract, fixings, watched, life)
    shared: dict[str, Any] = {
        name: getattr(contract, name) for name in Trade._fields if name in Contract._fields
    }
    # Its window is made to open later, so that no barrier is tested against today's spot.
    trade = Trade(expiry=0, spot=now.spot, **shared)._replace(
        start=0.5, end=math.inf if watched[first:].any() else -1.0, touched=barriers_hit(life)
    )
    is_out = contract.product != products.KNOCK_IN and deciding_day(contract, life) != NEVER
    ending = Ending(first == count, math.nan, 1.0)
    if ending.is_past and contract.side and not is_out:
        ending = ending._replace(fixing=fixings.level(count - 1))
    # A payment at a hit needs only the spot date of that one day.
    past = Past(np.zeros(1, PAST_DAY).view(np.recarray), np.zeros((0, 0, 0)))
    past.calendar["day"], past.calendar["spot_day"] = fixings.day(hit), fixings.paid_on(hit)
    maturity = fixings.maturities[-1]
    if ending.is_past:
        maturity = maturity._replace(delivery_day=fixings.paid_on(count - 1))
        ending = (
            ending._replace(fixing=now.spot) if math.isnan(ending.fixing) else ending
        )  # It decides nothing.
    is_live = settle_option(ledger, past, now, row, contract, maturity, trade, 1.0, ending, life)
    life.has_live_barrier = trade.end > 0.0 and deciding_day(contract, life) == NEVER
    parts, legs = [], np.zeros(MAX_LEGS, LEG).view(np.recarray)
    for leg in leg_rows(legs[: 0 if ending.is_past else decompose(trade, 1.0, legs)]):
        barriers = watched[first:], leg.lower, leg.upper
        if leg.kind == products.PAID_AT_HIT:
            parts.append(
                Part(leg.weight, rules.paid_at_hit(*barriers, leg.asset, leg.cash), 0.0, leg.is_rebate)
            )
        else:
            claim = leg.side, leg.strike, leg.asset, leg.cash
            parts.append(Part(leg.weight, rules.knock_out(*barriers, *claim), 0.0, leg.is_rebate))
    return Bound(parts, first, is_live, {})
