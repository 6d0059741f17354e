"""The rule at a fixing: what it pays, where the trade's state goes, and whether the trade lives on.

Every product on a schedule is one `Rule` for each fixing. The grids and the replay of past fixings both
call `apply_rule`, so they cannot disagree. Levels are in the trade's own pair, and amounts are in its
Ccy2 for one unit of notional.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from app.core.jit.compiled import Records, inlined, record_type
from app.core.jit.lanes import Lanes
from app.core.jit.masks import Mask, where

LastPayment = Literal["full", "capped", "none"]

MAX_FIXINGS = 520
_ROUNDING = 1e-12
"""Gains that fall short of the target by this share of the strike reach it: 0.1 + 0.7 must reach 0.8."""


class Rule(NamedTuple):
    """One fixing's terms. With X the fixing, its gain is side·(X − strike). The defaults pay nothing."""

    side: float = 1.0
    strike: float = 0.0
    asset: float = 0.0
    """A positive gain pays asset·X + cash."""
    cash: float = 0.0
    leverage: float = 0.0
    """Any other gain pays this many times itself, if X is at or beyond `knock_in`."""
    knock_in: float = 0.0
    lower: float = -math.inf
    """A fixing at or beyond a barrier ends the trade, and pays only hit_asset·X + hit_cash."""
    upper: float = math.inf
    hit_asset: float = 0.0
    hit_cash: float = 0.0
    adds_gain: float = 0.0
    """The state grows by adds_gain·gain + adds_count at a positive gain, and always by adds_fixing·X."""
    adds_count: float = 0.0
    adds_fixing: float = 0.0
    target: float = math.inf
    """The gain that brings the state to this level ends the trade."""
    last_in_full: float = 0.0
    """That fixing pays this share of its gain, and `last_capped` times what was left of the target."""
    last_capped: float = 0.0
    pays_on_state: bool = False
    """Whether the state takes the place of X in the gain and the payment, as an average does."""


RULE = record_type(Rule)


@inlined
def apply_rule(rule: Rule, state: Lanes, fixing: Lanes) -> tuple[Lanes, Lanes, Mask]:
    """What the fixing pays, the state after it, and whether it ends the trade."""
    after = state + rule.adds_fixing * fixing
    level = after if rule.pays_on_state else fixing
    gain = rule.side * (level - rule.strike)
    loss = where(rule.side * (level - rule.knock_in) <= 0.0, rule.leverage * gain, 0.0)
    paid = where(gain > 0.0, rule.asset * level + rule.cash, loss)

    after = after + where(gain > 0.0, rule.adds_gain * gain + rule.adds_count, 0.0)
    is_redeemed = (gain > 0.0) & (after >= rule.target - _ROUNDING * rule.strike)
    paid = where(is_redeemed, rule.last_in_full * paid + rule.last_capped * (rule.target - state), paid)

    is_hit = (fixing <= rule.lower) | (fixing >= rule.upper)
    return where(is_hit, rule.hit_asset * fixing + rule.hit_cash, paid), after, is_redeemed | is_hit


class Replay(NamedTuple):
    """What known fixings did to a trade."""

    payments: list[float]
    """One for each fixing up to the one that ended the trade."""
    state: float
    """The sum of the gains, their number, or the fixings' share of the average."""
    has_ended: bool
    """By its target or a barrier. Running out of fixings does not count."""


def replay(rules: Records, fixings: Sequence[float], state: float = 0.0) -> Replay:
    """Applies the first rules to these fixings, oldest first."""
    payments = []
    for terms, fixing in zip(rules[: len(fixings)].tolist(), fixings, strict=True):
        paid, state, has_ended = apply_rule(Rule(*terms), state, fixing)
        payments.append(paid)
        if has_ended:
            return Replay(payments, state, True)
    return Replay(payments, state, False)


def pays_on_every_fixing(rules: Records) -> bool:
    """Whether each fixing's level bears on what is paid, as in a target forward, accumulator or average.

    The fixings of a barrier product only test its barriers.
    """
    last = Rule(*rules[-1].tolist())
    return last.pays_on_state or last.knock_in > 0.0


def _repeated(rule: Rule, count: int) -> Records:
    return np.array([rule], RULE).repeat(count)


def _leveraged_forward(side: float, strike: float, leverage: float) -> Rule:
    return Rule(side, strike, asset=side, cash=-side * strike, leverage=leverage, knock_in=strike)


def target_forward(
    count: int,
    side: float,
    strike: float,
    target: float,
    last_payment: LastPayment,
    *,
    counts_gains: bool = False,
    leverage: float = 1.0,
    knock_in: float | None = None,
) -> Records:
    """The target is a sum of gains, or with `counts_gains` a number of them."""
    rule = _leveraged_forward(side, strike, leverage)._replace(
        knock_in=strike if knock_in is None else knock_in,
        adds_gain=float(not counts_gains),
        adds_count=float(counts_gains),
        target=target,
        last_in_full=float(last_payment == "full"),
        last_capped=float(last_payment == "capped"),
    )
    return _repeated(rule, count)


def accumulator(
    count: int,
    side: float,
    strike: float,
    *,
    leverage: float = 1.0,
    lower: float = 0.0,
    upper: float = math.inf,
) -> Records:
    rule = _leveraged_forward(side, strike, leverage)
    return _repeated(rule._replace(lower=lower or -math.inf, upper=upper), count)


def _paying(rule: Rule, side: float, strike: float, asset: float, cash: float) -> Rule:
    """Pays asset·X + cash in the money. With a `side` of 0 it always does, since every X is above 0."""
    return rule._replace(side=side or 1.0, strike=strike if side else 0.0, asset=asset, cash=cash)


def average(count: int, side: float, strike: float) -> Records:
    """An option on the mean of all the fixings, or with a `side` of 0 a forward on it."""
    rule, sign = Rule(adds_fixing=1.0 / count), side or 1.0
    rules = _repeated(rule, count)
    rules[-1] = _paying(rule, side, strike, sign, -sign * strike)._replace(pays_on_state=True)
    return rules


def _watching(watched: Sequence[bool], rule: Rule, lower: float, upper: float) -> Records:
    rules = _repeated(rule, len(watched))
    rules["lower"][watched], rules["upper"][watched] = lower or -math.inf, upper
    return rules


def knock_out(
    watched: Sequence[bool], lower: float, upper: float, side: float, strike: float, asset: float, cash: float
) -> Records:
    """The last fixing pays asset·X + cash in the money, unless a `watched` fixing was at a barrier."""
    rules = _watching(watched, Rule(), lower, upper)
    rules[-1] = _paying(Rule(*rules[-1].tolist()), side, strike, asset, cash)
    return rules


def paid_at_hit(watched: Sequence[bool], lower: float, upper: float, asset: float, cash: float) -> Records:
    """The first `watched` fixing at or beyond a barrier pays asset·X + cash."""
    return _watching(watched, Rule(hit_asset=asset, hit_cash=cash), lower, upper)
