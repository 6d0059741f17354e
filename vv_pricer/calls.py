"""A function for each pricing route, with the route's fields as keywords.

They block, and have none of the service's limits on size. Only `store` makes one open a store: it is
a URL as in VV_STORE_URL, or the `Path` of a SQLite file.
"""

import os
from collections.abc import Awaitable, Callable, Iterable, Mapping
from datetime import date, datetime
from functools import cache, wraps
from typing import TYPE_CHECKING, Any, Literal, ParamSpec, TypeAlias, TypeVar

import msgspec
from pydantic import BaseModel

import app.service.compare
import app.service.pairs
import app.service.price
import app.service.scenarios
import app.service.smile
import app.service.solve
import app.sheets.dry_run
import vv_pricer.errors as errors
from app.core.errors import InputError
from app.runtime.progress import progress_bar
from app.runtime.spread import spread_over
from app.runtime.warmup import use_cache
from app.schemas.book import Pricing
from app.schemas.calibration import FitRequest
from app.schemas.compare import CompareRequest, MixingRequest
from app.schemas.dry_run import DryRunReply
from app.schemas.limits import Limits
from app.schemas.price import PriceRequest, StructurePriceRequest
from app.schemas.problems import field_problems
from app.schemas.scenarios import ScenariosRequest
from app.schemas.sheet_options import DateOrder, DecimalMark, SheetOptions, Unit
from app.schemas.smile import SmileRequest
from app.schemas.solve import SolveRequest
from app.schemas.structure import StructureRequest
from app.service.book.intake import Intake
from app.service.book.pricing import PricedBook
from app.service.calibrate import fit_quotes, fit_reply
from app.service.requests.market import pair_of, read_pair
from app.service.requests.models import ChosenModel, model_without_store
from app.service.versions import Versions, use_once
from app.settings import Settings, read_settings
from app.sheets.reader import Reading
from app.store import Store, open_store
from vv_pricer.inputs import book_files, is_pandas, request_of, sheet_options
from vv_pricer.replies import (
    BookReply,
    CompareReply,
    FitReply,
    MixingReply,
    PairConventions,
    PriceReply,
    ScenariosReply,
    SmileReply,
    SolveReply,
    StructureReply,
)

if TYPE_CHECKING:
    from pandas import DataFrame

Fields: TypeAlias = Mapping[str, Any] | BaseModel
"""A part of a request: a dict as its JSON would be, or its pydantic model."""
Several: TypeAlias = "Iterable[Fields] | DataFrame"
BookPart: TypeAlias = "Several | Fields | str | os.PathLike[str]"
StoreAddress: TypeAlias = str | os.PathLike[str] | None
Moment: TypeAlias = datetime | str | None
"""A time with its offset from UTC."""
Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

_NO_LIMITS = Limits()


@cache
def settings() -> Settings:
    """Read at the first call, which also gives the kernels their cache. Each is loaded only if it is used."""
    found = read_settings()
    use_cache(found.cache_dir)
    return found


