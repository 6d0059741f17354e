"""What a reply says of a trade's life: its status, its events, its cash flows, and the history's doubts."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from app.core import products
from app.core.jit.compiled import Records
from app.core.market.moments import NEVER, NO_DAY, date_of
from app.core.market.pair import Pair
from app.core.portfolio import states
from app.schemas.fields import Warnings, notice

STATUSES = {states.LIVE: "live", states.AWAITING_SETTLEMENT: "awaiting_settlement", states.CLOSED: "closed"}
_OUTCOMES = {states.EXERCISED: "exercised", states.LAPSED: "lapsed"}
_FLOW_KINDS = {
    states.PREMIUM: "premium",
    states.EXCHANGE: "exchange",
    states.SETTLEMENT: "settlement",
    states.PAYOUT: "payout",
    states.REBATE: "rebate",
}


def events_of(
    lower_hit_day: int, upper_hit_day: int, redeemed_day: int, outcome: int, expiry_day: int
) -> list[dict[str, Any]]:
    """As `Event`s, from the fields of a `Life`."""
    hits = sorted([(lower_hit_day, "hit_lower"), (upper_hit_day, "hit_upper"), (redeemed_day, "redeemed")])
    events = [{"date": date_of(day), "type": name} for day, name in hits if day != NEVER]
    return [*events, {"date": date_of(expiry_day), "type": _OUTCOMES[outcome]}] if outcome else events


def _currency(pair: Pair, payoff: int) -> str:
    return pair.foreign if payoff == products.PAYS_FOREIGN else pair.domestic


def _order(day: int) -> int:
    """A flow that has no date yet comes last."""
    return NEVER if day == NO_DAY else day


def flows_by_row(flows: Records, pair: Pair) -> dict[int, list[dict[str, Any]]]:
    """As `CashFlow`s in order of date, for the rows that have any."""
    found = defaultdict(list)
    for row, day, payoff, amount, kind, paid in sorted(flows.tolist(), key=lambda flow: _order(flow[1])):
        flow = {"date": date_of(day), "currency": _currency(pair, payoff), "amount": amount}
        found[row].append(flow | {"kind": _FLOW_KINDS[kind], "paid": paid})
    return found


def book_flows(by_pair: Iterable[tuple[Pair, Records]]) -> dict[str, Any]:
    """`BookFlows`, from each pair's flows."""
    netted: dict[tuple[int, str, bool], float] = defaultdict(float)
    for pair, flows in by_pair:
        keys, groups = np.unique(flows[["day", "currency", "paid"]], return_inverse=True)
        amounts = np.bincount(groups, flows["amount"], len(keys))
        for (day, payoff, paid), amount in zip(keys.tolist(), amounts.tolist(), strict=True):
            netted[_order(day), _currency(pair, payoff), paid] += amount
    reply: dict[str, Any] = {"by_date": [], "paid": defaultdict(float), "due": defaultdict(float)}
    for (day, currency, paid), amount in sorted(netted.items()):
        reply["by_date"].append({"date": date_of(day), "currency": currency, "amount": amount, "paid": paid})
        reply["paid" if paid else "due"][currency] += amount
    return reply | {name: dict(sorted(reply[name].items())) for name in ("paid", "due")}


def _hit_in_doubt(day: int, has_trade_date: bool, said_untouched: bool) -> dict[str, str]:
    if said_untouched:
        cause, remedy = "but touched is empty", "If it was hit, remove touched."
    elif has_trade_date:
        cause, remedy = (
            "a day that was watched only in part",
            "If it was hit while it was watched, list it in touched.",
        )
    else:
        cause, remedy = (
            "but the trade has no trade_date",
            "Give its trade_date, or list the barrier in touched.",
        )
    message = (
        f"The history reached a barrier on {date_of(day)}, {cause}, so no hit was counted then. {remedy}"
    )
    return notice("hit_in_doubt", message)


def life_warnings(
    doubtful_day: int, missing_day: int, has_trade_date: bool, said_untouched: bool
) -> Warnings:
    warnings = [] if doubtful_day == NEVER else [_hit_in_doubt(doubtful_day, has_trade_date, said_untouched)]
    if missing_day != NEVER:
        message = (
            "The history lacks business days on which a barrier was watched, such as "
            f"{date_of(missing_day)}, so a hit may have been missed. Give each day from the trade_date on "
            "its high and low, or under daily monitoring its fixing."
        )
        warnings.append(notice("history_incomplete", message))
    return warnings
