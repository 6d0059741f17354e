"""Puts each pair's market together, from its quotes, other tables, labelled cells and the options."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from typing import Any

import numpy as np

from app.core.errors import InputError
from app.core.market.tenor import parse_tenor
from app.core.stopping import stop_if_abandoned
from app.schemas.fields import Warnings, notice
from app.schemas.market import Quote
from app.schemas.problems import shown
from app.schemas.streams import Source, Unreadable
from app.sheets.errors import Report, option
from app.sheets.layout.block import OPTIONS, Fault
from app.sheets.markets.entries import Entry
from app.sheets.markets.units import implausible
from app.sheets.values.columns import EXPIRIES, VOLS
from app.sheets.values.desk_words import expiry_key, is_tenor
from app.sheets.vocabulary import currency_of

_QUOTE_FIELDS = frozenset(Quote.model_fields)
_CARRY = ("domestic_rate", "foreign_rate", "forward_points", "forward")
_DAYS = {"valuation_date", "valuation_time"}
_OF_ONE_PAIR = {"spot", "pip_size", *_CARRY}
_PATH = re.compile(r"markets\[(\d+)\](?:\.quotes(?:\[(\d+)\])?)?\.?([\w.]*)")
_NO_PAIR = "Empty. Write the pair, or remove a row that is no quote."
_MOST_ERRORS, _MOST_DOUBTS = 200, 10
_IN_A_YEAR = {"D": 365, "W": 365 / 7, "M": 12, "Y": 1}


def _expiries(values: dict[str, Any]) -> set[Any]:
    return {expiry_key(values[name]) for name in EXPIRIES if name in values}


def _rough_years(values: dict[str, Any], today: date | None) -> float | None:
    """A row's time to expiry in years. It is rough, but enough to place the expiry between two rates."""
    if is_tenor(tenor := values.get("expiry_tenor", "")):
        count, unit = parse_tenor(tenor)
        return count / _IN_A_YEAR[unit]
    years = (values["expiry_date"] - today).days / 365 if today and "expiry_date" in values else 0.0
    return max(values.get("expiry_years", years), 0.0) or None


def _rate_at(years: float, curve: Sequence[tuple[float, float]]) -> float:
    """Rate times time is linear between the points, as the API has it between quotes."""
    within = min(max(years, curve[0][0]), curve[-1][0])
    return float(np.interp(within, [at for at, _ in curve], [at * rate for at, rate in curve])) / within