def door(call: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    @wraps(call)
    def enter(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Outcome:
        settings()
        try:
            return call(*args, **kwargs)
        except InputError as error:  # the fault is in the input, so the frames below are left out
            raise errors.InputError(error.code, field_problems(error)) from None

    return enter


def _open(store: object) -> Store:
    try:
        return open_store(f"sqlite:///{os.fspath(store)}" if isinstance(store, os.PathLike) else str(store))
    except ValueError as error:
        raise InputError("store", str(error)) from None


def with_store(store: object, use: Callable[[Versions], Awaitable[Outcome]]) -> Outcome:
    return use_once(_open(store), settings().calibration_max_age_days, use)


def _model(store: StoreAddress, body: PriceRequest | StructureRequest) -> ChosenModel:
    if store is None:
        return model_without_store(body.model)
    return with_store(store, lambda versions: versions.model_of(body))


def _models(store: StoreAddress, intake: Intake) -> Mapping[str, ChosenModel | InputError]:
    if store is None:
        return dict.fromkeys(intake.pairs, model_without_store(intake.pricing.model))
    return with_store(store, lambda versions: versions.models_by_pair(intake.pairs, intake.pricing))


@door
def price(
    market: Fields,
    trade: Fields,
    *,
    model: Fields | None = None,
    with_greeks: bool = True,
    with_model_risk: bool = False,
    two_way: Fields | None = None,
    calibrations_as_of: Moment = None,
    store: StoreAddress = None,
) -> PriceReply:
    """One trade's price in Ccy2, with its Greeks and how it came about."""
    extras = {
        "with_model_risk": with_model_risk,
        "two_way": two_way,
        "calibrations_as_of": calibrations_as_of,
    }
    body = request_of(
        PriceRequest, market=market, trade=trade, model=model, with_greeks=with_greeks, **extras
    )
    chosen = _model(store, body)
    return PriceReply.of(app.service.price.price(body, chosen, _NO_LIMITS))


@door
def structure(
    market: Fields,
    trades: Several,
    *,
    model: Fields | None = None,
    with_greeks: bool = True,
    with_model_risk: bool = False,
    two_way: Fields | None = None,
    calibrations_as_of: Moment = None,
    store: StoreAddress = None,
) -> StructureReply:
    """The legs of a structure, each as `price` gives it, and their `total`."""
    options = {
        "model": model,
        "with_greeks": with_greeks,
        "with_model_risk": with_model_risk,
        "two_way": two_way,
        "calibrations_as_of": calibrations_as_of,
    }
    body = request_of(StructurePriceRequest, market=market, trades=trades, **options)
    chosen = _model(store, body)
    return StructureReply.of(app.service.price.structure(body, chosen, _NO_LIMITS))


@door
def price_book(
    markets: BookPart,
    trades: "BookPart | None" = None,
    *,
    rates: "BookPart | None" = None,
    history: "BookPart | None" = None,
    model: Fields | None = None,
    with_greeks: bool = True,
    by_expiry: bool = False,
    with_premium: bool = False,
    with_risk: bool = False,
    with_model_risk: bool = False,
    report_currency: str | None = None,
    with_cash_flows: bool = False,
    group_by: str | Iterable[str] | None = None,
    two_way: Fields | None = None,
    with_results: bool = True,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    markets_date_order: DateOrder | None = None,
    markets_decimal: DecimalMark | None = None,
    encoding: str | None = None,
    ignore_columns: str | Iterable[str] | None = None,
    mapping: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    carry: str | Iterable[str] | None = None,
    markets_sheet: str | Iterable[str] | None = None,
    trades_sheet: str | Iterable[str] | None = None,
    history_sheet: str | Iterable[str] | None = None,
    vol_unit: Unit | None = None,
    rate_unit: Unit | None = None,
    pair: str | None = None,
    spot: float | str | None = None,
    valuation_date: date | str | None = None,
    domestic_rate: float | str | None = None,
    foreign_rate: float | str | None = None,
    market_fields: str | Mapping[str, Any] | None = None,
    trade_fields: str | Mapping[str, Any] | None = None,
    calibrations_as_of: Moment = None,
    store: StoreAddress = None,
    cores: int = 1,
    cluster: object = None,
    progress: bool | None = None,
) -> BookReply:
    """Any mix of products, pairs and expiries, from lists, DataFrames, or files: CSV, JSON or workbooks.

    `history` is a table of pair, date, high, low and fixing. One workbook may hold markets, trades and
    history. A trade that cannot be priced gets an error and spares the rest: see `failed`. `group_by` nets
    the trades that agree in those tags, and `two_way` gives each group a bid and an offer.

    The pricing can be spread over `cores` (0 for all), or over a Dask `cluster`: a client or an address. The
    results are the same. A terminal or a notebook then shows a bar, unless `progress` says otherwise.
    """
    keywords = dict(locals()) | {"group_by": [group_by] if isinstance(group_by, str) else group_by}
    options = sheet_options(
        {name: value for name, value in keywords.items() if name in SheetOptions.model_fields}
    )
    asked = request_of(Pricing, **{name: keywords[name] for name in Pricing.model_fields})
    with (
        spread_over(cores, cluster, settings().cache_dir) as map_slices,
        progress_bar(wanted=map_slices is not map if progress is None else progress) as show,
    ):
        sources = Reading(book_files(markets, trades, rates, history), options, _NO_LIMITS).for_pricing()
        intake = Intake(asked, *sources, show)
        book = PricedBook(intake, _models(store, intake), _NO_LIMITS, map_slices)
    return BookReply(book, getattr(trades, "index", None) if is_pandas(trades, "DataFrame") else None)


@door
def dry_run(
    markets: BookPart,
    trades: "BookPart | None" = None,
    *,
    rates: "BookPart | None" = None,
    history: "BookPart | None" = None,
    **options: Any,
) -> DryRunReply:
    """How `price_book` would understand these, and all their problems. `options` are its own for reading."""
    reading = Reading(book_files(markets, trades, rates, history), sheet_options(options), _NO_LIMITS)
    reply = app.sheets.dry_run.dry_run(reading, Pricing(), Intake)
    return DryRunReply.model_validate_json(msgspec.json.encode(reply))


@door
def smile(
    market: Fields,
    *,
    expiry_years: float | None = None,
    expiry_tenor: str | None = None,
    expiry_date: date | str | None = None,
    strikes: Iterable[float] | None = None,
) -> SmileReply:
    """The smile at one expiry: its pillars, both kinds of butterfly, and points on the curve."""
    expiry = {"expiry_years": expiry_years, "expiry_tenor": expiry_tenor, "expiry_date": expiry_date}
    return SmileReply.of(
        app.service.smile.smile(request_of(SmileRequest, market=market, strikes=strikes, **expiry))
    )


@door
def pair_conventions(pair: str) -> PairConventions:
    """A pair's usual pip, spot lag, calendars, day counts, and what its quotes mean by default."""
    return PairConventions.of(app.service.pairs.pair_conventions(str(pair)))


@door
def scenarios(
    market: Fields,
    trades: Several,
    *,
    axes: Iterable[Fields],
    model: Fields | None = None,
    with_greeks: bool = True,
    with_explain: bool = True,
    calibrations_as_of: Moment = None,
    store: StoreAddress = None,
) -> ScenariosReply:
    """Trades along one or two axes: spot, a quote, time, a strike or a barrier."""
    options = {
        "model": model,
        "with_greeks": with_greeks,
        "with_explain": with_explain,
        "calibrations_as_of": calibrations_as_of,
    }
    body = request_of(ScenariosRequest, market=market, trades=trades, axes=axes, **options)
    return ScenariosReply.of(app.service.scenarios.scenarios(body, _model(store, body), _NO_LIMITS))


@door
def solve(
    market: Fields,
    trades: Several,
    *,
    solve_for: Fields,
    target: Fields | None = None,
    two_way: Fields | None = None,
    model: Fields | None = None,
    with_greeks: bool = True,
    calibrations_as_of: Moment = None,
    store: StoreAddress = None,
) -> SolveReply:
    """The strike, barrier, amount or implied volatility that meets a target: by default, zero cost."""
    options = {
        "target": target,
        "two_way": two_way,
        "model": model,
        "with_greeks": with_greeks,
        "calibrations_as_of": calibrations_as_of,
    }
    body = request_of(SolveRequest, market=market, trades=trades, solve_for=solve_for, **options)
    return SolveReply.of(app.service.solve.solve(body, _model(store, body), _NO_LIMITS))


@door
def compare(
    market: Fields,
    trades: Several,
    *,
    models: Iterable[Fields],
    market_prices: Iterable[Fields | None] | None = None,
    with_greeks: bool = False,
    calibrations_as_of: Moment = None,
    store: StoreAddress = None,
) -> CompareReply:
    """Trades under several models, each measured against `market_prices` if they are given."""
    options = {
        "market_prices": market_prices,
        "with_greeks": with_greeks,
        "calibrations_as_of": calibrations_as_of,
    }
    body = request_of(CompareRequest, market=market, trades=trades, models=models, **options)
    if store is None:
        chosen = [model_without_store(model, f"models[{place}]") for place, model in enumerate(body.models)]
    else:
        chosen = with_store(store, lambda versions: versions.models_to_compare(body))
    return CompareReply.of(app.service.compare.compare(body, chosen, _NO_LIMITS))


@door
def fit_mixing(market: Fields, quotes: Iterable[Fields]) -> MixingReply:
    """The hybrid's mixing that best fits quoted prices, usually of one-touches."""
    body = request_of(MixingRequest, market=market, quotes=quotes)
    return MixingReply.of(app.service.compare.fit_mixing(body, _NO_LIMITS))


@door
def calibrate(
    market: Fields,
    quotes: Iterable[Fields],
    *,
    pair: str | None = None,
    attenuation: Literal["first_exit", "survival"] = "first_exit",
    constraint: Literal["a_equals_c", "b_c_half_a", "none"] = "a_equals_c",
    threshold: float = 0.9,
    ramp: Literal["linear", "smooth"] = "linear",
    with_mixing: bool = False,
    default_model: Literal["vanna_volga", "local_stochastic_vol"] = "vanna_volga",
    store: StoreAddress | Literal[False] = None,
) -> FitReply:
    """Fits a, b and c, and the mixing if asked. The reply's `model` can be given to any other call.

    With `store`, they also become the next version of `pair`, which is by default the market's.
    """
    options = {"attenuation": attenuation, "constraint": constraint, "threshold": threshold}
    hybrid = {"with_mixing": with_mixing, "default_model": default_model}
    body = request_of(FitRequest, market=market, quotes=quotes, ramp=ramp, **options, **hybrid)
    named = pair_of(body.market.pair, "market.pair") if pair is None else read_pair(str(pair))
    model, report = fit_quotes(body, named, _NO_LIMITS.work)
    if store is None or store is False:
        return FitReply.of(fit_reply(named, model, report))
    return FitReply.of(with_store(store, lambda versions: versions.keep_fit(named, body, model, report)))
