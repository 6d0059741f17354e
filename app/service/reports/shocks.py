"""From scenarios as they are sent to the moves of each market. A shock that moves nothing is refused."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

from app.core.errors import InputError
from app.core.market.market_set import MarketSet
from app.core.market.moves import Shift
from app.core.market.pair import Pair
from app.core.market.surface import Market
from app.core.market.term_structure import SAME_EXPIRY
from app.core.risk.reports import scenarios as core
from app.schemas.fields import HasExpiry, Warnings, notice
from app.schemas.problems import shown
from app.schemas.reports.scenarios import Scenario, Shock
from app.service.book.intake import Intake
from app.service.requests.expiry import lapse_of, timing_of
from app.service.requests.market import pair_of

_UNUSUAL = {"spot": 0.5, "atm": 0.25}
_UNUSUAL_OTHERWISE = 0.1
"""From these sizes on, a shift is more often a percentage than a decimal."""


def _check_fields(shock: Shock) -> None:
    if shock.type == "spot":
        if (shock.pair is None) == (shock.currency is None):
            raise InputError("pair", "A spot shock takes a pair or a currency. Give exactly one of them.")
        if shock.expiry_tenor is not None:
            raise InputError("expiry_tenor", "Spot has no expiry. Remove this.")
        if shock.shift <= -1.0:
            raise InputError("shift", "This takes spot to zero or below. Shifts are decimals: -5% is -0.05.")
    elif shock.type == "rate":
        if shock.currency is None or shock.pair is not None:
            raise InputError("currency", "A rate shock takes a currency, and no pair.")
        if shock.shift <= -1.0:
            raise InputError(
                "shift", "This takes 100% or more off the rate. Shifts are decimals: -1% is -0.01."
            )
    elif shock.currency is not None:
        message = f"A shock to {shock.type} takes a pair, or nothing for every pair. Remove the currency."
        raise InputError("currency", message)


def _concerns(shock: Shock, pair: Pair) -> bool:
    if shock.currency:
        return shock.currency in pair
    if shock.pair is None or set(named := pair_of(shock.pair)) == set(pair):
        return True
    is_leg = shock.type == "spot" and "USD" in named and "USD" not in pair
    return is_leg and not set(named).isdisjoint(pair)


class ScenarioReader:
    def __init__(self, intake: Intake) -> None:
        self._markets: MarketSet = intake.markets
        self._refused = [Pair.of(pair) for pair, book in intake.books.items() if book.refusal]
        self._warnings: dict[str, dict[str, str]] = {}
        self._quote_at = cache(self._find_quote)
        self._concerned: dict[tuple[bool, str | None, str | None], list[Market]] = {}

    @property
    def warnings(self) -> Warnings:
        """The first of each kind."""
        return list(self._warnings.values())

    def _find_quote(self, pair: str, tenor: str) -> int | None:
        """The place of the quote that expires at this tenor, however its own expiry was written."""
        market = self._markets[pair]
        if market.dates is None:
            return None
        years = timing_of(HasExpiry(expiry_tenor=tenor), market.dates).expiry.years
        places = (at for at, quote in enumerate(market.quotes) if abs(quote.years - years) <= SAME_EXPIRY)
        return next(places, None)

    def _shift(self, shock: Shock, market: Market) -> Shift | None:
        """None if the market has no such quote."""
        assert shock.type != "spot"
        place, quotes = None, market.quotes
        if shock.expiry_tenor is not None:
            if (place := self._quote_at(market.pair.code, shock.expiry_tenor)) is None:
                return None
            quotes = quotes[place : place + 1]
        if shock.type == "rate":
            is_domestic = shock.currency == market.pair.domestic
            return Shift("domestic_rate" if is_domestic else "foreign_rate", shock.shift, place)
        if shock.type != "atm" and not any(
            not quote.atm_alone and (quote.has_10_delta or "25" in shock.type) for quote in quotes
        ):
            return None
        # A call on one currency is a put on the other, so the inverse pair's risk reversal has the other
        # sign.
        is_turned = shock.type.startswith("rr") and shock.pair == market.pair.inverse.code
        return Shift(shock.type, -shock.shift if is_turned else shock.shift, place)

    def _markets_of(self, shock: Shock) -> list[Market]:
        """Those that it names. A market that was refused counts as a match, as its trades fail anyway."""
        if (key := (shock.type == "spot", shock.pair, shock.currency)) not in self._concerned:
            markets = [market for market in self._markets.values() if _concerns(shock, market.pair)]
            if not markets and not any(_concerns(shock, pair) for pair in self._refused):
                message = (
                    f"No market of the book has {shock.pair or shock.currency}, so this shock would move "
                    "nothing. Check the spelling, or remove it."
                )
                raise InputError("pair" if shock.pair else "currency", message, "shock_unmatched")
            self._concerned[key] = markets
        return self._concerned[key]

    def _shifts(self, shock: Shock, markets: Sequence[Market], name: str) -> dict[str, Shift]:
        shifts = {each.pair.code: shift for each in markets if (shift := self._shift(shock, each))}
        if missed := [market.pair.code for market in markets if market.pair.code not in shifts]:
            where = f" at {shown(shock.expiry_tenor)}" if shock.expiry_tenor else ""
            lack = f"There is no {shock.type} quote{where} for {', '.join(missed[:12])}"
            if not shifts:
                message = f"{lack}, so this shock would move nothing. Name a quote that the markets have."
                raise InputError("expiry_tenor" if where else "type", message, "shock_unmatched")
            message = f"{lack}, so the shock in {shown(name)} moves only the other pairs. Check the markets."
            self._warnings.setdefault("unmatched", notice("shock_unmatched", message))
        return shifts

    def _scenario(self, sent: Scenario) -> core.Scenario:
        of_currencies: dict[str, float] = defaultdict(lambda: 1.0)
        of_pairs: dict[Pair, float] = defaultdict(lambda: 1.0)
        shifts = defaultdict(list)
        for number, shock in enumerate(sent.shocks):
            try:
                _check_fields(shock)
                markets = self._markets_of(shock)
                if shock.type != "spot":
                    for pair, shift in self._shifts(shock, markets, sent.name).items():
                        shifts[pair].append(shift)
                elif shock.currency:
                    of_currencies[shock.currency] *= 1.0 + shock.shift
                elif shock.pair:
                    of_pairs[pair_of(shock.pair)] *= 1.0 + shock.shift
            except InputError as error:
                raise error.under(f"shocks[{number}]") from None
            if abs(shock.shift) >= _UNUSUAL.get(shock.type, _UNUSUAL_OTHERWISE):
                message = (
                    f"The scenario {shown(sent.name)} shifts {shock.type} by {shock.shift:.0%}. Shifts are "
                    "decimals: 1%, or one point, is 0.01."
                )
                self._warnings.setdefault("unusual", notice("unusual_quote", message))
        if not all(1e-6 < factor < 1e6 for factor in (*of_currencies.values(), *of_pairs.values())):
            raise InputError(
                "shocks", "These move a spot more than a millionfold. Shifts are decimals: 1% is 0.01."
            )
        moves = {
            pair: core.Move(
                core.spot_factor(market.pair, of_currencies, of_pairs),
                tuple(shifts[pair]),
                lapse_of(sent.days, market.dates, "days"),
            )
            for pair, market in self._markets.items()
        }
        return {pair: move for pair, move in moves.items() if move != core.Move()}

    def read(self, scenarios: Sequence[Scenario]) -> list[core.Scenario]:
        read, places = [], dict[str, int]()
        for place, sent in enumerate(scenarios):
            try:
                if places.setdefault(sent.name, place) != place:
                    message = f"scenarios[{places[sent.name]}] has this name too. Give each its own."
                    raise InputError("name", message)
                read.append(self._scenario(sent))
            except InputError as error:
                message = f"In the scenario {shown(sent.name)}: {error.message}"
                raise InputError(error.field, message, error.code).under(f"scenarios[{place}]") from None
        return read
