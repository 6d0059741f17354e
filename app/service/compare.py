"""Models side by side, each measured against market prices; and the hybrid's mixing that fits them best."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from app.core.diffusion.meter import OverBudgetError
from app.core.errors import InputError
from app.core.portfolio.contracts import Contract, Contracts
from app.core.risk.book import Book, Valuation, price_book
from app.core.risk.calibration.mixing import best_mixing, mixing_work
from app.core.risk.calibration.targets import Target, Targets
from app.core.risk.levels import error_of_leg
from app.core.risk.work import within_work, work_of
from app.core.vanna_volga.model import BlackScholes
from app.schemas.compare import CompareRequest, MixingRequest
from app.schemas.fields import notice
from app.schemas.limits import Limits
from app.schemas.trades import Trade
from app.service.replies.market import market_used
from app.service.replies.mixing import limit_warnings
from app.service.replies.rows import cell_error, clamp_codes, contract_rows, greeks_of, rows_of
from app.service.replies.warnings import warnings_of
from app.service.requests.market import MarketData, read_market
from app.service.requests.models import ChosenModel
from app.service.requests.pair_order import market_for
from app.service.requests.quotes import floor_warnings, miss_warnings, read_quotes, read_target, residual_of
from app.service.requests.structure import read_structure
from app.service.requests.trades import BookBuilder

_WORK_OF_RESULT = 1000.0
"""A result costs far more to write and to hold in memory than Vanna-Volga takes to price it."""


def compare(body: CompareRequest, models: Sequence[ChosenModel], limits: Limits) -> dict[str, Any]:
    """`CompareReply`. A trade that is not valid stops the request; one that a model cannot price does not."""
    count, greeks = len(body.trades) * len(models), body.with_greeks
    limits.check_trades(count, "trades over all models")
    quoted = market_for(body.trades, read_market(body.market))
    contracts, book = read_structure(quoted, body.trades)
    market, targets = quoted.core, _read_targets(body, contracts, quoted.core.spot)
    work = sum(work_of(market, book, model.core, greeks=greeks) for model in models)
    limits.check_work(work + _WORK_OF_RESULT * count, "trades")

    trades, by_product = _trades(body.trades, quoted, book, targets), defaultdict(list)
    for index in targets:
        by_product[trades[index]["product"]].append(index)
    replies, warnings = [], []
    with within_work(limits.work):
        for place, model in enumerate(models):
            field = f"models[{place}]"
            try:
                valuation = price_book(market, book, model.core, greeks=greeks)
            except OverBudgetError as error:
                raise _of_model(error, field) from None
            if failed := int((~valuation.values["priced"]).sum()):
                message = f"{field} failed on {failed} of {len(trades)} trades. See its results."
                warnings.append(notice("trades_failed", message))
            errors = {product: _error_over(rows, targets, valuation) for product, rows in by_product.items()}
            replies.append(
                {
                    "model": model.describe(valuation.notes.values()),
                    "results": _results(body.trades, quoted, targets, model, valuation, field),
                    "failed": failed,
                    "error": _error_over(list(targets), targets, valuation),
                    "error_by_product": errors,
                }
            )
    warnings += floor_warnings(targets, "market_prices")
    return {"currency": market.pair.domestic, "trades": trades, "models": replies, "warnings": warnings}


def fit_mixing(body: MixingRequest, limits: Limits) -> dict[str, Any]:
    """`MixingReply`."""
    builder = BookBuilder(market_for([quote.trade for quote in body.quotes], read_market(body.market)))
    targets = read_quotes(builder, body.quotes)
    market, book = builder.market.core, builder.book()
    limits.check_work(mixing_work(market, book), "quotes")

    with within_work(limits.work):
        fit = best_mixing(market, book, Targets.of(targets), by_expiry=False)

    model, valuation, _ = fit
    sent, by_row = [quote.trade for quote in body.quotes], dict(enumerate(targets))
    results = _results(sent, builder.market, by_row, ChosenModel(model, "request"), valuation, "model")
    warnings = [
        *limit_warnings(fit),
        *miss_warnings(valuation.values["price"].tolist(), targets, "the hybrid"),
        *floor_warnings(by_row, "quotes"),
        *(each for result in results for each in result["warnings"]),
    ]
    return {
        "model": {"type": "local_stochastic_vol", "mixing": model.mixing},
        "error": Targets.of(targets).error(valuation.values["price"]),
        "currency": market.pair.domestic,
        "trades": _trades(sent, builder.market, book, by_row),
        "results": results,
        "warnings": list({each["message"]: each for each in warnings}.values()),
    }


def _read_targets(body: CompareRequest, contracts: Contracts, spot: float) -> dict[int, Target]:
    """By row, for the trades with a market price."""
    if body.market_prices is None:
        return {}
    if len(body.market_prices) != len(body.trades):
        message = (
            f"There are {len(body.market_prices)} for {len(body.trades)} trades. Give one for each trade, "
            "in order, and null for a trade that has none."
        )
        raise InputError("market_prices", message)
    targets = {}
    for row, (quoted, trade) in enumerate(
        zip(body.market_prices, contract_rows(contracts.terms), strict=True)
    ):
        try:
            if quoted is not None:
                targets[row] = read_target(quoted, trade, spot)
        except InputError as error:
            if error.field == "trade":
                raise error_of_leg(error, row) from None
            raise error.under(f"market_prices[{row}]") from None
    return targets


def _product(sent: Trade, trade: Contract) -> str:
    is_double = trade.lower > 0.0 and trade.upper < math.inf and sent.type not in ("kiko", "digital")
    return f"double_{sent.type}" if is_double else sent.type


def _trades(
    sent: Sequence[Trade], market: MarketData, book: Book, targets: Mapping[int, Target]
) -> list[dict[str, Any]]:
    """As `ComparedTrade`s."""
    flat, trades = price_book(market.core, book, BlackScholes()), []
    for index, (trade, _, value, timing, fit, _) in enumerate(rows_of(flat)):
        described = {
            "id": sent[index].id,
            "product": _product(sent[index], trade),
            "strike": trade.strike or None,
            "black_scholes": value.price if value.priced else None,
            "market": market_used(market, timing, fit) if value.priced else None,
        }
        if target := targets.get(index):
            described |= {"mid": target.mid, "spread": target.spread, "spread_source": target.source}
            described["market_smile_value"] = target.mid - value.price if value.priced else None
        trades.append(described)
    return trades


def _of_model(error: InputError, field: str) -> InputError:
    if not error.field.startswith("model"):
        return error
    return InputError(field + error.field.removeprefix("model"), error.message, error.code)


def _results(
    sent: Sequence[Trade],
    market: MarketData,
    targets: Mapping[int, Target],
    model: ChosenModel,
    valuation: Valuation,
    field: str,
) -> list[dict[str, Any]]:
    """As `ModelResult`s. `field` is where the model lies in the request."""
    results: list[dict[str, Any]] = [{"id": trade.id} for trade in sent]
    for index, row in enumerate(rows_of(valuation)):
        result, value = results[index], row.value
        if not value.priced:
            result["error"] = cell_error(_of_model(error_of_leg(valuation.error(index), index), field))
            continue
        result |= {"price": value.price, "smile_value": value.price - value.black_scholes}
        if valuation.greeks.size:
            result["greeks"] = greeks_of(valuation.greeks[index].tolist(), market.has_10_delta)
        if target := targets.get(index):
            result |= residual_of(value.price, target)
        result |= {"clamps": clamp_codes(value.clamps), "warnings": warnings_of(row, market, model)}
        if row.note and row.note.standard_error is not None:
            result["standard_error"] = row.note.standard_error
    return results


def _error_over(rows: Sequence[int], targets: Mapping[int, Target], valuation: Valuation) -> float | None:
    """A sum over fewer trades would flatter the model that failed on some."""
    values = valuation.values[list(rows)]
    if not rows or not values["priced"].all():
        return None
    return Targets.of([targets[row] for row in rows]).error(values["price"])
