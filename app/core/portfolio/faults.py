"""Why a trade cannot be bound to a market, in words."""

import numpy as np

from app.core.errors import InputError
from app.core.market.cuts import cut_label, cut_time
from app.core.market.moments import date_of
from app.core.market.surface import Market, fit_error, smiles_at
from app.core.portfolio.book import Book
from app.core.portfolio.states import NO_FIXING, NO_STRIKE, NOT_YET_DEALT, TOLD


def _no_strike(market: Market, book: Book, row: int) -> InputError:
    (fit,) = smiles_at(market, book.expiries[book.trades["expiry"][row], None])[1]
    if fit["fault"]:
        return fit_error(market, fit).under("market")
    message = "No strike has this delta under the market's conventions. Use a smaller one, or a strike."
    return InputError("trade.strike_delta", message, "no_strike_for_delta")


def _no_fixing(market: Market, book: Book, row: int) -> InputError:
    assert book.contracts is not None
    assert market.dates is not None
    place = book.trades["expiry"][row]
    day, cut = date_of(int(book.contracts.maturities["day"][place])), book.contracts.cuts[place]
    when = f"on {day}, before the valuation date {market.dates.valuation}"
    if market.dates.time and day and cut:
        when = (
            f"at the {cut_label(cut)} cut, {cut_time(day, cut):%Y-%m-%d %H:%M} UTC, before the valuation time"
        )
    message = (
        f"This expired {when}, and no fixing of that day decides it. Add the fixing to the market's history, "
        "remove the trade, or check the two dates."
    )
    return InputError("trade.expiry_date", message, "expired")


def _not_yet_dealt(market: Market, book: Book, row: int) -> InputError:
    assert book.contracts is not None
    assert market.dates is not None
    message = (
        f"This is dealt on {date_of(int(book.contracts.terms['trade_day'][row]))}, after the valuation date "
        f"{market.dates.valuation}, so it has no value yet. Leave it out of that day's book, or check the "
        "two dates."
    )
    return InputError("trade.trade_date", message, "not_yet_dealt")


def _as_told(market: Market, book: Book, row: int) -> InputError:
    return book.errors[row]


_ERRORS = {NO_STRIKE: _no_strike, NO_FIXING: _no_fixing, NOT_YET_DEALT: _not_yet_dealt, TOLD: _as_told}


def binding_error(market: Market, book: Book, row: int) -> InputError:
    """For a row whose `Life` has a fault. The field starts with `market` or `trade`."""
    return _ERRORS[int(book.lives["fault"][row])](market, book, row)


def binding_errors(market: Market, book: Book) -> dict[int, InputError]:
    """By row, for all that have a fault."""
    return {row: binding_error(market, book, row) for row in np.flatnonzero(book.lives["fault"]).tolist()}
