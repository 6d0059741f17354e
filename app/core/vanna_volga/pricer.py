"""The loop over a book, a batch of trades at a time."""

import math

from app.core.flat.setting import flat_of
from app.core.jit.compiled import Floats, Indices, Records, in_place, inlined, kernel, record_type
from app.core.jit.lane_records import copy_record, prefetch, side_by_side
from app.core.jit.lanes import WIDTH, load
from app.core.market.smile import Smile
from app.core.market.term_structure import Fit
from app.core.products import Trade, hit_now
from app.core.stopping import stop_if_abandoned
from app.core.vanna_volga.batch import LegBatch, Position, eight_at, enter, line_up, new_batch, skip
from app.core.vanna_volga.clamps import Clamp
from app.core.vanna_volga.explain import explain
from app.core.vanna_volga.greeks import differentiate, new_bumps
from app.core.vanna_volga.kink import find_delta_jumps, is_near_kink, may_cross
from app.core.vanna_volga.legs import price_leg
from app.core.vanna_volga.model import FLAT, Settings
from app.core.vanna_volga.model_risk import bias_and_doubt
from app.core.vanna_volga.negative_density import meets_negative_density
from app.core.vanna_volga.notable import is_clamped_to_zero, notable_curve_move, notable_risk
from app.core.vanna_volga.window_variance import find_curve_moves, has_window

_BATCH = 256
"""Trades. Enough to fill the lanes with legs that are alike, and few enough to stay in the cache."""


class Value:
    """One trade's result, in Ccy2, for the whole position. The flags lie together to keep it small."""

    priced: bool
    smile_arbitrage: bool
    at_digital: bool
    """Whether this is a touch that a clamp has set to its digital."""
    at_zero: bool
    """Whether a clamp has set this trade to 0, though it may still pay."""
    near_kink: bool
    has_window: bool
    """Whether Vanna-Volga priced it with a window that has not closed."""
    price: float
    black_scholes: float
    clamps: int
    """Those that bind: `Clamp(clamps)` names them."""
    hit: int
    """The barriers that spot is at or beyond."""
    legs: int
    model_risk: float
    """How far off the price may be, in percent of the payout or the notional; 0 unless that is notable."""
    model_risk_of_premium: int
    """The same in percent of the price, up to 100."""
    curve_move_of_premium: int
    """How far the ATM curve would move a window's price, in percent of it, up to ±100; 0 unless notable."""
    theta_per_day: float
    """If asked for: the price tomorrow less today's, or NaN if there is none."""
    theta_overnight: float
    """The same to the next business day."""


VALUE = record_type(Value)


@in_place
def _price_legs(batch: LegBatch, stop: int, smiles: Records, fits: Records, settings: Settings) -> None:
    """Prices the legs before the place `stop`, and works out what their warnings need."""
    count = line_up(batch, stop)
    for first in range(0, count, WIDTH):
        eight = eight_at(batch, load(batch.queue, first), smiles, 0)
        price_leg(eight.leg, eight.flat, eight.smile, settings, eight.part)
    if settings.formula != FLAT:
        find_curve_moves(batch, stop, count, smiles, fits)
    # This is a second loop because its code and that of the prices would not fit the processor's cache.
    for first in range(0, count, WIDTH):
        leg, part, entry, smile, flat, slot = eight_at(batch, load(batch.queue, first), smiles, 0)
        if settings.formula != FLAT:
            entry.bias, entry.doubt = bias_and_doubt(leg, part, flat, smile, side_by_side(fits, slot))
        entry.may_cross = may_cross(leg, part, flat, settings)  # type: ignore[assignment]
    find_delta_jumps(batch, stop, smiles, settings)


