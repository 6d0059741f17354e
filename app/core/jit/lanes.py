"""Eight numbers that compiled code treats as one, on LLVM's vector type.

Numba does not vectorise loops over many arrays by itself. LLVM lowers this type to whatever the processor
has, and may fuse a product with a sum. Lanes take Python's arithmetic, `abs`, `min`, `max` and `math.sqrt`,
so one formula can serve both floats and lanes. They exist only in compiled code.
"""

# mypy: disable-error-code="empty-body"

import math
import operator
from collections.abc import Callable
from functools import partial
from itertools import zip_longest
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types

from app.core.jit.compiled import Floats, compiled, inlined
from app.core.jit.lane_code import (
    BITS,
    COMPLEX,
    DOUBLES,
    INDEX,
    MASK,
    REAL,
    WHOLES,
    Code,
    Emit,
    extend,
    native,
    retyped,
    widened,
)
from app.core.jit.lane_code import WIDTH as WIDTH

Lanes = float
"""Eight real or complex numbers. The type checker sees a float, and a float operand applies to each lane."""
Held = TypeVar("Held")
"""A number, a truth value, or a tuple of such, as lanes or not."""

_MANTISSA_BITS, _BIAS = 52, 1023


def _sum(code: Code, name: str) -> Any:
    left, right = code.parts(0), code.parts(1)
    pairs = zip_longest(left, right, fillvalue=DOUBLES(-0.0 if name == "fadd" else 0.0))
    return code.joined([code.apply(name, *pair) for pair in pairs])


def _times(code: Code, left: list[Any], right: list[Any]) -> list[Any]:
    products = [code.apply("fmul", one, other) for one in left for other in right]
    if len(products) < 4:
        return products
    return [code.apply("fsub", products[0], products[3]), code.apply("fadd", products[1], products[2])]


def _quotient(code: Code) -> Any:
    above, below = code.parts(0), code.parts(1)
    if len(below) == 2:
        conjugate = [below[0], code.builder.fneg(below[1])]
        above, below = _times(code, above, conjugate), _times(code, below, conjugate)
    return code.joined([code.apply("fdiv", part, below[0]) for part in above])


_ARITHMETIC: dict[str, Emit] = {
    "add": lambda code: _sum(code, "fadd"),
    "sub": lambda code: _sum(code, "fsub"),
    "mul": lambda code: code.joined(_times(code, code.parts(0), code.parts(1))),
    "truediv": _quotient,
}
for _name, _emit in _ARITHMETIC.items():
    extend(getattr(operator, _name), _emit, (REAL, COMPLEX))
    extend(getattr(operator, f"i{_name}"), _emit, (REAL, COMPLEX))


def _second_if(code: Code, relation: str) -> Any:
    """As in Python, `min` and `max` give their first argument if either is NaN."""
    first, second = code.vector(0), code.vector(1)
    return code.builder.select(code.builder.fcmp_ordered(relation, second, first), second, first)


extend(min, lambda code: _second_if(code, "<"), (REAL,))
extend(max, lambda code: _second_if(code, ">"), (REAL,))
extend(operator.neg, lambda code: code.builder.fneg(code.vector(0)), (REAL,))
extend(abs, lambda code: code.call("fabs", code.vector(0)), (REAL,))
extend(math.sqrt, lambda code: code.call("sqrt", code.vector(0)), (REAL,))


def _load(code: Code) -> Any:
    return code.builder.load(code.builder.bitcast(code.indexed(), DOUBLES.as_pointer()), align=8)


def _store(code: Code) -> Any:
    code.builder.store(code.vector(2), code.builder.bitcast(code.indexed(), DOUBLES.as_pointer()), align=8)
    return code.context.get_dummy_value()


def _gather(code: Code) -> Any:
    indices, found = code.builder.fptosi(code.vector(1), WHOLES), DOUBLES(None)
    for lane in map(INDEX, range(WIDTH)):
        index = code.builder.sext(code.builder.extract_element(indices, lane), ir.IntType(64))
        found = code.builder.insert_element(found, code.builder.load(code.address([index])), lane)
    return found


def _total(code: Code) -> Any:
    def summed(vector: Any) -> Any:
        count = WIDTH
        while count := count // 2:
            order = WHOLES([lane ^ count for lane in range(WIDTH)])
            vector = code.builder.fadd(vector, code.builder.shuffle_vector(vector, vector, order))
        return code.builder.extract_element(vector, INDEX(0))

    return code.memberwise(code.result, summed, code.vector(0))


def _lane(code: Code) -> Any:
    index = code.converted(1, types.intp)
    return code.memberwise(
        code.result, lambda each: code.builder.extract_element(each, index), code.vector(0)
    )


def _as_scalars(kind: Any, *_: Any) -> Any:
    return retyped(kind, lambda each: types.boolean if each == MASK else types.float64)


def _if_less(code: Code) -> Any:
    less = code.builder.fcmp_ordered("<", code.vector(0), code.vector(1))
    choices = zip(code.parts(2), code.parts(3), strict=True)
    return code.joined([code.builder.select(less, *choice) for choice in choices])


