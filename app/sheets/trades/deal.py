"""From what a blotter's row says to the trade that JSON would have held. A doubt fails the row, or warns."""

from collections.abc import Callable
from datetime import date
from typing import Any

from app.schemas.fields import Warnings, notice
from app.schemas.trades import TRADE_TYPES
from app.sheets.errors import BadCellError, DoubtError, RowError, option
from app.sheets.trades.barriers import place_barriers
from app.sheets.trades.book_dates import BookDates
from app.sheets.trades.deal_dates import DealDates
from app.sheets.trades.two_amounts import terms_of_legs
from app.sheets.values.columns import AMOUNT_CURRENCIES, AMOUNTS, BARRIERS
from app.sheets.values.desk_words import add_term
from app.sheets.vocabulary import shown_currency

FIELDS = {name: frozenset(model.model_fields) for name, model in TRADE_TYPES.items()}
_HIT_MEANS = {
    "knocked_out": ("knock_out", "digital", "no_touch", "kiko"),
    "knocked_in": ("knock_in", "one_touch", "kiko"),
    "hit": ("knock_out", "digital", "no_touch", "knock_in", "one_touch"),
}
"""By status, the products that can have it."""
_NOT_OF_A_VANILLA = (*BARRIERS, "knocks", "barriers", "direction", "reverse", "payout")


class Deal:
    """Translates one row, changing `trade` in place."""

    def __init__(self, trade: dict[str, Any], book: BookDates, read_date: Callable[[str], date]) -> None:
        self._trade, self._pair, self._book = trade, trade.get("pair", ""), book
        self.warnings: Warnings = list(trade.pop("warnings", ()))
        self.dates = DealDates(trade, book, read_date, self.warnings)

    def translate(self, spot: float | None) -> None:
        trade = self._trade
        if trade.pop("says_cash", False) and trade.keys().isdisjoint(("type", "option", "strike")):
            self._status()
            self._balance()
            return
        self._option()
        if "option" in trade and not any(trade.get(name) for name in _NOT_OF_A_VANILLA):
            trade.setdefault("type", "vanilla")
        is_unhit = self._says_unhit()
        status = self._status()
        self._style()
        when_dealt = self._book.range_on(self._pair, self.dates.dealt)
        was_hit = True if status else False if is_unhit else None
        self.warnings += place_barriers(trade, spot, when_dealt, was_hit=was_hit)
        if "type" not in trade:
            raise RowError(
                "type", "The row does not say what product this is. Write such as vanilla, KO or OT."
            )
        if status is not None:
            self._mark_hit(status)
        for name, value in terms_of_legs(trade, self._pair).items():
            self._agree("amount", name, value)
        self._amount()
        self._shown_currencies()
        self._settlement()
        self.dates.settle()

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
            message = (
                "The trade is no longer live, so it has no price. Remove it, or check its status. If it has "
                "expired and is still to settle, empty this cell, and give its fixing in a history."
            )
            raise RowError("status", message)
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
        is_american = "american" in (exercise, None if has_barrier else style)
        if "other" in (style, exercise) or (is_american and trade.get("type") not in ("vanilla", "forward")):
            message = "Only European exercise is priced, or American for a vanilla or a forward."
            raise RowError("style", f"{message} Remove the trade, or check its style.")
        if is_american:
            self._agree("style", "exercise", style or exercise)
            self._agree("style", "exercise", exercise or style)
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

    def _balance(self) -> None:
        """A balance has one amount and its currency, whatever their columns are called."""
        trade = self._trade
        trade["type"] = "cash"
        for field, names in (("amount", ("notional", "payout")), ("currency", AMOUNT_CURRENCIES)):
            for name in (name for name in names if name in trade):
                self._agree(name, field, trade.pop(name))
        if (sign := trade.pop("format_sign", None)) and "currency" not in trade:
            trade["currency"] = self._shown_currency("amount", sign)

    def _shown_currencies(self) -> None:
        for name in ("rebate", "deal_premium", "premium"):
            fields = self._trade.get(name, {})
            if (
                (sign := fields.pop("format_sign", None))
                and fields.get("amount")
                and "currency" not in fields
            ):
                try:
                    fields["currency"] = self._shown_currency(name, sign)
                except RowError as error:
                    if name != "premium":
                        raise
                    fields["fault"] = str(error)

    def _settlement(self) -> None:
        """A settlement currency counts only for a trade that is settled in cash."""
        trade, currency = self._trade, self._trade.get("settlement_currency")
        if trade.pop("is_non_deliverable", None) and currency is None:
            self._warn(
                "settlement", f"This was taken to settle in {self._pair[3:]}. Add a column Settlement Ccy."
            )
        if currency is None:
            return
        if trade["type"] in ("target_forward", "accumulator", "average"):
            trade.setdefault("settlement", "cash")
        if "payout" in FIELDS[trade["type"]]:
            if currency != trade.get("payout_currency", self._pair[3:]):
                if "payout_currency" not in trade:
                    message = f"{currency} may be the currency of the payout. Add payout_currency."
                    raise RowError("settlement_currency", message)
                self._warn(
                    "settlement", f"The payout is made in its own currency, not in {currency}. Check both."
                )
                del trade["settlement_currency"]
        elif "settlement" not in trade:
            self._warn(
                "settlement",
                f"Both currencies are delivered. To be paid in {currency}, set settlement to cash.",
            )
        if trade.get("settlement") != "cash":
            trade.pop("settlement_currency", None)

    def _shown_currency(self, column: str, sign: str) -> str:
        """The currency of an amount that has none but the sign in its cell's number format."""
        if (code := shown_currency(sign, self._pair)) is None:
            message = f"The amount is shown in {sign}, which is no one currency of {self._pair}."
            raise RowError(column, f"{message} Add its currency.")
        what = "amount" if column in AMOUNTS else column.removeprefix("deal_")
        self._warn(
            "assumed_currency", f"The {what} was taken in {code}, as its cell is shown. Add its currency."
        )
        return code

    def _agree(self, column: str, name: str, value: Any) -> None:
        try:
            add_term(self._trade, name, value)
        except BadCellError as error:
            raise RowError(column, str(error)) from None
