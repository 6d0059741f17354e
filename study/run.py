"""Makes one pair's quotes, fits Vanna-Volga to them, and measures every model against them."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from app.core.jit.compiled import Floats
from app.core.market.pair import Pair
from app.core.risk.calibration.fit import PAPER_CONFIGURATIONS
from app.core.vanna_volga.model import VannaVolga
from app.schemas.calibration import FitRequest
from app.schemas.compare import CompareRequest
from app.schemas.limits import Limits
from app.service.calibrate import fit_quotes
from app.service.compare import compare
from app.service.requests.models import describe_model, model_without_store
from study.pool import PAPER_PRODUCTS, Design, Instrument, Json, pool_of

MIXINGS = (0.4, 0.6, 0.8)
"""They stand in for the paper's three market makers."""

_UNFITTED: dict[str, Json] = {
    "Black-Scholes": {"type": "black_scholes"},
    "Heston": {"type": "heston"},
    "Dupire": {"type": "local_vol"},
    "VV uncalibrated": describe_model(VannaVolga()),
    "VV uncalibrated, smooth ramp": describe_model(VannaVolga(ramp="smooth")),
    "VV market recipe, survival": describe_model(VannaVolga("survival", 1.0, 0.5, 0.5)),
    "VV market recipe, first exit": describe_model(VannaVolga("first_exit", 1.0, 0.0, 1.0)),
}


class Measured(NamedTuple):
    """One model, by instrument. Amounts are in percent of payout or notional."""

    model: Json
    smile_values: Floats
    misses: Floats
    in_spreads: Floats
    warnings: Counter[str]


class Outcome(NamedTuple):
    pair: str
    pool: list[Instrument]
    quoted: Floats
    """The model-made smile values, in percent, as [mixing, instrument]."""
    quote_warnings: Counter[str]
    models: dict[str, Measured]

    def rows(self, products: Collection[str]) -> list[int]:
        return [row for row, each in enumerate(self.pool) if each.product in products]


def _compare(
    market: Json, pool: Sequence[Instrument], models: Sequence[Json], prices: list[Json] | None
) -> list[Json]:
    trades = [each.trade for each in pool]
    request = CompareRequest.model_validate(
        {"market": market, "trades": trades, "models": list(models), "market_prices": prices}
    )
    chosen = [model_without_store(model) for model in request.models]
    compared: list[Json] = compare(request, chosen, Limits())["models"]
    if errors := [result["error"] for each in compared for result in each["results"] if "error" in result]:
        raise RuntimeError(f"A trade of the pool has no price: {errors[0]}")
    return compared


def _column(compared: Json, name: str) -> Floats:
    return np.array([result[name] for result in compared["results"]])


def _warnings(*compared: Json) -> Counter[str]:
    return Counter(
        note["code"] for each in compared for result in each["results"] for note in result["warnings"]
    )


def _fitted(market: Json, pool: Sequence[Instrument], prices: Sequence[Json]) -> dict[str, Json]:
    def fit(
        products: Collection[str],
        attenuation: str,
        constraint: str,
        quoted: Sequence[Json] = prices,
        **more: str,
    ) -> Json:
        quotes = [
            {"trade": each.trade, **price}
            for each, price in zip(pool, quoted, strict=True)
            if each.product in products
        ]
        request = {"market": market, "quotes": quotes, "attenuation": attenuation, "constraint": constraint}
        model, _ = fit_quotes(
            FitRequest.model_validate(request | more), Pair.of(market["pair"]), Limits().work
        )
        return describe_model(model)

    # With one mid each, quotes weigh the same per unit of payout or notional.
    means = [{"mids": [float(np.mean(each["mids"]))]} for each in prices]
    return {
        **{f"VV configuration {number}": fit({"OT"}, *each) for number, each in PAPER_CONFIGURATIONS.items()},
        "VV configuration 4, smooth ramp": fit({"OT"}, *PAPER_CONFIGURATIONS[4], ramp="smooth"),
        "VV global, survival": fit(PAPER_PRODUCTS, "survival", "none"),
        "VV global, first exit": fit(PAPER_PRODUCTS, "first_exit", "none"),
        "VV configuration 4, equal weights": fit({"OT"}, *PAPER_CONFIGURATIONS[4], means),
    }


def study_pair(market: Json, design: Design) -> Outcome:
    pool = pool_of(market, design)
    makers = _compare(
        market, pool, [{"type": "local_stochastic_vol", "mixing": each} for each in MIXINGS], None
    )
    prices = [{"mids": mids} for mids in np.transpose([_column(each, "price") for each in makers]).tolist()]
    models = _UNFITTED | _fitted(market, pool, prices)
    # Payouts are one unit of Ccy2, and notionals one of Ccy1.
    percent = np.array([100.0 / (market["spot"] if "option" in each.trade else 1.0) for each in pool])
    measured = {
        name: Measured(
            compared["model"],
            percent * _column(compared, "smile_value"),
            percent * _column(compared, "residual"),
            _column(compared, "weighted_residual"),
            _warnings(compared),
        )
        for name, compared in zip(models, _compare(market, pool, list(models.values()), prices), strict=True)
    }
    quoted = percent * np.array([_column(each, "smile_value") for each in makers])
    return Outcome(market["pair"], pool, quoted, _warnings(*makers), measured)
