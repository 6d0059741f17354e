"""From a market as it is sent to the core's."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pydantic import TypeAdapter

from app.core.errors import InputError
from app.core.market import surface, term_structure
from app.core.market.clock import Clock
from app.core.market.conventions import Conventions, against_market_order, conventions_for, default_pip_size
from app.core.market.currencies import CURRENCIES, currency
from app.core.market.dates import PairDates
from app.core.market.pair import Pair
from app.core.market.term_structure import lenders_of
from app.schemas.fields import PairCode, Warnings, notice
from app.schemas.market import Market, Quote
from app.schemas.validation import tidy_pair, validate
from app.service.requests.expiry import expiry_field, expiry_label, read_dates, timing_of
from app.service.requests.history import history_warnings, read_history
from app.service.requests.rates import forward_warnings, implied_rate_warnings, rates_of, with_missing_rates

_HIGH_MAIN_RATE = 0.2
_LEAST_WEIGHT = 1e-6
_NO_CALENDAR = Clock()
_FLAT_SMILE = notice(
    "flat_smile",
    "No quote has a risk reversal or butterfly, so the smile is flat: every strike has the ATM volatility. "
    "Add rr25 and bf25 to at least one quote.",
)
_PAIR_CODE: TypeAdapter[str] = TypeAdapter(PairCode)


class MarketData(NamedTuple):
    """A market for the core, with what replies say of how it was sent."""

    core: surface.Market
    pip_size: float
    has_10_delta: bool
    warnings: Warnings
    """Those that hold for every trade."""
    sent: Market

    @property
    def dates(self) -> PairDates | None:
        return self.core.dates

    @property
    def quoted_pip_size(self) -> float:
        """That of the pair as it was sent, even if the market has been turned round."""
        return self.sent.pip_size or default_pip_size(self.sent.pair[3:])


@lru_cache(maxsize=1024)
def pair_of(code: str, field: str = "pair") -> Pair:
    pair = Pair.of(code)
    if pair.foreign == pair.domestic:
        raise InputError(field, "Must name two different currencies, such as EURUSD.")
    return pair


def read_pair(text: str) -> Pair:
    """From text that no schema has checked, such as eur/usd."""
    return pair_of(validate(_PAIR_CODE, tidy_pair(text), "pair"))


def _core_quote(
    quote: Quote, market: Market, dates: PairDates | None, conventions: Conventions, pip: float
) -> term_structure.Quote:
    years, settlement, _ = timing_of(quote, dates).expiry
    if years == 0.0:
        has_date_alone = dates and quote.expiry_date and not dates.time
        other = ", or before its cut send valuation_time in place of valuation_date" if has_date_alone else ""
        raise InputError(expiry_field(quote), f"A quote needs time left to its expiry. Remove it{other}.")
    rr25, rr10 = quote.rr25, quote.rr10
    if (rr25 is None) != (quote.bf25 is None):
        message = "Give rr25 and bf25 together, or neither, to take both from the neighbouring quotes."
        raise InputError("rr25" if rr25 is None else "bf25", message)
    if (rr10 is None) != (quote.bf10 is None):
        raise InputError("rr10" if rr10 is None else "bf10", "Give rr10 and bf10 together, or neither.")
    if rr10 is not None and rr25 is None:
        raise InputError(
            "rr25", "10-delta quotes need the 25-delta ones. Add rr25 and bf25, or send atm alone."
        )
    if rr10 is not None and market.smile == "vanna_volga":
        message = "The vanna_volga smile takes 25-delta quotes only. Remove rr10 and bf10, or use polynomial."
        raise InputError("rr10", message)
    domestic, foreign = rates_of(quote, settlement, market, conventions, pip)
    vols = quote.atm, rr25 or 0.0, quote.bf25 or 0.0, rr10 or 0.0, quote.bf10 or 0.0
    terms = years, settlement, domestic, foreign, *vols, rr10 is not None, rr25 is None
    return tuple.__new__(term_structure.Quote, terms)  # skips a slow Python call


def _with_borrowed_wings(
    quotes: Sequence[term_structure.Quote], warnings: Warnings
) -> Sequence[term_structure.Quote]:
    """A quote with ATM alone has 10-delta pillars if a lender has. With no lender the smile is flat."""
    if all(quote.atm_alone for quote in quotes):
        warnings.append(_FLAT_SMILE)
        return tuple(quote._replace(atm_alone=False) for quote in quotes)
    return tuple(
        quote._replace(has_10_delta=any(quotes[at].has_10_delta for at in lenders_of(quotes, index)))
        if quote.atm_alone
        else quote
        for index, quote in enumerate(quotes)
    )


def _check_weights(market: surface.Market) -> None:
    """A quote's variance must have some time in which to accrue."""
    years = np.array([0.0, *(quote.years for quote in market.quotes)])
    weighted = np.interp(years, *market.clock.table(years[-1]))
    for index in np.flatnonzero(np.diff(weighted) < _LEAST_WEIGHT * np.diff(years)).tolist():
        since = f"the {market.names[index - 1].expiry} expiry" if index else "now"
        message = (
            f"Every day from {since} to the {market.names[index].expiry} expiry has a weight of 0, so that "
            "quote's variance has no day to fall on. Give one of them a weight, or remove the quote."
        )
        raise InputError("day_weights", message)


