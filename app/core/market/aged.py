"""A whole term structure for one expiry after a lapse of time, for models that read the quotes before it."""

import math
from functools import lru_cache

import numpy as np

from app.core.market.clock import NO_STEP
from app.core.market.nearer import held_quotes
from app.core.market.rates import held_rate
from app.core.market.smile import CALL_10, Smile
from app.core.market.surface import Market, QuoteName, smiles_at
from app.core.market.term_structure import EXPIRY, SAME_EXPIRY, Expiry, Fit, Quote


def _as_quote(expiry: Expiry, smile: Smile, fit: Fit, broker: bool) -> Quote | None:
    """None if the broker's butterflies are asked for, and no broker's strangle matches the smile."""
    vols, matched = held_quotes(smile, fit, broker)
    rates = fit.domestic_rate, fit.foreign_rate
    return Quote(*expiry[:2], *rates, *vols, smile.pillars > CALL_10) if matched == broker else None


@lru_cache(maxsize=64)
def _with_own_wings(market: Market, flat: bool) -> Market:
    """Quotes with ATM alone keep the wings that they have now, whichever neighbours they get."""
    if flat or not any(quote.atm_alone for quote in market.quotes):
        return market
    expiries = [Expiry(quote.years, quote.settlement_years) for quote in market.quotes]
    smiles, fits = (each.view(np.recarray) for each in smiles_at(market, np.array(expiries, EXPIRY)))
    quotes, broker = list(market.quotes), market.conventions.butterfly == "broker"
    for index, quote in enumerate(quotes):
        if quote.atm_alone and not fits[index].fault:
            quotes[index] = _as_quote(expiries[index], smiles[index, 0], fits[index], broker) or quote
    return market._replace(quotes=quotes)


@lru_cache(maxsize=1024)  # A tick of spot then ages no smile again.
def market_of_aged_expiry(lapsed: Market, before: Expiry, after: Expiry, flat: bool) -> Market:
    """The market in which an expiry, drawn nearer, has the quotes, rates and conventions that it had.

    The other quotes draw nearer in proportion, so that a model which reads the whole term structure sees no
    jump. `lapsed` is `at_any_spot`, and has a smile at that expiry. `flat` says that the model reads no
    smile.
    """
    market = lapsed._replace(lapse=NO_STEP)
    if after.years == 0.0:
        return market
    smiles, fits = smiles_at(market, np.array([before], EXPIRY), flat=flat)
    smile, fit = smiles.view(np.recarray)[0, 0], fits.view(np.recarray)[0]
    conventions, shrink = market.conventions, after.years / before.years
    settlement_shrink = after.settlement_years / (before.settlement_years or math.inf) or shrink

    def nearer(quote: Quote, years: float, left: float) -> Quote:
        domestic = held_rate(quote.domestic_rate, quote.settlement_years, left, conventions.domestic_days)
        foreign = held_rate(quote.foreign_rate, quote.settlement_years, left, conventions.foreign_days)
        return Quote(years, left, domestic, foreign, *quote[4:])

    listed = [
        (nearer(quote, quote.years * shrink, quote.settlement_years * settlement_shrink), name)
        for quote, name in zip(_with_own_wings(market, flat).quotes, market.names, strict=True)
        if abs(quote.years - before.years) * shrink > 2.0 * SAME_EXPIRY
    ]
    held = _as_quote(before, smile, fit, conventions.butterfly == "broker")
    if held is None:  # So the smile's own butterflies are held.
        held, listed = _as_quote(before, smile, fit, broker=False), []
        conventions = conventions._replace(butterfly="smile")
    assert held is not None
    name = QuoteName(market.names[fit.later].position, f"{after.years:g}-year")
    quotes, names = zip(*sorted([*listed, (nearer(held, *after[:2]), name)]), strict=True)
    until = max(conventions.spot_delta_until * shrink, after.years if smile.spot_delta else -1.0)
    clock = (
        market.clock._replace(passed=lapsed.lapse.years, shrink=shrink)
        if market.clock.weights
        else market.clock
    )
    conventions = conventions._replace(spot_delta_until=until)
    kind = "arbitrage_free" if fit.replaced else market.smile
    return market._replace(conventions=conventions, smile=kind, quotes=quotes, names=names, clock=clock)
