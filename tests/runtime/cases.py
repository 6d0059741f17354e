"""Requests and readers that these tests share."""

import json
import socket
import sys
from contextlib import suppress

import psutil
from prometheus_client.parser import text_string_to_metric_families

from tests.load import wait_for

QUOTE = {"expiry_years": 1, "atm": 0.1685, "rr25": -0.013, "bf25": 0.0104}
MARKET = {
    "pair": "USDCHF",
    "spot": 1.0902,
    "quotes": [QUOTE | {"domestic_rate": 0.013, "foreign_rate": 0.0203}],
}
TRADE = {"type": "knock_out", "option": "call", "strike": 1.09, "upper_barrier": 1.35, "expiry_years": 1}
PRICE = {"market": MARKET, "trade": TRADE}
PARAMETERS = {"attenuation": "survival", "a": 1, "b": 0.5, "c": 0.5}
CALIBRATION = "/v1/calibrations/USDCHF"
FIT = {
    "market": MARKET,
    "quotes": [
        {"trade": {"type": "one_touch", "upper_barrier": level, "expiry_years": 1}, "mids": [mid]}
        for level, mid in ((1.15, 0.71), (1.25, 0.36), (1.35, 0.16), (1.45, 0.08))
    ],
}
FRESH = {"Connection": "close"}
"""A new connection, which any worker may take."""


def bearer(key):
    return {"Authorization": f"Bearer {key}"} if key else {}


def scrape(api, **options):
    """By name and label values, the latter in the order of the labels' names."""
    response = api.get("/metrics", **options)
    assert response.status_code == 200
    return {
        (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
        for family in text_string_to_metric_families(response.text)
        for sample in family.samples
    }


def start_upload(server, path, length):
    """A connection on which a request's headers are sent, and its body is not."""
    connection = socket.create_connection(("127.0.0.1", server.port), timeout=20)
    head = (
        f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\nExpect: 100-continue\r\n\r\n"
    )
    connection.sendall(head.encode())
    return connection


def held_request(server):
    """A price in flight, and the body that it waits for."""
    body = json.dumps(PRICE).encode()
    connection = start_upload(server, "/v1/price", len(body))
    assert b"100 Continue" in connection.recv(100)
    return connection, body


def finish(connection, body):
    connection.sendall(body)
    with connection, connection.makefile("rb") as reply:
        return reply.read()


def entries(log):
    return [json.loads(line) for line in log.splitlines()]


def messages(server):
    """Without a last line that is still being written."""
    return [each["message"] for each in entries(server.log.read_text().rpartition("\n")[0])]


def serve_after(folder, *statements):
    """The command `serve`, with these run first in it and in each of its workers."""
    main = ["if __name__ == '__main__':", "    from app.cli import main; main()"]
    (folder / "serve.py").write_text("\n".join([*statements, *main]))
    return (sys.executable, folder / "serve.py", "serve")


def workers_of(server):
    found = set()
    for child in psutil.Process(server.process.pid).children():
        with suppress(psutil.Error):
            found |= {child.pid} if "--multiprocessing-fork" in child.cmdline() else set()
    return found


def started(server, times=2):
    """Returns the workers, once so many have begun to accept."""
    wait_for(lambda: server.log.read_text().count("Application startup complete") >= times, 240)
    return workers_of(server.wait_until())
