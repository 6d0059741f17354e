"""The least sum of squares of residuals that are affine but for their clamps.

A clamped quote stops pulling on the parameters, so the sum has plateaus and several local minima, and
one descent from the unclamped answer can end in the wrong one. Many descents run side by side instead.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from app.core.jit.compiled import Floats

Residuals = Callable[[Floats], Floats]
"""From `points[point, parameter]` to `residuals[point, quote]`."""

LIMIT = 1000.0
"""No parameter is sought beyond this, on either side."""
STEP = 1e-5
"""For differences. Between kinks they are exact at any step, so it need only be clear of rounding."""

# By the number of parameters: the starts of each kind, and how many points are in each heat and the final.
_STARTS = {1: 48, 3: 192}
_FIELDS = {1: (16, 2), 3: (96, 48, 24, 8)}
_NEIGHBOURS = (40, 12, 4)
_EXACT = 1e-22
"""A sum, or a change in one, that is rounding."""
_MOST_ROUNDS, _MOST_RESTARTS = 40, 6
_SHARES = np.array([0.0, 1.0, *np.linspace(0.9, 0.1, 9), *0.3 ** np.arange(2, 12)])


def _errors(residuals: Residuals, points: Floats) -> Floats:
    found = residuals(points.reshape(-1, points.shape[-1]))
    errors: Floats = np.einsum("pq,pq->p", found, found)
    return errors.reshape(points.shape[:-1])


def _steps(slopes: Floats, residuals: Floats) -> Floats:
    """Least-squares steps for `slopes[point, parameter, quote]`, with none in directions that are flat."""
    if slopes.shape[1] == 1:  # the usual case, where a division is much quicker than LAPACK
        pull: Floats = np.einsum("piq,pq->pi", slopes, residuals)
        stiffness: Floats = np.einsum("piq,piq->pi", slopes, slopes)
        return -pull / (stiffness + 1e-100)
    normal = slopes @ slopes.transpose(0, 2, 1)
    damping = 1e-14 * np.trace(normal, axis1=1, axis2=2) + 1e-100
    normal += damping[:, None, None] * np.eye(slopes.shape[1])
    return -np.linalg.solve(normal, slopes @ residuals[:, :, None])[:, :, 0].astype(float)


def _gauss_newton(residuals: Residuals, points: Floats) -> tuple[Floats, Floats]:
    """Each point's step to the minimum of its own piece, and the fall in the sum that this promises."""
    count, size = points.shape
    around = points[:, None] + np.vstack([np.zeros(size), STEP * np.eye(size)])
    found = residuals(around.reshape(-1, size)).reshape(count, size + 1, -1)
    slopes = (found[:, 1:] - found[:, :1]) / STEP
    steps = _steps(slopes, found[:, 0])
    return steps, np.sum((steps[:, None] @ slopes) ** 2, axis=(1, 2))


def _starts(origin: Floats, slopes: Floats) -> Floats:
    """Points that fit a few quotes exactly, which finds narrow wells, and a scatter at every scale."""
    count, size = slopes.shape
    wanted = _STARTS[size]
    if size == 1:
        subsets = np.argsort(-np.abs(slopes[:, 0]))[:wanted, None]
        scatter = 0.5 + np.tan(np.linspace(-1.56, 1.56, wanted))[:, None]
    else:
        random = np.random.default_rng(0)  # seeded: the same quotes give the same fit
        subsets = random.integers(count, size=(wanted, size))
        scatter = 0.5 + random.normal(size=(wanted, size)) * np.geomspace(0.2, 30.0, wanted)[:, None]
    exact = _steps(slopes[subsets].transpose(0, 2, 1), origin[subsets])
    unclamped = _steps(slopes.T[None], origin[None])
    return np.clip(np.vstack([unclamped, exact, scatter]), -LIMIT, LIMIT)


def _best_distinct(points: Floats, errors: Floats, count: int) -> tuple[Floats, Floats]:
    """Equal sums are one minimum, or one plateau."""
    order = np.argsort(errors, kind="stable")
    ordered = errors[order]
    kept = order[np.append(True, ordered[1:] > ordered[:-1] * (1.0 + 1e-9) + _EXACT)][:count]
    return points[kept], errors[kept]


