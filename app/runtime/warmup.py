"""Makes the kernels ready: each at its first call, Vanna-Volga's ahead of the rest, or all at once.

`python -m app.runtime.warmup` fills VV_CACHE_DIR ahead of time.
"""

import gc
import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from app.core import products
from app.core.diffusion import warm as diffusion
from app.core.jit.compiled import KERNELS
from app.core.market.conventions import conventions_for
from app.core.market.discounting import discounts
from app.core.market.moments import NO_DAY, Moment
from app.core.market.pair import Pair
from app.core.market.readings import POINT, SUMMARY, read_smile
from app.core.market.surface import Market, QuoteName, smiles_at
from app.core.market.term_structure import Quote
from app.core.portfolio.binding import bind
from app.core.portfolio.contracts import BY_DELTA, CONTRACT, MATURITY, OPTION, Contract, Contracts, Maturity
from app.core.portfolio.strikes import settle_strikes
from app.core.risk.book import price_book
from app.core.risk.envelopes import bound_sets
from app.core.risk.strikes import vols_and_deltas
from app.core.vanna_volga.model import VannaVolga
from app.core.vanna_volga.pricer import price_rows
from app.core.vanna_volga.warm import price_an_empty_book
from app.runtime.compile_helper import compile_elsewhere
from app.runtime.kernel_cache import CachedKernel, Folder
from app.runtime.trace import current_trace
from app.settings import read_settings

log = logging.getLogger(__name__)

_PROGRESS_SECONDS = 5.0


def _call_vanna_volga(meanwhile: Callable[[], object]) -> None:
    pair = Pair("EUR", "USD")
    quote = Quote(1.0, 1.0, 0.02, 0.01, 0.1, -0.01, 0.003)
    market = Market(pair, 1.1, conventions_for(pair), "polynomial", [quote], [QuoteName(0, "1Y")])
    option = Contract(OPTION, 0, products.KNOCK_OUT, products.VANILLA, 1.0, 1.0, 0.3, BY_DELTA)
    terms, maturities = np.array([option], CONTRACT), np.array([Maturity(NO_DAY, 1.0)], MATURITY)
    book = bind(settle_strikes(Contracts(pair, terms, maturities, [None], Moment()), market), market)
    smiles, fits = smiles_at(market, book.expiries)
    read_smile(smiles[0], fits, 1.1, np.ones(1, POINT), np.zeros(1, SUMMARY))
    discounts(market, 0.0, np.ones(1))
    vols_and_deltas(market, book)
    bound_sets(np.zeros(0, products.LEG), np.zeros(1, np.int64), np.ones((0, 1, 3)), np.empty((0, 2)))
    meanwhile()  # the helper's kernel is wanted last
    price_book(market, book, VannaVolga())


def _is_diffusion(kernel: Any) -> bool:
    return bool(kernel.py_func.__module__.startswith("app.core.diffusion"))


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Kernels:
    """This process's kernels, with their cache on disk."""

    def __init__(self, cache_dir: Path) -> None:
        self._folder = Folder(cache_dir)
        self._all = [CachedKernel(kernel, self._folder, self._when_missing) for kernel in KERNELS]
        self._has_missed = self._has_helper = self._is_warm = False
        self._second_stage: threading.Thread | None = None
        """The thread that prepares the diffusion models, while it does so."""
        self._has_second_helper = False

    def start_helper(self) -> None:
        """Has a second core compile `price_rows`, if that is missing. It is most of Vanna-Volga's work."""
        (largest,) = (each for each in self._all if each.kernel is price_rows)
        if not (self._has_helper or largest.is_compiled()) and self._folder.writable and _usable_cores() > 1:
            self._has_helper = True
            work = (price_an_empty_book, self._folder.cache_dir)
            threading.Thread(target=compile_elsewhere, args=work, daemon=True).start()

    def warm_up(self) -> None:
        with self._showing_progress("the pricing kernels", lambda _: True):
            _call_vanna_volga(meanwhile=diffusion.warm_up)
        gc.collect()
        self._is_warm = True

    def warm_up_in_stages(self, when_vanna_volga_is_ready: Callable[[], None]) -> None:
        """Prepares Vanna-Volga's kernels, and then the rest. A request that needs one of the rest waits."""
        with self._showing_progress("Vanna-Volga", lambda kernel: not _is_diffusion(kernel)):
            _call_vanna_volga(meanwhile=gc.collect)
        self._second_stage = threading.current_thread()
        when_vanna_volga_is_ready()
        with self._showing_progress("Heston, local volatility and the hybrid", _is_diffusion):
            diffusion.warm_up()
        self._second_stage = None
        gc.collect()
        self._is_warm = True

    def _when_missing(self, kernel: Any) -> None:
        if self._is_warm:
            log.warning("Compiling %s, which the warm-up left out.", kernel.__name__)
            return
        is_first, self._has_missed = not self._has_missed, True
        if is_first:
            log.info("Compiling the pricing kernels. This takes about half a minute; later starts load them.")
        if threading.current_thread() is self._second_stage:
            self._compile_second_stage_elsewhere()
        elif self._second_stage and (trace := current_trace.get()) and trace.wait_for_kernels:
            trace.wait_for_kernels()
        elif is_first and kernel is not price_rows:
            self.start_helper()

    def _compile_second_stage_elsewhere(self) -> None:
        """Waits for a helper to compile every diffusion kernel. Compiling here would slow the requests."""
        if self._folder.writable and not self._has_second_helper:
            self._has_second_helper = True
            compile_elsewhere(diffusion.warm_up, self._folder.cache_dir, niceness=5)

    @contextmanager
    def _showing_progress(self, stage: str, is_of_stage: Callable[[Any], bool]) -> Iterator[None]:
        kernels = [each for each in self._all if is_of_stage(each.kernel)]
        started, ended = time.monotonic(), threading.Event()

        def show() -> None:
            while not ended.wait(_PROGRESS_SECONDS):
                if self._has_missed:
                    done, seconds = sum(each.is_compiled() for each in kernels), time.monotonic() - started
                    log.info("Compiling %s: %d of %d done after %.0f s.", stage, done, len(kernels), seconds)

        threading.Thread(target=show, daemon=True).start()
        try:
            yield
        finally:
            ended.set()


@lru_cache(maxsize=1)
def use_cache(cache_dir: Path) -> Kernels:
    """From now on each kernel is loaded at its first call, or compiled and kept. Nothing is waited for."""
    return Kernels(cache_dir)


def warm_up(cache_dir: Path) -> None:
    """Returns once every kernel is ready. Does nothing if this process is warm already."""
    if not all(kernel.signatures for kernel in KERNELS):
        started = time.perf_counter()
        use_cache(cache_dir).warm_up()
        log.info("Pricing kernels ready in %.1f s.", time.perf_counter() - started)


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    warm_up(read_settings().cache_dir)