def _polynomial(coefficients: tuple[float, ...], code: Code) -> Any:
    x, terms = code.values[0], code.constants(coefficients)
    square, sums = code.apply("fmul", x, x), terms[-2:]
    for term in reversed(terms[:-2]):
        sums = [code.apply("fadd", term, code.apply("fmul", sums[1], square)), sums[0]]
    return code.apply("fadd", sums[0], code.apply("fmul", sums[1], x))


def _power_of_two(code: Code) -> Any:
    # Adding 2⁵² to a whole number puts that number in the lowest bits of the mantissa.
    biased = code.builder.fadd(code.vector(0), DOUBLES(2.0**_MANTISSA_BITS + _BIAS))
    bits = code.builder.shl(code.builder.bitcast(biased, BITS), BITS(_MANTISSA_BITS))
    return code.builder.bitcast(bits, DOUBLES)


def _exponent(code: Code) -> Any:
    bits = code.builder.lshr(code.builder.bitcast(code.vector(0), BITS), BITS(_MANTISSA_BITS))
    biased = code.builder.or_(bits, code.builder.bitcast(DOUBLES(2.0**_MANTISSA_BITS), BITS))
    return code.builder.fsub(code.builder.bitcast(biased, DOUBLES), DOUBLES(2.0**_MANTISSA_BITS + _BIAS))


@native(lambda code: code.vector(0), widened)
def spread(held: Held) -> Held:
    """Copies a scalar to every lane. It returns lanes unchanged, and does nothing in plain Python."""
    return held


@native(lambda _: DOUBLES([*map(float, range(WIDTH))]))
def lane_numbers() -> Lanes:
    """Lanes that hold the numbers 0 to 7."""


@native(_load)
def load(array: Floats, index: int | tuple[int, ...]) -> Lanes:
    """The eight numbers that follow one another in memory from `index`, which is not checked."""


@native(_store, types.none)
def store(array: Floats, index: int | tuple[int, ...], lanes: Lanes) -> None:
    """Writes the eight numbers to memory from `index`, which is not checked."""


@native(lambda code: code.builder.load(code.indexed()), types.float64)
def at(array: Floats, index: int | tuple[int, ...]) -> float:
    """array[index], without the test for a negative index, which costs much in a short loop."""


@native(_gather)
def gather(array: Floats, indices: Lanes) -> Lanes:
    """The array's elements at these indices, which are not checked."""


@native(_total, _as_scalars)
def total(lanes: Held) -> Held:
    """The sum of the eight lanes."""


@native(_lane, _as_scalars)
def lane(lanes: Held, index: int) -> Held:
    """The value in one lane."""


@native(_if_less)
def if_less(left: Lanes, right: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    """Lane by lane, `then` if left < right, and `otherwise` if not or if either is NaN."""


@native(lambda code: code.call("sqrt", code.vector(0)))
def sqrt(lanes: Lanes) -> Lanes:
    """The square root. This and the functions below take real lanes, unless they say otherwise."""


@native(lambda code: code.call("fabs", code.vector(0)))
def magnitude(lanes: Lanes) -> Lanes:
    """The absolute value."""


@native(lambda code: code.call("copysign", code.vector(0), code.vector(1)))
def with_sign(size: Lanes, sign: Lanes) -> Lanes:
    """The magnitude of `size` with the sign of `sign`, like `math.copysign`."""


@native(lambda code: code.call("floor", code.vector(0)))
def floor(lanes: Lanes) -> Lanes:
    """The whole number at or below."""


@native(_power_of_two)
def power_of_two(whole: Lanes) -> Lanes:
    """2ⁿ, for whole numbers n from −1022 to 1023."""


@native(_exponent)
def exponent(positive: Lanes) -> Lanes:
    """⌊log₂ x⌋"""


def polynomial(*coefficients: float) -> Callable[[Lanes], Lanes]:
    """The polynomial with these coefficients, constant term first, as a function of lanes or a float.

    It applies Horner's rule to the even and the odd terms apart, so that the two sums run side by side.
    """

    @native(partial(_polynomial, coefficients), lambda x: x)
    def value(x: Lanes) -> Lanes:
        return sum(term * x**power for power, term in enumerate(coefficients))

    return value


@native(lambda code: code.joined([code.vector(0), code.vector(1)]), COMPLEX)
def complex_of(real: Lanes, imaginary: Lanes) -> Lanes:
    """Complex lanes with these real and imaginary parts."""


@native(lambda code: code.values[0], types.UniTuple(REAL, 2))
def parts_of(complex_lanes: Lanes) -> tuple[Lanes, Lanes]:
    """The real and the imaginary part."""


@inlined
def padded(count: int) -> int:
    """The count, rounded up to a multiple of eight."""
    return (count + WIDTH - 1) // WIDTH * WIDTH


@compiled
def table(rows: int, columns: int) -> Floats:
    """A table of zeros whose rows are padded to a multiple of eight, and start on a cache line.

    There is spare memory at both ends, so a load may overrun the table by up to eight numbers.
    """
    size = rows * padded(columns)
    memory = np.zeros(size + 3 * WIDTH)
    first = 2 * WIDTH - np.int64(memory.ctypes.data) // 8 % WIDTH
    return memory[first : first + size].reshape((rows, padded(columns)))


@inlined
def line(count: int) -> Floats:
    """An array of zeros, padded and aligned like a row of `table`."""
    row: Floats = table(1, count)[0]
    return row
