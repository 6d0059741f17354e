"""Prices, with their Greeks and how they came about. One trade is a structure of one leg."""

import math
from collections.abc import Sequence
from typing import Any

from app.core.market.moments import NO_DAY
from app.core.portfolio.contracts import Contract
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
from app.service.replies.life import STATUSES, events_of, flows_by_row
from app.service.replies.market import market_used
from app.service.replies.rows import contract_rows, greeks_of, rows_of
from app.service.replies.schedules import schedule_fields
from app.service.replies.warnings import warnings_of
from app.service.requests.market import MarketData, read_market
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
    contracts, book = read_structure(market, body.trades)
    valuation = require_priced(_valued(market, book, model, body.with_greeks, limits))
    legs = price_replies(body.trades, market, model, valuation)
    total, extras = (
        _total(legs, contract_rows(contracts.terms), market),
        Extras(body, market, book, model, limits),
    )
    of_total = extras.add_to_total(total)
    if contracts.terms["restated"].any():  # the total is in the market's pair, but each leg is in its own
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
    (reply,) = price_replies((trade,), market, model, valuation)
    if asked.with_model_risk or asked.two_way:
        Extras(asked, market, valuation.book, model, limits).add_to_leg(reply, 0)
    return reply


def _valued(market: MarketData, book: Book, model: ChosenModel, greeks: bool, limits: Limits) -> Valuation:
    assert book.contracts is not None
    if len(book.trades) == 1 and not (model.is_diffusion or book.contracts.has_slow_trades):
        # Counting its work would take longer than doing it.
        return price_book(market.core, book, model.core, greeks=greeks, explain=True, thetas=greeks)
    work = work_of(market.core, book, model.core, greeks=greeks)
    limits.check_work(work, "model" if model.is_diffusion else "trades")
    with within_work(limits.work):
        return price_book(market.core, book, model.core, greeks=greeks, explain=True, thetas=greeks)


def _total(
    legs: Sequence[dict[str, Any]], contracts: Sequence[Contract], market: MarketData
) -> dict[str, Any]:
    """`StructureTotal`."""
    total: dict[str, Any] = {
        name: math.fsum(leg[name] for leg in legs) for name in ("price", "black_scholes")
    }
    total["currency"] = market.core.pair.domestic
    total["premium"] = total_premium(total["price"], contracts, market)
    for kind in ("greeks", "black_scholes_greeks"):
        names = legs[0][kind]
        total[kind] = names and {name: math.fsum(leg[kind][name] for leg in legs) for name in names}
    total["risk"] = legs[0]["risk"] and total_risk([leg["risk"] for leg in legs])
    return total


def price_replies(
    sent: Sequence[Trade], market: MarketData, model: ChosenModel, valuation: Valuation
) -> list[dict[str, Any]]:
    """A `PriceReply` for each trade. The book was priced with `explain`, and any Greeks with `thetas`."""
    pair, book, replies = market.core.pair, valuation.book, []
    readings, all_greeks = vols_and_deltas(market.core, book).tolist(), valuation.greeks.tolist()
    flows = flows_by_row(book.flows, pair)
    for index, row in enumerate(rows_of(valuation)):
        (contract, life, value, timing, fit, note), account = row, valuation.accounts[index]
        if not value.priced:
            raise valuation.error(index)
        strike_vol, delta_percent = strike_readings(*readings[index])
        notional, counter_notional = notionals_of(contract, pair)
        expiry_day = timing.expiry_date.toordinal() if timing.expiry_date else NO_DAY
        reply: dict[str, Any] = {
            "id": sent[index].id,
            "price": value.price,
            "currency": pair.domestic,
            "black_scholes": value.black_scholes,
            "strike": contract.strike or None,
            "strike_vol": strike_vol,
            "delta_percent": delta_percent,
            "notional": notional,
            "counter_notional": counter_notional,
            "premium": premium_of(value.price, contract, market),
            "greeks": None,
            "black_scholes_greeks": None,
            "risk": None,
            "explain": explanation_of(account),
            "model": model.for_trade(note).describe([note] if note else ()),
            "market": market_used(market, timing, fit),
            "warnings": warnings_of(row, market, model),
            "status": STATUSES[life.status],
            "events": events_of(
                life.lower_hit_day, life.upper_hit_day, life.redeemed_day, life.outcome, expiry_day
            ),
            "cash_flows": flows[index],
        }
        if contract.schedule >= 0:
            reply |= schedule_fields(book, index, contract.family, note)
        if tags := sent[index].tags:
            reply["tags"] = tags
        if greeks := all_greeks[index]:
            reply["greeks"] = greeks_of(greeks, market.has_10_delta)
            reply["black_scholes_greeks"] = account.flat_greeks._asdict()
            reply["risk"] = risk_of(greeks, row, market)
            reply["warnings"] += theta_warnings(value)
        if market.core.inverted:
            reply["explain"]["omega"] = None
        if model.is_diffusion or (note and note.needs_grids):
            reply["explain"] = under_diffusion(reply["explain"], value)
        if note and note.standard_error is not None:
            reply["standard_error"] = note.standard_error
        replies.append(reply)
    return replies
