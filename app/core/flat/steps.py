"""How far spot is moved to find delta and gamma by differences, under every model."""

from app.core.jit.compiled import compiled

_TINY_DEVIATION = 1e-3
"""The σ·√T below which a step in proportion to it starts to lose gamma in the price's rounding."""
_REACH = 10.0
"""The standard deviations beyond which a strike or a barrier no longer bends the value."""


@compiled
def spot_scale(deviation: float, distance: float) -> float:
    """The length in ln(spot) of which a step is a small share. It is usually `deviation`, which is σ·√T.

    A trade that expires in minutes, or after days of no weight, has almost no deviation. Its step is then
    lengthened: a little near a strike or a barrier, and much more where the value is a straight line.
    `distance` is from the forward to the nearest such level, in ln(spot).
    """
    if deviation >= _TINY_DEVIATION:
        return min(deviation, 1.0)
    near_a_level = max(deviation, min(20.0 * deviation, 2e-4))
    clear_of_levels = min(100.0 * (distance - _REACH * deviation), 0.2)
    return max(near_a_level, clear_of_levels)
