"""Tells a table's header and labelled cells from its rows of data. Cells come as trimmed text."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from app.schemas.market import Quote
from app.sheets.layout.block import Fact
from app.sheets.layout.known_headings import KNOWN_HEADINGS
from app.sheets.layout.long_form import heads_numbers
from app.sheets.layout.mapping import DeskMapping
from app.sheets.values.columns import (
    AMOUNTS,
    BARRIERS,
    EXPIRIES,
    JSON_FIELDS,
    NEEDED_ROLES,
    PAST_LEVELS,
    RATES,
    ROLES,
    Column,
    Role,
    column_of,
)
from app.sheets.values.desk_words import is_date, is_tenor, suits
from app.sheets.values.numbers import plain
from app.sheets.vocabulary import VALUES, key_of, pair_in

_NUMBER = re.compile(r"[-+(−.,$€£¥ ]*\d")
_DELTA = re.compile(r"[0-9][05]? ?(d|δ|delta)", re.IGNORECASE)
_SIGNED_DELTA = re.compile(r"([-+]?)([0-4]?[05]|0[.,][0-4][05]?) ?(?:d|δ|delta)?", re.IGNORECASE)
_UNIT = re.compile(r"\(?'?000s?\)?")
_LABELLED = re.compile(r"([^:=]{1,40})[:=]\s*(\S.*)")
_IN_TITLE = {
    "spot": re.compile(r"\bspot(?: ref| rate)?[\s:=@]+(\d+(?:[.,]\d+)*)(?![-/.,]?\w)", re.IGNORECASE),
    "valuation_date": re.compile(r"(?<![\w.,])(\d{4}-\d\d-\d\d|\d\d?[-/. ]\w{1,9}[-/. ](?:\d\d){1,2})\b"),
}
_OF_A_PAIR = {*JSON_FIELDS["markets"].keys() - Quote.model_fields.keys(), *RATES, "delta"}
_OF_A_TRADE = {"type", "option", "strike", "side", *AMOUNTS, *BARRIERS}
_MOST_STACKED, _LEAST_FOREIGN = 3, 4


class FoundHeader(NamedTuple):
    role: Role
    headings: list[str]
    rows: range
    """Its place among the rows that it was chosen from."""


def _is_heading(cell: str, mapping: DeskMapping) -> bool:
    return any(mapping.candidates(role, cell) for role in ROLES)


def is_value(cell: str, mapping: DeskMapping) -> bool:
    """Whether it is a number, a date, a tenor or a pair, rather than a word of a header."""
    if _NUMBER.match(cell):
        known = KNOWN_HEADINGS["markets"]
        is_of_smile = (
            _DELTA.fullmatch(cell)
            or known.is_harmless(cell)
            or (_DELTA.match(cell) and known.may_matter(cell))
        )
        return not (is_of_smile or _UNIT.fullmatch(cell) or _is_heading(cell, mapping))
    return len(cell) in (6, 7) and pair_in(cell) is not None


def with_named_deltas(cells: list[str], mapping: DeskMapping) -> list[str]:
    """In a header, -25 and +25 are the put and the call, and 50 between 25C and 75C is ATM."""
    named = {at: name for at, cell in enumerate(cells) if (name := _named_delta(cell))}
    if not named or any(is_value(cell, mapping) for at, cell in enumerate(cells) if cell and at not in named):
        return cells
    headings = [named.get(at, cell) for at, cell in enumerate(cells)]
    fields = {column.name for each in headings for column in mapping.candidates("markets", each)}
    has_puts = any(name.endswith("P") for name in named.values())  # or 25D heads a risk reversal
    is_smile = fields >= {"call25", "put25"} and fields & {"atm", "atm_forward"}
    return headings if is_smile and (has_puts or set(named.values()) == {"ATM"}) else cells


def _named_delta(cell: str) -> str | None:
    if cell == "50":
        return "ATM"
    found = _SIGNED_DELTA.fullmatch(plain(cell))
    return found and found[2] + ("P" if found[1] == "-" else "C")


def recognised(row: Sequence[str], mapping: DeskMapping) -> int:
    """How many of the cells look like a header's."""
    return sum(_is_heading(cell, mapping) or is_tenor(cell) for cell in set(row) if cell)


