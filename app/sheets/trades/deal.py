"""From what a blotter's row says to the trade that JSON would have held. A doubt fails the row, or warns."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

from app.core.errors import InputError
from app.core.market.dates import PairDates, parse_tenor
from app.schemas.fields import Warnings, notice
from app.schemas.market import Market
from app.schemas.problems import shown
from app.schemas.trades import TRADE_TYPES
from app.sheets.errors import BadCellError, DoubtError, RowError, option
from app.sheets.trades.barriers import place_barriers
from app.sheets.trades.two_amounts import terms_of_legs
from app.sheets.trades.value_dates import LIKELY_YEARS, dates_of, today_of
from app.sheets.values.columns import AMOUNTS, BARRIERS, WITHOUT_COLUMNS
from app.sheets.values.desk_words import PLACEHOLDERS, add_term
from app.sheets.vocabulary import shown_currency

FIELDS = {name: frozenset(model.model_fields) - WITHOUT_COLUMNS for name, model in TRADE_TYPES.items()}
_HIT_MEANS = {
    "knocked_out": ("knock_out", "digital", "no_touch", "kiko"),
    "knocked_in": ("knock_in", "one_touch", "kiko"),
    "hit": ("knock_out", "digital", "no_touch", "knock_in", "one_touch"),
}
"""By status, the products that can have it."""
_NOT_OF_A_VANILLA = (*BARRIERS, "knocks", "barriers", "direction", "reverse", "payout")
_DAYS_APART, _LONGEST_LAG = 7, 14


def _expiries_for(value_date: date, dates: PairDates) -> list[date]:
    """The days whose spot date it is, the latest first."""
    if value_date.year not in LIKELY_YEARS:
        return []
    days = (value_date - timedelta(lag) for lag in range(1, _LONGEST_LAG + 1))
    return [day for day in days if dates.of_expiry(day).delivery == value_date]


class Deal:
    """Translates one row, changing `trade` in place. Its market may be that of the inverse pair."""

    def __init__(
        self, trade: dict[str, Any], markets: Mapping[str, Market], read_date: Callable[[str], date]
    ) -> None:
        self._trade, self._pair, self._read_date = trade, trade.get("pair", ""), read_date
        self._market = markets.get(self._pair) or markets.get(self._pair[3:] + self._pair[:3])
        self.warnings: Warnings = list(trade.pop("warnings", ()))
        self.is_dated = False
        """Whether the translation depended on the row's own dates, so that no other row may follow it."""

    def translate(self, spot: float | None) -> None:
        trade = self._trade
        self._option()
        if "option" in trade and not any(trade.get(name) for name in _NOT_OF_A_VANILLA):
            trade.setdefault("type", "vanilla")
        is_unhit = self._says_unhit()
        status = self._status()
        self._style()
        self.warnings += place_barriers(trade, spot, was_hit=True if status else False if is_unhit else None)
        if "type" not in trade:
            raise RowError(
                "type", "The row does not say what product this is. Write such as vanilla, KO or OT."
            )
        if status is not None:
            self._mark_hit(status)
        for name, value in terms_of_legs(trade, self._pair).items():
            self._agree("amount", name, value)
        self._amount()
        self._rebate_currency()
        self._expiry()
        self._value_date()

    def _warn(self, code: str, message: str) -> None:
        self.warnings.append(notice(code, message))

    def _option(self) -> None:
        """Turns a call or put on a named currency into one on Ccy1. A call on Ccy2 is a put on Ccy1."""
        if (named := self._trade.pop("option_currency", None)) and "option" in self._trade:
            self._agree("option_currency", f"{self._trade.pop('option')}_currency", named)
        for side, other in (("call", "put"), ("put", "call")):
            if (currency := self._trade.pop(f"{side}_currency", None)) is None:
                continue
            if currency not in (self._pair[:3], self._pair[3:]):
                raise RowError("option", f"{currency} is not a currency of {self._pair}. Check the pair.")
            try:
                add_term(self._trade, "option", side if currency == self._pair[:3] else other)
            except BadCellError as error:
                raise RowError("option", str(error)) from None

    def _says_unhit(self) -> bool:
        """Whether a status or a flag says that the barrier has not been hit."""
        trade = self._trade
        return (
            "unhit" in trade.get("statuses", ())
            or trade.get("is_live") is True
            or trade.get("touched") == []
            or any(trade.get(f"is_{name}") is False for name in _HIT_MEANS)
        )

    def _status(self) -> str | None:
        """The status that says how the barrier was hit, or None. A trade that has ended otherwise fails."""
        trade = self._trade
        said = {*trade.pop("statuses", ()), *["ended"] * (not trade.pop("is_live", True))}
        said |= {name for name in _HIT_MEANS if trade.pop(f"is_{name}", False)}
        hits = said & _HIT_MEANS.keys()
        if "ended" in said and not hits:
            raise RowError(
                "status", "The trade is no longer live, so it has no price. Remove it, or check its status."
            )
        return next((name for name in _HIT_MEANS if name in hits), None)

    def _mark_hit(self, status: str) -> None:
        trade = self._trade
        sides = [side for side in ("lower", "upper") if f"{side}_barrier" in trade]
        if trade["type"] not in _HIT_MEANS[status] or not sides:
            said = status.replace("_", " ")
            raise RowError(
                "status",
                f"It is not clear what {said} means for this {trade['type']}. Use the column touched.",
            )
        if trade["type"] == "kiko":
            sides = [side for side in sides if (side == trade.get("knock_in")) == (status == "knocked_in")]
        if trade["type"] == "kiko" or not trade.get("touched"):
            trade["touched"] = list(dict.fromkeys([*trade.get("touched", ()), *sides[:1]]))

    def _style(self) -> None:
        """Settles whether European or American describes the exercise or the barrier.

        Desks use them for both.
        """
        trade = self._trade
        style, exercise = trade.pop("style", None), trade.pop("exercise", None)
        has_barrier = any(trade.get(name) for name in BARRIERS)
        is_touch = trade.get("type") in ("one_touch", "no_touch")
        if is_touch and exercise:
            style, exercise = style or exercise, None
        if "other" in (style, exercise) or "american" in (exercise, None if has_barrier else style):
            raise RowError("style", "Only European exercise is priced. Remove the trade, or check its style.")
        if not has_barrier or style is None or (style == "american" and is_touch):
            return
        if "monitoring" in trade:
            if style == "american" and trade["monitoring"] == "expiry":
                raise RowError(
                    "style", "The style is American, but the barrier is watched at expiry. Check both."
                )
            return
        remedy = (
            f"Say which in {option('mapping', repr('Style=monitoring'), repr('Style=exercise'))}, "
            "or add a column monitoring."
        )
        if style == "european":
            message = (
                f"European may be the exercise, or mean that the barrier is watched at expiry only. {remedy}"
            )
            raise DoubtError("style", message, "ambiguous_style")
        self._warn("assumed_style", f"American was read as the barrier's style, not the exercise's. {remedy}")

    def _amount(self) -> None:
        """Whatever its column is called, the amount of a touch or a digital is its payout."""
        trade = self._trade
        fields = FIELDS[trade["type"]]
        wanted = "payout" if "payout" in fields else "notional"
        shared, sign = trade.pop("amount_currency", None), trade.pop("format_sign", None)
        if sign and not (shared or "notional_currency" in trade or "payout_currency" in trade):
            shared = self._shown_currency(wanted, sign)
        if wanted == "payout" and trade.get("notional") == 0.0:
            del trade["notional"]
        if wanted == "payout" and "notional_currency" in trade:
            own = trade.pop("notional_currency")
            if "notional" not in trade and "payout" in trade and trade.get("payout_currency", shared) is None:
                raise RowError(
                    "payout",
                    "The row gives a notional's currency, but not the payout's. Add payout_currency.",
                )
            shared = own if "notional" in trade or "amount" in trade else shared
        for name in ("amount", "notional") if wanted == "payout" else ("amount",):
            if name not in trade:
                continue
            if wanted == "payout" and not shared and "payout_currency" not in trade:
                message = f"A {trade['type']} has no {name}. To make this its payout, give its currency."
                raise RowError(name, message)
            self._agree(name, wanted, trade.pop(name))
        if shared and any(name in trade for name in AMOUNTS):
            self._agree("amount_currency", f"{wanted}_currency", shared)
        if trade["type"] == "forward" and trade.get("notional_currency") == self._pair[3:]:
            message = (
                f"The side was read as that of {self._pair[:3]}, not of the amount's currency. Check it."
            )
            self._warn("assumed_side", message)

    def _rebate_currency(self) -> None:
        rebate, sign = self._trade.get("rebate", {}), self._trade.pop("rebate_format_sign", None)
        if sign and rebate.get("amount") and "currency" not in rebate:
            rebate["currency"] = self._shown_currency("rebate", sign)

    def _shown_currency(self, column: str, sign: str) -> str:
        """The currency of an amount that has none but the sign in its cell's number format."""
        if (code := shown_currency(sign, self._pair)) is None:
            message = f"The amount is shown in {sign}, which is no one currency of {self._pair}."
            raise RowError(column, f"{message} Add its currency.")
        what = "rebate" if column == "rebate" else "amount"
        self._warn(
            "assumed_currency", f"The {what} was taken in {code}, as its cell is shown. Add its currency."
        )
        return code

    def _agree(self, column: str, name: str, value: Any) -> None:
        try:
            add_term(self._trade, name, value)
        except BadCellError as error:
            raise RowError(column, str(error)) from None

    def _value_date(self) -> None:
        """A forward expires on the day whose spot date is its value date."""
        trade, written = self._trade, self._trade.pop("value_date", "-")
        if trade["type"] != "forward" or written.lower() in PLACEHOLDERS or "expiry_years" in trade:
            return
        if (today := today_of(self._market)) is None:
            return
        dates = self._dates(today)
        if "expiry_date" in trade or "expiry_tenor" in trade:
            with suppress(BadCellError):  # it is only a check
                expiry = trade.get("expiry_date") or self._counted(trade["expiry_tenor"], today)
                if expiry not in _expiries_for(self._read_date(written), dates):
                    message = f"The expiry was used, and does not settle on {shown(written)}. Check both."
                    self._warn("value_date", message)
            return
        day = self._date_in("value_date", written)
        if not (expiries := _expiries_for(day, dates)):
            message = f"{self._pair} does not settle on {day}. Check it, or give the expiry."
            raise RowError("value_date", message)
        trade["expiry_date"] = expiry = max(expiries, key=dates.business_days.is_open)
        self._warn("value_date", f"The expiry was taken as {expiry}, which settles on the value date {day}.")

    def _date_in(self, column: str, written: str) -> date:
        self.is_dated = True
        try:
            return self._read_date(written)
        except DoubtError as error:
            raise DoubtError(column, str(error), error.code) from None
        except BadCellError as error:
            raise RowError(column, str(error)) from None

    def _expiry(self) -> None:
        """A tenor counts from the trade date. Beside an expiry date, it is only a label."""
        trade, window = self._trade, self._trade.get("window", {})
        written, others = trade.pop("trade_date", None), trade.pop("other_dates", ())
        tenors = [
            (owner, end)
            for owner, end in ((trade, "expiry"), (window, "start"), (window, "end"))
            if f"{end}_tenor" in owner
        ]
        is_by_rule = "strike_delta" in trade or "strike_at" in trade
        if not (tenors or is_by_rule) or (today := today_of(self._market)) is None:
            return
        dealt = self._date_in("trade_date", written) if written else None
        is_counted = any(f"{end}_date" not in owner for owner, end in tenors)
        earliest = min((self._date_in("trade_date", each) for each in others if is_counted), default=today)
        if earliest < today:
            message = (
                f"The tenor may count from {earliest}, which is in a column that is not known. If so, name "
                f"it in {option('mapping', 'HEADING=trade_date')}. "
                f"If not, list it in {option('ignore_columns', 'NAMES')}."
            )
            raise DoubtError("other_date", message, "ambiguous_date")
        if dealt and dealt > today and tenors:
            self._warn(
                "trade_date", f"The trade date {dealt} is after the valuation date {today}. Check both."
            )
        if dealt and dealt < today and is_by_rule:
            self._warn(
                "trade_date",
                f"The strike was found on today's market, not on that of {dealt}. Give its level.",
            )
        for owner, end in tenors:
            if f"{end}_date" in owner:
                self._check_label(owner.pop(f"{end}_tenor"), owner[f"{end}_date"], dealt, today)
            elif dealt and dealt != today:
                owner[f"{end}_date"] = self._counted(owner.pop(f"{end}_tenor"), dealt)

    def _check_label(self, tenor: str, day: date, dealt: date | None, today: date) -> None:
        beyond = (day - self._counted(tenor, dealt or today)).days
        if beyond > _DAYS_APART or (dealt and beyond < -_DAYS_APART):
            self._warn(
                "tenor_unused",
                f"The date {day} was used, and is not {tenor} from {dealt or today}. Check both.",
            )

    def _dates(self, start: date) -> PairDates:
        self.is_dated = True
        assert self._market is not None
        return dates_of(self._market, start)

    def _counted(self, tenor: str, start: date) -> date:
        if start.year not in LIKELY_YEARS:
            raise RowError("trade_date", f"{start} is no likely trade date. Check the year.")
        try:
            return self._dates(start).of_tenor(parse_tenor(tenor)).expiry
        except ValueError as error:
            raise RowError(
                "expiry_tenor", error.message if isinstance(error, InputError) else str(error)
            ) from None
