"""`python -m study.weights`: fits the constants of app/core/vanna_volga/model_risk.py, and prints them."""

from typing import NamedTuple

import numpy as np
from pydantic import TypeAdapter

from app.core import products
from app.core.diffusion.model import LocalStochasticVol
from app.core.flat.setting import flat_of
from app.core.jit.compiled import Floats, Records
from app.core.market.surface import smiles_at
from app.core.risk.book import price_book
from app.core.risk.closed_form import ClosedForm, Workings
from app.core.risk.valuation import Valuation, Wanted
from app.core.vanna_volga.model import VannaVolga
from app.core.vanna_volga.model_risk import HybridCorrections, corrections_of
from app.runtime.warmup import warm_up
from app.schemas.market import Market
from app.schemas.trades import Trade
from app.service.requests.market import read_market
from app.service.requests.trades import BookBuilder
from app.settings import read_settings
from study.made_up import made_up_market, made_up_trades

FAR, NEAR = 0.03, 0.01
"""Errors, as shares of a unit, that must be warned of, and that should not."""
SMALL, MUCH_OF_PREMIUM, LITTLE_OF_PREMIUM = 0.003, 0.4, 0.1
"""From `SMALL` of a unit, an error of much of the premium must be warned of too. One of little should not."""
MARKETS = 500

_HYBRID = LocalStochasticVol(0.6, tolerance=0.002)
_SEED, _EXPIRIES, _TRADES_EACH = 1, 2, 25
_BIAS_FREE = ("off_centre",)
_IN_DOUBT = (
    "skew",
    "convexity",
    "wing",
    "uneven_drift",
    "uneven_window",
    "past_window",
    "early_wing",
    "off_centre",
)
_read_trade = TypeAdapter[Trade](Trade).validate_python


class Sample(NamedTuple):
    """By trade. Amounts are those of its one leg with a barrier, as shares of the trade's unit."""

    flat: Floats
    price: Floats
    hybrid: Floats
    terms: Floats
    warned: Records
    skew: Floats
    """|Risk reversal| / ATM."""
    premium: Floats
    """The whole trade's price under the hybrid."""


def _on_one_market(random: np.random.Generator) -> Sample:
    quotes = made_up_market(random)
    builder = BookBuilder(read_market(Market.model_validate(quotes)))
    for trade in made_up_trades(random, quotes, _EXPIRIES, _TRADES_EACH):
        builder.add(_read_trade(trade))
    market, book = builder.market.core, builder.book()
    workings, start = Workings.for_rows(len(book.trades)), Valuation.of_nothing(market, book, Wanted())
    own, hybrid = (
        ClosedForm(VannaVolga()).run_kernel(start, Wanted(), workings),
        price_book(market, book, _HYBRID),
    )
    smiles = smiles_at(market, book.expiries)[0]
    rows = []
    for row in np.flatnonzero(own.values["priced"] & hybrid.values["priced"]):
        value, trade = own.values.view(np.recarray)[row], book.trades.view(np.recarray)[row]
        leg, part = (each.view(np.recarray)[row, value.legs - 1] for each in (workings.legs, workings.parts))
        smile, fit = smiles.view(np.recarray)[trade.expiry, 0], own.fits.view(np.recarray)[trade.expiry]
        unit = smile.deviation if trade.payoff == products.VANILLA else 1.0  # spot is 1
        terms = np.array(corrections_of(leg, part, flat_of(smile, trade.spot, smile.years), smile, fit))
        on_hybrid = part.price + (hybrid.values["price"][row] - value.price) / leg.weight
        amounts = (each / unit for each in (part.black_scholes, part.price, on_hybrid, terms))
        skew = abs(smile.vols[1] - smile.vols[2]) / smile.vol
        rows.append(
            (
                *amounts,
                value.model_risk > 0.0 or value.at_digital or value.at_zero,
                skew,
                hybrid.values["price"][row] / unit,
            )
        )
    return Sample(*map(np.array, zip(*rows, strict=True)))


def sample(seed: int, markets: int) -> Sample:
    random = np.random.default_rng(seed)
    return Sample(*map(np.concatenate, zip(*(_on_one_market(random) for _ in range(markets)), strict=True)))


def _least_misses(columns: Floats, target: Floats, used: list[bool]) -> Floats:
    """Nearly the least absolute misses, by reweighted least squares: a few wild trades must not rule."""
    weights, found = np.ones(len(target)), np.zeros(len(used))
    for _ in range(10):
        found[used] = np.linalg.lstsq(columns[:, used] * weights[:, None], target * weights)[0]
        weights = (np.abs(target - columns @ found) + 0.004) ** -0.5
    return found


def fit_weights(trades: Sample) -> tuple[HybridCorrections, HybridCorrections]:
    """BIAS and DOUBT. The doubt is twice the usual miss of the bias."""
    names = HybridCorrections._fields
    bias = _least_misses(
        trades.terms, trades.hybrid - trades.flat, [name not in _BIAS_FREE for name in names]
    )
    expected = np.maximum(trades.flat + trades.terms @ bias, 0.0)
    sizes, misses = np.abs(trades.terms), np.abs(trades.hybrid - expected)
    doubt = 2.0 * _least_misses(sizes, misses, [name in _IN_DOUBT for name in names])
    return HybridCorrections(*bias.round(2).tolist()), HybridCorrections(*doubt.round(2).tolist())


if __name__ == "__main__":
    warm_up(read_settings().cache_dir)
    for name, value in zip(("BIAS", "DOUBT"), fit_weights(sample(_SEED, MARKETS)), strict=True):
        print(f"{name} = {value}")