def _finalists(residuals: Residuals, points: Floats, fields: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Heats: the best points take one whole step, keep it if it helps, and fewer go on."""
    *heats, last = fields
    errors = _errors(residuals, points)
    for count in heats:
        points, errors = _best_distinct(points, errors, count)
        ahead = np.clip(points + _gauss_newton(residuals, points)[0], -LIMIT, LIMIT)
        errors_ahead = _errors(residuals, ahead)
        points = np.where((errors_ahead < errors)[:, None], ahead, points)
        errors = np.minimum(errors, errors_ahead)
    return _best_distinct(points, errors, last)


def _descend(residuals: Residuals, points: Floats, errors: Floats) -> tuple[Floats, float, bool]:
    """The best point reached, its sum, and whether a kink stopped it short of its piece's minimum."""
    promised, moving = np.zeros(len(points)), np.arange(len(points))
    for _ in range(_MOST_ROUNDS):
        steps, promised[moving] = _gauss_newton(residuals, points[moving])
        worthwhile = promised[moving] > 1e-16 * errors[moving] + _EXACT
        moving, steps = moving[worthwhile], steps[worthwhile]
        if not len(moving):
            break
        tried = np.clip(points[moving, None] + _SHARES[:, None] * steps[:, None], -LIMIT, LIMIT)
        found = _errors(residuals, tried)
        best = np.arange(len(moving)), found.argmin(axis=1)
        points[moving], errors[moving] = tried[best], found[best]
        moving = moving[found[best] < found[:, 0] * (1.0 - 1e-12) - _EXACT]
        if not len(moving):
            break
    winner = errors.argmin()
    return points[winner], float(errors[winner]), bool(promised[winner] > 1e-10 * errors[winner] + 1e-16)


def _onto_kink(residuals: Residuals, point: Floats) -> Floats:
    """With one parameter, a descent stops within a difference's step of the kink. This closes in on it."""
    for width in STEP * 32.0 ** -np.arange(-1, 4):
        tried = np.clip(point + width * np.linspace(-1.0, 1.0, 65)[:, None], -LIMIT, LIMIT)
        point = tried[_errors(residuals, tried).argmin()]
    return point


def _axes(slopes: Floats, error: float) -> Floats:
    """Moves along the axes of the unclamped valley, each of which would add about 1% to the sum."""
    _, scales, directions = np.linalg.svd(slopes, full_matrices=False)
    return np.asarray(directions * np.minimum(0.1 * np.sqrt(error) / (scales + 1e-100), 1.0)[:, None])


def _neighbours(point: Floats, axes: Floats) -> Floats:
    """The point, and a scatter around it: a kink can part two minima that are close in place and depth."""
    moves = np.random.default_rng(0).normal(size=(_NEIGHBOURS[0], len(point))) @ axes
    return np.clip(point + moves * np.linspace(0.0, 2.0, len(moves))[:, None] ** 2, -LIMIT, LIMIT)


def _along_kinks(residuals: Residuals, point: Floats, error: float, edges: Floats) -> Floats:
    """Gauss-Newton cannot follow a crease, and Nelder-Mead can. It restarts until it gains no more."""

    def error_at(point: Floats) -> float:
        return float(_errors(residuals, np.clip(point, -LIMIT, LIMIT)))

    for _ in range(_MOST_RESTARTS):
        simplex = np.vstack([point, point + edges])
        found = minimize(
            error_at,
            point,
            method="Nelder-Mead",
            options={"initial_simplex": simplex, "xatol": 1e-7, "fatol": 1e-11 * error},
        )
        point, gain, error = np.clip(found.x, -LIMIT, LIMIT), error - found.fun, float(found.fun)
        if gain <= 1e-11 * error:
            break
        edges = -0.3 * edges
    return point


def least_squares(residuals: Residuals, origin: Floats, slopes: Floats) -> Floats:
    """The best point. Without clamps, the residuals would be `origin + slopes @ point`."""
    size = slopes.shape[1]
    point, error, on_kink = _descend(
        residuals, *_finalists(residuals, _starts(origin, slopes), _FIELDS[size])
    )
    if size == 1:
        return _onto_kink(residuals, point) if on_kink else point
    axes = _axes(slopes, error)
    point, error, on_kink = _descend(residuals, *_finalists(residuals, _neighbours(point, axes), _NEIGHBOURS))
    return _along_kinks(residuals, point, error, axes) if on_kink else point
