"""Greeks of the final price: central differences of the branch in force at the unbumped market."""

import math

import numpy as np

from app.core.flat.setting import flat_of
from app.core.flat.steps import spot_scale
from app.core.jit.compiled import Floats, Records, compiled, in_place, inlined
from app.core.jit.lane_records import side_by_side
from app.core.jit.lanes import WIDTH, lane_numbers, load, spread, store
from app.core.jit.masks import where
from app.core.market.term_structure import (
    BUMP_ATM,
    BUMP_TIME,
    DELTA,
    DIRECTIONS_BY_EXPIRY,
    FIRST_DIRECTION,
    GAMMA,
    VANNA,
    VOLGA,
    bumped_index,
)
from app.core.products import KNOCKS_OUT, PAID_AT_HIT
from app.core.vanna_volga.batch import LegBatch, Position
from app.core.vanna_volga.branch import WHOLE_LIFE
from app.core.vanna_volga.legs import on_branch
from app.core.vanna_volga.model import Settings

_STEP = 5e-4
"""A step, as a share of the distance over which the price changes shape. Its errors are near 1e-7."""

# The rows of a table of bumps, which has a column for each: which smile, the share by which spot moves,
# the years that pass, and the price there. Bumps come in pairs, up and then down.
_SMILE, _MOVE, _ELAPSED, _PRICE = range(4)


@compiled
def new_bumps() -> Floats:
    return np.zeros((4, 2 * (DIRECTIONS_BY_EXPIRY + 3) + WIDTH))


@inlined
def _add_pair(bumps: Floats, count: int, smile: int, move: float, elapsed: float) -> int:
    """`smile` is the one bumped up, or 0 for the market's own."""
    bumps[_SMILE, count], bumps[_SMILE, count + 1] = smile, smile + (smile > 0)
    bumps[_MOVE, count], bumps[_MOVE, count + 1] = move, -move
    bumps[_ELAPSED, count], bumps[_ELAPSED, count + 1] = elapsed, -elapsed
    return count + 2


@inlined
def _reprice(
    batch: LegBatch, position: Position, settings: Settings, smiles: Records, bumps: Floats, count: int
) -> None:
    """The bumps of one trade fill the lanes."""
    for first in range(0, count, WIDTH):
        in_use = first + lane_numbers() < count
        given = load(bumps, (_SMILE, first)), load(bumps, (_MOVE, first)), load(bumps, (_ELAPSED, first))
        column, move, elapsed = where(in_use, given, (0.0, 0.0, 0.0))
        smile, price = side_by_side(smiles, column), spread(0.0)
        flat = flat_of(smile, position.flat.spot * (1.0 + move), position.flat.years - elapsed)
        for place in range(position.start, position.stop):
            leg, part = batch.legs[place], batch.parts[place]
            price += leg.weight * on_branch(in_use, leg, part, flat, smile, settings, elapsed)
        store(bumps, (_PRICE, first), price)


@compiled
def _scale_near(width: float, distance: float, log_weight: float) -> float:
    """The length over which a bend in the price, `distance` from spot, changes its shape at spot.

    It is the bend's `width` when spot is on it, and grows as the bend's weight at spot fades.
    """
    return min(width * math.exp(min(-0.25 * log_weight, 100.0)), max(width, 100.0 * distance))


@inlined
def _distance_to_levels(batch: LegBatch, position: Position) -> float:
    """In ln(spot): from the forward to the nearest strike or barrier, or from spot to a barrier if less."""
    flat, distance = position.flat, math.inf
    for place in range(position.start, position.stop):
        leg, part = batch.legs[place], batch.parts[place]
        if leg.side != 0.0:
            distance = min(distance, abs(math.log(leg.strike / flat.spot) - flat.carry))
        for barrier in (part.lower, part.upper):
            distance = min(distance, abs(barrier), abs(barrier - flat.carry))
    return distance


