"""Prices trades on a schedule of fixings, on one pair's market."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from app.core.diffusion.accuracy import allowed_error
from app.core.diffusion.fitted import FittedModel, fitted_model
from app.core.diffusion.fixings.curves import FixingCurves
from app.core.diffusion.fixings.density import ENDED, PAID
from app.core.diffusion.fixings.solved import FixedNow, SolvedRules
from app.core.diffusion.greeks import COLUMNS
from app.core.diffusion.model import GridModel, LocalStochasticVol, LocalVol, needs_smile
from app.core.diffusion.result import ByFixing, Result, result_or_error
from app.core.jit.compiled import Floats
from app.core.market.aged import market_of_aged_expiry
from app.core.market.moves import inverse_market
from app.core.market.surface import Market, fit_error, smiles_at
from app.core.market.term_structure import (
    BUMP_DOMESTIC_RATE,
    BUMP_FOREIGN_RATE,
    DELTA,
    EXPIRY,
    FIRST_DIRECTION,
    Expiry,
)
from app.core.schedules.position import SchedulePosition
from app.core.schedules.rules import pays_on_every_fixing

_RHOS = [FIRST_DIRECTION + BUMP_DOMESTIC_RATE, FIRST_DIRECTION + BUMP_FOREIGN_RATE]


def _result(position: SchedulePosition, curves: FixingCurves, tables: list[Floats]) -> Result:
    """From each part's table, whose payments are brought within their bounds here."""
    shares = np.zeros(len(position.fixings))
    for index, ((weight, rules, _, is_rebate), table) in enumerate(zip(position.parts, tables, strict=True)):
        is_forward = rules["pays_on_state"][-1] and rules["strike"][-1] == 0.0
        if not (is_forward or rules["leverage"][0]):
            np.maximum(table[PAID], 0.0, out=table[PAID])
        if index and (position.parts[index - 1].weight, position.parts[index - 1].is_rebate) == (
            -weight,
            is_rebate,
        ):
            table[PAID, -1] = min(table[PAID, -1], tables[index - 1][PAID, -1])  # in = whole − out
        shares += weight * table[PAID]
    ended = np.concatenate(([0.0], np.maximum(tables[0][ENDED, :-1], 0.0).cumsum()))
    alive = np.maximum(1.0 - ended, 0.0)
    years = position.fixings["years"]
    life = float(alive @ (years - np.concatenate(([0.0], years[:-1]))))
    ends_early = min(max(0.0, *(float(table[ENDED].sum()) for table in tables)), 1.0)
    by_fixing = ByFixing(position.spot * curves.today.growths, alive, shares, life, ends_early)
    return Result(
        float(shares.sum()), tuple([float(table[PAID].sum()) for table in tables]), by_fixing=by_fixing
    )


def _all_fixed_now(position: SchedulePosition, curves: FixingCurves, with_greeks: bool) -> Result:
    """A trade whose last fixing has no time left needs no model."""
    _, growths, discounts = curves.today
    greeks, tables = np.zeros(COLUMNS), []
    for weight, rules, state, _ in position.parts:
        now, table = FixedNow(rules, state, position.spot * growths), np.zeros((2, len(rules)))
        count = len(now.known.payments)
        table[PAID, :count], table[ENDED, count - 1] = (
            now.moved(0.0)[1:] * discounts[:count],
            now.known.has_ended,
        )
        doubled = now.moved(np.log(2.0))[1:] @ discounts[:count]
        greeks[DELTA] += weight * (doubled - table[PAID].sum()) / position.spot
        tables.append(table)
    return _result(position, curves, tables)._replace(greeks=greeks if with_greeks else None)


def _fixings_to_fit(position: SchedulePosition, curves: FixingCurves, model: GridModel) -> tuple[Expiry, ...]:
    """The fixings before the last at which local volatility must match the smile, as the trade pays on them.

    A barrier on fixings lists none, so that it has the same dynamics as any other barrier. After a lapse of
    time, the fixings draw nearer in proportion, as the quotes do.
    """
    if not (
        isinstance(model, LocalVol | LocalStochasticVol) and pays_on_every_fixing(position.parts[0].rules)
    ):
        return ()
    shrink = curves.last.years / curves.before.years
    return tuple([Expiry(shrink * years, shrink * term) for years, term, _ in position.fixings[:-1].tolist()])


def _fitted(
    market: Market, position: SchedulePosition, curves: FixingCurves, model: GridModel
) -> FittedModel:
    """For the last fixing. Trades on the quoted pair and on its inverse share it."""
    if market.inverted:
        market = inverse_market(market).at_any_spot()
    if market.lapse.years:
        flat = not needs_smile(model)
        if (fit := smiles_at(market, np.array([curves.before], EXPIRY), flat=flat)[1][0])["fault"]:
            raise fit_error(market, fit).under("market")
        market = market_of_aged_expiry(market, curves.before, curves.last, flat)
    return fitted_model(market, curves.last, model, _fixings_to_fit(position, curves, model))


def _price(
    market: Market, position: SchedulePosition, model: GridModel, with_greeks: bool, by_expiry: bool
) -> Result:
    curves = FixingCurves(market, position.fixings)
    if curves.last.years == 0.0:
        return _all_fixed_now(position, curves, with_greeks)
    fitted = _fitted(market, position, curves, model)
    dynamics, warnings, parts, tables = fitted.dynamics, list(fitted.warnings), [], []
    for weight, rules, state, _ in position.parts:
        solved = SolvedRules(rules, state, position.spot, curves, fitted)
        allowed = allowed_error(solved.size, dynamics, model.tolerance)
        table, errors, _ = solved.refined(allowed.sought, fitted.least_level(dynamics.extra_levels))
        fitted.check_error(abs(errors[PAID].sum()), allowed, warnings)
        parts.append((weight, solved))
        tables.append(table)
    greeks, by_quote = (
        fitted.risks(parts, position.spot, by_expiry, warnings) if with_greeks else (None, None)
    )
    if greeks is not None and market.inverted:
        greeks[_RHOS] = greeks[_RHOS[::-1]]
    distinct = tuple(dict.fromkeys(warnings))
    result = _result(position, curves, tables)
    return result._replace(greeks=greeks, by_quote=by_quote, fit=fitted.report, warnings=distinct)


def price_schedules(
    market: Market,
    positions: Sequence[SchedulePosition],
    model: GridModel,
    *,
    greeks: bool = False,
    by_expiry: bool = False,
) -> list[Result]:
    """A result for each trade. One that cannot be priced spares the rest, and none affects another.

    The market may be inverted: a gain in 1/X is no gain in X, so such trades cannot be restated. Results
    are in the trade's own pair, and theta already follows day weights and money-market rates.
    """
    quoted = market.at_any_spot()
    price = partial(_price, quoted, model=model, with_greeks=greeks or by_expiry, by_expiry=by_expiry)
    # Trades with the same last fixing share a fit, and the cache holds only so many.
    order = sorted(range(len(positions)), key=lambda row: positions[row].fixings["years"][-1])
    results = {row: result_or_error(partial(price, positions[row])) for row in order}
    return [results[row] for row in range(len(positions))]
