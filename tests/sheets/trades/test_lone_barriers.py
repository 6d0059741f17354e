"""A touch with one Barrier column does not change sides in silence when spot, at 1.085, has crossed it."""

import pytest

from tests.sample_book import reply_in, upload
from tests.service import codes
from tests.sheets.desk import result_of, saved, sheet_of, trades_read

TOUCH = {"Pair": "EURUSD", "Product": "OT", "Barrier": "1.0800", "Expiry": "2026-05-15", "Payout": "500k"}


def test_a_barrier_that_only_spot_places_warns(api):
    results = reply_in(upload(api, saved("crossed_touch.csv")))["results"]
    assert ["assumed_barrier_side" in codes(each) for each in results] == [True, True]


@pytest.mark.parametrize(
    ("cells", "side", "warns"),
    [
        ({"Deal Spot": "1.0700"}, "upper", False),
        ({"Spot Ref": "1.1000"}, "lower", False),
        ({"Deal Spot": ""}, "lower", True),
        ({"Deal Spot": "n/a"}, "lower", True),
        ({"Spot": "1.0700"}, "lower", True),
        ({"Direction": "Up"}, "upper", False),
        ({"Status": "Live"}, "lower", False),
        ({"Status": "Confirmed"}, "lower", True),
        ({"Hit": "No"}, "lower", False),
        ({"Product": "KO Call", "Strike": "1.1000", "Payout": None}, "lower", False),
        ({"Product": "KO Put", "Strike": "1.0700", "Payout": None, "Deal Spot": "1.0600"}, "upper", False),
    ],
    ids=str,
)
def test_what_places_a_barrier(api, cells, side, warns):
    sheet = sheet_of(TOUCH | cells)
    assert trades_read(api, sheet)[0][f"{side}_barrier"] == 1.08
    assert ("assumed_barrier_side" in codes(result_of(api, sheet))) == warns


def test_rows_that_differ_only_in_their_deals_spot_are_placed_apart(api):
    header, row = sheet_of(TOUCH).splitlines()
    sheet = f"{header};Deal Spot\n{row};1.1000\n{row};1.0700\n{row};1.0900"
    live, hit, also_live = (each["price"] for each in reply_in(upload(api, sheet))["results"])
    assert hit == pytest.approx(500_000, rel=0.01)
    assert live == also_live < 0.95 * hit
