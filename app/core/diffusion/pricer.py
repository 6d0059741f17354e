"""Prices trades that are already decomposed into legs, on one pair's market."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.core.diffusion.accuracy import allowed_error
from app.core.diffusion.bumps import Bumps
from app.core.diffusion.contract import Contract, contract_of, simplified
from app.core.diffusion.dynamics import fit_dynamics
from app.core.diffusion.greeks import COLUMNS, QUOTE_COLUMNS, Differences, Greeks
from app.core.diffusion.legs import Priced, free_bounds, most_paid_at_hit
from app.core.diffusion.levels import effort_for
from app.core.diffusion.meter import OverBudgetError
from app.core.diffusion.model import Diffusion, Heston, LocalVol, Notice, needs_smile
from app.core.diffusion.report import FitReport, report_fit
from app.core.diffusion.simulation import simulate, standard_error
from app.core.diffusion.strip import StripSource
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Indices, Records
from app.core.market.surface import Market
from app.core.market.term_structure import DELTA, Expiry
from app.core.products import PAID_NOW, Leg, leg_rows

_UNSETTLED_FIT = Notice(
    "rough_greeks",
    "Heston's fit to these quotes did not settle, or is about to jump to another, so theta and the Greeks in "
    "the quotes and rates may be rough. Check them with a scenario, or use local_vol or given parameters.",
)


def _unresolved_greeks(model: Diffusion) -> Notice:
    can_refine = effort_for(model.tolerance).most_for_greeks < effort_for(None).most_for_greeks
    remedy = "Leave tolerance out, for finer grids." if can_refine else "Check them with a scenario."
    message = (
        "Some of this trade's Greeks may be off by more than 2%, most often those of second order or in "
    )
    return Notice("rough_greeks", f"{message}the smile's quotes. {remedy}")


def _remedy(model: Diffusion) -> str:
    """For a value that the grids do not resolve."""
    if isinstance(model, Heston):
        return "use the simulation, milder parameters or another model."
    return "use another model." if isinstance(model, LocalVol) else "use less mixing or another model."


class Positions(NamedTuple):
    """Trade `row` is `legs[row, :counts[row]]`, at `trades[row]`'s spot and expiry."""

    expiries: Records
    trades: Records
    legs: Records
    counts: Indices


class Result(NamedTuple):
    """One trade's result, in Ccy2, for the whole position."""

    price: float
    leg_prices: tuple[float, ...] = ()
    """Of one unit of each leg."""
    standard_error: float | None = None
    """None unless something was simulated."""
    greeks: Floats | None = None
    fit: FitReport | None = None
    """None if nothing is left to model."""
    warnings: tuple[Notice, ...] = ()
    error: InputError | None = None
    """If set, the price is NaN."""
    by_quote: Floats | None = None
    """[quote, direction]: the Greeks in each expiry's quotes, if any were asked for and are left."""


