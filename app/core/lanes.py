"""Eight numbers that compiled code treats as one, on LLVM's vector type.

Numba does not vectorise loops over many arrays by itself. LLVM lowers this type to whatever the processor
has, and may fuse a product with a sum. Nothing here can be called from plain Python.
"""

# mypy: disable-error-code="empty-body"

import inspect
import operator
from collections.abc import Callable
from itertools import zip_longest
from typing import Any, Protocol, Self, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from app.core.compiled import Floats, Function, compiled, inlined

WIDTH = 8


class Lanes(Protocol):
    """Real or complex. A float in its arithmetic counts for every lane."""

    def __add__(self, other: Self | float) -> Self: ...
    def __sub__(self, other: Self | float) -> Self: ...
    def __mul__(self, other: Self | float) -> Self: ...
    def __truediv__(self, other: Self | float) -> Self: ...
    def __radd__(self, other: float) -> Self: ...
    def __rsub__(self, other: float) -> Self: ...
    def __rmul__(self, other: float) -> Self: ...
    def __rtruediv__(self, other: float) -> Self: ...


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_REAL, _COMPLEX = _LanesType("Lanes"), _LanesType("ComplexLanes")
_DOUBLES, _BITS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)
_INDEX = ir.IntType(32)
_MANTISSA_BITS, _BIAS = 52, 1023


@register_model(_LanesType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _DOUBLES if kind == _REAL else ir.ArrayType(_DOUBLES, 2))


