"""Eight records side by side, one in each lane. A field is read and set as lanes, or as a mask."""

# mypy: disable-error-code="empty-body, untyped-decorator"

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)

from app.core.jit.compiled import Records
from app.core.jit.lane_code import BITS, DOUBLES, INDEX, REAL, WHOLES, WIDTH, Code, native, widened
from app.core.jit.lanes import Lanes

_BYTE = ir.IntType(8)


class _SideBySide(types.Type):  # type: ignore[misc]
    """The addresses of eight records, or of an array of floats in each."""

    def __init__(self, held: Any) -> None:
        self.held = held
        super().__init__(f"SideBySide({held})")

    @property
    def mangling_args(self) -> Any:
        return "SideBySide", (self.held,)


@register_model(_SideBySide)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _SideBySide) -> None:
        super().__init__(manager, kind, ir.ArrayType(_BYTE.as_pointer(), WIDTH))


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _SideBySide

    def generic_resolve(self, records: _SideBySide, name: str) -> Any:
        field = records.held.typeof(name)
        return _SideBySide(field) if isinstance(field, types.NestedArray) else widened(field)


def _moved(builder: Any, addresses: Any, offset: Any) -> list[Any]:
    return [builder.gep(each, [offset]) for each in cgutils.unpack_tuple(builder, addresses)]


def _stored_as(field: Any) -> Any:
    return {types.boolean: _BYTE, types.int64: BITS.element, types.float64: DOUBLES.element}[field]


def _read(builder: Any, addresses: list[Any], field: Any) -> Any:
    kind = _stored_as(field)
    found = ir.VectorType(kind, WIDTH)(None)
    for lane, address in enumerate(addresses):
        value = builder.load(builder.bitcast(address, kind.as_pointer()))
        found = builder.insert_element(found, value, INDEX(lane))
    if field == types.boolean:
        return builder.icmp_unsigned("!=", found, found.type(None))
    return builder.sitofp(builder.trunc(found, WHOLES), DOUBLES) if field == types.int64 else found


@lower_getattr_generic(_SideBySide)
def _get(_: Any, builder: Any, records: _SideBySide, value: Any, name: str) -> Any:
    field, addresses = records.held.typeof(name), _moved(builder, value, INDEX(records.held.offset(name)))
    if isinstance(field, types.NestedArray):
        return cgutils.pack_array(builder, addresses)
    return _read(builder, addresses, field)


@lower_setattr_generic(_SideBySide)
def _set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    record = signature.args[0].held
    field = record.typeof(name)
    vector, kind = context.cast(builder, values[1], signature.args[1], widened(field)), _stored_as(field)
    if field == types.boolean:
        vector = builder.zext(vector, ir.VectorType(_BYTE, WIDTH))
    elif field == types.int64:
        vector = builder.sext(builder.fptosi(vector, WHOLES), BITS)
    for lane, address in enumerate(_moved(builder, values[0], INDEX(record.offset(name)))):
        builder.store(
            builder.extract_element(vector, INDEX(lane)), builder.bitcast(address, kind.as_pointer())
        )


@type_callable(operator.getitem)
def _element_type(_: Any) -> Any:
    return lambda arrays, index: REAL if isinstance(arrays, _SideBySide) else None


@lower_builtin(operator.getitem, _SideBySide, types.Integer)
def _element(_: Any, builder: Any, __: Any, values: Any) -> Any:
    offset = builder.mul(values[1], values[1].type(8))
    return _read(builder, _moved(builder, values[0], offset), types.float64)


def _side_by_side(code: Code) -> Any:
    builder, index = code.builder, code.vector(1)
    indices = cgutils.unpack_tuple(builder, index) if isinstance(code.kinds[1], types.BaseTuple) else [index]
    whole = [builder.sext(builder.fptosi(each, WHOLES), BITS) for each in indices]
    found = [
        code.address([builder.extract_element(each, INDEX(lane)) for each in whole]) for lane in range(WIDTH)
    ]
    return cgutils.pack_array(builder, [builder.bitcast(each, _BYTE.as_pointer()) for each in found])


def _record_in(code: Code) -> Any:
    addresses = cgutils.alloca_once_value(code.builder, code.values[0])
    address = code.builder.load(code.builder.gep(addresses, [INDEX(0), code.values[1]]))
    return code.builder.bitcast(address, code.context.get_value_type(code.result))


def _prefetch(code: Code) -> Any:
    builder, address = code.builder, _BYTE.as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [address, INDEX, INDEX, INDEX])
    fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    for offset in range(0, code.kinds[0].dtype.size, 64):
        line = builder.gep(builder.bitcast(code.indexed(), address), [INDEX(offset)])
        builder.call(fetch, [line, INDEX(0), INDEX(2), INDEX(1)])  # to read, into the second cache, as data
    return code.context.get_dummy_value()


def _copy(code: Code) -> Any:
    cgutils.raw_memmove(code.builder, *code.values, BITS.element(1), code.kinds[0].size)
    return code.context.get_dummy_value()


@native(_side_by_side, lambda records, _: _SideBySide(records.dtype))
def side_by_side(records: Records, index: Lanes | tuple[Lanes, Lanes]) -> Any:
    """The eight records at these indices, which are not checked."""


@native(_record_in, lambda records, _: records.held)
def record_in(records: Any, lane: int) -> Any:
    """The record in this lane, as an ordinary record."""


@native(_prefetch, types.none)
def prefetch(records: Records, index: int) -> None:
    """Asks for a record to be brought from memory. It is harmless if there is no such record."""


@native(_copy, lambda target, source: types.none if target == source else None)
def copy_record(target: Any, source: Any) -> None:
    """Copies an ordinary record. Numba's assignment goes byte by byte, which is slow to compile and run."""
