"""From a heading to the fields that it may stand for. A currency, a unit or a side in it is kept."""

import difflib
import re
from functools import lru_cache
from typing import NamedTuple

from app.sheets.values.columns import (
    AMOUNTS,
    BARRIERS,
    JSON_FIELDS,
    NUMBERS,
    PILLARS,
    ROLES,
    SCHEDULES,
    SMILE,
    VOLS,
    Column,
    Role,
    column_of,
)
from app.sheets.vocabulary import (
    SCALES,
    WORDS,
    is_currency,
    key_of,
    keys_in,
    meanings,
    pattern_of,
    phrases,
    without_pair,
    words_of,
)

_LONGEST = 100
_LONE_SIGN = re.compile(r"[(\[] ?([^\w\s]) ?[)\]]")
"""A single sign in brackets.

If it is no currency, it may be one that a code page turned into ? or a backslash.
"""
_HOLIDAYS = re.compile("holidays([a-z]{3})|([a-z]{3})holidays")
_TAG = re.compile(r"\s*tags\.(.+)", re.IGNORECASE)
_DELTA = re.compile(r"(\D*?)(?:delta|d|δ)?(\d\d?)(?:delta|d|δ)?(\D*)")
_FRACTION = re.compile(r"(?<![\d.,])0[.,](\d\d?)(?!\d)")
_OTHER_OPTION = {"call": "put", "put": "call"}
_MARKS = {key: name for name, listed in WORDS["marks"].items() for key in keys_in(listed)}
_MARKS |= dict.fromkeys(keys_in(WORDS["markets"]["noise"]), "noise") | dict.fromkeys(SCALES, "scale")
_SMILE = meanings(WORDS["markets"]["smile"])
_IN_A_CURRENCY = {*AMOUNTS, *BARRIERS, "strike", "rate", "deposit_rate", *SMILE, *PILLARS}
_USUAL_DELTA = "25"
"""The delta of a risk reversal or butterfly whose heading has none."""


class _HeadingParts(NamedTuple):
    """A heading taken apart."""

    rest: tuple[str, ...] = ()
    currency: str = ""
    power: int = 0
    side: str = ""
    is_of_vol: bool = False


def _parts_of(heading: str) -> _HeadingParts | None:
    """Takes a heading apart.

    None if it names two currencies or two scales. A bid with an ask means the mid.
    """
    rest, currencies, powers, sides, is_of_vol = [], set(), set(), set(), False
    for phrase, mark in phrases(words_of(heading), _MARKS):
        if mark in ("ccy1", "ccy2") or is_currency(phrase):
            currencies.add(mark or phrase)
        elif mark in ("percent", "basis_points", "scale"):
            powers.add({"percent": -2, "basis_points": -4}.get(mark) or SCALES[phrase])
        elif mark in ("bid", "ask", "mid"):
            sides.add(mark)
        elif mark == "noise":
            is_of_vol = True
        elif mark is None:
            rest.append(phrase)
    if len(currencies) > 1 or len(powers) > 1:
        return None
    side = sides.pop() if len(sides) == 1 else "mid" if sides else ""
    return _HeadingParts(tuple(rest), "".join(currencies), sum(powers), side, is_of_vol)


