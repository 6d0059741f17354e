"""Turns a grid with a row for each number (Tenor, Quote, Value) into one with a row for each expiry."""

from functools import partial
from itertools import islice
from typing import Any

from app.sheets.formats.raw_sheet import MOST_COLUMNS, Row, text_of
from app.sheets.layout.block import Block
from app.sheets.layout.known_headings import KNOWN_HEADINGS, is_side
from app.sheets.layout.mapping import DeskMapping
from app.sheets.values.columns import VOLS
from app.sheets.vocabulary import WORDS, key_of, keys_in

_VALUES = set(keys_in(WORDS["markets"]["values"]))
_ROWS_LOOKED_AT = 20


def heads_numbers(heading: str) -> bool:
    """Whether the heading, such as Value or Bid, stands over numbers without saying what they are."""
    return is_side(heading) or key_of(heading.replace("%", "")) in _VALUES


def _naming_column(block: Block, mapping: DeskMapping) -> int | None:
    """The position of the column whose cells name quotes, such as ATM.

    A column of conventions does not count.
    """
    rows = [row for _, row in islice(block.rows(), _ROWS_LOOKED_AT)]
    for at, heading in enumerate(block.headings):
        cells = {text_of(row[at]) for row in rows if at < len(row)}
        fields = {each.field for cell in cells for each in mapping.candidates("markets", cell)}
        if "atm" in fields and not any(each.parent for each in mapping.candidates("markets", heading)):
            return at
    return None


def widened(block: Block, mapping: DeskMapping) -> Block:
    """The block with a row for each expiry. A block that is not in the long form is returned as it is."""
    headings, width = block.headings, len(block.headings)
    numbers = [at for at, each in enumerate(headings) if heads_numbers(each)]
    if not numbers or (naming := _naming_column(block, mapping)) is None:
        return block
    numbers = [at for at in numbers if at != naming and not mapping.ignores(headings[at])]
    kept = [
        at
        for at, each in enumerate(headings)
        if at not in (naming, *numbers)
        and not (mapping.ignores(each) or KNOWN_HEADINGS["markets"].is_harmless(each))
    ]
    if any(each.field in VOLS for at in kept for each in mapping.candidates("markets", headings[at])):
        return block
    marks = {at: headings[at] if is_side(headings[at]) else "%" * ("%" in headings[at]) for at in numbers}
    lines: list[tuple[int, Row, dict[tuple[str, int], Any]]] = []
    latest: dict[tuple[str, ...], dict[tuple[str, int], Any]] = {}
    for number, short in block.rows():
        row = [*short, *[""] * (width - len(short))]
        key, quotes = (
            tuple(text_of(row[at]) for at in kept),
            {(text_of(row[naming]), at): row[at] for at in numbers},
        )
        if any(map(text_of, row[width:])) or not text_of(row[naming]):
            return block
        if key not in latest or latest[key].keys() & quotes.keys():  # a repeat fails as a second expiry does
            latest[key] = {}
            lines.append((number, [row[at] for at in kept], latest[key]))
        latest[key] |= quotes
    names = list(dict.fromkeys(name for _, _, quotes in lines for name in quotes))
    if len(names) > MOST_COLUMNS:
        return block
    rows = [(number, [*cells, *(quotes.get(name, "") for name in names)]) for number, cells, quotes in lines]
    return block._replace(
        headings=[*(headings[at] for at in kept), *(f"{name} {marks[at]}".strip() for name, at in names)],
        letters=list(map(block.letter, kept)),
        rows=partial(iter, rows),
        size=len(rows),
    )
