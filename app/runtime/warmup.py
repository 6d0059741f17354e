"""Compiles every kernel before the first request, or loads it from the cache on disk.

`python -m app.runtime.warmup` fills VV_CACHE_DIR ahead of time, as the Dockerfile does.
"""

import gc
import logging
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from app.core import products
from app.core.compiled import KERNELS
from app.core.diffusion import warm as diffusion
from app.core.market.conventions import conventions_for
from app.core.market.pair import Pair
from app.core.market.readings import POINT, SUMMARY, read_smile
from app.core.market.surface import Market, QuoteName
from app.core.market.term_structure import Expiry, Quote
from app.core.risk.book import Book, price_book
from app.core.vanna_volga.model import VannaVolga
from app.runtime.compile_helper import CompileHelper
from app.runtime.kernel_cache import warming
from app.settings import read_settings

log = logging.getLogger(__name__)


def _call_every_kernel() -> None:
    diffusion.warm_up()  # first, so that the helper's kernel is wanted as late as can be
    pair = Pair("EUR", "USD")
    quote = Quote(1.0, 1.0, 0.02, 0.01, 0.1, -0.01, 0.003)
    market = Market(pair, 1.1, conventions_for(pair), "polynomial", [quote], [QuoteName(0, "1Y")])
    trade = products.Trade(0, 1.1, products.KNOCK_OUT, products.VANILLA, 1.0, 1.0, 0.3, products.BY_DELTA)
    valuation = price_book(market, Book.of([Expiry(1.0, 1.0)], [trade]), VannaVolga())
    read_smile(valuation.smiles[0], valuation.fits, 1.1, np.ones(1, POINT), np.zeros(1, SUMMARY))


def warm_up(cache_dir: Path) -> None:
    """Does nothing if this process is warm already."""
    cold = [kernel for kernel in KERNELS if not kernel.signatures]
    if not cold:
        return
    started = time.perf_counter()
    with (
        closing(CompileHelper()) as helper,
        warming(cold, cache_dir, before_compiling=helper.before_compiling),
    ):
        _call_every_kernel()
    gc.collect()
    log.info("Pricing kernels ready in %.1f s.", time.perf_counter() - started)


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    warm_up(read_settings().cache_dir)
