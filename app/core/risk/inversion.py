"""Trades on the inverse of the quoted pair, such as JPYUSD on USDJPY's quotes.

The quotes cannot be turned round: a 25-delta pillar is at 25 delta in one pair only, and Heston's
process is another in the other currency's measure. So the trades are restated, and their values
converted back: V(S) in the quoted Ccy2 is W(s) = s·V(1/s) in the quoted Ccy1, with s = 1/S.
"""

import numpy as np

from app.core import products
from app.core.diffusion.pricer import Result
from app.core.jit.compiled import Floats, Records
from app.core.market.surface import Market
from app.core.risk.theta import THETAS
from app.core.risk.valuation import GREEKS, Book, Valuation

_OTHER_BARRIERS = np.array([0, products.UPPER, products.LOWER, products.BOTH])
_OTHER_PAYOFF = np.array([products.VANILLA, products.PAYS_FOREIGN, products.PAYS_DOMESTIC])
_PART_AMOUNTS = ("price", "black_scholes", "vega", "vanna", "volga", "gap", "smile", "clamped_by")
_RHOS = [GREEKS.index("rho_domestic"), GREEKS.index("rho_foreign")]


def inverse_market(market: Market) -> Market:
    return market._replace(pair=market.pair.inverse, spot=1.0 / market.spot, inverted=not market.inverted)


def _inverse_levels(records: Records) -> Records:
    """Of trades or legs. A call on one currency is a put on the other."""
    turned = records.copy()
    with np.errstate(divide="ignore"):
        turned["lower"], turned["upper"] = 1.0 / records["upper"], 1.0 / records["lower"]
    np.divide(1.0, records["strike"], out=turned["strike"], where=records["strike"] != 0.0)
    turned["side"] = 0.0 - records["side"]
    return turned


def inverse_trades(trades: Records) -> Records:
    """The same contracts, written the other way round. Each notional stays fixed in its own currency."""
    turned, by_level = _inverse_levels(trades), trades["strike_rule"] == products.BY_LEVEL
    turned["spot"] = 1.0 / trades["spot"]
    turned["strike"] = np.where(by_level, turned["strike"], trades["strike"])
    for name in ("knock_in", "touched", "hit"):
        turned[name] = _OTHER_BARRIERS[trades[name]]
    for name in ("payoff", "rebate_payoff"):
        turned[name] = _OTHER_PAYOFF[trades[name]]
    has_notional, in_domestic = trades["payoff"] == products.VANILLA, trades["domestic_notional"] != 0.0
    sign = np.where(trades["product"] == products.FORWARD, -1.0, 1.0)  # to buy one is to sell the other
    exchanged = trades["quantity"] * np.where(by_level, trades["strike"], trades["spot"])
    notional = sign * np.where(in_domestic, trades["domestic_notional"], exchanged)
    turned["quantity"] = np.where(has_notional, notional, trades["quantity"])
    turned["domestic_notional"] = np.where(has_notional & ~in_domestic, sign * trades["quantity"], 0.0)
    return turned


def _inverse_greeks(greeks: Floats, price: Floats, spot: Floats) -> Floats:
    """The risk reversals stay those that were quoted, since they are the ones that trade."""
    turned = greeks / spot[:, None]
    if greeks.shape[1]:
        turned[:, _RHOS] = turned[:, _RHOS[::-1]]
        delta, gamma, vanna, vega = map(GREEKS.index, ("delta", "gamma", "vanna", "vega"))
        turned[:, delta], turned[:, gamma] = price - spot * greeks[:, delta], spot**3 * greeks[:, gamma]
        turned[:, vanna] = greeks[:, vega] - spot * greeks[:, vanna]
    return turned


def _inverse_explanations(flats: Records, price: Floats, spot: Floats) -> Records:
    """Without Ω and the hedge, which are of the quoted pair's options."""
    turned = np.zeros_like(flats)
    turned["delta"], turned["gamma"] = price - spot * flats["delta"], spot**3 * flats["gamma"]
    turned["vega"], turned["volga"] = flats["vega"] / spot, flats["volga"] / spot
    turned["vanna"] = flats["vega"] - spot * flats["vanna"]
    return turned


def _inverse_legs(legs: Records, parts: Records, spot: Floats) -> tuple[Records, Records]:
    """An option on one unit of a currency is one on `strike` units of the other."""
    units = np.where(legs["asset"] * legs["cash"] != 0.0, legs["strike"], 1.0)
    turned, priced = _inverse_levels(legs), parts.copy()
    turned["weight"] *= units
    turned["asset"], turned["cash"] = legs["cash"] / units, legs["asset"] / units
    for name in _PART_AMOUNTS:
        priced[name] /= units * spot[:, None]
    return turned, priced


def inverse_fits(fits: Records) -> Records:
    turned = fits.copy()
    turned["domestic_rate"], turned["foreign_rate"] = fits["foreign_rate"], fits["domestic_rate"]
    for index in np.flatnonzero(fits["negative_ranges"]).tolist():
        count = 2 * fits["negative_ranges"][index]
        turned["negative_ends"][index, :count] = -fits["negative_ends"][index, :count][::-1]
    return turned


def _inverse_result(result: Result, spot: float) -> Result:
    """Its legs and Greeks are read from the valuation."""
    error = result.standard_error and result.standard_error / spot
    return result._replace(price=result.price / spot, standard_error=error, leg_prices=(), greeks=None)


def inverse_valuation(quoted: Valuation, market: Market, book: Book) -> Valuation:
    """Of `book`, on an inverted `market`, from the valuation of its `inverse_trades`."""
    spot, values = quoted.book.trades["spot"], quoted.values.copy()
    for name in ("price", "black_scholes", *THETAS):
        values[name] /= spot
    values["hit"] = _OTHER_BARRIERS[values["hit"]]
    turned = quoted._replace(
        market=market,
        book=book,
        fits=inverse_fits(quoted.fits),
        values=values,
        greeks=_inverse_greeks(quoted.greeks, quoted.values["price"], spot),
        results=[*map(_inverse_result, quoted.results, spot.tolist())],
        by_quote=None if quoted.by_quote is None else quoted.by_quote * market.spot,
    )
    if len(quoted.legs) == len(spot):
        legs, parts = _inverse_legs(quoted.legs, quoted.parts, spot)
        turned = turned._replace(legs=legs, parts=parts)
    if len(quoted.explanations):
        flats = _inverse_explanations(quoted.explanations, quoted.values["black_scholes"], spot)
        turned = turned._replace(explanations=flats)
    return turned
