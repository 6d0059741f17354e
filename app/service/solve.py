"""The strike, barrier, amount or ATM volatility at which trades meet a target."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from app.core.errors import InputError
from app.core.market.moves import LOWEST_VOL, floored_quotes
from app.core.market.surface import Market
from app.core.portfolio.binding import bind
from app.core.risk import solve as search
from app.core.risk.book import Book, price_book
from app.core.risk.levels import move, require_priced
from app.core.risk.options import pricer_of
from app.core.risk.roots import Root
from app.core.risk.solve import Goal, Side, Solution
from app.core.risk.solve_amount import UnknownAmount, resize
from app.core.risk.solve_atm import UnknownAtm
from app.core.risk.solve_level import UnknownLevel
from app.core.risk.solve_term import TermName, UnknownTerm
from app.core.risk.two_way import BID, OFFER
from app.core.risk.work import within_work, work_of
from app.schemas.fields import Warnings, notice
from app.schemas.limits import Limits
from app.schemas.solve import PremiumTarget, SolveFor, SolveRequest, Target
from app.schemas.structure import LevelName
from app.schemas.trades import Trade
from app.schemas.two_way import TwoWayRequest
from app.service.price import price_replies
from app.service.replies.extras import quote_structure
from app.service.replies.rows import greeks_of
from app.service.requests.market import MarketData, read_market
from app.service.requests.models import ChosenModel
from app.service.requests.pair_order import market_for
from app.service.requests.spreads import read_widths
from app.service.requests.structure import check_legs, check_not_restated, read_level, read_structure

_SIDES = {"bid": BID, "offer": OFFER}


class _ForLevel:
    """A search for a strike or barrier."""

    def __init__(self, body: SolveRequest, name: LevelName, market: MarketData) -> None:
        legs = body.solve_for.legs or [leg for leg, trade in enumerate(body.trades) if _needs(trade, name)]
        check_legs(legs, body.trades, name, "solve_for")
        trades = _completed(body.trades, name, legs, market.core.spot)
        self.market, (self.contracts, self.book) = market, read_structure(market, trades)
        level = read_level(name, legs or None, trades, self.contracts, "solve_for")
        sent = [leg for leg in level.legs if not _lacks(body.trades[leg], name)]
        self.unknown = UnknownLevel(market.core, level)
        self.preferred = float(self.contracts.terms[level.name][sent[0]]) if sent else market.core.spot
        self.nearest = "nearest_to_level_sent" if sent else "nearest_to_spot"

    def settle(self, level: float) -> tuple[dict[str, Any], Warnings]:
        """Leaves the contracts at the solution. Returns what the reply adds for it."""
        move(self.contracts.terms[None], self.unknown.level, np.array([level]))
        return {}, []


class _ForAmount:
    """A search for a notional or a payout. A rebate and a deal's premium stay as they were sent."""

    def __init__(self, body: SolveRequest, name: str, market: MarketData) -> None:
        trades = body.trades
        legs = body.solve_for.legs or _legs_to_resize(trades, name)
        check_legs(legs, trades, name, "solve_for")
        self.market, (self.contracts, self.book) = market, read_structure(market, trades)
        terms = self.contracts.terms
        for leg in legs:
            check_not_restated(leg, trades, self.contracts)
        if len({(terms["payoff"][leg], terms["domestic_notional"][leg] != 0.0) for leg in legs}) > 1:
            message = (
                f"The legs get the same {name}, so it must be in one currency. Give them one {name}_currency."
            )
            raise InputError("solve_for.legs", message)
        self.unknown = UnknownAmount(name, market.core, legs)
        sent = [getattr(trades[leg], name) for leg in legs if name in trades[leg].model_fields_set]
        self.preferred = sent[0] if sent else float(np.abs(terms["quantity"]).max())
        self.nearest = "nearest_to_level_sent" if sent else "nearest_to_other_legs"

    def settle(self, level: float) -> tuple[dict[str, Any], Warnings]:
        """Leaves the contracts at the solution. Returns what the reply adds for it."""
        resize(self.contracts.terms[None], self.unknown.legs, np.array([level]))
        return {}, []


