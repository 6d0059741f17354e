"""Places a blotter's barriers above or below, by the product, the strike and spot. A doubt fails the row."""

from typing import Any

from app.schemas.fields import Warnings, notice
from app.sheets.errors import RowError
from app.sheets.values.columns import LOOSE_BARRIERS

_SIDES = ("lower", "upper")
_TOUCHES = ("one_touch", "no_touch")
_SAY_WHICH = "Write the product as UO, DO, UI or DI, or the level under upper_barrier or lower_barrier."


def _side_of(level: float, other: float | None) -> str | None:
    return None if other is None or level == other else "upper" if level > other else "lower"


def _named_side(trade: dict[str, Any], direction: str | None, reverse: str | None) -> str | None:
    """The side on which the product's name puts the barrier, or None.

    A reverse barrier lies where the option is in the money. A touch that is called a call has an upper
    barrier, and a put a lower one.
    """
    if trade.get("type") in _TOUCHES and "option" in trade:
        reverse = "yes"
    if reverse is None or "option" not in trade:
        return direction
    side = "upper" if (trade["option"] == "call") == (reverse == "yes") else "lower"
    if direction not in (None, side):
        kind = "reverse" if reverse == "yes" else "regular"
        raise RowError(
            "type", f"A {kind} {trade['option']} has the {side} barrier. Check the product and option."
        )
    return side


def _is_watched_from_the_start(trade: dict[str, Any]) -> bool:
    """Whether the barrier was watched when the trade was dealt, so that spot was then on its safe side."""
    starts_later = any(name.startswith("start") for name in trade.get("window", {}))
    return trade.get("monitoring") != "expiry" and not starts_later


def _assumed_side(trade: dict[str, Any], level: float, side: str) -> Warnings:
    """Warns if only today's spot placed the barrier. A strike by delta or by name is a new trade's."""
    if "strike_delta" in trade or "strike_at" in trade or _side_of(level, trade.get("strike")):
        return []
    message = (
        f"The barrier was taken as the {side} one, by today's spot alone. If spot has crossed it since the "
        "deal, it was hit and this price is wrong. Add a column Deal Spot, Up/Down or Status, or else a "
        "trade date on which the history lies to one side of the barrier."
    )
    return [notice("assumed_barrier_side", message)]


def _found_side(trade: dict[str, Any], level: float, named: str | None, spot: float | None) -> str:
    """Places a barrier by today's spot and the strike. It fails the row if they disagree with `named`."""
    by_strike, by_spot = _side_of(level, trade.get("strike")), _side_of(level, spot)
    if not _is_watched_from_the_start(trade):
        by_spot = by_spot if trade.get("monitoring") != "expiry" and by_strike else None
        if named or (by_strike and by_spot in (None, by_strike)):
            return named or by_strike or ""
        raise RowError("barrier", f"It is not watched all the time, so spot cannot place it. {_SAY_WHICH}")
    if named and by_spot != named:
        message = (
            f"The product puts {level:g} {'above' if named == 'upper' else 'below'} spot, which is {spot:g}. "
            f"If it was hit, say so in a status column. {_SAY_WHICH}"
        )
        raise RowError("barrier", message)
    if by_spot is None or (not named and by_strike not in (None, by_spot)):
        where = "at spot" if by_spot is None else f"between the strike and spot ({spot:g})"
        raise RowError("barrier", f"{level:g} lies {where}, so it may have been hit or not. {_SAY_WHICH}")
    return by_spot


def _kiko(trade: dict[str, Any], knock_in: float, knock_out: float) -> None:
    side = "lower" if knock_in < knock_out else "upper"
    if trade.setdefault("type", "kiko") != "kiko" or trade.setdefault("knock_in", side) != side:
        raise RowError("type", "A knock-in level with a knock-out level makes a kiko. Check the product.")


