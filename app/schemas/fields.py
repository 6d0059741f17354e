"""The base of every schema, and the kinds of field that recur."""

import re
from datetime import UTC, date, datetime
from functools import cache
from typing import Annotated, Any
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from app.core.market.cuts import CutName

MAX_YEARS = 50
MAX_VOL = 2.0
MIN_RATE, MAX_RATE = -0.25, 1.0
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_ISO_TIME = re.compile(
    _ISO_DATE.pattern + r"[T ][0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?(Z|[+-][0-9]{2}:?[0-9]{2})"
)


class Schema(BaseModel):
    """Refuses unknown fields, NaN and Infinity, and never converts one JSON type to another."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True)


def _iso_date(value: Any) -> Any:
    if isinstance(value, date):
        return value
    if not isinstance(value, str) or not _ISO_DATE.fullmatch(value):
        if isinstance(value, str) and _ISO_TIME.fullmatch(value.upper()):
            raise ValueError(
                "Write the date alone, as YYYY-MM-DD. The time of day goes in the market's valuation_time, "
                "and that of an expiry in cut."
            )
        raise ValueError("Write the date as YYYY-MM-DD, such as 2026-04-03, so that day and month are clear.")
    try:
        return date.fromisoformat(value)
    except ValueError:
        raise ValueError(f"There is no such day as {value}. Write the date as YYYY-MM-DD.") from None


def _iso_time(value: Any) -> datetime:
    text = value.isoformat() if isinstance(value, datetime) else value
    if not isinstance(text, str) or not _ISO_TIME.fullmatch(text.upper()):
        raise ValueError(
            "Write the date, the time and its offset from UTC, such as 2026-03-09T08:00:00Z or "
            "2026-03-09T09:00:00+01:00. For a date alone, use valuation_date."
        )
    try:
        return datetime.fromisoformat(text.upper()).astimezone(UTC)
    except (ValueError, OverflowError):
        raise ValueError(f"There is no such time as {text[:40]}. Write it as YYYY-MM-DDThh:mm:ssZ.") from None


_time_zones = cache(available_timezones)


def _time_zone(name: str) -> str:
    if name not in _time_zones():
        raise ValueError("There is no such time zone. Give its name in the tz database, such as Asia/Seoul.")
    return name


Moment = Annotated[datetime, BeforeValidator(_iso_time)]
Day = Annotated[date, BeforeValidator(_iso_date)]
PairCode = Annotated[str, Field(pattern="^[A-Z]{6}$", examples=["EURUSD"])]
Currency = Annotated[str, Field(pattern="^[A-Z]{3}$", examples=["USD"])]
TenorText = Annotated[str, Field(max_length=32, examples=["3M"])]
Level = Annotated[float, Field(ge=1e-12, le=1e12)]
Amount = Annotated[float, Field(gt=0, le=1e18)]
Years = Annotated[float, Field(ge=-MAX_YEARS, le=MAX_YEARS)]
Vol = Annotated[float, Field(ge=1e-5, le=MAX_VOL)]
VolSpread = Annotated[float, Field(ge=-1, le=1)]
Rate = Annotated[float, Field(ge=MIN_RATE, le=MAX_RATE)]


class Notice(Schema):
    """Something that the reply assumed, or that deserves a second look."""

    code: str
    """A stable name, listed in docs/reference/codes.md."""
    message: str
    """The cause, and what to do about it."""


Warnings = list[dict[str, str]]


def notice(code: str, message: str) -> dict[str, str]:
    return {"code": code, "message": message}


class HasExpiry(Schema):
    expiry_years: Years | None = None
    """Years to expiry, on one clock with no calendar. Give exactly one of the three expiry fields."""
    expiry_tenor: TenorText | None = None
    """Such as ON, 1W, 3M or 1Y, counted from the market's trade date by the FX rules."""
    expiry_date: Day | None = None
    """The expiry date, YYYY-MM-DD. Needs the market's `valuation_date` or `valuation_time`."""


class CutTime(Schema):
    """A time of day in a place, with that place's daylight saving."""

    time: Annotated[str, Field(pattern="^([01][0-9]|2[0-3]):[0-5][0-9]$", examples=["15:30"])]
    """The local time, as hh:mm."""
    zone: Annotated[str, Field(max_length=64, examples=["Asia/Seoul"]), AfterValidator(_time_zone)]
    """A name in the tz database."""


class HasCut(HasExpiry):
    cut: CutName | None = None
    """The time of day of the expiry and of a window's dates, where it is not the market's `cut`."""


CalibrationsAsOf = Annotated[
    Moment | None,
    Field(
        description="A time in RFC 3339. Each pair is priced with its stored calibration as it was then, or "
        "with none if it had none. By default the current ones. A `calibration_version` in the model wins."
    ),
]
