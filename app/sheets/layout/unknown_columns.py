"""What the cells of a column show it to hold, when its heading is not known."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

from app.schemas.problems import shown
from app.sheets.errors import BadCellError
from app.sheets.formats.raw_sheet import BrokenCell
from app.sheets.layout.known_headings import KNOWN_HEADINGS
from app.sheets.values.columns import (
    AMOUNT_CURRENCIES,
    AMOUNTS,
    BARRIERS,
    EXPIRIES,
    PILLARS,
    SMILE,
    Column,
    column_of,
)
from app.sheets.values.desk_words import (
    UNPRICED,
    is_date,
    is_tenor,
    names_unpriced,
    read_product,
    split_amount,
    suits,
)
from app.sheets.values.numbers import read_number
from app.sheets.vocabulary import CURRENCIES, SCALES, VALUES, WORDS, key_of, keys_in, phrases, words_of

Verdict = Column | str | None
"""What to read it as, why it stops the sheet, or None if it is harmless."""

_LEAST_AMOUNT = 1000
_OTHERS = set(keys_in(WORDS["trades"]["others"]))
_FIGURES = dict.fromkeys(keys_in(WORDS["trades"]["figures"]), True)
_DEALS = set(keys_in(WORDS["trades"]["deals"]))
_VALUE_DATES = set(keys_in(WORDS["trades"]["value_dates"]))
_NO_VALUES = "whose cells have no values. Open and save the workbook."


def _names_another_party(heading: str) -> bool:
    return not _OTHERS.isdisjoint(words_of(heading))


def _all_suit(field: str, cells: Sequence[str]) -> bool:
    return all(suits(column_of("trades", field), cell) for cell in cells)


def _amount_in(cell: str) -> float | None:
    amount = split_amount(cell)
    with suppress(BadCellError):
        point, comma = read_number(amount.number, "amount")
        return max(point or 0.0, comma or 0.0, key=abs) * 10.0**amount.power
    return None


def _is_large(cell: str) -> bool:
    size = abs(_amount_in(cell) or 0.0)
    return size >= _LEAST_AMOUNT and not (is_date(cell) and size % 100)


def _is_day(cell: str) -> bool:
    return is_date(cell) and not _is_large(cell)


def _names_a_term(cell: str) -> bool:
    """Whether the cell says anything about a trade's terms. A general label such as FX Option does not."""
    with suppress(BadCellError):
        return bool(read_product(column_of("trades", "type"), cell))
    return True


def _names_a_side(text: str) -> bool:
    return any(len(word) > 2 and word in VALUES["side"] for word in words_of(text[:100]))


def _hidden_side(cells: Sequence[str], fields: Collection[str]) -> str | None:
    """Why the column may give the side, or None. `Short call` and `Short` may, but `Short dated` does not."""
    for cell in () if "side" in fields else filter(_names_a_side, cells):
        words = words_of(cell[:100])
        if len(words) == 1 or not _DEALS.isdisjoint(words):
            return f"which holds {shown(cell)}, and so may give the side."
    return None


def _hidden_product(cells: Sequence[str]) -> str | None:
    """Why the column may name a product that is not priced, or None. `Asian` alone may be a desk's name."""
    named = [cell for cell in cells if key_of(cell) in UNPRICED and not _all_suit("style", [cell])]
    return f"which holds {shown(named[0])}, a product that is not priced." if named else None


def _hidden_amounts(heading: str, cells: Sequence[str], fields: Collection[str]) -> str | None:
    """Why the column may hold the trades' amounts, or None.

    A harmless heading such as Vol may mean volume.
    """
    words = words_of(heading)
    if any(name in fields for name in AMOUNTS) or any(found for _, found in phrases(words, _FIGURES)):
        return None
    is_scaled = not SCALES.keys().isdisjoint(words) and all(map(_amount_in, cells))
    if is_scaled or 2 * sum(map(_is_large, cells)) >= len(cells):
        return f"which holds {shown(cells[0])}, and so may be the trades' amounts."
    return None


