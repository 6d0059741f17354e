"""Reads a spreadsheet's number format, such as `#,##0.0,,"m"`, to learn what a cell shows beside its number.

A format is split into tokens once. Only the tokens that put text on the screen count: `_€` leaves a gap as
wide as a euro sign, `*x` fills the cell, and `[Red]` or `[$-409]` set a colour or a language.
"""

import operator
import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from app.sheets.formats.raw_sheet import Formatted
from app.sheets.vocabulary import SCALES, SHOWN_SIGNS, is_currency

_TOKEN = re.compile(
    r"""
      "(?P<quoted>[^"]*)"? | \\(?P<escaped>.)
    | \[\$(?P<currency>[^\]-]*)[^\]]*\]
    | \[(?P<condition>(?:<[>=]?|>=?|=)\ *[-+]?[0-9]*\.?[0-9]+(?:e[-+]?[0-9]+)?)\ *\]
    | (?P<unseen>\[[^\]]*\]|[_*].)
    | (?P<digits>general|@|\.?[0#?](?:[0-9#?.,]|e[-+])*)
    | (?P<percent>%) | (?P<end>;) | (?P<date>[ymdhs]) | (?P<bare>.)
    """,
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
_COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_DECORATION = re.compile(r"[\s()+.,:'’\u200b-\u200f\u2212–—-]+")
"""Shown characters that are no unit, such as the brackets of a negative number."""
_SIGN = re.compile(r"^\s*[-\u2212].*#|\([^()]*#[^()]*\)")
"""Finds a leading minus or brackets in a section's text, where # stands for the digits.

A dash after the digits is no sign. It stands for no cents, as in `5.-`.
"""
_POWERS = {**SCALES, "%": -2, "％": -2, "bp": -4, "bps": -4}
_LONGEST = 1000
"""Excel allows 255 characters, so this cuts no real format."""

_Token = tuple[str, str]
"""The name of the group of `_TOKEN` that matched, and its text."""


class _Section(NamedTuple):
    """One of a format's parts between semicolons."""

    condition: tuple[str, float] | None
    look: Formatted | None
    """How it shows any number, with 0 for the value. None if it shows no unit and no scale."""
    sign: str = ""
    """The minus or the brackets that it shows as text."""


class NumberFormat(NamedTuple):
    sections: tuple[_Section, ...]

    def applied(self, value: float) -> float | Formatted:
        _, look, sign = self._section_for(value)
        if sign and value > 0.0:  # The cell shows the opposite of what it holds.
            return Formatted(value, unknown=sign, before=sign[0], after=sign[1:])
        if look is None or (value == 0.0 and not look.has_digits):  # a zero is often shown as "nil"
            return value
        return Formatted(value, *look[1:])

    def _section_for(self, value: float) -> _Section:
        """Without conditions, the sections are for positive numbers, negative numbers and zero."""
        usual = [(">" if len(self.sections) > 2 else ">=", 0.0), ("<", 0.0)][: len(self.sections) - 1]
        for at, section in enumerate(self.sections):
            condition = section.condition or (usual[at] if at < len(usual) else None)
            if condition is None or _COMPARISONS[condition[0]](value, condition[1]):
                return section
        return _Section(None, None)


def _text_of(tokens: list[_Token]) -> str:
    return "".join(text for kind, text in tokens if kind in ("quoted", "escaped", "bare", "currency"))


def _units_in(tokens: list[_Token]) -> list[str]:
    """The words and signs that are shown, apart from a `[$...]` currency."""
    text = _text_of([(kind, " " if kind == "currency" else text) for kind, text in tokens])
    return [unit for word in _DECORATION.split(text) if word for unit in _split_unit(word)]


def _is_currency(word: str) -> bool:
    return is_currency(word) or word.casefold() in SHOWN_SIGNS


def _split_unit(word: str) -> list[str]:
    """Parts a scale from a currency that is written against it, as in `m€` or `kEUR`."""
    for cut in () if _is_currency(word) else range(1, len(word)):
        for scale, currency in ((word[:cut], word[cut:]), (word[cut:], word[:cut])):
            if scale.casefold() in SCALES and is_currency(currency):
                return [scale, currency]
    return [word]


def _look(tokens: list[_Token]) -> Formatted | None:
    places = [at for at, (kind, _) in enumerate(tokens) if kind == "digits"]
    if not places:
        text = _text_of(tokens).strip()
        return Formatted(0.0, before=text, unknown=text, has_digits=False) if _units_in(tokens) else None
    before, among, after = tokens[: places[0]], tokens[places[0] : places[-1]], tokens[places[-1] + 1 :]
    units = [*_units_in(before), *_units_in(after)]
    currencies = [text for kind, text in tokens if kind == "currency" and text]
    currencies += filter(_is_currency, units)
    scales = [unit for unit in units if unit.casefold() in _POWERS]
    is_percent = any(kind == "percent" for kind, _ in tokens)
    unknown = [unit for unit in units if unit not in (*currencies, *scales)] + _units_in(among)
    if len(scales) + is_percent > 1 or "." in _text_of(among):  # 0\.00 shows 108 as 1.08
        unknown = [_text_of(tokens).strip()]
    elif (leading := _units_in(before)) and leading == scales and leading[0].isalpha():
        unknown = leading  # a K or a B alone before the digits is more likely a currency than a scale
    # Each comma that ends the digits, or stands just before their point, shows the number in thousands.
    commas = re.findall(r",+(?=\.|$)", tokens[places[-1]][1])
    look = Formatted(
        0.0,
        is_percent=is_percent,
        power=_POWERS[scales[0].casefold()] if scales else 0,
        hidden_power=3 * len("".join(commas)),
        currency=currencies[0] if currencies else "",
        unknown=" ".join(unknown),
    )
    if look == Formatted(0.0):
        return None
    return look._replace(before=_text_of(before).lstrip("(+- "), after=_text_of(after).rstrip(") "))


def _section(tokens: list[_Token]) -> _Section:
    condition = None
    if text := next((text for kind, text in tokens if kind == "condition"), ""):
        bound = text.lstrip("<>=")
        condition = text.removesuffix(bound), float(bound)
    text = _text_of([("bare", "#") if kind == "digits" else (kind, text) for kind, text in tokens])
    sign = _SIGN.search(text)
    return _Section(condition, _look(tokens), "" if sign is None else "()" if "(" in sign[0] else "-")


@lru_cache(1024)
def number_format(code: str) -> NumberFormat | None:
    """None for the format of a date, and for one that shows every number with no unit and no scale."""
    parts: list[list[_Token]] = [[]]
    for match in _TOKEN.finditer(code[:_LONGEST]):
        kind = match.lastgroup or ""
        if kind == "date":
            return None
        if kind == "end":
            parts.append([])
        else:
            parts[-1].append((kind, match[kind]))
    if len(parts) > 1 and ("digits", "@") in parts[-1]:  # the last section is for text
        parts.pop()
    sections = tuple(map(_section, parts[:3]))
    is_plain = not (sections[0].sign or any(section.look for section in sections))
    return None if is_plain else NumberFormat(sections)
