"""Options that deliver on another day than their expiry's spot date, as options that deliver on it.

Let d and f be the discount factors of Ccy2 and Ccy1 from that spot date to delivery. A physical option on N
units struck at K is then one on f·N units struck at K·d/f. Any other amount that is paid at delivery shrinks
by its currency's factor. Barriers and a digital's strike test spot itself, and a payment at a hit is not
delayed.
"""

from collections.abc import Callable

import numpy as np

from app.core import products
from app.core.jit.compiled import Floats, Records
from app.core.market.discounting import Discounts, discounts
from app.core.market.surface import Market
from app.core.portfolio.binding import Book
from app.core.risk.valuation import RHOS, THETA, Valuation

_BUMP = 1e-4
"""Of a logarithm of d or f."""
_BUMPS = _BUMP * np.array([[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]])


def _delays(market: Market, book: Book) -> Discounts:
    """By maturity, from its expiry's own spot date to its delivery."""
    expiries, countdowns = book.expiries, book.countdowns
    own = discounts(market, expiries["years"], expiries["settlement_years"], countdowns["settlement_left"])
    return discounts(
        market, expiries["years"], countdowns["delivery_years"], countdowns["delivery_left"]
    ).beyond(own)


def _discounted(trades: Records, logs: Floats) -> Records:
    """`logs` has ln d and ln f for each trade."""
    (domestic, foreign), adjusted = np.exp(logs).T, trades.copy()
    has_notional = trades["payoff"] == products.VANILLA
    paid_in = np.where(has_notional, trades["settlement"], trades["payoff"])
    factors = np.where(paid_in == products.PAYS_DOMESTIC, domestic, foreign)
    adjusted["quantity"] *= np.where(trades["product"] == products.TOUCH_AT_HIT, 1.0, factors)
    adjusted["strike"] *= np.where(has_notional & (paid_in == products.PHYSICAL), domestic / foreign, 1.0)
    factors = np.where(trades["rebate_payoff"] == products.PAYS_DOMESTIC, domestic, foreign)
    adjusted["rebate"] *= np.where(trades["rebate_at_hit"], 1.0, factors)
    return adjusted


def delivered_on_time(market: Market, book: Book) -> Book:
    """The book with each late option replaced by one of the same value that delivers on time."""
    if not book.has_late_delivery:
        return book
    return book._replace(trades=_discounted(book.trades, _delays(market, book).logs[book.trades["expiry"]]))


def add_rate_risk(valuation: Valuation, price: Callable[[Book], Valuation]) -> None:
    """Adds to the rhos and theta what comes through d and f, by the chain rule. `price` takes options on
    time."""
    book, options = valuation.book, valuation.book.positions["options"]
    rows = options[
        book.countdowns["is_late"][book.trades["expiry"][options]] & valuation.values["priced"][options]
    ]
    if not len(rows):
        return
    trades = book.trades.take(rows)
    logs, rhos, thetas = (each[trades["expiry"]] for each in _delays(valuation.market, book))
    bumped = price(
        book.with_options(np.concatenate([_discounted(trades, logs + bump) for bump in _BUMPS]))
    ).values
    prices = bumped["price"].reshape(2, 2, -1)
    slopes = (prices[:, 0] - prices[:, 1]).T / (2.0 * _BUMP)
    valuation.greeks[rows, RHOS] += slopes * rhos
    valuation.greeks[rows, THETA] += (slopes * thetas).sum(axis=1)
    valuation.values["priced"][rows] = bumped["priced"].reshape(len(_BUMPS), -1).all(axis=0)