class _ForTerm:
    """A search for a target, a leverage or a knock-in level."""

    def __init__(self, body: SolveRequest, name: TermName, market: MarketData) -> None:
        trades, spot = list(body.trades), market.core.spot
        legs = body.solve_for.legs or _legs_to_resize(trades, name)
        check_legs(legs, trades, name, "solve_for")
        sent = [getattr(trades[leg], name) for leg in legs if name in trades[leg].model_fields_set]
        for leg in legs if name == "target" else ():
            if getattr(trades[leg], "target_count", None):
                message = (
                    "A count moves in whole steps, so none may meet the premium. Remove it to find a target."
                )
                raise InputError(f"trades[{leg}].target_count", message)
            trades[leg] = trades[leg].model_copy(update={name: spot})  # It stands in, and is never priced.
        self.market, (self.contracts, self.book) = market, read_structure(market, trades)
        for leg in legs:
            check_not_restated(leg, trades, self.contracts)
        self.unknown = UnknownTerm(name, market.core, legs)
        self.preferred = next(filter(None, sent), 1.0 if name == "leverage" else spot)
        self.nearest = "nearest_to_level_sent" if any(sent) else "nearest_to_spot"

    def settle(self, level: float) -> tuple[dict[str, Any], Warnings]:
        """Leaves the contracts at the solution. Returns what the reply adds for it."""
        self.contracts.terms[self.unknown.field][self.unknown.legs] = level
        return {}, []


def _legs_to_resize(trades: Sequence[Trade], name: str) -> list[int]:
    """Those that leave the amount out; or else all that have one, if it is the same in each."""
    able = [leg for leg, trade in enumerate(trades) if hasattr(trade, name)]
    if not able:
        hint = "Options and forwards have a notional, and touches and digitals a payout."
        message = (
            f"No trade has a {name}. {hint if name in ('notional', 'payout') else 'A target_forward has.'}"
        )
        raise InputError("solve_for.type", message)
    if without := [leg for leg in able if name not in trades[leg].model_fields_set]:
        return without
    if len({getattr(trades[leg], name) for leg in able}) > 1:
        message = f"The trades differ in {name}. Say which to move, by their places in trades, such as [0]."
        raise InputError("solve_for.legs", message)
    return able


class _ForAtm:
    """A search for an implied volatility. Strikes by delta or by name are fixed on the market as sent."""

    nearest = "nearest_to_market"

    def __init__(self, body: SolveRequest, market: MarketData, model: ChosenModel) -> None:
        self.market, legs = market, list(range(len(body.trades)))
        if sorted(body.solve_for.legs or legs) != legs:
            message = "The volatility is the market's, so it moves every trade. Leave this out."
            raise InputError("solve_for.legs", message)
        pricer = pricer_of(model.core)
        if not pricer.follows_atm:
            message = (
                "Given parameters do not follow the ATM quotes. Leave them out, so that they are fitted."
            )
            raise InputError("model.parameters", message)
        self.contracts, self.book = read_structure(market, body.trades)
        _require_volatility(self.book)
        expiry = self.book.expiries[self.book.trades["expiry"][:1]]
        self.unknown = UnknownAtm(market.core, expiry, legs, pricer.uses_smile)
        self.preferred = self.unknown.level_now

    def settle(self, level: float) -> tuple[dict[str, Any], Warnings]:
        """Leaves the market at the solution. Returns what the reply adds for it."""
        shift, before = self.unknown.shift_to(level), self.unknown.market
        self.market = self.market._replace(core=self.unknown.market_at(shift))
        low = [before.names[place].expiry for place in floored_quotes(before, self.market.core)]
        message = (
            f"A shift of {shift:.6g} would take some ATM quotes below zero ({', '.join(low)}), so those were "
            f"held at {LOWEST_VOL:g}. Check the premium, or send only the quotes around the trades' expiries."
        )
        return {"atm_shift": shift}, [notice("atm_floored", message)] if low else []


