"""How a trade's price came about, as a reply tells it."""

from typing import Any

from app.core.risk.accounts import Account
from app.core.vanna_volga.clamps import MEANINGS, Clamp
from app.core.vanna_volga.pricer import Value


def explanation_of(account: Account) -> dict[str, Any]:
    """`Explain`, under a closed form."""
    parts, clamps = [part._asdict() for part in account.parts], []
    for index, part in enumerate(parts):
        if bits := part.pop("clamps"):
            clamps += [{"code": each.code, "message": MEANINGS[each], "part": index} for each in Clamp(bits)]
    return {
        **account.attenuation._asdict(),
        "touch_probability": account.touch_probability,
        "omega": account.omega and dict(zip(("vega", "vanna", "volga"), account.omega, strict=True)),
        "hedge": account.hedge
        and dict(zip(("atm", "risk_reversal", "butterfly"), account.hedge, strict=True)),
        "adjustments": account.adjustments._asdict(),
        "parts": parts,
        "clamps": clamps,
    }


def under_diffusion(explained: dict[str, Any], value: Value) -> dict[str, Any]:
    """Keeps what holds under any model: the parts, and the flat touch probability."""
    factors = dict.fromkeys(("gamma", "p_vanna", "p_volga"))
    adjustments = dict.fromkeys(explained["adjustments"], 0.0) | {"model": value.price - value.black_scholes}
    parts = [part | factors for part in explained["parts"]]
    return explained | factors | {"omega": None, "hedge": None, "adjustments": adjustments, "parts": parts}
