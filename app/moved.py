"""Names that a release offered in another place. They still import from there, with a DeprecationWarning."""

import importlib
import sys
import warnings
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any

MOVED = {
    "core.compiled": "core.jit.compiled: Floats",
    "schemas.book": "service.requests.trades: BookBuilder",
    "schemas.calibration": "service.requests.models: describe_model",
    "schemas.cells": "schemas.scenarios: Cell CellError CellExplain CellTrade GridNotice",
    "schemas.comparing": "service.compare: compare_reply=compare",
    "schemas.diffusion": "schemas.models: ExpiryFit FittedHeston HestonModel HestonParameters "
    "LocalStochasticVolModel LocalVolModel PillarResidual",
    "schemas.fitting": "service.calibrate: fit_quotes",
    "schemas.market_data": "service.requests.market: read_market",
    "schemas.market_used": "schemas.market: ConventionsUsed MarketUsed",
    "schemas.models": "service.requests.models: ChosenModel model_in_request",
    "schemas.portfolio.reply": "schemas.book: ExpiryRisk PairMarketUsed PairTotal PortfolioReply "
    "TradeError TradeResult",
    "schemas.portfolio.request": "schemas.book: PortfolioRequest",
    "schemas.quoted_prices": "schemas.calibration: QuotedPrices",
    "schemas.sheets.form": "sheets.reader: PortfolioForm=BookFiles",
    "schemas.sheets.options": "sheets.errors: CellError=BadCellError",
    "schemas.solve": "service.solve: solve_reply=solve",
    "schemas.structure": "schemas.limits: Limits",
    "warmup": "runtime.warmup: warm_up",
}
"""By old module: the new one, and the names that went there. One that was renamed is `old=new`."""


def _whereabouts(old_module: str) -> tuple[str, dict[str, str]]:
    module, _, names = MOVED.get(old_module.removeprefix("app."), "").partition(":")
    return f"app.{module}", {name.partition("=")[0]: name.rpartition("=")[2] for name in names.split()}


class _Module(ModuleType):
    def __getattr__(self, name: str) -> Any:
        module, names = _whereabouts(self.__name__)
        if name not in names:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        message = f"{self.__name__}.{name} has moved. Import {names[name]} from {module}."
        warnings.warn(message, DeprecationWarning, stacklevel=2)
        return getattr(importlib.import_module(module), names[name])


class _Loader(SourceFileLoader):
    """Runs the module's source if it still has one. One that is gone has this file's path."""

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Module(spec.name)

    def get_code(self, fullname: str) -> CodeType | None:
        if self.path != __file__:
            return super().get_code(fullname)
        module, names = _whereabouts(fullname)
        run = f"import runpy; runpy.run_module({module!r}, run_name='__main__')"  # for python -m
        return compile(f"__all__ = {list(names)}\nif __name__ == '__main__': {run}", fullname, "exec")


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if not name.startswith("app.") or name == "app.schemas":
            return None
        is_package = any(f"app.{old}".startswith(f"{name}.") for old in MOVED)
        if not is_package and name.removeprefix("app.") not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # a folder left with only __pycache__ has no origin
            return ModuleSpec(name, _Loader(name, __file__), is_package=is_package)
        spec.loader = _Loader(name, spec.origin)
        return spec


def keep_old_names() -> None:
    sys.meta_path.insert(0, _Finder())
