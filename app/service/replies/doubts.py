"""The warnings in which Vanna-Volga doubts its own price."""

from functools import lru_cache

from app.core import products
from app.core.jit.compiled import Records
from app.core.vanna_volga.pricer import Value
from app.schemas.coded import Coded, coded
from app.schemas.fields import notice

Doubts = tuple[dict[str, str], ...]

_NEAR_KINK = notice(
    "near_kink",
    "Half a day's usual move of spot would take gamma in explain across the model's threshold, where delta "
    "jumps. For a steady hedge, set ramp to smooth: in the pair's calibration if it has one, else in model.",
)
_USE_THE_HYBRID = (
    "Use the model local_stochastic_vol. On a price or a book, with_model_risk measures the gap."
)


@lru_cache(maxsize=1024)
def _doubts(percent: float, at_digital: bool, near_kink: bool, of_notional: bool) -> Doubts:
    """What Vanna-Volga thinks of its own price, from the fields of a `Value`."""
    causes = []
    if at_digital:
        causes.append("A clamp has set this touch to its digital, which may halve the worth of a hit.")
    if percent:
        size = "notional" if of_notional else "payout"
        causes.append(f"Vanna-Volga may be off by about {percent:g}% of the {size} here.")
    model_risk = [notice("model_risk", " ".join([*causes, _USE_THE_HYBRID]))] if causes else []
    return *model_risk, *[_NEAR_KINK] * near_kink


def doubts_of(trade: products.Trade, value: Value) -> Doubts:
    return _doubts(value.model_risk, value.at_digital, value.near_kink, trade.payoff == products.VANILLA)


def doubts_by_row(trades: Records, values: Records) -> Coded:
    """`doubts_of`, for all the rows of a book."""
    flags = values["at_digital"], values["near_kink"], trades["payoff"] == products.VANILLA
    return Coded.combined(_doubts, coded(values["model_risk"]), *map(Coded.flags, flags))
