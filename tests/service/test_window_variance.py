"""The warning `term_structure_ignored`. With no smile, local volatility gives the price on the ATM curve."""

import re

import pytest
from pydantic import TypeAdapter

from app.core.risk.closed_form import ClosedForm, Workings
from app.core.risk.valuation import Valuation, Wanted
from app.core.vanna_volga.model import BlackScholes, VannaVolga
from app.schemas.book import PortfolioReply
from app.schemas.market import Market
from app.schemas.scenarios import ScenariosReply
from app.schemas.trades import Trade
from app.service.replies.doubts import window_vega_warnings
from app.service.requests.market import read_market
from app.service.requests.trades import BookBuilder
from tests.desk_markets import BLACK_SCHOLES, FLAT, KNOCK_OUT, LOCAL_VOL, expiring, market, quote
from tests.service import codes

CODE = "term_structure_ignored"
NO_SMILE = {"rr25": 0, "bf25": 0, "domestic_rate": 0.006, "foreign_rate": 0.06}
EARLY, LATE, MID_LIFE = {"end_years": 0.15}, {"start_years": 0.35}, {"start_years": 0.15, "end_years": 0.35}
TOUCH = {"type": "one_touch", "upper_barrier": 1.16, "expiry_years": 0.5}
EARLY_KNOCK_OUT = KNOCK_OUT | {"upper_barrier": 1.14, "expiry_years": 0.5, "window": EARLY}


def curve(*atms):
    expiries = (0.15, 0.35, 0.5)
    return market(*(quote(years, atm=atm, **NO_SMILE) for years, atm in zip(expiries, atms, strict=True)))


FALLING, RISING, LEVEL = curve(0.12, 0.112, 0.1), curve(0.08, 0.088, 0.1), curve(0.1, 0.1, 0.1)


def stated_move(reply):
    """In percent of the premium, and above 0 if the trade would be dearer."""
    (message,) = (each["message"] for each in reply["warnings"] if each["code"] == CODE)
    way, percent = re.search(r"(dearer|cheaper) by about (\d+)% of the premium", message).groups()
    return int(percent) if way == "dearer" else -int(percent)


def valued(sent, trades, model):
    builder = BookBuilder(read_market(Market.model_validate(sent)))
    for trade in trades:
        builder.add(TypeAdapter(Trade).validate_python(trade))
    workings, start = (
        Workings.for_rows(len(trades)),
        Valuation.of_nothing(builder.market.core, builder.book(), Wanted()),
    )
    return ClosedForm(model).run_kernel(start, Wanted(), workings), workings


@pytest.mark.parametrize("sent", [FALLING, RISING])
@pytest.mark.parametrize("window", [EARLY, LATE, MID_LIFE])
@pytest.mark.parametrize(
    "trade",
    [
        KNOCK_OUT | {"expiry_years": 0.5},
        KNOCK_OUT | {"expiry_years": 0.5, "option": "put", "lower_barrier": 1.0},
        TOUCH | {"type": "no_touch", "payout_currency": "EUR"},
        TOUCH | {"pay_at": "hit"},
    ],
)
def test_the_move_is_that_of_local_volatility(api, sent, window, trade):
    trade = trade | {"window": window}
    flat, on_curve = (
        api.price(sent, trade, model, with_greeks=False) for model in (BLACK_SCHOLES, LOCAL_VOL)
    )
    move = valued(sent, [trade], VannaVolga())[1].parts["curve_move"][0, 0]
    assert move == pytest.approx(on_curve["price"] - flat["price"], rel=0.01, abs=1e-5)


@pytest.mark.parametrize("sent", [FALLING, RISING])
@pytest.mark.parametrize("trade", [EARLY_KNOCK_OUT, EARLY_KNOCK_OUT | {"type": "knock_in", "side": "sell"}])
def test_the_warning_says_which_way_and_how_far(api, sent, trade):
    reply, on_curve = api.price(sent, trade), api.price(sent, trade, LOCAL_VOL, with_greeks=False)
    assert stated_move(reply) == pytest.approx(100 * (on_curve["price"] / reply["price"] - 1), abs=5)


