"""The market as one expiry sees it: the quoted smiles before it, its own smile, and the rates."""

import math
from bisect import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.core.jit.compiled import Floats, Indices, Records, in_place
from app.core.market.smile import ATM
from app.core.market.surface import Market, fit_error, smiles_at
from app.core.market.term_structure import (
    BUMP_DOMESTIC_RATE,
    BUMP_FOREIGN_RATE,
    BUMP_TIME,
    EARLIER_QUOTE,
    EXPIRY,
    Expiry,
)

_TOO_CLOSE = 1e-4
"""A quote within this share of the expiry adds nothing to the expiry's own smile."""
_LEAST_GAP = 0.03
"""The least gap in √(time / expiry) between a fixing's slice and another. A closer fixing gets no slice."""


class Slice(NamedTuple):
    """One smile's pillars, in the order of `PILLAR_LABELS`."""

    years: float
    vols: tuple[float, ...]
    moneyness: tuple[float, ...]

    @property
    def deviation(self) -> float:
        return float(self.vols[ATM] * self.years**0.5)


Slices = tuple[Slice, ...]
"""By expiry. They are all that a fit depends on, and so its key in the cache."""


class Rates(NamedTuple):
    """Integrals of the rates from 0 to each of `times`, which end at the expiry. Linear in between."""

    times: Floats
    carries: Floats
    """ln(forward / spot)"""
    domestic: Floats


@in_place
def accrued(rates: Rates, time: float) -> tuple[float, float]:
    """The carry up to a time, and what 1 paid then has grown to by the expiry."""
    times, carries, domestic = rates
    after = 1
    while after < len(times) - 1 and times[after] < time:
        after += 1
    left = (times[after] - time) / (times[after] - times[after - 1])
    interest = domestic[-1] - domestic[after] + left * (domestic[after] - domestic[after - 1])
    return carries[after] - left * (carries[after] - carries[after - 1]), math.exp(interest)


def _stretched_to(expiry: float, slices: Slices) -> Slices:
    """The slices on a clock on which the last one is at `expiry`. Each keeps its total variance."""
    whole = slices[-1].years
    if whole == expiry:
        return slices
    scale = math.sqrt(whole / expiry)
    return tuple(
        Slice(expiry * (years / whole), tuple([scale * vol for vol in vols]), moneyness)
        for years, vols, moneyness in slices
    )


class Strip:
    """The smiles and rates up to one expiry, on that expiry's own clock.

    Under day weights that clock is weighted time, stretched so that the expiry keeps its calendar length.
    """

    def __init__(
        self,
        weighted: Slices,
        rates: Rates,
        rate_shifts: tuple[float, float] = (0.0, 0.0),
        at_fixings: Sequence[int] = (),
    ) -> None:
        self.weighted, self.rates = weighted, rates
        """The slices in weighted years, in which a quote's slice is the same for every later expiry."""
        self.slices = slices = _stretched_to(float(rates.times[-1]), weighted)
        self.quoted = tuple([each for place, each in enumerate(slices) if place not in at_fixings])
        """The slices of the quotes and of the expiry, without those that were added `at_fixings`."""
        self.stretch = slices[-1].years / weighted[-1].years
        self.rate_shifts = rate_shifts
        """How far a bump has moved the quoted domestic and foreign rates."""
        self.years, self.vol = slices[-1].years, slices[-1].vols[ATM]
        self.carry, self.discount = float(rates.carries[-1]), math.exp(-rates.domestic[-1])


def _slices(years: Floats, counts: Indices, pillars: Floats) -> Slices:
    """`pillars[slice]` has five volatilities, then five moneynesses."""
    rows = zip(years.tolist(), counts.tolist(), pillars.tolist(), strict=True)
    return tuple([Slice(time, tuple(row[:count]), tuple(row[5 : 5 + count])) for time, count, row in rows])


def _pillars(smiles: Records, vol_scales: Floats) -> Floats:
    return np.concatenate((smiles["vols"] * vol_scales[:, None, None], smiles["moneyness"]), axis=-1)


class Parabolas(NamedTuple):
    """How the pillars follow each bump, as [slice, direction, pillar], for steps of any size."""

    slopes: Floats
    bends: Floats
    directions: list[int]
    """Those that apply to these quotes."""


class _Stop(NamedTuple):
    """A time at which the strip has a smile."""

    weighted: float
    expiry: Expiry
    quote: int | None = None


def _stops(market: Market, expiry: Expiry, fixings: Sequence[Expiry]) -> list[_Stop]:
    """The times at which the strip has a smile, earliest first.

    They are the quotes before the expiry, each fixing that is well apart from the others, and the expiry.
    """
    quoted = [Expiry(quote.years, quote.settlement_years) for quote in market.quotes]
    years = np.array([each.years for each in (*quoted, *fixings, expiry)])
    *weighted, whole = market.clock.weighted(years).tolist()
    stops = [
        _Stop(weighted[index], each, index)
        for index, each in enumerate(quoted)
        if 0.0 < weighted[index] < whole * (1.0 - _TOO_CLOSE)
    ]
    stops.append(_Stop(whole, expiry))
    roots, gap = [0.0, *(math.sqrt(stop.weighted) for stop in stops)], _LEAST_GAP * math.sqrt(whole)
    for time, fixing in zip(weighted[len(quoted) :], fixings, strict=True):
        place = bisect(roots, root := math.sqrt(time))
        if place < len(roots) and roots[place - 1] + gap < root < roots[place] - gap:
            roots.insert(place, root)
            stops.insert(place - 1, _Stop(time, fixing))
    return stops


