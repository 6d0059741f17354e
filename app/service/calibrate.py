"""Fits a pair's a, b and c, and its mixing, to quoted prices, and says what deserves a second look."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from app.core.errors import InputError
from app.core.market.pair import Pair
from app.core.risk.calibration.fit import (
    PAPER_CONFIGURATIONS,
    Fitted,
    NotIdentifiedError,
    Pool,
    calibration_work,
)
from app.core.risk.calibration.mixing import best_mixing, mixing_work
from app.core.risk.calibration.targets import Constraint, Targets
from app.core.risk.work import within_work
from app.core.vanna_volga.model import VannaVolga
from app.schemas.calibration import FitRequest
from app.schemas.fields import Warnings, notice
from app.schemas.limits import Limits
from app.schemas.trades import is_slow
from app.service.replies.mixing import mixing_report, warnings_by_expiry
from app.service.replies.rows import Row, clamp_codes, rows_of
from app.service.replies.warnings import warnings_of
from app.service.requests.market import MarketData, read_market
from app.service.requests.models import ChosenModel, describe_model
from app.service.requests.pair_order import market_for
from app.service.requests.parameters import describe_parameters, parameter_warnings
from app.service.requests.quotes import (
    far_rows,
    floor_warnings,
    miss_warnings,
    named,
    read_quotes,
    residual_of,
)
from app.service.requests.trades import BookBuilder
from app.store import Parameters

_WEAK = 0.5


def fit_quotes(request: FitRequest, pair: Pair, max_work: int) -> tuple[VannaVolga, dict[str, Any]]:
    """The fitted model, and its `FitReport` and `PairModels`. `Versions.keep_fit` stores them."""
    builder = BookBuilder(market_for([quote.trade for quote in request.quotes], read_market(request.market)))
    if builder.market.core.pair not in (pair, pair.inverse):
        message = (
            f"The market is {request.market.pair}, but the pair to fit is {pair.code}. Correct one of them."
        )
        raise InputError("market.pair", message)
    for place in [place for place, quote in enumerate(request.quotes) if is_slow(quote.trade)][:1]:
        message = (
            "Vanna-Volga's parameters are fitted to European trades with one expiry. Remove this quote, or "
            "fit the hybrid's mixing to it with /v1/mixing."
        )
        raise InputError(f"quotes[{place}].trade", message)
    targets, book = read_quotes(builder, request.quotes), builder.book()
    market, held = builder.market.core, VannaVolga(threshold=request.threshold, ramp=request.ramp)
    work = calibration_work(market, book) + (mixing_work(market, book) if request.with_mixing else 0.0)
    Limits(work=max_work).check_work(work, "quotes")

    pool = Pool(market, book, Targets.of(targets), held)
    fitted = pool.fit(request.attenuation, request.constraint)
    hybrid = None
    if request.with_mixing:
        with within_work(max_work):
            hybrid = best_mixing(market, book, Targets.of(targets), by_expiry=True)

    model, mixing = fitted.model, hybrid.model.mixing if hybrid else None
    parameters = Parameters(*model[:5], model.ramp, mixing, request.default_model)
    rows = rows_of(fitted.valuation)
    hybrid_fits = hybrid is not None and not far_rows(hybrid.valuation.values["price"].tolist(), targets)
    errors = [None] * 3 if fitted.standard_errors is None else fitted.standard_errors.tolist()
    residuals = [
        {
            "id": quote.trade.id,
            "mid": target.mid,
            "price": row.value.price,
            "black_scholes": row.value.black_scholes,
            "spread": target.spread,
            "spread_source": target.source,
            **residual_of(row.value.price, target),
            "informative": bool(informative),
            "clamps": clamp_codes(row.value.clamps),
        }
        for quote, target, row, informative in zip(
            request.quotes, targets, rows, fitted.informative, strict=True
        )
    ]
    report: dict[str, Any] = {
        **describe_parameters(parameters),
        "constraint": request.constraint,
        "error": fitted.error,
        "standard_errors": dict(zip("abc", errors, strict=True)),
        "residuals": residuals,
        "configurations": [_configuration(number, pool, request, fitted) for number in PAPER_CONFIGURATIONS],
        "warnings": [
            *parameter_warnings(parameters),
            *_precision_warnings(fitted, request.constraint),
            *miss_warnings(
                [row.value.price for row in rows], targets, "Vanna-Volga", hybrid_fits=hybrid_fits
            ),
            *floor_warnings(dict(enumerate(targets)), "quotes"),
            *_pricing_warnings(rows, builder.market, model),
        ],
    }
    if hybrid:
        report["mixing_fit"] = mixing_report(hybrid, request.quotes, targets)
        report["warnings"] += warnings_by_expiry(hybrid, targets)
    return model, report


def fit_reply(pair: Pair, model: VannaVolga, report: dict[str, Any]) -> dict[str, Any]:
    """`FitReply`, for a fit that is not stored."""
    unstored = dict.fromkeys(("version", "tag", "created_at"))
    return {"pair": pair.code, **unstored, "model": describe_model(model), **report}


def _configuration(number: int, pool: Pool, request: FitRequest, asked: Fitted) -> dict[str, Any]:
    attenuation, constraint = configuration = PAPER_CONFIGURATIONS[number]
    named = {"configuration": number, "attenuation": attenuation, "constraint": constraint}
    is_asked = configuration == (request.attenuation, request.constraint)
    try:
        fitted = asked if is_asked else pool.fit(*configuration)
    except NotIdentifiedError:
        return {**named, "error": None, "a": None, "b": None, "c": None}
    return {**named, "error": fitted.error, "a": fitted.model.a, "b": fitted.model.b, "c": fitted.model.c}


def _precision_warnings(fitted: Fitted, constraint: Constraint) -> Warnings:
    warnings, trades = [], fitted.valuation.book.trades[fitted.informative]
    if constraint == "none" and not trades["side"].any():
        message = (
            "Three free parameters overfit touches alone, and misprice other products. Use the constraint "
            "a_equals_c, or add knock-outs."
        )
        warnings.append(notice("overfitting", message))
    if fitted.standard_errors is None:
        message = (
            "There are only as many informative quotes as free parameters, so nothing checks the fit and it "
            "has no standard errors. Add quotes."
        )
        warnings.append(notice("few_quotes", message))
    if fitted.uncertainty > _WEAK:
        message = (
            f"The quotes pin the parameters down only to about ±{fitted.uncertainty:.2g}. Add quotes, with "
            "tighter spreads, or free fewer parameters."
        )
        warnings.append(notice("weakly_identified", message))
    if idle := [row for row, informative in enumerate(fitted.informative) if not informative]:
        message = (
            f"{named(idle)}: the price does not move with the parameters, as it is clamped or has no live "
            "barrier. It counts in the error, but says nothing of a, b and c."
        )
        warnings.append(notice("uninformative_quotes", message))
    return warnings


def _pricing_warnings(rows: Sequence[Row], market: MarketData, model: VannaVolga) -> Warnings:
    """Those that pricing the trades one by one would give, each once, with the quotes that it concerns."""
    concerned: dict[tuple[str, str], list[int]] = defaultdict(list)
    own, chosen = market._replace(warnings=[]), ChosenModel(model, "request")
    for index, row in enumerate(rows):
        for each in warnings_of(row, own, chosen, with_doubts=False):
            concerned[each["code"], each["message"]].append(index)
    return market.warnings + [notice(code, f"{named(at)}: {text}") for (code, text), at in concerned.items()]