def _loose_levels(trade: dict[str, Any]) -> list[float]:
    levels = {name: trade.pop(name) for name in LOOSE_BARRIERS if name in trade}
    levels = {name: level for name, level in levels.items() if level != 0.0}
    if "ki_barrier" in levels and "ko_barrier" in levels:
        _kiko(trade, levels["ki_barrier"], levels["ko_barrier"])
    else:
        for name, kinds in (
            ("ko_barrier", ("knock_out", "digital", "no_touch")),
            ("ki_barrier", ("knock_in", "one_touch")),
        ):
            if name in levels and trade.setdefault("type", kinds[0]) not in kinds:
                raise RowError(name, f"A {trade['type']} cannot have this level alone. Check the product.")
    return sorted(levels.values())


def place_barriers(
    trade: dict[str, Any], spot: float | None, when_dealt: tuple[float, float], *, was_hit: bool | None
) -> Warnings:
    """Turns the desk's barrier terms in `trade` into `lower_barrier` and `upper_barrier`.

    `was_hit` is None if the row does not say. `spot` is None if the pair has no market. `when_dealt` is the
    history's low and high on the trade date, or NaNs.
    """
    direction, reverse = trade.pop("direction", None), trade.pop("reverse", None)
    deal_spot, warnings = trade.pop("deal_spot", 0.0), list[dict[str, str]]()
    is_double, knocks = trade.pop("barriers", None), trade.pop("knocks", None)
    if reverse and "option" not in trade and trade.get("type") not in _TOUCHES:
        raise RowError("option", "This field is required. Add it.")
    levels, named = _loose_levels(trade), _named_side(trade, direction, reverse)
    if levels and (len(levels) > 2 or any(f"{side}_barrier" in trade for side in _SIDES)):
        if not set(levels) <= {trade.get(f"{side}_barrier") for side in _SIDES}:
            raise RowError("barrier", "The barriers are given in more than one way. Keep one.")
    elif levels and trade.get("type") in ("vanilla", "forward"):
        raise RowError("barrier", f"A {trade['type']} has no barrier. Empty this cell, or check the type.")
    elif len(levels) == 2:
        trade["lower_barrier"], trade["upper_barrier"] = levels
    elif levels and not is_double:
        by_strike = _side_of(levels[0], trade.get("strike", spot))
        if spot is None and not (named or by_strike):
            raise RowError("barrier", "Its pair has no market with a spot to place it by. Add one.")
        low, high = (deal_spot, deal_spot) if deal_spot > 0.0 else when_dealt
        by_deal = "upper" if levels[0] > high else "lower" if levels[0] < low else None
        by_deal = by_deal if _is_watched_from_the_start(trade) else None
        if by_deal and named in (None, by_deal):
            side = by_deal
        elif direction or was_hit or spot is None:  # once it was hit, its side no longer bears on the price
            side = named or by_strike or "upper"
        else:
            side = _found_side(trade, levels[0], named, spot)
            warnings = _assumed_side(trade, levels[0], side) if not named and was_hit is None else []
        trade[f"{side}_barrier"] = levels[0]
    sides = [side for side in _SIDES if f"{side}_barrier" in trade]
    if is_double and len(sides) < 2:
        raise RowError(
            "barrier", "A double barrier needs two levels. Write them as 1.02/1.16, or add Barrier 2."
        )
    if knocks and not sides:
        raise RowError("barrier", "The product has a barrier, and the row gives none. Add it.")
    if named and sides and sides != [named] and not (len(sides) == 2 and is_double and not direction):
        raise RowError(
            "type", f"The product has the {named} barrier alone, but the row's levels say otherwise."
        )
    if (
        reverse == "yes"
        and len(sides) == 1
        and _side_of(trade[f"{sides[0]}_barrier"], trade.get("strike")) not in (None, named)
    ):
        raise RowError(
            "barrier", "A reverse barrier lies in the money, and this one does not. Check the option."
        )
    if trade.get("type") in _TOUCHES and named:
        trade.pop("option", None)
    return warnings
