"""A book over local cores. Dask and Ctrl+C are in tests/system/test_spread.py."""

import io
import json
import multiprocessing
import os
import sys
from concurrent.futures import Future
from contextlib import nullcontext
from itertools import count, islice

import loky
import pytest
from typer.testing import CliRunner

import vv_pricer as vv
from app.cli import cli
from app.core.diffusion.meter import OverBudgetError
from app.core.errors import InputError
from app.runtime.spread import errand, pools, spread_over
from app.schemas.limits import Limits
from app.service.book import slices
from app.service.book.pair import PricedPair
from app.settings import Settings
from tests.sample_book import MARKETS, TRADES
from tests.service import ROOT
from tests.spread_book import HYBRID, in_full, mixed_book

pytestmark = pytest.mark.usefixtures("warm")


def _at_once(call):
    (future := Future()).set_result(call())
    return future


@pytest.fixture
def no_processes(monkeypatch):
    """The slices travel as they would to a worker, but stay here: a process takes seconds to start."""
    monkeypatch.setattr(
        "app.runtime.spread.on_cores", lambda *where: nullcontext(pools._InOrder(_at_once, *where))
    )


@pytest.mark.parametrize(
    "options",
    [
        {"model": HYBRID, "by_expiry": True, "with_risk": True},
        {"with_model_risk": True, "report_currency": "USD"},
        {"with_greeks": False},
    ],
)
def test_two_cores_give_the_results_of_one_in_order_and_to_the_bit(options):
    markets, trades = mixed_book(72)
    alone, spread = (vv.price_book(markets, trades, cores=cores, **options) for cores in (1, 2))
    assert [result.id for result in spread.results] == [trade["id"] for trade in trades]
    assert [result.error.code for result in spread.results[5:7]] == ["no_strike_for_delta", "invalid_input"]
    assert (in_full(spread), spread.grand_total) == (in_full(alone), alone.grand_total)


def test_the_command_prints_the_same_on_all_cores(tmp_path, monkeypatch):
    monkeypatch.setenv("VV_STORE_URL", f"sqlite:///{tmp_path}/store.db")
    files = [str(ROOT / "examples" / name) for name in ("markets.csv", "trades.csv")]
    command = ["price", *files, "--format", "json", "--model", json.dumps(HYBRID), "--no-greeks"]
    alone, spread = (CliRunner().invoke(cli, command + more) for more in ([], ["--cores", "0"]))
    assert (spread.exit_code, spread.stdout) == (0, alone.stdout)


def test_slices_end_with_expiries_unless_one_is_too_large(monkeypatch):
    sizes, keep = [], PricedPair.keep
    monkeypatch.setattr(
        PricedPair, "keep", lambda pair, part: sizes.append(len(part.rows)) or keep(pair, part)
    )
    monkeypatch.setattr("app.service.book.pair._SLOW_SLICE", (4, 8))
    counts = {"1M": 3, "2M": 3, "3M": 4, "6M": 9, "9M": 1}
    trades = [TRADES[0] | {"expiry_tenor": tenor} for tenor, many in counts.items() for _ in range(many)]
    vv.price_book(MARKETS, trades[::-1], model=HYBRID, with_greeks=False)
    assert sizes == [6, 4, 8, 2]


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize("work", [100, 40_000])
def test_the_limit_on_work_stops_a_book_that_outruns_its_estimate(no_processes, monkeypatch, cores, work):
    """The first limit is passed within one slice, and the second only by their sum."""
    monkeypatch.setattr("vv_pricer.calls._NO_LIMITS", Limits(work=work))
    monkeypatch.setattr(PricedPair, "work", lambda _: 0.0)
    monkeypatch.setattr("app.service.book.pair._SLOW_SLICE", (4, 4))
    with pytest.raises(vv.InputError, match="VV_MAX_WORK"):
        vv.price_book(*mixed_book(900), model=HYBRID, with_greeks=False, cores=cores)


def test_a_pair_that_fails_while_its_slices_are_in_flight_spares_the_others(monkeypatch):
    def all_at_once(_, parts):
        for part in list(parts):
            is_yen = part.pricing.market.pair.code == "USDJPY"
            yield (
                slices.Outcome("USDJPY", InputError("model", "No."), 0.0)
                if is_yen
                else slices.price_slice(part)
            )

    monkeypatch.setattr("vv_pricer.calls.spread_over", lambda *_: nullcontext(all_at_once))
    monkeypatch.setattr("app.service.book.pair._TRADES_AT_ONCE", 1)
    totals = vv.price_book(MARKETS, TRADES).totals
    assert [(total.priced, total.failed) for total in totals.values()] == [(4, 0), (0, 3)]


def test_an_error_travels_whole():
    back = errand.result_of(errand._packed(OverBudgetError("model", "Too much.", "limit_exceeded")))
    assert (type(back), back.code, str(back)) == (OverBudgetError, "limit_exceeded", "model: Too much.")


def test_only_so_many_calls_are_in_flight():
    numbers = count()
    assert [*islice(pools._InOrder(_at_once, 2, Settings().cache_dir)(str, numbers), 3)] == ["0", "1", "2"]
    assert next(numbers) < 40


def test_a_worker_without_the_package_says_so(monkeypatch):
    call = errand.errand(str, 1, None)
    monkeypatch.setitem(sys.modules, errand.__name__, None)
    with pytest.raises(vv.WorkerError, match="A worker has no vv-pricer"):
        errand.result_of(call())


def test_a_local_worker_that_dies_is_reported():
    with pytest.raises(vv.WorkerError, match="died"), spread_over(2, None, Settings().cache_dir) as spread:
        list(spread(os._exit, [1]))


def test_the_callers_own_loky_executor_goes_on_working():
    theirs = loky.get_reusable_executor(1)
    try:
        worker = theirs.submit(os.getpid).result()
        with spread_over(2, None, Settings().cache_dir) as spread:
            assert list(spread(abs, [-1])) == [1]
        assert theirs.submit(os.getpid).result() == worker
    finally:
        theirs.shutdown()


def test_a_daemonic_process_prices_the_book_itself(monkeypatch):
    alone = vv.price_book(MARKETS, TRADES)
    monkeypatch.setattr(pools, "_idle_pools", {})
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert in_full(vv.price_book(MARKETS, TRADES, cores=2)) == in_full(alone)


def test_a_cluster_without_dask_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(vv.WorkerError, match=r'pip install "\.\[dask\]"'):
        vv.price_book(MARKETS, TRADES, cluster="tcp://127.0.0.1:8786")


@pytest.mark.parametrize(
    "options", [{"cores": -1}, {"cores": 1.5}, {"cores": "2"}, {"cores": True}, {"cores": 2, "cluster": ""}]
)
def test_cores_that_make_no_sense_are_refused(options):
    with pytest.raises(vv.InputError, match=r"^cores: "):
        vv.price_book(MARKETS, TRADES, **options)


@pytest.mark.parametrize(
    ("options", "shown"),
    [({}, False), ({"progress": True}, True), ({"cores": 2}, True), ({"cores": 2, "progress": False}, False)],
)
def test_a_terminal_shows_a_bar_for_a_book_that_is_spread(no_processes, monkeypatch, options, shown):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    vv.price_book(MARKETS, TRADES, **options)
    assert ("100%" in terminal.getvalue()) == shown
