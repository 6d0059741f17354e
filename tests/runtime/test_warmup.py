"""Who compiles what, and who waits for it, in real processes."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from app.core.vanna_volga.warm import price_an_empty_book
from app.runtime.compile_helper import compile_elsewhere
from tests.load import wait_for
from tests.runtime.caches import cache_without
from tests.service import ROOT

USING_THE_CACHE = """
from app.core.jit.compiled import KERNELS
from app.runtime import warmup
from app.settings import Settings
kernels = warmup.use_cache(Settings().cache_dir)
"""
ONE_CORE = "import os; os.sched_getaffinity = lambda _: {0}\n"
TWO_CORES = "import os; os.sched_getaffinity = lambda _: {0, 1}\n"


def printed(code, env):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, cwd=ROOT, env=os.environ | env, text=True, timeout=240).split()


def test_a_caller_loads_only_the_kernels_that_it_calls(warm, tmp_path):
    code = """
warmup.price_an_empty_book()
print(*(f"{each.__name__}:{len(each.stats.cache_hits)}" for each in KERNELS if each.signatures))
"""
    assert printed(USING_THE_CACHE + code, cache_without(tmp_path)) == ["price_rows:1"]


@pytest.mark.parametrize(("cores", "helped"), [(ONE_CORE, []), (TWO_CORES, ["price_an_empty_book"])])
def test_a_second_core_takes_the_largest_kernel_once_another_is_missing(cores, helped, tmp_path):
    code = """
import threading
warmup.compile_elsewhere = lambda function, _: print(function.__name__)
for kernel in KERNELS:
    kernels._when_missing(kernel)
for thread in set(threading.enumerate()) - {threading.current_thread()}:
    thread.join()
"""
    assert printed(cores + USING_THE_CACHE + code, {"VV_CACHE_DIR": str(tmp_path)}) == helped


@pytest.mark.parametrize(("missing", "helped"), [((), []), (("price_rows",), ["price_an_empty_book"])])
def test_the_helper_starts_ahead_once_and_only_if_its_kernel_is_missing(warm, missing, helped, tmp_path):
    code = """
import threading
warmup.compile_elsewhere = lambda function, _: print(function.__name__)
kernels.start_helper()
kernels.start_helper()
for thread in set(threading.enumerate()) - {threading.current_thread()}:
    thread.join()
"""
    assert printed(TWO_CORES + USING_THE_CACHE + code, cache_without(tmp_path, *missing)) == helped


def test_a_price_from_the_command_imports_no_server_no_solver_and_no_more_of_the_compiler(warm, tmp_path):
    code = f"""
import atexit, sys
from app.cli import main
atexit.register(lambda: print(*sys.modules))
sys.argv[1:] = ["price", "examples/markets.csv", "examples/trades.csv", "-o", {str(tmp_path / "out.csv")!r}]
main()
"""
    imported = set(printed(code, {"VV_STORE_URL": f"sqlite:///{tmp_path}/store.db"}))
    assert "app.core.vanna_volga.pricer" in imported
    slow = {"fastapi", "uvicorn", "redis", "pandas", "scipy.special", "scipy.linalg", "numba.np.arraymath"}
    assert not imported & slow


@pytest.mark.parametrize("command", ["price", "price --dry-run", "risk --report-currency USD"])
def test_the_command_loads_the_kernels_that_find_a_strike_by_delta(warm, command, tmp_path):
    files = ["examples/markets.csv", "examples/blotter.csv", "-f", "json", "-o", str(tmp_path / "out.json")]
    code = f"""
import atexit, sys
from app.cli import main
from app.core.jit.compiled import KERNELS
atexit.register(lambda: print(*(len(each.stats.cache_hits) for each in KERNELS if each.signatures)))
sys.argv[1:] = {[*command.split(), *files]!r}
main()
"""
    loads = printed(code, {"VV_STORE_URL": f"sqlite:///{tmp_path}/store.db"})
    assert loads
    assert "0" not in loads


def test_the_helper_wants_the_very_file_that_the_service_loads(warm, tmp_path, monkeypatch):
    """With another signature, or another `app`, its work would be wasted."""
    folder = Path(cache_without(tmp_path)["VV_CACHE_DIR"])
    (tmp_path / "app").mkdir()
    (tmp_path / "app" / "__init__.py").write_text("raise SystemExit(3)")
    monkeypatch.chdir(tmp_path)
    before = set(folder.iterdir())
    compile_elsewhere(price_an_empty_book, folder)
    assert {each.name for each in set(folder.iterdir()) - before} == {"price_an_empty_book.lock"}


def test_the_helper_ends_when_its_parent_is_killed(tmp_path):
    code = f"{USING_THE_CACHE}warmup.compile_elsewhere(warmup.price_an_empty_book, Settings().cache_dir)"
    env = os.environ | {"VV_CACHE_DIR": str(tmp_path)}
    with psutil.Popen([sys.executable, "-c", code], cwd=ROOT, env=env) as parent:
        wait_for(lambda: any(tmp_path.glob("*.lock")) or parent.poll() is not None)
        (helper,) = parent.children()
        parent.kill()
    with suppress(psutil.NoSuchProcess):
        wait_for(lambda: helper.status() == psutil.STATUS_ZOMBIE)
    assert list(tmp_path.glob("*.kernel")) == []


def test_a_helper_that_cannot_start_is_no_error(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    compile_elsewhere(price_an_empty_book, tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_caller_beside_a_warming_service_is_not_refused(warm, tmp_path):
    code = """
import threading
from app.core.jit.compiled import kernel
from app.runtime.kernel_cache import CachedKernel

def call():
    CachedKernel(missing := kernel(lambda: 42), kernels._folder, kernels._when_missing)
    print(missing())

def beside_the_service():
    (caller := threading.Thread(target=call)).start()
    caller.join()

kernels.warm_up_in_stages(beside_the_service)
"""
    assert printed(ONE_CORE + USING_THE_CACHE + code, cache_without(tmp_path)) == ["42"]


def test_the_manuals_command_prepares_every_kernel_ahead_of_time(warm):
    command = [sys.executable, "-m", "app.runtime.warmup"]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=240, check=True)
    assert ended.stderr.startswith("Pricing kernels ready in")
