"""Each function against its route."""

import asyncio
import inspect
import json
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import vv_pricer as vv
from app.schemas.book import PortfolioRequest, SheetOptions
from app.schemas.calibration import FitRequest
from app.schemas.compare import CompareRequest, MixingRequest
from app.schemas.examples import KNOCK_OUT, MARKET
from app.schemas.price import PriceRequest, StructurePriceRequest
from app.schemas.reports.pnl import BookPnlRequest
from app.schemas.reports.risk import BookRiskRequest
from app.schemas.reports.scenarios import BookScenariosRequest
from app.schemas.scenarios import ScenariosRequest
from app.schemas.smile import SmileRequest
from app.schemas.solve import SolveRequest
from tests.calibration_calls import PATH, put
from tests.sample_book import EURUSD
from tests.service import codes

ROUTES = {
    "price": ("/v1/price", PriceRequest),
    "structure": ("/v1/structure", StructurePriceRequest),
    "smile": ("/v1/smile", SmileRequest),
    "price_book": ("/v1/portfolio", PortfolioRequest),
    "scenarios": ("/v1/scenarios", ScenariosRequest),
    "solve": ("/v1/solve", SolveRequest),
    "compare": ("/v1/compare", CompareRequest),
    "fit_mixing": ("/v1/mixing", MixingRequest),
    "calibrate": (PATH, FitRequest),
}
REPORTS = {
    "book_risk": ("/v1/portfolio/risk", BookRiskRequest),
    "book_scenarios": ("/v1/portfolio/scenarios", BookScenariosRequest),
    "book_pnl": ("/v1/portfolio/pnl", BookPnlRequest),
}
every_function = pytest.mark.parametrize("name", ROUTES)


def example(name):
    return (ROUTES | REPORTS)[name][1].model_json_schema()["examples"][0]


def without_nulls(value):
    if isinstance(value, dict):
        return {name: without_nulls(item) for name, item in value.items() if item is not None}
    return [without_nulls(item) for item in value] if isinstance(value, list) else value


def test_every_route_that_prices_has_a_function(api):
    posted = {path for path, methods in api.get("/openapi.json").json()["paths"].items() if "post" in methods}
    posted = {path for path in posted if not path.endswith(("/csv", "/dry-run"))}
    assert posted == {path.replace("USDCHF", "{pair}") for path, _ in (ROUTES | REPORTS).values()}


@every_function
def test_the_keywords_are_the_routes_fields_with_their_defaults(name):
    parameters = inspect.signature(getattr(vv, name)).parameters
    fields = ROUTES[name][1].model_fields | (SheetOptions.model_fields if name == "price_book" else {})
    only_in_python = {"store", "pair", "rates", "history", "cores", "cluster", "progress"}
    assert parameters.keys() - only_in_python == fields.keys() - {"store", "pair"}
    for field in fields.keys() - {"store", *["trades"] * (name == "price_book")}:  # a file may hold both
        required = fields[field].is_required()
        assert parameters[field].default == (inspect.Parameter.empty if required else fields[field].default)


@pytest.mark.parametrize("name", ROUTES | REPORTS)
def test_the_reply_is_the_routes(api, name, tmp_path):
    reads_a_store = "calibrations_as_of" in inspect.signature(getattr(vv, name)).parameters
    reply = getattr(vv, name)(**example(name), **({"store": tmp_path / "empty.db"} if reads_a_store else {}))
    routed = api.post((ROUTES | REPORTS)[name][0], json=example(name)).json()
    assert without_nulls(json.loads(reply.model_dump_json())) == without_nulls(routed)
    assert "<table>" in reply._repr_html_()


@every_function
def test_the_refusal_is_the_routes(api, name):
    bad = MARKET | {"spot": -1.0, "smille": "polynomial"}
    body = example(name) | ({"markets": [bad]} if name == "price_book" else {"market": bad})
    routed = api.refusal(ROUTES[name][0], body)
    with pytest.raises(vv.InputError) as raised:
        getattr(vv, name)(**body)
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert (error.code, error.errors) == (routed["code"], routed["errors"])
        assert str(error).splitlines() == [f"{each.field}: {each.message}" for each in error.errors]
    assert len(routed["errors"]) == 2


def test_models_and_numpy_values_price_as_plain_ones(api):
    plain = {"type": "one_touch", "upper_barrier": 1.15, "expiry_date": "2026-09-24", "payout": 1000}
    expected = api.price(EURUSD, plain)["price"]
    for changes in (
        {"upper_barrier": np.float32(1.15), "payout": np.int64(1000), "expiry_date": date(2026, 9, 24)},
        {"upper_barrier": np.array(1.15), "payout": np.array(1000)},
        {"upper_barrier": Decimal("1.15"), "expiry_date": pd.Timestamp("2026-09-24")},
        {"type": np.str_("One-Touch"), "expiry_date": np.datetime64("2026-09-24", "ns")},
    ):
        assert vv.price(EURUSD | {"quotes": tuple(EURUSD["quotes"])}, plain | changes).price == expected
    assert vv.price(vv.Market(**EURUSD), vv.OneTouch(**plain)).price == expected
    assert vv.price(EURUSD, pd.Series(plain)).price == expected
    smile = vv.smile(MARKET, expiry_years=1, strikes=np.linspace(1.0, 1.2, 3))
    assert [point.strike for point in smile.points] == [1.0, 1.1, 1.2]


