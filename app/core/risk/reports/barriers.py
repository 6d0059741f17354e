"""A pair's live barriers: the chance of a touch, and the jumps in value and delta when one is hit."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core import products
from app.core.diffusion.fixings.pricer import price_schedules
from app.core.diffusion.model import AtmVol
from app.core.jit.compiled import Floats, Indices, Records
from app.core.market.moves import inverse_market
from app.core.market.surface import Market, smiles_at
from app.core.market.term_structure import EXPIRY, SAME_EXPIRY, Expiry
from app.core.portfolio.binding import Book
from app.core.portfolio.inverse import inverse_trades
from app.core.portfolio.on_fixings import OnFixings
from app.core.risk.closed_form import FLAT, Workings
from app.core.risk.inner_books import market_of
from app.core.risk.reports.revaluation import DELTA_AND_GAMMA, Errors, revalue
from app.core.risk.valuation import Model, Valuation, Wanted
from app.core.schedules.position import Part
from app.core.schedules.rules import paid_at_hit

_NEAR = 1e-8
"""The limit from the live side is taken this share of the level away from it."""


class Barriers(NamedTuple):
    """An entry for each barrier of each trade. All is in the terms of the quoted pair."""

    rows: Indices
    levels: Floats
    are_upper: NDArray[np.bool_]
    are_watched: NDArray[np.bool_]
    """Whether spot at the level today would be a hit. The others are watched later, or only at expiry."""
    touch_probabilities: Floats
    """[entry, 2]: until the next business day, and until the expiry."""
    jumps: Floats
    """[entry, 2]: in value, in Ccy2, and in delta. One that is not watched has those that it will have."""


def _one_day(market: Market) -> Expiry:
    step = market.clock.steps[1]
    return Expiry(step.years, step.spot_years if step.spot_years < math.inf else step.years)


def daily_deviation(market: Market) -> float:
    """The standard deviation of ln(spot) until the next business day, at the ATM volatility."""
    day = _one_day(market)
    return float(smiles_at(market, np.array([day], EXPIRY), flat=True)[1]["vol"][0]) * math.sqrt(day.years)


def _touch_probabilities(market: Market, book: Book) -> Floats:
    """For a book of no-touches on the quoted pair, by the flat model, as a price's `explain` gives it."""
    workings = Workings.for_rows(len(book.trades))
    values = FLAT.run_kernel(Valuation.of_nothing(market, book, Wanted()), Wanted(), workings).values
    return np.where(values["legs"] > 0, 1.0 - workings.parts["survival"][:, 0], 1.0)


def _chances(
    market: Market, book: Book, trades: Records, are_upper: NDArray[np.bool_], are_watched: NDArray[np.bool_]
) -> Floats:
    """`Barriers.touch_probabilities`. Each barrier is taken alone. All the arguments are as quoted."""
    touches = np.zeros(len(trades), products.TRADE)
    for name in ("expiry", "spot", "start", "end", "monitoring"):
        touches[name] = trades[name]
    touches["payoff"], touches["quantity"] = products.PAYS_DOMESTIC, 1.0
    touches["lower"] = np.where(are_upper, 0.0, trades["lower"])
    touches["upper"] = np.where(are_upper, trades["upper"], np.inf)
    by_expiry, day = _touch_probabilities(market, book.with_options(touches)), _one_day(market)
    expires_in_a_day = book.expiries["years"][trades["expiry"]] <= day.years + SAME_EXPIRY
    for_a_day = touches.copy()
    for_a_day["expiry"], for_a_day["start"], for_a_day["end"] = 0, 0.0, np.inf
    in_a_day = np.minimum(_touch_probabilities(market, Book.of([day], for_a_day)), by_expiry)
    return np.column_stack([np.where(expires_in_a_day, by_expiry, in_a_day * are_watched), by_expiry])


def _jumps_between(market: Market, book: Book, model: Model) -> tuple[Floats, Errors]:
    """For a book whose first half has spot at each barrier, and whose second half has it just short of it."""
    found = revalue(market, book, model, DELTA_AND_GAMMA)
    prices, deltas, _ = found.as_quoted().reshape(3, 2, -1)
    spots = (1.0 / book.trades["spot"] if market.inverted else book.trades["spot"]).reshape(2, -1)
    limits = prices[1] + deltas[1] * (spots[0] - spots[1])
    errors = {row % spots.shape[1]: error for row, error in found.errors().items()}
    return np.column_stack([prices[0] - limits, deltas[0] - deltas[1]]), errors


def _jumps(
    market: Market, book: Book, model: Model, trades: Records, are_upper: NDArray[np.bool_]
) -> tuple[Floats, Errors]:
    """`Barriers.jumps`, with errors by entry. The arguments are as the trades are written."""
    hit = trades.copy()
    hit["spot"], hit["start"] = np.where(are_upper, trades["upper"], trades["lower"]), 0.0
    near = hit.copy()
    near["spot"] *= np.where(are_upper, 1.0 - _NEAR, 1.0 + _NEAR)
    hit["hit"] |= np.where(are_upper, products.UPPER, products.LOWER)
    both = np.concatenate([hit, near])
    return _jumps_between(market, book.with_options(both), model)


