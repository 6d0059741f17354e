"""From trades as they are sent to a book for the core, with the checks that span several fields."""

import math
from datetime import date
from typing import Any

import numpy as np

from app.core import products
from app.core.errors import InputError
from app.core.jit.compiled import Records
from app.core.jit.records import from_bytes, packing
from app.core.market.cuts import Cut
from app.core.market.dates import PairDates
from app.core.market.pair import Pair
from app.core.market.surface import Market
from app.core.market.term_structure import SAME_EXPIRY
from app.core.risk.book import Book
from app.core.risk.inversion import inverse_market, inverse_trades
from app.schemas.fields import HasExpiry
from app.schemas.trades import BarrierTrade, Forward, HasStrike, Rebate, Trade, Window
from app.service.requests.expiry import (
    Timings,
    require_dates,
    settlement_of_tenor,
    timing_of,
    weighted_window,
    years_until,
)
from app.service.requests.market import MarketData

BARRIER_BITS = {"lower": products.LOWER, "upper": products.UPPER}
_MONITORING = {"continuous": products.CONTINUOUS, "daily": products.DAILY, "expiry": products.AT_EXPIRY}
_NAMED_STRIKES = {"atm": products.AT_THE_MONEY, "forward": products.AT_THE_FORWARD, "spot": products.AT_SPOT}
_PRODUCTS = {
    "knock_in": products.KNOCK_IN,
    "kiko": products.KIKO,
    "one_touch": products.KNOCK_IN,
    "forward": products.FORWARD,
}

# The barrier fields of products.Trade, from `lower` to `touched`
Barriers = tuple[float, float, int, float, float, int, int]
_NO_BARRIERS: Barriers = (0.0, math.inf, 0, 0.0, math.inf, products.CONTINUOUS, 0)
_NO_REBATE = (0.0, products.PAYS_DOMESTIC, 0)


def _payoff_in(currency: str | None, pair: Pair, field: str) -> int:
    if currency is None or currency == pair.domestic:
        return products.PAYS_DOMESTIC
    if currency == pair.foreign:
        return products.PAYS_FOREIGN
    message = (
        f"{currency} is not a currency of {pair.code}. Use {pair.foreign} or {pair.domestic}, with the "
        "amount in that currency. A payment in a third one, a quanto, cannot be priced."
    )
    raise InputError(field, message)


def _strike(trade: HasStrike, years: float) -> tuple[float, float, int]:
    """The side, the strike and its rule."""
    side = 1.0 if trade.option == "call" else -1.0
    level, delta, name = trade.strike, trade.strike_delta, trade.strike_at
    if (level is None) + (delta is None) + (name is None) != 2:
        raise InputError("strike", "Give exactly one of strike, strike_delta and strike_at.")
    if level is not None:
        return side, level, products.BY_LEVEL
    if name is not None:
        return side, 0.0, _NAMED_STRIKES[name]
    if years == 0.0:
        raise InputError(
            "strike_delta", "A trade that expires now has no deltas to choose from. Give a strike."
        )
    return side, delta or 0.0, products.BY_DELTA


def _forward_strike(trade: Forward) -> tuple[float, float, int]:
    if (trade.strike is None) == (trade.strike_at is None):
        raise InputError("strike", "Give exactly one of strike, the agreed rate, and strike_at.")
    if trade.strike_at is not None:
        return 0.0, 0.0, _NAMED_STRIKES[trade.strike_at]
    return 0.0, trade.strike or 0.0, products.BY_LEVEL


def _window_end(
    window: Window, end: str, dates: PairDates | None, cut: Cut | None
) -> tuple[float | None, str]:
    """Years until the window's `start` or `end`, and the field that says so."""
    given = [unit for unit in ("years", "date", "tenor") if getattr(window, f"{end}_{unit}") is not None]
    if not given:
        return None, "window"
    field, value = f"window.{end}_{given[-1]}", getattr(window, f"{end}_{given[-1]}")
    if len(given) > 1:
        raise InputError(field, f"Give at most one of {end}_years, {end}_date and {end}_tenor.")
    if given[0] == "years":
        return value, field
    day = settlement_of_tenor(dates, value, field).expiry if given[0] == "tenor" else value
    return years_until(day, require_dates(dates, field), cut), field


