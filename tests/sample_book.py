"""The example sheets, and the same book written by hand as JSON."""

from app.schemas.book import PortfolioReply
from tests.service import ROOT

MARKETS_CSV = (ROOT / "examples/markets.csv").read_text("utf-8")
TRADES_CSV = (ROOT / "examples/trades.csv").read_text("utf-8")


def _market(pair, spot, names, *rows):
    names = ("expiry_tenor", "atm", "rr25", "bf25", *names)
    quotes = [dict(zip(names, row, strict=True)) for row in rows]
    return {"pair": pair, "spot": spot, "valuation_date": "2026-03-16", "quotes": quotes}


EURUSD = _market(
    "EURUSD",
    1.085,
    ("domestic_rate", "foreign_rate"),
    ("1M", 0.074, -0.003, 0.0018, 0.043, 0.0215),
    ("3M", 0.0775, -0.0045, 0.0022, 0.0425, 0.021),
    ("6M", 0.08, -0.0055, 0.0026, 0.0415, 0.0205),
    ("1Y", 0.0825, -0.0065, 0.0031, 0.04, 0.02),
)
USDJPY = _market(
    "USDJPY",
    149.5,
    ("foreign_rate", "forward_points"),
    ("1M", 0.098, -0.011, 0.0024, 0.043, -47.5),
    ("6M", 0.101, -0.0095, 0.003, 0.0415, -262.5),
    ("1Y", 0.1025, -0.008, 0.0036, 0.04, -480.5),
)
MARKETS = [EURUSD, USDJPY]


def trade(name, pair, kind, **terms):
    return {"id": name, "pair": pair, "type": kind, **terms}


# fmt: off
TRADES = [
    trade("Zürich-1", "EURUSD", "vanilla", option="call", strike=1.1, expiry_tenor="3M", notional=5e6),
    trade("RKO-2", "EURUSD", "knock_out", side="sell", option="call", strike=1.09, upper_barrier=1.18,
          expiry_date="2026-09-24", notional=1e7, rebate={"amount": 25000}),
    trade("DNT-3", "EURUSD", "no_touch", lower_barrier=1.02, upper_barrier=1.16, expiry_tenor="6M",
          payout=250000, payout_currency="EUR"),
    trade("Window-4", "EURUSD", "knock_out", option="put", strike=1.08, lower_barrier=1.01, expiry_tenor="1Y",
          notional=2.5e6, window={"end_date": "2026-06-19"}),
    trade("OT-5", "USDJPY", "one_touch", side="sell", lower_barrier=138.5, expiry_date="2026-11-18",
          payout=1e5, payout_currency="USD", pay_at="hit"),
    trade("KIKO-6", "USDJPY", "kiko", option="put", strike=147.25, lower_barrier=140, upper_barrier=158,
          expiry_tenor="6M", notional=3e6, knock_in="lower", touched=["lower"]),
    trade("Digital-7", "USDJPY", "digital", option="call", strike=152.5, expiry_tenor="3M", payout=1.5e7),
]
# fmt: on


def portfolio(api, trades=TRADES, markets=MARKETS, **more):
    return api.answer("/v1/portfolio", {"markets": markets, "trades": trades, **more}, PortfolioReply)


def upload(api, trades=TRADES_CSV, markets=MARKETS_CSV, accept="*/*", **options):
    sheets = {"markets": markets, "trades": trades}
    files = {name: text.encode() if isinstance(text, str) else text for name, text in sheets.items()}
    return api.post("/v1/portfolio/csv", files=files, data=options, headers={"Accept": accept})


def reply_in(response):
    assert response.status_code == 200, response.text
    PortfolioReply.model_validate_json(response.content)
    return response.json()
