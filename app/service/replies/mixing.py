"""What a reply says of a fitted mixing."""

from collections.abc import Sequence
from typing import Any

from app.core.risk.calibration.mixing import Fitted, MixingFit
from app.core.risk.calibration.targets import Target, Targets
from app.schemas.calibration import QuotedTrade
from app.schemas.fields import Warnings, notice
from app.service.requests.quotes import miss_warnings, named, residual_of

_WEAK = 0.6
"""The width of the mixings that fit about as well."""


def _years(fit: MixingFit, group: Fitted) -> float:
    expiries, trades = fit.valuation.book[:2]
    return float(expiries["years"][trades["expiry"][group.rows[0]]])


def mixing_report(fit: MixingFit, quotes: Sequence[QuotedTrade], targets: Sequence[Target]) -> dict[str, Any]:
    """`MixingReport`, of a fit by expiry."""
    prices = fit.valuation.values["price"]
    return {
        "error": Targets.of(targets).error(prices),
        "expiries": [
            {"expiry_years": _years(fit, each), "mixing": each.mixing, "low": each.low, "high": each.high}
            for each in fit.groups
        ],
        "residuals": [
            {"id": quote.trade.id, "price": price, **residual_of(price, target)}
            for quote, price, target in zip(quotes, prices.tolist(), targets, strict=True)
        ],
    }


def limit_warnings(fit: MixingFit) -> Warnings:
    return [
        notice(
            "mixing_at_limit",
            f"{named(each.rows.tolist())}: the best mixing is {each.mixing:g}, the end of its range, so the "
            "prices may lie beyond the model. Check that they were taken on this market.",
        )
        for each in fit.groups
        if each.mixing in (0.0, 1.0)
    ]


def warnings_by_expiry(fit: MixingFit, targets: Sequence[Target]) -> Warnings:
    """All that a fit by expiry adds to those of a, b and c."""
    warnings = limit_warnings(fit)
    for each in fit.groups:
        if each.high - each.low > _WEAK:
            message = (
                f"{named(each.rows.tolist())}: any mixing from {each.low:.2f} to {each.high:.2f} fits this "
                "expiry about as well. Add one-touches of that expiry, with tighter spreads."
            )
            warnings.append(notice("weakly_identified", message))
    if idle := sorted(set(range(len(targets))).difference(*(each.rows.tolist() for each in fit.groups))):
        message = (
            f"{named(idle)}: no price of that expiry moves with the mixing, so it takes the mixing of its "
            "neighbours. Add one-touches of that expiry."
        )
        warnings.append(notice("uninformative_quotes", message))
    warnings += miss_warnings(fit.valuation.values["price"].tolist(), targets, "the hybrid")
    of_model = dict.fromkeys(each for note in fit.valuation.notes.values() for each in note.warnings)
    return warnings + [notice(code, f"Under the hybrid: {text}") for code, text in of_model]
