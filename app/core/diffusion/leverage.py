"""The hybrid's leverage, from the forward equation.

Spot's variance is σ_local² · w / E[w | S] with w = u + floor, which gives it the local model's
distribution at every time. Each level of grid has its own E[w | S], so that its errors in u cancel
in the vanillas.
"""

import math
import threading
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from app.core.diffusion.adi import CHANGE, add_change, cost_of, equation_on, find_change, set_terms
from app.core.diffusion.axes import Period, shares_of
from app.core.diffusion.interpolation import POINTS, first_around, lagrange_weights
from app.core.diffusion.local_vol import LocalSurface
from app.core.diffusion.meter import charge
from app.core.diffusion.model import HestonParameters
from app.core.diffusion.spline import END, mean_local_variances
from app.core.diffusion.variance import VarianceAxis, mean_variance, variances_at
from app.core.jit.compiled import Floats, compiled, in_place, kernel
from app.core.jit.elementary import asinh, clipped, exp, log
from app.core.jit.lanes import (
    WIDTH,
    floor,
    gather,
    if_less,
    load,
    magnitude,
    padded,
    spread,
    sqrt,
    store,
    table,
    total,
)

VARIANCE_FLOOR = 0.01
"""Added to u in spot's variance. On a steep smile u sticks at 0, where no leverage could lift it."""
TIME_CELLS = 9
_CELLS_PER_UNIT = 4.0
_MOST_GAP = 0.5
_THIN = 1e-7
"""Where the probability of a node is below this, E[w | S] gives way to 1."""
_POLE = math.sqrt(3.0) - 2.0
_BYTES_KEPT = 48_000_000


class Leverage(NamedTuple):
    middles: Floats
    """Of the time steps. There are none under the other models."""
    width: float
    spacing: float
    centre: int
    """Moneyness at column n is width·sinh((n − centre)·spacing)."""
    columns: int
    table: Floats
    """ln E[w | S] by step and column, as the coefficients of a cubic B-spline in the column."""
    pillar_prices: Floats
    """At expiry."""


NO_LEVERAGE = Leverage(np.zeros(0), 0.0, 0.0, 0, 0, np.zeros((0, 0)), np.zeros(0))


@in_place
def _apply_leverage(
    leverage: Leverage, time: float, nodes: Floats, shift: float, local: Floats, row: Floats
) -> None:
    """Divides `local` by E[w | S] at moneyness `nodes` − `shift`. `row` is room for one step of the table."""
    middles, width, spacing, centre, count, steps, _ = leverage
    step, last = 0, len(middles) - 1
    while step + 1 < last and middles[step + 1] <= time:
        step += 1
    # Catmull and Rom's cubic in the step's number.
    s = min(max((time - middles[step]) / (middles[step + 1] - middles[step]), 0.0), 1.0)
    for i in range(0, count, WIDTH):
        a, b = load(steps, (max(step - 1, 0), i)), load(steps, (step, i))
        c, d = load(steps, (step + 1, i)), load(steps, (min(step + 2, last), i))
        bends = (1.0 - s) * (a - 2.0 * b + c) + s * (b - 2.0 * c + d)
        store(row, i, b + s * (c - b) - 0.5 * s * (1.0 - s) * bends)
    for i in range(0, len(local), WIDTH):
        column = asinh((load(nodes, i) - shift) * (1.0 / width)) * (1.0 / spacing) + centre
        column = if_less(column, count - 3.0, clipped(column, 1.0, count), count - 3.0)  # a NaN is no index
        below = floor(column) - 1.0
        t, r = column - below - 1.0, 2.0 + below - column
        # The four reads share their indices, which are then taken out of the lanes only once.
        a, b, c, d = (
            gather(row, below),
            gather(row[1:], below),
            gather(row[2:], below),
            gather(row[3:], below),
        )
        value = r * r * r * a + (4.0 + t * t * (3.0 * t - 6.0)) * b
        value += t * t * t * d + (4.0 + r * r * (3.0 * r - 6.0)) * c
        store(local, i, load(local, i) * exp(value * (-1.0 / 6.0)))


@in_place
def set_local_variances(
    splines: Floats,
    heston: HestonParameters,
    leverage: Leverage,
    start: float,
    end: float,
    nodes: Floats,
    shift: float,
    local: Floats,
    row: Floats,
) -> None:
    """Sets `local` to any model's a(t, S) over a step, at moneyness `nodes` − `shift`."""
    if len(splines):
        mean_local_variances(splines, start, end, nodes, shift, local)
    else:
        mean = mean_variance(heston, start, end)
        for i in range(0, len(local), WIDTH):
            store(local, i, mean)
    if len(leverage.middles):
        _apply_leverage(leverage, 0.5 * (start + end), nodes, shift, local, row)


@in_place
def _to_b_spline(row: Floats, count: int) -> None:
    """From values to coefficients, by one recursion each way (Unser 1999)."""
    carried = row[0] / (1.0 - _POLE)
    for i in range(count):
        row[i] = carried = row[i] + _POLE * carried
    carried *= -6.0 * _POLE / (1.0 - _POLE)
    for i in range(count - 1, -1, -1):
        row[i] = carried = _POLE * carried - 6.0 * _POLE * row[i]


