"""Trades on a grid of markets, times and levels."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import Any

import msgspec
import numpy as np

from app.core.errors import InputError
from app.core.market.term_structure import SAME_EXPIRY, Expiry
from app.core.portfolio.contracts import BALANCE, Contracts
from app.core.risk import scenarios as core
from app.core.risk.accounts import FlatGreeks
from app.core.risk.scenarios import CellBlock, ScenarioGrid, price_grid, work_of_grid
from app.core.risk.work import within_work
from app.schemas.axes import Axis, Bf10Axis, LevelAxis, Rr10Axis, SpotAxis, TimeAxis
from app.schemas.fields import Warnings, notice
from app.schemas.limits import Limits, check_limit
from app.schemas.scenarios import ScenariosRequest
from app.schemas.trades import Trade
from app.service.replies.market import market_used
from app.service.replies.rows import Row, cell_error, clamp_codes, each_row, greeks_of, rows_of
from app.service.replies.warnings import warnings_of
from app.service.requests.expiry import lapse_of, lapse_of_years
from app.service.requests.market import MarketData, read_market
from app.service.requests.models import ChosenModel
from app.service.requests.pair_order import market_for
from app.service.requests.structure import read_level, read_structure
from app.service.requests.terms import BARRIER_BITS

_UNUSUAL_SHIFT = 0.25

_BARRIER_HIT = notice(
    "barrier_hit",
    "Where `hit` names a barrier, spot has reached it: the price is the value of what is left, with any "
    "payment at the hit. A barrier that is hit at today's spot stays hit.",
)
_PAST_EXPIRY = notice(
    "past_expiry",
    "Some cells lie after the trade's expiry. There it is worth its payoff at the cell's spot, as if it "
    "had expired at that spot, with no interest.",
)
_PATH_ASSUMED = notice(
    "path_assumed",
    "In some cells a window opens or closes while spot crosses the barrier, so a hit depends on which "
    "comes first. None was counted. For the value after a hit, send the trade without its window.",
)
_BY_CELL = {
    *("barrier_hit", "past_expiry", "path_assumed", "near_kink"),
    *("calendar_arbitrage", "pillars_out_of_order"),
}
_WORDED_BY_CELL = {
    *("smile_arbitrage", "smile_replaced", "unusual_level", "model_risk", "term_structure_ignored"),
    *("pillars_missed", "quote_skipped", "low_accuracy", "rough_greeks"),
}
_HIT_NAMES = [[name for name, bit in BARRIER_BITS.items() if bit & bits] for bits in range(4)]


def scenarios(body: ScenariosRequest, model: ChosenModel, limits: Limits) -> dict[str, Any]:
    """`ScenariosReply`, with its cells already in JSON, in which they take far less memory."""
    described = [_describe_axis(axis, f"axes[{place}]") for place, axis in enumerate(body.axes)]
    count = math.prod(len(axis["values"]) for axis in described)
    limits.check_trades(len(body.trades))
    check_limit(count, limits.grid_cells, "grid cells", "VV_MAX_GRID_CELLS", "axes")
    limits.check_trades(count * len(body.trades), "trades over all cells", "axes")
    market = market_for(body.trades, read_market(body.market))
    contracts, _ = read_structure(market, body.trades)
    axes = _read_axes(body.axes, body.trades, market, contracts)
    grid = ScenarioGrid(market.core, contracts, model.core, axes, body.with_greeks, body.with_explain)
    unmoved = grid._replace(axes=())
    limits.check_work(work_of_grid(grid) + work_of_grid(unmoved), "axes")

    places = list(product(*(axis["values"] for axis in described)))
    cells: list[msgspec.Raw | None] = [None] * count
    with within_work(limits.work):
        (today,) = price_grid(unmoved)
        for error in today.errors.values():
            raise error
        writer = _CellWriter(market, model, sum(today.valuation.values["price"].tolist()), body.with_greeks)
        (base,) = writer.cells(today, [()])
        for block in price_grid(grid):
            numbers = block.cells.tolist()
            for number, cell in zip(numbers, writer.cells(block, [places[n] for n in numbers]), strict=True):
                cells[number] = msgspec.Raw(msgspec.json.encode(cell))

    for description, axis in zip(described, axes, strict=True):
        description["legs"] = axis.level.legs if isinstance(axis, core.LevelAxis) else None
    return {
        "currency": market.core.pair.domestic,
        "axes": described,
        "base": base,
        "cells": cells,
        "trades": [
            {
                "id": sent.id,
                "strike": row.contract.strike or None,
                "market": market_used(market, row.timing, row.fit),
            }
            for sent, row in zip(body.trades, rows_of(today.valuation), strict=True)
        ],
        "model": model.describe(today.valuation.notes.values()),
        "warnings": writer.warnings() + _unusual_shifts(described, len(body.trades)),
    }


def _describe_axis(axis: Axis, field: str) -> dict[str, Any]:
    """`AxisUsed`, but for its `legs`."""
    units = [name for name in type(axis).model_fields if name not in ("type", "legs")]
    given = [name for name in units if getattr(axis, name) is not None]
    if len(given) != 1:
        raise InputError(f"{field}.{units[0]}", f"Give exactly one of {' and '.join(units)}.")
    return {"type": axis.type, "unit": given[0], "values": getattr(axis, given[0]), "legs": None}


def _time_axis(axis: TimeAxis, market: MarketData, field: str) -> core.TimeAxis:
    if axis.years:
        return core.TimeAxis(list(map(lapse_of_years, axis.years)))
    listed = enumerate(axis.days or ())
    return core.TimeAxis([lapse_of(days, market.dates, f"{field}.days[{place}]") for place, days in listed])


def _read_axis(
    axis: Axis, trades: Sequence[Trade], market: MarketData, contracts: Contracts, field: str
) -> core.Axis:
    if isinstance(axis, SpotAxis):
        if axis.levels:
            return core.SpotAxis(np.array(axis.levels))
        return core.SpotAxis(market.core.spot * (1.0 + np.array(axis.relative_shifts)))
    if isinstance(axis, TimeAxis):
        return _time_axis(axis, market, field)
    if isinstance(axis, LevelAxis):
        return core.LevelAxis(
            np.array(axis.levels), read_level(axis.type, axis.legs, trades, contracts, field)
        )
    if isinstance(axis, Rr10Axis | Bf10Axis) and not market.has_10_delta:
        message = "The market has no 10-delta quotes to move. Add them, or move rr25 or bf25."
        raise InputError(f"{field}.type", message)
    return core.QuoteAxis(np.array(axis.shifts), axis.type)


def _read_axes(
    axes: Sequence[Axis], trades: Sequence[Trade], market: MarketData, contracts: Contracts
) -> list[core.Axis]:
    """Each has been through `_describe_axis`."""
    read = [_read_axis(axis, trades, market, contracts, f"axes[{place}]") for place, axis in enumerate(axes)]
    if len(axes) == 2 and axes[0].type == axes[1].type:
        legs = [set(axis.level.legs) for axis in read if isinstance(axis, core.LevelAxis)]
        if not legs or legs[0] & legs[1]:
            message = f"Both axes move the same {axes[0].type}. Join them into one, or move something else."
            raise InputError("axes[1].type", message)
    return read


def _unusual_shifts(axes: list[dict[str, Any]], trades: int) -> list[dict[str, Any]]:
    shifts = [abs(shift) for axis in axes if axis["unit"] == "shifts" for shift in axis["values"]]
    if (largest := max(shifts, default=0.0)) < _UNUSUAL_SHIFT:
        return []
    message = f"A quote is shifted by {100 * largest:g} points. Shifts are decimals: one point is 0.01."
    return [{"code": "unusual_quote", "message": message, "trades": list(range(trades))}]


class _CellWriter:
    """Turns blocks into `Cell`s, and gathers their warnings."""

    def __init__(self, market: MarketData, model: ChosenModel, base_price: float, greeks: bool) -> None:
        self.market, self.model = market, model
        self.base_price, self.with_greeks = base_price, greeks
        self._warnings: dict[tuple[str, str], tuple[str, set[int]]] = {}

    def warnings(self) -> list[dict[str, Any]]:
        """As `GridNotice`s."""
        return [
            {"code": code, "message": message, "trades": sorted(legs)}
            for (code, _), (message, legs) in self._warnings.items()
        ]

    def _note(self, warnings: Warnings, leg: int, place: Sequence[float]) -> list[str]:
        """Keeps the warnings, and returns the codes that the result itself should show."""
        codes = []
        for warning in warnings:
            code, message = warning["code"], warning["message"]
            key = code, "" if code in _WORDED_BY_CELL else message
            if key not in self._warnings:
                if code in _WORDED_BY_CELL:
                    where = f"the cell at {', '.join(f'{at:g}' for at in place)}" if place else "the base"
                    message += f" These figures are for trades[{leg}] in {where}; "
                    message += "warning_codes marks the rest."
                self._warnings[key] = message, set()
            self._warnings[key][1].add(leg)
            if code in _BY_CELL or code in _WORDED_BY_CELL:
                codes.append(code)
        return codes

    def _amounts(
        self, price: float, flat: float, greeks: list[float], flat_greeks: Sequence[float] | None
    ) -> dict[str, Any]:
        amounts: dict[str, Any] = {"price": price, "black_scholes": flat, "smile_value": price - flat}
        if self.with_greeks:
            amounts["greeks"] = greeks_of(greeks, self.market.has_10_delta)
            if flat_greeks is not None:
                amounts["black_scholes_greeks"] = dict(zip(FlatGreeks._fields, flat_greeks, strict=True))
        return amounts

    def _warnings_of(self, row: Row, block: CellBlock, spot: float) -> Warnings:
        valuation, market, place = block.valuation, self.market, row.contract.maturity
        is_past = valuation.market.lapse.years > row.timing.expiry.years + SAME_EXPIRY
        if spot != market.core.spot:
            market = market._replace(core=market.core._replace(spot=spot))
        if row.value.smile_arbitrage:  # Its strikes lie about the forward as it is in this cell.
            left = valuation.book.countdowns[["years_left", "settlement_left"]][place].tolist()
            row = row._replace(timing=row.timing._replace(expiry=Expiry(*left), delivery_years=left[1]))
        warnings = [
            _BARRIER_HIT if each["code"] == "barrier_hit" else each
            for each in warnings_of(row, market, self.model)
        ]
        # Only a trade that has an expiry, and has not yet reached it, can pass it.
        has_expiry = row.contract.family != BALANCE and (
            row.timing.expiry_date or not row.timing.delivery_date
        )
        is_past &= bool(has_expiry and valuation.book.countdowns["years"][place] >= 0.0)
        return warnings + [_PAST_EXPIRY] * is_past + [_PATH_ASSUMED] * row.life.path_assumed

    def _result(self, block: CellBlock, index: int, row: Row, greeks: list[float]) -> dict[str, Any]:
        """`CellTrade`, but for its warnings."""
        account = block.valuation.accounts[index] if block.valuation.accounts else None
        result = self._amounts(
            row.value.price, row.value.black_scholes, greeks, account and account.flat_greeks
        )
        if account:
            gamma = None if row.note or self.model.is_diffusion else account.attenuation.gamma
            result["explain"] = {"gamma": gamma, "touch_probability": account.touch_probability}
        if row.note and row.note.standard_error is not None:
            result["standard_error"] = row.note.standard_error
        return result | {"hit": _HIT_NAMES[row.value.hit], "clamps": clamp_codes(row.value.clamps)}

    def cells(self, block: CellBlock, places: Sequence[Sequence[float]]) -> Iterator[dict[str, Any]]:
        """`places` holds each cell's values on the axes."""
        valuation, count = block.valuation, len(block.valuation.values) // len(places)
        all_rows = each_row(valuation, np.arange(len(valuation.values)))
        for cell, (place, spot) in enumerate(zip(places, block.spots.tolist(), strict=True)):
            own, rows = slice(cell * count, (cell + 1) * count), list(islice(all_rows, count))
            greeks, results = valuation.greeks[own].tolist(), list[dict[str, Any]]()
            for leg, row in enumerate(rows):
                if error := block.errors.get(own.start + leg):
                    results.append({"error": cell_error(error)})
                    continue
                result = self._result(block, own.start + leg, row, greeks[leg])
                results.append(
                    result | {"warning_codes": self._note(self._warnings_of(row, block, spot), leg, place)}
                )
            totals = next((result for result in results if "error" in result), None)
            if totals is None:
                price, flat = (
                    sum(row.value.price for row in rows),
                    sum(row.value.black_scholes for row in rows),
                )
                all_flat = _column_sums([account.flat_greeks for account in valuation.accounts[own]]) or None
                totals = self._amounts(price, flat, _column_sums(greeks), all_flat)
                totals["change"] = price - self.base_price
            yield {"at": place, "spot": spot, **totals, "trades": results}


def _column_sums(rows: Sequence[Sequence[float]]) -> list[float]:
    return [sum(column) for column in zip(*rows, strict=True)]