@pytest.mark.parametrize(("early_atm", "warns"), [(0.1005, False), (0.102, True)])
def test_it_comes_from_two_percent_of_the_price(api, early_atm, warns):
    sent = curve(early_atm, 0.1, 0.1)
    reply, on_curve = api.price(sent, EARLY_KNOCK_OUT), api.price(sent, EARLY_KNOCK_OUT, LOCAL_VOL)
    assert (abs(on_curve["price"] / reply["price"] - 1) > 0.02) == warns
    assert (CODE in codes(reply)) == warns


@pytest.mark.parametrize(
    ("sent", "trade", "model"),
    [
        *((LEVEL, TOUCH | {"window": window}, None) for window in (EARLY, LATE, MID_LIFE)),
        (FALLING, TOUCH, None),
        (FALLING, TOUCH | {"window": EARLY, "touched": ["upper"]}, None),
        (FALLING, EARLY_KNOCK_OUT | {"upper_barrier": 1.5}, None),
        (FALLING, EARLY_KNOCK_OUT, BLACK_SCHOLES),
        (FALLING, EARLY_KNOCK_OUT, LOCAL_VOL),
    ],
)
def test_it_is_quiet_where_vanna_volga_misses_nothing_of_a_window(api, sent, trade, model):
    assert CODE not in codes(api.price(sent, trade, model, with_greeks=False))


@pytest.mark.parametrize(("expiry", "warns"), [("1W", False), ("4W", True)])
def test_days_of_little_weight_count_though_the_quotes_are_level(api, expiry, warns):
    """Two light days push the first week's variance onto its others, which only that week's quote shows."""
    weights = {"weekend": 0.1, "dates": {"2026-03-17": 0.1, "2026-03-18": 0.1}}
    sent = market(quote("1W", **FLAT), quote("4W", **FLAT), on="2026-03-13", day_weights=weights)
    trade = {"type": "one_touch", "upper_barrier": 1.11, "window": {"end_date": "2026-03-18"}} | expiring(
        expiry
    )
    reply, on_curve = api.price(sent, trade), api.price(sent, trade, LOCAL_VOL, with_greeks=False)
    gap = abs(on_curve["price"] / reply["price"] - 1)
    assert gap > 0.1 if warns else gap < 0.005
    assert (CODE in codes(reply)) == warns


def test_a_curve_with_more_quotes_than_knots_is_still_followed(api):
    quotes = [quote(week / 80, atm=0.12 - week / 2000, **NO_SMILE) for week in range(1, 41)]
    sent = market(*quotes)
    reply, on_curve = api.price(sent, EARLY_KNOCK_OUT), api.price(sent, EARLY_KNOCK_OUT, LOCAL_VOL)
    assert stated_move(reply) == pytest.approx(100 * (on_curve["price"] / reply["price"] - 1), abs=5)


def test_a_trade_warns_alike_alone_in_a_book_and_in_a_scenario(api):
    trades = [EARLY_KNOCK_OUT, TOUCH, *(TOUCH | {"window": each} for each in (EARLY, LATE, MID_LIFE))]
    alone = [api.price(FALLING, trade) for trade in trades]
    book = {"markets": [FALLING], "trades": [trade | {"pair": "EURUSD"} for trade in trades]}
    rows = api.answer("/v1/portfolio", book, PortfolioReply)["results"]
    assert [row["warnings"] for row in rows] == [reply["warnings"] for reply in alone]
    grid = {"market": FALLING, "trades": trades, "axes": [{"type": "spot", "levels": [1.1]}]}
    cell = api.answer("/v1/scenarios", grid, ScenariosReply)["cells"][0]
    assert [CODE in each["warning_codes"] for each in cell["trades"]] == [
        CODE in codes(each) for each in alone
    ]
    assert CODE in codes(alone[0])


@pytest.mark.parametrize(
    ("trades", "model", "expected"),
    [
        ([TOUCH, EARLY_KNOCK_OUT, EARLY_KNOCK_OUT], VannaVolga(), [CODE]),
        ([TOUCH, TOUCH | {"monitoring": "expiry"}], VannaVolga(), []),
        ([EARLY_KNOCK_OUT | {"touched": ["upper"]}], VannaVolga(), []),
        ([EARLY_KNOCK_OUT], BlackScholes(), []),
    ],
)
def test_a_book_is_told_once_that_a_live_windows_vega_is_misplaced(warm, trades, model, expected):
    valuation, _ = valued(LEVEL, trades, model)
    assert [
        each["code"] for each in window_vega_warnings(valuation.book.trades, valuation.values)
    ] == expected
