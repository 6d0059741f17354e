"""Greeks of the final price: central differences of the branch in force at the unbumped market."""

import math
from typing import NamedTuple

from app.core.compiled import Floats, Records, compiled
from app.core.flat.setting import Flat, corridor_of, flat_of
from app.core.market.smile import Smile
from app.core.market.term_structure import (
    BUMP_ATM,
    BUMP_TIME,
    DELTA,
    FIRST_DIRECTION,
    GAMMA,
    VANNA,
    VOLGA,
    bumped_index,
)
from app.core.products import KNOCKS_OUT, PAID_AT_HIT
from app.core.vanna_volga.legs import on_branch
from app.core.vanna_volga.model import Settings

_STEP = 5e-4
"""Of the distance over which the price changes shape. Truncation and rounding are both near 1e-7."""


class Position(NamedTuple):
    """A priced trade."""

    legs: Records
    parts: Records
    size: int
    """How many of the legs and parts are in use."""
    flat: Flat


@compiled
def _value(position: Position, settings: Settings, smile: Smile, move: float, elapsed: float) -> float:
    """The price with spot moved by a share `move`, on a bumped smile, `elapsed` years on."""
    flat = flat_of(smile, position.flat.spot * (1.0 + move), position.flat.years - elapsed)
    total = 0.0
    for index in range(position.size):
        leg = position.legs[index]
        total += leg.weight * on_branch(leg, position.parts[index], flat, smile, settings, elapsed)
    return total


@compiled
def _scale_near(width: float, distance: float, log_weight: float) -> float:
    """A turn of this width counts in full where spot is on it, and less as its weight there fades."""
    return min(width * math.exp(min(-0.25 * log_weight, 100.0)), max(width, 100.0 * distance))


@compiled
def spot_step(position: Position) -> float:
    """A relative step, shorter where spot is near a place at which the price turns sharply."""
    flat = position.flat
    drift, scale = flat.domestic_rate - flat.foreign_rate, min(flat.deviation, 1.0)
    for index in range(position.size):
        leg = position.legs[index]
        if leg.kind != KNOCKS_OUT and leg.kind != PAID_AT_HIT:
            continue
        lower, upper, start, end = corridor_of(leg, flat, 0.0)
        watched_now = start == 0.0 or position.parts[index].whole_life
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


@compiled
def _theta(position: Position, settings: Settings, smiles: Records) -> float:
    up, down = smiles[bumped_index(BUMP_TIME)], smiles[bumped_index(BUMP_TIME) + 1]
    step: float = up.bump
    shift = step
    for index in range(position.size):
        leg = position.legs[index]
        shift = min(shift, _STEP * (leg.start if leg.start > 0.0 else leg.end))
    theta = (
        _value(position, settings, up, 0.0, shift) - _value(position, settings, down, 0.0, -shift)
    ) / step
    if shift < step:
        # The window opens or closes too soon for the smiles' step. The difference above has all
        # of the smile's ageing but only part of the clock's, so add the rest.
        later = _value(position, settings, smiles[0], 0.0, shift)
        theta += (1.0 / shift - 1.0 / step) * (later - _value(position, settings, smiles[0], 0.0, -shift))
    return 0.5 * theta


@compiled
def differentiate(position: Position, settings: Settings, smiles: Records, greeks: Floats) -> None:
    """Fills a zeroed row of Greeks, from the expiry's smile under each bump."""
    base, spot = smiles[0], position.flat.spot
    if base.years == 0.0:
        for index in range(position.size):
            greeks[DELTA] += position.legs[index].weight * position.legs[index].asset
        return
    step = spot_step(position)
    centre = _value(position, settings, base, 0.0, 0.0)
    above, below = _value(position, settings, base, step, 0.0), _value(position, settings, base, -step, 0.0)
    spot_bend = (above - centre) + (below - centre)
    greeks[DELTA], greeks[GAMMA] = (above - below) / (2.0 * step * spot), spot_bend / (step * spot) ** 2
    for direction in range(len(greeks) - FIRST_DIRECTION):
        up, down = smiles[bumped_index(direction)], smiles[bumped_index(direction) + 1]
        if direction == BUMP_TIME:
            greeks[FIRST_DIRECTION + direction] = _theta(position, settings, smiles)
        elif up.bump != 0.0:
            above, below = (
                _value(position, settings, up, 0.0, 0.0),
                _value(position, settings, down, 0.0, 0.0),
            )
            greeks[FIRST_DIRECTION + direction] = (above - below) / (2.0 * up.bump)
            if direction == BUMP_ATM:
                vol_bend = (above - centre) + (below - centre)
                both_bend = _value(position, settings, up, step, 0.0) - centre
                both_bend += _value(position, settings, down, -step, 0.0) - centre
                greeks[VOLGA] = vol_bend / up.bump**2
                greeks[VANNA] = (both_bend - spot_bend - vol_bend) / (2.0 * step * spot * up.bump)
