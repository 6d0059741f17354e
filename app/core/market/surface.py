"""A pair's market, and the smiles that it gives."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from app.core.errors import InputError
from app.core.jit.compiled import Indices, Records
from app.core.jit.records import from_bytes, has_any, packing, zeroed
from app.core.market import pillars
from app.core.market.clock import NO_STEP, Clock, Step
from app.core.market.conventions import Conventions, SmileKind
from app.core.market.fitting import fit_smiles
from app.core.market.pair import Pair
from app.core.market.smile import (
    ARBITRAGE_FREE,
    ATM,
    ATM_FORWARD,
    ATM_SPOT,
    CALL_10,
    CALL_25,
    DELTA_NEUTRAL,
    POLYNOMIAL,
    PUT_10,
    PUT_25,
    SMILE,
    VANNA_VOLGA,
    pillar_delta,
    pillar_side,
)
from app.core.market.term_structure import FIT, QUOTE, RULES, Quote, Rules, bumped_index

if TYPE_CHECKING:
    from app.core.market.dates import PairDates
    from app.core.market.history import History

_EXPIRIES_AT_ONCE = 512
"""An expiry's bumped smiles take 8 kB, so they are fitted and dropped in blocks."""


class QuoteName(NamedTuple):
    """How messages refer to a quote."""

    position: int
    """In the user's list, which need not be sorted."""
    expiry: str


class Market(NamedTuple):
    pair: Pair
    spot: float
    conventions: Conventions
    smile: SmileKind
    quotes: Sequence[Quote]
    """Sorted by expiry, no two at the same one."""
    names: Sequence[QuoteName]
    inverted: bool = False
    """Whether `pair` and `spot` are the inverse of the pair that the quotes and conventions are for."""
    replaces_smile: bool = False
    """Whether `arbitrage_free` takes the place of `smile` at an expiry where that does not fit."""
    clock: Clock = Clock()
    dates: "PairDates | None" = None
    """Today and the pair's calendars. None if all times are given in years."""
    history: "History | None" = None
    """None only if there are no `dates`."""
    spot_before: float = 0.0
    """Where spot was before a move; 0 if it has not been moved."""
    lapse: Step = NO_STEP
    """The time that a move has let pass. Each expiry keeps the quotes and rates that it had before."""

    def at_any_spot(self) -> "Market":
        """Just what smiles depend on, as a cache's key."""
        quotes, names = tuple(self.quotes), tuple(self.names)
        return self._replace(spot=1.0, quotes=quotes, names=names, dates=None, history=None, spot_before=0.0)


_NO_MATCH = "no smile with a positive density was found that reprices the broker's strangle"
_BY_STRIKE = (PUT_10, PUT_25, ATM, CALL_25, CALL_10)
_KINDS = {"polynomial": POLYNOMIAL, "arbitrage_free": ARBITRAGE_FREE, "vanna_volga": VANNA_VOLGA}
_pack_quote = packing(QUOTE).pack


@lru_cache(maxsize=256)
def _rules(conventions: Conventions, smile: SmileKind, flat: bool, lapse: Step, for_prices: bool) -> Records:
    atm = {"delta_neutral": DELTA_NEUTRAL, "forward": ATM_FORWARD, "spot": ATM_SPOT}[conventions.atm]
    broker, kind = conventions.butterfly == "broker", _KINDS[smile]
    shape = conventions.spot_delta_until, conventions.premium_adjusted, atm, broker, kind, flat
    days = conventions.domestic_days, conventions.foreign_days
    return np.array([Rules(*shape, *days, lapse.years, lapse.spot_years, for_prices)], RULES)


def rules_and_quotes(market: Market, *, flat: bool, for_prices: bool = False) -> tuple[Records, Records]:
    """The market as compiled code reads it."""
    quotes = bytearray().join([_pack_quote(*quote) for quote in market.quotes])
    return _rules(market.conventions, market.smile, flat, market.lapse, for_prices), from_bytes(QUOTE, quotes)


def blocks_of_expiries(
    expiries: Records, slots: Indices, rows: Indices
) -> list[tuple[int, Records, Indices]]:
    """Each block as its first expiry's index, its expiries, and those of `rows` whose `slots` lie in it."""
    if len(expiries) <= _EXPIRIES_AT_ONCE:
        return [(0, expiries, rows)]
    rows = rows[np.argsort(slots[rows], kind="stable")]
    firsts = range(0, len(expiries), _EXPIRIES_AT_ONCE)
    parts = np.split(rows, np.searchsorted(slots[rows], firsts[1:]))
    return [(at, expiries[at : at + _EXPIRIES_AT_ONCE], own) for at, own in zip(firsts, parts, strict=True)]


def smiles_at(
    market: Market, expiries: Records, *, directions: int = 0, flat: bool = False, for_prices: bool = False
) -> tuple[Records, Records]:
    """`smiles[expiry, bump]` and `fits[expiry]`, with bumps in the first so many directions.

    The expiries are given as they were before the market's lapse, and the smiles are those after it.
    `for_prices` is as in `Rules`. It halves the time of a fit, and changes no smile.
    """
    clock, count = market.clock, len(expiries)
    smiles, fits = zeroed(SMILE, count, bumped_index(directions)), zeroed(FIT, count)
    table = clock.table(expiries["years"].max(initial=market.quotes[-1].years) if clock.weights else 0.0)
    fit_smiles(*rules_and_quotes(market, flat=flat, for_prices=for_prices), table, expiries, smiles, fits)
    if has_any(fits["fault"]) and market.smile != "arbitrage_free":
        _try_arbitrage_free(market, expiries, directions, smiles, fits)
    return smiles, fits


