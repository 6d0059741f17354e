"""The cache on disk, with a small kernel. Each `start` has a new dispatcher, as a new process would."""

import gc
import importlib.util
import os
import sys
import tempfile
import threading
from pathlib import Path

import pytest
from filelock import FileLock
from numba import njit
from numba.core.errors import TypingError

from app.runtime import kernel_cache
from app.runtime.kernel_cache import CachedKernel, Folder

CALLEE = "from numba.extending import register_jitable\n@register_jitable\ndef factor():\n    return {}\n"
CALLER = "from app.toy_callee import factor\ndef scale(x):\n    return factor() * x\n"


@pytest.fixture
def cache_dir(tmp_path):
    return tmp_path / "cache"


@pytest.fixture
def fallback(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / f"vv-pricer-{os.getuid()}"


@pytest.fixture
def load(tmp_path, monkeypatch):
    def kernel(factor=2):
        for name, source in (("app.toy_callee", CALLEE.format(factor)), ("app.toy_caller", CALLER)):
            path = tmp_path / f"{name}-{factor}.py"
            path.write_text(source)
            spec = importlib.util.spec_from_file_location(name, path)
            monkeypatch.setitem(sys.modules, name, module := importlib.util.module_from_spec(spec))
            spec.loader.exec_module(module)
        kernel_cache._source.cache_clear()
        return njit(module.scale)

    return kernel


@pytest.fixture
def start(load, cache_dir, fallback, caplog):
    def outcome(factor=2, argument=21):
        kernel, missed = load(factor), []
        caplog.clear()
        CachedKernel(kernel, Folder(cache_dir), missed.append)
        assert kernel(argument) == factor * argument
        compiled = bool(kernel.stats.cache_misses)
        assert missed == [kernel] * compiled
        return "compiled" if compiled else "loaded"

    return outcome


def make_read_only(folder, monkeypatch):
    """Permissions would not bind root."""
    monkeypatch.setattr(kernel_cache, "_is_writable", lambda each: each != folder)


def test_a_second_start_loads(start):
    assert [start(), start()] == ["compiled", "loaded"]


def test_an_edit_to_a_callee_in_another_file_compiles_again(start):
    assert [start(2), start(3), start(2)] == ["compiled", "compiled", "loaded"]


def test_each_signature_has_its_own_code(start):
    assert [start(argument=1), start(argument=0.25), start(argument=1)] == ["compiled", "compiled", "loaded"]


def test_code_for_another_processor_is_not_loaded(start, monkeypatch):
    with monkeypatch.context() as builder:
        builder.setattr("numba.core.config.CPU_NAME", "another")
        assert start() == "compiled"
    assert start() == "compiled"


@pytest.mark.parametrize(
    "damage",
    [
        lambda _: b"",
        lambda good: good[: len(good) // 2],
        lambda good: good[:999] + bytes([good[999] ^ 1]) + good[1000:],
    ],
    ids=["empty", "half written", "one bit"],
)
def test_a_damaged_file_is_replaced(start, cache_dir, damage):
    start()
    (file,) = cache_dir.glob("*.kernel")
    file.write_bytes(damage(file.read_bytes()))
    assert [start(), start()] == ["compiled", "loaded"]


def test_a_full_read_only_cache_needs_no_writable_folder(start, cache_dir, fallback, monkeypatch):
    start()
    make_read_only(cache_dir, monkeypatch)
    assert start() == "loaded"
    assert not fallback.exists()


def test_a_folder_that_cannot_be_made_gives_way_to_a_temporary_one(start, cache_dir, fallback, caplog):
    cache_dir.write_text("A file is in the way.")
    assert start() == "compiled"
    assert "VV_CACHE_DIR" in caplog.text
    assert str(fallback) in caplog.text
    assert start() == "loaded"


def test_a_temporary_folder_that_others_can_write_is_not_trusted(start, cache_dir, fallback, caplog):
    cache_dir.write_text("A file is in the way.")
    start()
    fallback.chmod(0o777)
    assert start() == "compiled"
    assert "every start compiles" in caplog.text


def test_a_full_disk_does_not_stop_the_start(start, cache_dir, monkeypatch, caplog):
    def half_written(path, _):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", half_written)
    assert start() == "compiled"
    assert "No space left" in caplog.text
    assert {each.suffix for each in cache_dir.iterdir()} <= {".lock"}


def test_a_process_waits_for_the_one_that_compiles(start, load, cache_dir, tmp_path):
    start()
    (file,), (lock,) = cache_dir.glob("*.kernel"), cache_dir.glob("*.lock")
    unfinished, kernel, waiting = file.rename(tmp_path / "unfinished"), load(), threading.Event()
    CachedKernel(kernel, Folder(cache_dir), lambda _: waiting.set())
    worker = threading.Thread(target=kernel, args=(21,))
    with FileLock(lock):
        worker.start()
        assert waiting.wait(60)
        worker.join(0.2)  # long enough to go ahead, were it not held
        unfinished.rename(file)
    worker.join()
    assert (len(kernel.stats.cache_hits), len(kernel.stats.cache_misses)) == (1, 0)


def test_a_kernel_that_does_not_compile_leaves_no_lock_held(load, cache_dir):
    CachedKernel(kernel := load(), Folder(cache_dir), lambda _: None)
    with pytest.raises(TypingError):
        kernel(None)
    (lock,) = cache_dir.glob("*.lock")
    with FileLock(lock, timeout=0):
        assert gc.isenabled()
