"""A book's groups of trades, each netted as a structure is."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from app.core.diffusion.meter import OverBudgetError
from app.core.errors import InputError
from app.core.risk.two_way import shift_work
from app.schemas.book import Pricing
from app.schemas.coded import Coded
from app.schemas.fields import Warnings, notice
from app.schemas.streams import Failed, Refusal
from app.service.book.groups import Groups, GroupTags, group_tags, groups_of
from app.service.book.intake import Intake
from app.service.book.pair import PricedPair
from app.service.replies.desk import THETA_ESTIMATED, risks_by_group
from app.service.replies.rows import greeks_of, sums_by_group
from app.service.replies.two_way import GroupQuotes, two_way_error
from app.service.requests.spreads import read_widths

_WORK_OF_GROUP, _WORK_OF_GROUPS_QUOTE, _WORK_OF_BOUNDS = 5000.0, 100.0, 100.0
"""A group's reply, and its risk in each quote, cost more to hold and to write than its trades to price."""
_NO_NUMBERS = dict.fromkeys(("price", "black_scholes", "greeks", "risk"))

_Placed = tuple[int, dict[str, Any]]
"""A `GroupResult`, after the place in the book of its first trade."""


def _key(tags: GroupTags) -> tuple[str | None, ...]:
    return tuple(tags.values())


class Tickets:
    """The groups that a request asks for. With neither `group_by` nor `two_way` there are none."""

    def __init__(self, intake: Intake) -> None:
        self._intake, self._pricing = intake, intake.pricing
        self._names = intake.pricing.group_by or []
        self.by_pair: dict[str, Groups] = {
            pair: groups_of(intake.tags, places, self._names)
            for pair, places in intake.portfolio.places.items()
            if intake.pricing.has_groups
        }

    def work_of_replies(self) -> float:
        """Known before any room is taken for the groups."""
        markets = self._intake.markets
        return sum(
            len(groups.tags) * (_WORK_OF_GROUP + _WORK_OF_GROUPS_QUOTE * len(markets.of_pair(pair).quotes))
            for pair, groups in self.by_pair.items()
        )

    def work_of_quoting(self, pair: PricedPair) -> float:
        """What bids and offers take beyond the mids and their Greeks."""
        if (asked := self._pricing.two_way) is None:
            return 0.0
        book = pair.valuation.book
        of_shift = shift_work(pair.market.core, book, pair.model.core, asked.barrier_shift)
        # A group of one barrier option is bounded by its vanilla, which is priced too.
        of_simpler = pair.work() * len(self.by_pair[pair.market.core.pair.code].tags) / len(book.trades)
        return of_shift + of_simpler + _WORK_OF_BOUNDS * len(book.trades)

    def replies(
        self, pairs: Mapping[str, PricedPair], failures: Mapping[int, Failed], warnings: Coded
    ) -> list[dict[str, Any]]:
        """Each as `GroupResult`, in the order of their first trades. `warnings` is by trade of the book."""
        found = {
            (pair.market.core.pair.code, _key(reply["tags"])): (first, reply)
            for pair in pairs.values()
            for first, reply in self._of_pair(pair, warnings)
        }
        return [reply for _, reply in sorted(self._with_failures(found, failures), key=lambda each: each[0])]

    def _of_pair(self, pair: PricedPair, warnings: Coded) -> Iterator[_Placed]:
        valuation, market, code = pair.valuation, pair.market, pair.market.core.pair.code
        groups, places, values = self.by_pair[code], self._intake.portfolio.places[code], valuation.values
        count, with_greeks = len(groups.tags), self._pricing.with_greeks
        estimated = np.isnan(values["theta_per_day"] + values["theta_overnight"])
        columns = np.column_stack([np.ones(len(values)), values["price"], values["black_scholes"], estimated])
        sums = sums_by_group(np.hstack([columns, valuation.greeks]), valuation, groups.of_row).tolist()
        risks = risks_by_group(valuation, market, groups.of_row) if self._pricing.needs_thetas else None
        firsts, quotes = places[np.unique(groups.of_row, return_index=True)[1]].tolist(), self._quotes(pair)
        said: list[Warnings] = [[] for _ in range(count)]
        for group, kind in dict.fromkeys(
            zip(groups.of_row.tolist(), warnings.codes[places].tolist(), strict=True)
        ):
            said[group] += warnings.values[kind] or ()
        for group, (priced, price, black_scholes, estimates, *greeks) in enumerate(sums):
            reply: dict[str, Any] = {
                "tags": groups.tags[group],
                "pair": code,
                "currency": code[3:],
                "priced": int(priced),
                "failed": 0,
                "price": price,
                "black_scholes": black_scholes,
                "greeks": greeks_of(greeks, market.has_10_delta) if with_greeks else None,
                "risk": risks and risks[group],
            }
            own = said[group] + [THETA_ESTIMATED] * bool(estimates)
            if quotes is not None:
                own += self._add_two_way(reply, quotes, group, firsts[group])
            reply["warnings"] = list({(each["code"], each["message"]): each for each in own}.values())
            yield firsts[group], reply

    def _quotes(self, pair: PricedPair) -> GroupQuotes | InputError | None:
        """An error spoils the bids and offers of all the pair's groups, and none of their mids."""
        if self._pricing.two_way is None:
            return None
        try:
            widths = read_widths(self._pricing.two_way, pair.market)
        except InputError as error:
            return error
        try:
            return GroupQuotes(pair.valuation, pair.market, pair.model.core, widths)
        except OverBudgetError:
            raise
        except InputError as error:
            return two_way_error(error)

    def _add_two_way(
        self, reply: dict[str, Any], quotes: GroupQuotes | InputError, group: int, place: int
    ) -> Warnings:
        if isinstance(quotes, GroupQuotes) and (error := quotes.error_of(group)) is None:
            reply["two_way"], warnings = quotes.of_group(group)
            return warnings
        cause = quotes if isinstance(quotes, InputError) else error
        assert cause is not None
        reply["two_way"], reply["error"] = None, self._intake.failure(reply["pair"], place, cause).error
        return []

    def _with_failures(
        self, found: dict[tuple[Any, ...], _Placed], failures: Mapping[int, Failed]
    ) -> list[_Placed]:
        """A trade on no pair with a market may belong to any group with its tags, so it fails them all."""
        keys_by_tags, books = defaultdict(list), self._intake.books
        for key in found:
            keys_by_tags[key[1]].append(key)
        failed_in: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        for place, failed in sorted(failures.items()):
            tags = group_tags(failed.tags, self._names)
            own = failed.pair, _key(tags)
            for key in (failed.pair not in books and keys_by_tags.get(own[1])) or [own]:
                currency = failed.pair and failed.pair[3:]
                empty: dict[str, Any] = {
                    "tags": tags,
                    "pair": failed.pair,
                    "currency": currency,
                    "priced": 0,
                    "warnings": [],
                }
                first, reply = found.get(key, (place, empty))
                found[key] = min(first, place), reply
                failed_in[key].append(place)
        for key, places in failed_in.items():
            _void(found[key][1], places, failures[places[0]].error, self._pricing)
        return list(found.values())


def _void(reply: dict[str, Any], failed: list[int], error: Refusal, pricing: Pricing) -> None:
    """A structure that lacks a leg has no price."""
    message = (
        f"The group has no price, as {len(failed):,} of its trades failed. The first is trades[{failed[0]}]: "
        f"{error.message}"
    )
    reply |= {"failed": len(failed), **_NO_NUMBERS, "error": error}
    reply["warnings"] = [notice("incomplete_group", message), *reply["warnings"]]
    if pricing.two_way:
        reply["two_way"] = None
