"""Checks an option's value date against the day on which its expiry settles.

The check is made once for each pair, expiry and value date, so that rows with value dates still share a kind.
"""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

from app.core.market.cuts import trade_date
from app.core.market.dates import PairDates, pair_dates, parse_tenor
from app.core.market.pair import Pair
from app.schemas.batch import EXPIRIES
from app.schemas.market import Market
from app.schemas.problems import shown
from app.sheets.errors import BadCellError
from app.sheets.formats.raw_sheet import text_of
from app.sheets.values.desk_words import PLACEHOLDERS, read_text

LIKELY_YEARS = range(1970, 2101)


def today_of(market: Market | None) -> date | None:
    if market is None or market.valuation_time is None:
        return market.valuation_date if market else None
    return trade_date(Pair.of(market.pair), market.valuation_time)


def dates_of(market: Market, start: date) -> PairDates:
    """The pair's date rules for a trade that is dealt on `start`."""
    extra = frozenset((code, day) for code, days in (market.holidays or {}).items() for day in days)
    return pair_dates(Pair.of(market.pair), start, built_in=market.calendar == "built_in", extra=extra)


def value_date_doubt(
    markets: Mapping[str, Market],
    read_date: Callable[[str], date],
    pair: str,
    expiry: tuple[Any, ...],
    cell: Any,
) -> str | None:
    """Why an option may not settle when it is priced to. `expiry` has a value or None for each of `EXPIRIES`.

    A value date before the expiry is the premium's, and raises no doubt.
    """
    market, text = markets.get(pair) or markets.get(pair[3:] + pair[:3]), read_text(text_of(cell))
    if not text or text.lower() in PLACEHOLDERS or market is None or (today := today_of(market)) is None:
        return None
    given, dates = dict(zip(EXPIRIES, expiry, strict=True)), dates_of(market, today)
    try:
        day = read_date(text)
        if given["expiry_date"] and given["expiry_date"].year in LIKELY_YEARS:
            usual = dates.of_expiry(given["expiry_date"])
        elif given["expiry_tenor"]:
            usual = dates.of_tenor(parse_tenor(given["expiry_tenor"]))
        else:
            return f"The value date {day} was not used, as the expiry is no date or tenor. Check both."
    except BadCellError as error:
        return f"The value date was not checked. {error}"
    except ValueError:  # the trade fails for its expiry
        return None
    if day < usual.expiry or day == usual.delivery:
        return None
    return f"The value date {shown(text)} was not used. This is priced to settle on {usual.delivery}."