class _Code:
    """Writes the instructions for one operation."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder, self.kinds, self.values = context, builder, signature.args, values

    def spread(self, number: Any) -> Any:
        first = self.builder.insert_element(_DOUBLES(None), number, _INDEX(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))

    def parts(self, argument: int) -> list[Any]:
        """An argument as one vector, or as two if it is complex."""
        kind, value = self.kinds[argument], self.values[argument]
        if kind == _COMPLEX:
            return [self.builder.extract_value(value, part) for part in range(2)]
        if kind == _REAL:
            return [value]
        return [self.spread(self.context.cast(self.builder, value, kind, types.float64))]

    def vector(self, argument: int) -> Any:
        return self.parts(argument)[0]

    def joined(self, parts: list[Any]) -> Any:
        return parts[0] if len(parts) == 1 else cgutils.pack_array(self.builder, parts)

    def apply(self, name: str, left: Any, right: Any) -> Any:
        return getattr(self.builder, name)(left, right, flags=("contract",))

    def call(self, name: str, *vectors: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(vectors))
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return self.builder.call(function, vectors)

    def address(self, indices: list[Any]) -> Any:
        """In the array that is the first argument. Indices are neither checked nor wrapped."""
        array = self.context.make_array(self.kinds[0])(self.context, self.builder, self.values[0])
        return cgutils.get_item_pointer(self.context, self.builder, self.kinds[0], array, indices)

    def indexed(self) -> Any:
        """Where the second argument, an index or a tuple of them, points in the first."""
        index = self.values[1]
        is_tuple = isinstance(self.kinds[1], types.BaseTuple)
        return self.address(cgutils.unpack_tuple(self.builder, index) if is_tuple else [index])


Emit = Callable[[_Code], Any]


def _widest(*kinds: Any) -> Any:
    return _COMPLEX if _COMPLEX in kinds else _REAL


def _native(emit: Emit, result: Any = None) -> Callable[[Function], Function]:
    """Makes a declaration compile to `emit`'s instructions. By default it gives lanes like its arguments."""

    def declare(declaration: Function) -> Function:
        def typer(_: Any, *kinds: Any) -> Any:
            signature = (result or _widest(*kinds))(*map(types.unliteral, kinds))
            return signature, lambda *lowering: emit(_Code(*lowering))

        declared = inspect.signature(declaration).parameters.values()
        context = inspect.Parameter("context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
        typer.__signature__ = inspect.Signature([context, *declared])  # type: ignore[attr-defined]
        typer.__name__ = declaration.__name__
        return cast(Function, intrinsic(typer))

    return declare


def _sum(code: _Code, name: str) -> Any:
    left, right = code.parts(0), code.parts(1)
    pairs = zip_longest(left, right, fillvalue=_DOUBLES(-0.0 if name == "fadd" else 0.0))
    return code.joined([code.apply(name, *pair) for pair in pairs])


def _times(code: _Code, left: list[Any], right: list[Any]) -> list[Any]:
    products = [code.apply("fmul", one, other) for one in left for other in right]
    if len(products) < 4:
        return products
    return [code.apply("fsub", products[0], products[3]), code.apply("fadd", products[1], products[2])]


def _quotient(code: _Code) -> Any:
    above, below = code.parts(0), code.parts(1)
    if len(below) == 2:
        conjugate = [below[0], code.builder.fneg(below[1])]
        above, below = _times(code, above, conjugate), _times(code, below, conjugate)
    return code.joined([code.apply("fdiv", part, below[0]) for part in above])


def _define(operation: Any, emit: Emit) -> None:
    def typer(left: Any, right: Any) -> Any:
        others = [kind for kind in (left, right) if not isinstance(kind, _LanesType)]
        fits = len(others) < 2 and all(isinstance(kind, types.Float | types.Integer) for kind in others)
        return _widest(left, right) if fits else None

    type_callable(operation)(lambda _: typer)
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(operation, *kinds)(lambda *lowering: emit(_Code(*lowering)))


_ARITHMETIC: dict[str, Emit] = {
    "add": lambda code: _sum(code, "fadd"),
    "sub": lambda code: _sum(code, "fsub"),
    "mul": lambda code: code.joined(_times(code, code.parts(0), code.parts(1))),
    "truediv": _quotient,
}
for _name, _emit in _ARITHMETIC.items():
    _define(getattr(operator, _name), _emit)
    _define(getattr(operator, f"i{_name}"), _emit)


def _load(code: _Code) -> Any:
    return code.builder.load(code.builder.bitcast(code.indexed(), _DOUBLES.as_pointer()), align=8)


def _store(code: _Code) -> Any:
    code.builder.store(code.vector(2), code.builder.bitcast(code.indexed(), _DOUBLES.as_pointer()), align=8)
    return code.context.get_dummy_value()


def _gather(code: _Code) -> Any:
    indices, found = code.builder.fptosi(code.vector(1), ir.VectorType(_INDEX, WIDTH)), _DOUBLES(None)
    for lane in map(_INDEX, range(WIDTH)):
        index = code.builder.sext(code.builder.extract_element(indices, lane), ir.IntType(64))
        found = code.builder.insert_element(found, code.builder.load(code.address([index])), lane)
    return found


def _total(code: _Code) -> Any:
    vector, count = code.vector(0), WIDTH
    while count := count // 2:
        order = ir.VectorType(_INDEX, WIDTH)([lane ^ count for lane in range(WIDTH)])
        vector = code.builder.fadd(vector, code.builder.shuffle_vector(vector, vector, order))
    return code.builder.extract_element(vector, _INDEX(0))


def _if_less(code: _Code) -> Any:
    less = code.builder.fcmp_ordered("<", code.vector(0), code.vector(1))
    choices = zip(code.parts(2), code.parts(3), strict=True)
    return code.joined([code.builder.select(less, *choice) for choice in choices])


def _polynomial(code: _Code) -> Any:
    power, terms = code.vector(0), [*map(code.spread, cgutils.unpack_tuple(code.builder, code.values[1]))]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        sums = [code.apply("fadd", low, code.apply("fmul", high, power)) for low, high in pairs]
        terms, power = sums + terms[2 * len(sums) :], code.apply("fmul", power, power)
    return terms[0]


def _power_of_two(code: _Code) -> Any:
    # Added to 2⁵², a whole number lies in the lowest bits.
    biased = code.builder.fadd(code.vector(0), _DOUBLES(2.0**_MANTISSA_BITS + _BIAS))
    bits = code.builder.shl(code.builder.bitcast(biased, _BITS), _BITS(_MANTISSA_BITS))
    return code.builder.bitcast(bits, _DOUBLES)


def _exponent(code: _Code) -> Any:
    bits = code.builder.lshr(code.builder.bitcast(code.vector(0), _BITS), _BITS(_MANTISSA_BITS))
    biased = code.builder.or_(bits, code.builder.bitcast(_DOUBLES(2.0**_MANTISSA_BITS), _BITS))
    return code.builder.fsub(code.builder.bitcast(biased, _DOUBLES), _DOUBLES(2.0**_MANTISSA_BITS + _BIAS))


@_native(lambda code: code.vector(0))
def spread(number: float) -> Lanes:
    """The number in every lane."""


@_native(_load)
def load(array: Floats, index: int | tuple[int, ...]) -> Lanes:
    """The eight numbers that follow one another in memory from `index`, which is not checked."""


@_native(_store, types.none)
def store(array: Floats, index: int | tuple[int, ...], lanes: Lanes | float) -> None:
    """The reverse of `load`."""


@_native(lambda code: code.builder.load(code.indexed()), types.float64)
def at(array: Floats, index: int | tuple[int, ...]) -> float:
    """array[index], without the test for a negative index, which costs much in a short loop."""


@_native(_gather)
def gather(array: Floats, indices: Lanes) -> Lanes:
    """The array's elements at these whole numbers, which are not checked."""


@_native(_total, types.float64)
def total(lanes: Lanes) -> float:
    """Their sum."""


@_native(lambda code: code.builder.extract_element(code.vector(0), code.values[1]), types.float64)
def lane(lanes: Lanes, index: int) -> float:
    """One of them."""


@_native(_if_less)
def if_less(left: Lanes, right: Lanes | float, then: Lanes | float, otherwise: Lanes | float) -> Lanes:
    """Lane by lane, `then` if left < right. A NaN is not less."""


@_native(lambda code: code.call("sqrt", code.vector(0)))
def sqrt(lanes: Lanes) -> Lanes:
    """Of real lanes, as are the rest unless they say otherwise."""


@_native(lambda code: code.call("fabs", code.vector(0)))
def magnitude(lanes: Lanes) -> Lanes:
    """The absolute value."""


@_native(lambda code: code.call("copysign", code.vector(0), code.vector(1)))
def with_sign(size: Lanes | float, sign: Lanes) -> Lanes:
    """As `math.copysign`."""


@_native(lambda code: code.call("floor", code.vector(0)))
def floor(lanes: Lanes) -> Lanes:
    """The whole number at or below."""


@_native(_power_of_two)
def power_of_two(whole: Lanes) -> Lanes:
    """For whole numbers from −1022 to 1023."""


@_native(_exponent)
def exponent(positive: Lanes) -> Lanes:
    """⌊log₂ x⌋"""


@_native(_polynomial)
def polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    """From the constant term up, by Estrin's scheme."""


@_native(lambda code: code.joined([code.vector(0), code.vector(1)]), _COMPLEX)
def complex_of(real: Lanes | float, imaginary: Lanes | float) -> Lanes:
    """Complex lanes."""


@_native(lambda code: code.values[0], types.UniTuple(_REAL, 2))
def parts_of(complex_lanes: Lanes) -> tuple[Lanes, Lanes]:
    """The real and the imaginary part."""


@inlined
def padded(count: int) -> int:
    """Rounded up to whole lanes."""
    return (count + WIDTH - 1) // WIDTH * WIDTH


@compiled
def table(rows: int, columns: int) -> Floats:
    """Zeros, with each row padded and on a cache line. A load may overrun either end by up to 8 numbers."""
    size = rows * padded(columns)
    memory = np.zeros(size + 3 * WIDTH)
    first = 2 * WIDTH - np.int64(memory.ctypes.data) // 8 % WIDTH
    return memory[first : first + size].reshape((rows, padded(columns)))


@inlined
def line(count: int) -> Floats:
    """A table's only row."""
    row: Floats = table(1, count)[0]
    return row