def _own_deltas(
    market: Market,
    conventions: Conventions,
    quotes: Sequence[term_structure.Quote],
    names: Sequence[surface.QuoteName],
) -> Conventions:
    """Quotes that name their own kind of delta move the expiry at which spot gives way to forward."""
    usual = [conventions.delta_at(quote.years) for quote in quotes]
    kinds = [market.quotes[name.position].delta or kind for name, kind in zip(names, usual, strict=True)]
    if kinds == usual:
        return conventions
    spots = kinds.count("spot")
    if "forward" in kinds[:spots]:
        first, last = kinds.index("forward"), len(kinds) - 1 - kinds[::-1].index("spot")
        message = (
            f"The {names[first].expiry} quote has forward deltas, but the later {names[last].expiry} one has "
            "spot deltas. Spot deltas come first: set this delta to spot, or every later one to forward."
        )
        raise InputError(f"quotes[{names[first].position}].delta", message)
    until = math.inf if spots == len(kinds) else quotes[spots - 1].years if spots else -1.0
    return conventions._replace(spot_delta_until=until)


def _unusual(quote: term_structure.Quote, sent: Quote, pair: Pair) -> str | None:
    """Numbers that are allowed, but more often a percentage typed as a decimal."""
    if quote.atm > 1.0:
        return f"an ATM volatility of {quote.atm:.0%}"
    if quote.bf25 > quote.atm:
        return f"a butterfly of {quote.bf25:.1%}, above its ATM volatility"
    has_forward = sent.forward is not None or sent.forward_points is not None
    for code, field in ((pair.domestic, "domestic_rate"), (pair.foreign, "foreign_rate")):
        rate, is_implied = getattr(quote, field), has_forward and getattr(sent, field) is None
        if abs(rate) >= _HIGH_MAIN_RATE and currency(code).is_main and not is_implied:
            return f"a {code} rate of {rate:.0%}"
    return None


def _warnings(sent: Market, market: surface.Market, dates: PairDates | None) -> Warnings:
    pair, warnings = market.pair, []
    if against_market_order(pair):
        message = (
            f"The market writes this pair as {pair.inverse.code}. It is priced as written: spot, strikes and "
            f"barriers are in {pair.domestic} per {pair.foreign}, and a call buys {pair.foreign}."
        )
        warnings.append(notice("pair_order", message))
    if dates is not None and (
        unlisted := [code for code in dates.without_calendar if code not in (sent.holidays or ())]
    ):
        message = (
            f"There is no settlement calendar for {' or '.join(unlisted)}, so only weekends "
            "and the market's holidays are closed. List its closed days in holidays."
        )
        warnings.append(notice("no_calendar", message))
    if sent.holidays and (strays := sorted(sent.holidays.keys() - {*pair, *CURRENCIES})):
        message = f"The holidays of {', '.join(strays)} do not bear on {pair.code}. Check the spelling."
        warnings.append(notice("holidays_unused", message))
    for quote, name in zip(market.quotes, market.names, strict=True):
        if unusual := _unusual(quote, sent.quotes[name.position], pair):
            message = f"The {name.expiry} quote has {unusual}. Quotes are decimals: 1.5% is 0.015."
            return [*warnings, notice("unusual_quote", message)]
    return warnings + implied_rate_warnings(sent, market)


def read_market(market: Market, field: str = "market") -> MarketData:
    """`field` is where the market lies in the request."""
    try:
        return _read_market(market)
    except InputError as error:
        raise error.under(field) from None


def _read_market(market: Market) -> MarketData:
    pair = pair_of(market.pair)
    dates, pip_size = read_dates(market, pair), market.pip_size or default_pip_size(pair.domestic)
    if (given := market.conventions) is None:
        conventions = conventions_for(pair)
    else:
        conventions = conventions_for(
            pair, given.delta, given.premium_adjusted, given.atm, given.butterfly, given.rates
        )
    listed, has_10_delta, borrows, names_delta, all_rates = [], False, False, False, 0.0
    for position, quote in enumerate(market.quotes):
        try:
            read = _core_quote(quote, market, dates, conventions, pip_size)
        except InputError as error:
            raise error.under(f"quotes[{position}]") from None
        listed.append((read, tuple.__new__(surface.QuoteName, (position, expiry_label(quote)))))
        has_10_delta, borrows = has_10_delta or read.has_10_delta, borrows or read.atm_alone
        names_delta = names_delta or quote.delta is not None
        all_rates += read.domestic_rate + read.foreign_rate
    quotes, names = zip(*sorted(listed), strict=True)
    for index in range(1, len(quotes)):
        if quotes[index].years - quotes[index - 1].years <= 2 * term_structure.SAME_EXPIRY:
            first, second = sorted(names[index - 1 : index + 1])
            field = f"quotes[{second.position}].{expiry_field(market.quotes[second.position])}"
            message = (
                f"This is the expiry of quotes[{first.position}] ({first.expiry}) again. Keep one of them."
            )
            raise InputError(field, message, "duplicate_expiry")
    if names_delta:
        conventions = _own_deltas(market, conventions, quotes, names)
    clock, smile = dates.clock if dates else _NO_CALENDAR, market.smile or "polynomial"
    history = read_history(market.history, dates)
    core = surface.Market(
        pair, market.spot, conventions, smile, quotes, names, False, not market.smile, clock, dates, history
    )
    warnings = forward_warnings(market, core, pip_size)
    if math.isnan(all_rates):
        core = with_missing_rates(market, core, pip_size, warnings)
    if borrows:
        core = core._replace(quotes=_with_borrowed_wings(core.quotes, warnings))
    if clock.weights:
        _check_weights(core)
    warnings = [*_warnings(market, core, dates), *warnings, *history_warnings(core)]
    return MarketData(core, pip_size, has_10_delta, warnings, market)
