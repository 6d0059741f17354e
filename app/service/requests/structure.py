"""Several trades on one market, and the strike or barrier of theirs that a request moves."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from app.core.errors import InputError
from app.core.portfolio.binding import Book, bind
from app.core.portfolio.contracts import Contracts
from app.core.portfolio.faults import binding_errors
from app.core.risk.levels import Level, error_of_leg
from app.schemas.problems import InputErrors
from app.schemas.structure import LevelName
from app.schemas.trades import Trade
from app.service.requests.market import MarketData
from app.service.requests.trades import BookBuilder

_MOST_ERRORS = 20
_CORE_NAMES: dict[LevelName, Literal["strike", "lower", "upper"]] = {
    "strike": "strike",
    "lower_barrier": "lower",
    "upper_barrier": "upper",
}


def read_structure(market: MarketData, trades: Sequence[Trade]) -> tuple[Contracts, Book]:
    """The contracts, and their book on this market. Any trade that is refused stops the request."""
    builder, errors = BookBuilder(market), []
    for leg, trade in enumerate(trades):
        try:
            builder.add(trade, f"trades[{leg}]")
        except InputError as error:
            errors.append(error)
    if errors:
        raise InputErrors(errors[:_MOST_ERRORS])
    contracts = builder.contracts()
    book = bind(contracts, market.core)
    if errors := [error_of_leg(error, leg) for leg, error in binding_errors(market.core, book).items()]:
        raise InputErrors(errors[:_MOST_ERRORS])
    return contracts, book


def check_legs(legs: Sequence[int], trades: Sequence[Trade], name: str, field: str) -> None:
    """That each leg exists, is listed once, and is of a type that can have this level."""
    seen = set()
    for place, leg in enumerate(legs):
        if leg >= len(trades):
            message = f"There is no trades[{leg}]. Legs count from 0, so the last is {len(trades) - 1}."
        elif leg in seen:
            message = f"Leg {leg} is listed twice. List it once."
        elif not hasattr(trades[leg], name):
            message = f"trades[{leg}] is a {trades[leg].type}, which has no {name}. Name another leg."
        else:
            seen.add(leg)
            continue
        raise InputError(f"{field}.legs[{place}]", message)


def check_not_restated(leg: int, trades: Sequence[Trade], contracts: Contracts) -> None:
    if contracts.terms["restated"][leg]:
        message = (
            f"trades[{leg}] is on {trades[leg].pair}, and other trades are not. To move its levels, "
            "write all of them on one pair."
        )
        raise InputError(f"trades[{leg}].pair", message)


def read_level(
    name: LevelName, legs: list[int] | None, trades: Sequence[Trade], contracts: Contracts, field: str
) -> Level:
    """With no `legs`, those that have this level, provided that it is the same in all of them."""
    now = contracts.terms[_CORE_NAMES[name]]
    present = (now > 0.0) & (now < np.inf)
    if legs is None:
        legs = np.flatnonzero(present).tolist()
        if not legs:
            message = f"No trade has a level {name} to move. Add it to a trade, or move another level."
            raise InputError(f"{field}.type", message)
        if len(np.unique(now[legs])) > 1:
            message = (
                f"The trades differ in {name}. Say which to move, by their places in trades, such as [0]."
            )
            raise InputError(f"{field}.legs", message)
    check_legs(legs, trades, name, field)
    for place, leg in enumerate(legs):
        check_not_restated(leg, trades, contracts)
        if not present[leg]:
            message = f"trades[{leg}] has no {name}. Add one to it, or name another leg."
            raise InputError(f"{field}.legs[{place}]", message)
    return Level(_CORE_NAMES[name], legs)
