"""The a, b and c that minimise ε under a constraint, and how well the quotes pin them down."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from app.core.errors import InputError
from app.core.jit.compiled import Floats
from app.core.market.surface import Market
from app.core.risk.book import Book, Valuation, price_book
from app.core.risk.calibration.response import Response, Structure
from app.core.risk.calibration.search import LIMIT, STEP, least_squares
from app.core.risk.calibration.targets import Constraint, Targets, require_quotes_priced
from app.core.risk.work import work_of
from app.core.vanna_volga.model import Attenuation, VannaVolga

PAPER_CONFIGURATIONS: dict[int, tuple[Attenuation, Constraint]] = {
    1: ("survival", "b_c_half_a"),
    2: ("first_exit", "b_c_half_a"),
    3: ("survival", "a_equals_c"),
    4: ("first_exit", "a_equals_c"),
}

# Each free parameter's row of (a, b, c).
_BASES: dict[Constraint, Floats] = {
    "a_equals_c": np.array([[1.0, 0.0, 1.0]]),
    "b_c_half_a": np.array([[1.0, 0.5, 0.5]]),
    "none": np.eye(3),
}
_NO_SLOPE = 1e-9
"""A price that a whole unit of a parameter moves by less than this share of its size says nothing of it."""
_PRICINGS = 100.0
"""A calibration costs about as much as pricing its book this many times."""


class NotIdentifiedError(InputError):
    def __init__(self, message: str) -> None:
        message = f"These quotes cannot identify the parameters: {message}"
        super().__init__("quotes", message, "parameters_not_identified")


class Fitted(NamedTuple):
    model: VannaVolga
    valuation: Valuation
    """The quoted trades under `model`."""
    error: float
    informative: NDArray[np.bool_]
    """By quote: whether its price moves with the parameters, at the fit."""
    standard_errors: Floats | None
    """Of a, b and c, from the informative quotes' scatter. None if there are none to spare."""
    uncertainty: float
    """The most that a parameter could be off: by its 95% interval, or by a move that adds 1 to ε."""


def calibration_work(market: Market, book: Book) -> float:
    return _PRICINGS * work_of(market, book, VannaVolga(), greeks=False)


def _quotes(count: int) -> str:
    return "1 quote" if count == 1 else f"{count} quotes"


class Pool:
    """Quoted trades on one market, ready to be fitted under any configuration."""

    def __init__(self, market: Market, book: Book, targets: Targets, held: VannaVolga) -> None:
        """`held` gives what is not fitted: the threshold and the ramp."""
        self._targets, self._model = targets, held
        valuation = require_quotes_priced(price_book(market, book, held, explain=True))
        self._market, self._book = market, valuation.book
        self._structure = Structure(valuation, self._model)
        self._responses: dict[Attenuation, Response] = {}

    def fit(self, attenuation: Attenuation, constraint: Constraint) -> Fitted:
        """Raises `NotIdentifiedError` if other parameters would do as well."""
        if attenuation not in self._responses:
            self._responses[attenuation] = Response(self._structure, attenuation)
        response, targets, basis = self._responses[attenuation], self._targets, _BASES[constraint]
        unclamped = response.unclamped_slopes @ basis.T
        self._require_enough(unclamped)
        point = least_squares(
            lambda points: targets.residuals(response.prices(points @ basis)),
            targets.residuals(response.unclamped_origin),
            unclamped / targets.spreads[:, None],
        )
        parameters = point @ basis
        slopes = _slopes_both_ways(response, parameters, basis)
        informative = self._informative(slopes)
        if self._rank(slopes) < len(basis):
            raise NotIdentifiedError(
                f"at the best fit the no-arbitrage clamps hold {_quotes(int(np.sum(~informative)))} of "
                f"{len(slopes)} at a bound, where the parameters have no effect. Check that the prices are "
                "in Ccy2 for the whole trade. Add one-touches with a touch probability of 10% to 90%, or "
                "free fewer parameters."
            )
        if np.abs(point).max() > LIMIT - 1.0:
            raise NotIdentifiedError(
                f"the fit runs beyond ±{LIMIT:g}, as the smile is too nearly flat to explain these prices. "
                "Check the market's rr25 and bf25, and that the prices are in Ccy2 for the whole trade."
            )
        a, b, c = (parameters + 0.0).tolist()  # never −0
        model = self._model._replace(attenuation=attenuation, a=a, b=b, c=c)
        valuation = price_book(self._market, self._book, model)
        prices = valuation.values["price"]
        weighted = slopes / targets.spreads[:, None]
        precision = _precision(weighted[informative], targets.residuals(prices)[informative], basis)
        return Fitted(model, valuation, targets.error(prices), informative, *precision)

    def _informative(self, slopes: Floats) -> NDArray[np.bool_]:
        return np.asarray(np.abs(slopes).max(axis=1) > _NO_SLOPE * self._targets.sizes)

    def _rank(self, slopes: Floats) -> int:
        relative = (slopes / self._targets.sizes[:, None])[self._informative(slopes)]
        return int(np.sum(np.linalg.svd(relative, compute_uv=False) > _NO_SLOPE))

    def _require_enough(self, slopes: Floats) -> None:
        (count, free), informative = slopes.shape, int(self._informative(slopes).sum())
        if count < free:
            raise NotIdentifiedError(
                f"too few, with {_quotes(count)} for {free} free parameters. Add quotes, or use the "
                "constraint a_equals_c, which has one."
            )
        if not informative:
            raise NotIdentifiedError(
                "no price depends on them. Either the smile is flat (check rr25 and bf25), or no trade has a "
                "live barrier within reach that is watched before expiry. Quote one-touches with a touch "
                "probability of 10% to 90%."
            )
        if self._rank(slopes) < free:
            raise NotIdentifiedError(
                f"too few of them differ in how they depend on a, b and c ({_quotes(informative)} of {count} "
                "depend on them at all). Add other barriers and expiries, or use the constraint a_equals_c."
            )


def _slopes_both_ways(response: Response, parameters: Floats, basis: Floats) -> Floats:
    """By quote and free parameter, the lesser of the slopes up and down: the edge of a plateau has none."""
    prices = response.prices(parameters + STEP * np.vstack([np.zeros(3), basis, -basis]))
    up, down = prices[1 : len(basis) + 1] - prices[0], prices[0] - prices[len(basis) + 1 :]
    return np.asarray(np.where(np.abs(up) < np.abs(down), up, down).T / STEP)


def _precision(slopes: Floats, residuals: Floats, basis: Floats) -> tuple[Floats | None, float]:
    """Standard errors, the roots of the diagonal of (JᵀJ)⁻¹ · Σr² / (n − k); and the uncertainty."""
    _, scales, directions = np.linalg.svd(slopes, full_matrices=False)
    by_spreads = np.linalg.norm(directions @ basis / scales[:, None], axis=0)
    spare = len(residuals) - len(basis)
    if not spare:
        return None, float(by_spreads.max())
    errors = by_spreads * np.sqrt(residuals @ residuals / spare)
    return errors, float(max(by_spreads.max(), stdtrit(spare, 0.975) * errors.max()))
