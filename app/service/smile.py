"""The smile at one expiry."""

import math
from typing import Any

import numpy as np

from app.core.errors import InputError
from app.core.market.readings import POINT, SUMMARY, read_smile
from app.core.market.smile import ATM, PILLAR_LABELS
from app.core.market.surface import fit_error, smiles_at
from app.core.market.term_structure import EXPIRY
from app.schemas.smile import SmileRequest
from app.service.replies.market import forward_of, market_used
from app.service.replies.rows import fit_rows
from app.service.replies.smiles import negative_density, smile_arbitrage
from app.service.replies.warnings import expiry_warnings
from app.service.requests.expiry import expiry_field, timing_of
from app.service.requests.market import read_market

_DEFAULT_DEVIATIONS = np.linspace(-3.0, 3.0, 61)


def smile(body: SmileRequest) -> dict[str, Any]:
    """`SmileReply`."""
    market = read_market(body.market)
    timing = timing_of(body, market.dates)
    if timing.expiry.years == 0.0:
        raise InputError(expiry_field(body), "There is no smile at an expiry of now. Ask for a later one.")
    smiles, fits = smiles_at(market.core, np.array([timing.expiry], EXPIRY))
    (fit,), curve, spot = fit_rows(fits), smiles[0, 0], market.core.spot
    if fit.fault:
        raise fit_error(market.core, fits[0]).under("market")
    forward, count = forward_of(spot, timing.expiry, fit), int(curve["pillars"])

    strikes: Any = body.strikes
    if strikes is None:
        strikes = forward * np.exp(curve["moneyness"][ATM] + _DEFAULT_DEVIATIONS * curve["deviation"])
    points, summaries = np.zeros(len(strikes), POINT), np.zeros(1, SUMMARY)
    points["strike"] = strikes
    read_smile(smiles[0], fits, spot, points, summaries)
    summary, wings = summaries[0], count == len(PILLAR_LABELS)
    broker = summary["broker_moneyness"].tolist()
    pillars = sorted(
        zip(curve["moneyness"].tolist(), curve["vols"].tolist(), PILLAR_LABELS[:count], strict=False)
    )
    ranges = negative_density(forward, fit)
    return {
        "pillars": [
            {"label": label, "strike": forward * math.exp(at), "vol": vol} for at, vol, label in pillars
        ],
        "rr25": float(summary["rr25"]),
        "smile_bf25": float(summary["smile_bf25"]),
        "broker_bf25": _number(fit.broker_bf25),
        "vega_weighted_bf25": float(summary["vega_weighted_bf25"]),
        "broker_strangle25": _strangle(forward, broker[:2], fit.vol + fit.broker_bf25),
        "rr10": float(summary["rr10"]) if wings else None,
        "smile_bf10": float(summary["smile_bf10"]) if wings else None,
        "broker_bf10": _number(fit.broker_bf10) if wings else None,
        "broker_strangle10": _strangle(forward, broker[2:], fit.vol + fit.broker_bf10) if wings else None,
        "omega": dict(zip(("vega", "vanna", "volga"), summary["omega"].tolist(), strict=True)),
        "points": [
            dict(zip(POINT.names or (), map(_number, point), strict=True)) for point in points.tolist()
        ],
        "negative_density": [{"low": low, "high": high} for low, high in ranges],
        "market": market_used(market, timing, fit),
        "warnings": ([smile_arbitrage(market, timing.expiry, fit)] if ranges else [])
        + expiry_warnings(market, timing, fit),
    }


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _strangle(forward: float, moneyness: list[float], vol: float) -> dict[str, float] | None:
    put, call = (forward * math.exp(each) for each in moneyness)
    return {"put_strike": put, "call_strike": call, "vol": vol} if math.isfinite(put + call) else None
