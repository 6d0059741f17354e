"""What was agreed, as columns. Nothing here holds a spot or a time to expiry."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from app.core import products
from app.core.jit.compiled import Indices, Records, record_type
from app.core.jit.records import holds
from app.core.market.clock import DAYS_A_YEAR
from app.core.market.cuts import Cut
from app.core.market.moments import NO_DAY, Moment
from app.core.market.pair import Pair
from app.core.schedules.rules import LastPayment

# Contract.family. An OPTION is any first-generation product but a forward; a BALANCE is cash in hand.
# A trade ON_FIXINGS pays by a rule at each fixing, and a STRIP is one trade for each date of its schedule.
OPTION, FORWARD, BALANCE, ON_FIXINGS, STRIP, AMERICAN = range(6)
# Contract.strike_rule
BY_LEVEL, BY_DELTA, AT_THE_MONEY, AT_THE_FORWARD, AT_SPOT = range(5)


class Maturity(NamedTuple):
    """When trades expire and deliver. Those that share one share a smile."""

    day: int
    at: float
    """With `day`, the expiry as a point in time. A forward that has only a delivery date expires at once."""
    spot_day: int = NO_DAY
    """The expiry's own spot date."""
    delivery_day: int = NO_DAY


class Contract(NamedTuple):
    """One trade. The fields that `products.Trade` also has mean the same."""

    family: int
    maturity: int
    """Its place in `Contracts.maturities`."""
    product: int
    payoff: int
    side: float
    quantity: float
    strike: float = 0.0
    """A level once strikes are settled, or NaN if none was found. Under BY_DELTA, the unsigned delta."""
    strike_rule: int = BY_LEVEL
    domestic_notional: float = 0.0
    """Unless 0, the notional is fixed in Ccy2, and `quantity` is this over the strike."""
    lower: float = 0.0
    upper: float = math.inf
    knock_in: int = 0
    monitoring: int = products.CONTINUOUS
    touched: int = 0
    said_untouched: int = 0
    """Whether the user has said that no barrier was hit, which overrules the history."""
    opens_day: int = NO_DAY
    opens_at: float = -math.inf
    """With `opens_day`, when the window opens. It is −∞ if the window has no start."""
    closes_day: int = NO_DAY
    closes_at: float = math.inf
    rebate: float = 0.0
    rebate_payoff: int = products.PAYS_DOMESTIC
    rebate_at_hit: int = 0
    trade_day: int = NO_DAY
    settlement: int = products.PHYSICAL
    premium: float = 0.0
    """The deal's premium as a flow: negative when it is paid."""
    premium_payoff: int = products.PAYS_DOMESTIC
    premium_day: int = NO_DAY
    restated: int = 0
    """Whether it was written on the inverse of the pair that these terms are in."""
    schedule: int = -1
    """Its place in `Contracts.schedules`, if it has one. Its maturity is then the schedule's last."""
    leverage: float = 0.0
    target: float = 0.0
    knock_in_level: float = 0.0
    """These three stay as they were written, even in a trade that is restated."""


class Schedule(NamedTuple):
    """A trade's fixings or a strip's dates, with the terms that no ladder or search moves."""

    maturities: Records
    cut: Cut | None
    product: Literal["target_sum", "target_count", "accumulator", "average", "barrier", "strip"]
    last_payment: LastPayment = "full"
    past_fixings: Sequence[float] = ()
    """The first fixings, as the trade gave them."""
    family: int = OPTION
    """That of each date of a strip."""
    strikes: Sequence[float] = ()
    """By date, for a strip that was struck by delta or by name. Its row has their mean."""


MATURITY, CONTRACT = record_type(Maturity), record_type(Contract)


class Contracts(NamedTuple):
    """The trades that are written on one pair. A trade's place in `terms` is called its row."""

    pair: Pair
    terms: Records
    maturities: Records
    cuts: Sequence[Cut | None]
    """By maturity, the cut at which it expires. None if it has no expiry date."""
    read_at: Moment
    """Times that were given in years count from this."""
    schedules: Sequence[Schedule] = ()

    @property
    def has_slow_trades(self) -> bool:
        """Whether any has no closed form, or has many dates. Those take milliseconds under every model."""
        return bool(self.schedules) or holds(self.terms["family"], AMERICAN)

    def with_terms(self, terms: Records) -> "Contracts":
        """Other trades on the same maturities, such as copies of these with a level moved."""
        return self._replace(terms=terms)

    def years_to_last_expiry(self, now: Moment) -> float:
        """To within a few days."""
        days, at = self.maturities["day"], self.maturities["at"]
        return float(np.where(days == NO_DAY, at, (days - now.day) / DAYS_A_YEAR).max(initial=0.0))

    def take(self, rows: Indices | Sequence[int]) -> "Contracts":
        """Some of the trades, with only the maturities and schedules that they need, which keep their
        order."""
        terms = self.terms.take(rows)
        is_used = np.bincount(terms["maturity"], minlength=len(self.maturities)) > 0
        terms["maturity"] = (np.cumsum(is_used) - 1)[terms["maturity"]]
        used = np.flatnonzero(is_used)
        cuts = [self.cuts[place] for place in used.tolist()]
        schedules = []
        if self.schedules:
            has_one = terms["schedule"] >= 0
            places, terms["schedule"][has_one] = np.unique(terms["schedule"][has_one], return_inverse=True)
            schedules = [self.schedules[place] for place in places.tolist()]
        return self._replace(
            terms=terms, maturities=self.maturities.take(used), cuts=cuts, schedules=schedules
        )

    def in_order_of_expiry(self) -> "Contracts":
        """The same rows with their maturities sorted, so that neighbouring smiles can share their work.

        This renumbers `terms` in place, as a large book's are slow to copy. So do not use `self` afterwards.
        """
        order = np.lexsort((self.maturities["at"], self.maturities["day"]))
        self.terms["maturity"] = np.argsort(order)[self.terms["maturity"]]
        cuts = [self.cuts[place] for place in order.tolist()]
        return self._replace(maturities=self.maturities.take(order), cuts=cuts)


class Portfolio(NamedTuple):
    """A whole book's contracts. It can be priced on any `MarketSet` that has its pairs."""

    contracts: Mapping[str, Contracts]
    """By the pair that the trades are written on."""
    places: Mapping[str, Indices]
    """By pair, each row's place in the book as it was sent."""


def convert_notionals(terms: Records) -> None:
    """Once strikes are set or moved, a notional in Ccy2 stays as it is, and that in Ccy1 follows."""
    fixed = terms["domestic_notional"]
    np.divide(fixed, terms["strike"], out=terms["quantity"], where=fixed != 0.0)
