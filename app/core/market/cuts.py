"""The time of day at which options expire, and at which the trade date rolls."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from app.core.market.calendars import SATURDAY
from app.core.market.pair import Pair

CutName = Literal[
    "new_york", "tokyo", "london", "ecb", "budapest", "warsaw", "istanbul", "mexico_city",
    "seoul", "mumbai", "taipei", "beijing", "jakarta", "manila", "kuala_lumpur",
    "sao_paulo", "santiago", "bogota", "lima",
]  # fmt: skip


class LocalTime(NamedTuple):
    hour: time
    zone: str
    """A name in the time zone database, such as Asia/Seoul."""


Cut = CutName | LocalTime

_NAMED_CUTS: dict[CutName, LocalTime] = {
    "new_york": LocalTime(time(10), "America/New_York"),
    "tokyo": LocalTime(time(15), "Asia/Tokyo"),
    "london": LocalTime(time(15), "Europe/London"),
    "ecb": LocalTime(time(14, 15), "Europe/Berlin"),
    "budapest": LocalTime(time(12), "Europe/Budapest"),
    "warsaw": LocalTime(time(11), "Europe/Warsaw"),
    "istanbul": LocalTime(time(12), "Europe/London"),
    "mexico_city": LocalTime(time(12, 30), "America/New_York"),
    # The fixings of non-deliverable currencies. docs/calendars.md gives the source of each time.
    "seoul": LocalTime(time(15, 30), "Asia/Seoul"),
    "mumbai": LocalTime(time(13, 30), "Asia/Kolkata"),
    "taipei": LocalTime(time(11), "Asia/Taipei"),
    "beijing": LocalTime(time(9, 15), "Asia/Shanghai"),
    "jakarta": LocalTime(time(16, 15), "Asia/Jakarta"),
    "manila": LocalTime(time(11, 30), "Asia/Manila"),
    "kuala_lumpur": LocalTime(time(15, 30), "Asia/Kuala_Lumpur"),
    "sao_paulo": LocalTime(time(13, 15), "America/Sao_Paulo"),
    "santiago": LocalTime(time(13, 30), "America/Santiago"),
    "bogota": LocalTime(time(13), "America/Bogota"),
    "lima": LocalTime(time(14), "America/Lima"),
}


@lru_cache(maxsize=8192)
def cut_time(day: date, cut: Cut) -> datetime:
    """The moment of a day's cut, in UTC."""
    hour, zone = cut if isinstance(cut, LocalTime) else _NAMED_CUTS[cut]
    return datetime.combine(day, hour, ZoneInfo(zone)).astimezone(UTC)


def cut_label(cut: Cut) -> str:
    """How a message names the cut."""
    return f"{cut.hour:%H:%M} {cut.zone}" if isinstance(cut, LocalTime) else cut


def rolled_date(pair: Pair, moment: datetime) -> date:
    """The date, on a clock whose days start at 17:00 in New York or, for NZD, at 07:00 in Auckland."""
    zone, hours = ("Pacific/Auckland", -7) if "NZD" in pair else ("America/New_York", 7)
    return (moment.astimezone(ZoneInfo(zone)) + timedelta(hours=hours)).date()


def trade_date(pair: Pair, moment: datetime) -> date:
    """Friday's roll is to Monday."""
    day = rolled_date(pair, moment)
    return day + timedelta(7 - day.weekday()) if day.weekday() >= SATURDAY else day
