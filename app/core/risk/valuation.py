"""What pricing a book gives. It has the same form for every family of products and under every model."""

import math
from typing import NamedTuple

import numpy as np

from app.core.diffusion.model import Diffusion, Notice
from app.core.diffusion.report import FitReport
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Indices, Records
from app.core.jit.records import zeroed
from app.core.market.surface import Market, fit_error
from app.core.market.term_structure import FIT
from app.core.portfolio.binding import Book
from app.core.portfolio.faults import binding_error
from app.core.risk.accounts import Account, empty_account
from app.core.vanna_volga.model import BlackScholes, VannaVolga
from app.core.vanna_volga.pricer import VALUE

Model = VannaVolga | BlackScholes | Diffusion

QUOTE_RISKS = ("vega", "rr25", "bf25", "rr10", "bf10")
GREEKS = ("delta", "gamma", "vanna", "volga", *QUOTE_RISKS, "rho_domestic", "rho_foreign", "theta")
"""The columns of `Valuation.greeks`."""
DELTA, THETA = GREEKS.index("delta"), GREEKS.index("theta")
RHOS = slice(GREEKS.index("rho_domestic"), GREEKS.index("rho_foreign") + 1)
THETAS = ("theta_per_day", "theta_overnight")
"""The fields of `Valuation.values` for the two steps of the market's clock."""

_NO_FITS, _NO_GROUPS = np.zeros(0, FIT), np.zeros(0, np.int64)


class Wanted(NamedTuple):
    """What to find besides prices."""

    greeks: bool = False
    by_expiry: bool = False
    """It needs `greeks`."""
    explain: bool = False
    spot_only: bool = False
    """Whether delta and gamma are the only Greeks that will be read. A pricer may leave the others out."""


class Precision(NamedTuple):
    """How exact a pricer's numbers are. All but `of_target` are shares of a structure's size."""

    price_noise: float = 1e-12
    delta_noise: float = 1e-10
    of_target: float = 1e-7
    """The share of a target within which a search should come, if the noise allows."""
    price_step: float = 0.0
    delta_step: float = 0.0
    """How far a value may jump as a level moves, where one grid gives way to another."""


class Dated(NamedTuple):
    """By fixing still to come, or by date of a strip."""

    days: Indices
    years: Floats
    forwards: Floats
    shares: Floats
    """Of the price."""
    alive: Floats | None = None
    expected_life: float | None = None
    """These two are as in `ByFixing`, and a strip has neither."""


class Note(NamedTuple):
    """What a numerical model has to say about one trade's price."""

    warnings: tuple[Notice, ...] = ()
    standard_error: float | None = None
    """None unless something was simulated."""
    fit: FitReport | None = None
    """None if nothing was left to model."""
    needs_grids: bool = False
    """Whether the trade has no closed form, so that the hybrid takes the place of Vanna-Volga."""
    dated: Dated | None = None
    """None unless it is on a schedule and `explain` was wanted."""


class Valuation(NamedTuple):
    """Results by row of the book. Amounts are in Ccy2, for the whole position."""

    market: Market
    book: Book
    fits: Records
    """By maturity."""
    values: Records
    greeks: Floats
    """It has no columns unless Greeks were wanted."""
    by_group: Floats | None
    """With `by_expiry`, [group, quote, risk]: each group's QUOTE_RISKS in each of the market's quotes.
    A pricer adds a priced row's risk to `by_group[groups[row]]`."""
    accounts: list[Account]
    """Empty unless `explain` was wanted."""
    notes: dict[int, Note]
    model_errors: dict[int, InputError]
    """For the rows on which a numerical model failed. `error` gives the reason for any row."""
    groups: Indices = _NO_GROUPS
    """With `by_expiry`, each row's group, counted from 0. By default all rows are in one."""

    @classmethod
    def of_nothing(
        cls, market: Market, book: Book, wanted: Wanted, groups: Indices | None = None
    ) -> "Valuation":
        """The start of a valuation, to which each family's pricer adds. It has no fits yet."""
        count = len(book.trades)
        values, greeks = zeroed(VALUE, count), np.zeros((count, len(GREEKS) * wanted.greeks))
        np.logical_not(book.lives["fault"], out=values["priced"])
        accounts = [*map(empty_account, book.trades["touched"].tolist())] if wanted.explain else []
        if not wanted.by_expiry:
            return cls(market, book, _NO_FITS, values, greeks, None, accounts, {}, {})
        groups = np.zeros(count, np.int64) if groups is None else groups
        by_group = np.zeros((groups.max(initial=0) + 1, len(market.quotes), len(QUOTE_RISKS)))
        return cls(market, book, _NO_FITS, values, greeks, by_group, accounts, {}, {}, groups)

    @property
    def by_quote(self) -> Floats | None:
        """[quote, risk]: the sum of `by_group` over the groups. It cannot be written to."""
        if self.by_group is None:
            return None
        total: Floats = self.by_group.sum(axis=0)
        total.flags.writeable = False
        return total

    def as_one_group(self) -> "Valuation":
        assert self.by_group is not None
        by_group = self.by_group.sum(axis=0, keepdims=True)
        return self._replace(by_group=by_group, groups=np.zeros_like(self.groups))

    def prices_by_group(self) -> Floats:
        """Sums over the priced rows, each rounded only once."""
        assert self.by_group is not None
        prices: list[list[float]] = [[] for _ in range(len(self.by_group))]
        priced = self.values["priced"]
        for group, price in zip(
            self.groups[priced].tolist(), self.values["price"][priced].tolist(), strict=True
        ):
            prices[group].append(price)
        return np.array([*map(math.fsum, prices)])

    def error(self, row: int) -> InputError:
        """Why a trade is not `priced`. The field starts with `market`, `trade` or `model`."""
        if self.book.lives["fault"][row]:
            return binding_error(self.market, self.book, row)
        if row in self.model_errors:
            return self.model_errors[row]
        if (fit := self.fits[self.book.trades["expiry"][row]])["fault"]:
            return fit_error(self.market, fit).under("market")
        message = "This trade's value overflows on this market. Check the size of its levels and amounts."
        return InputError("trade", message, "not_priceable")


def group_sums(amounts: Floats, groups: Indices) -> Floats:
    """Adds up `amounts[..., row]` by group, and gives `[group, ...]`. `groups` numbers each row's from 0."""
    sums = [np.bincount(groups, column) for column in amounts.reshape(-1, len(groups))]
    return np.array(sums, float).T.reshape(-1, *amounts.shape[:-1])
