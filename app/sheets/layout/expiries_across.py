"""Turns a grid of quotes whose expiries or pairs run across into tables with a row for each quote."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from app.sheets.formats.raw_sheet import text_of
from app.sheets.layout.block import Block, Fact
from app.sheets.vocabulary import pair_in, without_pair

_Series = tuple[str, list[Any]]
"""A heading, and a cell for each column of the grid."""


def _series_by_pair(block: Block, first: int) -> tuple[dict[str, list[_Series]], list[str]]:
    """The grid's rows by pair, and the row of words under the expiries, such as Bid or Ask.

    An empty label repeats the one above it.
    """
    found: dict[str, list[_Series]] = {}
    labels, under = [""] * first, list[str]()
    for _, row in block.rows():
        written = [text_of(cell) for cell in row[:first]]
        if not any(written) and not found and not under:
            under = [text_of(cell) for cell in row]
            continue
        kept = next((at for at, label in enumerate(written) if label), 0)
        labels = labels[:kept] + written[kept:]
        pair = next((label for label in labels if len(label) <= 7 and pair_in(label)), "")
        found.setdefault(pair, []).append((" ".join(each for each in labels if each and each != pair), row))
    return found, under


def turned(block: Block, first: int) -> Iterator[Block]:
    """A block for each pair, with a row for each expiry. `first` is the column of the first expiry."""
    found, under = _series_by_pair(block, first)
    width = max((len(row) for series in found.values() for _, row in series), default=0)
    places: dict[tuple[int, str], dict[str, int]] = {}
    """By an expiry's first column and its name, the column of each word under it."""
    start, expiry = first, ""
    for at in range(first, width):
        word = under[at] if at < len(under) else ""
        named = block.headings[at] if at < len(block.headings) else ""
        if not word or named not in ("", expiry) or word in places.get((start, expiry), ()):
            start, expiry = at, named
        places.setdefault((start, expiry), {})[word] = at
    words = list(dict.fromkeys(word for each in places.values() for word in each))
    for pair, series in found.items():
        headings = ["expiry", *(f"{label} {word}".strip() for label, _ in series for word in words)]
        rows = []
        for (start, expiry), columns in places.items():
            ats = [columns.get(word, width) for word in words]
            cells = [row[at] if at < len(row) else "" for _, row in series for at in ats]
            if any(map(text_of, cells)):
                rows.append((start + 1, [expiry, *cells]))
        facts = [*block.facts, (block.header_row or 0, Fact("pair", pair))] if pair else block.facts
        yield block._replace(
            headings=headings,
            rows=partial(iter, rows),
            size=len(rows),
            facts=facts,
            is_turned=True,
            letters=(),
        )


def by_pair(block: Block) -> Iterator[Block]:
    """Splits a block whose headings name pairs into a block for each. Any other block is kept whole."""
    pairs = [pair_in(heading) for heading in block.headings]
    if not any(pairs):
        yield block
        return
    rows = [(number, [*row, *[""] * (len(pairs) - len(row))]) for number, row in block.rows()]
    for pair in dict.fromkeys(filter(None, pairs)):
        others = {at for at, each in enumerate(pairs) if each not in (None, pair)}
        own = [
            (number, row)
            for number, row in rows
            if any(row[at] != "" for at, each in enumerate(pairs) if each == pair)
        ]
        kept = [(number, [cell for at, cell in enumerate(row) if at not in others]) for number, row in own]
        yield block._replace(
            headings=[
                without_pair(each).strip() for at, each in enumerate(block.headings) if at not in others
            ],
            letters=[block.letter(at) for at in range(len(pairs)) if at not in others],
            rows=partial(iter, kept),
            size=len(kept),
            facts=[*block.facts, (block.header_row or 0, Fact("pair", pair))],
        )
