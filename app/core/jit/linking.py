"""Links a kernel with the functions that it calls in one step, which more than halves the compile time.

Left to itself, Numba compiles a function again for each set of options that its callers have. It links
the function with its callees, optimises the result and makes machine code of it, and then repeats that
work inside every caller. Here each function is translated once, and only the kernel is linked, optimised
and made into machine code. This uses Numba's internals, so pyproject.toml allows only Numba 0.68.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from llvmlite.binding import Linkage, parse_assembly
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typing.templates import infer, infer_global, make_overload_template


class _ForLinking(JITCodeLibrary):  # type: ignore[misc]
    """The LLVM code of one function, without its callees. A kernel links them all, each only once."""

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
        # Numba next stores the function's environment in its machine code, but this library makes none.
        self._codegen = SimpleNamespace(set_env=lambda *_: None)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _get_module_for_linking(self) -> Any:
        """The function with its callees, for a caller that is not a kernel, such as an `njit` function."""
        if self._shared_module is None:
            self._shared_module = parse_assembly("")
            _link([self], self._shared_module, Linkage.linkonce_odr)
        return self._shared_module


def _link(libraries: list[Any], module: Any, linkage: Linkage) -> None:
    """Links the libraries and all their callees into the module, and gives our functions this linkage."""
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
    for library in numbas:  # These come last, since LLVM takes only the functions that are already called.
        module.link_in(library._get_module_for_linking(), preserve=True)


class _Whole(JITCodeLibrary):  # type: ignore[misc]
    """The LLVM code of a kernel, with every function that it calls."""

    def finalize(self) -> None:
        # Internal linkage lets LLVM drop unused arguments, and inline a function that has one caller.
        _link(self._linking_libraries, self._final_module, Linkage.internal)
        self._linking_libraries.clear()
        super().finalize()


class KernelCompiler(Compiler):  # type: ignore[misc]
    """Numba's standard pipeline, writing into one of the libraries above."""

    library: type[JITCodeLibrary] = _Whole

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _CalleeCompiler(KernelCompiler):
    library = _ForLinking


class _ByTypes(dict[Any, Any]):
    """A function's compiled versions, by the types of its arguments and whether it counts references.

    Numba's key also holds the caller's other options. Our functions do not inherit those, so they are
    left out, and all callers share one version.
    """

    @staticmethod
    def _short(key: Any) -> Any:
        return *key[:-1], key[-1] is None or key[-1].nrt

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(self._short(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(self._short(key), value)


def link(called: Callable[..., Any], choose: Callable[..., Any], **options: bool) -> None:
    """Lets compiled code call `called`, as Numba's `overload` does.

    `choose` takes the types of the arguments. It returns the function to compile for them, or None.
    """
    fixed = {"nopython": True, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    settings = {**fixed, "forceinline": False, "pipeline_class": _CalleeCompiler, **options}
    template = make_overload_template(called, choose, settings, strict=False, inline="never")
    template._impl_cache = _ByTypes()
    infer_global(called, types.Function(infer(template)))
