"""What the passing of time leaves of an expiry. It keeps the smile quotes and the rates that it has today."""

import math
from typing import Any

from app.core.jit.compiled import Floats, Records, compiled
from app.core.jit.lane_records import copy_record
from app.core.market.butterfly import Vols, fit_quotes, smile_quotes
from app.core.market.clock import weighted_years
from app.core.market.moments import SHORTEST_YEARS
from app.core.market.neighbours import mirror
from app.core.market.pillars import (
    FITTED,
    NO_ROOM_TO_BUMP,
    set_clock,
)
from app.core.market.rates import held_rate
from app.core.market.smile import (
    CALL_10,
    Smile,
    pillar_side,
)
from app.core.market.term_structure import (
    BUMP_TIME,
    Expiry,
    Fit,
    Rules,
    bumped_index,
)


@compiled
def held_quotes(smile: Smile, fit: Fit, broker: bool) -> tuple[Vols, bool]:
    """The quotes that a smile keeps as time passes, and whether their butterflies are the broker's.

    They are its own butterflies if no broker's strangle matches the smile.
    """
    held = smile_quotes(smile)
    if broker and math.isfinite(fit.broker_bf25 + fit.broker_bf10):
        return Vols(held.atm, held.rr25, fit.broker_bf25, held.rr10, fit.broker_bf10), True
    return held, False


@compiled
def expiry_after(expiry: Expiry, years: float, spot_years: float, clock: Floats) -> Expiry:
    """What is left of an expiry after a `Step`, on its own clock. A few seconds count as nothing."""
    if years >= expiry.years:
        return Expiry(0.0, 0.0, expiry.dated)
    left = expiry.years - weighted_years(clock, years) * (expiry.years / weighted_years(clock, expiry.years))
    settlement = expiry.settlement_years * (expiry.years - years) / expiry.years
    if expiry.dated and spot_years < math.inf:
        settlement = max(expiry.settlement_years - spot_years, 0.0)
    return Expiry(0.0, 0.0, expiry.dated) if left < SHORTEST_YEARS else Expiry(left, settlement, expiry.dated)


@compiled
def hold_quote(smile: Smile, fit: Fit, before: Expiry, after: Expiry, rules: Any, quote: Any) -> None:
    """Writes the `Quote` that an expiry has once it has drawn nearer, and the `Rules` for reading it."""
    held, rules.broker = held_quotes(smile, fit, rules.broker)
    rules.spot_delta_until = math.inf if smile.spot_delta else -1.0
    quote.years, quote.settlement_years = after.years, after.settlement_years
    terms = before.settlement_years, after.settlement_years
    quote.domestic_rate = held_rate(fit.domestic_rate, *terms, rules.domestic_days)
    quote.foreign_rate = held_rate(fit.foreign_rate, *terms, rules.foreign_days)
    quote.atm, quote.rr25, quote.bf25, quote.rr10, quote.bf10 = held
    quote.has_10_delta = smile.pillars > CALL_10


@compiled
def bump_time(smiles: Records, rules: Rules, fit: Fit) -> int:
    """The smile a moment earlier and later in its life, with its quotes and rates held."""
    base = smiles[0]
    held, broker = held_quotes(base, fit, rules.broker)
    # The forward must not move far against σ·√T in the step either.
    drift = abs(base.domestic_rate - base.foreign_rate) * base.years
    step = 1e-4 * base.years * base.deviation / (base.deviation + drift)
    for index in range(bumped_index(BUMP_TIME), bumped_index(BUMP_TIME) + 2):
        copy_record(smiles[index], smiles[0])
        smile = smiles[index]
        smile.bump = -pillar_side(index) * step
        set_clock(smile, base.years - smile.bump, base.domestic_rate, base.foreign_rate)
        if smile.bump < 0.0:
            mirror(smile, smiles[index - 1])
        if fit_quotes(smile, held, broker, True):
            return NO_ROOM_TO_BUMP
    return FITTED
