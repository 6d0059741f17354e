import gzip
import json

import httpx
import pytest

from tests.runtime.cases import CALIBRATION, FIT, MARKET, PRICE, TRADE, bearer
from tests.service import ROOT, InProcess, problem_in

pytestmark = pytest.mark.usefixtures("warm")

GZIP = {"Content-Encoding": "gzip"}
PLAIN = json.dumps(PRICE).encode()
PACKED = gzip.compress(PLAIN)


def book(trades):
    return {"markets": [MARKET], "trades": [TRADE | {"pair": "USDCHF"}] * trades}


async def in_chunks(content, size):
    for at in range(0, len(content), size):
        yield content[at : at + size]


@pytest.mark.parametrize(
    ("content", "headers"),
    [
        (PACKED, GZIP),
        (PACKED, {}),
        (PLAIN, GZIP),
        (PLAIN, {"Content-Encoding": "UTF-8"}),
        (gzip.compress(PLAIN[:50]) + gzip.compress(PLAIN[50:]), GZIP),
        (gzip.compress(PLAIN.rjust(2**19)), GZIP),
    ],
    ids=["packed", "unannounced", "unpacked on the way", "a charset", "two members", "whole pieces"],
)
@pytest.mark.parametrize("chunk_bytes", [1, 10**6])
def test_a_body_is_read_packed_or_not(api, content, headers, chunk_bytes):
    response = api.post("/v1/price", content=in_chunks(content, chunk_bytes), headers=headers)
    assert response.json() == api.price(**PRICE)


def test_books_and_previews_are_unpacked_too(tmp_path):
    files = {name: (ROOT / "examples" / f"{name}.csv").read_bytes() for name in ("markets", "trades")}
    with InProcess(tmp_path, write_keys="writer") as api:
        for path, body in (
            ("/v1/portfolio", {"json": book(5000)}),
            ("/v1/portfolio/csv", {"files": files}),
            (CALIBRATION, {"json": FIT | {"store": False}}),
        ):
            plain = httpx.Request("POST", path, **body)
            headers = GZIP | {"Content-Type": plain.headers["Content-Type"]}
            response = api.post(path, content=gzip.compress(plain.read()), headers=headers)
            assert (response.status_code, response.json()) == (200, api.post(path, **body).json())
        stored = gzip.compress(json.dumps(FIT).encode())
        problem_in(api.post(CALIBRATION, content=stored, headers=GZIP), 401)
        assert api.post(CALIBRATION, content=stored, headers=GZIP | bearer("writer")).json()["version"] == 1


def test_the_limit_is_on_what_it_unpacks_to(tmp_path):
    member, taken = gzip.compress(b" " * 10**6), []

    async def a_gigabyte():
        for _ in range(1000):
            taken.append(member)
            yield member

    with InProcess(tmp_path, max_body_bytes=100_000) as api:
        assert api.post("/v1/price", content=gzip.compress(PLAIN.ljust(100_000))).status_code == 200
        for content in (gzip.compress(PLAIN.ljust(100_001)), a_gigabyte()):
            assert problem_in(api.post("/v1/price", content=content), 413)["code"] == "body_too_large"
    assert len(taken) == 1


@pytest.mark.parametrize(
    "content",
    [PACKED[:-1], PACKED[:-8] + bytes(8), PACKED + b"more"],
    ids=["short", "checksum", "junk after"],
)
def test_damaged_gzip_is_named(api, content):
    assert problem_in(api.post("/v1/price", content=content, headers=GZIP), 422)["code"] == "invalid_gzip"


def test_another_coding_is_refused_by_name(api):
    response = api.post("/v1/price", content=b"\x0b\x01\x80{}\x03", headers={"Content-Encoding": "br"})
    assert problem_in(response, 415)["code"] == "unsupported_encoding"
    assert response.headers["accept-encoding"] == "gzip"


@pytest.mark.parametrize("trades", [60, 3000], ids=["whole", "streamed"])
@pytest.mark.parametrize(
    ("accepted", "is_packed"),
    [("gzip, deflate", True), ("br, GZIP;q=0.5", True), ("gzip;q=0, br", False), ("identity", False)],
)
def test_a_large_reply_is_packed_for_a_client_that_asks(api, trades, accepted, is_packed):
    response = api.post("/v1/portfolio", json=book(trades), headers={"Accept-Encoding": accepted})
    assert len(response.json()["results"]) == trades
    assert (response.num_bytes_downloaded < len(response.content) / 2) == is_packed
    assert response.headers.get("vary") == ("Accept-Encoding" if is_packed else None)


def test_a_single_price_is_not_worth_packing(api):
    assert (
        "content-encoding"
        not in api.post("/v1/price", json=PRICE, headers={"Accept-Encoding": "gzip"}).headers
    )


def test_a_packed_file_is_not_offered_in_ranges_of_its_plain_bytes(api):
    plain, packed = (
        api.get("/docs/assets/swagger-ui.css", headers={"Accept-Encoding": each})
        for each in ("identity", "gzip")
    )
    assert (packed.headers["content-encoding"], packed.content) == ("gzip", plain.content)
    assert (plain.headers["accept-ranges"], packed.headers["accept-ranges"]) == ("bytes", "none")
