"""One pair's profit from one day to another: by full revaluation in steps, and as its Greeks predicted it."""

from typing import NamedTuple

import numpy as np

from app.core import products
from app.core.jit.compiled import Floats, Indices, Records
from app.core.market.moments import NEVER, NO_DAY, UNKNOWN_PAST
from app.core.market.moves import moved
from app.core.market.surface import Market, smiles_at
from app.core.portfolio.binding import bind
from app.core.portfolio.contracts import Contracts
from app.core.portfolio.states import PAYOUT, REBATE
from app.core.risk.reports.day_markets import (
    lapse_between,
    rate_changes,
    rate_shifts,
    with_earlier_history,
    with_earlier_wings,
)
from app.core.risk.reports.revaluation import ALL_GREEKS, PRICES, Errors, Revalued, revalue
from app.core.risk.reports.scenarios import WINGS
from app.core.risk.valuation import GREEKS, RHOS, Model, Wanted

MARKET_STEPS = ("time", "spot", "rates", "atm", "smile", "model")
PREDICTORS = ("theta", "delta", "gamma", "vega", "vanna", "volga", "smile", "rho")
PRICINGS = 8
"""The most that `market_steps` and the two days' own values take, besides one with Greeks."""


class Day(NamedTuple):
    market: Market
    model: Model


class Paid(NamedTuple):
    """What trades have paid or been paid. Each is [row, currency], with Ccy2 first."""

    since: Floats
    """After the first day. This is part of the value."""
    earlier_payouts: Floats
    """Payouts and rebates up to the first day, or on no known day. Those that only the second day knows of
    are a profit or a loss of that day, or else a sold touch would gain by being marked as touched."""
    undated: Floats
    """The part of those that was paid on no known day."""


class MarketSteps(NamedTuple):
    """Amounts are in Ccy2."""

    steps: Floats
    """[row, MARKET_STEPS]"""
    predicted: Floats
    """[row, PREDICTORS]"""
    errors: Errors
    """For the rows that lack Greeks, or a price in one of the steps. That step's share falls to the next."""


def first_day_counted(first: Market) -> int:
    return (first.dates.now.day if first.dates else NO_DAY) + 1


def value_with_cash(contracts: Contracts, day: Day, counts_from: int, wanted: Wanted = PRICES) -> Revalued:
    """With unpaid premiums, and with whatever was paid from `counts_from` on at its face."""
    return revalue(day.market, bind(contracts, day.market, counts_from=counts_from), day.model, wanted)


def paid_by(found: Revalued, counts_from: int) -> Paid:
    def by_row(flows: Records) -> Floats:
        amounts = np.zeros((len(found.prices), 2))
        np.add.at(amounts, (flows["row"], 1 * (flows["currency"] == products.PAYS_FOREIGN)), flows["amount"])
        return amounts

    paid = found.valuation.book.flows[found.valuation.book.flows["paid"]]
    earlier = paid[(paid["day"] < counts_from) & np.isin(paid["kind"], (PAYOUT, REBATE))]
    return Paid(
        *map(by_row, (paid[paid["day"] >= counts_from], earlier, earlier[earlier["day"] == UNKNOWN_PAST]))
    )


def _barriers_hit(found: Revalued) -> Indices:
    lives = found.valuation.book.lives
    hits = products.LOWER * (lives["lower_hit_day"] != NEVER) + products.UPPER * (
        lives["upper_hit_day"] != NEVER
    )
    return np.asarray(hits | found.valuation.values["hit"])


