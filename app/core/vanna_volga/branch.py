"""Which formula gave a price.

A clamped price always equals one unclamped formula: its own, or that of the bound which holds it. Its
branch names that formula, so that the Greeks can differentiate it alone and never straddle a kink.
A branch is one whole number: a formula, plus any of the flags.
"""

import math

from app.core.flat.setting import Corridor, Flat
from app.core.jit.compiled import inlined
from app.core.jit.masks import where

# The first three price a claim with no barrier: at zero, at its forward, or on the smile.
NOTHING, FORWARD, SMILE, KNOCK_OUT, AT_HIT, REPLICA = range(6)
UNDECIDED = -1
"""In place of a formula, or of a replica's branch: let the clamps choose. No price has it."""
FORMULA = 7
"""The bits that hold it."""

WITHOUT_UPPER, WITHOUT_LOWER, WHOLE_LIFE = 8, 16, 32
"""The formula leaves out one of the leg's barriers, or its window."""
NARROWED = WITHOUT_UPPER + WITHOUT_LOWER + WHOLE_LIFE
ABOVE_THRESHOLD = 64
"""γ is on the ramp."""
AS_DIGITAL = 128
"""The formula prices the digital that pays on the barrier's surviving side, in place of a no-touch."""
ONE_TOUCH = 256
"""The price is the payout at expiry less the formula's no-touch ..."""
UNDISCOUNTED = 512
"""... divided by the payout's discount factor."""
PIECES = 1024, 4096, 16384, 65536
"""A replica adds these times the formulas of its option and step at the low end, then at the high."""


@inlined
def formula_of_piece(branch: int, piece: int) -> int:
    return UNDECIDED if branch == UNDECIDED else branch // PIECES[piece] % 4  # two bits each


@inlined
def narrowed(corridor: Corridor, flat: Flat, branch: int) -> Corridor:
    start, end = where(branch & WHOLE_LIFE != 0, (0.0, flat.years), (corridor.start, corridor.end))
    lower = where(branch & WITHOUT_LOWER != 0, -math.inf, corridor.lower)
    return Corridor(lower, where(branch & WITHOUT_UPPER != 0, math.inf, corridor.upper), start, end)
