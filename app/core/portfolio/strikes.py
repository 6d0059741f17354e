"""Strikes that were given by delta or by name, turned into levels once."""

import numpy as np

from app.core import products
from app.core.jit.compiled import Floats, Records
from app.core.jit.records import has_any
from app.core.market.discounting import discounts
from app.core.market.readings import moneyness_at_deltas
from app.core.market.smile import ATM
from app.core.market.surface import Market, blocks_of_expiries, smiles_at
from app.core.portfolio.binding import Book, bind
from app.core.portfolio.contracts import (
    AT_SPOT,
    AT_THE_MONEY,
    BY_DELTA,
    BY_LEVEL,
    STRIP,
    Contracts,
    convert_notionals,
)
from app.core.portfolio.strips import dates_of_strips


def _carry_to_exchange(market: Market, book: Book, terms: Records, smile_carry: Floats) -> Floats:
    """ln(forward / spot) for the day on which the currencies are exchanged, if the smile's is for another."""
    expiries, countdowns = book.expiries[terms["maturity"]], book.countdowns[terms["maturity"]]
    is_exchanged = (terms["payoff"] == products.VANILLA) & (terms["settlement"] == products.PHYSICAL)
    differs = is_exchanged & (countdowns["is_late"] | (expiries["years"] == 0.0))
    if not differs.any():
        return smile_carry
    logs = discounts(market, expiries["years"], countdowns["delivery_years"]).logs
    return np.where(differs, logs[:, 1] - logs[:, 0], smile_carry)


def _with_strips_settled(contracts: Contracts, market: Market) -> Contracts:
    """Each date of a strip is struck as it would be alone."""
    terms, schedules = contracts.terms.copy(), list(contracts.schedules)
    for row in np.flatnonzero((terms["family"] == STRIP) & (terms["strike_rule"] != BY_LEVEL)).tolist():
        strikes = settle_strikes(dates_of_strips(contracts, np.array([row]))[0], market).terms["strike"]
        terms["strike"][row], terms["strike_rule"][row] = strikes.mean(), BY_LEVEL
        place = terms["schedule"][row]
        schedules[place] = schedules[place]._replace(strikes=strikes.tolist())
    return contracts._replace(terms=terms, schedules=tuple(schedules))


def settle_strikes(contracts: Contracts, market: Market) -> Contracts:
    """A strike that cannot be found becomes NaN, and its trade then fails when it is bound."""
    if not has_any(contracts.terms["strike_rule"]):
        return contracts
    if contracts.schedules:
        contracts = _with_strips_settled(contracts, market)
    terms, turn, book = contracts.terms.copy(), -1.0 if market.inverted else 1.0, bind(contracts, market)
    unsettled = np.flatnonzero(terms["strike_rule"])
    for first, expiries, block in blocks_of_expiries(book.expiries, terms["maturity"], unsettled):
        for rule in np.flatnonzero(np.bincount(terms["strike_rule"][block])):
            rows = block[terms["strike_rule"][block] == rule]
            smiles, fits = smiles_at(market, expiries, flat=bool(rule != BY_DELTA))
            slots = terms["maturity"][rows] - first
            smiles = smiles[slots, 0]
            carry = turn * (smiles["domestic_rate"] - smiles["foreign_rate"]) * smiles["years"]
            carry = _carry_to_exchange(market, book, terms[rows], carry)
            moneyness = np.zeros(len(rows))
            if rule == BY_DELTA:
                sides, deltas = (np.ascontiguousarray(terms[name][rows]) for name in ("side", "strike"))
                moneyness_at_deltas(smiles, turn * sides, deltas, moneyness)
            elif rule == AT_THE_MONEY:
                moneyness = smiles["moneyness"][:, ATM]
            elif rule == AT_SPOT:
                moneyness = -turn * carry
            moneyness = np.where(fits["fault"][slots], np.nan, moneyness)
            terms["strike"][rows] = market.spot * np.exp(carry + turn * moneyness)
    terms["strike_rule"] = BY_LEVEL
    convert_notionals(terms)
    return contracts.with_terms(terms)
