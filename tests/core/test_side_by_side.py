"""A trade's numbers do not depend on what shares its lanes."""

import numpy as np
import pytest

from app.core import products
from app.core.market.conventions import conventions_for
from app.core.market.pair import Pair
from app.core.market.surface import Market, QuoteName
from app.core.market.term_structure import Expiry, Quote
from app.core.risk.book import Book, price_book
from app.core.vanna_volga.model import VannaVolga

SPOT, VOL = 1.1, 0.1
YEARS = (0.0, 1 / 365, 0.3, 1.0, 4.0)


def any_trade(random):
    """Of every kind, with levels from a hair's breadth to dozens of deviations away, and a few past spot."""
    expiry, product = random.integers(len(YEARS)), random.integers(products.TOUCH_AT_HIT + 1)
    years, is_touch = YEARS[expiry], product == products.TOUCH_AT_HIT
    distances = [random.uniform(-0.1, 2.5, 3), 10 ** random.uniform(-4, 1.5, 3)][random.random() < 0.3]
    moves = np.exp(distances * VOL * max(years, 0.01) ** 0.5)
    payoff = random.integers(is_touch, 3)
    side = 0.0 if is_touch or (payoff and random.random() < 0.5) else random.choice([-1.0, 1.0])
    watched = products.BOTH if product == products.KIKO else random.integers(is_touch, 4)
    monitoring = random.choice([0, 0, 0, products.DAILY, products.AT_EXPIRY])
    start, end = np.sort(random.uniform(0.0, years, 2))
    has_window = years > 0.0 and monitoring != products.AT_EXPIRY and random.random() < 0.3
    return products.Trade(
        *(expiry, SPOT, product, payoff, side, 1.0, SPOT * moves[0] ** random.choice([-1, 1])),
        lower=SPOT / moves[1] if watched & products.LOWER else 0.0,
        upper=max(SPOT * moves[2], 1.0001 * SPOT / moves[1]) if watched & products.UPPER else np.inf,
        knock_in=products.LOWER * (product == products.KIKO),
        start=start * (has_window and random.random() < 0.6),
        end=end if has_window and random.random() < 0.6 else np.inf,
        monitoring=monitoring,
    )


def bits(market, expiries, trades, model):
    """All that is found, as one string of bytes for each trade."""
    found = price_book(market, Book.of(expiries, trades), model, by_expiry=True, explain=True)
    assert found.values["priced"].all()
    columns = np.column_stack([found.greeks, *(found.values[name] for name in found.values.dtype.names)])
    return [
        row.tobytes() + repr(account).encode() for row, account in zip(columns, found.accounts, strict=True)
    ]


@pytest.mark.parametrize(
    ("smile", "rates", "model"),
    [
        ("polynomial", (0.03, 0.01), VannaVolga()),
        ("vanna_volga", (-0.01, -0.005), VannaVolga(attenuation="survival", ramp="smooth")),
        ("arbitrage_free", (0.3, 0.02), VannaVolga()),
    ],
)
def test_a_trade_is_the_same_to_the_bit_alone_and_in_any_company(warm, smile, rates, model):
    random, pair = np.random.default_rng(18), Pair("EUR", "USD")
    short = Quote(0.3, 0.3, *rates, VOL, -0.01, 0.003)
    long = Quote(1.0, 1.0, *rates, VOL, -0.01, 0.003, -0.019, 0.01, has_10_delta=smile != "vanna_volga")
    names = [QuoteName(0, "4M"), QuoteName(1, "1Y")]
    market = Market(pair, SPOT, conventions_for(pair), smile, [short, long], names)
    expiries, trades = Book.of(
        [Expiry(each, each) for each in YEARS], [any_trade(random) for _ in range(600)]
    )[:2]

    together, order = bits(market, expiries, trades, model), random.permutation(len(trades))
    assert bits(market, expiries, trades[order], model) == [together[row] for row in order]
    for row in range(0, len(trades), 4):
        assert bits(market, expiries, trades[row : row + 1], model) == [together[row]]
