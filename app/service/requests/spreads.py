"""From the spreads in a market as it is sent, to those that a bid and an offer are made from."""

import math

import numpy as np

from app.core.errors import InputError
from app.core.risk.spreads import Points, Spreads
from app.core.risk.two_way import Widths
from app.schemas.market import Quote
from app.schemas.two_way import TwoWayRequest
from app.service.requests.market import MarketData

_OF_VOLS = ("atm_spread", "rr25_spread", "bf25_spread", "rr10_spread", "bf10_spread")


def _has_points(quote: Quote) -> bool:
    return (quote.forward_points, quote.forward, quote.forward_points_spread) != (None, None, None)


def _points(market: MarketData, quotes: list[Quote]) -> Points | None:
    """A quote with neither a forward nor a rate takes both from its neighbours, which then bear its risk."""
    core, sent, columns = market.core, market.sent, []
    pip = market.quoted_pip_size
    for place, (quote, read) in enumerate(zip(quotes, core.quotes, strict=True)):
        has_rates = quote.domestic_rate is not None and quote.foreign_rate is not None
        if not read.settlement_years or not (has_rates or _has_points(quote)):
            continue
        forward = sent.spot * math.exp((read.domestic_rate - read.foreign_rate) * read.settlement_years)
        if (spread := (quote.forward_points_spread or 0.0) * pip) >= forward:
            field = f"market.quotes[{core.names[place].position}].forward_points_spread"
            message = (
                f"With a pip of {pip:g} this is {spread:g}, and the forward only {forward:g}. Check both."
            )
            raise InputError(field, message)
        moves_foreign = quote.foreign_rate is None or quote.domestic_rate is not None
        with_spot = sent.spot / forward - 1.0 if _has_points(quote) else 0.0
        implied = int(moves_foreign != core.inverted)
        columns.append((place, read.settlement_years, spread / forward, implied, with_spot))
    return Points(*map(np.array, zip(*columns, strict=True))) if columns else None


def spreads_of(market: MarketData) -> Spreads:
    sent = market.sent
    quotes = [sent.quotes[name.position] for name in market.core.names]
    vols = np.array([[getattr(quote, name) or 0.0 for name in _OF_VOLS] for quote in quotes])
    if (spot := sent.spot_spread or 0.0) >= sent.spot:
        message = (
            f"Must be less than spot, as it is in the same unit and not in pips. For {spot:g} pips, send "
            f"{spot * market.quoted_pip_size:g}."
        )
        raise InputError("market.spot_spread", message)
    if not spot and not any(quote.forward_points_spread for quote in quotes):
        return Spreads(vols)
    return Spreads(vols, spot / sent.spot, _points(market, quotes))


def read_widths(asked: TwoWayRequest, market: MarketData) -> Widths:
    return Widths(spreads_of(market), asked.barrier_shift)