def _of_options(market: Market, book: Book, model: Model) -> tuple[Barriers, Errors]:
    """A window that has not opened jumps as if it were open today. A barrier that is watched only at expiry
    jumps as it will then.
    """
    options = book.positions.get("options", np.zeros(0, np.int64))
    options = options[book.lives["has_live_barrier"][options]]
    live = book.trades.take(options)
    hits = live["touched"] | live["hit"]
    lowers = options[(live["lower"] > 0.0) & (hits & products.LOWER == 0)]
    uppers = options[(live["upper"] < np.inf) & (hits & products.UPPER == 0)]
    rows = np.concatenate([lowers, uppers])
    trades, are_upper = book.trades.take(rows), np.arange(len(rows)) >= len(lowers)
    at_expiry = trades["monitoring"] == products.AT_EXPIRY
    are_watched = ~at_expiry & (trades["start"] <= 0.0)

    jumps, errors, expiring = np.zeros((len(rows), 2)), Errors(), trades.copy()
    expiring["expiry"] = 0
    cases = (~at_expiry, book, trades), (at_expiry, Book.of([Expiry(0.0, 0.0)], []), expiring)
    for chosen, maturities, priced in cases:
        if len(entries := np.flatnonzero(chosen)):
            jumps[entries], failed = _jumps(market, maturities, model, priced[entries], are_upper[entries])
            errors |= {rows.item(entries[at]): error for at, error in failed.items()}

    if market.inverted:
        market, trades, are_upper = inverse_market(market), inverse_trades(trades), ~are_upper
    chances = _chances(market, book, trades, are_upper, are_watched) if len(rows) else np.zeros((0, 2))
    levels = np.where(are_upper, trades["upper"], trades["lower"])
    return Barriers(rows, levels, are_upper, are_watched, chances, jumps), errors


def _on_fixings(
    market: Market, book: Book, model: Model, trade: OnFixings, is_upper: bool
) -> tuple[Barriers, Errors] | None:
    """One barrier of a trade on fixings, if it is live. It jumps as it will at its next watched fixing."""
    row, position, days = trade
    name, (_, fixings, parts) = "upper" if is_upper else "lower", position
    watched = np.any(np.isfinite([part.rules[name] for part in parts]), axis=0)
    if not watched.any():
        return None
    level, first = book.trades[name].item(row), int(watched.argmax())
    touch = paid_at_hit(watched.tolist(), 0.0 if is_upper else level, level if is_upper else np.inf, 0.0, 1.0)
    (found,) = price_schedules(market, [position._replace(parts=[Part(1.0, touch)])], AtmVol())
    chances = [math.nan, math.nan]
    if found.by_fixing is not None:
        in_a_day = fixings["years"].searchsorted(_one_day(market).years + SAME_EXPIRY)
        chances = [
            np.append(1.0 - found.by_fixing.alive, found.by_fixing.ends_early)[in_a_day],
            found.by_fixing.ends_early,
        ]

    then = fixings[first:].copy()
    for clock in ("years", "settlement_years"):
        then[clock] -= then[clock][0]
    parts, trades = [part._replace(rules=part.rules[first:]) for part in parts], book.trades.take([row, row])
    trades["spot"] = level, level * (1.0 - _NEAR if is_upper else 1.0 + _NEAR)
    both = [
        OnFixings(at, position._replace(spot=spot, fixings=then, parts=parts), days[first:])
        for at, spot in enumerate(trades["spot"].tolist())
    ]
    jumps, errors = _jumps_between(
        market, book.with_options(trades)._replace(positions={"fixings": both}), model
    )
    if market.inverted:
        level, is_upper = 1.0 / level, not is_upper
    entry = Barriers(
        np.array([row]),
        np.array([level]),
        np.array([is_upper]),
        np.array([False]),
        np.array([chances]),
        jumps,
    )
    return entry, {row: next(iter(errors.values()))} if errors else {}


def live_barriers(market: Market, book: Book, model: Model) -> tuple[Barriers, Errors]:
    """The barriers that can still be hit. A strip has an entry for each of its dates."""
    found = [_of_options(market, book, model)]
    for trade in book.positions.get("fixings", ()):
        found += filter(
            None, (_on_fixings(market, book, model, trade, is_upper) for is_upper in (False, True))
        )
    for inner in book.positions.get("inner", ()):
        barriers, errors = live_barriers(market_of(inner, market), inner.book, model)
        by_owner = {inner.owners.item(row): error for row, error in errors.items()}
        found.append((barriers._replace(rows=inner.owners[barriers.rows]), by_owner))
    columns = zip(*(barriers for barriers, _ in found), strict=True)
    return Barriers(*map(np.concatenate, columns)), {
        row: error for _, errors in found for row, error in errors.items()
    }
