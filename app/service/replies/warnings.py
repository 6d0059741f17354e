"""What a reply must say about an expiry, and about a trade."""

import math

from app.core import products
from app.core.diffusion.pricer import Result
from app.core.market.term_structure import Expiry, Fit
from app.core.vanna_volga.pricer import Value
from app.schemas.fields import Warnings, notice
from app.service.replies.doubts import doubts_of
from app.service.replies.rows import Row
from app.service.replies.smiles import SMILE_REPLACED, smile_arbitrage
from app.service.requests.expiry import Timing, date_warnings
from app.service.requests.market import MarketData
from app.service.requests.models import ChosenModel

FAR_FROM_SPOT = 20.0

_OF_VOLATILITY = {
    *("calendar_arbitrage", "pillars_out_of_order", "smile_replaced", "flat_smile", "expires_today"),
    *("uncalibrated_pair", "stale_calibration"),
}
"""These say nothing about a forward."""


def expiry_warnings(market: MarketData, timing: Timing, fit: Fit) -> Warnings:
    """Those of the market, and those that hold for every trade at this expiry."""
    names, warnings = market.core.names, market.warnings.copy()
    quotes = market.core.quotes
    if fit.extrapolated:
        is_early = timing.expiry.years < quotes[0].years
        place = "before the first" if is_early else "after the last"
        held = "variances per weighted day" if is_early and market.core.clock.weights else "volatilities"
        message = (
            f"The expiry lies {place} quote ({names[fit.later].expiry}), so its {held} and "
            "rates were held flat. Add a quote on its other side."
        )
        warnings.append(notice("extrapolated", message))
    elif quotes[0].atm_alone or quotes[-1].atm_alone:
        whole = [index for index, quote in enumerate(quotes) if not quote.atm_alone]
        if whole and (fit.earlier < whole[0] or fit.later > whole[-1]):
            message = (
                "No quote on one side of the expiry has risk reversals and butterflies, so those of the "
                f"{names[whole[0 if fit.earlier < whole[0] else -1]].expiry} quote were held flat. Add rr25 "
                "and bf25 on the other side."
            )
            warnings.append(notice("extrapolated", message))
    if later := fit.falling_variance:
        message = (
            f"Total variance falls from the {names[later - 1].expiry} quote to the {names[later].expiry} "
            "one, which is an arbitrage. Check those quotes."
        )
        warnings.append(notice("calendar_arbitrage", message))
    if fit.replaced:
        warnings.append(SMILE_REPLACED)
    if not fit.pillars_in_order:
        message = (
            "Under these conventions the put, ATM and call pillars' strikes are not in that order, so the "
            "smile may not be the one that was meant. Check conventions.delta and conventions.atm."
        )
        warnings.append(notice("pillars_out_of_order", message))
    if market.dates is not None:
        warnings += date_warnings(market.dates, timing)
    return warnings


def _barrier_hit(hit: int) -> dict[str, str]:
    which = "lower" if hit & products.LOWER else "upper"
    message = (
        f"Spot is at or beyond the {which} barrier, which counts as a hit now: the price is the value of "
        "what is left. If it was hit before, list it in touched."
    )
    return notice("barrier_hit", message)


def _far_level(trade: products.Trade) -> dict[str, str] | None:
    spot = trade.spot
    least, most = spot / FAR_FROM_SPOT, spot * FAR_FROM_SPOT
    for name, level in (
        ("strike", trade.strike),
        ("lower barrier", trade.lower),
        ("upper barrier", trade.upper),
    ):
        if not least < level < most and 0.0 < level < math.inf:
            message = f"The {name}, {level:g}, is far from spot, {spot:g}. Check its scale."
            return notice("unusual_level", message)
    return None


def trade_warnings(
    market: MarketData, expiry: Expiry, fit: Fit, value: Value, trade: products.Trade, model: ChosenModel
) -> Warnings:
    """Those of one trade alone, but for its doubts. `value` is its row of `Valuation.values`."""
    warnings = []
    if (trade.lower > 0.0 or trade.upper < math.inf) and model.uncalibrated:
        warnings.append(model.uncalibrated)
    if value.hit:
        warnings.append(_barrier_hit(value.hit))
    if value.smile_arbitrage:
        warnings.append(smile_arbitrage(market, expiry, fit))
    if unusual := _far_level(trade):
        warnings.append(unusual)
    return warnings


def diffusion_warnings(result: Result | None) -> Warnings:
    return [notice(*each) for each in result.warnings] if result else []


def relevant_to(trade: products.Trade, warnings: Warnings) -> Warnings:
    if trade.product != products.FORWARD:
        return warnings
    return [warning for warning in warnings if warning["code"] not in _OF_VOLATILITY]


def warnings_of(row: Row, market: MarketData, model: ChosenModel, *, with_doubts: bool = True) -> Warnings:
    """All that a priced trade has, the same alone and among others. Its doubts come last."""
    trade, value, timing, fit, result = row
    warnings = [
        *trade_warnings(market, timing.expiry, fit, value, trade, model),
        *model.warnings,
        *expiry_warnings(market, timing, fit),
        *diffusion_warnings(result),
        *(doubts_of(trade, value) if with_doubts else ()),
    ]
    return relevant_to(trade, warnings)
