"""Spares the compiler most of its work on the functions that only kernels call. Written for Numba 0.68.

Numba would compile each of them anew for every kind of caller. It would link each with all that it calls,
optimise the whole and turn it into machine code, and then do all that again inside every caller. Here each
is compiled once, and only the kernel is linked, optimised and turned into machine code.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from llvmlite.binding import Linkage, parse_assembly
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.typing.templates import infer, infer_global, make_overload_template

from app.core.jit.passes import LeanCompiler


class _ForLinking(JITCodeLibrary):  # type: ignore[misc]
    """One function's own code. Its callees join it only when a kernel asks, so each is copied once."""

    _shared_module: Any

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        passes, builder = self._codegen._function_pass_manager()
        for function in module.functions:
            if not function.is_declaration:
                passes.run(function, builder)

    def finalize(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True
        # Numba goes on to write into the machine code, of which there is none.
        self._codegen = SimpleNamespace(set_env=lambda *_: None)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _get_module_for_linking(self) -> Any:
        """For a caller that is no kernel, such as a plain `njit` function."""
        if self._shared_module is None:
            self._shared_module = parse_assembly("")
            _link([self], self._shared_module, Linkage.linkonce_odr)
        return self._shared_module


def _link(libraries: list[Any], module: Any, linkage: Linkage) -> None:
    """Adds these to the module, with all that they call. Our functions among them get this linkage."""
    ours: dict[Any, None] = {}
    numbas: dict[Any, None] = {}
    waiting, own = list(libraries), {each.name for each in module.functions if not each.is_declaration}
    while waiting:
        if not isinstance(library := waiting.pop(), _ForLinking):
            numbas[library] = None
        elif library not in ours:
            ours[library] = None
            waiting += library._linking_libraries
    for library in ours:
        module.link_in(library._final_module, preserve=True)
    for function in module.functions:
        if function.linkage == Linkage.external and not (function.is_declaration or function.name in own):
            function.linkage = linkage
    for library in numbas:  # last, as only what is called by then is taken from these
        module.link_in(library._get_module_for_linking(), preserve=True)


class _Whole(JITCodeLibrary):  # type: ignore[misc]
    def finalize(self) -> None:
        # Told that nothing else calls a function, LLVM drops unused arguments and inlines a lone call.
        _link(self._linking_libraries, self._final_module, Linkage.internal)
        self._linking_libraries.clear()
        super().finalize()


class KernelCompiler(LeanCompiler):
    library: type[JITCodeLibrary] = _Whole

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _Compiler(KernelCompiler):
    library = _ForLinking


class _ByTypes(dict[Any, Any]):
    """Numba's key ends in all the caller's options. Of those, ours inherit only reference counting."""

    @staticmethod
    def _short(key: Any) -> Any:
        return *key[:-1], key[-1] is None or key[-1].nrt

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(self._short(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(self._short(key), value)


def link(called: Callable[..., Any], choose: Callable[..., Any], **options: bool) -> None:
    """As Numba's `overload`: `choose` gives the function that compiled code runs for these types, or None."""
    fixed = {"nopython": True, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    settings = {**fixed, "forceinline": False, "pipeline_class": _Compiler, **options}
    template = make_overload_template(called, choose, settings, strict=False, inline="never")
    template._impl_cache = _ByTypes()
    infer_global(called, types.Function(infer(template)))
