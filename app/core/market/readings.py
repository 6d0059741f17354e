"""Reading a fitted smile from Python: named strikes, points on the curve, and a summary."""

import math
from typing import Annotated

from app.core.jit.compiled import Floats, Records, kernel, record_type
from app.core.market.black import forward_delta
from app.core.market.butterfly import broker_strangle, smile_quotes
from app.core.market.pillars import flat_greeks, omega
from app.core.market.smile import (
    ATM,
    CALL_25,
    PUT_25,
    binaries,
    density,
    deviation_at,
    moneyness_on_smile,
    vanilla,
)


class Point:
    """The smile at one strike. Prices are in Ccy2 for one unit of Ccy1, and are not floored."""

    strike: float
    vol: float
    """NaN, as are the deltas, where the price has no implied volatility."""
    call: float
    put: float
    call_delta: float
    put_delta: float
    digital_call: float
    density: float
    """Of S_T, per unit of strike."""


class Summary:
    smile_bf25: float
    smile_bf10: float
    rr25: float
    rr10: float
    vega_weighted_bf25: float
    omega: Annotated[Floats, 3]
    broker_moneyness: Annotated[Floats, 4]
    """The put and call of the 25-delta strangle, then of the 10-delta one."""


POINT, SUMMARY = record_type(Point), record_type(Summary)


@kernel
def moneyness_at_deltas(smiles: Records, sides: Floats, deltas: Floats, moneyness: Floats) -> None:
    """For each smile, the strike with this unsigned delta under its convention; NaN if none."""
    for index in range(len(smiles)):
        smile = smiles[index]
        moneyness[index] = moneyness_on_smile(smile, sides[index], deltas[index], smile.spot_delta)


@kernel
def read_smile(smiles: Records, fits: Records, spot: float, points: Records, summaries: Records) -> None:
    """Fills in one smile's summary, and its `points`, whose strikes are set."""
    smile, fit, summary = smiles[0], fits[0], summaries[0]
    forward = spot * smile.foreign_discount / smile.domestic_discount
    delta_unit = smile.foreign_discount if smile.spot_delta else 1.0
    for point in points:
        moneyness = math.log(point.strike / forward)
        deviation = deviation_at(smile, moneyness)
        point.vol = deviation / math.sqrt(smile.years)
        point.call = spot * smile.foreign_discount * vanilla(smile, 1.0, moneyness)
        point.put = spot * smile.foreign_discount * vanilla(smile, -1.0, moneyness)
        point.call_delta = delta_unit * forward_delta(1.0, moneyness, deviation, smile.premium_adjusted)
        point.put_delta = -delta_unit * forward_delta(-1.0, moneyness, deviation, smile.premium_adjusted)
        point.digital_call = smile.domestic_discount * binaries(smile, 1.0, moneyness)[1]
        point.density = density(smile, moneyness) / point.strike

    _, summary.rr25, summary.smile_bf25, summary.rr10, summary.smile_bf10 = smile_quotes(smile)
    put_vega, call_vega = flat_greeks(smile, PUT_25)[0], flat_greeks(smile, CALL_25)[0]
    weighted = (put_vega * smile.vols[PUT_25] + call_vega * smile.vols[CALL_25]) / (put_vega + call_vega)
    summary.vega_weighted_bf25 = weighted - smile.vols[ATM]
    summary.omega[0], summary.omega[1], summary.omega[2] = omega(smile, spot)
    for pillar in range(PUT_25, smile.pillars, 2):
        butterfly = fit.broker_bf25 if pillar == PUT_25 else fit.broker_bf10
        strangle = broker_strangle(smile, pillar, smile.vol + butterfly)
        summary.broker_moneyness[pillar - 1], summary.broker_moneyness[pillar] = strangle.put, strangle.call
