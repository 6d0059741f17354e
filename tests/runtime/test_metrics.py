from collections import Counter

import pytest

from tests.runtime.cases import CALIBRATION, MARKET, PARAMETERS, PRICE, TRADE, scrape
from tests.service import InProcess, problem_in

WILD = {"type": "vanna_volga", "attenuation": "survival", "a": 5, "b": 5, "c": 5}


def test_trades_clamps_and_warnings_are_those_of_the_replies(new_api):
    trades = [TRADE | {"pair": "USDCHF", "upper_barrier": level} for level in (1.05, 1.15, 1.3, 1.6, 1.8, -1)]
    results = []
    for model in (None, WILD):
        book = {"markets": [MARKET], "trades": trades, "model": model}
        results += new_api.post("/v1/portfolio", json=book).json()["results"][:-1]
        for trade in trades[:-1]:
            reply = new_api.price(MARKET, trade, model)
            results.append(reply | {"clamps": {each["code"] for each in reply["explain"]["clamps"]}})
    found = scrape(new_api)
    assert (
        found["vv_trades_priced_total", "/v1/price"] == found["vv_trades_priced_total", "/v1/portfolio"] == 10
    )
    clamps = Counter(code for result in results for code in result["clamps"])
    warnings = Counter(each["code"] for result in results for each in result["warnings"])
    for name, expected in (("vv_clamps_total", clamps), ("vv_warnings_total", warnings)):
        assert expected
        assert {key[1]: count for key, count in found.items() if key[0] == name} == expected


def test_a_grid_counts_each_trade_in_each_cell(new_api):
    grid = {"market": MARKET, "trades": [TRADE] * 2, "axes": [{"type": "spot", "levels": [1.0, 1.1, 1.2]}]}
    assert new_api.post("/v1/scenarios", json=grid).status_code == 200
    assert scrape(new_api)["vv_trades_priced_total", "/v1/scenarios"] == 6


def test_labels_never_come_from_the_request(new_api):
    for word in ("ABCDEF", "GHIJKL"):
        new_api.get(f"/{word}")
        new_api.get(f"/v1/calibrations/{word}")
        new_api.request(word, "/v1/price")
    found = scrape(new_api)
    assert {key[1:]: count for key, count in found.items() if key[0] == "vv_requests_total"} == {
        ("GET", "other", "404"): 2,
        ("GET", "/v1/calibrations/{pair}", "404"): 2,
        ("other", "/v1/price", "405"): 2,
    }
    assert found["vv_request_duration_seconds_bucket", "+Inf", "other"] == 2
    assert found["vv_request_duration_seconds_sum", "other"] > 0


def test_a_calibration_has_an_age_until_it_is_retired(new_api):
    new_api.request("PUT", CALIBRATION, json=PARAMETERS)
    first, second = (scrape(new_api)["vv_calibration_age_seconds", "USDCHF"] for _ in range(2))
    assert 0 <= first < second
    new_api.request("DELETE", CALIBRATION)
    assert ("vv_calibration_age_seconds", "USDCHF") not in scrape(new_api)


@pytest.mark.usefixtures("warm")
def test_readiness_and_metrics_follow_warm_up_and_the_store(tmp_path):
    (tmp_path / "store.db").write_text("not a database" * 100)
    with InProcess(tmp_path) as api:
        assert problem_in(api.get("/health/ready"), 503)["code"] == "store_unavailable"
        assert scrape(api)["vv_store_up",] == 0
        api.service.lifecycle.warm = False
        assert problem_in(api.get("/health/ready"), 503)["code"] == "warming_up"
        assert problem_in(api.post("/v1/price", json=PRICE), 503)["code"] == "warming_up"
        assert api.get("/health/live").status_code == 200
