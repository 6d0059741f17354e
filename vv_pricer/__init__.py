"""Prices FX exotics from Python: `price`, `price_book`, and a function for every other pricing route.

The pricer itself loads when one of those names is first used, so this import is quick.
"""

import importlib
import importlib.util
import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any


def _import_own_app() -> Any:
    """The source is in a package called `app`, as many a user's own is. Theirs must not even be run."""
    if "app" in sys.modules:
        found = getattr(sys.modules["app"], "__file__", None) or "A module that is already imported"
    else:
        found = getattr(importlib.util.find_spec("app"), "origin", None)
    if found and Path(found).resolve() != (Path(__file__).parent.parent / "app/__init__.py").resolve():
        raise ImportError(
            f"{found} hides vv-pricer's own package, app. Rename it, or work in another folder."
        )
    return importlib.import_module("app")


__version__: str = _import_own_app().__version__
logging.getLogger("app").addHandler(logging.NullHandler())

if TYPE_CHECKING:
    from vv_pricer.names import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        if name == "__all__" or not name.startswith("_"):
            names = importlib.import_module("vv_pricer.names")
            if name == "__all__" or name in names.__all__:
                return getattr(names, name)
        raise AttributeError(f"module 'vv_pricer' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