class StripSource:
    """Gives an expiry's strip, and the same strip under bumps.

    An earlier quote that has no smile lends only its rates. If the expiry itself has none, this raises.
    The strip also has the interpolated smiles at `fixings`, so that a model reprices their vanillas too.
    """

    def __init__(self, market: Market, expiry: Expiry, *, flat: bool, fixings: Sequence[Expiry] = ()) -> None:
        self._market, self._flat = market, flat
        stops = _stops(market, expiry, fixings)
        expiries = np.array([stop.expiry for stop in stops], EXPIRY)
        smiles, fits = smiles_at(market, expiries, flat=flat)
        if fits[-1]["fault"]:
            raise fit_error(market, fits[-1]).under("market")
        fitted = fits["fault"] == 0
        # NumPy's `compress` copies records whole, where indexing goes field by field.
        self._expiries, self._fits, smiles = (each.compress(fitted, 0) for each in (expiries, fits, smiles))
        self.calendar_years: list[float] = self._expiries["years"].tolist()
        """The calendar years to each slice."""
        weighted = np.array([stop.weighted for stop in stops])
        times = np.concatenate(([0.0], weighted[:-1] * (expiry.years / weighted[-1]), [expiry.years]))
        self._years = weighted[fitted]
        self._vol_scales = np.sqrt(self._expiries["years"] / self._years)
        # Every rate accrues at the pace of this expiry's own settlement, so flat rates give an even drift.
        settlement = expiries["years"] / expiry.years * expiry.settlement_years
        self.earlier, self.later = int(fits[-1]["earlier"]), int(fits[-1]["later"])
        """The quotes around the expiry."""
        self.lowest_quoted_vol = min(quote.atm for quote in market.quotes[: self.later + 1])
        quoted = abs(market.quotes[self.later].years - expiry.years) <= _TOO_CLOSE * expiry.years
        sources = [
            stop.quote for stop, has_smile in zip(stops[:-1], fitted.tolist(), strict=False) if has_smile
        ]
        self._at_fixings = [place for place, index in enumerate(sources) if index is None]
        self.used = [index for index in sources if index is not None]
        """The quotes that have a slice."""
        self.skipped = [stop.quote for stop in stops if stop.quote is not None and stop.quote not in sources]
        replaced = zip(sources, self._fits["replaced"].tolist(), strict=False)
        self.replaced = [
            index for index, was in replaced if was and index is not None and index != self.earlier
        ]
        """Quotes whose polynomial smile did not fit. The expiry's own fit tells of its neighbours."""
        self.names = [
            *(None if index is None else market.names[index] for index in sources),
            market.names[self.later] if quoted else None,
        ]
        """By slice. An interpolated one has none."""
        domestic, foreign, self._domestic_slopes, self._foreign_slopes = (
            np.concatenate(([0.0], fits[name] * settlement))
            for name in ("domestic_rate", "foreign_rate", "domestic_slope", "foreign_slope")
        )
        self._counts, self._pillars = smiles["pillars"][:, 0].copy(), _pillars(smiles, self._vol_scales)[:, 0]
        slices = _slices(self._years, self._counts, self._pillars)
        self.strip = Strip(slices, Rates(times, domestic - foreign, domestic), at_fixings=self._at_fixings)

    def parabolas(self, directions: int) -> Parabolas:
        smiles, fits = smiles_at(self._market, self._expiries, directions=directions, flat=self._flat)
        for fit in fits[fits["fault"] != 0]:
            raise fit_error(self._market, fit).under("market")
        pillars, bumps = _pillars(smiles, self._vol_scales), smiles["bump"][:, 1::2, None]
        centre, up, down = pillars[:, :1], pillars[:, 1::2], pillars[:, 2::2]
        steps = np.where(bumps == 0.0, np.inf, bumps)
        steps[:, BUMP_TIME, 0] /= self._expiries["years"]
        slopes, bends = 0.5 * (up - down) / steps, 0.5 * ((up - centre) + (down - centre)) / steps**2
        return Parabolas(slopes, bends, np.flatnonzero(bumps.any(axis=(0, 2))).tolist())

    def bumped(self, parabolas: Parabolas, direction: int, size: float, quote: int | None = None) -> Strip:
        """With every quote or rate moved by `size`, or one `quote` before the later one.

        Under BUMP_TIME every time shrinks by that share.
        """
        slopes, bends, _ = parabolas
        moves = size * (slopes[:, direction] + size * bends[:, direction])
        if quote is not None:
            # A slice between two quotes moves with both. The later quote causes what the earlier does not.
            own = EARLIER_QUOTE + direction
            of_earlier = size * (slopes[:, own] + size * bends[:, own])
            is_earlier, is_later = (self._fits[name][:, None] == quote for name in ("earlier", "later"))
            moves = is_earlier * of_earlier + is_later * (moves - of_earlier)
        shrink = 1.0 - size if direction == BUMP_TIME else 1.0
        rates = times, carries, domestic = self.strip.rates
        if direction == BUMP_TIME:
            rates = Rates(times * shrink, carries * shrink, domestic * shrink)
        elif direction == BUMP_DOMESTIC_RATE:
            move = size * self._domestic_slopes
            rates = Rates(times, carries + move, domestic + move)
        elif direction == BUMP_FOREIGN_RATE:
            rates = Rates(times, carries - size * self._foreign_slopes, domestic)
        shifts = size * (direction == BUMP_DOMESTIC_RATE), size * (direction == BUMP_FOREIGN_RATE)
        slices = _slices(self._years * shrink, self._counts, self._pillars + moves)
        return Strip(slices, rates, shifts, self._at_fixings)
