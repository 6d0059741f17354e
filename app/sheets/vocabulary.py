"""The words of vocabulary.toml, ready to look up."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from importlib.resources import files
from typing import Any, TypeVar

from app.core.market import currencies

Meaning = TypeVar("Meaning")

WORDS: dict[str, Any] = tomllib.loads(files("app.sheets").joinpath("vocabulary.toml").read_text("utf-8"))
CURRENCIES = frozenset([*currencies.CURRENCIES, *WORDS["currencies"]["others"].split()])
SIGNS: dict[str, str] = {sign.casefold(): codes for sign, codes in WORDS["signs"].items()}
SHOWN_SIGNS: dict[str, str] = {sign.casefold(): codes for sign, codes in WORDS["shown_signs"].items()}
SIGN = "|".join(re.escape(sign) for sign in sorted(SIGNS, key=len, reverse=True))
"""A pattern for any currency's sign, in lower case."""

_WORD = re.compile(rf"{SIGN}|[^\W\d_]+|\d+|[^\w\0-\x7f]|%")
_CAMEL = re.compile("(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z]{2})")
_LONGEST_PHRASE, _LONGEST_KEY = 5, 200


def words_of(text: str) -> list[str]:
    """The words of a text, in lower case. A number, a percent sign and a currency's sign are words too."""
    spaced = _CAMEL.sub(" ", unicodedata.normalize("NFKC", text)).casefold()
    found: list[str] = _WORD.findall(spaced)
    return [
        word for word in found if len(word) > 1 or unicodedata.category(word)[0] in "LN" or _is_sign(word)
    ]


def _is_sign(character: str) -> bool:
    return character == "%" or unicodedata.category(character) == "Sc"


def key_of(text: str) -> str:
    """What is left of a name or keyword without its letter case, spacing and punctuation."""
    return _short_key(text) if len(text) <= _LONGEST_KEY else text


@lru_cache(4096)
def _short_key(text: str) -> str:
    return "".join(words_of(text))


def keys_in(listed: str) -> list[str]:
    return [key_of(each) for each in listed.split(",")]


def meanings(section: Mapping[str, str]) -> dict[str, str]:
    """The meaning of each word in a section, by its key. A meaning is also a word for itself."""
    return {key: name for name, listed in section.items() for key in keys_in(f"{name},{listed}")}


def pattern_of(lines: str) -> re.Pattern[str]:
    return re.compile(lines.replace("\n", ""))


def phrases(words: Sequence[str], known: Mapping[str, Meaning]) -> Iterator[tuple[str, Meaning | None]]:
    """Each longest run of words that is known, with its meaning, and each other word with None."""
    first = 0
    while first < len(words):
        lasts = range(min(first + _LONGEST_PHRASE, len(words)), first, -1)
        last = next((last for last in lasts if "".join(words[first:last]) in known), first + 1)
        phrase = "".join(words[first:last])
        yield phrase, known.get(phrase)
        first = last


def is_currency(word: str) -> bool:
    return word.upper() in CURRENCIES or word.casefold() in SIGNS


_PAIR = re.compile(r"(?<![A-Za-z])(?=([A-Za-z]{3})[ /._-]?([A-Za-z]{3})(?![A-Za-z]))")


def pair_in(text: str) -> str | None:
    """The one pair of known currencies that a text names."""
    named = {(first + second).upper() for first, second in _PAIR.findall(text[:200])}
    pairs = [pair for pair in named if pair[:3] in CURRENCIES and pair[3:] in CURRENCIES]
    return pairs[0] if len(pairs) == 1 else None


def without_pair(text: str) -> str:
    pair = pair_in(text)
    return re.sub(f"{pair[:3]}[ /._-]?{pair[3:]}", " ", text, flags=re.IGNORECASE) if pair else text


def currency_of(name: str, pair: str) -> str | None:
    """The code for a code, a sign, `ccy1` or `ccy2`. None if a sign fits both of the pair's, or neither."""
    if (name := name.casefold()) in ("ccy1", "ccy2"):
        return (pair[:3] if name == "ccy1" else pair[3:]) or None
    if name not in SIGNS:
        return name.upper()
    fitting = [code for code in SIGNS[name].split() if code in (pair[:3], pair[3:])]
    return fitting[0] if len(fitting) == 1 else None


def shown_currency(sign: str, pair: str) -> str | None:
    """The currency of the pair that a number format's sign stands for. None unless there is just one."""
    key = sign.casefold().strip(". ")
    codes = (SIGNS.get(key) or SHOWN_SIGNS.get(key) or key.upper()).split()
    fitting = [code for code in codes if code in (pair[:3], pair[3:])]
    return fitting[0] if len(fitting) == 1 else None


def is_doubtful_dollar(sign: str, pair: str) -> bool:
    return sign == "$" and any(
        code in (pair[:3], pair[3:]) for code in WORDS["currencies"]["dollars"].split()
    )


ALARMS = pattern_of(WORDS["trades"]["alarms"])
"""Finds the words in lower-case free text that may bear on a price, such as knocked or cancelled."""
SCALES = {key: int(power) for power, listed in WORDS["scales"].items() for key in keys_in(listed)}
VALUES = {field: meanings(section) for field, section in WORDS["values"].items()}