def first_expiry(cells: Sequence[str], mapping: DeskMapping) -> int | None:
    """Where the expiries start, in a header that has them across."""
    labels = [
        column.field
        for cell in [*filter(None, cells)][:3]
        for column in mapping.candidates("markets", cell)[:1]
    ]
    is_labelled = any(label.startswith("expiry") for label in labels)
    expiries = [at for at, cell in enumerate(cells) if is_tenor(cell) or (is_labelled and is_date(cell))]
    if len(expiries) < 2 - is_labelled or all(_DELTA.fullmatch(cells[at]) for at in expiries):
        return None
    first = expiries[0]
    if sum(map(bool, cells[first:])) > len(expiries) or any(_NUMBER.match(cell) for cell in cells[:first]):
        return None
    return first if first and sum(map(bool, cells[:first])) <= 3 else None


def _labels_a_fact(label: str, value: str, mapping: DeskMapping, *, is_alone: bool = True) -> bool:
    """Whether the two cells are a field of a market and its value, such as `Spot` and `1.085`.

    If they are alone on their row, the value may be an unknown word, which fails later with a clear
    message.
    """

    def takes(column: Column) -> bool:
        if column.kind == "word" and key_of(value) in {
            *map(key_of, column.choices),
            *VALUES.get(column.field, ()),
        }:
            return True
        if column.kind in ("word", "flag"):
            return is_alone and not _is_heading(value, mapping) and not _NUMBER.match(value)
        return pair_in(value) is not None if column.kind == "pair" else bool(re.search(r"\d", value))

    columns = mapping.candidates("markets", label)
    is_of_pair = any((each.name in _OF_A_PAIR or each.parent) and takes(each) for each in columns)
    return is_of_pair and (not _is_heading(value, mapping) or value.lower() in ("spot", "forward", "smile"))


def facts_in(cells: Sequence[str], mapping: DeskMapping) -> list[Fact]:
    """The facts in a row such as `Spot, 1.085` or `EURUSD vols, 16-Mar-26`. A row of data has none."""
    if "cash" in map(str.lower, cells):  # a balance's currency and amount would pass for a rate
        return []
    facts, left = [], [cell for cell in reversed(cells) if cell]
    is_short, unlabelled = len(left) <= 2, 0
    while left:
        cell = left.pop()
        if left and _labels_a_fact(cell, left[-1], mapping, is_alone=is_short):
            facts.append(Fact(cell, left.pop()))
        elif (
            (parts := _LABELLED.fullmatch(cell))
            and _labels_a_fact(parts[1], parts[2], mapping)
            and _is_one_value(parts[2])
        ):
            facts.append(Fact(parts[1].strip(), parts[2]))
        elif _NUMBER.match(cell) and not (facts and is_short and is_date(cell)):
            return []
        else:
            unlabelled += 1
            facts += _facts_in_title(cell)
    return facts if unlabelled <= 2 else []


def _is_one_value(text: str) -> bool:
    return ":" not in text.partition("T")[0] and "=" not in text


def _facts_in_title(title: str) -> list[Fact]:
    facts = [Fact("pair", pair)] if (pair := pair_in(title)) else []
    if spot := _IN_TITLE["spot"].search(title[:200]):
        facts.append(Fact("spot", spot[1]))
    days = [day for day in _IN_TITLE["valuation_date"].findall(title[:200]) if is_date(day)]
    if len(days) == 1 and (facts or re.search(r"\bas (of|at)\b", title, re.IGNORECASE) or title == days[0]):
        facts.append(Fact("valuation_date", days[0]))
    return facts


def _stacked(rows: Sequence[Sequence[str]], role: Role, mapping: DeskMapping) -> tuple[list[str], int]:
    """The headings of a header of several rows, and how many cells of its upper rows they use.

    An upper cell stands over the empty ones to its right too, as a merged one does.
    """
    width, known = max(map(len, rows)), KNOWN_HEADINGS[role]
    headings, used = [*rows[-1], *[""] * (width - len(rows[-1]))], 0
    for row in reversed(rows[:-1]):
        counts, group = Counter(headings), ""
        for at, below in enumerate(headings):
            above = row[at] if at < len(row) else ""
            group = above or (group if below else "")
            stands_alone = counts[below] == 1 and mapping.candidates(role, below)
            if not (top := above if stands_alone else group) or top == below:
                continue
            joined = f"{top} {below}".strip()
            if mapping.candidates(role, joined):
                headings[at], used = joined, used + bool(below)
            elif not stands_alone or known.is_harmless(joined) or known.may_matter(top):
                headings[at] = joined
    return headings, used


