"""Finds the columns that `mapping` and `ignore_columns` name by letter, such as `markets!F` or `F`.

Such a column gets a heading of its own, which says where it stands. It is then mapped like any other.
"""

import re
from collections.abc import Sequence

from app.schemas.problems import shown
from app.sheets.errors import Report
from app.sheets.layout.block import Block
from app.sheets.layout.mapping import LETTER_OF_SHEET, DeskMapping

_LETTER_ALONE = re.compile(r"(?:[Cc]olumn +)?([A-Z]{1,2})")


def _is_on(block: Block, sheet: str) -> bool:
    return sheet.strip("' ").casefold() in (block.role, (block.grid.tab or "").strip().casefold())


def _needs_letters(block: Block, letter: str) -> bool:
    """Whether headings cannot name its columns, because some repeat or this one is blank."""
    headings = list(filter(None, block.headings))
    return len(set(headings)) < len(headings) or not block.headings[block.letters.index(letter)]


def _titles(blocks: Sequence[Block]) -> list[str]:
    return list(dict.fromkeys(block.title for block in blocks))


def _meant_by_letter_alone(
    name: str, letter: str, blocks: Sequence[Block], mapping: DeskMapping, report: Report
) -> list[Block]:
    """The blocks of the one sheet that the letter can mean. A column is never dropped from two sheets."""
    fitting = [block for block in blocks if letter in block.letters]
    if mapping.renames(name):
        fitting = [block for block in fitting if mapping.candidates(block.role, name)]
    if len(_titles(fitting)) > 1:
        fitting = [block for block in fitting if _needs_letters(block, letter)] or fitting
    spellings = " or ".join(dict.fromkeys(f"{block.grid.tab or block.role}!{letter}" for block in fitting))
    if len(_titles(fitting)) > 1:
        report.stop(fitting[0].role, f"Several sheets have a column {letter}. Write {spellings}.")
        return []
    if fitting and len(_titles(blocks)) > 1:
        heading = shown(fitting[0].headings[fitting[0].letters.index(letter)])
        message = f"{letter} was taken for the column {heading} of the {fitting[0].title}."
        report.warn("assumed_column", f"{message} To confirm that, write {spellings}.")
    return fitting


def name_lettered_columns(blocks: Sequence[Block], mapping: DeskMapping, report: Report) -> None:
    """Changes the blocks' headings in place. A name that is some sheet's heading is never a letter."""
    headings = [heading for block in blocks for heading in block.headings]
    named: list[tuple[Block, str, str]] = []
    for name in dict.fromkeys(map(str.strip, mapping.names)):
        found = LETTER_OF_SHEET.fullmatch(name) or _LETTER_ALONE.fullmatch(name)
        if not found or any(mapping.is_same(name, heading) for heading in headings):
            continue
        letter = found.groups()[-1].upper()
        if found.re is _LETTER_ALONE:
            meant = _meant_by_letter_alone(name, letter, blocks, mapping, report)
        elif not (meant := [each for each in blocks if letter in each.letters and _is_on(each, found[1])]):
            message = f"No table has the column {shown(name)}. Name markets, trades or a workbook's sheet."
            report.warn("option_unused", message)
        named += [(block, letter, name) for block in meant]
    for block, letter, name in named:  # only now, since a new heading would hide that the old one repeats
        at = block.letters.index(letter)
        old = block.headings[at]
        block.headings[at] = f"{old[:60]} (column {letter} of the {block.title})".strip()
        mapping.alias(block.headings[at], name, old)
