"""`calibrations_as_of`, and the `run` record that repeats a book's results after its calibrations have
changed."""

from datetime import datetime, timedelta

import pytest

from tests.desk_markets import KNOCK_OUT, market, quote
from tests.sample_book import portfolio

PAIRS = ("EURUSD", "GBPUSD", "AUDUSD")
MARKETS = [market(quote(1), pair=pair) for pair in PAIRS]
TRADES = [KNOCK_OUT | {"pair": pair, "expiry_years": 1} for pair in PAIRS]


def store(api, pair, a):
    parameters = {"attenuation": "first_exit", "a": a, "b": 0.0, "c": a}
    return api.request("PUT", f"/v1/calibrations/{pair}", json=parameters).json()


def test_a_run_is_repeated_whatever_has_changed_since(new_api):
    def run(**options):
        return portfolio(new_api, TRADES, MARKETS, **options)

    runs = [run()]
    for pair, a in [("EURUSD", 0.3), ("GBPUSD", 0.4), ("EURUSD", 0.6), ("GBPUSD", None), ("GBPUSD", 0.7)]:
        if a is None:
            new_api.request("DELETE", f"/v1/calibrations/{pair}")
        else:
            store(new_api, pair, a)
        runs.append(run())
    assert len({str([row["price"] for row in each["results"]]) for each in runs}) == len(runs)
    for earlier in runs:
        assert run(calibrations_as_of=earlier["run"]["calibrations_as_of"]) == earlier


@pytest.mark.parametrize(
    ("path", "more", "model_in"),
    [
        ("/v1/price", {"trade": TRADES[0]}, lambda reply: reply),
        ("/v1/structure", {"trades": TRADES[:1]}, lambda reply: reply["legs"][0]),
        (
            "/v1/scenarios",
            {"trades": TRADES[:1], "axes": [{"type": "spot", "levels": [1.1]}]},
            lambda reply: reply,
        ),
        (
            "/v1/solve",
            {
                "trades": TRADES[:1],
                "solve_for": {"type": "strike"},
                "target": {"type": "premium", "value": 0.01},
            },
            lambda reply: reply["trades"][0],
        ),
        (
            "/v1/compare",
            {"trades": TRADES[:1], "models": [{"type": "vanna_volga"}]},
            lambda reply: reply["models"][0],
        ),
    ],
)
def test_every_route_takes_the_version_that_was_current(new_api, path, more, model_in):
    times = [
        datetime.fromisoformat(store(new_api, "EURUSD", tenths / 10)["created_at"]) for tenths in range(1, 7)
    ]

    def version_at(moment):
        body = {"market": MARKETS[0], "calibrations_as_of": moment.isoformat(), **more}
        return model_in(new_api.post(path, json=body).json())["model"]["calibration_version"]

    assert [version_at(each) for each in times] == [1, 2, 3, 4, 5, 6]
    assert [version_at(each - timedelta(microseconds=1)) for each in times] == [None, 1, 2, 3, 4, 5]
