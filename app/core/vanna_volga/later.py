"""Trades' prices on a later day, at today's spot, on their expiries' aged smiles."""

import math

from app.core.jit.compiled import Indices, Records, in_place, inlined
from app.core.jit.lane_records import copy_record
from app.core.jit.lanes import WIDTH, load
from app.core.market.smile import Smile
from app.core.travel import travel
from app.core.vanna_volga.batch import LegBatch, eight_at, enter, line_up, skip
from app.core.vanna_volga.legs import price_leg
from app.core.vanna_volga.model import Settings


@inlined
def _is_same_day(one: Smile, other: Smile) -> bool:
    same_rates = one.domestic_rate == other.domestic_rate and one.foreign_rate == other.foreign_rate
    return one.bump == other.bump and one.years == other.years and same_rates


@in_place
def find_thetas(
    settings: Settings,
    smiles: Records,
    first_expiry: int,
    trades: Records,
    rows: Indices,
    values: Records,
    batch: LegBatch,
    aged: Records,
) -> None:
    """For priced rows. The last two smiles are tomorrow's and the next business day's; NaN years mean none.

    `batch` and the one trade in `aged` are room to work in.
    """
    tomorrow = smiles.shape[1] - 2
    for day in range(tomorrow, tomorrow + 2):
        for index in range(len(rows)):
            trade, slot = aged[0], trades[rows[index]].expiry - first_expiry
            smile = smiles[slot, day]
            is_known = day > tomorrow and _is_same_day(smile, smiles[slot, tomorrow])
            if not values[rows[index]].priced or math.isnan(smile.years) or is_known:
                skip(batch, index)
            else:
                copy_record(trade, trades[rows[index]])
                travel(aged, 0, trade.spot, smile.bump)
                enter(batch, index, trade, smile, slot)
        for first in range(0, line_up(batch, batch.starts[len(rows)]), WIDTH):
            eight = eight_at(batch, load(batch.queue, first), smiles, day)
            price_leg(eight.leg, eight.flat, eight.smile, settings, eight.part)
        for index in range(len(rows)):
            value, slot = values[rows[index]], trades[rows[index]].expiry - first_expiry
            if not value.priced:
                continue
            price = math.nan if math.isnan(smiles[slot, day].years) else 0.0
            for place in range(batch.starts[index], batch.starts[index + 1]):
                price += batch.legs[place].weight * batch.parts[place].price
            if day == tomorrow:
                value.theta_per_day = value.theta_overnight = price - value.price
            elif not _is_same_day(smiles[slot, day], smiles[slot, tomorrow]):
                value.theta_overnight = price - value.price
