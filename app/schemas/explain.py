"""How a price came about."""

from app.core.risk.accounts import PartKind
from app.schemas.fields import Schema


class Omega(Schema):
    """The market price of a unit of each Black-Scholes Greek. Price = Ω × Greek, in Ccy2."""

    vega: float
    """Per unit of vega: a volatility, as a decimal."""
    vanna: float
    """Per unit of vanna: spot × volatility."""
    volga: float
    """Per unit of volga: volatility squared."""


class Hedge(Schema):
    """Ccy1 notionals whose Black-Scholes vega, vanna and volga are the trade's. Sell them to hedge."""

    atm: float
    """In Ccy1, of half an ATM straddle."""
    risk_reversal: float
    """In Ccy1, of the 25-delta call less the put."""
    butterfly: float
    """In Ccy1, of half the 25-delta strangle less half the straddle."""


class Adjustments(Schema):
    """Amounts in Ccy2 that add up to `price − black_scholes`."""

    vega: float
    """p_vanna · Ω_vega · vega, over the parts with a barrier."""
    vanna: float
    """p_vanna · Ω_vanna · vanna, over the parts with a barrier."""
    volga: float
    """p_volga · Ω_volga · volga, over the parts with a barrier."""
    gap: float
    """What brings a knock-out to the chosen smile's vanilla as its barrier recedes."""
    smile: float
    """The smile's price less the flat one, over the parts that are priced straight from the smile."""
    clamps: float
    """What the no-arbitrage clamps added."""
    model: float | None = None
    """Under a diffusion model, the whole difference; the other amounts are then 0. Otherwise left out."""


class Part(Schema):
    """A building block. The trade's price is the sum of its parts' prices."""

    kind: PartKind
    """What it pays."""
    rebate: bool
    """Whether it belongs to the rebate."""
    quantity: float
    """Its notional or payout, negative if it is subtracted or sold."""
    lower_barrier: float | None
    """In Ccy2 per Ccy1, if it is watched."""
    upper_barrier: float | None
    """In Ccy2 per Ccy1, if it is watched."""
    price: float
    """In Ccy2, for that quantity, after clamps."""
    black_scholes: float
    """In Ccy2, for that quantity."""
    gamma: float | None
    """Its γ, from 0 to 1."""
    p_vanna: float | None
    """Its factor on the vega, vanna and gap terms. No unit."""
    p_volga: float | None
    """Its factor on the volga term. No unit."""


class Clamp(Schema):
    """A no-arbitrage bound that binds, on a part or on one of that part's own bounds."""

    code: str
    """A stable name, listed in docs/reference/codes.md."""
    message: str
    """What was held, and to what."""
    part: int
    """An index into `parts`."""


class Explain(Schema):
    """How the price came about. Under a diffusion model, γ, the factors, Ω and the hedge are null."""

    gamma: float | None
    """γ of the knock-out with all of the trade's live barriers: 1 with none, 0 once they are hit."""
    p_vanna: float | None
    """That knock-out's factor on the vega, vanna and gap terms. No unit."""
    p_volga: float | None
    """That knock-out's factor on the volga term. No unit."""
    touch_probability: float
    """That a barrier is hit, from 0 to 1, under Black-Scholes and the measure of the quoted pair's Ccy2."""
    omega: Omega | None
    """What the smile charges for each Greek. Null for a trade on the inverse of the market's pair."""
    hedge: Hedge | None
    """The paper's replicating portfolio. Null where no smile was needed, and on the inverse pair."""
    adjustments: Adjustments
    """From `black_scholes` to `price`."""
    parts: list[Part]
    """What the trade was built from."""
    clamps: list[Clamp]
    """Every bound that binds."""
