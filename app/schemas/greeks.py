"""Sensitivities: plain derivatives, and the same in a desk's units."""

from app.schemas.fields import Schema


class FlatGreeks(Schema):
    """Plain derivatives of a value in Ccy2, for the whole position. Volatility is a decimal."""

    delta: float
    """∂/∂spot, in Ccy1."""
    gamma: float
    """∂²/∂spot², in Ccy1 per unit of spot."""
    vega: float
    """∂/∂ATM volatility, in Ccy2 per 1.00 of volatility."""
    vanna: float
    """∂vega/∂spot, in Ccy1 per 1.00 of volatility."""
    volga: float
    """∂vega/∂ATM volatility, in Ccy2 per 1.00 of volatility squared."""


class Greeks(FlatGreeks):
    """Derivatives of the final price, clamps included, with all other quotes fixed (sticky delta)."""

    theta: float
    """In Ccy2 per year that passes, with the quotes and rates at the trade's expiry held."""
    rho_domestic: float
    """In Ccy2 per 1.00 of Ccy2's rate, with Ccy1's rate held, so the forward moves. Points are not held."""
    rho_foreign: float
    """In Ccy2 per 1.00 of Ccy1's rate, with Ccy2's rate held, so the forward moves. Points are not held."""
    rr25: float
    """In Ccy2 per 1.00 of the 25-delta risk reversal: the paper's Λ_RR."""
    bf25: float
    """In Ccy2 per 1.00 of the 25-delta butterfly as quoted. For a smile butterfly, the paper's Λ_BF."""
    rr10: float | None = None
    """In Ccy2 per 1.00 of the 10-delta risk reversal. Left out when the market has no such quote."""
    bf10: float | None = None
    """In Ccy2 per 1.00 of the 10-delta butterfly. Left out when the market has no such quote."""


class Money(Schema):
    amount: float
    """In `currency`."""
    currency: str
    """A currency code."""


class Risk(Schema):
    """The Greeks in a desk's units. A point of a volatility or of a rate is 0.01."""

    spot_hedge: Money
    """Ccy1 to buy spot (to sell, if negative) when the premium is paid in Ccy2: minus delta."""
    spot_hedge_with_premium: Money
    """The same when the premium is paid in Ccy1."""
    forward_delta: Money
    """Delta as an amount of Ccy1 for delivery. The forward hedge is its opposite."""
    gamma_per_percent: Money
    """The change in delta when spot rises by 1%."""
    vega_per_point: Money
    """The change in price when ATM volatility rises by one point, 0.01."""
    theta_per_day: Money
    """The price tomorrow less today's, by repricing at today's spot, as a time scenario gives it."""
    theta_overnight: Money
    """The same to the next business day."""
    vanna_per_point: Money
    """The change in delta when ATM volatility rises by one point."""
    volga_per_point: Money
    """The change in `vega_per_point` when ATM volatility rises by one point."""
    rho_domestic_per_point: Money
    """The change in price when Ccy2's rate rises by one point, which is 100 basis points, and Ccy1's rate is
    held. Forward points and outrights are not held: they become the missing rate first. So on a market with
    points, the effect of raising the rate that was sent is this plus `rho_foreign_per_point`."""
    rho_foreign_per_point: Money
    """The change in price when Ccy1's rate rises by one point, and Ccy2's rate is held."""
    rr25_per_point: Money
    """The change in price when the 25-delta risk reversal, as quoted, rises by one point."""
    bf25_per_point: Money
    """The change in price when the 25-delta butterfly, as quoted, rises by one point."""
    rr10_per_point: Money | None = None
    """The same for the 10-delta risk reversal. Left out when the market has no such quote."""
    bf10_per_point: Money | None = None
    """The same for the 10-delta butterfly. Left out when the market has no such quote."""
