"""The measured model risk: a book under Vanna-Volga, and under the hybrid from mixing 0 to 1."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.core.diffusion.model import LocalStochasticVol, Notice
from app.core.errors import InputError
from app.core.jit.compiled import Floats
from app.core.market.surface import Market
from app.core.risk.book import Book, Model, price_book
from app.core.risk.work import work_of
from app.core.vanna_volga.model import VannaVolga

QUICK_TOLERANCE = 1e-3

# The columns of `Bands.prices`. From LOCAL_VOL on, they are the hybrid at each of _MIXINGS.
VANNA_VOLGA, HYBRID, LOCAL_VOL = range(3)
_MIXINGS = (0.0, 0.3, 0.6, 1.0)
COLUMNS = LOCAL_VOL + len(_MIXINGS)
_CUBIC = np.vander(np.linspace(0.0, 1.0, 21), 4) @ np.linalg.inv(np.vander(_MIXINGS))
"""From prices at _MIXINGS to prices at every twentieth. Some products turn round between 0 and 1."""


class Bands(NamedTuple):
    prices: Floats
    """[trade, column], in Ccy2. Rows add up, so a sum of them is the band of those trades together."""
    errors: dict[int, InputError]
    """By trade, why its row has a NaN."""
    notices: dict[int, list[Notice]]
    """By trade, the first of each kind that the hybrid gave."""


def _models(vanna_volga: VannaVolga, hybrid: LocalStochasticVol) -> list[Model]:
    return [vanna_volga, hybrid, *(replace(hybrid, mixing=mixing) for mixing in _MIXINGS)]


def work_of_bands(market: Market, book: Book, vanna_volga: VannaVolga, hybrid: LocalStochasticVol) -> float:
    return sum(work_of(market, book, model, greeks=False) for model in set(_models(vanna_volga, hybrid)))


def measure_bands(market: Market, book: Book, vanna_volga: VannaVolga, hybrid: LocalStochasticVol) -> Bands:
    models, prices = _models(vanna_volga, hybrid), {}
    errors: dict[int, InputError] = {}
    notices: dict[int, dict[str, Notice]] = {}
    for model in dict.fromkeys(models):
        valuation = price_book(market, book, model)
        priced = valuation.values["priced"]
        prices[model] = np.where(priced, valuation.values["price"], np.nan)
        for row in np.flatnonzero(~priced).tolist():
            errors.setdefault(row, valuation.error(row))
        for row, note in valuation.notes.items():
            for notice in note.warnings:
                notices.setdefault(row, {}).setdefault(notice.code, notice)
    table = np.column_stack([prices[model] for model in models])
    return Bands(table, errors, {row: [*by_code.values()] for row, by_code in notices.items()})


def spans(prices: Floats) -> tuple[Floats, Floats]:
    """For rows of `Bands.prices`: the hybrid's lowest and highest price at any mixing."""
    measured, local = prices[:, HYBRID:], prices[:, LOCAL_VOL, None]
    # As differences, so that a price which ignores the mixing has no width at all.
    between = local + ((prices[:, None, LOCAL_VOL:] - local[:, None]) * _CUBIC).sum(axis=2)
    # Nor may the cubic take a price that is about nothing across zero.
    between = np.where(measured.min(axis=1, keepdims=True) >= 0.0, np.maximum(between, 0.0), between)
    between = np.where(measured.max(axis=1, keepdims=True) <= 0.0, np.minimum(between, 0.0), between)
    found = np.hstack([measured, between])
    return found.min(axis=1), found.max(axis=1)
