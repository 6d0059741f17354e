"""One pair's contracts as they stand on one market: what binding gives, and what the pricers take."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np

from app.core.errors import InputError
from app.core.jit.compiled import Records
from app.core.market.term_structure import EXPIRY, Expiry
from app.core.portfolio.contracts import Contracts
from app.core.portfolio.states import COUNTDOWN, FLOW, LIFE
from app.core.products import TRADE, Trade

Family = Literal["options", "payments", "fixings", "americans", "inner"]
"""The kinds of position. Each has its own pricer, and one trade may have positions of several kinds."""


class Book(NamedTuple):
    """One pair's contracts as they stand on one market. Their rows are the same as in `contracts`."""

    expiries: Records
    """By maturity, as they are before the market's lapse of time."""
    trades: Records
    """By row. Only an option's is priced."""
    positions: Mapping[Family, Any]
    """Of the families that it has. Options and Americans are rows, payments are `Payment` records, and the
    others are lists of `OnFixings` and of `InnerBook`."""
    countdowns: Records
    lives: Records
    flows: Records
    """In order of row."""
    has_late_delivery: bool = False
    contracts: Contracts | None = None
    errors: Mapping[int, InputError] = MappingProxyType({})
    """By row, for the fault TOLD."""
    so_far: Mapping[int, dict[str, float]] = MappingProxyType({})
    """By row of a trade on fixings, what its past fixings add up to, by its name in a reply."""

    @classmethod
    def of(cls, expiries: Sequence[Expiry] | Records, trades: Sequence[Trade] | Records) -> "Book":
        """Options that have no contract behind them, and so no past and no later day."""
        expiries, trades = np.array(expiries, EXPIRY), np.array(trades, TRADE)
        countdowns = np.zeros(len(expiries), COUNTDOWN)
        countdowns["years"] = countdowns["years_left"] = expiries["years"]
        for name in ("settlement_left", "delivery_years", "delivery_left"):
            countdowns[name] = expiries["settlement_years"]
        empty = cls(expiries, trades[:0], {}, countdowns, np.zeros(0, LIFE), np.zeros(0, FLOW))
        return empty.with_options(trades)

    def with_options(self, trades: Records) -> "Book":
        """Other options on the same maturities, which have no contract behind them."""
        positions: Mapping[Family, Any] = {"options": np.arange(len(trades))}
        lives = np.zeros(len(trades), LIFE)
        return self._replace(
            trades=trades, positions=positions, lives=lives, flows=self.flows[:0], contracts=None
        )
