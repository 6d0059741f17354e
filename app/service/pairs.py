"""A pair's conventions."""

from datetime import MAXYEAR
from typing import Any

from app.core.market.calendars import weekend
from app.core.market.conventions import (
    against_market_order,
    conventions_for,
    default_pip_size,
    premium_currency,
    usual_pip_size,
)
from app.core.market.currencies import currency, money_market_days
from app.core.market.dates import spot_lag
from app.service.requests.market import read_pair

_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def pair_conventions(text: str) -> dict[str, Any]:
    """`PairConventions`, for a pair written in any usual way."""
    pair = read_pair(text)
    conventions = conventions_for(pair)
    centres = (currency(code).calendar for code in (*pair, "USD"))
    return {
        "pair": pair.code,
        "market_order": pair.inverse.code if against_market_order(pair) else pair.code,
        "usual_pip_size": usual_pip_size(pair),
        "default_pip_size": default_pip_size(pair.domestic),
        "spot_lag": spot_lag(pair),
        "calendars": [centre for centre in dict.fromkeys(centres) if centre],
        "premium_currency": premium_currency(pair),
        "premium_adjusted": conventions.premium_adjusted,
        "delta": conventions.delta_at(0.0),
        "forward_delta_beyond": conventions.spot_delta_until if conventions.spot_delta_until > 0.0 else None,
        "atm": conventions.atm,
        "butterfly": conventions.butterfly,
        "foreign": _currency_conventions(pair.foreign),
        "domestic": _currency_conventions(pair.domestic),
    }


def _currency_conventions(code: str) -> dict[str, Any]:
    return {
        "code": code,
        "calendar": currency(code).calendar,
        "weekend": [_DAY_NAMES[day] for day in weekend(code, MAXYEAR)],  # after every change of week
        "day_count": f"act/{money_market_days(code)}",
    }
