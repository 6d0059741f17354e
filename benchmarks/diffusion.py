"""A Heston barrier against QuantLib's finite differences."""

import statistics
import time
from collections.abc import Callable

import QuantLib as ql  # noqa: N813

from app.core.diffusion.model import Heston, HestonParameters
from benchmarks.report import Row
from tests.core.diffusion import exact
from tests.core.diffusion.cases import flat_market, option, prices

# Zero correlation and equal rates, for which a series gives the exact price.
PARAMETERS = HestonParameters(v0=0.04, kappa=1.5, theta=0.04, vol_of_vol=0.3, rho=0.0)
RATE, STRIKE, BARRIER = 0.02, 1.0, 1.3
TOLERANCE = 3e-5
PEER_GRIDS = ((25, 50, 12), (50, 100, 25), (100, 200, 50), (150, 300, 75), (200, 400, 100), (300, 600, 150))
"""Steps in time, spot and variance, in the proportions of the engine's defaults."""


def _cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return statistics.median(times)


def _quantlib(grid: tuple[int, int, int]) -> tuple[float, float]:
    """The price, and the seconds that it took."""
    today = ql.Settings.instance().evaluationDate
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, ql.Actual365Fixed()))
    model = ql.HestonModel(ql.HestonProcess(curve, curve, ql.QuoteHandle(ql.SimpleQuote(1.0)), *PARAMETERS))
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, STRIKE), ql.EuropeanExercise(today + 365)
    barrier = ql.BarrierOption(ql.Barrier.UpOut, BARRIER, 0.0, payoff, exercise)
    barrier.setPricingEngine(ql.FdHestonBarrierEngine(model, *grid))
    started = time.process_time()
    return barrier.NPV(), time.process_time() - started


def _heston_barrier() -> Row:
    """The peer refines until it is within our stated tolerance, a far larger error than ours."""
    market, trade = flat_market(0.2, RATE, RATE), option(1.0, STRIKE, upper=BARRIER)
    expected = exact.knock_out(PARAMETERS, 1.0, RATE, trade)
    error = abs(prices(market, Heston(PARAMETERS), [trade])[0] - expected)
    seconds = _cpu_seconds(lambda: prices(market, Heston(PARAMETERS), [trade]), 21)
    for grid in PEER_GRIDS:
        peer_price, peer_seconds = _quantlib(grid)
        if abs(peer_price - expected) <= TOLERANCE:
            break
    peer_error, ratio = abs(peer_price - expected), peer_seconds / seconds
    return Row(
        "Heston up-and-out call, 1 year",
        f"{seconds * 1e3:.1f} ms, error {error:.0e}",
        f"FdHestonBarrierEngine: {peer_seconds:.2f} s, error {peer_error:.0e}",
        f"{ratio:.0f}× faster, with the smaller error" if error <= peer_error else "less accurate",
        "20× at equal error (aim 100×)",
        ratio >= 20.0 and error <= peer_error,
    )


def measure() -> list[Row]:
    return [_heston_barrier()]
