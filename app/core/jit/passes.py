"""Numba's way from Python to LLVM, less the work that the core has no use for. Written for Numba 0.68.

So compiled code has no closures, comprehensions, generators, `with` or `literal_unroll`.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any

from llvmlite.binding import ffi
from numba.core import base, cgutils, errors, typed_passes, untyped_passes
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.lowering import Lower
from numba.core.ssa import reconstruct_ssa
from numba.core.targetconfig import ConfigStack
from numba.core.types.functions import BaseFunction

_resolve_call = BaseFunction.get_call_type
_resolved: dict[Any, Any] = {}


def _resolve_call_once(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    """Numba would try every meaning of `*` each time that it meets one, and it meets each several times."""
    flags = ConfigStack.top_or_none()
    key = function, tuple(arguments), tuple(dict(keywords).items()), flags.nrt, flags.error_model
    if (found := _resolved.get(key)) is None:
        first: Any = _resolve_call(function, context, arguments, keywords)
        found = _resolved[key] = first, function.get_impl_key(first)
    signature, implementation = found
    function._impl_keys[signature.args] = implementation  # where the lowering looks it up
    return signature


_SHORTCUTS: tuple[tuple[Any, str, Any], ...] = (
    (BaseFunction, "get_call_type", _resolve_call_once),
    (base, "_has_loc", cache(base._has_loc)),  # reads a Python signature for every instruction
    # Serves only to give each warning once.
    (errors.WarningsFixer, "catch_warnings", lambda *_, **__: nullcontext()),  # type: ignore[attr-defined]
    (ffi.lib._lock, "_cblist", []),  # times every call to LLVM
)


@contextmanager
def _taking_shortcuts() -> Iterator[None]:
    """Only under the compiler's lock, so any other code in the process finds Numba as it was."""
    originals = [(owner, name, getattr(owner, name)) for owner, name, _ in _SHORTCUTS]
    try:
        for shortcut in _SHORTCUTS:
            setattr(*shortcut)
        yield
    finally:
        for original in originals:
            setattr(*original)


@register_pass(mutates_CFG=False, analysis_only=False)
class _Typing(typed_passes.BaseTypeInference):  # type: ignore[misc]
    """Into and out of single assignment, without working out the variables' lifetimes after each step."""

    _name = "lean_typing"

    def run_pass(self, state: Any) -> bool:
        code = reconstruct_ssa(state.func_ir)
        code._definitions = build_definitions(code.blocks)
        super().run_pass(state)
        typed_passes.PreLowerStripPhis()._strip_phi_nodes(code)
        code._definitions = build_definitions(code.blocks)
        return True


class _Lower(Lower):  # type: ignore[misc]
    def delvar(self, name: str) -> None:
        if self.context.data_model_manager[self.typeof(name)].contains_nrt_meminfo():
            super().delvar(name)

    def alloca_lltype(self, name: str, lltype: Any, datamodel: Any = None) -> Any:
        """With no description for a debugger."""
        return cgutils.alloca_once(self.builder, lltype, name=name, zfill=False)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.BaseNativeLowering):  # type: ignore[misc]
    _name = "lean_lowering"
    lowering_class = _Lower


class LeanCompiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        # These fuse expressions of arrays, and find where each array is freed.
        for_arrays = (typed_passes.NopythonRewrites, typed_passes.IRLegalization)
        passes = PassManager("lean")
        for each in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.GenericRewrites,
            _Typing,
            *(for_arrays if self.state.flags.nrt else ()),
            typed_passes.AnnotateTypes,
            _Lowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(each)
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Any) -> Any:
        with _taking_shortcuts():
            return super().compile_extra(function)
