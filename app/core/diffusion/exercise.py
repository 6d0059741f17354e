"""American exercise in the backward equation, by Ikonen and Toivanen's operator splitting.

The equation gains a source λ ≥ 0: the rate at which a holder who waits loses value. A step takes λ from
the step before, and then both are corrected so that the value is at least the payment. Taking the larger
of the two after each step would price a Bermudan option, whose error is of first order in the step.
"""

import math

from app.core.diffusion.contract import Contract
from app.core.jit.compiled import Floats, in_place, inlined
from app.core.jit.lanes import WIDTH, Lanes, if_less, load, store


@in_place
def set_source(source: Floats, forgone: Floats, dt: float) -> None:
    """`forgone` is λ, by spot and variance."""
    for i in range(len(forgone)):
        for j in range(0, forgone.shape[1], WIDTH):
            store(source, (i, j), dt * load(forgone, (i, j)))


@inlined
def _mean_positive_part(gain: Lanes, spread: Lanes) -> Lanes:
    """The mean of max(gain + y, 0), for y with a triangular density from −spread to spread."""
    inside = spread - abs(gain)
    return max(gain, 0.0) + if_less(0.0, inside, inside * inside * inside / (6.0 * spread * spread), 0.0)


@in_place
def allow_exercise(
    contract: Contract, nodes: Floats, growth: float, dt: float, values: Floats, forgone: Floats
) -> None:
    """Corrects the values and λ after a step. Values are paid at expiry, so the payment has a `growth`.

    The gain from exercise is averaged over the cells around each node. At the nodes alone, the boundary of
    exercise would move in jumps, and gamma and volga would be noise.
    """
    size = len(nodes)
    for i in range(size):
        payment = growth * (contract.asset * math.exp(nodes[i]) + contract.cash)
        for j in range(0, values.shape[1], WIDTH):
            waiting = load(values, (i, j)) - (dt * (0 < i < size - 1)) * load(forgone, (i, j))
            store(values, (i, j), waiting)
            store(forgone, (i, j), payment - waiting)
    for j in range(0, values.shape[1], WIDTH):
        below = here = load(forgone, (0, j))
        for i in range(size):
            above = load(forgone, (min(i + 1, size - 1), j))
            gain = _mean_positive_part(here, 0.5 * abs(above - below))
            store(values, (i, j), load(values, (i, j)) + gain)
            store(forgone, (i, j), gain / dt)
            below, here = here, above
