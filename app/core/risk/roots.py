"""Every root of a function that may turn, lie flat and jump, from a scan and a few batches more."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import elementwise

from app.core.jit.compiled import Floats

_MOST_TURNS = 8
_TURN_STEPS, _ROOT_STEPS = 40, 70


class Root(NamedTuple):
    level: float
    flat: tuple[float, float] | None = None
    """The first and last scanned levels of a stretch that is all at zero, if `level` lies in one."""
    crosses: bool = True


class Jump(NamedTuple):
    """The function passes zero here without taking that value."""

    level: float
    before: float
    after: float


class Survey(NamedTuple):
    roots: list[Root]
    jumps: list[Jump]
    levels: Floats
    """Those of the scan at which the function has a value, and its turning points."""
    values: Floats


def _with_turns(
    function: Callable[[Floats], Floats], levels: Floats, values: Floats, noise: float, tolerance: float
) -> tuple[Floats, Floats]:
    """Adds the peaks and troughs that may hide two roots, or, with no root in sight, end the range."""
    fall, rise = values[:-2] - values[1:-1], values[2:] - values[1:-1]
    signs = np.sign(fall + rise)  # +1 at a trough
    turns = (fall * signs >= 0.0) & (rise * signs >= 0.0) & (np.abs(fall + rise) > noise)
    if values.min() < 0.0 < values.max():
        turns &= signs * values[1:-1] >= -noise
    at = np.flatnonzero(turns)
    if not len(at):
        return levels, values
    at = at[np.argsort(np.abs(values[at + 1]))[:_MOST_TURNS]]
    as_trough: Callable[..., Floats] = lambda level, sign: sign * function(level)  # noqa: E731 (for the stubs)
    found = elementwise.find_minimum(
        as_trough,
        (levels[at], levels[at + 1], levels[at + 2]),
        args=(signs[at],),
        tolerances={"xrtol": 1e-11, "fatol": noise, "frtol": 0.0},
        maxiter=_TURN_STEPS,
    )
    better = found.f_x < signs[at] * values[at + 1] - noise
    # A turn that just fails to reach zero touches it, for all that can be told.
    turned = np.where((found.f_x > 0.0) & (found.f_x <= tolerance), 0.0, signs[at] * found.f_x)
    levels, order = np.unique(np.concatenate([levels, found.x[better]]), return_index=True)
    return levels, np.concatenate([values, turned[better]])[order]


def _roots_on_scan(levels: Floats, signs: Floats, preferred: float) -> list[Root]:
    """One for each run of levels at which the function is zero."""
    roots, padded = [], np.pad(signs, 1, constant_values=np.nan)
    for first, end in np.flatnonzero(np.diff(padded == 0.0)).reshape(-1, 2).tolist():
        run = levels[first:end]
        nearest = float(run[np.argmin(np.abs(np.log(run / preferred)))])
        flat = (float(run[0]), float(run[-1])) if run[-1] > run[0] * (1.0 + 1e-7) else None
        roots.append(Root(nearest, flat, flat is None and bool(padded[first] * padded[end + 1] < 0.0)))
    return roots


def survey(
    function: Callable[[Floats], Floats],
    levels: Floats,
    values: Floats,
    *,
    noise: float,
    tolerance: float,
    preferred: float,
) -> Survey:
    """From the function's finite `values` at rising, positive `levels`.

    Values within `noise` of zero are zero. A root is kept only if its value is within `tolerance`. Of a
    flat stretch, the level nearest to `preferred` is given.
    """
    levels, values = _with_turns(function, levels, values, noise, tolerance)
    signs = np.where(np.abs(values) <= noise, 0.0, np.sign(values))
    roots, jumps = _roots_on_scan(levels, signs, preferred), []
    at = np.flatnonzero(signs[:-1] * signs[1:] < 0.0)
    if len(at):
        found = elementwise.find_root(
            function, (levels[at], levels[at + 1]), tolerances={"fatol": 1e-3 * noise}, maxiter=_ROOT_STEPS
        )
        for level, value, before, after in zip(found.x, found.f_x, *found.f_bracket, strict=True):
            if abs(value) <= tolerance:
                roots.append(Root(float(level)))
            elif np.isfinite(level + before + after):
                jumps.append(Jump(float(level), float(before), float(after)))
    return Survey(sorted(roots, key=lambda root: root.level), jumps, levels, values)
