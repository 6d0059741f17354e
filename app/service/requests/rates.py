"""From a market's rates, forward points and outrights to two continuous rates at each quote."""

import math
from collections.abc import Sequence

import numpy as np

from app.core.errors import InputError
from app.core.market import surface, term_structure
from app.core.market.conventions import Conventions, usual_pip_size
from app.core.market.currencies import currency
from app.core.market.pair import Pair
from app.core.market.rates import continuous_rate
from app.schemas.fields import MAX_RATE, MIN_RATE, Warnings, notice
from app.schemas.market import Market, Quote
from app.service.requests.expiry import expiry_label

Rates = tuple[float, float]
"""Ccy2's and Ccy1's."""
_UNKNOWN = math.nan, math.nan
_USUAL_MAIN_RATES, _WIDE_CARRY, _HIGH_MAIN_RATE = (-0.03, 0.12), 0.06, 0.2
"""A main currency's implied rate is unusual outside this range if the carry is wide too, or else from 20%
on."""
_NOTABLE_GAP = 0.0015
"""Of spot. The turn of a year moves a short forward by less."""
_MAIN_BEND, _OTHER_BEND = 0.015, 0.05
"""How far the carry may change from one quote to the next: between two main currencies, and for other
pairs."""
_GIVE_TWO = "Give exactly two of domestic_rate, foreign_rate and either forward_points or forward."


def _forward_field(quote: Quote) -> str:
    return "forward_points" if quote.forward is None else "forward"


def _pip_advice(market: Market, pip: float) -> str:
    usual = usual_pip_size(Pair.of(market.pair))
    if usual is None or usual == pip:
        return "Check the points and pip_size, or give the outright as forward."
    return f"If they are in the pair's usual pips, set pip_size to {usual:g}."


def _carry(quote: Quote, years: float, market: Market, pip: float) -> float | None:
    """Ccy2's rate less Ccy1's, if the quote has a forward."""
    points, outright = quote.forward_points, quote.forward
    if points is not None and outright is not None:
        raise InputError("forward", "Give forward or forward_points, not both.")
    if outright is not None:
        move = (outright - market.spot) / market.spot
    elif points is not None:
        move = points * pip / market.spot
    else:
        return None
    if years == 0.0:  # no time for any carry; `forward_warnings` says so
        return 0.0
    return math.log1p(move) / years if move > -1.0 else -math.inf


def rates_of(
    quote: Quote, years: float, market: Market, conventions: Conventions, pip: float, curve: Rates = _UNKNOWN
) -> Rates:
    """A forward becomes the missing rate here, once. A quote with too few takes `curve`'s, by default NaN."""
    domestic, foreign = quote.domestic_rate, quote.foreign_rate
    if conventions.domestic_days:
        domestic = domestic and continuous_rate(domestic, years, conventions.domestic_days)
        foreign = foreign and continuous_rate(foreign, years, conventions.foreign_days)
    if domestic is not None and foreign is not None:
        if quote.forward_points is None and quote.forward is None:
            return domestic, foreign
        raise InputError(_forward_field(quote), f"Two rates settle the forward already. {_GIVE_TWO}")
    carry = _carry(quote, years, market, pip)
    if carry is None:
        return curve[0] if domestic is None else domestic, curve[1] if foreign is None else foreign
    if foreign is None:
        domestic = curve[0] if domestic is None else domestic
        foreign = implied = domestic - carry
    else:
        domestic = implied = foreign + carry
    if MIN_RATE <= implied <= MAX_RATE or math.isnan(implied):
        return domestic, foreign
    needs = f"needs a rate outside {MIN_RATE:.0%} to {MAX_RATE:.0%}"
    if quote.forward_points is None:
        remedy = "Give the outright, in the units of spot; points go in forward_points."
        raise InputError("forward", f"Against a spot of {market.spot:g} this {needs}. {remedy}")
    forward = market.spot + quote.forward_points * pip
    message = f"With a pip of {pip:g} these points give a forward of {forward:g}, which {needs}."
    raise InputError("forward_points", f"{message} {_pip_advice(market, pip)}")


def _on_curve(known: Sequence[term_structure.Quote], years: float) -> Rates:
    """As for a trade: each log discount factor is linear in time, and rates are flat beyond the ends."""
    times = np.array([quote.settlement_years for quote in known])
    rates = np.array([(quote.domestic_rate, quote.foreign_rate) for quote in known])
    if times[0] < years < times[-1]:
        domestic, foreign = (np.interp(years, times, column * times) / years for column in rates.T)
    else:
        domestic, foreign = rates[0 if years <= times[0] else -1]
    return float(domestic), float(foreign)


def with_missing_rates(
    sent: Market, market: surface.Market, pip: float, warnings: Warnings
) -> surface.Market:
    """A quote that had too few takes the rest from the others' curve."""
    quotes, lacking = list(market.quotes), []
    known = [quote for quote in quotes if not math.isnan(quote.domestic_rate + quote.foreign_rate)]
    if not known:
        field = "domestic_rate" if sent.quotes[0].domestic_rate is None else "foreign_rate"
        raise InputError(f"quotes[0].{field}", _GIVE_TWO)
    for index, (quote, (position, name)) in enumerate(zip(market.quotes, market.names, strict=True)):
        if math.isnan(quote.domestic_rate + quote.foreign_rate):
            years = quote.settlement_years
            try:
                rates = rates_of(
                    sent.quotes[position], years, sent, market.conventions, pip, _on_curve(known, years)
                )
            except InputError as error:
                raise error.under(f"quotes[{position}]") from None
            quotes[index] = quote._replace(domestic_rate=rates[0], foreign_rate=rates[1])
            lacking.append(name)
    message = (
        f"Rates are missing at {', '.join(lacking[:12])}{' and more' * (len(lacking) > 12)}, and were taken "
        "from the other expiries, flat beyond the ends. To use your own, give each two rates, or one and a "
        "forward."
    )
    warnings.append(notice("rates_interpolated", message))
    return market._replace(quotes=tuple(quotes))


