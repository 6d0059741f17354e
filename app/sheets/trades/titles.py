"""What the lines of text around tables of trades say of their rows: Amounts in thousands, Sold options."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from app.schemas.problems import shown
from app.sheets.errors import Report
from app.sheets.layout.table import Table
from app.sheets.values.columns import AMOUNT_CURRENCIES, AMOUNTS
from app.sheets.vocabulary import SCALES, VALUES, WORDS, is_currency, keys_in, pattern_of, words_of

_UNIT = pattern_of(WORDS["trades"]["unit_title"])
_SECTION_WORDS = set(keys_in(WORDS["trades"]["section_words"]))
_STATUSES = ("status", "touched", "is_hit", "is_knocked_out", "is_knocked_in", "is_live")
_LONGEST = 200


class _Unit(NamedTuple):
    title: str
    power: int
    currency: str


def _unit_in(title: str) -> _Unit | None:
    """The scale and currency that a title gives the amounts.

    A bare `Figures in USD` gives none, since it more likely describes the trades' values.
    """
    if (found := _UNIT.search(" ".join(words_of(title[:_LONGEST])))) is None:
        return None
    words = found["unit"].split()
    power = next((SCALES[word] for word in words if word in SCALES), 0)
    currency = next(filter(is_currency, words), "")
    return _Unit(title, power, currency) if power or (currency and found["of"]) else None


def _apply(unit: _Unit, table: Table, report: Report) -> None:
    """Gives the title's scale and currency to the amounts, unless a heading or a column gives its own."""
    currency = "" if table.places_of(*AMOUNT_CURRENCIES) else unit.currency
    for at in table.places_of(*AMOUNTS):
        column = table.columns[at]
        meant = column._replace(power=column.power or unit.power, currency=column.currency or currency)
        if meant != column:
            table.columns[at] = meant
            message = (
                f"read as the {meant.meaning}, as {shown(unit.title)} says. If not so, remove that line."
            )
            report.warn(
                "assumed_column", f"{table.place(table.block.header_row or 0, column.name)}: {message}"
            )


def _check_section(
    title: str, table: Table, number: int | None, given: Collection[str], report: Report
) -> None:
    """Stops the book at a title such as Sold, unless the trades get their side or status from elsewhere."""
    key = "".join(word for word in words_of(title[:_LONGEST]) if word not in _SECTION_WORDS)
    if len(key) < 4 or title.startswith("#"):
        return
    for what, is_said, columns in (
        ("side", VALUES["side"].get(key) == "sell", ("side",)),
        ("status", VALUES["status"].get(key, "live") != "live", _STATUSES),
    ):
        if is_said and not table.places_of(*columns) and what not in given:
            message = f"{shown(title)} may be the {what} of its trades. Add a column {what}, or reword it."
            report.stop("trades", f"{table.block.place(number)}: {message}")


def apply_titles(tables: Iterable[Table], given: Collection[str], report: Report) -> None:
    """Applies the titles of one sheet to its tables. A title's unit holds until the next one.

    `given` names the fields that the options give to every trade.
    """
    unit = None
    for table in tables:
        block = table.block
        _check_section(block.grid.tab or "", table, None, given, report)
        first_row = next(block.rows())[0] if block.titles else 0
        for number, title in block.titles:
            _check_section(title, table, number, given, report)
            if (said := _unit_in(title)) and number < first_row:
                unit = said
            elif said and said.power and not (unit and unit.power == said.power):
                message = f"{shown(title)} may hold for any of the rows. Put it above their header."
                report.stop("trades", f"{block.place(number)}: {message}")
        if unit:
            _apply(unit, table, report)