def _known_of_history(headings: Sequence[str], mapping: DeskMapping, sent_as: Role) -> int:
    """A history has a date and a high, a low or a fixing. Such a header beats any other reading of it.

    Unless it was sent as a history, it must have no other column of a market or of a trade.
    """
    fields = {column.field for heading in headings for column in mapping.candidates("history", heading)}
    others = [heading for heading in headings if not mapping.candidates("history", heading)]
    has_others = any(mapping.candidates(role, heading) for role in NEEDED_ROLES for heading in others)
    if "date" in fields and not fields.isdisjoint(PAST_LEVELS) and (sent_as == "history" or not has_others):
        return len(fields) + sum(map(bool, others)) + 1
    return len(fields) if sent_as == "history" else 0


def _known(headings: Sequence[str], role: Role, mapping: DeskMapping, sent_as: Role) -> int:
    """How many of the headings are known for this role.

    A header with several terms of a trade scores nothing as a quote sheet, however much market data it has.
    """
    if role == "history":
        return _known_of_history(headings, mapping, sent_as)
    found = {
        each: {mapping.candidates(each, heading) for heading in headings if heading} - {()}
        for each in NEEDED_ROLES
    }
    if role == "trades":
        # Spot Ref is a quote sheet's heading too, as is Delivery Date, so neither is a sign of trades.
        return sum(columns[0].field != "deal_spot" and not columns[0].is_of_life for columns in found[role])
    fields = [
        columns[-1].field for columns in found["trades"] - found["markets"] if not columns[-1].is_of_life
    ]
    terms = [name for name in fields if name in _OF_A_TRADE]
    is_long_form = (
        terms in ([], ["type"])
        and any(columns[0].field in EXPIRIES for columns in found[role])
        and any(heads_numbers(each) and not mapping.candidates(role, each) for each in headings)
    )
    return 0 if len(terms) > 2 else len(found[role]) + is_long_form


def _margin(row: Sequence[str]) -> int:
    return next(at for at, cell in enumerate(row) if cell)


def best_header(
    rows: Sequence[Sequence[str]], mapping: DeskMapping, usual: Role, sent_as: Role
) -> FoundHeader | None:
    """Of the ways to make a header of some of these rows, the one with the most known headings.

    `usual` is the role of the table above, and `sent_as` that of the sheet.
    """
    best, best_score = None, (0, False, 0, 0)
    for last in range(len(rows)):
        for first in range(last, max(last - _MOST_STACKED, -1), -1):
            is_short = sum(map(bool, rows[first])) < _LEAST_FOREIGN
            if first < last and is_short and not any(rows[first][1 + _margin(rows[last]) :]):  # a title
                break
            for role in ROLES:
                headings, used = _stacked(rows[first : last + 1], role, mapping)
                score = (
                    _known(headings, role, mapping, sent_as),
                    role == usual,
                    used,
                    last if used else first - last,
                )
                if score[0] and score > best_score:
                    best, best_score = FoundHeader(role, headings, range(first, last + 1)), score
    if best is None or best_score[0] > 1:
        return best
    # One known heading is enough beside a blank one, over tenors, or among several in other words.
    is_atm_alone = best.role == "markets" and best.headings[0] == "" and sum(map(bool, best.headings)) == 1
    return best if is_atm_alone or is_foreign_header(best.headings) else None


def is_foreign_header(cells: Sequence[str]) -> bool:
    """Whether a row of words, few of them known, is still more like a header than a row that went wrong."""
    filled = [cell for cell in cells if cell]
    is_of_data = any(
        cell[0] == "#" or suits(column_of("trades", name), cell)
        for cell in filled
        if len(cell) > 2 and key_of(cell) != "spot"  # a heading more often than a product
        for name in ("type", "side")
    )
    return len(set(filled)) == len(filled) >= _LEAST_FOREIGN and not is_of_data
