"""What a cell says by itself, in a desk's words: RKO, EUR Call, Sold, 1.5m, 25D."""

import re
import unicodedata
from collections import deque
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from app.core.market.tenor import parse_tenor
from app.schemas.problems import shown
from app.schemas.trades import TRADE_TYPES
from app.schemas.validation import tidy_pair
from app.sheets.errors import BadCellError, RowError, option
from app.sheets.values.columns import NUMBERS, Column, Kind
from app.sheets.values.dates import read_date
from app.sheets.values.numbers import plain, read_number
from app.sheets.vocabulary import (
    CURRENCIES,
    SCALES,
    SIGN,
    SIGNS,
    VALUES,
    WORDS,
    is_currency,
    key_of,
    keys_in,
    pair_in,
    phrases,
    words_of,
)

PLACEHOLDERS = {"-", "--", "–", "—", "n/a", "na", "none", "null"}
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_CURRENCY = rf"{SIGN}|[a-z]{{3}}"
_SCALE = "|".join(sorted((key for key in SCALES if key.isalpha()), key=len, reverse=True))
_AMOUNT = re.compile(
    rf"([-+(]?) *({_CURRENCY})? *([-+(]?[0-9.,](?:[0-9.,' ]*[0-9])?)"
    rf" *({_SCALE})? *([-)]?) *({_CURRENCY})? *(\)?)"
)
_DELTA = re.compile(r"[-+]?([0-9]{1,2}(?:[.,][0-9]+)?) *%?[ -]*(?:d|δ|delta) *(c|p|call|put)?")
_LONGEST = 100


class CellFields(dict[str, Any]):
    """The fields of a cell that says several things, or another thing than its column is named for."""


def _products() -> dict[str, dict[str, str]]:
    known = {key_of(name): {"type": name} for name in TRADE_TYPES}
    for says, listed in WORDS["products"].items():
        terms = dict(each.split("=") for each in says.split())
        known.update((key, terms) for key in keys_in(listed))
    return known


_PRODUCTS = _products()
UNPRICED = dict.fromkeys(keys_in(WORDS["trades"]["unpriced"]), True)
_NARROWER = {
    frozenset({"digital", "knock_out"}): "digital",
    frozenset({"digital", "one_touch"}): "one_touch",
    frozenset({"digital", "no_touch"}): "no_touch",
}


def add_term(record: dict[str, Any], name: str, value: Any) -> None:
    """Adds a field to a record. A row may give a field twice, but fails if the two values differ."""
    if "." not in name and name not in record:
        record[name] = value
        return
    parent, field = name.split(".", 1) if "." in name and type(record) is not CellFields else ("", name)
    owner = record.setdefault(parent, {}) if parent else record
    if name in ("warnings", "statuses", "other_dates", "legs"):
        owner[name] = owner.get(name, ()) + value
    elif (earlier := owner.setdefault(field, value)) != value:
        if name != "type" or (both := frozenset({earlier, value})) not in _NARROWER:
            what = name.replace("_", " ")
            raise RowError("", f"The row gives the {what} as both {earlier} and {value}. Make them agree.")
        owner[name] = _NARROWER[both]
        if "knock_out" in both:
            owner["knocks"] = "yes"


def names_unpriced(cell: str) -> bool:
    """Whether it has the name of a product that is not priced, such as TARF."""
    return any(found for _, found in phrases(words_of(cell[:_LONGEST]), UNPRICED))


def mapping_remedy(column: Column, cell: str, example: str) -> str:
    word = cell if len(cell) < 30 and cell.isprintable() else "WORD"
    return (
        f"Mend it, or say what it means, as in {option('mapping', repr(f'{column.name}:{word}={example}'))}."
    )


def _product_terms(cell: str) -> Iterator[tuple[str, str]]:
    """Raises LookupError at a word that is not known."""
    found = deque(phrases(words_of(cell), _PRODUCTS))
    while found:
        (word, says), (next_word, next_says) = found.popleft(), found[0] if found else ("", None)
        currency, named = (word, next_says) if says is None else (next_word, says)
        if currency.upper() in CURRENCIES and named and named.keys() == {"option"}:  # EUR Call, or Call EUR
            found.popleft()
            yield f"{named['option']}_currency", currency.upper()
        elif says is not None:
            yield from says.items()
        elif pair := pair_in(word):
            yield "pair", pair
        else:
            raise LookupError(word)


def read_product(column: Column, cell: str) -> str | CellFields:
    terms, choices = CellFields(), ("call", "put") if column.field == "option" else tuple(TRADE_TYPES)
    if len(cell) > _LONGEST or not key_of(cell):
        raise _no_choice(column, cell, choices)
    try:
        for name, value in _product_terms(cell):
            add_term(terms, name, value)
    except LookupError:
        raise _no_choice(column, cell, choices) from None
    return terms[column.field] if terms.keys() == {column.field} else terms


def _no_choice(column: Column, cell: str, choices: tuple[str, ...]) -> BadCellError:
    *others, last = map(repr, choices)
    listed = f"{', '.join(others)} or {last}" if others else last
    return BadCellError(f"Must be {listed}, but is {shown(cell)}. {mapping_remedy(column, cell, choices[0])}")


