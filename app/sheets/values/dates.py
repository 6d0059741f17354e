"""Dates as people write them: 24/09/2026, 24-Sep-26, 20260924, or a spreadsheet's serial number."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from app.schemas.problems import shown
from app.schemas.sheet_options import DateOrder
from app.sheets.errors import BadCellError
from app.sheets.values.numbers import plain

# English, German, French, Spanish and Italian. Any beginning of three letters or more that fits one month.
_MONTHS = (
    "january januar janner janvier enero gennaio",
    "february februar fevrier febrero febbraio",
    "march marz mrz mars marzo",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
# A time in another zone may fall on another day, so only midnight may have one.
_TIME = re.compile(
    r"[ t]+(00:00(:00(\.0+)?)?(z|\+00:?00)|[0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?( ?[ap]m)?)$"
)
_SERIAL = re.compile(r"([0-9]{5})([.,][0-9]*)?")
_COMPACT = re.compile(r"((?:19|20|21)[0-9]{2})([0-9]{2})([0-9]{2})")
_SERIAL_ZERO, _FIRST_SERIAL, _LAST_SERIAL = date(1899, 12, 30), 25_569, 91_676
_LONGEST = 48


class DateReadings(NamedTuple):
    by_order: dict[DateOrder, date]
    """The day that the text means under each order that can have written it."""
    usual: DateOrder | None = None
    """The order that its separators suggest."""
    short_year: bool = False


def _certain(day: date) -> DateReadings:
    return DateReadings({"dmy": day, "mdy": day, "ymd": day})


def _month(name: str) -> int:
    fitting = [
        n for n, names in enumerate(_MONTHS, 1) if any(each.startswith(name) for each in names.split())
    ]
    if len(fitting) != 1:
        raise ValueError(name)
    return fitting[0]


def _day(year: str, month: str, day: str) -> date:
    if len(year) not in (2, 4) or len(day) > 2:
        raise ValueError(year)
    number = int(month) if month.isdigit() else _month(month)
    return date(int(year) + (2000 if len(year) == 2 else 0), number, int(day))


def _readings(text: str) -> DateReadings:
    if (serial := _SERIAL.fullmatch(text)) and _FIRST_SERIAL <= int(serial[1]) <= _LAST_SERIAL:
        return _certain(_SERIAL_ZERO + timedelta(int(serial[1])))
    if compact := _COMPACT.fullmatch(text):
        return _certain(_day(*compact.groups()))
    if not re.fullmatch(r"[-/., 0-9a-z]+", text):
        raise ValueError(text)
    first, second, third = re.findall("[0-9]+|[a-z]+", text)
    if first.isalpha():
        return _certain(_day(third, first, second))
    if len(first) == 4:
        return _certain(_day(first, second, third))
    if second.isalpha():
        return _certain(_day(third, second, first))
    orders: dict[DateOrder, tuple[str, str, str]] = {
        "dmy": (third, second, first),
        "mdy": (third, first, second),
        "ymd": (first, second, third),
    }
    days = {}
    for order, parts in orders.items():
        with suppress(ValueError):
            days[order] = _day(*parts)
    if not days:
        raise ValueError(text)
    return DateReadings(days, "dmy" if "." in text else None, len(third) == 2)


def read_date(text: str) -> DateReadings:
    bare = re.sub("[年月日]", "/", plain(text[: _LONGEST + 1]).lower()).rstrip("/")
    bare = "".join(each for each in unicodedata.normalize("NFD", bare) if not unicodedata.combining(each))
    bare = re.sub(r"(?<=[0-9])(st|nd|rd|th)\b| (of|de)(?= )", "", _TIME.sub("", _WEEKDAY.sub("", bare)))
    with suppress(ValueError):
        if len(text) <= _LONGEST:
            return _readings(bare)
    raise BadCellError(f"{shown(text)} is not a date. Write it as YYYY-MM-DD, such as 2026-04-03.")
