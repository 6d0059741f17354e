"""The one way to move a market: a scenario, a search's trial and a day's passing are all made by `moved`."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from app.core.market.clock import NO_STEP, Step
from app.core.market.rates import continuous_rate, quoted_rate
from app.core.market.surface import Market
from app.core.market.term_structure import Quote

LOWEST_VOL = 1e-5
Quoted = Literal["atm", "rr25", "bf25", "rr10", "bf10", "domestic_rate", "foreign_rate"]


class Shift(NamedTuple):
    """An amount to add to one kind of quote, as it is quoted. Rates are those of the market's own pair."""

    name: Quoted
    size: float
    quote: int | None = None
    """The one quote to move, by its place in `Market.quotes`. By default all move."""


def inverse_market(market: Market) -> Market:
    """The market for trades that are written the other way round. Its quotes stay the quoted pair's."""
    return market._replace(
        pair=market.pair.inverse,
        spot=1.0 / market.spot,
        inverted=not market.inverted,
        history=market.history and market.history.inverse(),
        spot_before=market.spot_before and 1.0 / market.spot_before,
    )


def _shifted(market: Market, quote: Quote, shift: Shift) -> Quote:
    if shift.name not in ("domestic_rate", "foreign_rate"):
        return quote._replace(**{shift.name: getattr(quote, shift.name) + shift.size})
    side = "domestic" if (shift.name == "domestic_rate") != market.inverted else "foreign"
    term, days = quote.settlement_years, getattr(market.conventions, f"{side}_days")
    quoted = quoted_rate(getattr(quote, f"{side}_rate"), term, days) + shift.size
    return quote._replace(**{f"{side}_rate": continuous_rate(quoted, term, days)})  # type: ignore[arg-type]


def moved(
    market: Market, *, spot: float | None = None, shifts: Iterable[Shift] = (), lapse: Step = NO_STEP
) -> Market:
    """The market with another spot, with its quotes shifted, and after a lapse of time.

    It remembers where spot was, so that a barrier which was hit there stays hit. A quote with no 10-delta
    part ignores a shift of that part. An ATM volatility stops at LOWEST_VOL: `floored_quotes` tells where.
    Time can pass only once.
    """
    assert lapse == NO_STEP or market.lapse == NO_STEP
    quotes = market.quotes
    if shifts := list(shifts):
        for shift in shifts:
            quotes = [
                _shifted(market, quote, shift) if shift.quote in (None, place) else quote
                for place, quote in enumerate(quotes)
            ]
        quotes = tuple(
            quote._replace(atm=LOWEST_VOL) if quote.atm < LOWEST_VOL else quote for quote in quotes
        )
    return market._replace(
        spot=spot or market.spot,
        spot_before=market.spot_before or market.spot,
        quotes=quotes,
        lapse=max(lapse, market.lapse),
    )


def floored_quotes(before: Market, after: Market) -> list[int]:
    """The places of the quotes whose ATM volatility a move has taken down to its floor."""
    pairs = enumerate(zip(before.quotes, after.quotes, strict=True))
    return [place for place, (old, new) in pairs if new.atm == LOWEST_VOL < old.atm]
