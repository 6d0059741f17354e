"""What a tolerance allows one contract."""

from typing import NamedTuple

from app.core.diffusion.contract import Contract
from app.core.diffusion.dynamics import Dynamics
from app.core.diffusion.model import DEFAULT_TOLERANCE

_WIDEST_BY_DEFAULT = 0.1
"""With no tolerance given, an option's σ·√T counts up to this."""
_UNUSABLE = 30.0


class Allowed(NamedTuple):
    """Estimated errors."""

    sought: float
    """Less than is allowed, since an estimate can fall short and a trade can have several legs."""
    silent: float
    """A larger one is reported."""
    usable: float
    """A larger one is refused."""


def allowed_error(contract: Contract, dynamics: Dynamics, tolerance: float | None) -> Allowed:
    payout, is_option = abs(contract.asset + contract.cash), contract.is_option
    usual = DEFAULT_TOLERANCE * (abs(contract.asset) * _WIDEST_BY_DEFAULT if is_option else payout)
    if tolerance is None:
        shrink = min(dynamics.deviation / _WIDEST_BY_DEFAULT, 1.0) if is_option else 1.0
        return Allowed(shrink * usual / 3.0, usual, _UNUSABLE * usual)
    given = tolerance * (abs(contract.asset) * dynamics.strip.slices[-1].deviation if is_option else payout)
    return Allowed(given / 2.0, given, max(_UNUSABLE * usual, 3.0 * given))