def read_word(column: Column, cell: str) -> str:
    words = VALUES.get(column.field, {})
    choices = column.choices or tuple(dict.fromkeys(words.values()))
    words = {key: word for key, word in words.items() if word in choices} | {
        key_of(each): each for each in choices
    }
    if word := words.get(key_of(cell[:_LONGEST])):
        return word
    if column.field == "cut":  # such as "10am NY"
        named = {word for _, word in phrases(words_of(cell[:_LONGEST]), words) if word}
        if len(named) == 1:
            return named.pop()
    raise _no_choice(column, cell, choices)


def read_words(column: Column, cell: str) -> list[str]:
    words = [word for word in re.findall(r"\w+", plain(cell).lower()) if word != "and"]
    if words in (["none"], ["no"], ["n"], ["false"]) or cell in ("[]", "-"):
        return []
    return (
        list(column.choices) if words == ["both"] else [read_word(column, each) for each in words or [cell]]
    )


def read_flag(column: Column, cell: str) -> bool:
    if (flag := VALUES["flag"].get(key_of(cell[:_LONGEST]))) is None or cell.startswith("-"):
        raise BadCellError(f"Must be true or false, but is {shown(cell)}.")
    return flag == "true"


def read_text(cell: str) -> str:
    formula = _TEXT_FORMULA.fullmatch(cell)  # how exports keep 007 from becoming 7
    return unicodedata.normalize("NFC", formula[1] if formula else cell)


def read_pair(cell: str) -> str:
    """The pair in its usual spelling. Text that is no pair is left for validation to refuse."""
    return _pair(cell[:_LONGEST])


@lru_cache(1024)
def _pair(cell: str) -> str:
    code = tidy_pair(plain(cell).upper().removesuffix("."))
    return code if len(code) == 6 else tidy_pair(code.removesuffix(" CURNCY").removesuffix("=X"))


def read_currency(column: Column, cell: str) -> str:
    """A sign is kept, since only the row's pair can say what it stands for."""
    code = plain(cell).upper().removesuffix(".")
    if not (re.fullmatch("[A-Z]{3}", code) or code.casefold() in SIGNS or code in ("CCY1", "CCY2")):
        raise BadCellError(f"Must be a currency code, such as USD, but is {shown(cell)}.")
    return code


READERS: dict[Kind, Callable[[Column, str], Any]] = {
    "pair": lambda _, cell: read_pair(cell),
    "currency": read_currency,
    "word": read_word,
    "words": read_words,
    "flag": read_flag,
    "product": read_product,
}
"""For the kinds of cell that need nothing from the rest of their sheet."""


class WrittenAmount(NamedTuple):
    number: str
    power: int = 0
    currency: str = ""


def split_amount(cell: str) -> WrittenAmount:
    """Takes the currency and the scale from such as `(EUR 1.5m)`. Other text is left as the number."""
    match = _AMOUNT.fullmatch(plain(cell).casefold()) if len(cell) <= _LONGEST else None
    if match is None:
        return WrittenAmount(cell)
    opening, before, digits, scale, closing, after, late_closing = match.groups("")
    if (before and after) or not (before + after == "" or is_currency(before + after)):
        return WrittenAmount(cell)
    return WrittenAmount(opening + digits + closing + late_closing, SCALES.get(scale, 0), before + after)


def named_strike(cell: str) -> CellFields | None:
    """The fields of a strike such as 25D, 10 delta put or ATMF. None for any other text."""
    if (key := key_of(cell[:_LONGEST])) in VALUES["strike_at"]:
        return CellFields(strike_at=VALUES["strike_at"][key])
    if (match := _DELTA.fullmatch(plain(cell).casefold())) is None:
        return None
    terms = CellFields(strike_delta=float(f"{match[1].replace(',', '.')}e-2"))
    if match[2]:
        terms["option"] = "call" if match[2][0] == "c" else "put"
    return terms


def is_tenor(cell: str) -> bool:
    return cell[-1:].isalpha() and (cell[0] in "0123456789 oOsS") and _reads(parse_tenor, cell)


def expiry_key(expiry: Any) -> Any:
    """A key that is equal for equal expiries, such as 12M and 1Y."""
    if not isinstance(expiry, str) or not is_tenor(expiry):
        return expiry
    count, unit = parse_tenor(expiry)
    return count * {"W": 7, "Y": 12}.get(unit, 1), unit in "DW"


def is_date(cell: str) -> bool:
    return _reads(read_date, cell)


def _reads(read: Callable[..., Any], *arguments: Any) -> bool:
    try:
        read(*arguments)
    except ValueError as error:
        return isinstance(error, RowError)  # its words are known, although they contradict each other
    return True


def suits(column: Column, cell: str) -> bool:
    """Whether the cell looks like one of that column."""
    if column.kind in NUMBERS:
        parts = (split_amount(part.strip()).number for part in cell.split("/", 1))
        is_named = column.field == "strike" and named_strike(cell) is not None
        return is_named or all(_reads(read_number, part, column.kind) for part in parts)
    if column.kind == "pair":
        return re.fullmatch("[A-Z]{6}", read_pair(cell)) is not None and pair_in(read_pair(cell)) is not None
    if column.kind == "currency":
        return cell.upper() in CURRENCIES or cell.casefold() in SIGNS
    if column.name in ("trade_date", "premium.date"):
        return is_date(read_text(cell))
    if column.kind in ("date", "expiry"):
        return is_date(cell) or (column.kind == "expiry" and is_tenor(cell))
    return column.kind not in READERS or _reads(READERS[column.kind], column, cell)
