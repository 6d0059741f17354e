"""What pricing a book gives. It has the same form for every family of products and under every model."""

from typing import NamedTuple

import numpy as np

from app.core.diffusion.model import Diffusion, Notice
from app.core.diffusion.report import FitReport
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Records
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

_NO_FITS = np.zeros(0, FIT)


class Wanted(NamedTuple):
    """What to find besides prices."""

    greeks: bool = False
    by_expiry: bool = False
    """It needs `greeks`."""
    explain: bool = False


class Precision(NamedTuple):
    """How exact a pricer's numbers are. All but `of_target` are shares of a structure's size."""

    price_noise: float = 1e-12
    delta_noise: float = 1e-10
    of_target: float = 1e-7
    """The share of a target within which a search should come, if the noise allows."""
    price_step: float = 0.0
    delta_step: float = 0.0
    """How far a value may jump as a level moves, where one grid gives way to another."""


class Note(NamedTuple):
    """What a numerical model has to say about one trade's price."""

    warnings: tuple[Notice, ...] = ()
    standard_error: float | None = None
    """None unless something was simulated."""
    fit: FitReport | None = None
    """None if nothing was left to model."""


class Valuation(NamedTuple):
    """Results by row of the book. Amounts are in Ccy2, for the whole position."""

    market: Market
    book: Book
    fits: Records
    """By maturity."""
    values: Records
    greeks: Floats
    """It has no columns unless Greeks were wanted."""
    by_quote: Floats | None
    """With `by_expiry`, [quote, risk]: the priced trades' QUOTE_RISKS in each of the market's quotes."""
    accounts: list[Account]
    """Empty unless `explain` was wanted."""
    notes: dict[int, Note]
    model_errors: dict[int, InputError]
    """For the rows on which a numerical model failed. `error` gives the reason for any row."""

    @classmethod
    def of_nothing(cls, market: Market, book: Book, wanted: Wanted) -> "Valuation":
        """The start of a valuation, to which each family's pricer adds. It has no fits yet."""
        count = len(book.trades)
        values, greeks = zeroed(VALUE, count), np.zeros((count, len(GREEKS) * wanted.greeks))
        np.logical_not(book.lives["fault"], out=values["priced"])
        by_quote = np.zeros((len(market.quotes), len(QUOTE_RISKS))) if wanted.by_expiry else None
        accounts = [*map(empty_account, book.trades["touched"].tolist())] if wanted.explain else []
        return cls(market, book, _NO_FITS, values, greeks, by_quote, accounts, {}, {})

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
