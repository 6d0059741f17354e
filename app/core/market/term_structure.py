"""A market's quotes and expiries as compiled code reads them, the bumps, and what a fit reports."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

from app.core.jit.compiled import Floats, Records, compiled, inlined, record_type
from app.core.market.arbitrage import MAX_RANGES
from app.core.market.clock import SAME_TIME

# Directions in which the market is bumped. The first five move every expiry's quote of that name;
# from EARLIER_QUOTE on, the same five move the earlier neighbour's alone.
BUMP_ATM, BUMP_RR25, BUMP_BF25, BUMP_RR10, BUMP_BF10 = range(5)
BUMP_DOMESTIC_RATE, BUMP_FOREIGN_RATE, BUMP_TIME, EARLIER_QUOTE = range(5, 9)
DIRECTIONS_FOR_GREEKS = EARLIER_QUOTE
DIRECTIONS_BY_EXPIRY = EARLIER_QUOTE + 5

# A row of Greeks: these four, then the first derivative in each direction of bump.
DELTA, GAMMA, VANNA, VOLGA, FIRST_DIRECTION = range(5)

SAME_EXPIRY = SAME_TIME
MAX_CURVE_KNOTS = 16


class Rules(NamedTuple):
    """A market's conventions, as compiled code reads them."""

    spot_delta_until: float
    premium_adjusted: bool
    atm_kind: int
    broker: bool
    smile_kind: int
    flat: bool
    """Ignore all quotes but ATM."""
    domestic_days: int
    foreign_days: int
    lapse_years: float
    lapse_spot_years: float
    """These two are the market's lapse of time."""
    for_prices: bool
    """Whether only prices will be read from the smiles. `Fit.broker_bf25` and `broker_bf10` may then be 0."""


class Expiry(NamedTuple):
    years: float
    """From valuation to expiry: the volatility clock."""
    settlement_years: float
    """From the spot date to delivery: the clock of the rates."""
    dated: int = 0
    """Whether it settles by the calendar. Otherwise both of its clocks run down in proportion."""


class Quote(NamedTuple):
    years: float
    settlement_years: float
    domestic_rate: float
    foreign_rate: float
    atm: float
    rr25: float
    bf25: float
    rr10: float = 0.0
    bf10: float = 0.0
    has_10_delta: bool = False
    atm_alone: bool = False
    """Its wings are those that the nearest whole quotes give its expiry."""


class Fit:
    """How the smile at one expiry was fitted, and what the quotes before it say about the time until then."""

    fault: int
    """FITTED, or why there is no smile."""
    faulty_quote: int
    """The quote at fault, or −1 if it is the interpolated smile."""
    earlier: int
    """The two quotes that the smile depends on; the same if there is only one."""
    later: int
    extrapolated: bool
    falling_variance: int
    """A quote whose total variance is below that of the one before, or 0."""
    pillars_in_order: bool
    vol: float
    """At the money."""
    domestic_rate: float
    """Continuously compounded, on the clock of the rates."""
    foreign_rate: float
    domestic_slope: float
    """How far `domestic_rate` moves when each quoted rate moves by 1."""
    foreign_slope: float
    early_variance: float
    """The ATM total variance of the first half of the life, less that of the second, as a share of both."""
    early_carry: float
    """The same for ln(forward / spot), in standard deviations."""
    curve_knots: int
    """How many knots the ATM curve has from now to the expiry, both included. It is linear between them."""
    curve_times: Annotated[Floats, MAX_CURVE_KNOTS]
    """Each knot's share of the weighted time to the expiry."""
    curve_variances: Annotated[Floats, MAX_CURVE_KNOTS]
    """The share of the expiry's ATM total variance that has accrued by each knot."""
    broker_bf25: float
    broker_bf10: float
    replaced: bool
    """The polynomial did not fit, and `arbitrage_free` took its place."""
    negative_ranges: int
    grave_ranges: int
    """A bit for each range that can move prices beyond itself."""
    negative_ends: Annotated[Floats, 2 * MAX_RANGES]


RULES, EXPIRY, QUOTE, FIT = map(record_type, (Rules, Expiry, Quote, Fit))


@inlined
def bumped_index(direction: int) -> int:
    """Where the smile bumped up is kept. The one bumped down follows it; 0 is the market's own."""
    return 1 + 2 * direction


@compiled
def lenders_of(quotes: Records | Sequence[Quote], index: int) -> tuple[int, int]:
    """The nearest whole quote on each side of one with ATM alone; the same twice if only one side has any."""
    earlier = later = index
    while earlier >= 0 and quotes[earlier].atm_alone:
        earlier -= 1
    while later < len(quotes) and quotes[later].atm_alone:
        later += 1
    return later if earlier < 0 else earlier, earlier if later == len(quotes) else later
