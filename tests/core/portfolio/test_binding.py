"""Contracts are read once, and priced on any market."""

import numpy as np
import pytest

from app.core.market.history import FIXINGS, HIGHS, NEGATED_LOWS, History, first_reaching
from app.core.market.moments import NEVER
from app.core.market.moves import Shift, moved
from app.core.portfolio.binding import bind
from app.core.risk.book import price_book, price_portfolio
from app.core.vanna_volga.model import VannaVolga
from app.schemas.book import Pricing
from app.schemas.streams import Source
from app.service.book.intake import Intake
from tests.desk_markets import CALL, KNOCK_OUT, market, quote, shifted
from tests.sample_book import portfolio

MONDAY = market(quote("1W"), quote("1Y"), on="2026-03-16", day_weights={"weekend": 0.1})
FRIDAY = shifted(MONDAY, "atm", 0.01) | {"valuation_date": "2026-03-20", "spot": 1.12}
MODELS = {"EURUSD": VannaVolga()}


def read(sent, trades=()):
    return Intake(Pricing(), Source.of([sent]), Source.of([{"pair": "EURUSD"} | each for each in trades]))


def prices(intake, markets):
    found = np.empty(len(intake.ids))
    for pair, valuation in price_portfolio(intake.portfolio, markets, MODELS).items():
        found[intake.portfolio.places[pair]] = valuation.values["price"]
    return found.tolist()


def routed(api, sent, trades):
    return [
        row["price"]
        for row in portfolio(api, [{"pair": "EURUSD"} | each for each in trades], [sent])["results"]
    ]


def test_one_portfolio_is_priced_on_two_market_sets_without_being_read_again(api):
    as_dealt = [
        {"type": "vanilla", "option": "call", "strike_delta": 0.25, "expiry_tenor": "5W"},
        KNOCK_OUT | {"expiry_tenor": "10W", "window": {"end_tenor": "2W"}},
        {"type": "forward", "pair": "USDEUR", "strike": 0.9, "expiry_tenor": "3D"},
        CALL | {"expiry_years": 0.5},
    ]
    # Reading those again on Friday would give other contracts. These are Monday's.
    written_out = [
        CALL | {"strike": api.price(MONDAY, as_dealt[0])["strike"], "expiry_date": "2026-04-20"},
        KNOCK_OUT | {"expiry_date": "2026-05-25", "window": {"end_date": "2026-03-30"}},
        {"type": "forward", "pair": "USDEUR", "strike": 0.9, "expiry_date": "2026-03-19"},
        CALL | {"expiry_years": 0.5 - 4 / 365},
    ]
    intake = read(MONDAY, as_dealt)
    before = {pair: contracts.terms.tobytes() for pair, contracts in intake.portfolio.contracts.items()}
    assert prices(intake, read(FRIDAY).markets) == routed(api, FRIDAY, written_out)
    assert prices(intake, intake.markets) == routed(api, MONDAY, as_dealt)
    assert {
        pair: contracts.terms.tobytes() for pair, contracts in intake.portfolio.contracts.items()
    } == before


@pytest.mark.parametrize("name", ["atm", "rr25", "domestic_rate", "foreign_rate"])
def test_a_moved_market_prices_as_the_moved_quotes_do(api, name):
    sent, trades = MONDAY | {"conventions": {"rates": "money_market"}}, [KNOCK_OUT | {"expiry_tenor": "6M"}]
    intake = read(sent, trades)
    markets = intake.markets.moved(lambda each: moved(each, spot=1.11, shifts=[Shift(name, 0.002)]))
    assert prices(intake, markets) == pytest.approx(
        routed(api, shifted(sent, name, 0.002) | {"spot": 1.11}, trades)
    )


def test_a_family_with_no_pricer_is_not_priced_as_another(warm):
    intake = read(MONDAY, [CALL | {"expiry_years": 1}])
    contracts, quoted = intake.portfolio.contracts["EURUSD"], intake.markets["EURUSD"]
    with pytest.raises(KeyError):
        price_book(quoted, bind(contracts, quoted)._replace(positions={"swaps": [0]}), VannaVolga())
    contracts.terms["family"] = 99
    with pytest.raises(AssertionError, match="does not know"):
        bind(contracts, quoted)


def test_the_search_for_a_hit_finds_what_a_walk_finds():
    random, dates = np.random.default_rng(24), read(MONDAY).markets["EURUSD"].dates
    today = dates.valuation.toordinal()
    days = np.sort(random.choice(np.arange(today - 700, today + 1), 400, replace=False))
    fixings = np.exp(np.cumsum(random.normal(0, 0.005, len(days))))
    history = History(dates.rules, today, days, 1.004 * fixings, 0.996 * fixings, fixings)
    calendar = history.calendar.view(np.recarray)
    for series, levels in ((HIGHS, history.highs), (NEGATED_LOWS, -history.lows), (FIXINGS, fixings)):
        for _ in range(300):
            (first, last), level = np.sort(random.integers(today - 800, today + 50, 2)), random.choice(levels)
            walked = min(days[(first <= days) & (days <= last) & (levels >= level)], default=NEVER)
            assert first_reaching(calendar, history.peaks, series, first, last, level) == walked
