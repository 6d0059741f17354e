"""The level that meets a target: the request and the reply."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from app.schemas import examples
from app.schemas.fields import Amount, Currency, Notice, Schema
from app.schemas.greeks import Greeks
from app.schemas.price import PriceReply
from app.schemas.structure import Legs, LevelName, StructureRequest
from app.schemas.two_way import TwoWay, TwoWayRequest

Signed = Annotated[float, Field(ge=-1e30, le=1e30)]

_EXAMPLE: dict[str, Any] = {
    "market": examples.MARKET,
    "trades": [
        {"type": "vanilla", "option": "put", "strike": 1.0, "expiry_years": 1, "notional": 1_000_000},
        {"type": "vanilla", "option": "call", "side": "sell", "expiry_years": 1, "notional": 1_000_000},
    ],
    "solve_for": {"type": "strike", "legs": [1]},
    "target": {"type": "premium", "value": 0},
}


class SolveFor(Schema):
    """The one level to move. The legs may leave it out; if they have it, the nearest solution is taken."""

    type: Literal[LevelName, "atm", "notional", "payout", "target", "leverage", "knock_in_level"]
    """Which field of the legs moves. `atm` finds an implied volatility: all ATM quotes move in parallel, and
    the level is the ATM volatility at the first trade's expiry, as a decimal. A `notional` or a `payout` is
    in the legs' own currency for it, and each leg keeps its side. The last three are those of a target
    forward, and `leverage` also an accumulator's. All the dates of a strip get one strike."""
    legs: Legs | None = None
    """Places in `trades`, from 0, which all get the same level. By default the trades that are incomplete
    without it; else all that have it, if it is the same in each. Under `atm`, all the trades."""
    min_level: Amount | None = None
    """Where the search starts, in the unit of `level`. By default at most spot/20, 0.001 for `atm`,
    or a millionth of the smallest amount sent."""
    max_level: Amount | None = None
    """Where the search ends, in the unit of `level`. By default at least 20 × spot, 2 for `atm`,
    or a million times the largest amount sent."""


class PremiumTarget(Schema):
    """The sum of the trades' `price`."""

    type: Literal["premium"]
    """The kind of target."""
    value: Signed = 0.0
    """In `currency`, negative if it is received. By default 0, for zero cost."""
    currency: Currency | None = None
    """A currency of the pair; by default Ccy2. Ccy1 is converted at spot."""
    at: Literal["mid", "bid", "offer"] | None = None
    """What is to meet the value: by default `price`, or else that side of the trades' netted `two_way`. A
    client who enters the trades as they are written pays the `offer`."""


class DeltaTarget(Schema):
    """The sum of the trades' `greeks.delta`. For a strike at a quoted delta, use a trade's `strike_delta`."""

    type: Literal["delta"]
    """The kind of target."""
    value: Signed
    """In Ccy1, for the whole position, with its sign: 25% of a notional of 1,000,000 is 250000."""


class TouchProbabilityTarget(Schema):
    """The `explain.touch_probability` of the first leg that moves: under Black-Scholes, for any model."""

    type: Literal["touch_probability"]
    """The kind of target."""
    value: Annotated[float, Field(gt=0, lt=1)]
    """As a decimal: 30% is 0.3."""


Target = Annotated[PremiumTarget | DeltaTarget | TouchProbabilityTarget, Field(discriminator="type")]


class SolveRequest(StructureRequest):
    """Finds the strike, barrier, amount, target, leverage or ATM volatility at which the trades meet a
    target."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    solve_for: SolveFor
    """What moves."""
    target: Target | None = None
    """By default a premium of zero."""
    two_way: TwoWayRequest | None = None
    """Adds the trades' netted `two_way` at the solution. A target at the bid or the offer implies {}."""


class SolveReply(Schema):
    """Amounts are in Ccy2, for the whole position, and negative when sold."""

    level: float
    """In Ccy2 per Ccy1, or an amount, or a volatility as a decimal. Send all of its digits to get the same
    prices again."""
    atm_shift: float | None = None
    """What was added to each quote's `atm`, as a decimal. Left out unless solving for `atm`."""
    chosen: Literal[
        "only_solution",
        "nearest_to_level_sent",
        "nearest_to_spot",
        "nearest_to_market",
        "nearest_to_other_legs",
        "only_exact_solution",
    ]
    """Why this level. Nearness is by ratio, and a single point is preferred to a flat stretch."""
    other_levels: list[float]
    """The other solutions, rising, in the unit of `level`. A flat stretch is listed once."""
    solve_for: SolveFor
    """As used: the legs that moved, and the range searched. Under `atm`, it ends where no smile fits."""
    target: Target
    """As used."""
    achieved: float
    """At `level`, in the target's unit."""
    tolerance: float
    """The most by which a solution may miss the target, in the target's unit."""
    price: float
    """Of all trades at `level`, in Ccy2."""
    currency: str
    """Ccy2."""
    greeks: Greeks | None
    """Of all trades at `level`. Null unless `with_greeks`."""
    two_way: TwoWay | None = None
    """Of all trades at `level`, netted. Left out unless it was asked for, or the target is one of its
    sides."""
    trades: list[PriceReply]
    """Each trade at `level`, as /v1/price gives it."""
    warnings: list[Notice]
    """Those of the search, and each of the trades' once."""
