"""One pair's share of a book: priced in slices of neighbouring expiries, and kept as columns."""

import math
from collections.abc import Iterator
from itertools import chain, islice, starmap
from operator import itemgetter
from typing import Any

import numpy as np

from app.core import products
from app.core.diffusion.pricer import Result
from app.core.errors import InputError
from app.core.jit.compiled import Floats, Indices
from app.core.risk.book import GREEKS, QUOTE_RISKS
from app.core.risk.work import work_of
from app.schemas.book import Pricing
from app.schemas.coded import Coded, alike, only
from app.schemas.fields import Warnings
from app.schemas.streams import GREEK_NAMES
from app.service.book.slices import PricedSlice, Slice, Terms, slices_of
from app.service.replies.band import BookBands
from app.service.replies.desk import premium_of, risk_of, strike_readings, theta_warnings, total_risk
from app.service.replies.doubts import doubts_by_row
from app.service.replies.rows import Row, clamp_codes, fit_rows, greeks_of, trade_rows, value_rows
from app.service.replies.warnings import FAR_FROM_SPOT, warnings_of
from app.service.requests.market import conventions_used
from app.service.requests.models import ChosenModel
from app.service.requests.trades import BookBuilder

_TRADES_AT_ONCE = 5000
_SLOW_SLICE, _SLOWEST_SLICE = (125, 250), (16, 250)
"""The least and the most trades on grids: for one price each, and for many."""


