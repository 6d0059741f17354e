"""Bids and offers around prices, and what a reply says of them."""

from typing import Any

import numpy as np

from app.core.errors import InputError
from app.core.risk.book import QUOTE_RISKS, Model, Valuation
from app.core.risk.two_way import Widths, two_ways
from app.schemas.fields import Warnings, notice
from app.service.requests.market import MarketData

_SOURCES = ("atm", *QUOTE_RISKS[1:])
_SOME_RISK, _LITTLE_COVER = 0.05, 0.1
"""Shares of the risk to all quotes."""
_WIDE_SPREAD, _WIDE_SHIFT = 0.05, 0.05
"""From these on, a number is more likely a percentage than a decimal."""
_WIDE_SPOT, _WIDE_POINTS = 0.005, 0.05
"""From these shares of spot and of the forward on, a spread is more likely in the wrong unit."""
_ROUGH_WIDTH = notice(
    "rough_greeks",
    "The Greeks in the quotes may be off by more than 2%, and the width from bid to offer with them. "
    "Check it under another model.",
)


def two_way_error(error: InputError) -> InputError:
    """For an error that came up on the way from a price to its bid and offer."""
    message = f"Bid and offer need the Greeks, and prices at shifted barriers. {error.message}"
    return InputError("two_way", f"{message} For the mid alone, leave two_way out.", error.code)


def _part(source: str, expiry: str | None, bid: float, offer: float) -> dict[str, Any]:
    return {"source": source, "expiry": expiry, "bid": bid, "offer": offer}


