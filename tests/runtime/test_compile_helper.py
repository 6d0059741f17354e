"""The second process of a first start, run for real."""

import shutil
import sys

import pytest

from app.runtime import compile_helper, kernel_cache
from app.runtime.compile_helper import CompileHelper
from app.settings import Settings


@pytest.fixture
def started(monkeypatch):
    processes, start = [], compile_helper.start

    def noted(folder):
        processes.append(start(folder))
        return processes[-1]

    monkeypatch.setattr(compile_helper, "start", noted)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1}, raising=False)
    return processes


def test_it_wants_the_very_file_that_the_service_loads(warm, started, tmp_path, monkeypatch):
    """With another signature, or another `app`, its work would be wasted."""
    places = (Settings().cache_dir, kernel_cache._private_temporary_folder())
    filled = next(place for place in places if any(place.glob("price_trades-*")))
    folder = shutil.copytree(filled, tmp_path / "cache")
    (tmp_path / "app").mkdir()
    (tmp_path / "app" / "__init__.py").write_text("raise SystemExit(3)")
    monkeypatch.chdir(tmp_path)
    before, helper = set(folder.glob("*.kernel")), CompileHelper()
    for kernel in ("fit_smiles", "read_smile", "price_trades"):
        helper.before_compiling(kernel, folder)
    assert [process.returncode for process in started] == [0]
    helper.close()
    assert set(folder.glob("*.kernel")) == before


def test_it_ends_when_its_parent_goes(started, tmp_path):
    helper = CompileHelper()
    helper.before_compiling("fit_smiles", tmp_path)
    helper.close()
    assert [process.returncode for process in started] == [1]
    assert list(tmp_path.glob("*.kernel")) == []


@pytest.mark.parametrize("case", ["one core", "no interpreter", "only its own kernel"])
def test_the_start_goes_on_without_it(case, started, tmp_path, monkeypatch):
    if case == "one core":
        monkeypatch.setattr("os.sched_getaffinity", lambda _: {1})
    if case == "no interpreter":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    helper = CompileHelper()
    if case != "only its own kernel":
        helper.before_compiling("fit_smiles", tmp_path)
    helper.before_compiling("price_trades", tmp_path)
    helper.close()
    assert started == []