def _pip_assumed(market: Market, pip: float, usual: float | None, quote: Quote) -> dict[str, str]:
    def forward(size: float) -> float:
        return market.spot + (quote.forward_points or 0.0) * size

    read = (
        f"Forward points were read in pips of {pip:g}, which makes the {expiry_label(quote)} forward "
        f"{forward(pip):.8g}."
    )
    if usual is None:
        sizes = [size for size in (1e-4, 1e-3, 1e-2, 1.0) if size != pip and forward(size) > 0.0]
        others = ", ".join(f"{forward(size):.8g} with {size:g}" for size in sizes) or "negative with more"
        doubt = f"{market.pair} has no agreed pip, and that forward would be {others}."
    else:
        doubt = f"The usual pip of {market.pair} is {usual:g}, which would make it {forward(usual):.8g}."
    return notice("pip_size_assumed", f"{read} {doubt} Set pip_size, or give the outright as forward.")


def _day_counts_assumed(sent: Market, pair: Pair) -> Warnings:
    warnings = []
    for code, field in zip(pair, ("foreign_rate", "domestic_rate"), strict=True):
        if not currency(code).days_a_year and any(getattr(quote, field) for quote in sent.quotes):
            message = (
                f"The {code} rates were read as simple rates on days/360, which may not be how they are "
                f"quoted. To be sure of the forward, send it as forward in place of {field}."
            )
            warnings.append(notice("day_count_assumed", message))
    return warnings


def forward_warnings(sent: Market, market: surface.Market, pip: float) -> Warnings:
    warnings = _day_counts_assumed(sent, market.pair) if market.conventions.domestic_days else []
    if sent.pip_size is None and (usual := usual_pip_size(market.pair)) != pip:
        widest = max(sent.quotes, key=lambda quote: abs(quote.forward_points or 0.0))
        if widest.forward_points:
            warnings.append(_pip_assumed(sent, pip, usual, widest))
    if market.quotes[0].settlement_years == 0.0:
        first = sent.quotes[market.names[0].position]
        if first.forward_points or first.forward not in (None, sent.spot):
            message = (
                f"The {market.names[0].expiry} expiry delivers on the spot date, so its forward is spot and "
                f"its {_forward_field(first)} had no effect."
            )
            warnings.append(notice("forward_points_unused", message))
    return warnings


def _stale_outrights(sent: Market, market: surface.Market) -> str | None:
    """Outrights that were left behind by spot lie on a curve that does not start at spot."""
    outrights = [
        (
            quote.settlement_years,
            (quote.domestic_rate - quote.foreign_rate) * quote.settlement_years,
            name.expiry,
        )
        for quote, name in zip(market.quotes, market.names, strict=True)
        if sent.quotes[name.position].forward is not None and quote.settlement_years > 0.0
    ]
    later = [each for each in outrights[1:] if each[0] > 1.5 * outrights[0][0]]
    if not later:
        return None
    (years, growth, name), (later_years, later_growth, later_name) = outrights[0], later[0]
    carry = (later_growth - growth) / (later_years - years)
    gap, are_main = growth - carry * years, all(currency(code).is_main for code in market.pair)
    bend = _MAIN_BEND if are_main else max(_OTHER_BEND, 0.5 * abs(carry))
    if abs(gap) <= max(_NOTABLE_GAP, bend * years):
        return None
    return (
        f"The {name} and {later_name} outrights fit a spot of {market.spot * math.exp(gap):.6g}, but spot is "
        f"{market.spot:g}. So the rates that they imply are {abs(gap) / years:.1%} off, and forwards do not "
        "follow spot. Renew the outrights, or send forward_points, which move with spot."
    )


def _unusual_implied_rate(sent: Market, market: surface.Market) -> str | None:
    for quote, name in zip(market.quotes, market.names, strict=True):
        given = sent.quotes[name.position]
        if given.forward is None and given.forward_points is None:
            continue
        code, rate = market.pair.domestic, quote.domestic_rate
        if given.foreign_rate is None:
            code, rate = market.pair.foreign, quote.foreign_rate
        carry = abs(quote.domestic_rate - quote.foreign_rate)
        is_wide = carry > _WIDE_CARRY and carry * quote.settlement_years > _NOTABLE_GAP
        is_usual = _USUAL_MAIN_RATES[0] < rate < _USUAL_MAIN_RATES[1]
        if currency(code).is_main and ((is_wide and not is_usual) or abs(rate) >= _HIGH_MAIN_RATE):
            remedy = (
                "Check that it was taken at this spot." if given.forward else "Check the points and pip_size."
            )
            return (
                f"The {name.expiry} quote's {_forward_field(given)} implies a {code} rate of {rate:.1%}. "
                f"{remedy}"
            )
    return None


def implied_rate_warnings(sent: Market, market: surface.Market) -> Warnings:
    """A forward becomes a rate without complaint, however stale or mistyped it is."""
    message = _stale_outrights(sent, market) or _unusual_implied_rate(sent, market)
    return [notice("unusual_quote", message)] if message else []