def _task(
    body: SolveRequest, market: MarketData, model: ChosenModel
) -> _ForAtm | _ForAmount | _ForTerm | _ForLevel:
    name = body.solve_for.type
    if name == "atm":
        return _ForAtm(body, market, model)
    if name == "notional" or name == "payout":
        return _ForAmount(body, name, market)
    if name == "target" or name == "leverage" or name == "knock_in_level":
        return _ForTerm(body, name, market)
    return _ForLevel(body, name, market)


def solve(body: SolveRequest, model: ChosenModel, limits: Limits) -> dict[str, Any]:
    """`SolveReply`."""
    limits.check_trades(len(body.trades))
    asked, name, target = body.solve_for, body.solve_for.type, body.target or PremiumTarget(type="premium")
    if asked.min_level and asked.max_level and asked.min_level >= asked.max_level:
        message = f"Must be below max_level ({asked.max_level:g}), but is {asked.min_level:g}. Swap the two."
        raise InputError("solve_for.min_level", message)
    market = market_for(body.trades, read_market(body.market))
    unit = _target_unit(target, asked, market.core)
    task = _task(body, market, model)
    contracts, book = task.contracts, task.book
    _check_scale(target, float(np.abs(book.trades["quantity"]).max()))

    spent = 0.0

    def spend(work: float) -> None:
        """Refuses the batch that would take the search over the limit. The scan is most of the work."""
        nonlocal spent
        spent += work
        limits.check_work(spent, "trades")

    spend(work_of(market.core, book, model.core, greeks=body.with_greeks))
    two_way, side = body.two_way, None
    if target.type == "premium" and target.at in _SIDES:
        two_way = two_way or TwoWayRequest()
        side = Side(_SIDES[target.at], read_widths(two_way, market))
    goal = Goal(target.type, target.value * unit, task.preferred, asked.min_level, asked.max_level, side)
    with within_work(limits.work):
        solution = search.solve(task.unknown, contracts, model.core, goal, spend)
        more, warnings = task.settle(solution.taken.level)
        book, with_greeks = bind(contracts, task.market.core), body.with_greeks
        valuation = price_book(
            task.market.core, book, model.core, greeks=with_greeks, explain=True, thetas=with_greeks
        )

    replies = price_replies(body.trades, task.market, model, require_priced(valuation))
    if two_way:
        _, total = quote_structure(two_way, task.market, valuation.book, model, limits)
        more["two_way"], of_two_way = total.of_group(0)
        warnings += of_two_way
    chosen, greeks = _chosen(solution, task.nearest), valuation.greeks.sum(axis=0).tolist()
    of_trades = {(each["code"], each["message"]): each for reply in replies for each in reply["warnings"]}
    lowest, highest = solution.searched
    return {
        "level": solution.taken.level,
        **more,
        "chosen": chosen,
        "other_levels": [root.level for root in solution.others],
        "solve_for": {"type": name, "legs": task.unknown.legs, "min_level": lowest, "max_level": highest},
        "target": target.model_dump(exclude_none=True),
        "achieved": solution.achieved / unit,
        "tolerance": solution.tolerance / unit,
        "price": sum(reply["price"] for reply in replies),
        "currency": market.core.pair.domestic,
        "greeks": greeks_of(greeks, market.has_10_delta) if body.with_greeks else None,
        "trades": replies,
        "warnings": [*_search_warnings(solution, chosen, task.preferred), *warnings, *of_trades.values()],
    }


def _require_volatility(book: Book) -> None:
    if not np.any(book.lives["needs_volatility"] & (book.expiries["years"][book.trades["expiry"]] > 0.0)):
        message = (
            "No volatility is implied, as none moves these trades: each is a forward, has expired or has hit "
            "its barrier. Give an option that is still live, with valuation_time if it expires today."
        )
        raise InputError("trades", message, "no_solution")
    if book.expiries["years"][book.trades["expiry"][0]] == 0.0:
        message = (
            "The level is the volatility at this trade's expiry, which has come. Put another trade first."
        )
        raise InputError("trades[0]", message)


