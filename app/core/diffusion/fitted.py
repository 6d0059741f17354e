"""A model fitted for one expiry, with what all of that expiry's trades do alike."""

import threading
from collections.abc import Sequence
from functools import cached_property

from cachetools import LRUCache, cached

from app.core.diffusion.accuracy import Allowed
from app.core.diffusion.bumps import Bumps
from app.core.diffusion.dynamics import fit_dynamics
from app.core.diffusion.greeks import QUOTE_COLUMNS, Differences, Greeks, Solved
from app.core.diffusion.levels import effort_for
from app.core.diffusion.model import (
    AtmVol,
    GridModel,
    Heston,
    LocalStochasticVol,
    LocalVol,
    Notice,
    needs_smile,
)
from app.core.diffusion.report import report_fit
from app.core.diffusion.strip import StripSource
from app.core.errors import InputError
from app.core.jit.compiled import Floats
from app.core.market.surface import Market
from app.core.market.term_structure import Expiry

_BYTES_KEPT = 40_000_000
"""About 300 expiries, on a surface with nine quotes."""
_UNSETTLED_FIT = Notice(
    "rough_greeks",
    "Heston's fit to these quotes did not settle, or is about to jump to another, so theta and the Greeks in "
    "the quotes and rates may be rough. Check them with a scenario, or use local_vol or given parameters.",
)


def _unresolved_greeks(model: GridModel) -> Notice:
    can_refine = effort_for(model.tolerance).most_for_greeks < effort_for(None).most_for_greeks
    remedy = "Leave tolerance out, for finer grids." if can_refine else "Check them with a scenario."
    message = (
        "Some of this trade's Greeks may be off by more than 2%, most often those of second order or in "
    )
    return Notice("rough_greeks", f"{message}the smile's quotes. {remedy}")


def _remedy(model: GridModel) -> str:
    """For a value that the grids do not resolve."""
    if isinstance(model, Heston):
        return "use the simulation, milder parameters or another model."
    return (
        "use less mixing or another model." if isinstance(model, LocalStochasticVol) else "use another model."
    )


class FittedModel:
    """Nothing in it depends on spot."""

    def __init__(
        self, market: Market, expiry: Expiry, model: GridModel, fixings: Sequence[Expiry] = ()
    ) -> None:
        self._source = source = StripSource(market, expiry, flat=not needs_smile(model), fixings=fixings)
        self._quotes = len(market.quotes)
        self._effort = effort_for(model.tolerance)
        self.model = model
        self.dynamics = fit_dynamics(model, source.strip)
        self.report = (
            None if isinstance(model, AtmVol) else report_fit(market, expiry, model, source, self.dynamics)
        )
        self.warnings = self.report.warnings if self.report else ()
        self._bumps = Bumps(model, source, self.dynamics)

    @cached_property
    def _european_bumps(self) -> Bumps:
        """For a European claim the hybrid is the local model, which is solved more accurately."""
        if not self.dynamics.is_hybrid:
            return self._bumps
        local = LocalVol(tolerance=self.model.tolerance)
        return Bumps(local, self._source, fit_dynamics(local, self._source.strip))

    @cached_property
    def _american_bumps(self) -> Bumps:
        """A short step would see the boundary of exercise move from node to node, and call that volga."""
        return Bumps(self.model, self._source, self.dynamics, volga_step=0.05)

    def _bumps_for(self, solved: Solved) -> Bumps:
        if solved.is_american:
            return self._american_bumps
        return self._bumps if solved.depends_on_path else self._european_bumps

    def least_level(self, extra: int) -> int:
        """The coarsest grid whose result may be accepted."""
        return max(self._effort.least_level + extra, self.report.least_level if self.report else 0)

    def check_error(self, error: float, allowed: Allowed, warnings: list[Notice]) -> None:
        """Warns of an estimated error above the tolerance, and refuses one far above it."""
        if error <= allowed.silent:
            return
        cause, remedy = "The finest grid does not resolve this trade", _remedy(self.model)
        if not error <= allowed.usable:
            raise InputError("model", f"{cause}. Check the market, or {remedy}", "not_resolved")
        size = f"a part may be off by {error:.1e} per unit of notional or payout"
        warnings.append(Notice("low_accuracy", f"{cause} fully: {size}. To check it, {remedy}"))

    def risks(
        self, parts: Sequence[tuple[float, Solved]], spot: float, by_expiry: bool, warnings: list[Notice]
    ) -> tuple[Floats, Floats | None]:
        """The Greeks of a weighted sum of claims, and with `by_expiry` those in each quote."""
        parallel, by_quote = [], []
        for weight, solved in parts:
            bumps = self._bumps_for(solved)
            least = self.least_level(solved.extra_levels_for_greeks())
            most = max(self._effort.most_for_greeks, solved.finest, least)
            differences = Differences(solved, bumps, spot, least, most)
            parallel.append((weight, differences.parallel()))
            if by_expiry:
                by_quote.append((weight, differences.by_quote(self._quotes)))
            if not bumps.are_steady(by_expiry):
                warnings.append(_UNSETTLED_FIT)
        greeks, buckets = Greeks.weighted(parallel), Greeks.weighted(by_quote) if by_expiry else None
        if greeks.are_rough() or (buckets and buckets.are_rough()):
            warnings.append(_unresolved_greeks(self.model))
        if buckets is None:
            return greeks.values, None
        # The last quote has what the others leave of the parallel move.
        buckets.values[self._source.later] = greeks.values[QUOTE_COLUMNS] - buckets.values.sum(axis=0)
        return greeks.values, buckets.values


def _size(fitted: FittedModel) -> int:
    """The bytes that a model holds once it has its bumps, roughly. Its leverages are counted on their own."""
    return min(60_000 + 12_000 * len(fitted.dynamics.strip.slices), _BYTES_KEPT)


@cached(LRUCache(_BYTES_KEPT, _size), lock=threading.Lock())
def fitted_model(
    market: Market, expiry: Expiry, model: GridModel, fixings: tuple[Expiry, ...] = ()
) -> FittedModel:
    """Takes the market `at_any_spot`, so that a tick of spot needs no new fit.

    Local volatility is also fitted to the interpolated smiles at `fixings`.
    """
    return FittedModel(market, expiry, model, fixings)
