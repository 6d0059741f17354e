"""The family of trades on fixings: target forwards, accumulators, averages, and barriers on fixings."""

import math
from collections.abc import Iterator

import numpy as np

from app.core.diffusion.fixings.cost import estimate_schedules_cost
from app.core.diffusion.fixings.pricer import price_schedules
from app.core.diffusion.model import AtmVol, Notice
from app.core.diffusion.result import Result
from app.core.market.discounting import discounts
from app.core.market.surface import Market
from app.core.portfolio.book import Book
from app.core.portfolio.on_fixings import OnFixings
from app.core.risk.accounts import Account, FlatGreeks, PartKind, PricedPart
from app.core.risk.grid_models import grid_model, precision_on_grids, with_fits
from app.core.risk.on_grids import UNITS_PER_COST
from app.core.risk.valuation import GREEKS, Dated, Model, Note, Precision, Valuation, Wanted
from app.core.risk.wings import move_to_lenders
from app.core.schedules.position import Part, SchedulePosition
from app.core.schedules.rules import Rule, pays_on_every_fixing

FLAT_GREEKS = [GREEKS.index(name) for name in FlatGreeks._fields]
_LARGEST_USUAL_TARGET = 0.6
"""As a share of spot, for up to twelve fixings. It grows in proportion beyond that."""


def _target_notices(position: SchedulePosition) -> tuple[Notice, ...]:
    rule, spot = Rule(*position.parts[0].rules[0].tolist()), position.spot
    if not rule.adds_gain or rule.target < _LARGEST_USUAL_TARGET * spot * max(
        len(position.fixings) / 12.0, 1.0
    ):
        return ()
    message = (
        f"The target, {rule.target:g}, is very large for a spot of {spot:g}. It is a sum of gains in Ccy2 "
        "per Ccy1, like the strike. If it is in pips, multiply it by the size of a pip. If it is cash, "
        "divide it by the notional."
    )
    return (Notice("unusual_target", message),)


def _kind_of(part: Part) -> PartKind:
    if pays_on_every_fixing(part.rules):
        return "fixings"
    last = Rule(*part.rules[-1].tolist())
    if last.hit_asset or last.hit_cash:
        return "paid_at_hit"
    has_barrier = part.rules["lower"].max() > 0.0 or part.rules["upper"].min() < math.inf
    if last.asset and last.cash:
        return "knock_out" if has_barrier else "vanilla"
    if last.strike:
        return "digital_knock_out" if has_barrier else "digital"
    return "no_touch" if has_barrier else "cash"


def _account(before: Account, position: SchedulePosition, found: Result, flat: Result) -> Account:
    """`before` has the parts and the delta of the known flows."""
    parts = list(before.parts)
    for part, price, flat_price in zip(position.parts, found.leg_prices, flat.leg_prices, strict=True):
        lower, upper = float(part.rules["lower"].max()), float(part.rules["upper"].min())
        barriers = lower if lower > 0.0 else None, upper if upper < math.inf else None
        amounts = part.weight * price, part.weight * flat_price
        parts.append(PricedPart(_kind_of(part), part.is_rebate, part.weight, *barriers, *amounts))
    greeks = before.flat_greeks
    if flat.greeks is not None:
        greeks = FlatGreeks(*np.add(greeks, flat.greeks[FLAT_GREEKS]).tolist())
    assert flat.by_fixing is not None
    touch_probability = max(before.touch_probability, flat.by_fixing.ends_early)
    return before._replace(parts=parts, flat_greeks=greeks, touch_probability=touch_probability)


def _dated(trade: OnFixings, found: Result) -> Dated:
    assert found.by_fixing is not None
    forwards, alive, shares, expected_life, _ = found.by_fixing
    return Dated(trade.days, trade.position.fixings["years"], forwards, shares, alive, expected_life)


class OnFixingsPricer:
    def add_value(self, valuation: Valuation, model: Model, wanted: Wanted) -> Valuation:
        """`black_scholes` is the value under the ATM term structure."""
        market, values, on_grids = valuation.market, valuation.values, grid_model(model)
        trades: list[OnFixings] = valuation.book.positions["fixings"]
        positions = [trade.position for trade in trades]
        results = flats = price_schedules(
            market, positions, on_grids, greeks=wanted.greeks, by_expiry=wanted.by_expiry
        )
        if not isinstance(on_grids, AtmVol):
            flats = price_schedules(market, positions, AtmVol(), greeks=wanted.greeks and wanted.explain)
        by_group = None if valuation.by_group is None else np.zeros_like(valuation.by_group)
        for trade, found, flat in zip(trades, results, flats, strict=True):
            row, position, _ = trade
            if error := found.error or flat.error:
                values["priced"][row], valuation.model_errors[row] = False, error
                continue
            values["price"][row] += found.price
            values["black_scholes"][row] += flat.price
            if found.greeks is not None:
                valuation.greeks[row] += found.greeks
            if by_group is not None and found.by_quote is not None:
                by_group[valuation.groups[row]] += found.by_quote
            warnings, dated = (*_target_notices(position), *found.warnings), None
            if wanted.explain:
                valuation.accounts[row], dated = (
                    _account(valuation.accounts[row], position, found, flat),
                    _dated(trade, found),
                )
            valuation.notes[row] = Note(warnings, None, found.fit, True, dated)
        if by_group is not None and valuation.by_group is not None:
            move_to_lenders(market, by_group)
            valuation.by_group[:] += by_group
        return with_fits(valuation, on_grids)

    def work(self, market: Market, book: Book, model: Model, wanted: Wanted) -> float:
        positions = [trade.position for trade in book.positions["fixings"]]
        cost = estimate_schedules_cost(
            market, positions, grid_model(model), greeks=wanted.greeks, by_expiry=wanted.by_expiry
        )
        return UNITS_PER_COST * (cost + estimate_schedules_cost(market, positions, AtmVol()))

    def precision(self, market: Market, book: Book, model: Model) -> Precision:
        return precision_on_grids(
            market, book, model, max((len(each.days) for each in book.positions["fixings"]), default=1)
        )


def bounds_on_fixings(valuation: Valuation) -> Iterator[tuple[int, list[float]]]:
    """An option is worth at least nothing, and a payout no more than its amount. A forward has no bounds."""
    for row, (spot, fixings, parts), _ in valuation.book.positions["fixings"]:
        last, own = Rule(*parts[0].rules[-1].tolist()), [0.0, math.inf]
        if last.leverage or (last.pays_on_state and not last.strike):
            own[0] = -math.inf
        elif _kind_of(parts[0]) not in ("fixings", "knock_out", "vanilla"):
            # Under a negative rate, a payout is worth most if it is made last.
            logs = discounts(valuation.market, fixings["years"], fixings["settlement_years"]).logs
            domestic, foreign = np.exp(logs.max(axis=0))
            own[1] = (last.asset + last.hit_asset) * spot * foreign + (last.cash + last.hit_cash) * domestic
        yield row, sorted(parts[0].weight * end for end in own)
