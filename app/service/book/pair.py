"""One pair's share of a book: priced in slices of neighbouring expiries, and kept as columns."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from app.core.diffusion.meter import cost_left
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Indices, Records
from app.core.market.moments import NEVER, date_of
from app.core.market.term_structure import FIT
from app.core.portfolio.binding import bind
from app.core.portfolio.contracts import Contracts
from app.core.risk.book import GREEKS, QUOTE_RISKS
from app.core.risk.valuation import Valuation, Wanted
from app.core.risk.work import work_of
from app.schemas.book import Pricing, RowModel
from app.schemas.coded import Coded, coded
from app.schemas.fields import Warnings
from app.schemas.streams import GREEK_NAMES
from app.service.book.row_warnings import warnings_by_row
from app.service.book.slices import PairPricing, PricedSlice, Slice, rows_of_slices
from app.service.replies.band import BookBands
from app.service.replies.desk import premium_of, risk_of, risks_by_group, strike_readings
from app.service.replies.doubts import window_vega_warnings
from app.service.replies.life import STATUSES, events_of, flows_by_row
from app.service.replies.market import conventions_used
from app.service.replies.rows import clamp_codes, each_row, greeks_of
from app.service.requests.market import MarketData
from app.service.requests.models import ChosenModel

_TRADES_AT_ONCE = 5000
_SLOW_SLICE, _SLOWEST_SLICE = (125, 250), (16, 250)
"""The least and the most trades on grids: for one price each, and for many."""


class PricedPair:
    """Rows are the pair's accepted trades, in the order sent. `places` says where each is in the book."""

    def __init__(
        self,
        contracts: Contracts,
        places: Indices,
        market: MarketData,
        model: ChosenModel,
        pricing: Pricing,
        groups: Indices | None = None,
    ) -> None:
        """`groups` has each row's group, if the groups are to be quoted two ways."""
        self.market, self.model, self._pricing = market, model, pricing
        self._contracts, self._places, self._groups = contracts, places, groups
        book, self._greeks_needed = bind(contracts, market.core), pricing.with_greeks or pricing.with_risk
        self._by_expiry_needed = by_expiry = pricing.by_expiry or groups is not None
        start = Valuation.of_nothing(
            market.core, book, Wanted(self._greeks_needed or by_expiry, by_expiry), groups
        )
        self.valuation = start._replace(fits=np.zeros(len(book.expiries), FIT))
        """The slices' results are written into this."""
        self._at_strikes = np.zeros((len(places) * pricing.with_risk, 2))
        self._bands = BookBands(market.core, book, model) if pricing.with_model_risk else None

    def work(self) -> float:
        book, greeks, by_expiry = self.valuation.book, self._greeks_needed, self._by_expiry_needed
        work = work_of(self.market.core, book, self.model.core, greeks=greeks, by_expiry=by_expiry)
        return work + (self._bands.work() if self._bands else 0.0)

    def slices(self) -> Iterator[Slice]:
        """Each is to be priced, and then given to `keep` in this order."""
        model, pricing, bands, greeks = self.model, self._pricing, self._bands, self._greeks_needed
        asked = (
            greeks,
            self._by_expiry_needed,
            pricing.needs_thetas,
            pricing.with_risk,
            bands.models if bands else None,
        )
        sizes = _TRADES_AT_ONCE, _TRADES_AT_ONCE
        if model.is_diffusion or bands or self._contracts.has_slow_trades:
            sizes = _SLOWEST_SLICE if any(asked) else _SLOW_SLICE
        shared = PairPricing(self.market.core, model.core, *asked)
        for rows in rows_of_slices(self._contracts, *sizes):
            groups = None if self._groups is None else np.unique(self._groups[rows], return_inverse=True)[1]
            yield Slice(shared, rows, self._contracts.take(rows), groups, cost_left())

    def keep(self, part: PricedSlice) -> dict[int, InputError]:
        """Returns the errors of its trades, by their places."""
        whole, rows = self.valuation, part.rows
        whole.fits[np.unique(self._contracts.terms["maturity"][rows])] = part.fits
        whole.values.put(rows, part.values)  # An assignment would copy field by field.
        whole.greeks[rows] = part.greeks
        whole.notes.update(part.notes)
        if whole.by_group is not None and part.by_group is not None:
            whole.by_group[np.unique(whole.groups[rows])] += part.by_group
        if part.at_strikes is not None:
            self._at_strikes[rows] = part.at_strikes
        if self._bands and part.bands:
            self._bands.keep(rows, part.bands)
        return {self._places.item(row): error for row, error in part.errors.items()}

    def _dates(self, field: str) -> Coded:
        return coded(self._contracts.maturities[field]).map(date_of)[self._contracts.terms["maturity"]]

    def models_by_row(self) -> Coded:
        """As `RowModel`. The first value is the pair's own model, and any second the hybrid in its place."""
        models, codes = [self.model], np.zeros(len(self._places), np.int64)
        for row, note in self.valuation.notes.items():
            if (model := self.model.for_trade(note)) is not self.model:
                models[1:], codes[row] = [model], 1
        described = (model.describe() for model in models)
        return Coded([{name: each[name] for name in RowModel.model_fields} for each in described], codes)

    def _events(self) -> Coded:
        lives, terms = self.valuation.book.lives, self._contracts.terms
        expiry_days = np.where(lives["outcome"], self._contracts.maturities["day"][terms["maturity"]], NEVER)
        columns = (
            lives["lower_hit_day"],
            lives["upper_hit_day"],
            lives["redeemed_day"],
            lives["outcome"],
            expiry_days,
        )
        return Coded.combined(events_of, *map(coded, columns))

    def columns(self, with_models: bool) -> tuple[Indices, dict[str, Floats | Coded]]:
        """The places of its priced trades in the book, and their share of `BookReply.columns`."""
        valuation, terms, pair = self.valuation, self._contracts.terms, self.market.core.pair
        values, of_bands = valuation.values, self._bands.warnings if self._bands else {}
        columns: dict[str, Floats | Coded] = {
            "pair": Coded.all(pair.code, len(terms)),
            "currency": Coded.all(pair.domestic, len(terms)),
            "price": values["price"],
            "black_scholes": values["black_scholes"],
            "strike": np.where(terms["strike"] == 0.0, np.nan, terms["strike"]),
            "clamps": Coded.combined(clamp_codes, Coded(range(values["clamps"].max() + 1), values["clamps"])),
            "warnings": warnings_by_row(
                valuation, self.market, self.model, with_thetas=self._pricing.with_risk, more=of_bands
            ),
            "status": Coded([STATUSES[code] for code in sorted(STATUSES)], valuation.book.lives["status"]),
            "events": self._events(),
            "expiry_date": self._dates("day"),
            "delivery_date": self._dates("delivery_day"),
        }
        if with_models:
            columns["model"] = self.models_by_row()
        if self._pricing.with_greeks:
            for name in GREEK_NAMES[: None if self.market.has_10_delta else -2]:
                columns[name] = valuation.greeks[:, GREEKS.index(name)]
        if errors := {
            row: note.standard_error
            for row, note in valuation.notes.items()
            if note.standard_error is not None
        }:
            columns["standard_error"] = np.array(Coded.sparse(errors, len(terms)).tolist(), float)
        rows = slice(None) if values["priced"].all() else np.flatnonzero(values["priced"])
        return self._places[rows], {name: column[rows] for name, column in columns.items()}

    def flows(self) -> Records:
        """Those of its priced trades, in order of row."""
        flows = self.valuation.book.flows
        return flows.compress(self.valuation.values["priced"][flows["row"]])

    def details(self, places: slice) -> Iterator[tuple[int, dict[str, Any]]]:
        """Of its priced trades among these of the book: the place, and the fields that come on request."""
        some, pricing = slice(*np.searchsorted(self._places, (places.start, places.stop))), self._pricing
        valuation, bands = self.valuation, self._bands.of_rows(some) if self._bands else None
        rows = some.start + np.flatnonzero(valuation.values["priced"][some])
        if pricing.with_cash_flows:
            own = slice(*np.searchsorted(valuation.book.flows["row"], (some.start, some.stop)))
            flows = flows_by_row(valuation.book.flows[own], self.market.core.pair)
        for index, row in zip(rows.tolist(), each_row(valuation, rows), strict=True):
            fields: dict[str, Any] = {"model_risk": bands[index - some.start]} if bands else {}
            if pricing.with_premium:
                fields["premium"] = premium_of(row.value.price, row.contract, self.market)
            if pricing.with_risk:
                vol, delta = strike_readings(*self._at_strikes[index].tolist())
                risk = risk_of(valuation.greeks[index].tolist(), row, self.market)
                fields |= {"risk": risk, "strike_vol": vol, "delta_percent": delta}
            if pricing.with_cash_flows:
                fields["cash_flows"] = flows[index]
            yield self._places.item(index), fields

    def book_warnings(self) -> Warnings:
        """Those that concern the book as a whole."""
        return (
            window_vega_warnings(self._contracts.terms, self.valuation.values)
            if self._pricing.by_expiry
            else []
        )

    def total(self) -> dict[str, Any]:
        """The fields of `PairTotal` that need prices."""
        values, core, dates = self.valuation.values, self.market.core, self.market.dates
        priced = values["priced"]
        total: dict[str, Any] = {"priced": int(priced.sum())}
        total |= {name: float(values[name][priced].sum()) for name in ("price", "black_scholes")}
        if self._pricing.with_greeks:
            sums = [float(self.valuation.greeks[priced, column].sum()) for column in range(len(GREEKS))]
            total["greeks"] = greeks_of(sums, self.market.has_10_delta)
        if self._pricing.with_risk and total["priced"]:
            (total["risk"],) = risks_by_group(self.valuation, self.market, np.zeros(len(values), np.int64))
        if self._bands and total["priced"] and (band := self._bands.total(np.flatnonzero(priced))):
            total["model_risk"] = band
        if self._pricing.by_expiry:
            total["by_expiry"] = self._by_expiry()
        switch = core.conventions.spot_delta_until
        total["model"] = self.model.describe(self.valuation.notes.values())
        total["market"] = {
            "spot": core.spot,
            "pip_size": self.market.pip_size,
            "smile": core.smile,
            "conventions": conventions_used(core.conventions, 0.0),
            "forward_delta_beyond": switch if 0.0 < switch < math.inf else None,
            "valuation_date": dates and dates.valuation,
            "spot_date": dates and dates.spot,
        }
        if dates and dates.time:
            total["market"]["valuation_time"] = dates.time
        return total

    def _by_expiry(self) -> list[dict[str, Any]]:
        core, risks = self.market.core, QUOTE_RISKS[: None if self.market.has_10_delta else -2]
        assert self.valuation.by_quote is not None
        return [
            {"expiry": name.expiry, "expiry_years": quote.years, **dict(zip(risks, amounts, strict=False))}
            for name, quote, amounts in zip(
                core.names, core.quotes, self.valuation.by_quote.tolist(), strict=True
            )
        ]