def _window(window: Window, years: float, dates: PairDates | None, cut: Cut | None) -> tuple[float, float]:
    (start, start_field), (end, end_field) = (
        _window_end(window, name, dates, cut) for name in ("start", "end")
    )
    if end is not None and end > years + SAME_EXPIRY:
        raise InputError(end_field, "The window closes after the expiry. Leave its end out to run to expiry.")
    if start is not None and start > 0.0 and start >= years - SAME_EXPIRY:
        message = (
            "The window must open before the expiry. To watch at expiry alone, send monitoring: expiry "
            "in place of the window."
        )
        raise InputError(start_field, message)
    # A window of one day is fine once that day has come: spot is tested, and no time is left.
    if start is not None and end is not None and (end < start or (start > 0.0 and end < start + SAME_EXPIRY)):
        remedy = "Check the order of its ends." if end < start else "For one day, end it on the next."
        raise InputError(end_field, f"The window must close after it opens. {remedy}")
    start = start if start is not None and abs(start) > SAME_EXPIRY else 0.0
    if end is None or end >= years - SAME_EXPIRY:
        return start, math.inf
    return start, end if abs(end) > SAME_EXPIRY else 0.0


def _touched(trade: BarrierTrade, start: float, years: float) -> int:
    bits = 0
    for name in trade.touched or ():
        if getattr(trade, f"{name}_barrier") is None:
            raise InputError(
                "touched", f"The trade has no {name}_barrier to have touched. Check which was hit."
            )
        bits |= BARRIER_BITS[name]
    if start > 0.0 or (trade.monitoring == "expiry" and years > 0.0):
        message = (
            "The barriers are not watched yet, so none can have been hit. If one was, correct the window's "
            "start or the monitoring. If not, remove touched."
        )
        raise InputError("touched", message)
    return bits


def are_in_order(lower: Any, upper: Any) -> Any:
    """Of two barriers, or of two columns of them."""
    return upper > lower * (1.0 + 1e-9)


def _barriers(trade: BarrierTrade, years: float, dates: PairDates | None) -> Barriers:
    lower, upper = trade.lower_barrier, trade.upper_barrier
    if lower is None and upper is None:
        if trade.type != "digital":
            raise InputError("lower_barrier", f"A {trade.type} needs lower_barrier, upper_barrier or both.")
        if trade.window or trade.touched or trade.monitoring != "continuous":
            field = "window" if trade.window else "touched" if trade.touched else "monitoring"
            raise InputError(
                field,
                "This applies to barriers, and the trade has none. Add its barrier, or remove this field.",
            )
    elif lower is not None and upper is not None and not are_in_order(lower, upper):
        message = (
            f"Must be below upper_barrier ({upper:g}), but is {lower:g}. Check the order of the barriers."
        )
        raise InputError("lower_barrier", message)
    knock_in = 0
    if trade.type == "kiko":
        if lower is None or upper is None:
            raise InputError(
                "lower_barrier" if lower is None else "upper_barrier",
                "A kiko needs both barriers. Add this one, or change the type.",
            )
        knock_in = BARRIER_BITS[trade.knock_in]
    start, end = 0.0, math.inf
    if trade.window is not None:
        start, end = weighted_window(*_window(trade.window, years, dates, trade.cut), years, dates)
        if trade.monitoring == "expiry" and (start > 0.0 or end < math.inf):
            raise InputError("window", "With monitoring: expiry there is no window. Remove one of the two.")
    touched = _touched(trade, start, years) if trade.touched else 0
    return lower or 0.0, upper or math.inf, knock_in, start, end, _MONITORING[trade.monitoring], touched


def _rebate(rebate: Rebate, product: str, pair: Pair, sign: float) -> tuple[float, int, int]:
    if rebate.pay_at == "hit" and product == "knock_in":
        message = (
            "A knock-in's rebate is owed only if no barrier is hit, so it is paid at expiry. "
            "Set pay_at to expiry."
        )
        raise InputError("rebate.pay_at", message)
    return sign * rebate.amount, _payoff_in(rebate.currency, pair, "rebate.currency"), rebate.pay_at == "hit"


