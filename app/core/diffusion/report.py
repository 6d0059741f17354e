"""What was fitted at one expiry, and how well."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from app.core.diffusion.dynamics import Dynamics
from app.core.diffusion.heston_fit import EARLIER_WEIGHT, heston_residuals
from app.core.diffusion.levels import LEVELS, refine
from app.core.diffusion.model import DEFAULT_TOLERANCE, Diffusion, HestonParameters, Notice, needs_smile
from app.core.diffusion.pillars import vol_residuals
from app.core.diffusion.strip import Slices, StripSource
from app.core.errors import InputError
from app.core.jit.compiled import Floats
from app.core.jit.normal import PEAK
from app.core.market.smile import PILLAR_LABELS
from app.core.market.surface import Market, QuoteName
from app.core.market.term_structure import Expiry

PILLAR_TOLERANCE = 2e-4
"""In volatility. Local volatility misses by more only where the quotes leave it no choice."""
HESTON_TOLERANCE = 5e-3
"""As a share of spot × σ·√T at the trade's expiry: what a miss may do to the pillar's vanilla."""


class Residual(NamedTuple):
    quote: QuoteName | None
    """None at a trade's expiry or fixing that is not quoted."""
    years: float
    pillar: str
    vol: float
    residual: float
    """The model's implied volatility minus `vol`."""
    local_vol: float | None


@dataclass(frozen=True, eq=False)
class FitReport:
    parameters: HestonParameters | None
    """Of the variance, with the hybrid's mixing applied. None under local volatility."""
    held: tuple[str, ...]
    """The parameters that the fit did not move."""
    names: list[QuoteName | None]
    slices: Slices
    misses: list[Floats]
    local_vols: list[Floats] | None
    calendar_years: list[float]
    """By slice. Under day weights the slices are on the trade's own clock, and replies are not."""
    least_level: int = 2
    """Of the grids on which the hybrid reprices the expiry's pillars."""
    warnings: tuple[Notice, ...] = ()

    @property
    def years(self) -> float:
        return self.slices[-1].years

    @cached_property
    def residuals(self) -> list[Residual]:
        residuals = []
        for index, (name, (years, vols, _)) in enumerate(zip(self.names, self.slices, strict=True)):
            local_vols = self.local_vols[index].tolist() if self.local_vols else [None] * len(vols)
            calendar = self.calendar_years[index]
            quoted, misses = (math.sqrt(years / calendar) * np.array([vols, self.misses[index]])).tolist()
            columns = zip(PILLAR_LABELS, quoted, misses, local_vols, strict=False)
            residuals += [Residual(name, calendar, *row) for row in columns]
        return residuals

    @cached_property
    def error(self) -> float:
        """The residuals' root mean square."""
        misses = np.concatenate(self.misses)
        return math.sqrt(misses @ misses / len(misses))


def _missed(worst: Residual, advice: str) -> Notice:
    where = f"{worst.years:.4g} years"
    if worst.quote:
        where = f"the {worst.quote.expiry} expiry (market.quotes[{worst.quote.position}])"
    size = 100.0 * abs(worst.residual)
    message = f"The model misses the {worst.pillar} pillar at {where} by {size:.3f} volatility points."
    return Notice("pillars_missed", f"{message} {advice}")


def _check_heston(report: FitReport) -> list[Notice]:
    """Five parameters miss every real surface a little. It matters as far as it moves prices of this size."""
    effects = []
    for (years, vols, moneyness), misses in zip(report.slices, report.misses, strict=True):
        # An earlier smile counts as it does in the fit, and by its share of the time.
        weight = 1.0 if years == report.years else EARLIER_WEIGHT * years / report.years
        for vol, k, miss in zip(vols, moneyness, misses.tolist(), strict=True):
            effects.append(weight * abs(miss) * PEAK * math.exp(-0.5 * k * k / (vol * vol * years)))
    share = max(effects) / report.slices[-1].vols[0]
    if share <= HESTON_TOLERANCE:
        return []
    advice = (
        f"That can move a price by about {share:.1%} of notional × spot × σ√T. Heston's five "
        "parameters cannot match these smiles; local_stochastic_vol can."
    )
    return [_missed(report.residuals[effects.index(max(effects))], advice)]


def _check_local_vol(report: FitReport) -> list[Notice]:
    if np.abs(np.concatenate(report.misses)).max() <= PILLAR_TOLERANCE:
        return []
    advice = (
        "The quotes may allow an arbitrage between strikes or expiries. Check that quote and the one before."
    )
    return [_missed(max(report.residuals, key=lambda residual: abs(residual.residual)), advice)]


def _with_leverage(report: FitReport, dynamics: Dynamics, tolerance: float) -> FitReport:
    """The expiry's pillars come from the hybrid's forward equation, refined while it misses the local model.

    Earlier pillars stay the local model's, which prices their vanillas.
    """
    (years, vols, moneyness), local = report.slices[-1], report.misses[-1]
    allowed = max(PILLAR_TOLERANCE, tolerance * vols[0] / PEAK)
    residuals = partial(vol_residuals, years, np.array(vols), np.array(moneyness))
    prices, _, levels = refine(
        lambda level: dynamics.leverage(level).pillar_prices,
        LEVELS[:-1],
        2,
        lambda prices, _: np.abs(residuals(prices) - local).max() < 0.5 * allowed,
    )
    report = replace(report, misses=[*report.misses[:-1], residuals(prices)], least_level=levels[-1])
    gaps = np.abs(report.misses[-1] - local)
    if gaps.max() <= allowed:
        return report
    advice = "Local volatility matches it, but no leverage does at this vol-of-vol. Use less mixing."
    notice = _missed(report.residuals[int(gaps.argmax()) - len(vols)], advice)
    return replace(report, warnings=report.warnings or (notice,))


def report_fit(
    market: Market, expiry: Expiry, model: Diffusion, source: StripSource, dynamics: Dynamics
) -> FitReport:
    heston, surface, given = dynamics.heston, dynamics.surface, not needs_smile(model)
    if given:
        with suppress(InputError):  # given parameters need no smile
            source = StripSource(market, expiry, flat=False)
    slices, local_vols = source.strip.slices, None
    if surface:
        misses, local_vols = surface.at_pillars()
    else:
        assert heston is not None
        misses = [heston_residuals(heston, pillars) for pillars in slices]
    held = HestonParameters._fields if given else ("kappa", "theta") if heston and not source.used else ()
    report = FitReport(heston, held, source.names, slices, misses, local_vols, source.calendar_years)
    if given:
        return report
    report = replace(report, warnings=tuple(_check_local_vol(report) if surface else _check_heston(report)))
    if heston and surface:
        report = _with_leverage(report, dynamics, model.tolerance or DEFAULT_TOLERANCE)
    skipped = [
        Notice(
            "quote_skipped",
            f"No smile fits the {name.expiry} quote (market.quotes[{name.position}]), so the model is "
            "fitted without it. Check that quote.",
        )
        for name in (market.names[index] for index in source.skipped)
    ]
    replaced = [
        Notice(
            "smile_replaced",
            f"The polynomial smile does not fit the {name.expiry} quote (market.quotes[{name.position}]), so "
            "the model is fitted to its arbitrage_free smile. Check that quote.",
        )
        for name in (market.names[index] for index in source.replaced)
    ]
    return replace(report, warnings=(*skipped, *replaced, *report.warnings))
