"""Input as people write it gives the same reply as the clean form."""

import codecs
import json

import pytest

from tests.oracle_cases import eurusd

MARKET = eurusd(expiry_years=None, expiry_tenor="1Y") | {"valuation_date": "2025-03-12"}
TRADE = {"type": "knock_out", "option": "call", "strike": 1.1, "upper_barrier": 1.3, "expiry_tenor": "3M"}


@pytest.mark.parametrize(
    ("messy", "clean"),
    [
        *(
            ({"pair": pair}, {})
            for pair in ("eur/usd", "EUR-USD", " EurUsd ", "EUR / USD", "EURUSD\n", "EUR\xa0USD")
        ),
        ({"valuation_date": " 2025-03-12 "}, {}),
        ({"smile": "Vanna-Volga"}, {"smile": "vanna_volga"}),
        (
            {"conventions": {"atm": "Delta Neutral", "delta": "FORWARD"}},
            {"conventions": {"delta": "forward"}},
        ),
        (
            {"holidays": {"usd": ["2025-03-14"], "USD ": [" 2025-03-17"]}},
            {"holidays": {"USD": ["2025-03-14", "2025-03-17"]}},
        ),
        (eurusd(expiry_years=None, expiry_tenor="3m"), eurusd(expiry_years=None, expiry_tenor="3M")),
    ],
)
def test_markets(api, messy, clean):
    assert api.price(MARKET | messy, TRADE) == api.price(MARKET | clean, TRADE)


@pytest.mark.parametrize(
    ("messy", "clean"),
    [
        ({"expiry_tenor": " 3m "}, {}),
        ({"expiry_tenor": "12M"}, {"expiry_tenor": "1Y"}),
        ({"expiry_tenor": "O/N"}, {"expiry_tenor": "ON"}),
        ({"option": "Call ", "type": "Knock-Out", "pair": "eur/usd"}, {}),
        ({"side": "SELL", "id": " Keep Me "}, {"side": "sell", "id": " Keep Me "}),
        ({"touched": ["Upper"]}, {"touched": ["upper"]}),
        ({"touched": [], "window": {}, "lower_barrier": None}, {}),
        (
            {"rebate": {"amount": 1, "currency": " eur", "pay_at": "Hit"}},
            {"rebate": {"amount": 1, "currency": "EUR", "pay_at": "hit"}},
        ),
    ],
)
def test_trades(api, messy, clean):
    assert api.price(MARKET, TRADE | messy) == api.price(MARKET, TRADE | clean)


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
    ],
)
def test_encodings(api, mark, encoding):
    trade = TRADE | {"id": "Zürich €"}
    body = mark + json.dumps({"market": MARKET, "trade": trade}, ensure_ascii=False).encode(encoding)
    assert api.post("/v1/price", content=body).json() == api.price(MARKET, trade)