class GroupQuotes:
    """The bids and offers of a valuation's groups."""

    def __init__(self, mid: Valuation, market: MarketData, model: Model, widths: Widths) -> None:
        self._market, self._spreads, self._barrier_shift = market, widths.spreads, widths.barrier_shift
        self._found = found = two_ways(mid, model, widths)
        self._expiries = [name.expiry for name in market.core.names]
        self._rough = {
            mid.groups.item(row)
            for row, note in mid.notes.items()
            if any(each.code == "rough_greeks" for each in note.warnings)
        }
        self._parts = self._all_parts()
        self._wide_vols = self._unusual_vol_spreads()
        # These tell which risks in the volatilities have no spread, for all groups at once.
        by_expiry, vols = found.risks.sum(axis=2), widths.spreads.vols
        whole = by_expiry.sum(axis=1)
        self._bare_expiries = ~vols.any(axis=1) & (by_expiry > _SOME_RISK * whole[:, None])
        self._mostly_bare = (found.risks * (vols > 0.0)).sum(axis=(1, 2)) < _LITTLE_COVER * whole

    def error_of(self, group: int) -> InputError | None:
        """Why the group cannot be quoted, if it cannot."""
        error = self._found.errors.get(group)
        return error and two_way_error(error)

    def of_group(self, group: int) -> tuple[dict[str, Any], Warnings]:
        """`TwoWay`, and its warnings. It raises for a group that cannot be quoted."""
        if error := self.error_of(group):
            raise error
        bid, offer = self._found.sides[group].tolist()
        warnings = [notice("unusual_quote", message) for message in self._unusual(group)]
        if missing := self._missing_vol_spread(group, bid == offer) or self._missing_hedge(
            group, bid == offer
        ):
            warnings.append(notice("no_spread", missing))
        if group in self._rough:
            warnings.append(_ROUGH_WIDTH)
        return {"bid": bid, "offer": offer, "parts": self._parts[group]}, warnings

    def _all_parts(self) -> list[list[dict[str, Any]]]:
        found, spreads, expiries = self._found, self._spreads, self._expiries
        of_spot, of_points = found.hedges.half_spreads(spreads)
        with_points = spreads.points.quotes.tolist() if spreads.points else []
        sources: list[tuple[str, str | None]] = [(name, expiry) for expiry in expiries for name in _SOURCES]
        sources += [("spot", None), *(("forward_points", expiries[place]) for place in with_points)]
        of_vols = (0.5 * found.risks * spreads.vols).reshape(len(of_spot), -1)
        halves = np.column_stack([of_vols, of_spot, of_points])
        parts: list[list[dict[str, Any]]] = [[] for _ in range(len(halves))]
        groups, columns = np.nonzero(halves)
        for group, column, half in zip(
            groups.tolist(), columns.tolist(), halves[groups, columns].tolist(), strict=True
        ):
            parts[group].append(_part(*sources[column], -half, half))
        for source, sides in (("barrier_shift", found.shift), ("bounds", found.bounds)):
            for group in np.flatnonzero(sides.any(axis=1)).tolist():
                parts[group].append(_part(source, None, *sides[group].tolist()))
        return parts

    def _unusual_vol_spreads(self) -> list[list[int]]:
        usual = np.maximum([quote.atm for quote in self._market.core.quotes], _WIDE_SPREAD)
        places: list[list[int]] = np.argwhere(self._spreads.vols > usual[:, None]).tolist()
        return places

    def _unusual(self, group: int) -> list[str]:
        """The bounds would hide a width that is a hundred times too great."""
        found, spreads, market = self._found, self._spreads, self._market
        wide = [
            (f"The {self._expiries[quote]} quote's {_SOURCES[column]}_spread", spreads.vols[quote, column])
            for quote, column in self._wide_vols
            if found.risks[group, quote, column]
        ][:1]
        if self._barrier_shift >= _WIDE_SHIFT and found.shift[group].any():
            wide.append(("barrier_shift", self._barrier_shift))
        messages = [
            f"{name} is {100 * value:g}%. For {value:g}%, send {value / 100:g}." for name, value in wide
        ]
        if spreads.spot >= _WIDE_SPOT and found.hedges.spot[group]:
            sent = spreads.spot * market.sent.spot
            messages.append(
                f"spot_spread is {spreads.spot:.1%} of spot. It is in the unit of spot: for {sent:g} pips, "
                f"send {sent * market.quoted_pip_size:g}."
            )
        if points := spreads.points:
            messages += [
                f"The {self._expiries[points.quotes[at]]} quote's forward_points_spread is "
                f"{points.spreads[at]:.1%} of the forward. Check it, and pip_size."
                for at in np.flatnonzero(
                    (points.spreads >= _WIDE_POINTS) & (found.hedges.points[group] > 0.0)
                )[:1]
            ]
        return messages

    def _missing_vol_spread(self, group: int, no_width: bool) -> str | None:
        """A price that is too tight because a spread was left out looks like any other."""
        if bare := [self._expiries[at] for at in self._bare_expiries[group].nonzero()[0]]:
            effect = "bid equals offer" if no_width else "bid and offer are too close"
            return (
                f"The price depends on quotes with no spread ({', '.join(bare)}), so {effect}. Give those "
                "quotes atm_spread, rr25_spread and bf25_spread."
            )
        if not self._mostly_bare[group]:
            return None
        largest = np.argmax(self._found.risks[group] * (self._spreads.vols == 0.0))
        quote, column = divmod(int(largest), len(_SOURCES))
        return (
            "The price depends mostly on quotes with no spread, so bid and offer are too close. Give the "
            f"{self._expiries[quote]} quote {_SOURCES[column]}_spread."
        )

    def _missing_hedge(self, group: int, no_width: bool) -> str | None:
        """Once spot or any forward has a spread, each that bears on the price should have one, if only 0."""
        sent, names, hedges = self._market.sent, self._market.core.names, self._found.hedges
        if points := self._spreads.points:
            risks, spot = hedges.points[group], hedges.spot[group]
            notable = _SOME_RISK * (spot + risks.sum())
            lacking = ["the market spot_spread"] if sent.spot_spread is None and spot > notable else []
            lacking += [
                f"the {names[place].expiry} quote forward_points_spread"
                for place in points.quotes[risks > notable]
                if sent.quotes[names[place].position].forward_points_spread is None
            ]
            if lacking:
                return (
                    "The price depends on a spot or forward with no spread, so the cost of its hedge is left "
                    f"out. Give {', and '.join(lacking)}. A spread of 0 says that this is meant."
                )
        if not no_width:
            return None
        remedy = " To count the hedge, give the market spot_spread and its quotes forward_points_spread."
        return "Bid equals offer, as the value depends on nothing that has a spread." + (
            "" if self._spreads.counts_hedges else remedy
        )