class PricedPair:
    """Rows are the pair's accepted trades, in the order sent. `places` says where each is in the book."""

    def __init__(self, builder: BookBuilder, places: Indices, model: ChosenModel, pricing: Pricing) -> None:
        self.market, self._timings, self._book = builder.market, builder.timings, builder.book()
        self._places, self._model, self._pricing = places, model, pricing
        self._modelled: dict[int, Result] = {}
        self._greeks_needed = pricing.with_greeks or pricing.with_risk
        self._at_strikes = np.zeros((len(self._book.trades) * pricing.with_risk, 2))
        self._bands = BookBands(self.market.core, self._book, model) if pricing.with_model_risk else None
        self._by_quote = np.zeros((len(self.market.core.quotes), len(QUOTE_RISKS)))
        self._has_columns = False

    def work(self) -> float:
        greeks, by_expiry = self._greeks_needed, self._pricing.by_expiry
        work = work_of(self.market.core, self._book, self._model.core, greeks=greeks, by_expiry=by_expiry)
        return work + (self._bands.work() if self._bands else 0.0)

    def slices(self) -> Iterator[Slice]:
        """Each is to be priced, and then given to `keep` in this order."""
        model, pricing, bands, greeks = self._model, self._pricing, self._bands, self._greeks_needed
        asked = greeks, pricing.by_expiry, pricing.with_risk, bands.models if bands else None
        sizes = _TRADES_AT_ONCE, _TRADES_AT_ONCE
        if model.is_diffusion or bands:
            sizes = _SLOWEST_SLICE if any(asked) else _SLOW_SLICE
        return slices_of(self._book, Terms(self.market.core, model.core, *asked), *sizes)

    def keep(self, part: PricedSlice) -> dict[int, InputError]:
        """Returns the errors of its trades, by their places."""
        book, rows = self._book, part.rows
        if not self._has_columns:
            self._fits = np.zeros(len(book.expiries), part.fits.dtype)
            self._values = np.zeros(len(book.trades), part.values.dtype)
            self._greeks = np.zeros((len(book.trades), part.greeks.shape[1]))
            self._has_columns = True
        self._fits[part.expiries] = part.fits
        self._values.put(rows, part.values)  # an assignment would copy field by field
        self._greeks[rows] = part.greeks
        for name in ("strike", "quantity"):
            book.trades[name][rows] = part.trades[name]
        if part.at_strikes is not None:
            self._at_strikes[rows] = part.at_strikes
        if self._bands and part.bands:
            self._bands.keep(rows, part.bands)
        if part.by_quote is not None:
            self._by_quote += part.by_quote
        if part.results:
            self._modelled.update(zip(rows.tolist(), part.results, strict=True))
        return {int(self._places[row]): error for row, error in part.errors.items()}

    def columns(self) -> tuple[Indices, dict[str, Floats | Coded]]:
        """The places of its priced trades in the book, and their share of `BookReply.columns`."""
        trades, values, pair = self._book.trades, self._values, self.market.core.pair
        settlements = Coded([each or (None, None) for each in self._timings.settlements], trades["expiry"])
        columns: dict[str, Floats | Coded] = {
            "pair": Coded.all(pair.code, len(trades)),
            "currency": Coded.all(pair.domestic, len(trades)),
            "price": values["price"],
            "black_scholes": values["black_scholes"],
            "strike": np.where(trades["strike"] == 0.0, np.nan, trades["strike"]),
            "clamps": Coded.combined(clamp_codes, Coded(range(values["clamps"].max() + 1), values["clamps"])),
            "warnings": self._warnings(),
            "expiry_date": settlements.map(itemgetter(0)).merged(),
            "delivery_date": settlements.map(itemgetter(1)).merged(),
        }
        if self._pricing.with_greeks:
            for name in GREEK_NAMES[: None if self.market.has_10_delta else -2]:
                columns[name] = self._greeks[:, GREEKS.index(name)]
        if self._modelled:
            errors = [each and each.standard_error for each in map(self._modelled.get, range(len(trades)))]
            columns["standard_error"] = np.array(errors, float)
        rows = slice(None) if values["priced"].all() else np.flatnonzero(values["priced"])
        return self._places[rows], {name: column[rows] for name, column in columns.items()}

    def details(self, places: slice) -> Iterator[tuple[int, dict[str, Any]]]:
        """Of its priced trades among these of the book: the place, and the fields that come on request."""
        rows, pricing = slice(*np.searchsorted(self._places, (places.start, places.stop))), self._pricing
        bands = self._bands.of_rows(rows) if self._bands else None
        for index, row in self._rows(rows.start + np.flatnonzero(self._values["priced"][rows])):
            fields: dict[str, Any] = {"model_risk": bands[index - rows.start]} if bands else {}
            if pricing.with_premium:
                fields["premium"] = premium_of(row.value.price, row.trade, self.market)
            if pricing.with_risk:
                vol, delta = strike_readings(*self._at_strikes[index].tolist())
                fields |= {"risk": self._risk(index, row), "strike_vol": vol, "delta_percent": delta}
            yield int(self._places[index]), fields

    def _rows(self, wanted: Indices) -> Iterator[tuple[int, Row]]:
        """Each with its index among the pair's rows."""
        for first in range(0, len(wanted), _TRADES_AT_ONCE):
            indices = wanted[first : first + _TRADES_AT_ONCE]
            trades, values = self._book.trades.take(indices), self._values.take(indices)
            fits = fit_rows(self._fits.take(trades["expiry"]))
            for index, trade, value, fit in zip(
                indices.tolist(), trade_rows(trades), value_rows(values), fits, strict=True
            ):
                yield index, Row(trade, value, self._timings[trade.expiry], fit, self._modelled.get(index))

    def _risk(self, index: int, row: Row) -> dict[str, Any]:
        return risk_of(self._greeks[index].tolist(), row, self.market)

    def _total_risk(self) -> dict[str, Any]:
        risks, sums = starmap(self._risk, self._rows(np.flatnonzero(self._values["priced"]))), []
        while some := list(islice(risks, _TRADES_AT_ONCE)):
            sums.append(total_risk(some))
        return total_risk(sums)

    def _warnings(self) -> Coded:
        """Ordinary trades share most of theirs by expiry, and by having barriers or being forwards."""
        trades, values = self._book.trades, self._values
        unusual = (values["hit"] != 0) | bool(self._modelled)
        for name in ("strike", "lower", "upper"):
            levels, spot = np.ascontiguousarray(trades[name]), self.market.core.spot
            far = (levels <= spot / FAR_FROM_SPOT) | (levels >= spot * FAR_FROM_SPOT)
            unusual |= far & (levels > 0.0) & (levels < np.inf)
        has_barrier = (trades["lower"] > 0.0) | (trades["upper"] < np.inf)
        flags = (
            has_barrier,
            trades["product"] == products.FORWARD,
            values["smile_arbitrage"],
            values["priced"],
        )
        firsts, kinds = alike([trades["expiry"], *flags, only(unusual)], len(trades))
        distinct: dict[tuple[str, ...], tuple[int, Warnings]] = {}
        codes = []
        for _, row in self._rows(firsts):
            found = warnings_of(row, self.market, self._model, with_doubts=False) if row.value.priced else []
            codes.append(
                distinct.setdefault(tuple([each["message"] for each in found]), (len(distinct), found))[0]
            )
        parts = [Coded([each for _, each in distinct.values()], np.array(codes)[kinds])]
        parts.append(doubts_by_row(trades, values))
        if self._pricing.with_risk:
            firsts, kinds = alike(
                [np.isnan(values["theta_per_day"] + values["theta_overnight"])], len(trades)
            )
            parts.append(Coded([theta_warnings(row.value) for _, row in self._rows(firsts)], kinds))
        if self._bands:
            parts.append(Coded.sparse(self._bands.warnings, len(trades), []))
        return Coded.combined(lambda *lists: list(chain(*lists)), *parts)

    def total(self) -> dict[str, Any]:
        """The fields of `PairTotal` that need prices."""
        priced, core, dates = self._values["priced"], self.market.core, self.market.dates
        total: dict[str, Any] = {"priced": int(priced.sum())}
        total |= {name: float(self._values[name][priced].sum()) for name in ("price", "black_scholes")}
        if self._pricing.with_greeks:
            sums = [float(self._greeks[priced, column].sum()) for column in range(len(GREEKS))]
            total["greeks"] = greeks_of(sums, self.market.has_10_delta)
        if self._pricing.with_risk and total["priced"]:
            total["risk"] = self._total_risk()
        if self._bands and total["priced"] and (band := self._bands.total(np.flatnonzero(priced))):
            total["model_risk"] = band
        if self._pricing.by_expiry:
            total["by_expiry"] = self._by_expiry()
        switch = core.conventions.spot_delta_until
        total["model"] = self._model.describe(self._modelled.values())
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
        return [
            {"expiry": name.expiry, "expiry_years": quote.years, **dict(zip(risks, amounts, strict=False))}
            for name, quote, amounts in zip(core.names, core.quotes, self._by_quote.tolist(), strict=True)
        ]
