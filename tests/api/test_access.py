import json

import pytest

from tests.runtime.cases import CALIBRATION, FIT, PARAMETERS, PRICE, bearer
from tests.service import InProcess, problem_in

pytestmark = pytest.mark.usefixtures("warm")

READ, WRITE = {"read_keys": "first, reader"}, {"write_keys": "writer,last"}
PAGE = "https://desk.example.com"


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, {None: (200, 200), "wrong": (200, 200)}),
        ({"on_loopback": False}, {None: (200, 403), "wrong": (200, 403)}),
        (READ, {None: (401, 401), "read": (401, 401), "reader": (200, 403)}),
        (WRITE, {None: (200, 401), "wrong": (200, 401), "writer": (200, 200)}),
        (READ | WRITE, {None: (401, 401), "Writer": (401, 401), "reader": (200, 403), "writer": (200, 200)}),
    ],
)
def test_who_reads_and_who_writes(tmp_path, settings, expected):
    with InProcess(tmp_path, **settings) as api:
        for key, (read, write) in expected.items():
            headers = bearer(key)
            assert api.post("/v1/price", json=PRICE, headers=headers).status_code == read
            assert api.get("/v1/calibrations", headers=headers).status_code == read
            assert api.get("/metrics", headers=headers).status_code == read
            assert api.post(CALIBRATION, json=FIT, headers=headers).status_code == write
            assert api.request("DELETE", CALIBRATION, headers=headers).status_code == {200: 204}.get(
                write, write
            )
            response = api.request("PUT", CALIBRATION, json=PARAMETERS, headers=headers)
            assert response.status_code == write
            if write != 200:
                assert "VV_WRITE_KEYS" in problem_in(response, write)["detail"]
                assert response.headers.get("www-authenticate", "").startswith("Bearer") == (write == 401)


def test_probes_and_docs_need_no_key(tmp_path):
    with InProcess(tmp_path, **READ) as api:
        for path in (
            "/health/live",
            "/health/ready",
            "/docs",
            "/openapi.json",
            "/docs/assets/swagger-ui.css",
        ):
            assert api.get(path).status_code == 200
        assert api.get("/unheard-of").status_code == 401


@pytest.mark.parametrize(
    ("method", "path", "key", "status"),
    [
        ("POST", "/v1/price", None, 401),
        ("POST", "/v1/portfolio", "wrong", 401),
        ("PUT", CALIBRATION, "reader", 403),
        ("POST", CALIBRATION, "reader", 403),
    ],
)
def test_a_refused_body_is_not_read(tmp_path, method, path, key, status):
    read = []

    async def body():
        read.append(True)
        yield b"{}"

    with InProcess(tmp_path, **READ, **WRITE) as api:
        headers = bearer(key) | {"Content-Length": str(10**10)}
        problem_in(api.request(method, path, content=body(), headers=headers), status)
    assert not read


def test_a_reader_may_preview_a_fit_and_no_more(tmp_path):
    with InProcess(tmp_path, **READ, **WRITE) as api:
        headers = bearer("reader")
        assert api.post(CALIBRATION, json=FIT | {"store": False}, headers=headers).json()["version"] is None
        fit = json.dumps(FIT)[:-1]
        for ending in (', "store": 0}', ', "store": "false"}', ', "store": false, "store": true}', ""):
            problem_in(api.post(CALIBRATION, content=fit + ending, headers=headers), 403)
        problem_in(api.get(CALIBRATION, headers=headers), 404)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000", "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Host": "localhost:8000", "Origin": "http://localhost:3000"}, 403),
        ({"Origin": PAGE, "Content-Type": "text/plain"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Host": "desk.example.com", "Origin": "http://desk.example.com"}, 403),
        ({"Host": "127.0.0.1.example.com"}, 403),
        ({"X-Forwarded-For": "127.0.0.1"}, 403),
        ({"Forwarded": "for=192.0.2.1"}, 403),
    ],
)
def test_writes_without_keys_are_for_this_machine_alone(tmp_path, headers, status):
    with InProcess(tmp_path, cors_origins=PAGE) as api:
        assert api.post(CALIBRATION, json=FIT, headers=headers).status_code == status
        assert api.post("/v1/price", json=PRICE, headers=headers).status_code == 200


def test_cors_is_off_until_origins_are_listed(api, tmp_path):
    preflight = {"Access-Control-Request-Method": "PUT", "Access-Control-Request-Headers": "authorization"}
    allowed = "access-control-allow-origin"
    assert allowed not in api.request("OPTIONS", CALIBRATION, headers=preflight | {"Origin": PAGE}).headers
    with InProcess(tmp_path, cors_origins="HTTPS://desk.example.com:443/", **READ) as listed:
        response = listed.request("OPTIONS", CALIBRATION, headers=preflight | {"Origin": PAGE})
        assert (response.status_code, response.headers[allowed]) == (200, PAGE)
        refused = listed.post("/v1/price", json=PRICE, headers={"Origin": PAGE})
        assert (refused.status_code, refused.headers[allowed]) == (401, PAGE)
        assert {"ETag", "X-Request-ID"} <= set(refused.headers["access-control-expose-headers"].split(", "))
        assert allowed not in listed.get("/health/live", headers={"Origin": "https://example.org"}).headers


def test_the_document_has_the_keys_and_the_gateway_s_refusals(api):
    document = api.get("/openapi.json").json()
    assert document["components"]["securitySchemes"]["bearer"]["scheme"] == "bearer"
    paths = document["paths"]
    assert {"401", "408", "413", "422", "503"} <= paths["/v1/price"]["post"]["responses"].keys()
    for method in ("post", "put", "delete"):
        assert {"401", "403"} <= paths["/v1/calibrations/{pair}"][method]["responses"].keys()
    assert paths["/health/ready"]["get"]["security"] == []


def test_the_docs_page_loads_only_from_the_service(api):
    page = api.get("/docs").text
    assert "//" not in page
    assert "SwaggerUIBundle" in api.get("/docs/assets/swagger-ui-bundle.js").text