def _predicted(greeks: Floats, first: Market, lapsed: Revalued, second: Revalued, theta: Floats) -> Floats:
    """A Taylor expansion in spot and ATM to second order, and in the other quotes to first."""
    book, market, later = lapsed.valuation.book, second.valuation.market, second.valuation.book.expiries
    maturities, years, left = book.trades["expiry"], book.expiries["years"], book.countdowns["years_left"]
    # Theta has held each expiry's volatility while its weighted time ran down, so variances are compared.
    old_vols = smiles_at(first, book.expiries, flat=True)[1]["vol"]
    variances = smiles_at(market, later, flat=True)[1]["vol"] ** 2 * later["years"]
    new_vols = np.sqrt(variances / np.where(left > 0.0, left, 1.0))
    vol, spot = np.where(left > 0.0, new_vols - old_vols, 0.0)[maturities], market.spot - first.spot
    by_name = dict(zip(GREEKS, greeks.T, strict=True))

    pairs = [
        (new, old)
        for new, old in zip(market.quotes, with_earlier_wings(first, market).quotes, strict=True)
        if not new.atm_alone
    ]
    smile = np.zeros(len(greeks))
    for wing in WINGS:
        changes = np.array([(new.years, getattr(new, wing) - getattr(old, wing)) for new, old in pairs])
        sign = -1.0 if wing.startswith("rr") and first.inverted != market.inverted else 1.0
        smile += sign * by_name[wing] * np.interp(later["years"], *changes.T)[maturities]
    quoted_years = [quote.years for quote in first.quotes]
    changes = rate_changes(first, market, lapse_between(first, market))
    rates = np.column_stack([np.interp(years, quoted_years, column) for column in changes.T])[maturities]
    terms = [theta, by_name["delta"] * spot, 0.5 * by_name["gamma"] * spot**2, by_name["vega"] * vol]
    terms += [by_name["vanna"] * spot * vol, 0.5 * by_name["volga"] * vol**2]
    return np.column_stack([*terms, smile, (greeks[:, RHOS] * rates).sum(axis=1)])


def market_steps(contracts: Contracts, opening: Revalued, first: Day, second: Day) -> MarketSteps:
    """From the `opening` value to that on the second day's market and model, but for what its history adds.

    Time, spot and rates move the first day's market, so that time is theta. The other steps are on the
    second day's own.
    """
    counts_from, errors = first_day_counted(first.market), Errors()
    values, found = [opening.prices], {first: opening}

    def step(market: Market, model: Model) -> Revalued:
        if (day := Day(market, model)) not in found:
            found[day] = value_with_cash(contracts, day, counts_from)
            errors.update(found[day].errors())
        values.append(found[day].prices)
        return found[day]

    lapse, spot = lapse_between(first.market, second.market), second.market.spot
    shifts = rate_shifts(rate_changes(first.market, second.market, lapse))
    step(moved(first.market, lapse=lapse), first.model)
    step(moved(first.market, lapse=lapse, spot=spot), first.model)
    lapsed = step(moved(first.market, lapse=lapse, spot=spot, shifts=shifts), first.model)
    unknowing = with_earlier_history(first.market, second.market)
    step(with_earlier_wings(first.market, unknowing), first.model)
    step(unknowing, first.model)
    arrived = step(unknowing, second.model)

    table = np.column_stack(values)
    for column in range(1, table.shape[1]):
        np.copyto(table[:, column], table[:, column - 1], where=np.isnan(table[:, column]))
    steps, (time, _, rates, atm) = np.diff(table), range(4)
    # The two markets disagree on a hit if spot was beyond a barrier and came back. The history settles that.
    steps[_barriers_hit(lapsed) != _barriers_hit(arrived), atm:] = 0.0
    # What is left of a trade that needs no volatility comes from the rates, or else from the calendar.
    has_expired = (opening.valuation.book.countdowns["years"] <= lapse.years)[contracts.terms["maturity"]]
    has_expired &= opening.valuation.book.lives["needs_volatility"]
    rows = np.flatnonzero(~arrived.valuation.book.lives["needs_volatility"])
    steps[rows, np.where(has_expired[rows] | (not shifts), time, rates)] += steps[rows, atm:].sum(axis=1)
    steps[rows, atm:] = 0.0

    with_greeks = value_with_cash(contracts, first, counts_from, ALL_GREEKS)
    greeks = np.where(np.isnan(with_greeks.prices)[:, None], 0.0, with_greeks.valuation.greeks)
    predicted = _predicted(greeks, first.market, lapsed, arrived, table[:, 1] - table[:, 0])
    return MarketSteps(steps, predicted, errors | with_greeks.errors())
