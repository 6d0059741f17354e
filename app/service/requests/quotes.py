"""The market's prices of trades, as the targets that a model is fitted to or measured against."""

from collections.abc import Mapping, Sequence
from typing import Any

from app.core import products
from app.core.errors import InputError
from app.core.portfolio.contracts import Contract
from app.core.risk.calibration.targets import Target, size_of, target_of
from app.schemas.calibration import QuotedPrices, QuotedTrade
from app.schemas.fields import Warnings, notice
from app.service.requests.trades import BookBuilder

_SMALLEST_SIZE = 1e-30
# Noise may take a price a little past what the trade can be worth. These shares of its size are past noise.
_BELOW_NOTHING, _ABOVE_PAYOUT = 0.05, 2.0
_FAR_IN_SPREADS, _FAR_IN_SIZE = 3.0, 0.002
_MOST_NAMED = 8


def _bid_ask(quoted: QuotedPrices) -> tuple[float, float] | None:
    bid, ask = quoted.bid, quoted.ask
    if bid is None and ask is None:
        if quoted.mids is None:
            raise InputError("mids", "The quote has no price. Give mids, or bid and ask.")
        return None
    if bid is None or ask is None:
        raise InputError("bid" if bid is None else "ask", "Give bid and ask together, or neither.")
    if bid > ask:
        message = f"Must be at most ask ({ask:g}), but is {bid:g}. Swap them: even if negative, bid is lower."
        raise InputError("bid", message)
    return bid, ask


def read_target(quoted: QuotedPrices, trade: Contract, spot: float) -> Target:
    """Refuses prices that can only be in another unit, or of the other side."""
    if (size := size_of(trade, spot)) < _SMALLEST_SIZE:
        raise InputError("trade", "The payout or notional is too small to weigh a price by. Use 1.")
    unit = spot if trade.restated else 1.0  # a price is given in the trade's own Ccy2
    bid_ask = _bid_ask(quoted)
    mids = [unit * mid for mid in quoted.mids or ()]
    target = target_of(size, mids, bid_ask and (unit * bid_ask[0], unit * bid_ask[1]))
    is_forward = trade.payoff == products.VANILLA and trade.side == 0.0
    if is_forward or trade.leverage:  # Its price may have either sign.
        return target
    field, sold = "bid" if quoted.mids is None else "mids", trade.quantity < 0.0
    held = -target.mid if sold else target.mid
    if held < -_BELOW_NOTHING * target.size or (sold and held < -target.spread):
        side, sign = ("sold", "negative") if sold else ("bought", "positive")
        message = f"A {side} trade's price is {sign}, but this is {target.mid:g}. Change its sign, or side."
        raise InputError(field, message)
    if trade.payoff != products.VANILLA and held > _ABOVE_PAYOUT * target.size:
        message = (
            f"{target.mid:g} is more than the payout is worth ({target.size:g} in Ccy2). Give prices in Ccy2 "
            "for the whole trade, not in percent, or set payout."
        )
        raise InputError(field, message)
    return target


def read_quotes(builder: BookBuilder, quotes: Sequence[QuotedTrade]) -> list[Target]:
    """Adds their trades to the builder."""
    targets = []
    for row, quote in enumerate(quotes):
        try:
            targets.append(read_target(quote, builder.add(quote.trade), builder.market.core.spot))
        except InputError as error:
            raise error.under(f"quotes[{row}]") from None
    return targets


def residual_of(price: float, target: Target) -> dict[str, Any]:
    miss = price - target.mid
    return {"residual": miss, "weighted_residual": miss / target.spread, "inside_spread": target.holds(price)}


def named(rows: Sequence[int], field: str = "quotes") -> str:
    more = f" and {len(rows) - _MOST_NAMED} more" if len(rows) > _MOST_NAMED else ""
    return ", ".join(f"{field}[{row}]" for row in rows[:_MOST_NAMED]) + more


def far_rows(prices: Sequence[float], targets: Sequence[Target]) -> list[int]:
    return [
        row
        for row, (price, target) in enumerate(zip(prices, targets, strict=True))
        if abs(price - target.mid) > max(_FAR_IN_SPREADS * target.spread, _FAR_IN_SIZE * target.size)
    ]


def miss_warnings(
    prices: Sequence[float], targets: Sequence[Target], model: str, *, hybrid_fits: bool = False
) -> Warnings:
    if not (far := far_rows(prices, targets)):
        return []
    advice = (
        "The hybrid does not, so price this pair with it: default_model local_stochastic_vol does that."
        if hybrid_fits
        else "Check that prices are in Ccy2 for the whole trade, and were taken on this market."
    )
    message = f"{named(far)}: {model} misses by over {_FAR_IN_SPREADS:g} spreads. {advice}"
    return [notice("poor_fit", message)]


def floor_warnings(targets: Mapping[int, Target], field: str) -> Warnings:
    """`targets` is by place in the request's list `field`."""
    floored = [row for row, target in targets.items() if target.source == "floor"]
    if not 0 < len(floored) < len(targets):
        return []
    message = (
        f"{named(floored, field)}: the spread is at its floor, so this may outweigh the other quotes. Give "
        "several mids, or bid and ask."
    )
    return [notice("spread_floored", message)]
