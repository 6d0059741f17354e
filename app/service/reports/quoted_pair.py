"""One market as the morning's risk needs it: with each of its rates bumped, and its rate of conversion."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from app.core.market.term_structure import Quote
from app.core.risk.reports.barriers import daily_deviation
from app.schemas import market as schema
from app.service.book.intake import Intake
from app.service.requests.market import MarketData
from app.service.requests.rates import rates_of, with_missing_rates

RATE_FIELDS = ("domestic_rate", "foreign_rate", "forward_points", "forward")
_BASIS_POINT = 1e-4


class RateBump(NamedTuple):
    """A rise in one rate or forward of one quote, in the form in which the user sent it."""

    place: int
    """The quote's place, in order of expiry."""
    field: str
    size: float
    """In basis points of a rate, or in pips of a forward."""
    quotes: Sequence[Quote]
    """All the market's quotes after the rise."""


def _rate_bumps(market: MarketData) -> Iterator[RateBump]:
    """A forward is raised as far as a basis point of carry would take it, whatever the size of its pip."""
    sent, core, pip = market.sent, market.core, market.pip_size

    def with_rates_of(given: schema.Quote, quote: Quote) -> Quote:
        domestic, foreign = rates_of(given, quote.settlement_years, sent, core.conventions, pip)
        return quote._replace(domestic_rate=domestic, foreign_rate=foreign)

    def quotes_with(place: int, bumped: schema.Quote) -> Sequence[Quote]:
        """Quotes that lack rates take them from the bumped curve."""
        quotes = (*as_sent[:place], with_rates_of(bumped, as_sent[place]), *as_sent[place + 1 :])
        if not any(math.isnan(quote.domestic_rate + quote.foreign_rate) for quote in quotes):
            return quotes
        listed = list(sent.quotes)
        listed[core.names[place].position] = bumped
        bumped_market = sent.model_copy(update={"quotes": listed})
        return with_missing_rates(bumped_market, core._replace(quotes=quotes), pip, []).quotes

    in_order = [sent.quotes[name.position] for name in core.names]
    as_sent = list(map(with_rates_of, in_order, core.quotes))
    for place, given in enumerate(in_order):
        pips = _BASIS_POINT * sent.spot * as_sent[place].settlement_years / pip or 1.0
        moves = (1.0, _BASIS_POINT), (1.0, _BASIS_POINT), (pips, pips), (pips, pips * pip)
        for field, (size, step) in zip(RATE_FIELDS, moves, strict=True):
            if (number := getattr(given, field)) is not None:
                bumped = given.model_copy(update={field: number + step})
                yield RateBump(place, field, size, quotes_with(place, bumped))


class QuotedPair(NamedTuple):
    market: MarketData
    bumps: Sequence[RateBump]
    deviation: float
    """The standard deviation of ln(spot) until the next business day."""
    rate: float
    """Units of the report's currency for one of Ccy2."""
    reports_in_foreign: bool

    @classmethod
    def of(cls, intake: Intake, pair: str) -> "QuotedPair":
        market = intake.books[pair].market
        assert market is not None
        rate, in_foreign = intake.rates.get(pair[3:], math.nan), intake.pricing.report_currency == pair[:3]
        return cls(market, list(_rate_bumps(market)), daily_deviation(market.core), rate, in_foreign)

    def rate_at(self, spot: float) -> float:
        """`rate`, once this pair's spot has moved."""
        return 1.0 / spot if self.reports_in_foreign else self.rate
