"""What a model on grids says of one trade."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.core.diffusion.meter import OverBudgetError
from app.core.diffusion.model import Notice
from app.core.diffusion.report import FitReport
from app.core.errors import InputError
from app.core.jit.compiled import Floats


class ByFixing(NamedTuple):
    """A trade's fixings that are still to come."""

    forwards: Floats
    alive: Floats
    """The chance that no earlier fixing has ended the trade."""
    shares: Floats
    """What each adds to the price."""
    expected_life: float
    """The mean time until the fixing that ends the trade, in years."""
    ends_early: float
    """The chance that a fixing reaches the target or a barrier."""


class Result(NamedTuple):
    """One trade's result, in Ccy2, for the whole position."""

    price: float
    leg_prices: tuple[float, ...] = ()
    """Of one unit of each leg."""
    standard_error: float | None = None
    """None unless something was simulated."""
    greeks: Floats | None = None
    fit: FitReport | None = None
    """None if nothing is left to model."""
    warnings: tuple[Notice, ...] = ()
    error: InputError | None = None
    """If set, the price is NaN."""
    by_quote: Floats | None = None
    """[quote, direction]: the Greeks in each expiry's quotes, if any were asked for and are left."""
    by_fixing: ByFixing | None = None
    """None unless the trade is on a schedule."""


def result_or_error(price: Callable[[], Result]) -> Result:
    """Prices one trade, so that its failure spares the others. Running out of work ends them all."""
    try:
        with np.errstate(all="ignore"):  # overflow shows as a value that is not finite, which is refused
            result = price()
            risks = [risk.sum() for risk in (result.greeks, result.by_quote) if risk is not None]
        if math.isfinite(result.price + sum(risks)):
            return result
    except OverBudgetError:
        raise
    except InputError as error:
        return Result(math.nan, error=error)
    except OverflowError:
        pass
    message = "This trade's value overflows on this market. Check the size of its levels and amounts."
    return Result(math.nan, error=InputError("trade", message, "not_priceable"))
