"""What a column may hold: a JSON field, nested ones as `window.end_date`, or a desk's term for several."""

from collections.abc import Iterator
from datetime import date, datetime
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel

from app.schemas.market import HistoryDay, Market, Quote
from app.schemas.trades import TRADE_TYPES

Role = Literal["markets", "trades", "history"]
NEEDED_ROLES: tuple[Role, ...] = ("trades", "markets")
ROLES: tuple[Role, ...] = (*NEEDED_ROLES, "history")
Kind = Literal[
    "text", "pair", "currency", "word", "words", "flag", "product",
    "count", "numbers", "date", "dates", "weights", "time", "clock", "expiry",
    "ratio", "years", "level", "amount",
]  # fmt: skip
NUMBERS: tuple[Kind, ...] = ("ratio", "years", "level", "amount")

SMILE = ("rr25", "bf25", "rr10", "bf10")
PILLARS = ("call25", "put25", "call10", "put10")
SPREADS = tuple(f"{name}_spread" for name in ("atm", *SMILE))
VOLS = ("atm", "atm_forward", *SMILE, *PILLARS, *SPREADS)
RATES = ("domestic_rate", "foreign_rate", "rate", "deposit_rate")
EXPIRIES = ("expiry_tenor", "expiry_date", "expiry_years", "expiry")
LEGS = ("call_amount", "put_amount", "leg_amount")
"""Amounts of which a row may have two, one in each currency."""
AMOUNTS = ("notional", "payout", "amount", *LEGS)
AMOUNT_CURRENCIES = ("notional_currency", "payout_currency", "amount_currency")
LOOSE_BARRIERS = ("barrier", "barrier2", "ko_barrier", "ki_barrier")
"""Levels whose heading does not say whether they lie above or below."""
BARRIERS = ("lower_barrier", "upper_barrier", *LOOSE_BARRIERS)
DEAL_DATES = ("trade_date", "delivery_date", "value_date", "other_date")
"""Dates that are read as text at first, since most rows can be priced without them."""
PAST_LEVELS = ("high", "low", "fixing")


class Column(NamedTuple):
    parent: str
    """Empty, unless the field is nested."""
    field: str
    kind: Kind
    choices: tuple[str, ...] = ()
    currency: str = ""
    """What the heading names: a code, a sign, `ccy1` or `ccy2`."""
    power: int = 0
    """The heading's unit, as a power of ten: 6 for millions, -2 for percent."""
    side: str = ""
    """`bid` or `ask`."""
    is_hint: bool = False
    """Whether other columns overrule it.

    A cell that is not understood is passed over, and one that disagrees with another column only warns.
    """
    tag: str = ""
    """For a column of `tags`, the tag's name as it was written."""

    @property
    def name(self) -> str:
        if self.tag:
            return f"tags.{self.tag}"
        return f"{self.parent}.{self.field}" if self.parent else self.field

    @property
    def currency_field(self) -> str:
        """The field that holds this amount's currency."""
        return f"{self.parent}.currency" if self.parent else f"{self.field.removesuffix('_amount')}_currency"

    @property
    def is_of_life(self) -> bool:
        """Whether it tells of a trade's dealing or settling. Such a column is common in other tables too."""
        return self.parent == "premium" or self.name in ("delivery_date", "settlement", "settlement_currency")

    @property
    def needs_a_schedule(self) -> bool:
        """Whether only a table with a schedule can mean it. Elsewhere a heading such as Target means other
        things."""
        return not self.parent and (self.field in _OF_A_SCHEDULE or self.field == "last_payment")

    @property
    def meaning(self) -> str:
        unit = {0: "", -2: "in percent", -4: "in basis points"}.get(self.power, f"times {10**self.power:,}")
        parts = (self.name, self.side, self.currency and f"in {self.currency.upper()}", unit)
        return ", ".join(filter(None, parts))


