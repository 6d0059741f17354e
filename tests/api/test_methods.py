import pytest

from tests.runtime.cases import CALIBRATION, PARAMETERS
from tests.service import problem_in


@pytest.mark.parametrize(
    "path", ["/health/live", "/health/ready", "/metrics", "/openapi.json", "/", CALIBRATION]
)
def test_head_gives_the_headers_of_get(new_api, path):
    new_api.request("PUT", CALIBRATION, json=PARAMETERS)
    head, get = (new_api.request(method, path) for method in ("HEAD", "GET"))
    assert (head.status_code, head.content) == (200, b"")
    assert [head.headers.get(name) for name in ("content-type", "etag")] == [
        get.headers.get(name) for name in ("content-type", "etag")
    ]


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("PATCH", CALIBRATION, "DELETE, GET, HEAD, POST, PUT"),
        ("OPTIONS", "/v1/calibrations/EUR/USD", "DELETE, GET, HEAD, POST, PUT"),
        ("POST", "/v1/calibrations", "GET, HEAD"),
        ("POST", "/health/ready", "GET, HEAD"),
        ("POST", "/static/main.js", "GET, HEAD"),
        ("GET", "/v1/price", "POST"),
    ],
)
def test_a_wrong_method_is_told_every_right_one(api, method, path, allowed):
    response = api.request(method, path)
    assert (problem_in(response, 405)["code"], response.headers["allow"]) == ("method_not_allowed", allowed)
