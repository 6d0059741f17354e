"""The family of payments: forwards, balances and known flows. They need rates, and no model."""

import numpy as np

from app.core.jit.compiled import Floats, Records
from app.core.market.discounting import discounts
from app.core.market.surface import Market
from app.core.portfolio.binding import Book
from app.core.products import PAYS_DOMESTIC, PAYS_FOREIGN
from app.core.risk.accounts import PricedPart
from app.core.risk.valuation import DELTA, RHOS, THETA, Model, Precision, Valuation, Wanted

_CURRENCIES = np.array([PAYS_DOMESTIC, PAYS_FOREIGN])


def _discounting(market: Market, payments: Records) -> Floats:
    """Each payment's `Discounts`, as [3, payment, currency], with 0 where a currency plays no part."""
    years, in_own = payments["expiry_years"], payments["currency"][:, None] == _CURRENCIES
    whole = np.array(discounts(market, years, payments["delivery_years"], payments["delivery_left"]))
    if np.array_equal(payments["carrier"], payments["currency"]):
        return np.asarray(whole * in_own)
    first = np.array(discounts(market, years, payments["settlement_years"], payments["settlement_left"]))
    return np.asarray(first * in_own + (whole - first) * (payments["carrier"][:, None] == _CURRENCIES))


def _add_to_accounts(valuation: Valuation, payments: Records, values: Floats, deltas: Floats) -> None:
    """An exchange lists the quoted pair's Ccy1 first, whichever way round it is written."""
    order = slice(None, None, -1 if valuation.market.inverted else 1)
    columns = payments["row"][order], payments["amount"][order], values[order], deltas[order]
    for row, amount, value, delta in zip(*(column.tolist() for column in columns), strict=True):
        account = valuation.accounts[row]
        valuation.accounts[row] = account._replace(
            parts=[*account.parts, PricedPart("cash", False, amount, None, None, value, value)],
            flat_greeks=account.flat_greeks._replace(delta=account.flat_greeks.delta + delta),
        )


class Payments:
    def add_value(self, valuation: Valuation, model: Model, wanted: Wanted) -> Valuation:
        payments, count = valuation.book.positions["payments"], len(valuation.values)
        rows, in_foreign = payments["row"], payments["currency"] == PAYS_FOREIGN
        logs, rhos, thetas = _discounting(valuation.market, payments)
        amounts = payments["amount"] * np.exp(logs.sum(axis=1))
        values = amounts * np.where(in_foreign, valuation.book.trades["spot"][rows], 1.0)
        prices = np.bincount(rows, values, count)
        valuation.values["price"] += prices
        valuation.values["black_scholes"] += prices
        if wanted.greeks:
            valuation.greeks[:, DELTA] += np.bincount(rows, amounts * in_foreign, count)
            valuation.greeks[:, THETA] += np.bincount(
                rows, values * payments["pace"] * thetas.sum(axis=1), count
            )
            valuation.greeks[:, RHOS] += np.column_stack(
                [np.bincount(rows, values * rho, count) for rho in rhos.T]
            )
        if wanted.explain:
            _add_to_accounts(valuation, payments, values, amounts * in_foreign)
        return valuation

    def work(self, market: Market, book: Book, model: Model, wanted: Wanted) -> float:
        return 0.5 * len(book.positions["payments"])

    def precision(self, market: Market, book: Book, model: Model) -> Precision:
        return Precision()