@in_place
def spot_step(batch: LegBatch, position: Position) -> float:
    """A relative step, shorter where spot is near a place at which the price turns sharply."""
    flat = position.flat
    drift = flat.domestic_rate - flat.foreign_rate
    scale = spot_scale(flat.deviation, _distance_to_levels(batch, position))
    for place in range(position.start, position.stop):
        leg, part = batch.legs[place], batch.parts[place]
        if leg.kind != KNOCKS_OUT and leg.kind != PAID_AT_HIT:
            continue
        lower, upper, start, end = part.lower, part.upper, leg.start, min(leg.end, flat.years)
        watched_now = start == 0.0 or part.branch & WHOLE_LIFE != 0
        if watched_now:
            scale = min(scale, upper - lower)
        for barrier, outward in ((lower, -1.0), (upper, 1.0)):
            if abs(barrier) == math.inf:
                continue
            if watched_now and drift * outward < 0.0:
                # Drifting away from a barrier, only a spot within this thin layer is in danger.
                layer = flat.vol * flat.vol / abs(2.0 * drift)
                scale = min(scale, _scale_near(layer, abs(barrier), -abs(barrier) / layer))
            for years in (start, end):
                width, distance = flat.vol * math.sqrt(years), abs(barrier - drift * years)
                if 0.0 < width < scale:
                    scale = min(scale, _scale_near(width, distance, -0.25 * (distance / width) ** 2))
    return _STEP * scale


@in_place
def differentiate(
    batch: LegBatch, position: Position, settings: Settings, smiles: Records, bumps: Floats, greeks: Floats
) -> None:
    """Fills a zeroed row of Greeks, from the expiry's smile under each bump.

    If `smiles` holds only the unbumped smile, this fills in delta and gamma alone.
    """
    spot, directions = position.flat.spot, len(smiles) // 2
    if position.flat.years == 0.0:
        for place in range(position.start, position.stop):
            greeks[DELTA] += batch.legs[place].weight * batch.legs[place].asset
        return
    step, centre = spot_step(batch, position), 0.0
    shift = ageing = smiles[bumped_index(BUMP_TIME)].bump if directions else 0.0
    for place in range(position.start, position.stop):
        leg = batch.legs[place]
        centre += leg.weight * batch.parts[place].on_branch
        shift = min(shift, _STEP * (leg.start if leg.start > 0.0 else leg.end))

    count = _add_pair(bumps, 0, 0, step, 0.0)
    count = _add_pair(bumps, count, bumped_index(BUMP_ATM) if directions else 0, step, 0.0)
    for direction in range(directions):
        if smiles[bumped_index(direction)].bump != 0.0:
            count = _add_pair(
                bumps, count, bumped_index(direction), 0.0, shift if direction == BUMP_TIME else 0.0
            )
    if shift < ageing:
        count = _add_pair(bumps, count, 0, 0.0, shift)
    _reprice(batch, position, settings, smiles, bumps, count)

    prices, pair = bumps[_PRICE], 4
    spot_bend, both_bend = (
        (prices[0] - centre) + (prices[1] - centre),
        (prices[2] - centre) + (prices[3] - centre),
    )
    greeks[DELTA], greeks[GAMMA] = (
        (prices[0] - prices[1]) / (2.0 * step * spot),
        spot_bend / (step * spot) ** 2,
    )
    for direction in range(directions):
        bump = smiles[bumped_index(direction)].bump
        if bump != 0.0:
            above, below, pair = prices[pair], prices[pair + 1], pair + 2
            greeks[FIRST_DIRECTION + direction] = (above - below) / (2.0 * bump)
            if direction == BUMP_ATM:
                vol_bend = (above - centre) + (below - centre)
                greeks[VOLGA] = vol_bend / bump**2
                greeks[VANNA] = (both_bend - spot_bend - vol_bend) / (2.0 * step * spot * bump)
    if shift < ageing:
        # The window opens or closes too soon for the smiles' step. The difference above has all
        # of the smile's ageing but only part of the clock's, so add the rest.
        rest = (1.0 / shift - 1.0 / ageing) * (prices[pair] - prices[pair + 1])
        greeks[FIRST_DIRECTION + BUMP_TIME] += 0.5 * rest
