"""What the passing of time does to a market and to a book."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from app.core.jit.compiled import Records
from app.core.market.clock import Step
from app.core.market.nearer import expiry_after, held_quotes
from app.core.market.rates import held_rate
from app.core.market.smile import CALL_10, Smile
from app.core.market.surface import Market, QuoteName, smiles_at
from app.core.market.term_structure import EXPIRY, SAME_EXPIRY, Expiry, Fit, Quote
from app.core.travel import travel_all


def expiries_after(market: Market, expiries: Records, step: Step) -> Records:
    table = market.clock.table(expiries["years"].max())
    return np.array([expiry_after(Expiry(*each), *step, table) for each in expiries.tolist()], EXPIRY)


def age_trades(trades: Records, spot_today: float, before: Records, after: Records) -> NDArray[np.bool_]:
    """Brings trades, which hold their new spot, to expiries drawn nearer. Returns where the path matters."""
    in_doubt = np.zeros(trades.shape, np.int64)
    travel_all(trades.reshape(-1), spot_today, before["years"] - after["years"], in_doubt.reshape(-1))
    return in_doubt.astype(bool)


def _as_quote(expiry: Expiry, smile: Smile, fit: Fit, broker: bool) -> Quote | None:
    """None if no broker's strangle matches the smile."""
    vols, matched = held_quotes(smile, fit, broker)
    rates = fit.domestic_rate, fit.foreign_rate
    return Quote(*expiry[:2], *rates, *vols, smile.pillars > CALL_10) if matched == broker else None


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


def _aged_market(market: Market, smile: Smile, fit: Fit, before: Expiry, after: Expiry, step: Step) -> Market:
    """The market in which an expiry, drawn nearer, has the quotes, rates and conventions that it had.

    This is what theta holds. The other quotes draw nearer in proportion, so that a model that reads
    the whole term structure sees no jump.
    """
    conventions, shrink = market.conventions, after.years / before.years
    settlement_shrink = after.settlement_years / (before.settlement_years or math.inf) or shrink

    def nearer(quote: Quote, years: float, left: float) -> Quote:
        domestic = held_rate(quote.domestic_rate, quote.settlement_years, left, conventions.domestic_days)
        foreign = held_rate(quote.foreign_rate, quote.settlement_years, left, conventions.foreign_days)
        return Quote(years, left, domestic, foreign, *quote[4:])

    listed = [
        (nearer(quote, quote.years * shrink, quote.settlement_years * settlement_shrink), name)
        for quote, name in zip(market.quotes, market.names, strict=True)
        if abs(quote.years - before.years) * shrink > 2.0 * SAME_EXPIRY
    ]
    held = _as_quote(before, smile, fit, conventions.butterfly == "broker")
    if held is None:  # so its own butterflies are held
        held, listed = _as_quote(before, smile, fit, broker=False), []
        conventions = conventions._replace(butterfly="smile")
    assert held is not None
    name = QuoteName(market.names[fit.later].position, f"{after.years:g}-year")
    quotes, names = zip(*sorted([*listed, (nearer(held, *after[:2]), name)]), strict=True)
    until = max(conventions.spot_delta_until * shrink, after.years if smile.spot_delta else -1.0)
    clock = market.clock._replace(passed=step.years, shrink=shrink) if market.clock.weights else market.clock
    conventions = conventions._replace(spot_delta_until=until)
    kind = "arbitrage_free" if fit.replaced else market.smile
    return market._replace(conventions=conventions, smile=kind, quotes=quotes, names=names, clock=clock)


def aged_markets(
    market: Market, before: Records, after: Records, step: Step, *, flat: bool
) -> Iterator[tuple[np.void, Market | None]]:
    """Each expiry keeps its own quotes, so each has its own market. Gives today's fit, and that or None."""
    smiles, fits = smiles_at(market, before, flat=flat)
    whole = _with_own_wings(market, flat)
    for index, (then, now) in enumerate(zip(after.tolist(), before.tolist(), strict=True)):
        smile, fit = smiles.view(np.recarray)[index, 0], fits.view(np.recarray)[index]
        if then[0] == 0.0 or fit.fault:
            yield fits[index], None if then[0] else market
        else:
            yield fits[index], _aged_market(whole, smile, fit, Expiry(*now), Expiry(*then), step)