def _lacks(trade: Trade, name: LevelName) -> bool:
    fields = ("strike", "strike_delta", "strike_at") if name == "strike" else (name,)
    return hasattr(trade, name) and all(getattr(trade, field, None) is None for field in fields)


def _needs(trade: Trade, name: LevelName) -> bool:
    """Whether the trade is incomplete without this level."""
    if name == "strike" or trade.type == "kiko":
        return _lacks(trade, name)
    return trade.type != "digital" and _lacks(trade, "lower_barrier") and _lacks(trade, "upper_barrier")


def _completed(trades: Sequence[Trade], name: LevelName, legs: Sequence[int], spot: float) -> list[Trade]:
    """Stands a valid level in for each that was left out. It is never priced."""
    completed = list(trades)
    for leg in legs:
        trade = trades[leg]
        level = getattr(trade, "knock_in_level", None) or spot
        if name == "upper_barrier":
            level = 2.0 * (getattr(trade, "lower_barrier", None) or spot)
        elif name == "lower_barrier":
            level = 0.5 * (getattr(trade, "upper_barrier", None) or spot)
        if _lacks(trade, name):
            completed[leg] = trade.model_copy(update={name: level})
    return completed


def _target_unit(target: Target, solve_for: SolveFor, market: Market) -> float:
    """One unit of the target, in the core's unit."""
    if target.type == "touch_probability" and solve_for.type in (
        "strike",
        "notional",
        "payout",
        "leverage",
        "knock_in_level",
    ):
        message = (
            f"The touch probability does not depend on a {solve_for.type}. Move lower_barrier or "
            "upper_barrier."
        )
        raise InputError("solve_for.type", message)
    if target.type != "premium" or target.currency in (None, market.pair.domestic):
        return 1.0
    if target.currency != market.pair.foreign:
        message = (
            f"{target.currency} is not a currency of {market.pair.code}. Use {' or '.join(market.pair)}."
        )
        raise InputError("target.currency", message)
    return market.spot


def _check_scale(target: Target, size: float) -> None:
    """A delta of 0.25 on a million is met, but by a level that nobody meant."""
    if target.type != "touch_probability" and 0.0 < abs(target.value) <= min(1.0, 1e-4 * size):
        message = (
            f"This is an amount for the whole position, whose size is {size:,.0f}. For {target.value:g} of "
            f"that size, send {target.value * size:.10g}."
        )
        raise InputError("target.value", message)


def _chosen(solution: Solution, nearest: str) -> str:
    if not solution.others:
        return "only_solution"
    if not solution.taken.flat and all(root.flat for root in solution.others):
        return "only_exact_solution"
    return nearest


def _shown(root: Root) -> str:
    return f"all from {root.flat[0]:.8g} to {root.flat[1]:.8g}" if root.flat else f"{root.level:.8g}"


def _search_warnings(solution: Solution, chosen: str, preferred: float) -> Warnings:
    warnings, taken = [], solution.taken
    if solution.others:
        why = {
            "only_exact_solution": "the only one that is not part of a flat stretch",
            "nearest_to_level_sent": f"the nearest to the level sent, {preferred:.8g}",
            "nearest_to_other_legs": f"the nearest to the largest amount sent, {preferred:.8g}",
            "nearest_to_spot": "the nearest to spot",
            "nearest_to_market": f"the nearest to the market's ATM volatility, {preferred:.8g}",
        }[chosen]
        message = (
            f"Other levels meet the target too: {', '.join(map(_shown, solution.others))}. "
            f"{taken.level:.8g} was taken as {why}. For another, set min_level and max_level around it."
        )
        warnings.append(notice("several_solutions", message))
    if taken.flat:
        message = (
            f"The target does not settle the level: those tried meet it, {_shown(taken)}. "
            f"The nearest of them to {preferred:.8g} was taken."
        )
        warnings.append(notice("flat_solution", message))
    if solution.unpriced:
        message = (
            f"The trades have no price at {solution.unpriced} of the levels tried, so there may be other "
            "solutions near those. Narrow the range with min_level and max_level."
        )
        warnings.append(notice("levels_not_priced", message))
    return warnings
