"""A bid and an offer around a price, and what a reply says of them."""

from typing import Any

import numpy as np

from app.core.errors import InputError
from app.core.jit.compiled import Floats
from app.core.portfolio.binding import bind
from app.core.portfolio.contracts import Contracts
from app.core.risk import two_way as core
from app.core.risk.book import QUOTE_RISKS
from app.core.risk.work import within_work
from app.schemas.fields import Warnings, notice
from app.schemas.limits import Limits
from app.schemas.two_way import TwoWayRequest
from app.service.requests.market import MarketData, spreads_of
from app.service.requests.models import ChosenModel

_SOURCES = ("atm", *QUOTE_RISKS[1:])
_SOME_RISK, _LITTLE_COVER = 0.05, 0.1
"""Shares of the risk to all quotes."""
_WIDE_SPREAD, _WIDE_SHIFT = 0.05, 0.05
"""From these on, a number is more likely a percentage than a decimal."""


def two_way(
    asked: TwoWayRequest, market: MarketData, contracts: Contracts, model: ChosenModel, limits: Limits
) -> tuple[dict[str, Any], Warnings]:
    """`TwoWay`, for the contracts netted."""
    book = bind(contracts, market.core)
    limits.check_work(core.two_way_work(market.core, book, model.core, asked.barrier_shift), "two_way")
    spreads = spreads_of(market)
    try:
        with within_work(limits.work):
            found = core.two_way(market.core, contracts, model.core, spreads, asked.barrier_shift)
    except InputError as error:
        message = f"Bid and offer need the Greeks, and prices at shifted barriers. {error.message}"
        raise InputError("two_way", f"{message} For the mid alone, leave two_way out.", error.code) from None

    parts = [
        {"source": source, "expiry": name.expiry, "bid": -half, "offer": half}
        for name, halves in zip(market.core.names, (0.5 * found.risks * spreads).tolist(), strict=True)
        for source, half in zip(_SOURCES, halves, strict=True)
        if half
    ]
    for source, sides in (("barrier_shift", found.shift), ("bounds", found.bounds)):
        if any(sides):
            parts.append({"source": source, "expiry": None, **sides._asdict()})
    reply = {"bid": found.bid, "offer": found.offer, "parts": parts}
    warnings = _scale_warnings(found, market, spreads, asked.barrier_shift)
    return reply, warnings + _spread_warnings(found, market, spreads) + _accuracy_warnings(found)


def _scale_warnings(found: core.TwoWay, market: MarketData, spreads: Floats, shift: float) -> Warnings:
    """The bounds would hide a width that is a hundred times too great."""
    usual = np.maximum([quote.atm for quote in market.core.quotes], _WIDE_SPREAD)
    wide = [
        (f"The {market.core.names[quote].expiry} quote's {_SOURCES[column]}_spread", spreads[quote, column])
        for quote, column in np.argwhere((spreads > usual[:, None]) & (found.risks > 0.0))[:1]
    ]
    if shift >= _WIDE_SHIFT and any(found.shift):
        wide.append(("barrier_shift", shift))
    return [
        notice("unusual_quote", f"{name} is {100 * value:g}%. For {value:g}%, send {value / 100:g}.")
        for name, value in wide
    ]


def _spread_warnings(found: core.TwoWay, market: MarketData, spreads: Floats) -> Warnings:
    """A price that is too tight because a spread was left out looks like any other."""
    risks, names = found.risks, market.core.names
    bare = np.flatnonzero(~spreads.any(axis=1) & (risks.sum(axis=1) > _SOME_RISK * risks.sum())).tolist()
    if len(bare):
        effect = "bid equals offer" if found.bid == found.offer else "bid and offer are too close"
        message = (
            f"The price depends on quotes with no spread ({', '.join(names[at].expiry for at in bare)}), so "
            f"{effect}. Give those quotes atm_spread, rr25_spread and bf25_spread."
        )
    elif risks[spreads > 0.0].sum() < _LITTLE_COVER * risks.sum():
        quote, column = divmod(int(np.argmax(risks * (spreads == 0.0))), len(_SOURCES))
        message = (
            f"The price depends mostly on quotes with no spread, so bid and offer are too close. Give the "
            f"{names[quote].expiry} quote {_SOURCES[column]}_spread."
        )
    elif found.bid == found.offer:
        message = (
            "Bid equals offer, as the value does not depend on any volatility with a spread. The spreads of "
            "spot and of the rates are not counted: add your own margin."
        )
    else:
        return []
    return [notice("no_spread", message)]


def _accuracy_warnings(found: core.TwoWay) -> Warnings:
    if not any(
        each.code == "rough_greeks" for note in found.valuation.notes.values() for each in note.warnings
    ):
        return []
    message = (
        "The Greeks in the quotes may be off by more than 2%, and the width from bid to offer with them. "
        "Check it under another model."
    )
    return [notice("rough_greeks", message)]
