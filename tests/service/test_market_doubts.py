"""Warnings about markets that are at odds with themselves, and warnings that must stay away."""

import math

import pytest

import vv_pricer as vv
from tests.desk_markets import CALL, KNOCK_OUT, market, quote
from tests.sample_book import portfolio
from tests.service import codes

FORWARD = {"type": "forward", "strike": 1.1}
YEARS = (1 / 52, 1 / 12, 0.25, 0.5, 1.0)


def with_outrights(spot_move, years=YEARS, carry=0.02, **fields):
    quotes = [
        quote(each, domestic_rate=0.02 + carry, foreign_rate=None, forward=1.1 * math.exp(carry * each))
        for each in years
    ]
    return market(*quotes, spot=1.1 * (1 + spot_move), **fields)


@pytest.mark.parametrize(
    ("sent", "warns"),
    [
        (with_outrights(0.0), False),
        (with_outrights(0.0005), False),
        (with_outrights(0.003), True),
        (with_outrights(-0.003), True),
        (with_outrights(0.01, YEARS[2:]), True),
        (with_outrights(-0.01, YEARS[3:]), True),
        (with_outrights(0.01, YEARS[1:2]), True),
        (with_outrights(0.0, carry=0.2, pair="USDTRY"), False),
        (with_outrights(0.01, YEARS[1:], carry=0.05, pair="USDMXN"), True),
        (market(quote(0.25, foreign_rate=None, forward_points=55)), False),
        (market(quote(0.25, foreign_rate=None, forward_points=550)), True),
    ],
)
def test_a_forward_that_does_not_fit_spot_warns(api, sent, warns):
    assert ("unusual_quote" in codes(api.price(sent, FORWARD | {"expiry_years": 0.5}))) == warns


@pytest.mark.parametrize(
    ("spots", "named"),
    [
        ({"EURUSD": 1.1, "USDJPY": 150, "EURJPY": 165.3}, []),
        ({"EURUSD": 1.1, "USDJPY": 150, "EURJPY": 165.4}, ["EURJPY"]),
        ({"EURUSD": 1.1, "GBPUSD": 1.25, "USDJPY": 150, "EURJPY": 165, "EURGBP": 0.87}, ["EURGBP"]),
        ({"EURCHF": 0.95, "EURJPY": 165, "CHFJPY": 170}, ["EURCHF", "EURJPY", "CHFJPY"]),
        ({"USDJPY": 150, "JPYUSD": 0.007}, ["USDJPY", "JPYUSD"]),
        ({"EURUSD": 1.1, "EURJPY": 170}, []),
    ],
)
def test_a_cross_is_held_to_its_legs(api, spots, named):
    book = portfolio(api, [], [market(quote(1), pair=pair, spot=spot) for pair, spot in spots.items()])
    assert [
        each["message"][:6] for each in book["warnings"] if each["code"] == "cross_spot_mismatch"
    ] == named


@pytest.mark.parametrize(
    ("terms", "warns"),
    [
        ({}, True),
        ({"touched": ["upper"]}, False),
        ({"type": "knock_in", "touched": ["upper"]}, False),
        ({"upper_barrier": 1.09}, False),
        ({"window": {"start_years": -0.5, "end_years": -0.1}}, False),
        ({"expiry_years": 0}, False),
        ({"type": "kiko", "lower_barrier": 1.0, "knock_in": "lower", "touched": ["lower"]}, True),
    ],
)
def test_only_a_barrier_that_is_still_watched_needs_a_calibration(api, terms, warns):
    reply = api.price(market(quote(1)), KNOCK_OUT | {"expiry_years": 1} | terms)
    assert ("uncalibrated_pair" in codes(reply)) == warns


def test_a_forward_is_extrapolated_only_beyond_the_rates(api):
    sent = market(quote("1M"), quote("1Y", rr25=None, bf25=None), on="2026-03-16")

    def warns(trade):
        return "extrapolated" in codes(api.price(sent, trade))

    assert warns(CALL | {"expiry_tenor": "6M"})
    assert not warns(FORWARD | {"expiry_tenor": "6M"})
    assert not warns(FORWARD | {"delivery_date": "2026-03-18"})
    assert warns(FORWARD | {"expiry_tenor": "2Y"})


def test_with_no_store_the_warning_says_that_none_was_looked_for(warm, tmp_path):
    sent, trade = market(quote(1)), KNOCK_OUT | {"expiry_years": 1}
    assert vv.price(sent, trade).warnings[0].message.startswith("No store was given")
    assert "no stored calibration" in vv.price(sent, trade, store=tmp_path / "empty.db").warnings[0].message