def _try_arbitrage_free(
    market: Market, expiries: Records, directions: int, smiles: Records, fits: Records
) -> None:
    """Where the market's own smile has a fault, takes this one, or learns from it what to tell the user.

    Only a fault of the unbumped smile counts, and then every bump is fitted again. So an expiry's smiles
    are all of one kind, and the same with Greeks and without.
    """
    rows = np.flatnonzero((fits["fault"] != pillars.FITTED) & (fits["fault"] != pillars.NO_ROOM_TO_BUMP))
    free = market._replace(smile="arbitrage_free")
    free_smiles, free_fits = smiles_at(free, expiries[rows], directions=directions * market.replaces_smile)
    free_fits["replaced"] = market.replaces_smile
    for row, smile, fit in zip(rows, free_smiles, free_fits, strict=True):
        if fit["fault"] >= pillars.ARBITRAGE and fits[row]["fault"] >= pillars.NO_MATCH:
            fits[row] = fit
        elif fit["fault"] in (pillars.FITTED, pillars.NO_ROOM_TO_BUMP):
            if market.replaces_smile:
                smiles[row], fits[row] = smile, fit
            else:
                fits[row]["fault"] = pillars.WRONG_KIND


def _pillar_name(pillar: int) -> str:
    if pillar == ATM:
        return "ATM"
    return f"{pillar_delta(pillar) * 100:.0f}-delta {'call' if pillar_side(pillar) > 0 else 'put'}"


def _arbitrage(market: Market, offenders: int, quote: int) -> str:
    *others, last = (_pillar_name(pillar) for pillar in _BY_STRIKE if offenders >> pillar & 1)
    if not others:
        return (
            f"the {last} pillar lies so far out that its option has next to no time value, and no density "
            "can be fitted to it. Check the volatilities, the rates and conventions.atm."
        )
    cause = (
        f"the {', '.join(others)} and {last} pillars admit an arbitrage: a "
        f"{'butterfly' if len(others) > 1 else 'spread'} of them costs nothing or less."
    )
    if quote < 0 or market.quotes[quote].atm_alone:
        return f"{cause} Quote this expiry, with its own risk reversals and butterflies."
    if market.conventions.butterfly == "broker":
        cause = f"{_NO_MATCH}, and with the butterflies as they are quoted {cause}"
    return f"{cause} Check the risk reversals and butterflies, and the conventions."


def _other_deltas(market: Market, fit: np.void) -> str:
    """The conventions in force under which a delta can be out of reach."""
    quote, changes = fit["faulty_quote"] if fit["faulty_quote"] >= 0 else fit["earlier"], []
    if market.conventions.delta_at(market.quotes[quote].years) == "spot":
        changes.append("conventions.delta to forward")
    if market.conventions.premium_adjusted:
        changes.append("conventions.premium_adjusted to false")
    return f", or set {' or '.join(changes)} if that is how they are quoted" if changes else ""


def fit_error(market: Market, fit: np.void) -> InputError:
    """Why there is no smile, for a fit that has a fault. Its field is relative to the market."""
    pillar, quote = int(fit["fault"]) % 8, int(fit["faulty_quote"])
    reason = int(fit["fault"]) - pillar
    option = _pillar_name(pillar)
    wing = "25" if pillar <= CALL_25 else "10"
    if quote >= 0:
        field, where = (
            f"quotes[{market.names[quote].position}]",
            f"At the {market.names[quote].expiry} expiry",
        )
    else:
        field, earlier, later = "quotes", market.names[fit["earlier"]], market.names[fit["later"]]
        source = (
            f"{earlier.expiry} and {later.expiry} quotes" if earlier != later else f"{later.expiry} quote"
        )
        where = f"At the expiry asked for, going by the {source}"

    if reason == pillars.NEGATIVE_VOL:
        message = (
            f"{where}, the {option} volatility, atm + bf{wing} {'+' if pillar_side(pillar) > 0 else '-'} "
            f"rr{wing}/2, is not positive. Check that all three are decimals: 1.3% is 0.013."
        )
        return InputError(f"{field}.rr{wing}" if quote >= 0 else field, message, "negative_volatility")
    if reason in (pillars.NO_STRIKE, pillars.NO_BROKER_STRIKE):
        owner = "the broker's " if reason == pillars.NO_BROKER_STRIKE else "a "
        message = (
            f"{where}, no strike gives {owner}{option}: under these conventions no delta is that large at "
            f"this volatility and foreign rate. Check the quotes{_other_deltas(market, fit)}."
        )
        return InputError(field, message, "no_strike_for_delta")
    if reason >= pillars.ARBITRAGE:
        cause = _arbitrage(market, reason + pillar - pillars.ARBITRAGE, quote)
        return InputError(field, f"{where}, {cause}", "smile_not_fitted")
    cause = {
        pillars.WRONG_KIND: f"the {market.smile} smile does not fit, though the quotes admit no arbitrage. "
        "Set smile to arbitrage_free.",
        pillars.NO_MATCH: f"{_NO_MATCH}. The butterflies may be too small for the risk reversals. Check "
        "them, or set conventions.butterfly to smile if these are smile butterflies.",
        pillars.UNSTABLE: "the smile through the pillars runs away, as two of them have almost the same "
        "strike or very different volatilities. Check the quotes and the conventions.",
        pillars.NO_ROOM_TO_BUMP: "the quotes are at the very edge of those that a smile can fit, so "
        "they cannot be moved for the Greeks. Check the quotes, or set with_greeks to false.",
    }[reason]
    return InputError(field, f"{where}, {cause}", "smile_not_fitted")
