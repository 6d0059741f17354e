"""An expiry's smile as time passes, with its quotes and rates held."""

import math

from app.core.jit.compiled import Floats, Records, compiled
from app.core.jit.lane_records import copy_record
from app.core.market.butterfly import Vols, fit_quotes, smile_quotes
from app.core.market.clock import weighted_years
from app.core.market.neighbours import mirror
from app.core.market.pillars import (
    FITTED,
    NO_ROOM_TO_BUMP,
    set_clock,
)
from app.core.market.rates import held_rate
from app.core.market.smile import (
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

_SHORTEST_LIFE = 1e-7


@compiled
def held_quotes(smile: Smile, fit: Fit, broker: bool) -> tuple[Vols, bool]:
    """What the smile keeps as time passes, and whether its butterflies are the broker's, as asked."""
    held = smile_quotes(smile)
    if broker and math.isfinite(fit.broker_bf25 + fit.broker_bf10):
        return Vols(held.atm, held.rr25, fit.broker_bf25, held.rr10, fit.broker_bf10), True
    return held, False


@compiled
def expiry_after(expiry: Expiry, years: float, spot_years: float, clock: Floats) -> Expiry:
    """What is left of it after a `Step`, on its own clock: nothing, if next to nothing."""
    if years >= expiry.years:
        return Expiry(0.0, 0.0, expiry.dated)
    left = expiry.years - weighted_years(clock, years) * (expiry.years / weighted_years(clock, expiry.years))
    settlement = expiry.settlement_years * (expiry.years - years) / expiry.years
    if expiry.dated and spot_years < math.inf:
        settlement = max(expiry.settlement_years - spot_years, 0.0)
    return Expiry(0.0, 0.0, expiry.dated) if left < _SHORTEST_LIFE else Expiry(left, settlement, expiry.dated)


@compiled
def age_smiles(aged: Records, today: Records, rules: Rules, clock: Floats, expiry: Expiry, fit: Fit) -> None:
    """The smile after each step, with its quotes and rates held. Its `bump` is the time that it has lived.

    One that does not fit has NaN years.
    """
    held, broker = held_quotes(today[0], fit, rules.broker)
    for index in range(len(aged)):
        years, spot_years = rules.steps[2 * index], rules.steps[2 * index + 1]
        if index and years == rules.steps[0]:
            copy_record(aged[index], aged[0])
            continue
        copy_record(aged[index], today[0])
        smile, (left, settlement, _) = aged[index], expiry_after(expiry, years, spot_years, clock)
        domestic = held_rate(fit.domestic_rate, expiry.settlement_years, settlement, rules.domestic_days)
        foreign = held_rate(fit.foreign_rate, expiry.settlement_years, settlement, rules.foreign_days)
        ratio = settlement / left if left > 0.0 else 0.0
        set_clock(smile, left, domestic * ratio, foreign * ratio)
        smile.bump = expiry.years - left
        if left > 0.0 and fit_quotes(smile, held, broker, True):
            smile.years = math.nan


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