@dataclass
class PairMarket:
    """One pair's market as it is gathered.

    A field of the whole pair may be written once, or alike in several places.
    """

    pair: str
    position: int
    fields: dict[str, Any] = field(default_factory=dict)
    """By column, so that nested ones have dots."""
    quotes: list[dict[str, Any]] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    """The row that each quote came from."""
    written_in: dict[tuple[int | None, str], Entry] = field(default_factory=dict)
    """The row that gave each value, by its quote's position (None for the whole pair) and its field."""
    errors: list[InputError] = field(default_factory=list)
    doubts: Warnings = field(default_factory=list)
    _by_expiry: dict[Any, int] = field(default_factory=dict)
    _curves: dict[str, list[tuple[dict[str, Any], float]]] = field(default_factory=dict)
    """By rate, the rows of other tables that give it for an expiry, each with its value."""

    def add_quote(self, entry: Entry) -> None:
        """Adds a quote. A second table's row for the same expiry adds to it, as with its risk reversal."""
        places, vols = self._places_for(entry)[:1], entry.values.keys() & VOLS
        if not places or self.entries[places[0]].table is entry.table or vols & self.quotes[places[0]].keys():
            places = [len(self.quotes)]
            self.quotes.append({})
            self.entries.append(entry)
            for expiry in _expiries(entry.values):
                self._by_expiry.setdefault(expiry, places[0])
        self._add_to(places, entry)

    def add(self, entry: Entry) -> None:
        """Adds a row that is no quote, such as of rates. A row with no expiry holds for every quote."""
        expiries = _expiries(entry.values)
        self._add_to(self._places_for(entry) if expiries else range(len(self.quotes)), entry)
        for name, value in self._named(entry.values) if expiries else ():
            if name in _CARRY[:2]:
                self._curves.setdefault(name, []).append((entry.values, value))

    def fill_rates(self) -> None:
        """A quote takes the rates that it lacks from another table's, at other expiries."""
        today, filled = self.fields.get("valuation_date"), False
        for name, rows in sorted(self._curves.items()):
            curve = sorted((years, rate) for row, rate in rows if (years := _rough_years(row, today)))
            for quote in self.quotes if curve else ():
                years = _rough_years(quote, today)
                if years and name not in quote and len(quote.keys() & _CARRY) < 2:
                    quote[name], filled = _rate_at(years, curve), True
        if filled:
            message = (
                f"Some {self.pair} quotes have no rates at their own expiry, and took them from the other "
                "expiries, flat beyond the ends. To use your own, give them for each quote."
            )
            self.doubts.append(notice("rates_interpolated", message))

    def _places_for(self, entry: Entry) -> list[int]:
        return sorted({self._by_expiry[each] for each in _expiries(entry.values) & self._by_expiry.keys()})

    def _add_to(self, places: Sequence[int], entry: Entry) -> None:
        for fault in entry.faults:
            self._refuse(entry, None, fault)
        self.doubts += entry.doubts
        for name, value in self._named(entry.values):
            if name.startswith("holidays."):
                self.fields[name] = list(dict.fromkeys(self.fields.get(name, []) + value))
            elif name == "day_weights.dates":
                self.fields[name] = self.fields.get(name, {}) | value
            elif name not in _QUOTE_FIELDS:
                self._agree(None, name, value, entry)
            else:
                for at in places:
                    if name not in EXPIRIES or entry is self.entries[at]:
                        self._agree(at, name, value, entry)

    def _named(self, values: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        """The values by field. A currency's rate becomes the domestic or the foreign one, or is dropped."""
        for name, value in values.items():
            if not name.startswith("rate."):
                yield name, value
            elif self.pair and (code := currency_of(name[5:], self.pair)) in (self.pair[:3], self.pair[3:]):
                yield "foreign_rate" if code == self.pair[:3] else "domestic_rate", value

    def _needs(self, at: int | None, name: str, entry: Entry) -> bool:
        """Whether the market still needs this value.

        It needs no second valuation day, and no further rate for a quote whose forward is already settled.
        """
        if at is None:
            return not (entry.only_fills and name in _DAYS and self.fields.keys() & _DAYS)
        return entry is self.entries[at] or name not in _CARRY or len(self.quotes[at].keys() & _CARRY) < 2

    def _agree(self, at: int | None, name: str, value: Any, entry: Entry) -> None:
        owner, first = self.fields if at is None else self.quotes[at], self.written_in.get((at, name))
        if first is None:
            if self._needs(at, name, entry):
                owner[name], self.written_in[at, name] = value, entry
        elif owner[name] != value and not entry.only_fills:
            where = (
                f"row {first.number}"
                if first.table is entry.table
                else first.place().replace("Row", "row", 1)
            )
            message = (
                f"This is {shown(str(value))}, but {where} has {shown(str(owner[name]))} for the same "
                "pair. Make them agree, or write it once."
            )
            self._refuse(entry, at, Fault(name, "", message))
        elif owner[name] != value:
            message = f"{self._place(entry, name)}: {value} was not used. {first.place()} has {owner[name]}."
            if (
                self.written_in.setdefault((None, f"unused {name}"), first) is first
            ):  # once, not for each quote
                self.doubts.append(notice("option_unused", message))

    def _place(self, entry: Entry, name: str, at: int | None = None) -> str:
        """Also finds the column of a rate whose heading names a currency, such as USD Rate."""
        if at is None and name in _CARRY[:2]:
            code = self.pair[3:] if name == "domestic_rate" else self.pair[:3]
            rates = (each for each in entry.figures if each.group == "rates" and each.column.currency)
            at = next(
                (each.at for each in rates if currency_of(each.column.currency, self.pair) == code), None
            )
        return entry.place(name, at)

    def _refuse(self, entry: Entry, at: int | None, fault: Fault) -> None:
        if at is None and entry in self.entries[-1:]:
            at = len(self.entries) - 1
        if len(self.errors) < _MOST_ERRORS:
            path = f"markets[{self.position}]" + ("" if at is None else f".quotes[{at}]")
            message = f"{self._place(entry, fault.column, fault.at)}: {fault.message}"
            self.errors.append(InputError(fault.column, message, fault.code).under(path))

    def check(self) -> None:
        """Notes what no sheet or option gave, and ATM quotes in the wrong unit."""
        lacking = {
            "pair": not self.pair,
            "spot": "spot" not in self.fields,
            "valuation_date": not self.fields.keys() & _DAYS
            and any("expiry_years" not in quote for quote in self.quotes),
        }
        if not any(sum(name in quote for name in _CARRY) >= 2 for quote in self.quotes):
            given = {name for quote in self.quotes for name in _CARRY if name in quote}
            lacking |= dict.fromkeys(
                [name for name in _CARRY[:2] if name not in given][: 2 - bool(given)], True
            )
        title = self.entries[0].table.block.title
        failed = {error.field.rpartition(".")[2] for error in self.errors}
        for name in (name for name, is_lacking in lacking.items() if is_lacking and name not in failed):
            message = (
                f"The {title} gives no {name}{self.pair and f' for {self.pair}'}. "
                f"Add it there or on a second sheet, or set {option(name, 'VALUE')}."
            )
            self.errors.append(InputError(f"markets[{self.position}].{name}", message, "incomplete_market"))
        for quote, entry in zip(self.quotes, self.entries, strict=True):
            if doubt := implausible(quote.get("atm", 0.0), self.pair):
                self.doubts.append(notice("implausible_atm", f"{entry.place('atm')}: {doubt}"))

    def as_json(self) -> dict[str, Any]:
        market: dict[str, Any] = {"pair": self.pair} if self.pair else {}
        for name, value in self.fields.items():
            parent, _, part = name.rpartition(".")
            (market.setdefault(parent, {}) if parent else market)[part] = value
        # Beside its date, a tenor has served to match the rows of other tables.
        dated = (
            {name: quote[name] for name in quote if name != "expiry_tenor" or "expiry_date" not in quote}
            for quote in self.quotes
        )
        return market | {"quotes": list(dated)}

    def locate(self, error: InputError, at: int | None, column: str) -> InputError:
        if any(error.message == each.message for each in self.errors):
            return error
        entry = self.written_in.get((at, column)) or self.entries[at or 0]
        message = re.sub(
            r"(?<=expiry of )quotes\[(\d+)\]",
            lambda other: f"row {self.entries[int(other[1])].number}",
            error.message,
        )
        return InputError(error.field, f"{self._place(entry, column)}: {message}", error.code)


def _quote_entries(entries: Sequence[Entry]) -> list[Entry]:
    """The rows that are quotes: those of tables with volatilities or, if there are none, with expiries."""
    for names in (VOLS, EXPIRIES):
        if found := [entry for entry in entries if entry.table.places_of(*names) and not entry.only_fills]:
            return [entry for entry in found if not entry.is_unquoted]
    return []


def _name_pairs(entries: Sequence[Entry], quotes: set[Entry], report: Report) -> None:
    """Gives each row its pair.

    A row with none takes the pair that was written once above it. A table with none takes the book's only
    pair.
    """
    named = {entry.values.get("pair", entry.table.pair) for entry in entries} - {""}
    for table, group in groupby(entries, lambda entry: entry.table):
        rows = list(group)
        written = [entry.values["pair"] for entry in rows if "pair" in entry.values]
        is_written_once, is_grid = len(set(written)) == len(written), not (quotes.isdisjoint(rows) or written)
        pair = table.pair or (min(named) if is_grid and len(named) == 1 else "")
        for entry in rows:
            is_faulty = any(fault.column == "pair" for fault in entry.faults)
            if "pair" in entry.values:
                pair = entry.values["pair"] if is_written_once else ""
            elif (pair or not written) and not is_faulty:
                entry.values["pair"] = pair
            else:
                cause = entry.faults[0].message if is_faulty else _NO_PAIR
                report.stop("markets", f"{entry.place('pair')}: {cause}")


def _give_expiry(entries: Sequence[Entry], quotes: set[Entry]) -> None:
    """The quotes of a table with no column of expiries take the expiry that the options give."""
    options = [entry.values for entry in entries if entry.table.block.grid is OPTIONS]
    given = {name: values[name] for values in options for name in EXPIRIES if name in values}
    for entry in quotes:
        if not entry.table.places_of(*EXPIRIES):
            entry.values |= given


def _without_doubtful_owner(entry: Entry, scope: Sequence[PairMarket], report: Report) -> None:
    """Drops a spot or a rate that could belong to any of several pairs.

    The sheet stops if one of them lacks it.
    """
    for name in sorted(entry.values.keys() & _OF_ONE_PAIR) if len(scope) > 1 else ():
        del entry.values[name]
        if any(name not in market.fields and name not in market.quotes[0] for market in scope):
            report.stop("markets", f"{entry.place(name)}: there are several pairs. Say whose this is.")


def gather(entries: Sequence[Entry], report: Report) -> list[PairMarket]:
    quotes, markets = set(_quote_entries(entries)), dict[str, PairMarket]()
    _name_pairs(entries, quotes, report)
    _give_expiry(entries, quotes)
    dated = [entry for entry in entries if entry.precedence == 1 and "valuation_date" in entry.values]
    for entry in sorted(entries, key=lambda each: (each not in quotes, each.precedence)):
        stop_if_abandoned()
        if (pair := entry.values.pop("pair", None)) is None:
            continue
        if entry in quotes:
            markets.setdefault(pair, PairMarket(pair, len(markets))).add_quote(entry)
            continue
        is_for_all = [entry] == dated  # such as the date at the top of a sheet
        scope = [market for market in markets.values() if is_for_all or _is_for(entry, pair, market)]
        _without_doubtful_owner(entry, scope, report)
        if markets and not scope and entry.table.block.grid is OPTIONS and entry.values:
            message = f"No quotes are for {pair}, so the options for its market were not used."
            report.warn("option_unused", message)
        for market in scope:
            market.add(entry)
    for market in markets.values():
        market.fill_rates()
        market.check()
    return list(markets.values())


def _is_for(entry: Entry, pair: str, market: PairMarket) -> bool:
    if pair:
        return market.pair == pair
    return entry.beside is None or any(each.table is entry.beside for each in market.entries)


def source_of(markets: Sequence[PairMarket], report: Report) -> Source:
    def locate(error: InputError) -> InputError:
        if (path := _PATH.match(error.field)) is None:
            return error
        return markets[int(path[1])].locate(error, int(path[2]) if path[2] else None, path[3])

    notes = {}
    for market in markets:
        doubts = list({each["message"]: each for each in market.doubts}.values())
        for doubt in doubts[:_MOST_DOUBTS]:
            report.warn(doubt["code"], doubt["message"])
        notes[market.position] = [
            each
            for each in {each["code"]: each for each in reversed(doubts)}.values()
            if each["code"] != "option_unused"
        ]
        for quote, entry in zip(market.quotes, market.entries, strict=True):
            entry.values = {"pair": market.pair} | quote if market.pair else quote
    listed = [Unreadable(each.as_json(), each.errors) if each.errors else each.as_json() for each in markets]
    return Source([listed], locate, notes=notes)