_KINDS: dict[str, Kind] = {
    **dict.fromkeys((*VOLS, *RATES, "strike_delta"), "ratio"),
    **dict.fromkeys(("expiry_years", "start_years", "end_years", "pip_size", "weekend", "holiday"), "years"),
    **dict.fromkeys(("strike", "forward", "deal_spot", *BARRIERS, *PAST_LEVELS), "level"),
    **dict.fromkeys(("type", "option"), "product"),
    **dict.fromkeys(("id", "remark", *DEAL_DATES), "text"),
    **dict.fromkeys(("style", "exercise", "status"), "word"),
    **dict.fromkeys(("is_knocked_out", "is_knocked_in", "is_hit", "is_live"), "flag"),
    **dict.fromkeys(("expiry", "expiry_tenor"), "expiry"),
    **dict.fromkeys(("ccy1", "ccy2", "currency", "settlement_currency"), "currency"),
    **dict.fromkeys((*AMOUNT_CURRENCIES, "call_currency", "put_currency", "option_currency"), "currency"),
    **dict.fromkeys(("amount", *LEGS), "amount"),
    **{"pair": "pair", "valuation_time": "time", "time": "clock", "dates": "weights"},
}
_KINDS_OF_TYPES: dict[type, Kind] = {
    bool: "flag",
    date: "date",
    datetime: "time",
    float: "amount",
    str: "text",
}

SCHEDULES = ("schedule", "strip")
_OF_A_SCHEDULE: dict[str, Kind] = {
    **{"dates": "dates", "years": "numbers", "past_fixings": "numbers", "count": "count"},
    **{"target": "level", "target_count": "count", "knock_in_level": "level", "leverage": "years"},
}
"""The kinds of the fields that only a trade on a schedule has, where their types do not tell."""
_HAVE_MANY_COLUMNS = ("quotes", "history", "holidays", "tags")
"""Lists that are tables of their own, and objects with a column for each key."""
_PREMIUM = (
    Column("premium", "amount", "amount"),
    Column("premium", "currency", "currency"),
    Column("premium", "date", "text"),
)
"""A blotter's. Unlike `deal_premium`, it never fails its row."""


def _bare(hint: Any) -> Any:
    while get_origin(hint) in (Annotated, Union, UnionType):
        hint = next(each for each in get_args(hint) if each is not NoneType)
    return hint


def _columns_of(model: type[BaseModel], parent: str = "") -> Iterator[Column]:
    for field, info in model.model_fields.items():
        hint = _bare(info.annotation)
        if field in _HAVE_MANY_COLUMNS or field == "exercise":  # A blotter's column has more words for it.
            continue
        if field in _OF_A_SCHEDULE and parent in ("", *SCHEDULES):
            yield Column(parent, field, _OF_A_SCHEDULE[field])
        elif get_origin(hint) is Literal and _KINDS.get(field) != "product":
            yield Column(parent, field, "word", get_args(hint))
        elif field in _KINDS:
            yield Column(parent, field, _KINDS[field])
        elif get_origin(hint) is list:
            yield Column(parent, field, "words", get_args(get_args(hint)[0]))
        elif issubclass(hint, BaseModel):
            yield from _columns_of(hint, field)
        else:
            yield Column(parent, field, _KINDS_OF_TYPES[hint])


def _by_name(*models: type[BaseModel]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for column in (column for model in models for column in _columns_of(model)):
        columns.setdefault(column.name, column)
    return columns


# A balance's `amount` and `currency` are read as a blotter's, which any product may have.
JSON_FIELDS: dict[Role, dict[str, Column]] = {
    "trades": _by_name(*(model for name, model in TRADE_TYPES.items() if name != "cash")),
    "markets": _by_name(Market, Quote),
    "history": {"pair": Column("", "pair", "pair")} | _by_name(HistoryDay),
}


def column_of(role: Role, name: str) -> Column:
    premium = next((column for column in _PREMIUM if column.name == name), None)
    return JSON_FIELDS[role].get(name) or premium or Column("", name, _KINDS[name])
