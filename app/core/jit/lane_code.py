"""The Numba types of lanes, which are LLVM vectors, and helpers that write LLVM instructions for them."""

# mypy: disable-error-code="untyped-decorator"

import inspect
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from app.core.jit.compiled import Function

WIDTH = 8
INDEX = ir.IntType(32)
DOUBLES, BITS, WHOLES, FLAGS = (
    ir.VectorType(each, WIDTH) for each in (ir.DoubleType(), ir.IntType(64), INDEX, ir.IntType(1))
)
"""The vector types. WHOLES has 32 bits, since only AVX-512 converts a vector of 64-bit integers at once."""


class LanesType(types.Type):  # type: ignore[misc]
    """The Numba type of lanes. A scalar that is assigned where lanes are held is copied to every lane."""

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if widened(other) == self else None

    def unify(self, _: Any, other: Any) -> Any:
        return self if widened(other) == self else None


REAL, COMPLEX, MASK = LanesType("Lanes"), LanesType("ComplexLanes"), LanesType("Mask")


@register_model(LanesType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, {REAL: DOUBLES, COMPLEX: ir.ArrayType(DOUBLES, 2), MASK: FLAGS}[kind])


def retyped(kind: Any, leaf: Callable[[Any], Any]) -> Any:
    """The type with `leaf` applied to it or, for a tuple, to all that it holds."""
    if not isinstance(kind, types.BaseTuple):
        return leaf(kind)
    members = [retyped(each, leaf) for each in kind]
    return types.BaseTuple.from_types(members, getattr(kind, "instance_class", None))


def widened(kind: Any) -> Any:
    """The type with lanes in place of numbers, and masks in place of truth values."""

    def leaf(kind: Any) -> Any:
        if isinstance(kind, types.Boolean):
            return MASK
        return REAL if isinstance(kind, types.Float | types.Integer) else kind

    return retyped(kind, leaf)


@lower_cast(types.Number, LanesType)
@lower_cast(types.Boolean, LanesType)
@lower_cast(types.IntegerLiteral, LanesType)
@lower_cast(types.BooleanLiteral, LanesType)
def _to_every_lane(context: Any, builder: Any, kind: Any, wanted: Any, value: Any) -> Any:
    scalar, vector = (types.boolean, FLAGS) if wanted == MASK else (types.float64, DOUBLES)
    first = builder.insert_element(vector(None), context.cast(builder, value, kind, scalar), INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(INDEX, WIDTH)(None))


class Code:
    """Writes the instructions for one operation."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.kinds, self.result = signature.args, signature.return_type

    def converted(self, argument: int, kind: Any) -> Any:
        return self._cast(self.values[argument], self.kinds[argument], kind)

    def _cast(self, value: Any, kind: Any, wanted: Any) -> Any:
        if kind == wanted or not isinstance(kind, types.BaseTuple):
            return self.context.cast(self.builder, value, kind, wanted)
        members = zip(cgutils.unpack_tuple(self.builder, value), kind, wanted, strict=True)
        return self.context.make_tuple(self.builder, wanted, [self._cast(*each) for each in members])

    def vector(self, argument: int) -> Any:
        return self.converted(argument, widened(self.kinds[argument]))

    def parts(self, argument: int) -> list[Any]:
        """An argument as one vector, or as two if it is complex."""
        if self.kinds[argument] == COMPLEX:
            return [self.builder.extract_value(self.values[argument], part) for part in range(2)]
        return [self.vector(argument)]

    def joined(self, parts: list[Any]) -> Any:
        return parts[0] if len(parts) == 1 else cgutils.pack_array(self.builder, parts)

    def memberwise(self, kind: Any, leaf: Callable[..., Any], *values: Any) -> Any:
        """Applies `leaf` to the values. If `kind` is a tuple, applies it to each member in turn."""
        if not isinstance(kind, types.BaseTuple):
            return leaf(*values)
        members = zip(kind, *(cgutils.unpack_tuple(self.builder, each) for each in values), strict=True)
        found = [self.memberwise(member, leaf, *held) for member, *held in members]
        return self.context.make_tuple(self.builder, kind, found)

    def apply(self, name: str, left: Any, right: Any) -> Any:
        return getattr(self.builder, name)(left, right, flags=("contract",))

    def call(self, name: str, *vectors: Any) -> Any:
        kind = ir.FunctionType(DOUBLES, [DOUBLES] * len(vectors))
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return self.builder.call(function, vectors)

    def constants(self, numbers: tuple[float, ...]) -> list[Any]:
        """Loads the numbers, as the result's type, from a table whose address is hidden from LLVM.

        LLVM would otherwise give each number a 64-bit address of its own, and copy it to the stack ahead
        of any loop. That makes the closed forms a tenth slower.
        """
        builder, double = self.builder, DOUBLES.element
        values = ir.ArrayType(double, len(numbers))(numbers)
        table = self.context.insert_unique_const(builder.module, repr(numbers), values)  # unique by name
        first = builder.bitcast(table, double.as_pointer())
        hidden = builder.asm(ir.FunctionType(first.type, [first.type]), "", "=r,0", [first], side_effect=True)
        loaded = (builder.load(builder.gep(hidden, [INDEX(at)])) for at in range(len(numbers)))
        return [self._cast(each, types.float64, self.result) for each in loaded]

    def address(self, indices: list[Any]) -> Any:
        """The address of an element of the first argument. Indices are neither checked nor wrapped."""
        array = self.context.make_array(self.kinds[0])(self.context, self.builder, self.values[0])
        return cgutils.get_item_pointer(self.context, self.builder, self.kinds[0], array, indices)

    def indexed(self) -> Any:
        """The address of `array[index]`, where those are the first two arguments."""
        index = self.values[1]
        is_tuple = isinstance(self.kinds[1], types.BaseTuple)
        return self.address(cgutils.unpack_tuple(self.builder, index) if is_tuple else [index])


Emit = Callable[[Code], Any]


def widest(*kinds: Any) -> Any:
    return COMPLEX if COMPLEX in kinds else REAL


def native(emit: Emit, result: Any = widest) -> Callable[[Function], Function]:
    """Makes a function compile to `emit`'s instructions, whatever its body does in plain Python.

    `result` is its type, or a function of the arguments' types that gives it.
    """

    def declare(declaration: Function) -> Function:
        def typer(*kinds: Any) -> Any:
            return result if isinstance(result, types.Type) else result(*map(types.unliteral, kinds))

        typer.__signature__ = inspect.signature(declaration)  # type: ignore[attr-defined]
        type_callable(declaration)(lambda _: typer)
        lower_builtin(declaration, types.VarArg(types.Any))(lambda *lowering: emit(Code(*lowering)))
        return declaration

    return declare


def extend(operation: Any, emit: Emit, operands: tuple[Any, ...], result: Any = None) -> None:
    """Defines a Python operator or function for these types of lanes. One operand may be a scalar."""

    def typer(left: Any, right: Any = None) -> Any:
        kinds = (left,) if right is None else (left, right)
        fits = any(kind in operands for kind in kinds) and all(widened(kind) in operands for kind in kinds)
        return (result or widest(*kinds)) if fits else None

    type_callable(operation)(lambda _: typer)
    scalar = types.Boolean if MASK in operands else types.Number
    for kinds in ((LanesType,), (LanesType, LanesType), (LanesType, scalar), (scalar, LanesType)):
        lower_builtin(operation, *kinds)(lambda *lowering: emit(Code(*lowering)))