def _read_trade(
    trade: Trade, market: Market, dates: PairDates | None, expiry: int, years: float
) -> products.Trade:
    """`expiry` is the index of the trade's expiry in its book, and `years` the time to it."""
    pair, sign = market.pair, 1.0 if trade.side == "buy" else -1.0
    product, payoff, in_domestic = _PRODUCTS.get(trade.type, products.KNOCK_OUT), products.VANILLA, 0.0
    # Tests of `type` one by one: isinstance is slow on pydantic models, and a book has many trades.
    if trade.type == "one_touch" or trade.type == "no_touch":
        side, strike, rule = 0.0, 0.0, products.BY_LEVEL
    else:
        side, strike, rule = _forward_strike(trade) if trade.type == "forward" else _strike(trade, years)
    if trade.type == "one_touch" or trade.type == "no_touch" or trade.type == "digital":
        payoff, size = _payoff_in(trade.payout_currency, pair, "payout_currency"), sign * trade.payout
    else:
        size, currency = sign * trade.notional, trade.notional_currency
        if currency and _payoff_in(currency, pair, "notional_currency") == products.PAYS_DOMESTIC:
            # Spot stands in for a strike that is yet to be found.
            in_domestic, size = size, size / (strike if rule == products.BY_LEVEL else market.spot)
    if trade.type == "one_touch" and trade.pay_at == "hit":
        product = products.TOUCH_AT_HIT
    barriers, rebate = _NO_BARRIERS, _NO_REBATE
    if trade.type != "vanilla" and trade.type != "forward":
        barriers = _barriers(trade, years, dates)
        if (trade.type == "knock_out" or trade.type == "knock_in") and trade.rebate is not None:
            rebate = _rebate(trade.rebate, trade.type, pair, sign)
    terms = (
        expiry,
        market.spot,
        product,
        payoff,
        side,
        size,
        strike,
        rule,
        *barriers,
        0,
        *rebate,
        in_domestic,
        0,
    )
    return tuple.__new__(products.Trade, terms)  # skips a slow Python call


def _restated(trade: Trade, market: MarketData, expiry: int, years: float) -> products.Trade:
    """For a trade that names a pair other than the market's."""
    core = market.core
    if trade.pair != core.pair.inverse.code:
        message = (
            f"The trade is on {trade.pair}, but the market is {core.pair.code}. Send {trade.pair}'s market, "
            "or correct the pair."
        )
        raise InputError("pair", message)
    own = _read_trade(trade, inverse_market(core), market.dates, expiry, years)
    terms = products.Trade(*inverse_trades(np.array([own], products.TRADE)).item())
    return terms._replace(spot=core.spot, restated=True)


pack_trade = packing(products.TRADE).pack


class BookBuilder:
    """Trades keep the order in which they are added. Each distinct expiry is worked out once."""

    def __init__(self, market: MarketData) -> None:
        self.market, self._pair = market, market.core.pair.code
        self.timings = Timings()
        self._expiry_indices: dict[tuple[float | None, str | None, date | None, Cut | None], int] = {}
        self._trades = bytearray()

    def expiry_index(self, item: HasExpiry, cut: Cut | None) -> int:
        key = item.expiry_years, item.expiry_tenor, item.expiry_date, cut
        if (index := self._expiry_indices.get(key)) is None:
            self.timings.append(timing_of(item, self.market.dates, cut))
            index = self._expiry_indices[key] = len(self._expiry_indices)
        return index

    def terms_of(self, trade: Trade, field: str) -> products.Trade:
        """`field` is where the trade lies in the request."""
        try:
            market, expiry = self.market, self.expiry_index(trade, trade.cut)
            if trade.pair is None or trade.pair == self._pair:
                return _read_trade(trade, market.core, market.dates, expiry, self.timings.years[expiry])
            return _restated(trade, market, expiry, self.timings.years[expiry])
        except InputError as error:
            raise error.under(field) from None

    def window_of(self, trade: BarrierTrade, expiry: int) -> tuple[float, float]:
        """The start and the end that the trade would have with this expiry."""
        return _barriers(trade, self.timings.years[expiry], self.market.dates)[3:5]

    def add(self, trade: Trade, field: str = "trade") -> products.Trade:
        """A trade that is refused leaves no row."""
        terms = self.terms_of(trade, field)
        self._trades += pack_trade(*terms)
        return terms

    def extend(self, records: Records) -> None:
        self._trades += records.view(np.uint8).data

    def book(self) -> Book:
        return Book(self.timings.records(), from_bytes(products.TRADE, self._trades.copy()))
