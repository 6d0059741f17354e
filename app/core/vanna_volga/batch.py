"""The legs of some trades, one after another, so that eight of a kind can be priced side by side."""

import math
from typing import NamedTuple

import numpy as np

from app.core.flat.setting import Flat, flat_of
from app.core.jit.compiled import Floats, Indices, Records, compiled, in_place, inlined, record_type
from app.core.jit.lane_records import side_by_side
from app.core.jit.lanes import WIDTH, Lanes, lane, padded, store
from app.core.jit.masks import where
from app.core.market.smile import Smile
from app.core.products import FREE_CLAIM, KNOCKS_OUT, LEG, MAX_LEGS, Leg, Trade, decompose
from app.core.vanna_volga.legs import PART, Part

BLANK = 0
"""The place of a leg that pays nothing. It fills the lanes that are left over, at no cost."""
_KNOCK_OUTS, _EFFORTS = 5, 33
"""An effort is a number by which legs are sorted. A knock-out's is at least `_KNOCK_OUTS` and below
`_EFFORTS`. Any other leg's effort is its kind."""


class Entry:
    """What a batch knows of a leg, besides its terms and its price."""

    spot: float
    slot: int
    """Its expiry's row of smiles."""
    effort: int
    bias: float
    """The hybrid's estimated price less Vanna-Volga's, for one unit of the leg."""
    doubt: float
    """How far off that estimate may be."""
    may_cross: bool
    """Whether γ* may be near. Only then is `delta_jump` worked out."""
    delta_jump: float


ENTRY = record_type(Entry)


class LegBatch(NamedTuple):
    """The legs of up to a few hundred trades. A leg has the same place in `legs`, `parts` and `entries`."""

    legs: Records
    parts: Records
    entries: Records
    starts: Indices
    """The place of each trade's first leg, and then the end of the last one's."""
    queue: Floats
    """The legs' places, in the order in which they are priced."""
    tally: Indices
    """Working space in which the legs are counted by effort."""


class Position(NamedTuple):
    """A priced trade: the places of its legs in a batch, and its market."""

    start: int
    stop: int
    flat: Flat


class Eight(NamedTuple):
    """Legs of a batch, side by side."""

    leg: Leg
    part: Part
    entry: Entry
    smile: Smile
    flat: Flat
    slot: Lanes


@compiled
def new_batch(trades: int) -> LegBatch:
    size, starts = 1 + MAX_LEGS * trades, np.zeros(trades + 1, np.int64)
    batch = LegBatch(
        np.zeros(size, LEG),
        np.zeros(size, PART),
        np.zeros(size, ENTRY),
        starts,
        np.zeros(size + (_KNOCK_OUTS + 1) * WIDTH),
        np.zeros(_EFFORTS, np.int64),
    )
    blank, starts[0] = batch.legs[BLANK], BLANK + 1
    blank.kind, blank.upper, blank.end = FREE_CLAIM, math.inf, math.inf
    return batch


@inlined
def _effort(leg: Leg, deviation: float) -> int:
    """Legs that take the same branches, and about as many images, get the same number."""
    if leg.kind != KNOCKS_OUT:
        return leg.kind
    if leg.start > 0.0 or leg.end < math.inf:
        return _KNOCK_OUTS
    two_ends = ((leg.side <= 0.0) | (leg.upper < math.inf)) & ((leg.side >= 0.0) | (leg.lower > 0.0))
    if (leg.lower == 0.0) | (leg.upper == math.inf):
        return _KNOCK_OUTS + 1 + two_ends + 2 * (leg.lower == 0.0)
    effort = _KNOCK_OUTS + 5.0 + 12.0 * deviation * (leg.upper + leg.lower) / (leg.upper - leg.lower)
    return int(effort) if 0.0 <= effort < _EFFORTS else _EFFORTS - 1


@inlined
def enter(batch: LegBatch, index: int, trade: Trade, smile: Smile, slot: int) -> None:
    """Adds the legs of the trade with this index in the batch. Trades must be entered in order."""
    start = batch.starts[index]
    batch.starts[index + 1] = start + decompose(trade, smile.years, batch.legs[start:])
    for place in range(start, batch.starts[index + 1]):
        batch.entries[place].spot, batch.entries[place].slot = trade.spot, slot
        batch.entries[place].effort = _effort(batch.legs[place], smile.deviation)


@inlined
def skip(batch: LegBatch, index: int) -> None:
    """In place of `enter`, for a trade that has no price."""
    batch.starts[index + 1] = batch.starts[index]


@inlined
def eight_at(batch: LegBatch, places: Lanes, smiles: Records, column: int) -> Eight:
    """The legs at these places. The first must be a real leg, and BLANK places use its market."""
    market = side_by_side(batch.entries, where(places == BLANK, lane(places, 0), places))
    smile = side_by_side(smiles, (market.slot, column))
    leg, part = side_by_side(batch.legs, places), side_by_side(batch.parts, places)
    return Eight(
        leg,
        part,
        side_by_side(batch.entries, places),
        smile,
        flat_of(smile, market.spot, smile.years),
        market.slot,
    )


@in_place
def line_up(batch: LegBatch, stop: int) -> int:
    """Queues the legs before `stop` by effort, because eight side by side take as long as the slowest.

    Each kind is filled up to whole eights with blanks. Gives the queue's length.
    """
    tally, count = batch.tally, 0
    for effort in range(_EFFORTS):
        tally[effort] = 0
    for place in range(batch.starts[0], stop):
        tally[batch.entries[place].effort] += 1
    for effort in range(_EFFORTS):
        tally[effort], count = count, count + tally[effort]
        if effort < _KNOCK_OUTS or effort == _EFFORTS - 1:
            store(batch.queue, count, BLANK)
            count = padded(count)
    for place in range(batch.starts[0], stop):
        effort = batch.entries[place].effort
        batch.queue[tally[effort]] = place
        tally[effort] += 1
    return count
