"""The numerical error that a tolerance allows one claim."""

from typing import NamedTuple

from app.core.diffusion.dynamics import Dynamics
from app.core.diffusion.model import DEFAULT_TOLERANCE

_WIDEST_BY_DEFAULT = 0.1
"""With no tolerance given, an option's σ·√T counts up to this."""
_UNUSABLE = 30.0


class Size(NamedTuple):
    """How large a claim is, in Ccy2."""

    amount: float
    """An option's notionals times spot, or else the payout."""
    is_option: bool
    """False for a digital or a touch."""


class Allowed(NamedTuple):
    """Limits on a claim's estimated error."""

    sought: float
    """Less than is allowed, since an estimate can fall short and a trade can have several legs."""
    silent: float
    """A larger error is reported."""
    usable: float
    """A larger error is refused."""


def allowed_error(size: Size, dynamics: Dynamics, tolerance: float | None) -> Allowed:
    amount, is_option = size
    usual = DEFAULT_TOLERANCE * amount * (_WIDEST_BY_DEFAULT if is_option else 1.0)
    if tolerance is None:
        shrink = min(dynamics.deviation / _WIDEST_BY_DEFAULT, 1.0) if is_option else 1.0
        return Allowed(shrink * usual / 3.0, usual, _UNUSABLE * usual)
    given = tolerance * amount * (dynamics.strip.slices[-1].deviation if is_option else 1.0)
    return Allowed(given / 2.0, given, max(_UNUSABLE * usual, 3.0 * given))
