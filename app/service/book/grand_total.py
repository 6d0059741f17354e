"""A book's total in one currency, converted at the spots of its own markets."""

import math
from collections.abc import Mapping
from typing import Any

from app.core.errors import InputError
from app.core.market.market_set import MarketSet
from app.schemas.fields import Warnings, notice

_CROSS_GAP = 0.002


def conversion_rates(markets: MarketSet, currency: str) -> dict[str, float]:
    """Units of the report's `currency` for one unit of each currency that the book's spots link to it."""
    known = sorted({code for market in markets.values() for code in market.pair})
    if currency not in known:
        message = (
            f"No usable market of the book has {currency}, so nothing can be converted to it. Add one, "
            f"or choose from {', '.join(known[:20])}."
        )
        raise InputError("report_currency", message, "no_conversion")
    return markets.rates_into(currency)


def cross_warnings(markets: MarketSet) -> Warnings:
    """A cross that is at odds with its legs prices its trades on one rate, and converts them on another."""
    warnings = []
    for code, market in markets.items():
        foreign, domestic = market.pair
        if "USD" in market.pair and market.pair.inverse.code not in markets:
            continue
        implied = markets.rates_into(domestic, without=code).get(foreign)
        if implied and abs(gap := market.spot / implied - 1.0) > _CROSS_GAP:
            message = (
                f"{code}'s spot is {market.spot:.6g}, but the book's other spots give {implied:.6g}, a gap "
                f"of {abs(gap):.1%}. Check that all were taken at one time."
            )
            warnings.append(notice("cross_spot_mismatch", message))
    return warnings


def _model_risk(bands_and_rates: list[tuple[dict[str, Any], float]]) -> dict[str, Any]:
    """One pair's mixing says nothing of another's, so their lows and highs add up."""
    mixings, sources = ({band[name] for band, _ in bands_and_rates} for name in ("mixing", "mixing_source"))
    amounts = ("vanna_volga", "local_vol", "hybrid", "low", "high")
    return {name: sum(band[name] * rate for band, rate in bands_and_rates) for name in amounts} | {
        "mixing": mixings.pop() if len(mixings) == 1 else None,
        "mixing_source": "default" if "default" in sources else min(sources),
    }


def grand_total(
    currency: str, rates: Mapping[str, float], summary: Mapping[str, Any]
) -> tuple[dict[str, Any] | None, Warnings]:
    """`GrandTotal` of a `PortfolioReply`'s totals, and what must be said of it."""
    totals = [total for total in summary["totals"].values() if total["priced"]]
    needed = sorted({total["currency"] for total in totals})
    if missing := [code for code in needed if not 0.0 < rates.get(code, 0.0) < math.inf]:
        message = (
            f"There is no grand_total, as the book's markets do not link {', '.join(missing)} to {currency}. "
            f"Add a market such as {missing[0]} against {currency}; it needs no trades."
        )
        return None, [notice("no_conversion", message)]
    sums: dict[str, Any] = {
        name: sum((total[name] * rates[total["currency"]] for total in totals), 0.0)
        for name in ("price", "black_scholes")
    }
    if totals and all("model_risk" in total for total in totals):
        sums["model_risk"] = _model_risk(
            [(total["model_risk"], rates[total["currency"]]) for total in totals]
        )
    counts, warnings = {name: summary[name] for name in ("priced", "failed")}, []
    if failed := summary["failed"]:
        message = (
            f"The grand_total leaves out {failed:,} of the trades, which failed. Mend them for the whole."
        )
        warnings.append(notice("partial_total", message))
    return {"currency": currency, **sums, **counts, "rates": {code: rates[code] for code in needed}}, warnings