class KnownHeadings:
    """The headings of one kind of sheet."""

    def __init__(self, role: Role) -> None:
        words = WORDS[role]
        self.role, self._terms = role, pattern_of(words["terms"])
        self._own = {key_of(name): column for name, column in JSON_FIELDS[role].items()}
        self._columns = {key: [column] for key, column in self._own.items()}
        self._ranks = dict.fromkeys(self._own, 0)
        for name, listed in words["headings"].items():
            for rank, key in enumerate(keys_in(f"{listed},{name}"), 1):
                self._ranks.setdefault(key, rank)
                if (column := column_of(role, name)) not in self._columns.setdefault(key, []):
                    self._columns[key].append(column)
        self._misspellable = [
            key
            for key, column in self._own.items()
            if len(key) > 3
            and not (column.is_of_life or column.name == "trade_date" or column.parent == "deal_premium")
            and not (column.needs_a_schedule or column.parent in SCHEDULES)
        ]
        """The names that a heading is compared with. Harmless headings often resemble the others."""
        lists = ("qualifiers", "harmless", "names")
        self._harmless = {key: name for name in lists for key in keys_in(words[name])}
        self._remembered = lru_cache(4096)(self._candidates)

    def candidates(self, heading: str) -> tuple[Column, ...]:
        """The columns that the heading may stand for, the likeliest first."""
        return self._remembered(heading) if len(heading) <= _LONGEST else ()

    def _candidates(self, heading: str) -> tuple[Column, ...]:
        if self.role == "trades" and (tag := _TAG.fullmatch(heading.rstrip())):
            return (Column("", "tags", "text", tag=tag[1]),)
        if (sign := _LONE_SIGN.search(heading)) and not words_of(sign[1]) and sign[1] != "-":
            return ()
        if self.role == "markets":
            heading = _in_whole_deltas(heading)
        if found := self._named(key_of(heading)):
            return found
        if (marks := _parts_of(without_pair(heading) if self.role == "markets" else heading)) is None:
            return ()
        key = "".join(marks.rest)
        if self.role == "markets" and not key:
            key = "atm" if marks.is_of_vol else "rate" if marks.currency else ""
        return tuple(filter(None, (self._marked(column, marks) for column in self._named(key))))

    def _named(self, key: str) -> tuple[Column, ...]:
        found = tuple(self._columns.get(key, ()))
        if self.role != "markets":
            return found
        if holidays := _HOLIDAYS.fullmatch(key):
            return (Column("holidays", (holidays[1] or holidays[2]).upper(), "dates"),)
        name, delta = _smile_quote(key.removesuffix("spread"))
        field = f"{name}{delta or _USUAL_DELTA}" + "_spread" * key.endswith("spread")
        if len(key) > 1 and field in VOLS and (delta or name in ("rr", "bf")) and key not in self._own:
            return (*found, column_of("markets", field))
        return found

    def _marked(self, column: Column, marks: _HeadingParts) -> Column | None:
        """The column with the heading's currency, scale and side.

        None if they make no sense for its field.
        """
        is_quote = self.role == "markets" and column.kind in NUMBERS
        if marks.currency and column.field not in _IN_A_CURRENCY:
            return None
        if (marks.side and not is_quote) or (marks.is_of_vol and column.field not in VOLS):
            return None
        if (marks.power > 0 and column.field not in AMOUNTS) or (marks.power < 0 and column.kind != "ratio"):
            return None
        return column._replace(currency=marks.currency, power=marks.power, side=marks.side.replace("mid", ""))

    def is_own(self, heading: str) -> bool:
        """Whether it is the name of a JSON field."""
        return key_of(heading[:_LONGEST]) in self._own or any(each.tag for each in self.candidates(heading))

    def rank(self, heading: str) -> int:
        """0 for a JSON field's name, 1 for the first of its other names, and so on."""
        return self._ranks.get(key_of(heading[:_LONGEST]), _LONGEST)

    def likeliest(self, heading: str, cutoff: float) -> str | None:
        close = difflib.get_close_matches(key_of(heading[:_LONGEST]), self._misspellable, 1, cutoff)
        return self._own[close[0]].name if close else None

    def may_matter(self, heading: str) -> bool:
        words = " ".join(words_of(heading[:_LONGEST]))
        return bool(self.likeliest(heading, 0.75) or self._terms.search(words))

    def _sorts_of_word(self, heading: str) -> set[str | None]:
        found = phrases(words_of(heading[:_LONGEST]), self._harmless)
        return {
            sort
            for word, sort in found
            if sort or not (word in _MARKS or is_currency(word) or word.isdigit())
        }

    def is_harmless(self, heading: str) -> bool:
        if self.role == "markets" and (marks := _parts_of(_in_whole_deltas(heading[:_LONGEST]))):
            name, delta = _smile_quote("".join(marks.rest))
            if name and delta and int(delta) < 50 and delta not in ("10", "25"):
                return True
        sorts = self._sorts_of_word(heading)
        return None not in sorts and bool(sorts - {"qualifiers"})

    def holds_names(self, heading: str) -> bool:
        sorts = self._sorts_of_word(heading)
        return "names" in sorts and None not in sorts


def _smile_quote(key: str) -> tuple[str, str]:
    """The name and the delta of a smile quote, such as `rr` and `25`. Either is empty if the key lacks it."""
    if (parts := _DELTA.fullmatch(key)) is None:
        return _SMILE.get(key, ""), ""
    name, delta = _SMILE.get(parts[1] + parts[3], ""), int(parts[2])
    return (
        (_OTHER_OPTION[name], str(100 - delta)) if name in _OTHER_OPTION and delta > 50 else (name, parts[2])
    )


def _in_whole_deltas(heading: str) -> str:
    """0.25 RR is 25 RR."""
    return _FRACTION.sub(lambda match: match[1].ljust(2, "0"), heading)


def is_in_the_money(heading: str) -> bool:
    """Whether the heading has a delta over 50, such as 75C, which stands for the 25-delta put."""
    return not {"75", "90"}.isdisjoint(words_of(_in_whole_deltas(heading)))


def is_side(heading: str) -> bool:
    return _MARKS.get(key_of(heading[:_LONGEST])) in ("bid", "ask")


def lacks_delta(heading: str) -> bool:
    return not re.search(r"\d", heading)


KNOWN_HEADINGS = {role: KnownHeadings(role) for role in ROLES}
