"""`import vv_pricer` in a process of its own."""

import os
import subprocess
import sys

import pytest

from app.schemas.examples import KNOCK_OUT, MARKET
from tests.service import ROOT


def python(code, folder, **env):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | env
    return subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )


def test_the_import_loads_nothing_heavy(tmp_path):
    done = python("import sys, vv_pricer; print({'numpy', 'numba', 'pydantic'} & set(sys.modules))", tmp_path)
    assert (done.stdout, done.stderr) == ("set()\n", "")


def test_a_price_is_silent_and_needs_no_pandas_server_store_or_other_kernel(api, tmp_path):
    code = f"""
import sys
sys.modules["pandas"] = sys.modules["fastapi"] = None
import vv_pricer as vv
from app.core.jit.compiled import KERNELS
book = vv.price_book([{MARKET}], [{KNOCK_OUT | {"pair": "USDCHF"}}])
print(book.results[0].price)
used = [kernel for kernel in KERNELS if kernel.signatures]
assert used and not any("diffusion" in kernel.py_func.__module__ for kernel in used)
assert not any(kernel.stats.cache_misses for kernel in used)
try:
    book.to_pandas()
except ImportError as error:
    print(error)
"""
    done = python(code, tmp_path, VV_STORE_URL=f"sqlite:///{tmp_path}/store.db")
    assert done.stderr == ""
    price, advice = done.stdout.splitlines()
    assert float(price) == api.price(MARKET, KNOCK_OUT)["price"]
    assert "vv-pricer[pandas]" in advice
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("own", ["app.py", "app/__init__.py"])
@pytest.mark.parametrize("first", ["", "import app; "])
def test_a_users_own_app_is_named_and_not_run(tmp_path, own, first):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("print('ran')")
    done = python(f"{first}import vv_pricer", tmp_path)
    assert done.stdout == ("ran\n" if first else "")
    assert done.stderr.splitlines()[-1].startswith(
        f"ImportError: {tmp_path / own} hides vv-pricer's own package"
    )


def test_a_folder_called_app_that_is_no_package_hides_nothing(tmp_path):
    (tmp_path / "app").mkdir()
    assert python("import vv_pricer", tmp_path).returncode == 0
