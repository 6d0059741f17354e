"""The core's records of a batch's trades, from those of its examples and from its columns."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.core import products
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Records
from app.core.market.cuts import Cut
from app.schemas.batch import EXPIRIES, Batch
from app.schemas.coded import Coded
from app.schemas.quick import quick_expiry
from app.schemas.trades import Trade
from app.service.requests.trades import BookBuilder, are_in_order

Accepted = tuple[BookBuilder, Trade]
_UNKNOWN, _REMEMBERED = -1, 2**14


def _expiry_index(owner: tuple[BookBuilder, Cut | None] | None, written: tuple[Any, ...]) -> int:
    """A trade that expires now has checks of its own."""
    if owner and (expiry := quick_expiry(dict(zip(EXPIRIES, written, strict=True)))):
        builder, cut = owner
        with suppress(InputError):
            index = builder.expiry_index(expiry, cut)
            return index if builder.timings.years[index] > 0.0 else _UNKNOWN
    return _UNKNOWN


def _is_tied_to_expiry(example: Accepted | None) -> bool:
    return bool(example and (getattr(example[1], "window", None) or getattr(example[1], "touched", None)))


def _window(example: tuple[BookBuilder, Any], expiry: int) -> tuple[float, float]:
    """NaN if it does not suit that expiry."""
    builder, trade = example
    try:
        return builder.window_of(trade, expiry)
    except InputError:
        return np.nan, np.nan


def _set_numbers(records: Records, numbers: dict[str, Floats]) -> None:
    for name, field in (("strike", "strike"), ("lower_barrier", "lower"), ("upper_barrier", "upper")):
        np.copyto(records[field], numbers[name], where=~np.isnan(numbers[name]))
    amounts = np.fmax(numbers["notional"], numbers["payout"])
    are_given, in_domestic = ~np.isnan(amounts), records["domestic_notional"] != 0.0
    for field, rows in (("quantity", are_given), ("domestic_notional", are_given & in_domestic)):
        np.copysign(amounts, records[field], out=records[field], where=rows)
    if in_domestic.any():
        rates = np.where(records["strike_rule"] == products.BY_LEVEL, records["strike"], records["spot"])
        with np.errstate(all="ignore"):  # of numbers that are out of bounds
            np.divide(records["domestic_notional"], rates, out=records["quantity"], where=in_domestic)


class Followers:
    """For the batches of one book."""

    def __init__(self) -> None:
        self._expiry_index = lru_cache(_REMEMBERED)(_expiry_index)

    def follow(
        self, batch: Batch, examples: Sequence[Accepted | None], their_records: Records
    ) -> tuple[Records, NDArray[np.bool_]]:
        """A record for each trade, and which of them are in doubt. Those trades must be read in full."""
        owners = Coded.of([each and (each[0], each[1].cut) for each in examples])[batch.kinds]
        expiries = Coded.combined(self._expiry_index, owners, batch.expiries)
        records, of_kind = their_records.take(batch.kinds), Coded(examples, batch.kinds)
        records["expiry"] = expiries.array()
        in_doubt = records["expiry"] == _UNKNOWN
        if len(tied := np.flatnonzero(of_kind.map(_is_tied_to_expiry).array() & ~in_doubt)):
            windows = Coded.combined(_window, of_kind[tied], expiries[tied]).array()
            records["start"][tied], records["end"][tied] = windows.T
            in_doubt[tied] = np.isnan(windows[:, 0])
        _set_numbers(records, batch.numbers)
        with np.errstate(all="ignore"):
            in_doubt |= ~are_in_order(records["lower"], records["upper"])
        records[batch.firsts], in_doubt[batch.firsts] = their_records, False
        return records, in_doubt
