"""The image alone, started by the command in docs/containers.md."""

import io
import json
import shlex
from collections import Counter
from contextlib import contextmanager

import openpyxl
import pytest

from app.core.jit.compiled import KERNELS
from app.runtime.processors import best_kind, kinds
from app.sheets.results.workbook_writer import XLSX
from tests.containers.client import CALIBRATION, Published
from tests.containers.engine import IMAGE, NAME
from tests.load import wait_for
from tests.manual.pages import documented
from tests.ports import free_port
from tests.service import ROOT, problem_in
from tests.system.tools import PARAMETERS, PRICE_REQUEST, WRITE_KEY

VOLUME = f"{NAME}-data"
EXAMPLE_BOOK = {name: (ROOT / "examples" / f"{name}.csv").read_bytes() for name in ("trades", "markets")}
HYBRID = {"type": "local_stochastic_vol", "mixing": 0.6}


@pytest.fixture(autouse=True)
def empty_volume(docker):
    yield
    docker.attempt("volume", "rm", VOLUME)


@contextmanager
def serving(docker, *options):
    """Runs the manual's command, with the tests' own names and a free port."""
    port = free_port()
    command = documented("Run the image").replace("vv-pricer-data", VOLUME).replace(":8000:", f":{port}:")
    _docker, _run, *written, _image = shlex.split(command.replace("\\\n", " "))
    docker.env["VV_WRITE_KEYS"] = WRITE_KEY
    try:
        docker("run", "--pull=never", "--detach", "--name", NAME, *written, *options, IMAGE)
        yield Published(port)
    finally:
        docker.attempt("rm", "--force", NAME)


def run_once(docker, program, *arguments, options=()):
    isolated = ["--pull=never", "--rm", "--network=none"]
    return docker("run", *isolated, *options, "--entrypoint", program, IMAGE, *arguments)


def log_of(docker):
    return docker.attempt("logs", NAME).stderr


def test_its_user_can_write_only_to_the_volume_and_the_temporary_folders(docker):
    assert run_once(docker, "id", "-u") == "10001"
    search = "find /opt /usr /etc /data ! -type l -writable -prune 2>/dev/null || true"
    assert run_once(docker, "sh", "-c", search) == "/data"


def test_it_becomes_healthy_stops_cleanly_and_keeps_calibrations(docker):
    with serving(docker) as service:
        wait_for(lambda: docker.inspect(NAME, ".State.Health.Status") == "healthy", 120)
        problem_in(service.request("PUT", CALIBRATION, json=PARAMETERS), 401)
        assert service.calibrate(0.1) == 1
        docker("stop", NAME)
        assert docker.inspect(NAME, ".State.ExitCode") in ("0", "143")  # a kill would give 137
    with serving(docker) as service:
        assert service.wait_until().calibrate(0.2) == 2


def test_it_is_unhealthy_without_its_store(docker):
    health_check = docker("image", "inspect", "--format", "{{json .Config.Healthcheck.Test}}", IMAGE)
    with serving(docker, "--env", "VV_STORE_URL=sqlite:////opt/unwritable.db") as service:
        service.wait_until("/health/live")
        wait_for(lambda: service.get("/health/ready").json()["code"] == "store_unavailable")
        checked = docker.attempt("exec", NAME, *json.loads(health_check)[1:])
        assert (checked.returncode, checked.stderr) == (1, "")


def test_its_store_is_backed_up_while_in_use_and_restored(docker):
    store = ["--env", "STORE=/data/calibrations.db"]
    with serving(docker) as service:
        service.wait_until().calibrate(0.1)
        history = service.history()
        docker("exec", *store, NAME, "sh", "-ec", documented("Back up SQLite"))
        service.calibrate(0.2)
    options = [*store, "--volume", f"{VOLUME}:/data"]
    run_once(docker, "sh", "-ec", documented("Restore SQLite"), options=options)
    with serving(docker) as service:
        assert service.wait_until().history() == history


@pytest.mark.parametrize("kind", kinds()[: kinds().index(best_kind()) + 1])
def test_each_kind_that_runs_here_compiles_nothing_and_gives_the_same_prices(docker, api, kind):
    with serving(docker, "--env", f"NUMBA_CPU_NAME={kind}") as service:
        service.wait_until()
        for model in (None, HYBRID):
            found, expected = (each.price(**PRICE_REQUEST, model=model) for each in (service, api))
            assert found["price"] == pytest.approx(expected["price"])
        wait_for(lambda: "Every model is ready" in log_of(docker))
        assert "Compiling" not in log_of(docker)


def test_it_takes_this_processor_s_best_kind_unless_told_otherwise(docker):
    target = (
        "from numba.core.registry import cpu_target; "
        "print(*cpu_target.target_context.codegen().magic_tuple()[1:])"
    )
    assert run_once(docker, "python", "-c", target) == best_kind()
    assert run_once(docker, "python", "-c", target, options=["--env", "NUMBA_CPU_NAME=generic"]) == "generic"


def test_it_has_every_kernel_for_every_kind(docker):
    files = run_once(docker, "sh", "-c", 'cd "$VV_CACHE_DIR" && ls *.kernel').split()
    kernels = Counter(file.partition("-")[0] for file in files)
    assert kernels == Counter(each.__name__ for each in KERNELS * len(kinds()))


def test_no_library_imports_the_test_suites_that_were_removed(docker):
    """Reads the sources, so it covers the paths that no test takes. A new release can add such an import."""
    pattern = r"^\s*(from [a-z_.]*\.tests(\.\w+)* import|import [a-z_.]+\.tests\b)"
    search = f"cd /opt/vv-pricer/lib/python3*/site-packages && grep -rlE --include='*.py' '{pattern}' *"
    tools_of_their_developers = {
        "numba/cuda/testing.py",
        "numba/misc/POST.py",
        "numba/misc/help/inspector.py",
        "numba/testing/_runtests.py",
        "numba/testing/notebook.py",
        "scipy/special/_precompute/hyp2f1_data.py",
    }
    assert set(run_once(docker, "sh", "-c", search).split()) == tools_of_their_developers


def ask_for_workbook(service, files):
    return service.post("/v1/portfolio/csv", files=files, headers={"Accept": XLSX})


def test_it_turns_a_book_into_a_workbook(docker, api):
    def prices_from(service):
        workbook = ask_for_workbook(service, EXAMPLE_BOOK).raise_for_status().content
        header, *rows = openpyxl.load_workbook(io.BytesIO(workbook))["Results"].values
        return [float(row[header.index("price")]) for row in rows]

    with serving(docker) as service:
        assert prices_from(service.wait_until()) == pytest.approx(prices_from(api))


def test_a_workbook_that_fills_the_temporary_folder_fails_and_frees_it(docker):
    header, *rows = EXAMPLE_BOOK["trades"].splitlines()
    many = [b"%d,%s" % (number, row.partition(b",")[2]) for number, row in enumerate(rows * 200)]
    small_folder = ["--tmpfs", "/small:size=1m,mode=1777", "--env", "TMPDIR=/small"]
    with serving(docker, *small_folder) as service:
        service.wait_until()
        problem_in(ask_for_workbook(service, EXAMPLE_BOOK | {"trades": b"\n".join([header, *many])}), 500)
        assert docker("exec", NAME, "ls", "-A", "/small") == ""
        assert service.post("/v1/portfolio/csv", files=EXAMPLE_BOOK).status_code == 200
