"""What the families with no closed form share: under every model, they are priced on grids."""

import numpy as np

from app.core.diffusion.model import DEFAULT_TOLERANCE, AtmVol, GridModel, LocalStochasticVol, needs_smile
from app.core.market.surface import Market, smiles_at
from app.core.portfolio.book import Book
from app.core.products import VANILLA
from app.core.risk.inversion import inverse_fits
from app.core.risk.valuation import Model, Precision, Valuation
from app.core.vanna_volga.model import BlackScholes, VannaVolga

_PRICE_NOISE, _DELTA_NOISE = 3e-8, 1e-6


def grid_model(model: Model) -> GridModel:
    """Black-Scholes takes the ATM term structure, and the pair's hybrid takes the place of Vanna-Volga."""
    if isinstance(model, VannaVolga):
        return LocalStochasticVol(model.mixing)
    return AtmVol() if isinstance(model, BlackScholes) else model


def with_fits(valuation: Valuation, model: GridModel) -> Valuation:
    """Adds each maturity's fit, unless another family has. Only the real smiles know what to warn of."""
    market, expiries = valuation.market, valuation.book.expiries
    if len(valuation.fits) == len(expiries):
        return valuation
    fits = smiles_at(market, expiries, flat=not needs_smile(model))[1]
    return valuation._replace(fits=inverse_fits(fits) if market.inverted else fits)


def precision_on_grids(market: Market, book: Book, model: Model, fixings: int = 1) -> Precision:
    """Where one grid gives way to another, values step by up to the model's own error on each fixing."""
    step = price_step = grid_model(model).tolerance or DEFAULT_TOLERANCE
    if np.all(book.trades["payoff"] == VANILLA):
        vols = smiles_at(market, book.expiries, flat=True)[1]["vol"]
        price_step *= min(float(np.max(vols * np.sqrt(book.expiries["years"]))), 1.0)
    delta_step = step * _DELTA_NOISE / _PRICE_NOISE
    return Precision(
        fixings * _PRICE_NOISE, fixings * _DELTA_NOISE, 1e-3, fixings * price_step, fixings * delta_step
    )