def _terms_like(
    heading: str, cells: Sequence[str], fields: Collection[str]
) -> Iterator[tuple[Collection[str], str]]:
    """Each term of a trade that the cells look like, after the fields that would already give it."""
    is_signed = bool(KNOWN_HEADINGS["trades"].candidates(heading)) and any(
        (_amount_in(each) or 0) < 0 for each in cells
    )
    is_signs = set(cells) <= {"1", "+1", "-1", "+"} and set(cells) != {"1"}
    is_worded = _names_a_side(heading) or 2 * sum(map(_names_a_side, cells)) >= len(cells)
    if is_signed or is_signs or is_worded or _all_suit("side", cells):
        yield ["side"], "the side"
    if 2 * sum(map(_is_large, cells)) >= len(cells):
        yield AMOUNTS, "the trades' amounts"
    if all(cell in CURRENCIES for cell in cells):
        yield AMOUNT_CURRENCIES, "the currency of the amounts"
    for name in ("monitoring", "pay_at"):
        if _all_suit(name, cells):
            yield [name], name
    keys = set(map(key_of, cells))
    if keys & {"e", "euro"} and _all_suit("style", cells) and any(name in fields for name in BARRIERS):
        yield ["monitoring"], "European, as a barrier's style"
    if keys <= {"ko", "ki", "out", "in"}:
        yield ["status"], "the product, or say that it was hit"


def of_trades(heading: str, cells: Sequence[str], fields: Collection[str]) -> Verdict:
    """Judges an unknown column of trades by its distinct `cells`. `fields` are those that the table has."""
    is_harmless, example = KNOWN_HEADINGS["trades"].is_harmless(heading), shown(cells[0])
    if KNOWN_HEADINGS["trades"].holds_names(heading):  # a desk may be European, and a strategy short
        telling = [cell for cell in cells if key_of(cell) in ("buy", "sell", "knockedout")]
        if telling:
            return f"which holds {shown(telling[0])}, and so may be more than a name."
        return _hidden_side(cells, fields) or _hidden_product(cells)
    if _all_suit("pair", cells):
        return None if "pair" in fields else column_of("trades", "pair")
    sides = [cell for cell in cells if _all_suit("side", [cell])]
    if any(len(cell) > 2 for cell in sides) and 2 * len(sides) >= len(cells):
        is_ours = not (is_harmless or _names_another_party(heading))
        return (
            column_of("trades", "side")
            if is_ours
            else f"which holds {example}: a side, but perhaps not ours."
        )
    if any(len(cell) > 4 for cell in cells) and _all_suit("style", cells):
        return column_of("trades", "style")
    may_be_payouts = "payout" in fields and "settle" in key_of(heading) and cells[0] in CURRENCIES
    if key_of(heading) in _VALUE_DATES and "value_date" not in fields and all(map(_is_day, cells)):
        return column_of("trades", "value_date")
    if is_harmless and not may_be_payouts:
        return (
            _hidden_side(cells, fields) or _hidden_product(cells) or _hidden_amounts(heading, cells, fields)
        )
    if all(type(cell) is BrokenCell for cell in cells):
        return _NO_VALUES
    for others, what in _terms_like(heading, cells, fields):
        if not any(name in fields for name in others):
            return f"which holds {example}, and so may be {what}."
    has_tenors = "expiry" in fields or "expiry_tenor" in fields
    if (
        has_tenors
        and "trade_date" not in fields
        and all(is_date(each) and _amount_in(each) is None for each in cells)
    ):
        return column_of("trades", "other_date")
    is_offered = all(len(cell) > 1 for cell in cells) and _all_suit("type", cells)
    is_named = any(
        each.field == "type"
        for name in (heading, *words_of(heading))
        for each in KNOWN_HEADINGS["trades"].candidates(name)
    )
    is_unpriced = any(map(names_unpriced, cells)) if is_named else _hidden_product(cells)
    if is_unpriced or (is_offered and any(map(_names_a_term, cells))):
        return column_of("trades", "type")._replace(is_hint="type" in fields)
    return _hidden_side(cells, fields)


def of_markets(heading: str, cells: Sequence[str], fields: Collection[str]) -> Verdict:
    if all(map(is_tenor, cells)) and not any(name in fields for name in EXPIRIES):
        return column_of("markets", "expiry_tenor")
    if KNOWN_HEADINGS["markets"].is_harmless(heading):
        return None
    if all(type(cell) is BrokenCell for cell in cells):
        return _NO_VALUES
    if all({"call", "calls", "put", "puts"} & set(words_of(cell[:100])) for cell in cells):
        return f"which holds {shown(cells[0])}, and so may give the risk reversal's sign. Sign it instead."
    is_flat = "atm" in fields and not any(name in fields for name in (*SMILE, *PILLARS))
    if is_flat and all(suits(column_of("markets", "rr25"), cell) for cell in cells):
        return "whose numbers may be the smile's, which the sheet lacks."
    return None
