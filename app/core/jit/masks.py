"""Choices lane by lane. Comparing lanes gives a mask, which takes `&`, `|`, `~`, `==` and `!=`.

Where a float would branch, lanes work out both sides and `where` chooses. `if any_of(mask)` skips a side
that no lane needs. It must never change a result, or a lane would depend on its neighbours.
These functions also take a plain truth value, in compiled code and in Python.
"""

import operator
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.registry import cpu_target

from app.core.jit.lane_code import DOUBLES, INDEX, MASK, REAL, WHOLES, WIDTH, Code, extend, native, widened
from app.core.jit.lanes import Held

Mask = int
"""A truth value for each lane. The type checker sees an int, which is what `~` makes of a bool."""


def _compare(relation: str, code: Code) -> Any:
    left, right = code.vector(0), code.vector(1)
    if widened(code.kinds[0]) == MASK:
        return code.builder.icmp_unsigned(relation, left, right)
    compare = code.builder.fcmp_unordered if relation == "!=" else code.builder.fcmp_ordered
    return compare(relation, left, right)


def _bitwise(name: str, code: Code) -> Any:
    """Writes `&` or `|` for masks, or for lanes that hold sets of flags as whole numbers."""
    operation = getattr(code.builder, name)
    if code.result == MASK:
        return operation(code.vector(0), code.vector(1))
    left, right = (code.builder.fptosi(code.vector(each), WHOLES) for each in range(2))
    return code.builder.sitofp(operation(left, right), DOUBLES)


for _name, _relation in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    extend(getattr(operator, _name), partial(_compare, _relation), (REAL,), MASK)
extend(operator.eq, partial(_compare, "=="), (MASK,), MASK)
extend(operator.ne, partial(_compare, "!="), (MASK,), MASK)
extend(operator.invert, lambda code: code.builder.not_(code.vector(0)), (MASK,), MASK)
for _operation, _name in {"and_": "and_", "iand": "and_", "or_": "or_", "ior": "or_"}.items():
    extend(getattr(operator, _operation), partial(_bitwise, _name), (MASK,), MASK)
    extend(getattr(operator, _operation), partial(_bitwise, _name), (REAL,))


def _chosen_type(condition: Any, then: Any, otherwise: Any) -> Any:
    return widened(then) if condition == MASK else cpu_target.typing_context.unify_pairs(then, otherwise)


def _where(code: Code) -> Any:
    condition = code.converted(0, types.unliteral(code.kinds[0]))
    choices = (code.converted(each, code.result) for each in (1, 2))
    return code.memberwise(code.result, partial(code.builder.select, condition), *choices)


def _any_of(code: Code) -> Any:
    if code.kinds[0] != MASK:
        return code.converted(0, types.boolean)
    flags = code.builder.bitcast(code.values[0], ir.IntType(WIDTH))
    return code.builder.icmp_unsigned("!=", flags, flags.type(0))


def _largest(code: Code) -> Any:
    if code.kinds[0] != REAL:
        return code.converted(0, types.int64)
    kind = ir.FunctionType(INDEX, [WHOLES])
    reduce = code.builder.module.declare_intrinsic(f"llvm.vector.reduce.smax.v{WIDTH}i32", fnty=kind)
    found = code.builder.call(reduce, [code.builder.fptosi(code.values[0], WHOLES)])
    return code.builder.sext(found, ir.IntType(64))


@native(_where, _chosen_type)
def where(condition: Mask, then: Held, otherwise: Held) -> Held:
    """Chooses lane by lane, also between tuples. The value that is not chosen may be anything, even NaN."""
    return then if condition else otherwise


@native(_any_of, types.boolean)
def any_of(condition: Mask) -> bool:
    return bool(condition)


@native(_largest, types.int64)
def largest(whole: int) -> int:
    """The largest of the whole numbers that the lanes hold."""
    return whole
