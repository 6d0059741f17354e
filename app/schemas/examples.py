"""Pieces of the example requests. The market is the paper's USDCHF, of 8 January 2009."""

from typing import Any

MARKET: dict[str, Any] = {
    "pair": "USDCHF",
    "spot": 1.0902,
    "quotes": [
        {
            "expiry_years": 1,
            "atm": 0.1685,
            "rr25": -0.013,
            "bf25": 0.0104,
            "domestic_rate": 0.013,
            "foreign_rate": 0.0203,
        }
    ],
}

KNOCK_OUT: dict[str, Any] = {
    "type": "knock_out",
    "option": "call",
    "strike": 1.09,
    "upper_barrier": 1.35,
    "expiry_years": 1,
    "notional": 1_000_000,
}

MARKETS_SHEET = (
    "pair,spot,expiry_years,atm,rr25,bf25,domestic_rate,foreign_rate\n"
    "USDCHF,1.0902,1,16.85%,-1.3%,1.04%,1.3%,2.03%\n"
)
TRADES_SHEET = (
    "id,pair,type,option,strike,upper_barrier,expiry_years,notional\n"
    "rko,USDCHF,knock_out,call,1.09,1.35,1,1000000\n"
)
FILES: dict[str, Any] = {"markets": MARKETS_SHEET, "trades": TRADES_SHEET}
