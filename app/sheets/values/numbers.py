"""Numbers as people write them: 1'000'000, 1.234,5, (0.3%), 1E+06."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from app.schemas.problems import shown
from app.schemas.sheet_options import DecimalMark
from app.sheets.errors import BadCellError
from app.sheets.values.columns import Kind

_PLAIN_CHARACTERS = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full-width forms
    **dict.fromkeys(map(ord, "−–‐‑‒"), ord("-")),
    **dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\u3000"), ord(" ")),
    **dict.fromkeys(map(ord, "’ʼ"), ord("'")),
}
_NUMBER = re.compile(
    r"(\(|[-+])? ?([0-9.,](?:[0-9.,' ]*[0-9.,])?)(?:[eE]([-+]?[0-9]{1,3}))? ?(%)?([-)])?(%)?"
)
# Groups of three, or of two before the last, as in India.
_WHOLE = r"([0-9]*|[1-9][0-9]{{0,2}}(?:[{0}' ][0-9]{{3}})+|[1-9][0-9]?(?:[{0}][0-9]{{2}})+[{0}][0-9]{{3}})"
_STYLES: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(_WHOLE.format(",") + r"(?:\.([0-9]*))?"),
    "comma": re.compile(_WHOLE.format(".") + r"(?:,([0-9]*))?"),
}
_LONGEST = 64


class NumberReadings(NamedTuple):
    """A number under each decimal mark. None where that mark cannot have written it."""

    point: float | None
    comma: float | None

    def under(self, mark: DecimalMark) -> float | None:
        return self.point if mark == "point" else self.comma


def plain(text: str) -> str:
    return text if text.isascii() else text.translate(_PLAIN_CHARACTERS)


@lru_cache(4096)
def read_number(text: str, kind: Kind) -> NumberReadings:
    match = _NUMBER.fullmatch(plain(text)) if len(text) <= _LONGEST else None
    if match is None:
        raise _not_a_number(text)
    before, digits, exponent, percent, after, late_percent = match.groups()
    if (before, after) not in ((None, None), ("-", None), ("+", None), (None, "-"), ("(", ")")):
        raise _not_a_number(text)
    if (percent or late_percent) and (kind != "ratio" or (percent and late_percent)):
        raise BadCellError(
            f"{shown(text)} is a percentage, and this column takes a plain number. Write that."
        )
    sign = "-" if before == "-" or after else ""
    # Through the exponent, so that 16.85% is the very number that 0.1685 is.
    power = int(exponent or 0) - (2 if percent or late_percent else 0)
    # Ratios and years never reach a thousand, and a mantissa has no groups.
    may_group = kind in ("level", "amount") and not exponent
    values: list[float | None] = []
    for style in _STYLES.values():
        parts = style.fullmatch(digits)
        whole, fraction = (re.sub("[^0-9]", "", parts[1]), parts[2] or "") if parts else ("", "")
        groupers = set(parts[1]) - set(whole) if parts else set()
        fits = (whole or fraction) and len(groupers) <= may_group
        values.append(float(f"{sign}{whole or 0}.{fraction}e{power}") if fits else None)
    if not any(value is not None and math.isfinite(value) for value in values):
        raise _not_a_number(text)
    return NumberReadings(*values)


def _not_a_number(text: str) -> BadCellError:
    return BadCellError(f"{shown(text)} is not a number. Write one with no unit, or leave the cell empty.")