class _ExpiryPricer:
    """The model fitted for one expiry. Nothing in it depends on spot."""

    def __init__(self, market: Market, expiry: Expiry, model: Diffusion) -> None:
        source = StripSource(market, expiry, flat=not needs_smile(model))
        self._model = model
        self._years = expiry.years
        self._later = source.later
        self._quotes = len(market.quotes)
        self._dynamics = fit_dynamics(model, source.strip)
        self._fit = report_fit(market, expiry, model, source, self._dynamics)
        self._simulation = model if isinstance(model, Heston) and model.method == "simulation" else None
        self._effort = effort_for(model.tolerance)
        self._bumps = self._free_bumps = Bumps(model, source, self._dynamics)
        if self._dynamics.is_hybrid:
            # With no barrier the hybrid is the local model by construction, and that one is solved better.
            local = LocalVol(tolerance=model.tolerance)
            self._free_bumps = Bumps(local, source, fit_dynamics(local, source.strip))

    def _least_level(self, extra: int) -> int:
        return max(self._effort.least_level + extra, self._fit.least_level)

    def _bounded(self, contract: Contract, value: float) -> float:
        """The exact value is within these bounds, so they can only remove numerical error."""
        lowest = 0.0
        if contract.at_hit:
            highest = most_paid_at_hit(contract, self._dynamics)
        elif contract.has_barrier:
            free = contract.without_barriers()
            highest = self._bounded(free, Priced(free, self._dynamics).refined().value)
        else:
            lowest, highest = free_bounds(contract, self._dynamics)
        return min(max(value, lowest), highest)

    def _solved(self, contract: Contract, warnings: list[Notice]) -> tuple[Priced, float]:
        """As solved, and its value within the bounds."""
        allowed = allowed_error(contract, self._dynamics, self._model.tolerance)
        priced = Priced(contract, self._dynamics)
        found = priced.refined(allowed.sought, self._least_level(priced.extra_levels()))
        value = self._bounded(contract, found.value)
        error = max(abs(found.error), abs(found.value - value))
        if not error <= allowed.silent:
            cause = "The finest grid does not resolve this trade"
            remedy = _remedy(self._model)
            if not error <= allowed.usable:
                raise InputError("model", f"{cause}. Check the market, or {remedy}", "not_resolved")
            size = f"a part may be off by {error:.1e} per unit of notional or payout"
            warnings.append(Notice("low_accuracy", f"{cause} fully: {size}. To check it, {remedy}"))
        return priced, value

    def price(self, legs: Sequence[Leg], spot: float, with_greeks: bool, by_expiry: bool) -> Result:
        dynamics, warnings = self._dynamics, list(self._fit.warnings)
        prices: list[float] = []
        samples: list[Floats] = []
        solved: list[tuple[float, Priced]] = []
        for leg in legs:
            if leg.kind == PAID_NOW:
                prices.append(leg.asset * spot + leg.cash)
                continue
            contract = simplified(contract_of(leg, spot, self._years), dynamics)
            simulation = self._simulation if contract.has_barrier else None
            if with_greeks or not simulation:
                priced, value = self._solved(contract, warnings)
                solved.append((leg.weight, priced))
            if simulation and dynamics.heston:
                values = simulate(
                    contract, dynamics.heston, dynamics.strip, simulation.paths, simulation.seed
                )
                samples.append(leg.weight * values)
                value = self._bounded(contract, float(values.mean()))
            prices.append(value)
        greeks, by_quote = self._risks(solved, spot, by_expiry, warnings) if with_greeks else (None, None)
        price, distinct = _total(legs, prices, greeks), tuple(dict.fromkeys(warnings))
        spread = standard_error(samples) if samples else None
        return Result(price, tuple(prices), spread, greeks, self._fit, distinct, by_quote=by_quote)

    def _risks(
        self, solved: Sequence[tuple[float, Priced]], spot: float, by_expiry: bool, warnings: list[Notice]
    ) -> tuple[Floats, Floats | None]:
        parallel, by_quote = [], []
        for weight, priced in solved:
            bumps = self._bumps if priced.contract.has_barrier else self._free_bumps
            least = self._least_level(priced.extra_levels_for_greeks())
            most = max(self._effort.most_for_greeks, priced.finest, least)
            differences = Differences(priced, bumps, spot, least, most)
            parallel.append((weight, differences.parallel()))
            if by_expiry:
                by_quote.append((weight, differences.by_quote(self._quotes)))
            if not bumps.are_steady(by_expiry):
                warnings.append(_UNSETTLED_FIT)
        greeks, buckets = Greeks.weighted(parallel), Greeks.weighted(by_quote) if by_expiry else None
        if greeks.are_rough() or (buckets and buckets.are_rough()):
            warnings.append(_unresolved_greeks(self._model))
        if buckets is None:
            return greeks.values, None
        # The last quote has what the others leave of the parallel move.
        buckets.values[self._later] = greeks.values[QUOTE_COLUMNS] - buckets.values.sum(axis=0)
        if not math.isfinite(buckets.values.sum()):
            raise OverflowError
        return greeks.values, buckets.values


_pricer_for = lru_cache(maxsize=64)(_ExpiryPricer)


def _total(legs: Sequence[Leg], prices: list[float], greeks: Floats | None) -> float:
    """The trade's price. This finishes `prices`, and adds to `greeks` what is paid now."""
    price = 0.0
    for index, leg in enumerate(legs):
        if index and legs[index - 1].weight == -leg.weight and legs[index - 1].is_rebate == leg.is_rebate:
            prices[index] = min(prices[index], prices[index - 1])  # in = whole − out is not negative
        price += leg.weight * prices[index]
        if greeks is not None and leg.kind == PAID_NOW:
            greeks[DELTA] += leg.weight * leg.asset
    if not math.isfinite(price + (0.0 if greeks is None else greeks.sum())):
        raise OverflowError
    return price


def _paid_now(legs: Sequence[Leg], spot: float, with_greeks: bool) -> Result:
    prices, greeks = [leg.asset * spot + leg.cash for leg in legs], np.zeros(COLUMNS) if with_greeks else None
    return Result(_total(legs, prices, greeks), tuple(prices), greeks=greeks)


def price_legs(
    market: Market, positions: Positions, model: Diffusion, *, greeks: bool = False, by_expiry: bool = False
) -> Sequence[Result]:
    """A result for each trade. One that cannot be priced spares the rest, and none affects another."""
    expiries, trades, all_legs, counts = positions
    quoted = market.at_any_spot()
    slots, spots, greeks = trades["expiry"].tolist(), trades["spot"].tolist(), greeks or by_expiry
    results: dict[int, Result] = {}
    pricer, fitted_for = None, None
    # Overflow shows as a value that is not finite, which is refused.
    with np.errstate(all="ignore"):
        for row in sorted(range(len(slots)), key=slots.__getitem__):
            legs = leg_rows(all_legs[row, : counts[row]])
            try:
                if all(leg.kind == PAID_NOW for leg in legs):
                    results[row] = _paid_now(legs, spots[row], greeks)
                    continue
                if pricer is None or fitted_for != slots[row]:
                    pricer = _pricer_for(quoted, Expiry(*expiries[slots[row]].tolist()), model)
                    fitted_for = slots[row]
                results[row] = pricer.price(legs, spots[row], greeks, by_expiry)
            except OverBudgetError:
                raise
            except InputError as error:
                results[row] = Result(math.nan, error=error)
            except OverflowError:
                message = (
                    "This trade's value overflows on this market. Check the size of its levels and amounts."
                )
                results[row] = Result(math.nan, error=InputError("trade", message, "not_priceable"))
    return [results[row] for row in range(len(trades))]
