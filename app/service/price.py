"""Prices, with their Greeks and how they came about. One trade is a structure of one leg."""

import math
from collections.abc import Sequence
from typing import Any

from app.core.products import leg_rows
from app.core.risk.book import Book, Valuation, price_book
from app.core.risk.levels import require_priced
from app.core.risk.strikes import vols_and_deltas
from app.core.risk.work import within_work, work_of
from app.schemas.limits import Limits
from app.schemas.price import PriceRequest, StructurePriceRequest
from app.schemas.trades import Trade
from app.service.replies.desk import (
    notionals_of,
    premium_of,
    risk_of,
    strike_readings,
    theta_warnings,
    total_premium,
    total_risk,
)
from app.service.replies.explain import explanation_of, under_diffusion
from app.service.replies.extras import Extras
from app.service.replies.rows import explanation_rows, greeks_of, part_rows, rows_of, trade_rows
from app.service.replies.warnings import warnings_of
from app.service.requests.market import MarketData, market_used, read_market
from app.service.requests.models import ChosenModel
from app.service.requests.pair_order import market_for
from app.service.requests.structure import read_structure
from app.service.requests.trades import BookBuilder

_WORK_OF_LEG = 30_000.0
"""A leg's reply costs far more to write and to hold in memory than Vanna-Volga takes to price it."""


def price(body: PriceRequest, model: ChosenModel, limits: Limits) -> dict[str, Any]:
    """`PriceReply`."""
    return _priced_alone(body.trade, read_market(body.market), body, model, limits)


def structure(body: StructurePriceRequest, model: ChosenModel, limits: Limits) -> dict[str, Any]:
    """`StructureReply`."""
    limits.check_trades(len(body.trades))
    limits.check_work(_WORK_OF_LEG * len(body.trades), "trades")
    quoted = read_market(body.market)
    market = market_for(body.trades, quoted)
    builder, book = read_structure(market, body.trades)
    valuation = require_priced(_valued(market, book, model, body.with_greeks, limits))
    legs = price_replies([trade.id for trade in body.trades], builder, model, valuation)
    total, extras = _total(legs, valuation, market), Extras(body, market, book, model, limits)
    of_total = extras.add_to_total(total)
    if book.trades["restated"].any():  # the total is in the market's pair, but each leg is in its own
        legs = [_priced_alone(trade, quoted, body, model, limits) for trade in body.trades]
    else:
        for row, leg in enumerate(legs):
            extras.add_to_leg(leg, row)
    of_legs = [each for leg in legs for each in leg["warnings"] if each["code"] != "no_spread"]
    warnings = {(each["code"], each["message"]): each for each in of_legs + of_total}
    return {"legs": legs, "total": total, "warnings": [*warnings.values()]}


def _priced_alone(
    trade: Trade,
    market: MarketData,
    asked: PriceRequest | StructurePriceRequest,
    model: ChosenModel,
    limits: Limits,
) -> dict[str, Any]:
    market = market_for((trade,), market)
    builder = BookBuilder(market)
    builder.add(trade)
    valuation = _valued(market, builder.book(), model, asked.with_greeks, limits)
    (reply,) = price_replies((trade.id,), builder, model, valuation)
    if asked.with_model_risk or asked.two_way:
        Extras(asked, market, valuation.book, model, limits).add_to_leg(reply, 0)
    return reply


def _valued(market: MarketData, book: Book, model: ChosenModel, greeks: bool, limits: Limits) -> Valuation:
    if not model.is_diffusion and len(book.trades) == 1:  # counting its work would take longer than doing it
        return price_book(market.core, book, model.core, greeks=greeks, explain=True, thetas=greeks)
    work = work_of(market.core, book, model.core, greeks=greeks)
    limits.check_work(work, "model" if model.is_diffusion else "trades")
    with within_work(limits.work):
        return price_book(market.core, book, model.core, greeks=greeks, explain=True, thetas=greeks)


def _total(legs: Sequence[dict[str, Any]], valuation: Valuation, market: MarketData) -> dict[str, Any]:
    """`StructureTotal`."""
    total: dict[str, Any] = {
        name: math.fsum(leg[name] for leg in legs) for name in ("price", "black_scholes")
    }
    total["currency"] = market.core.pair.domestic
    total["premium"] = total_premium(total["price"], trade_rows(valuation.book.trades), market)
    for kind in ("greeks", "black_scholes_greeks"):
        names = legs[0][kind]
        total[kind] = names and {name: math.fsum(leg[kind][name] for leg in legs) for name in names}
    total["risk"] = legs[0]["risk"] and total_risk([leg["risk"] for leg in legs])
    return total


def price_replies(
    ids: Sequence[str | None], builder: BookBuilder, model: ChosenModel, valuation: Valuation
) -> list[dict[str, Any]]:
    """A `PriceReply` for each trade of a book that was priced with `explain`, and `thetas` if Greeks."""
    market, flats, replies = builder.market, explanation_rows(valuation.explanations), []
    pair, readings = market.core.pair, vols_and_deltas(valuation, model.core).tolist()
    all_greeks = valuation.greeks.tolist()
    for index, row in enumerate(rows_of(valuation, builder.timings)):
        trade, value, timing, fit, result = row
        if not value.priced:
            raise valuation.error(index)
        legs, flat = leg_rows(valuation.legs[index, : value.legs]), flats[index]
        parts = part_rows(valuation.parts[index, : value.legs])
        strike_vol, delta_percent = strike_readings(*readings[index])
        notional, counter_notional = notionals_of(trade, pair)
        reply: dict[str, Any] = {
            "id": ids[index],
            "price": value.price,
            "currency": pair.domestic,
            "black_scholes": value.black_scholes,
            "strike": trade.strike or None,
            "strike_vol": strike_vol,
            "delta_percent": delta_percent,
            "notional": notional,
            "counter_notional": counter_notional,
            "premium": premium_of(value.price, trade, market),
            "greeks": None,
            "black_scholes_greeks": None,
            "risk": None,
            "explain": explanation_of(trade, value, legs, parts, flat),
            "model": model.describe(valuation.results[index : index + 1]),
            "market": market_used(market, timing, fit),
            "warnings": warnings_of(row, market, model),
        }
        if greeks := all_greeks[index]:
            reply["greeks"] = greeks_of(greeks, market.has_10_delta)
            reply["black_scholes_greeks"] = {
                "delta": flat.delta,
                "gamma": flat.gamma,
                "vega": flat.vega,
                "vanna": flat.vanna,
                "volga": flat.volga,
            }
            reply["risk"] = risk_of(greeks, row, market)
            reply["warnings"] += theta_warnings(value)
        if market.core.inverted:
            reply["explain"]["omega"] = None
        if result is not None:
            reply["explain"] = under_diffusion(reply["explain"], value)
            if result.standard_error is not None:
                reply["standard_error"] = result.standard_error
        replies.append(reply)
    return replies
