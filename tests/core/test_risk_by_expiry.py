"""Each neighbouring quote's share of a trade's risk, against repricing with that quote moved."""

import numpy as np
import pytest

from app.core import products
from app.core.market.conventions import conventions_for
from app.core.market.pair import Pair
from app.core.market.surface import Market, QuoteName
from app.core.market.term_structure import Expiry, Quote
from app.core.risk.book import QUOTE_RISKS, Book, price_book
from app.core.vanna_volga.model import VannaVolga

pytestmark = pytest.mark.usefixtures("warm")
QUOTES = [
    Quote(0.25, 0.25, 0.04, 0.02, 0.10, -0.010, 0.003, -0.019, 0.010, True),
    Quote(0.75, 0.76, 0.035, 0.025, 0.11, -0.012, 0.004),
    Quote(2.0, 2.0, 0.03, 0.05, 0.12, -0.015, 0.005, -0.028, 0.016, True),
]


def value(quotes, book, **options):
    pair, names = Pair.of("EURUSD"), [QuoteName(index, "") for index in range(len(quotes))]
    market = Market(pair, 1.1, conventions_for(pair), "polynomial", quotes, names)
    return price_book(market, book, VannaVolga(), **options)


def trades_at(expiry):
    call = products.Trade(expiry, 1.1, products.KNOCK_OUT, products.VANILLA, 1.0, 1.0, 1.12)
    touch = products.Trade(expiry, 1.1, products.TOUCH_AT_HIT, products.PAYS_FOREIGN, 0.0, -1.0, lower=1.04)
    return [call, call._replace(lower=1.0, upper=1.3, start=0.05), touch]


@pytest.mark.parametrize(
    ("expiry", "earlier", "later"),
    [
        ((0.1, 0.1), 0, 0),
        ((0.5, 0.51), 0, 1),
        ((0.75, 0.76), 1, 1),
        ((1, 1), 1, 2),
        ((1.5, 1.5), 1, 2),
        ((3, 3), 2, 2),
    ],
)
@pytest.mark.parametrize("name", QUOTE_RISKS)
def test_shares_match_repricing(expiry, earlier, later, name):
    book, field = Book.of([Expiry(*expiry)], trades_at(0)), "atm" if name == "vega" else name
    alone = [book.with_options(book.trades[[row]]) for row in range(len(book.trades))]
    shares = np.array(
        [value(QUOTES, each, by_expiry=True).by_quote[:, QUOTE_RISKS.index(name)] for each in alone]
    )
    assert not np.delete(shares, [earlier, later], axis=1).any()
    for index, quote in enumerate(QUOTES):
        up, down = (
            value([*QUOTES[:index], moved, *QUOTES[index + 1 :]], book).values["price"]
            for moved in (quote._replace(**{field: getattr(quote, field) + bump}) for bump in (1e-6, -1e-6))
        )
        assert shares[:, index] == pytest.approx((up - down) / 2e-6, rel=1e-4, abs=1e-5), index


def test_a_book_of_many_expiries_prices_each_trade_as_it_would_alone():
    expiries = [Expiry(years, years) for years in (0.1 + (37 * step % 600) / 250 for step in range(600))]
    trades = [trades_at(index)[index % 3] for index in reversed(range(600))]
    together = value(QUOTES, Book.of(expiries, trades), greeks=True)
    assert together.values["priced"].all()
    for row in range(0, 600, 23):
        alone = value(
            QUOTES, Book.of([expiries[trades[row].expiry]], [trades[row]._replace(expiry=0)]), greeks=True
        )
        assert together.values["price"][row] == alone.values["price"][0]
        assert together.greeks[row].tolist() == alone.greeks[0].tolist()
