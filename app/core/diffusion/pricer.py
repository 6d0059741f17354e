"""Prices trades that are already decomposed into legs, on one pair's market."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from app.core.diffusion.accuracy import allowed_error
from app.core.diffusion.contract import Contract, contract_of, simplified
from app.core.diffusion.dynamics import Dynamics
from app.core.diffusion.fitted import FittedModel, fitted_model
from app.core.diffusion.greeks import COLUMNS
from app.core.diffusion.legs import Priced, free_bounds, most_paid_at_hit
from app.core.diffusion.model import GridModel, Heston, Notice
from app.core.diffusion.result import Result, result_or_error
from app.core.diffusion.simulation import simulate, standard_error
from app.core.jit.compiled import Floats, Indices, Records
from app.core.market.surface import Market
from app.core.market.term_structure import DELTA, Expiry
from app.core.products import PAID_NOW, Leg, leg_rows

__all__ = ["Positions", "Result", "price_legs"]


class Positions(NamedTuple):
    """Trade `row` is `legs[row, :counts[row]]`, at `trades[row]`'s spot and expiry."""

    expiries: Records
    trades: Records
    legs: Records
    counts: Indices


def _bounded(contract: Contract, dynamics: Dynamics, value: float) -> float:
    """The exact value is within these bounds, so they can only remove numerical error."""
    if contract.is_american:
        return value if contract.start else max(value, contract.asset + contract.cash)
    lowest = 0.0
    if contract.at_hit:
        highest = most_paid_at_hit(contract, dynamics)
    elif contract.has_barrier:
        free = contract.without_barriers()
        highest = _bounded(free, dynamics, Priced(free, dynamics).refined().value)
    else:
        lowest, highest = free_bounds(contract, dynamics)
    return min(max(value, lowest), highest)


def _solved(contract: Contract, fitted: FittedModel, warnings: list[Notice]) -> tuple[Priced, float]:
    """The contract as it was solved, and its value within the bounds."""
    priced = Priced(contract, fitted.dynamics)
    allowed = allowed_error(priced.size, fitted.dynamics, fitted.model.tolerance)
    found = priced.refined(allowed.sought, fitted.least_level(priced.extra_levels()))
    value = _bounded(contract, fitted.dynamics, found.value)
    fitted.check_error(max(abs(found.error), abs(found.value - value)), allowed, warnings)
    return priced, value


def _modelled(
    fitted: FittedModel, legs: Sequence[Leg], spot: float, with_greeks: bool, by_expiry: bool
) -> Result:
    model, dynamics, warnings = fitted.model, fitted.dynamics, list(fitted.warnings)
    simulated = model if isinstance(model, Heston) and model.method == "simulation" else None
    prices: list[float] = []
    samples: list[Floats] = []
    solved: list[tuple[float, Priced]] = []
    for leg in legs:
        if leg.kind == PAID_NOW:
            prices.append(leg.asset * spot + leg.cash)
            continue
        contract = simplified(contract_of(leg, spot, dynamics.strip.years), dynamics)
        simulation = simulated if contract.has_barrier else None
        if with_greeks or not simulation:
            priced, value = _solved(contract, fitted, warnings)
            solved.append((leg.weight, priced))
        if simulation and dynamics.heston:
            values = simulate(contract, dynamics.heston, dynamics.strip, simulation.paths, simulation.seed)
            samples.append(leg.weight * values)
            value = _bounded(contract, dynamics, float(values.mean()))
        prices.append(value)
    greeks, by_quote = fitted.risks(solved, spot, by_expiry, warnings) if with_greeks else (None, None)
    price, distinct = _total(legs, prices, greeks), tuple(dict.fromkeys(warnings))
    spread = standard_error(samples) if samples else None
    return Result(price, tuple(prices), spread, greeks, fitted.report, distinct, by_quote=by_quote)


def _total(legs: Sequence[Leg], prices: list[float], greeks: Floats | None) -> float:
    """The trade's price. This finishes `prices`, and adds to `greeks` what is paid now."""
    price = 0.0
    for index, leg in enumerate(legs):
        if index and legs[index - 1].weight == -leg.weight and legs[index - 1].is_rebate == leg.is_rebate:
            prices[index] = min(prices[index], prices[index - 1])  # in = whole − out is not negative
        price += leg.weight * prices[index]
        if greeks is not None and leg.kind == PAID_NOW:
            greeks[DELTA] += leg.weight * leg.asset
    return price


def _paid_now(legs: Sequence[Leg], spot: float, with_greeks: bool) -> Result:
    prices, greeks = [leg.asset * spot + leg.cash for leg in legs], np.zeros(COLUMNS) if with_greeks else None
    return Result(_total(legs, prices, greeks), tuple(prices), greeks=greeks)


def price_legs(
    market: Market, positions: Positions, model: GridModel, *, greeks: bool = False, by_expiry: bool = False
) -> Sequence[Result]:
    """A result for each trade. One that cannot be priced spares the rest, and none affects another."""
    expiries, trades, all_legs, counts = positions
    quoted = market.at_any_spot()
    slots, spots, greeks = trades["expiry"].tolist(), trades["spot"].tolist(), greeks or by_expiry
    fitted: dict[int, FittedModel] = {}

    def price(row: int) -> Result:
        legs, slot = leg_rows(all_legs[row, : counts[row]]), slots[row]
        if all(leg.kind == PAID_NOW for leg in legs):
            return _paid_now(legs, spots[row], greeks)
        if slot not in fitted:
            fitted.clear()  # the rows come by expiry, so the last one's fit is done with
            fitted[slot] = fitted_model(quoted, Expiry(*expiries[slot].tolist()), model)
        return _modelled(fitted[slot], legs, spots[row], greeks, by_expiry)

    by_expiry_order = sorted(range(len(slots)), key=slots.__getitem__)
    results = {row: result_or_error(partial(price, row)) for row in by_expiry_order}
    return [results[row] for row in range(len(trades))]
