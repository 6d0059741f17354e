"""Changes that are sent twice, and conditions that outlive their store."""

import pytest

from tests.calibration_calls import PATH, parameters, put
from tests.redis_server import RedisServer
from tests.runtime.cases import FIT
from tests.service import InProcess, problem_in
from tests.store.address import Address

KEY = {"Idempotency-Key": "2f1c9a"}
BODIES = {"POST": FIT, "PUT": parameters(), "DELETE": None}


def versions(api):
    return [
        (each["version"], bool(each["retired_at"])) for each in api.get(f"{PATH}/versions").json()["versions"]
    ]


@pytest.mark.parametrize("method", BODIES)
def test_a_change_whose_reply_was_lost_says_so_and_is_safe_to_repeat(warm, tmp_path, method):
    with (
        RedisServer(tmp_path) as redis,
        Address(redis) as address,
        InProcess(tmp_path, store_url=address.url) as api,
    ):
        put(api)
        address.replies_to_lose = 1
        lost, repeat = (
            api.request(method, PATH, json=BODIES[method], headers=KEY | {"If-Match": '"1"'}) for _ in "12"
        )
        assert (problem_in(lost, 503)["code"], lost.headers.get("retry-after")) == ("outcome_unknown", None)
        assert repeat.is_success
        assert versions(api) == ([(1, True)] if method == "DELETE" else [(1, False), (2, False)])


@pytest.mark.parametrize("method", ["POST", "PUT"])
def test_a_repeat_gets_the_first_reply(new_api, monkeypatch, method):
    first = new_api.request(method, PATH, json=BODIES[method], headers=KEY)
    put(new_api, 0.1)
    monkeypatch.setattr(
        "app.core.risk.calibration.fit.least_squares", lambda _, origin, slopes: 0.5 + 0 * slopes[0]
    )
    repeat = new_api.request(method, PATH, json=dict(reversed(BODIES[method].items())), headers=KEY)
    assert (repeat.json(), repeat.headers["etag"]) == (first.json(), '"1"')
    assert versions(new_api) == [(1, False), (2, False)]


@pytest.mark.parametrize(
    ("method", "body", "key", "code"),
    [
        ("PUT", parameters(0.1), KEY, "idempotency_key_reused"),
        ("DELETE", None, KEY, "idempotency_key_reused"),
        ("PUT", parameters(), {"Idempotency-Key": ""}, "invalid_input"),
        ("PUT", parameters(), {"Idempotency-Key": "k" * 256}, "invalid_input"),
    ],
)
def test_a_key_that_cannot_be_used_changes_nothing(new_api, method, body, key, code):
    put(new_api, headers=KEY)
    problem = problem_in(new_api.request(method, PATH, json=body, headers=key), 422)
    assert (problem["code"], problem["errors"][0]["field"]) == (code, "Idempotency-Key")
    assert versions(new_api) == [(1, False)]


def test_an_old_tag_matches_nothing_in_an_emptied_store(warm, site, tmp_path):
    with InProcess(tmp_path, store_url=site.url) as api:
        old = put(api, 0.1)["tag"]
        site.empty()
        new = put(api, 0.2)["tag"]
        problem_in(api.request("PUT", PATH, json=parameters(), headers={"If-Match": f'"{old}"'}), 412)
        changed, unchanged = (api.get(PATH, headers={"If-None-Match": f'"{tag}"'}) for tag in (old, new))
        assert (changed.json()["model"]["a"], unchanged.status_code) == (0.2, 304)
        assert "no-store" in changed.headers["cache-control"]
        assert put(api, headers={"If-Match": f'"{new}"'})["version"] == 2