@in_place
def _expect(expected: Floats, sums: Floats, density: Floats, work: Floats, share: float, u: Floats) -> None:
    """E[w | S] under density + share·CHANGE.

    The mixed term makes some probabilities negative. With their signs they give the ratio that
    reprices vanillas exactly, so that one is used as far as it stays near the ratio without signs.
    """
    for i in range(len(density)):
        mass = moment = unsigned_mass = unsigned_moment = spread(0.0)
        for j in range(0, len(u), WIDTH):
            probability = load(density, (i, j)) + share * load(work, (CHANGE, i, j))
            w = load(u, j) + VARIANCE_FLOOR
            mass, unsigned_mass = mass + probability, unsigned_mass + magnitude(probability)
            moment, unsigned_moment = moment + probability * w, unsigned_moment + magnitude(probability) * w
        sums[0, i], sums[1, i] = total(mass), total(moment)
        sums[2, i], sums[3, i] = total(unsigned_mass), total(unsigned_moment)
    for i in range(0, len(expected), WIDTH):
        mass, moment = load(sums, (0, i)) + _THIN, load(sums, (1, i)) + _THIN
        unsigned_mass = load(sums, (2, i)) + _THIN
        safe = (load(sums, (3, i)) + _THIN) / unsigned_mass
        doubt = (unsigned_mass - mass) * (unsigned_mass - mass) / unsigned_mass
        gap = (moment / safe - mass) * mass / (mass * mass + 10.0 * doubt * doubt)
        size = gap * gap / _MOST_GAP**2
        store(expected, i, safe * (1.0 + gap / sqrt(sqrt(1.0 + size * size))))


@compiled
def _out_of_the_money(nodes: Floats, density: Floats, moneyness: Floats) -> Floats:
    """Prices from the probabilities at the nodes. What has left the grid waits at its two ends."""
    size, lost, lost_mean = len(nodes), 1.0, 1.0
    levels, masses, puts = np.empty(size), np.zeros(size), np.zeros(size)
    for i in range(size):
        for j in range(0, density.shape[1], WIDTH):
            masses[i] += total(load(density, (i, j)))
        levels[i] = math.exp(nodes[i])
        lost, lost_mean = lost - masses[i], lost_mean - masses[i] * levels[i]
    below = lost - (lost_mean - lost * levels[0]) / (levels[-1] - levels[0])
    for i in range(1, size):
        below += masses[i - 1]
        puts[i] = puts[i - 1] + below * (levels[i] - levels[i - 1])
    prices = np.empty(len(moneyness))
    for pillar, k in enumerate(moneyness):
        first = first_around(nodes, k)
        weights, prices[pillar] = lagrange_weights(nodes, first, k), -max(math.expm1(k), 0.0)
        for n in range(POINTS):
            prices[pillar] += weights[0, n] * puts[first + n]
    return prices


@kernel
def roll_forward(
    leverage: Leverage,
    splines: Floats,
    heston: HestonParameters,
    u: Floats,
    start: int,
    shares: Floats,
    moneyness: Floats,
) -> Floats:
    """Fills the leverage's `middles` and `table`, with a = σ² / E[w | S] (Gyöngy 1986), and prices pillars.

    Each step is taken twice: the first gives E[w | S] at its middle.
    """
    rows, years = leverage.columns, splines[-1, END]
    lines, sums, density = table(4, rows), table(4, rows), table(rows, len(u))
    nodes, target, expected, local = lines[0], lines[1], lines[2], lines[3]
    for i in range(rows):
        nodes[i] = leverage.width * math.sinh((i - leverage.centre) * leverage.spacing)
    equation = equation_on(nodes[:rows], u, heston, VARIANCE_FLOOR, True)
    density[leverage.centre, start] = 1.0
    for step in range(len(shares) - 1):
        begin, end = years * shares[step], years * shares[step + 1]
        mean_local_variances(splines, begin, end, nodes, 0.0, target)
        for attempt in range(2):
            _expect(expected, sums, density, equation.work, 0.5 * attempt, u)
            for i in range(0, rows, WIDTH):
                store(local, i, load(target, i) / load(expected, i))
            set_terms(equation, local, 0.0, begin, end, step == 0)
            find_change(equation, density, 0, rows - 1, end - begin, step == 0, False, False)
        add_change(equation.work, density, 0, rows - 1)
        for i in range(0, rows, WIDTH):
            store(leverage.table, (step, i), log(load(expected, i)))
        _to_b_spline(leverage.table[step], rows)
        leverage.middles[step] = 0.5 * (begin + end)
    return _out_of_the_money(nodes[:rows], density, moneyness)


@cached(
    LRUCache(_BYTES_KEPT, lambda leverage: min(leverage.table.nbytes + 20_000, _BYTES_KEPT)),
    lock=threading.Lock(),
)
def fit_leverage(surface: LocalSurface, heston: HestonParameters, axis: VarianceAxis, level: int) -> Leverage:
    """A bumped fit keeps the unbumped one's grids."""
    base = surface.unbumped or surface
    times = base.splines[:, END].tolist()
    # Finer cells at the forward would be stiff against the time steps, and E[w | S] would feed their ringing.
    width = min(0.6 * base.fits[-1].pillars.deviation, 1.0)
    below, above = (math.ceil(_CELLS_PER_UNIT * math.asinh(abs(end) / width)) * level for end in base.reach)
    shares = shares_of(Period.between(0.0, times[-1], TIME_CELLS, times), level)
    (u, start) = variances_at(axis, level)
    count, steps = below + above + 1, len(shares) - 1
    charge(cost_of(2 * count * len(u) * steps))
    leverage = Leverage(
        np.empty(steps),
        width,
        1.0 / (_CELLS_PER_UNIT * level),
        below,
        count,
        np.empty((steps, padded(count))),
        np.zeros(0),
    )
    moneyness = np.array(surface.fits[-1].pillars.moneyness)
    return leverage._replace(
        pillar_prices=roll_forward(leverage, surface.splines, heston, u, start, shares, moneyness)
    )
