"""From a blotter's trade date, value date and premium to a trade's fields.

A cell that a trade can be priced without never fails its row. It is left out, with a warning.
`kinds.py` relies on which comparisons are made here, so a new one must be added there too.
"""

from collections.abc import Callable
from datetime import date
from typing import Any

import numpy as np

from app.core.errors import InputError
from app.core.market.calendars import SATURDAY
from app.core.market.dates import Settlement, parse_tenor
from app.schemas.fields import Warnings, notice
from app.schemas.trade_columns import EXPIRIES
from app.sheets.errors import BadCellError, DoubtError, RowError, option
from app.sheets.trades.book_dates import LIKELY_YEARS, BookDates
from app.sheets.values.desk_words import PLACEHOLDERS

_DAYS_APART = 7
_LARGEST_PREMIUM = 1e18
_MOST_PIPS, _LEAST_SHARE = 2000.0, 0.0025


def may_be_a_rate(premium: Any, size: Any) -> Any:
    """Whether a premium is small enough to be in pips or percent. It takes one row or whole columns."""
    return premium < np.minimum(_MOST_PIPS, _LEAST_SHARE * size)


class DealDates:
    """Settles one row's dates, changing `trade` in place. They come as text."""

    def __init__(
        self, trade: dict[str, Any], book: BookDates, read_date: Callable[[str], date], warnings: Warnings
    ) -> None:
        self._trade, self._read_date, self._warnings = trade, read_date, warnings
        self._pair: str = trade.get("pair", "")
        self._dates = book.of(self._pair)
        self.is_particular = False
        """Whether the outcome holds for this row's dates alone, so that no other row may follow it."""
        self.sources: dict[str, str] = {}
        """By field, the column that gave it, where that has another name."""
        window = trade.get("window", {})
        ends = ((trade, "expiry"), (window, "start"), (window, "end"))
        self._tenors = [(owner, end) for owner, end in ends if f"{end}_tenor" in owner]
        self._is_counted = any(f"{end}_date" not in owner for owner, end in self._tenors)
        schedule = trade.get("schedule") or trade.get("strip") or {}
        self._has_counted_schedule = "every" in schedule and "first_date" not in schedule
        self._is_counted |= self._has_counted_schedule
        written = trade.pop("trade_date", "")
        self.dealt = self._day("trade_date", written, is_needed=self._is_counted) if self._dates else None

    def _warn(self, code: str, message: str) -> None:
        self._warnings.append(notice(code, message))

    def _warn_of_own_dates(self, code: str, message: str) -> None:
        self.is_particular = True
        self._warn(code, message)

    def _day(self, column: str, written: str, *, is_needed: bool = False) -> date | None:
        if not written or (written.lower() in PLACEHOLDERS and not is_needed):
            return None
        try:
            if (day := self._read_date(written)).year not in LIKELY_YEARS:
                raise BadCellError(f"{day} is no likely {column.replace('_', ' ')}. Check the year.")
        except BadCellError as error:
            if not is_needed:
                code = {"delivery_date": "value_date", "premium_date": "deal_premium"}.get(column, column)
                self._warn_of_own_dates(code, f"The {column.replace('_', ' ')} was not used. {error}")
                return None
            if isinstance(error, DoubtError):
                raise DoubtError(column, str(error), error.code) from None
            raise RowError(column, str(error)) from None
        return day

    def settle(self) -> None:
        """Call it once the trade has its type."""
        self._check_other_dates()
        self._drop_labels()
        premium_day = self._delivery()
        self._trade_date()
        self._premium(premium_day)

    def _counted(self, tenor: str) -> Settlement:
        assert self._dates is not None
        try:
            return self._dates.of_tenor(parse_tenor(tenor), self.dealt)
        except ValueError as error:
            message = error.message if isinstance(error, InputError) else str(error)
            raise RowError("expiry_tenor", message) from None

    def _check_other_dates(self) -> None:
        """A past date in an unknown column may be the trade date, from which a tenor would count."""
        others = self._trade.pop("other_dates", ())
        if not (others and self._is_counted and self._dates):
            return
        self.is_particular = True
        days = (self._day("trade_date", each, is_needed=True) for each in others)
        if (earliest := min(filter(None, days), default=date.max)) < self._dates.valuation:
            message = (
                f"The tenor may count from {earliest}, which is in a column that is not known. If so, name "
                f"it in {option('mapping', 'HEADING=trade_date')}. "
                f"If not, list it in {option('ignore_columns', 'NAMES')}."
            )
            raise DoubtError("other_date", message, "ambiguous_date")

    def _drop_labels(self) -> None:
        """Beside a date, a tenor is only a label. It is checked, and left out."""
        for owner, end in self._tenors:
            if self._dates and (day := owner.get(f"{end}_date")):
                self.is_particular, tenor = True, owner.pop(f"{end}_tenor")
                beyond = (day - self._counted(tenor).expiry).days
                if beyond > _DAYS_APART or (self.dealt and beyond < -_DAYS_APART):
                    start = self.dealt or self._dates.valuation
                    message = f"The date {day} was used, and is not {tenor} from {start}. Check both."
                    self._warn("tenor_unused", message)

    def _expiry_day(self) -> date | None:
        """None for an expiry in years, or on a market with no date."""
        trade = self._trade
        if self._dates is None:
            return None
        return (
            self._counted(trade["expiry_tenor"]).expiry
            if "expiry_tenor" in trade
            else trade.get("expiry_date")
        )

    def _delivery(self) -> date | None:
        """Sets `delivery_date`. Returns an option's value date before its expiry, which is its premium's."""
        trade, is_forward = self._trade, self._trade["type"] == "forward"
        has_expiry = any(name in trade for name in EXPIRIES)
        is_needed = is_forward and not has_expiry
        delivery = self._day("delivery_date", trade.pop("delivery_date", ""), is_needed=is_needed)
        value = self._day("value_date", trade.pop("value_date", ""), is_needed=is_needed and not delivery)
        if (day := delivery or value) is None:
            return None
        if is_forward and "expiry_tenor" in trade and self._dates:
            self._drop_forwards_tenor(day)
        expiry = self._expiry_day()
        if expiry is None and any(name in trade for name in EXPIRIES):
            self._warn("value_date", "The value date was not used, as the expiry has no date. Check both.")
            return None
        is_early = value is not None and expiry is not None and value < expiry
        if delivery or not is_early:
            trade["delivery_date"] = day
            self.sources["delivery_date"] = "delivery_date" if delivery else "value_date"
        if not is_early and day.weekday() >= SATURDAY:
            self._warn("value_date", "The value date is at a weekend, and was used as it is. Check it.")
        if is_early and not is_forward:
            return value
        if value and value != trade.get("delivery_date"):
            cause = "the delivery date is another" if delivery else "it comes before the expiry"
            self._warn("value_date", f"The value date was not used, as {cause}. Check both.")
        return None

    def _drop_forwards_tenor(self, delivery: date) -> None:
        """A forward is known by its value date. A tenor that leads to another day is an old label."""
        self.is_particular, tenor = True, self._trade["expiry_tenor"]
        if (usual := self._counted(tenor).delivery) != delivery:
            del self._trade["expiry_tenor"]
            self._warn(
                "value_date", f"The value date was used, although {tenor} settles on {usual}. Check both."
            )

    def _trade_date(self) -> None:
        trade, dealt = self._trade, self.dealt
        if dealt is None or self._dates is None:
            return
        today = self._dates.valuation
        if self._has_counted_schedule:  # Without its trade date it would have other days.
            trade["trade_date"] = dealt
            return
        if dealt > today:
            message = f"The trade date {dealt} is after the valuation date {today}. Check both."
        elif dealt < today and ("strike_delta" in trade or "strike_at" in trade):
            message = f"The strike was found on today's market, not on that of {dealt}. Give its level."
        else:
            trade["trade_date"] = dealt
            return
        # Either would be refused with its trade date, so it is given only the dates that follow from that.
        self._warn_of_own_dates("trade_date", message)
        for owner, end in self._tenors:
            if tenor := owner.pop(f"{end}_tenor", None):
                owner[f"{end}_date"] = self._counted(tenor).expiry
        if "deal_premium" in trade:
            trade["deal_premium"].setdefault("date", self._dates.of_expiry(dealt).delivery)

    def _premium(self, value_day: date | None) -> None:
        """Makes a blotter's premium the `deal_premium`. The side says who pays it, so its sign is dropped."""
        trade, premium = self._trade, self._trade.pop("premium", {})
        faults = [premium["fault"]] if "fault" in premium else []
        if "deal_premium" in trade or not (premium.get("amount") or faults):
            return
        own_day = self._day("premium_date", premium.get("date", ""))
        day, dealt, currency = own_day or value_day, self.dealt, premium.get("currency")
        if self._dates is None or not (day or dealt):
            faults.append(
                "Give the market a date." if self._dates is None else "Add its date, or the trade date."
            )
        elif day and dealt and day < dealt:
            faults.append("It is paid before the trade date. Check both.")
        if currency not in (None, self._pair[:3], self._pair[3:]):
            faults.append(f"{currency} is not a currency of {self._pair}.")
        if premium.get("amount", 0.0) > _LARGEST_PREMIUM:
            faults.append("It is too large.")
        if trade["type"] == "forward":
            faults += ["On a forward, its sign does not say who pays."] * ("is_negative" in premium)
        if faults:
            self._warn("deal_premium", f"The premium is in no cash flow. {faults[0]}")
            return
        if not day and dealt and self._dates and "trade_date" not in trade:
            day = self._dates.of_expiry(dealt).delivery
        if currency is None:
            self._warn("deal_premium", f"The premium was taken in {self._pair[3:]}. Add its currency.")
        if may_be_a_rate(premium["amount"], trade.get("notional", trade.get("payout", 0.0))):
            message = (
                "The premium was read as an amount of cash, but is very small for this trade. If it is in "
                f"pips or percent, write the amount, or list it in {option('ignore_columns', 'NAMES')}."
            )
            self._warn("deal_premium", message)
        fields = {"amount": premium["amount"], "currency": currency, "date": day}
        trade["deal_premium"] = {name: value for name, value in fields.items() if value is not None}
        self.sources["deal_premium.amount"] = "premium.amount"
        self.sources["deal_premium.date"] = "premium.date" if own_day else "value_date"
