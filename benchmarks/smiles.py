"""The arbitrage-free smile's cost against the polynomial's, on five pillars with broker butterflies."""

import time

import numpy as np

from app.core.market.surface import smiles_at
from app.core.market.term_structure import DIRECTIONS_FOR_GREEKS, EXPIRY, Expiry
from app.schemas.market import Market
from app.service.requests.market import read_market
from benchmarks.report import Row

QUOTE = {"atm": 0.1, "rr25": -0.015, "bf25": 0.004, "rr10": -0.028, "bf10": 0.014}
RATES = {"domestic_rate": 0.02, "foreign_rate": 0.01}
KINDS, ROUNDS, CALLS, MOST = ("arbitrage_free", "polynomial"), 30, 50, 5


def _market(smile):
    quotes = [QUOTE | RATES | {"expiry_years": years} for years in (0.5, 1.0)]
    return read_market(Market(pair="EURUSD", spot=1.1, smile=smile, quotes=quotes)).core


def measure():
    markets, expiries = {kind: _market(kind) for kind in KINDS}, np.array([Expiry(0.7, 0.7)], EXPIRY)
    best = dict.fromkeys(KINDS, np.inf)
    for _ in range(ROUNDS):
        for kind, market in markets.items():
            started = time.perf_counter()
            for _ in range(CALLS):
                fits = smiles_at(market, expiries, directions=DIRECTIONS_FOR_GREEKS)[1]
            best[kind] = min(best[kind], (time.perf_counter() - started) / CALLS)
            assert not fits["fault"].any()
    ours, peer = best.values()
    return [
        Row(
            "arbitrage-free smile between two quotes, with every bump",
            f"{ours * 1e6:.0f} µs",
            f"the polynomial {peer * 1e6:.0f} µs",
            f"{ours / peer:.1f} × the cost",
            f"under {MOST}",
            ours / peer < MOST,
        )
    ]
