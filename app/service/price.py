"""One trade's price, with its Greeks and how it came about."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

from app.core import products
from app.core.market.conventions import default_pip_size
from app.core.market.pair import Pair
from app.core.products import Leg, leg_rows
from app.core.risk.book import Valuation, price_book
from app.core.risk.scenarios import FLAT_GREEKS
from app.core.risk.work import within_work, work_of
from app.core.vanna_volga.clamps import MEANINGS, Clamp
from app.core.vanna_volga.explain import Explanation
from app.core.vanna_volga.legs import Part
from app.core.vanna_volga.pricer import Value
from app.schemas.explain import PartKind
from app.schemas.limits import Limits
from app.schemas.price import PriceRequest
from app.service.shared.expiry import DAYS_A_YEAR
from app.service.shared.market import MarketData, market_used, read_market
from app.service.shared.models import ChosenModel
from app.service.shared.rows import Row, explanation_rows, greeks_of, part_rows, rows_of
from app.service.shared.trades import BookBuilder
from app.service.shared.warnings import warnings_of

_flat_greeks = attrgetter(*FLAT_GREEKS)


def price(body: PriceRequest, model: ChosenModel, limits: Limits) -> dict[str, Any]:
    """`PriceReply`."""
    builder = BookBuilder(read_market(body.market))
    builder.add(body.trade)
    market, book, greeks = builder.market.core, builder.book(), body.with_greeks
    if model.is_diffusion:
        limits.check_work(work_of(market, book, model.core, greeks=greeks), "model")
        with within_work(limits.work):
            valuation = price_book(market, book, model.core, greeks=greeks, explain=True)
    else:  # counting a closed form's work would take longer than doing it
        valuation = price_book(market, book, model.core, greeks=greeks, explain=True)
    return price_replies([body.trade.id], builder, model, valuation)[0]


def price_replies(
    ids: Sequence[str | None], builder: BookBuilder, model: ChosenModel, valuation: Valuation
) -> list[dict[str, Any]]:
    """A `PriceReply` for each trade of a book that was priced with `explain`."""
    market, flats, replies = builder.market, explanation_rows(valuation.explanations), []
    for index, row in enumerate(rows_of(valuation, builder.timings)):
        trade, value, timing, fit, result = row
        if not value.priced:
            raise valuation.error(index)
        legs = leg_rows(valuation.legs[index, : value.legs])
        parts = part_rows(valuation.parts[index, : value.legs])
        reply: dict[str, Any] = {
            "id": ids[index],
            "price": value.price,
            "currency": market.core.pair.domestic,
            "black_scholes": value.black_scholes,
            "strike": trade.strike or None,
            "premium": _premium(value.price, trade, market),
            "greeks": None,
            "black_scholes_greeks": None,
            "risk": None,
            "explain": _explain(trade, value, legs, parts, flats[index]),
            "model": model.describe(valuation.results[index : index + 1]),
            "market": market_used(market, timing, fit),
            "warnings": warnings_of(row, market, model),
        }
        if valuation.greeks.size:
            reply["greeks"] = greeks_of(valuation.greeks[index].tolist(), market.has_10_delta)
            reply["black_scholes_greeks"] = dict(zip(FLAT_GREEKS, _flat_greeks(flats[index]), strict=True))
            reply["risk"] = _risk(reply["greeks"], row, market.core.pair)
        if result is not None:
            reply["explain"] = _under_diffusion(reply["explain"], value)
            if result.standard_error is not None:
                reply["standard_error"] = result.standard_error
        replies.append(reply)
    return replies


def _premium(price: float, trade: products.Trade, market: MarketData) -> dict[str, float | None]:
    foreign, size = price / trade.spot, abs(trade.quantity)
    if trade.payoff != products.VANILLA:
        share = (foreign if trade.payoff == products.PAYS_FOREIGN else price) / size
        styles = dict.fromkeys(("domestic_percent", "foreign_percent", "domestic_pips", "foreign_pips"))
        return {"domestic_cash": price, "foreign_cash": foreign, **styles, "percent_of_payout": 100.0 * share}
    return {
        "domestic_cash": price,
        "foreign_cash": foreign,
        "domestic_percent": 100.0 * price / size / trade.strike,
        "foreign_percent": 100.0 * foreign / size,
        "domestic_pips": price / size / market.pip_size,
        "foreign_pips": foreign / size / trade.strike / default_pip_size(market.core.pair.foreign),
        "percent_of_payout": None,
    }


def _risk(greeks: dict[str, float], row: Row, pair: Pair) -> dict[str, Any]:
    delta, spot, (foreign, domestic) = greeks["delta"], row.trade.spot, pair
    forward_delta = delta * math.exp(row.fit.foreign_rate * row.timing.expiry.settlement_years)
    return {
        "spot_hedge": {"amount": 0.0 - delta, "currency": foreign},
        "spot_hedge_with_premium": {"amount": row.value.price / spot - delta, "currency": foreign},
        "forward_delta": {"amount": forward_delta, "currency": foreign},
        "gamma_per_percent": {"amount": 0.01 * spot * greeks["gamma"], "currency": foreign},
        "vega_per_point": {"amount": 0.01 * greeks["vega"], "currency": domestic},
        "theta_per_day": {"amount": greeks["theta"] / DAYS_A_YEAR, "currency": domestic},
    }


def _kind(leg: Leg) -> PartKind:
    if leg.kind == products.PAID_AT_HIT:
        return "paid_at_hit"
    free = leg.kind in (products.PAID_NOW, products.FREE_CLAIM)
    if leg.side == 0.0:
        return "cash" if free else "no_touch"
    if leg.asset and leg.cash:
        return "vanilla" if free else "knock_out"
    return "digital" if free else "digital_knock_out"


def _explain(
    trade: products.Trade, value: Value, legs: Sequence[Leg], priced: Sequence[Part], flat: Explanation
) -> dict[str, Any]:
    """`Explain`, for one trade."""
    was_hit = bool(value.hit or trade.touched)
    gamma = p_vanna = p_volga = survival = 0.0 if was_hit else 1.0
    vega = vanna = volga = gap = smile = clamped_by = 0.0
    parts, clamps = [], []
    for index, (leg, part) in enumerate(zip(legs, priced, strict=True)):
        weight = leg.weight
        vega += weight * part.vega
        vanna += weight * part.vanna
        volga += weight * part.volga
        gap += weight * part.gap
        smile += weight * part.smile
        clamped_by += weight * part.clamped_by
        if leg.kind > products.FREE_CLAIM and not leg.is_rebate:  # the last has the most barriers
            gamma, p_vanna, p_volga, survival = part.gamma, part.p_vanna, part.p_volga, part.survival
        parts.append(
            {
                "kind": _kind(leg),
                "rebate": leg.is_rebate,
                "quantity": weight,
                "lower_barrier": leg.lower or None,
                "upper_barrier": leg.upper if leg.upper < math.inf else None,
                "price": weight * part.price,
                "black_scholes": weight * part.black_scholes,
                "gamma": part.gamma,
                "p_vanna": part.p_vanna,
                "p_volga": part.p_volga,
            }
        )
        if part.clamps:
            clamps += [
                {"code": each.code, "message": MEANINGS[each], "part": index} for each in Clamp(part.clamps)
            ]
    hedge = {"atm": flat.atm, "risk_reversal": flat.risk_reversal, "butterfly": flat.butterfly}
    return {
        "gamma": gamma,
        "p_vanna": p_vanna,
        "p_volga": p_volga,
        "touch_probability": 1.0 - survival,
        "omega": {"vega": flat.omega_vega, "vanna": flat.omega_vanna, "volga": flat.omega_volga},
        "hedge": hedge if flat.has_hedge else None,
        "adjustments": {
            "vega": vega,
            "vanna": vanna,
            "volga": volga,
            "gap": gap,
            "smile": smile,
            "clamps": clamped_by,
        },
        "parts": parts,
        "clamps": clamps,
    }


def _under_diffusion(explained: dict[str, Any], value: Value) -> dict[str, Any]:
    """Keeps what holds under any model: the parts, and the flat touch probability."""
    factors = dict.fromkeys(("gamma", "p_vanna", "p_volga"))
    adjustments = dict.fromkeys(explained["adjustments"], 0.0) | {"model": value.price - value.black_scholes}
    parts = [part | factors for part in explained["parts"]]
    return explained | factors | {"omega": None, "hedge": None, "adjustments": adjustments, "parts": parts}
