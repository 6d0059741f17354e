"""Finds each of the first day's trades among the second day's."""

from collections import Counter
from collections.abc import Hashable

import numpy as np

from app.core.jit.compiled import Indices
from app.core.market.moments import NO_DAY
from app.schemas.fields import Warnings, notice
from app.service.reports.books import Part, ReportBook

ABSENT = -1
_EXPIRY_MOVED = notice(
    "expiry_moved",
    "Its expiry is later on the second day, and it has no trade_date. If it is a tenor or a number of years, "
    "it was counted from each day afresh, and deals takes back its time decay. Give an expiry_date or a "
    "trade_date, or leave the second day's trades out.",
)


def _keys(book: ReportBook) -> list[tuple[Hashable, int]]:
    """Each trade's id, with how many earlier trades have it too. Trades with no id go by their pair."""
    seen: Counter[Hashable] = Counter()
    keys: list[tuple[Hashable, int]] = []
    for place, given in enumerate(book.intake.ids):
        failed = book.intake.failures.get(place)
        name = given or (None, failed.pair if failed else book.pairs[place])
        keys.append((name, seen[name]))
        seen[name] += 1
    return keys


def match_trades(before: ReportBook, after: ReportBook) -> tuple[Indices, Warnings]:
    """By place on the first day, the trade's place on the second, or ABSENT."""
    old, new = _keys(before), {key: place for place, key in enumerate(_keys(after))}
    matches, warnings = np.array([new.get(key, ABSENT) for key in old], np.int64), []
    if count := sum(not isinstance(name, str) or earlier > 0 for name, earlier in {*old, *new}):
        message = (
            f"{count:,} of the trades have no id, or one that another has too. They were matched in the "
            "order sent, so a new or removed one among them makes the later ones look amended. Give each "
            "its own id."
        )
        warnings.append(notice("ids_not_unique", message))
    return matches, warnings


def with_later_marks(part: Part, matches: Indices, after: ReportBook) -> Part:
    """The first day's trades, with what the second day's say in `touched`: a hit is an event, not a deal.

    It also notes the trades whose expiries seem to have slipped by a day.
    """
    if (later := after.intake.portfolio.contracts.get(part.pair)) is None:
        return part
    places = after.intake.portfolio.places[part.pair]
    rows = np.flatnonzero(np.isin(matches[part.places], places))
    terms, new = part.contracts.terms.copy(), later.terms[np.searchsorted(places, matches[part.places[rows]])]
    old = terms[rows]
    same = np.all([old[name] == new[name] for name in ("product", "lower", "upper", "knock_in")], axis=0)
    for name in ("touched", "said_untouched"):
        terms[name][rows[same]] = new[name][same]

    was, now = part.contracts.maturities[old["maturity"]], later.maturities[new["maturity"]]
    in_years = (now["day"] == NO_DAY) & (now["at"] > 0.0) & (later.read_at.day != part.contracts.read_at.day)
    has_slipped = (new["trade_day"] == NO_DAY) & ((now["day"] > was["day"]) | in_years)
    after.note([(_EXPIRY_MOVED, matches[part.places[rows[has_slipped]]])])
    return part._replace(contracts=part.contracts.with_terms(terms))
