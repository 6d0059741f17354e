"""A book of trades on one pair's market, and what pricing it gives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.core import products
from app.core.diffusion.pricer import Result
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Indices, Records
from app.core.jit.records import has_any
from app.core.market.readings import moneyness_at_deltas
from app.core.market.smile import ATM
from app.core.market.surface import Market, fit_error, smiles_at
from app.core.market.term_structure import EXPIRY, Expiry
from app.core.products import TRADE, Trade, convert_notionals

QUOTE_RISKS = ("vega", "rr25", "bf25", "rr10", "bf10")
GREEKS = ("delta", "gamma", "vanna", "volga", *QUOTE_RISKS, "rho_domestic", "rho_foreign", "theta")
"""The columns of `Valuation.greeks`. Under a closed form `by_expiry` adds the earlier quote's QUOTE_RISKS."""

_EXPIRIES_AT_ONCE = 512
"""An expiry's bumped smiles take 8 kB, so they are fitted and dropped in blocks."""


class Book(NamedTuple):
    expiries: Records
    trades: Records

    @classmethod
    def of(cls, expiries: Sequence[Expiry], trades: Sequence[Trade]) -> "Book":
        return cls(np.array(list(expiries), EXPIRY), np.array(list(trades), TRADE))


class Valuation(NamedTuple):
    """Results by trade, but `fits` by expiry. `legs`, `parts` and `explanations` need `explain`."""

    market: Market
    book: Book
    """As priced, with every strike a level."""
    fits: Records
    values: Records
    greeks: Floats
    legs: Records
    parts: Records
    explanations: Records
    smiles: Records
    """Of the last block of expiries: all of them, unless the book has hundreds."""
    results: Sequence[Result] = ()
    """By trade under a diffusion model, with its fit and warnings. Otherwise empty."""
    by_quote: Floats | None = None
    """With `by_expiry`, [quote, risk]: the priced trades' QUOTE_RISKS in each of the market's quotes."""

    def error(self, row: int) -> InputError:
        """Why a trade is not `priced`. The field starts with `market`, `trade` or `model`."""
        if self.results and (error := self.results[row].error):
            return error
        trade = self.book.trades[row]
        fit = self.fits[trade["expiry"]]
        if np.isnan(trade["strike"]):
            # The strike needs the real smile, even under a model that does not.
            fit = smiles_at(self.market, self.book.expiries[trade["expiry"], None])[1][0]
        if fit["fault"]:
            return fit_error(self.market, fit).under("market")
        if np.isnan(trade["strike"]):
            message = (
                "No strike has this delta under the market's conventions. Use a smaller one, or a strike."
            )
            return InputError("trade.strike_delta", message, "no_strike_for_delta")
        message = "This trade's value overflows on this market. Check the size of its levels and amounts."
        return InputError("trade", message, "not_priceable")


def blocks(book: Book) -> list[tuple[int, Records, Indices]]:
    """The book by blocks of expiries: the first one's index, the expiries, and their trades' rows."""
    expiries, trades = book
    if len(expiries) <= _EXPIRIES_AT_ONCE:
        return [(0, expiries, np.arange(len(trades)))]
    order = np.argsort(trades["expiry"], kind="stable")
    firsts = range(0, len(expiries), _EXPIRIES_AT_ONCE)
    rows = np.split(order, np.searchsorted(trades["expiry"][order], firsts[1:]))
    return [(at, expiries[at : at + _EXPIRIES_AT_ONCE], own) for at, own in zip(firsts, rows, strict=True)]


def fix_strikes(market: Market, book: Book) -> Book:
    """Turns strikes given by delta or by name into levels, or into NaN where there is none."""
    if not has_any(book.trades["strike_rule"]):
        return book
    trades, turn = book.trades.copy(), -1.0 if market.inverted else 1.0
    for first, expiries, block in blocks(book):
        for rule in np.flatnonzero(np.bincount(trades["strike_rule"][block])):
            if rule == products.BY_LEVEL:
                continue
            rows = block[trades["strike_rule"][block] == rule]
            smiles, fits = smiles_at(market, expiries, flat=bool(rule != products.BY_DELTA))
            slots = trades["expiry"][rows] - first
            smiles = smiles[slots, 0]
            carry = (smiles["domestic_rate"] - smiles["foreign_rate"]) * smiles["years"]
            moneyness = np.zeros(len(rows))
            if rule == products.BY_DELTA:
                sides, deltas = (np.ascontiguousarray(trades[name][rows]) for name in ("side", "strike"))
                moneyness_at_deltas(smiles, turn * sides, deltas, moneyness)
            elif rule == products.AT_THE_MONEY:
                moneyness = smiles["moneyness"][:, ATM]
            elif rule == products.AT_SPOT:
                moneyness = -carry
            moneyness = np.where(fits["fault"][slots], np.nan, moneyness)
            trades["strike"][rows] = trades["spot"][rows] * np.exp(turn * (carry + moneyness))
    trades["strike_rule"] = products.BY_LEVEL
    convert_notionals(trades)
    return Book(book.expiries, trades)