def test_a_dataframe_stands_for_a_list_and_its_row_for_a_dict(api):
    trades = [
        KNOCK_OUT | {"rebate": {"amount": 500}},
        {"type": "one_touch", "upper_barrier": 1.25, "expiry_years": 1, "payout": 1000},
    ]
    expected = [api.price(MARKET, trade)["price"] for trade in trades]
    market, frame = MARKET | {"quotes": pd.DataFrame(MARKET["quotes"], dtype="float32")}, pd.DataFrame(trades)
    assert [vv.price(market, row).price for _, row in frame.iterrows()] == expected
    for given in (frame, frame.convert_dtypes(), frame.set_index("upper_barrier"), pd.json_normalize(trades)):
        (compared,) = vv.compare(market, given, models=[{"type": "vanna_volga"}]).models
        assert [result.price for result in compared.results] == expected
    with pytest.raises(vv.InputError, match=r"trade\.notional: Must be a finite number"):
        vv.price(market, frame.assign(notional=np.nan).iloc[0])
    with pytest.raises(vv.InputError, match="Two columns are named strike"):
        vv.price(market, pd.concat([frame, frame["strike"] + 0.1], axis=1).iloc[0])


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"strike": np.nan}, "trade.strike"),
        ({"notional": np.True_}, "trade.notional"),
        ({"expiry_date": pd.Timestamp("2026-09-24 23:00", tz="Asia/Tokyo")}, "trade.expiry_date"),
        ({"expiry_date": pd.NaT}, "trade.expiry_date"),
        ({"expiry_date": np.datetime64("2026-09")}, "trade.expiry_date"),
        ({"expiry_years": np.timedelta64(6, "M")}, "trade.expiry_years"),
        ({"strike": np.ma.masked}, "trade.strike"),
        ({"strike": object()}, "trade.strike"),
        ({3: 1.0}, "trade.3"),
    ],
)
def test_values_with_no_clear_meaning_are_refused(warm, changes, field):
    with pytest.raises(vv.InputError) as raised:
        vv.price(EURUSD, KNOCK_OUT | changes)
    assert raised.value.errors[0].field == field


def test_a_model_that_was_changed_after_it_was_made_is_checked_again(warm):
    trade = vv.KnockOut(**KNOCK_OUT)
    trade.notional = -1.0
    with pytest.raises(vv.InputError, match=r"trade\.notional"):
        vv.price(MARKET, trade)


def test_only_a_store_that_is_given_is_used(new_api, tmp_path):
    put(new_api)
    store, quotes = tmp_path / "store.db", example("calibrate")["quotes"]
    assert vv.price(MARKET, KNOCK_OUT).model.source == "default"
    assert vv.price(MARKET, KNOCK_OUT, store=store).price == new_api.price(MARKET, KNOCK_OUT)["price"]

    preview = vv.calibrate(MARKET, quotes)
    stored = vv.calibrate(MARKET, quotes, store=f"sqlite:///{store}")
    assert (preview.version, stored.version, stored.model) == (None, 2, preview.model)
    routed = new_api.price(MARKET, KNOCK_OUT)
    assert (routed["model"]["calibration_version"], codes(routed)) == (2, ["model_risk"])
    assert new_api.get(PATH).json()["quotes"] == quotes
    assert vv.price(MARKET, KNOCK_OUT, model=preview.model).price == routed["price"]
    assert (
        vv.price_book(MARKET, [KNOCK_OUT | {"pair": "USDCHF"}], store=store).results[0].price
        == routed["price"]
    )
    models = [{"type": "vanna_volga", "calibration_version": number} for number in (1, 2)]
    compared = vv.compare(MARKET, [KNOCK_OUT], models=models, store=store)
    assert [each.model.a for each in compared.models] == [0.6, stored.model.a]
    with pytest.raises(vv.InputError, match=r"models\[0\].calibration_version: .* store"):
        vv.compare(MARKET, [KNOCK_OUT], models=models)


def test_a_store_that_fails_never_gives_the_default(warm, tmp_path):
    (tmp_path / "broken.db").write_bytes(b"not a database" * 100)
    with pytest.raises(vv.StoreError):
        vv.price(MARKET, KNOCK_OUT, store=tmp_path / "broken.db")
    for store in (True, "calibrations.db"):
        with pytest.raises(vv.InputError, match="store: The store URL must start with"):
            vv.price(MARKET, KNOCK_OUT, store=store)


def test_calls_work_in_a_running_loop_and_in_threads_and_leave_none_behind(new_api, tmp_path):
    put(new_api)
    expected, before = new_api.price(MARKET, KNOCK_OUT)["price"], set(threading.enumerate())

    def price(_=None):
        return vv.price(MARKET, KNOCK_OUT, store=tmp_path / "store.db").price

    async def cell():
        return price()

    assert asyncio.run(cell()) == expected
    with ThreadPoolExecutor(4) as threads:
        assert set(threads.map(price, range(20))) == {expected}
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
        assert not thread.is_alive()


def test_a_pairs_conventions_are_the_routes(api):
    assert vv.pair_conventions("eur/czk").model_dump(mode="json") == api.get("/v1/pairs/EURCZK").json()


def test_timestamps_give_the_time_of_day_and_the_days_that_have_weights(api):
    market, trade = (
        EURUSD | {"valuation_date": None},
        KNOCK_OUT | {"expiry_years": None, "expiry_tenor": "1W"},
    )
    written = {"valuation_time": "2026-03-16T00:00:00-04:00", "day_weights": {"dates": {"2026-03-18": 3}}}
    stamped = {
        "valuation_time": pd.Timestamp("2026-03-16", tz="America/New_York"),
        "day_weights": {"dates": {pd.Timestamp("2026-03-18"): 3}},
    }
    assert vv.price(market | stamped, trade).price == api.price(market | written, trade)["price"]