@inlined
def _add_up(
    batch: LegBatch,
    position: Position,
    trade: Trade,
    smile: Smile,
    fit: Fit,
    settings: Settings,
    value: Value,
) -> None:
    start, stop, flat = position
    value.legs, value.hit = stop - start, hit_now(trade, smile.years)
    for place in range(start, stop):
        weight, part = batch.legs[place].weight, batch.parts[place]
        value.price += weight * part.price
        value.black_scholes += weight * part.black_scholes
        value.clamps |= part.clamps
    if fit.negative_ranges:
        forward = flat.spot * math.exp(flat.carry)
        value.smile_arbitrage = meets_negative_density(batch.legs[start:], value.legs, forward, smile, fit)
    if settings.formula != FLAT:
        value.model_risk, value.model_risk_of_premium = notable_risk(trade, batch, position, value.price)
        value.at_digital = trade.side == 0.0 and value.clamps & Clamp.NO_TOUCH_CAP.value != 0
        value.at_zero = is_clamped_to_zero(trade, position, value.price, value.clamps)
        if trade.start > 0.0 or trade.end < math.inf:
            for place in range(start, stop):
                value.has_window |= bool(has_window(batch.legs[place]))
            value.curve_move_of_premium = notable_curve_move(trade, batch, position, value.price)
        value.near_kink = is_near_kink(trade, batch, position)


@in_place
def _price_batch(
    settings: Settings,
    smiles: Records,
    fits: Records,
    first_expiry: int,
    trades: Records,
    rows: Indices,
    outputs: tuple[Records, Floats, Records, Records, Records],
    batch: LegBatch,
    bumps: Floats,
) -> None:
    values, greeks, legs, parts, explanations = outputs
    for index in range(len(rows)):
        trade, value = trades[rows[index]], values[rows[index]]
        slot = trade.expiry - first_expiry
        value.priced = not (fits[slot].fault or math.isnan(trade.strike))
        if value.priced:
            enter(batch, index, trade, smiles[slot, 0], slot)
        else:
            skip(batch, index)
    _price_legs(batch, batch.starts[len(rows)], smiles, fits, settings)
    for index in range(len(rows)):
        row = rows[index]
        trade, value = trades[row], values[row]
        prefetch(trades, row + _BATCH)
        prefetch(values, row + _BATCH)
        if not value.priced:
            continue
        slot = trade.expiry - first_expiry
        smile = smiles[slot, 0]
        position = Position(
            batch.starts[index], batch.starts[index + 1], flat_of(smile, trade.spot, smile.years)
        )
        _add_up(batch, position, trade, smile, fits[slot], settings, value)
        check = value.price + value.black_scholes
        if greeks.shape[1]:
            differentiate(batch, position, settings, smiles[slot], bumps, greeks[row])
            for column in range(greeks.shape[1]):
                check += greeks[row, column]
        if len(explanations):
            for leg in range(value.legs):
                copy_record(legs[row, leg], batch.legs[position.start + leg])
                copy_record(parts[row, leg], batch.parts[position.start + leg])
            told = explanations[row]
            explain(batch, position, smile, told)
            check += told.delta + told.gamma + told.vega + told.vanna + told.volga
        value.priced = math.isfinite(check)


@kernel
def price_rows(
    settings: Records,
    smiles: Records,
    fits: Records,
    first_expiry: int,
    trades: Records,
    rows: Indices,
    values: Records,
    greeks: Floats,
    legs: Records,
    parts: Records,
    explanations: Records,
) -> None:
    """Prices `trades[rows]`, whose expiries `smiles` and `fits` hold from `first_expiry` on.

    The outputs come in zeroed. `greeks` has no columns if none are wanted, and `explanations` no rows.
    `legs` and `parts` are filled with the explanations.
    """
    batch, bumps = new_batch(min(len(rows), _BATCH)), new_bumps()
    outputs = values, greeks, legs, parts, explanations
    for start in range(0, len(rows), _BATCH):
        some = rows[start : start + _BATCH]
        _price_batch(settings[0], smiles, fits, first_expiry, trades, some, outputs, batch, bumps)


def price_trades(
    settings: Records,
    smiles: Records,
    fits: Records,
    first: int,
    trades: Records,
    rows: Indices,
    *outputs: Records,
) -> None:
    """`price_rows`, in steps between which it can stop. A step of the slowest trades takes about 0.15 s."""
    step = 768 if outputs[1].shape[1] else 7680  # with Greeks, or without
    for start in range(0, len(rows), step):
        stop_if_abandoned()
        price_rows(settings, smiles, fits, first, trades, rows[start : start + step], *outputs)
