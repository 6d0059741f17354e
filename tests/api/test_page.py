"""The page's files and headers. tests/system drives it in a browser."""

import re
from urllib.parse import urljoin

import pytest

from tests.service import ROOT, InProcess, problem_in

STATIC = ROOT / "app" / "web" / "static"
MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def test_every_asset_is_reached_from_the_page_and_served_with_its_type(api):
    reached, waiting = set(), ["/"]
    while waiting:
        path = waiting.pop()
        response = api.get(path)
        assert response.status_code == 200, path
        suffix = path[path.rfind(".") :]
        assert response.headers["content-type"].startswith(MEDIA_TYPES.get(suffix, "text/html"))
        named = re.findall(r'(?:src=|href=|from )"([^"]+\.(?:js|css|svg))"', response.text)
        fresh = {urljoin(path, name) for name in named} - reached
        reached |= fresh
        waiting += fresh
    files = {f"/static/{file.relative_to(STATIC).as_posix()}" for file in STATIC.rglob("*.*")}
    assert reached == files


@pytest.mark.parametrize("path", ["/", "/static/main.js"])
def test_the_policy_allows_only_the_services_own_files(api, path):
    headers = api.get(path).headers
    policy = dict(rule.split(" ", 1) for rule in headers["content-security-policy"].split("; "))
    assert policy.pop("require-trusted-types-for") == "'script'"
    assert policy["default-src"] == policy["frame-ancestors"] == policy["base-uri"] == "'none'"
    assert set(policy.values()) == {"'none'", "'self'"}
    assert headers["x-content-type-options"] == "nosniff"


def test_an_asset_is_checked_on_each_load_but_not_sent_again(api):
    headers = api.get("/static/main.js").headers
    assert headers["cache-control"] == "no-cache"
    assert api.get("/static/main.js", headers={"If-None-Match": headers["etag"]}).status_code == 304


def test_the_page_loads_with_no_key_and_before_the_kernels_are_warm(tmp_path):
    with InProcess(tmp_path, read_keys="reader") as api:
        api.service.lifecycle.warm = False
        assert api.get("/").status_code == api.get("/static/main.js").status_code == 200
        problem_in(api.get("/v1/calibrations"), 401)


def test_a_missing_asset_is_a_problem_document(api):
    problem_in(api.get("/static/missing.js"), 404)
