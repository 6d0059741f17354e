"""Markets and trades for the diffusion tests and benchmark."""

import json
import math
from pathlib import Path

from app.core import products
from app.core.diffusion import fitted, heston_fit, leverage, local_vol
from app.core.diffusion.pricer import Positions, price_legs
from app.core.market.conventions import conventions_for
from app.core.market.pair import Pair
from app.core.market.surface import Market, QuoteName
from app.core.market.term_structure import Expiry, Quote
from app.core.risk.book import Book, price_book
from app.core.risk.options import legs_of
from app.core.vanna_volga.model import BlackScholes


def market_of(pair, spot, quotes, **conventions):
    pair = Pair(pair[:3], pair[3:])
    names = [QuoteName(index, f"{quote.years:g}Y") for index, quote in enumerate(quotes)]
    return Market(pair, spot, conventions_for(pair, **conventions), "polynomial", quotes, names)


def flat_market(vol=0.12, domestic=0.03, foreign=0.01, years=1.0):
    return market_of("EURUSD", 1.0, [Quote(years, years, domestic, foreign, vol, 0.0, 0.0)], delta="forward")


USDCHF = market_of("USDCHF", 1.0902, [Quote(1, 1, 0.013, 0.0203, 0.1685, -0.013, 0.011)], butterfly="smile")
USDJPY = market_of("USDJPY", 95.47, [Quote(1, 1, 0.0174, 0.0374, 0.1485, -0.094, 0.0145)], butterfly="smile")


def clark_market(rows, pair):
    rows = [row for row in rows if row["pair"] == pair]
    quotes = []
    for row in rows:
        years = int(row["tenor"][:-1]) / (12 if row["tenor"].endswith("M") else 1)
        numbers = (float(row[name]) for name in ("r_dom", "r_for", "atm", "rr25", "bf25", "rr10", "bf10"))
        quotes.append(Quote(years, years, *numbers, True))
    return market_of(pair, float(rows[0]["spot"]), quotes, delta="spot")


def option(side, strike, product=products.KNOCK_OUT, payoff=products.VANILLA, spot=0.0, **terms):
    """With no spot of its own, it gets the market's."""
    return products.Trade(0, spot, product, payoff, side, 1.0, strike, **terms)


def touch(product=products.KNOCK_IN, payoff=products.PAYS_DOMESTIC, **terms):
    return option(0.0, 0.0, product, payoff, **terms)


def flat_valuation(market, trades, years=1.0, settlement=None, greeks=False):
    """`years` is one expiry, or a list that the trades index."""
    expiries = [Expiry(t, settlement or t) for t in (years if isinstance(years, list) else [years])]
    book = Book.of(expiries, [trade._replace(spot=trade.spot or market.spot) for trade in trades])
    return price_book(market, book, BlackScholes(), explain=True, greeks=greeks)


def positions_of(valuation):
    return Positions(*valuation.book[:2], *legs_of(valuation.market, valuation.book))


def results(market, model, trades, years=1.0, settlement=None, greeks=False):
    positions = positions_of(flat_valuation(market, trades, years, settlement))
    return price_legs(market, positions, model, greeks=greeks)


def prices(market, model, trades, years=1.0):
    priced = results(market, model, trades, years)
    assert [result.error for result in priced] == [None] * len(trades)
    return [result.price for result in priced]


def forget_fits():
    fits = heston_fit.fit_heston, local_vol.fit_local_vol, local_vol._fit_slice, leverage.fit_leverage
    for cached in (*fits, fitted.fitted_model):
        cached.cache_clear()


def every_product(vol, years):
    """Every kind of leg, around a spot of 1."""

    def away(deviations):
        return math.exp(deviations * min(vol * math.sqrt(years), 1.0))

    corridor, at_hit = {"lower": away(-1.0), "upper": away(1.0)}, products.TOUCH_AT_HIT
    return [
        option(1.0, away(0.3)),
        option(-1.0, 1.0, payoff=products.PAYS_FOREIGN),
        option(1.0, 1.0, upper=away(1.3), rebate=0.01, rebate_at_hit=1),
        option(-1.0, 1.0, products.KNOCK_IN, lower=away(-1.0), rebate=0.01),
        option(1.0, 1.0, products.KIKO, knock_in=products.LOWER, **corridor),
        option(1.0, away(-1.0), monitoring=products.DAILY, **corridor),
        option(1.0, 1.0, monitoring=products.AT_EXPIRY, **corridor),
        option(1.0, 1.0, upper=away(0.5), start=0.3 * years, end=0.7 * years),
        option(1.0, 1.0, upper=away(0.5), start=0.5 * years, end=0.500001 * years),
        option(1.0, 1.0, upper=1.0001, end=1e-5 * years),
        touch(lower=0.9999),
        touch(upper=away(-0.2), start=0.1 * years),
        touch(at_hit, products.PAYS_FOREIGN, start=0.2 * years, end=0.6 * years, **corridor),
        touch(at_hit, products.PAYS_FOREIGN, upper=away(0.4), monitoring=products.DAILY),
    ]


def reference_surfaces():
    """By name: a made-up market as a request gives it, and trades with their model-made prices."""
    path = Path(__file__).parents[2] / "reference/hybrid/surfaces.jsonl"
    return {surface["about"]: surface for surface in map(json.loads, path.read_text().splitlines())}
