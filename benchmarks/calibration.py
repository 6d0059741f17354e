"""A fit to a model-made pool of the paper's size, and what the SQLite look-up adds to a price request."""

import tempfile
import time

import numpy as np

from app.core.market.pair import Pair
from app.core.vanna_volga.model import VannaVolga
from app.schemas.calibration import FitRequest
from app.service.calibrate import fit_quotes
from app.settings import Settings
from benchmarks.http import one_quote, price_requests
from benchmarks.load import CONNECTIONS, requests_per_second
from benchmarks.report import Row
from tests.pools import STEEP, model_made_quotes, one_touches, paper_pool
from tests.service import Server

FITS, ROUNDS, REQUESTS = 40, 200, 80
PARAMETERS = {"type": "vanna_volga", "attenuation": "first_exit", "a": 0.6, "b": 0.0, "c": 0.6}


def _seconds(work, *arguments):
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def _fit_row(server, constraint):
    """The fit asked for and the paper's four configurations. Some clamps bind on this steep smile."""
    model, random = VannaVolga(a=0.6, c=0.6), np.random.default_rng(2009)
    times = []
    for _ in range(FITS):
        quotes = model_made_quotes(STEEP, paper_pool(STEEP), model, noise=0.002, random=random)
        body = {"market": STEEP, "quotes": quotes, "constraint": constraint, "store": False}
        request = server.client.build_request("POST", "/v1/calibrations/USDJPY", json=body)
        alone = _seconds(fit_quotes, FitRequest(**body), Pair("USD", "JPY"), Settings().max_work)
        times.append((alone, _seconds(lambda sent: server.client.send(sent).raise_for_status(), request)))
    fit, whole = 1e3 * np.median(times, axis=0)
    work = f"fit of {len(quotes)} quotes, `{constraint}`"
    return Row(work, f"{fit:.1f} ms", "", f"{whole:.1f} ms through HTTP", "the fit under 20 ms", fit < 20)


def _mixing_row():
    """The market moves a little each time, so that no fit comes from a cache."""
    touches, times = one_touches(STEEP, (0.15, 0.3, 0.45, 0.6, 0.75)), []
    quotes = model_made_quotes(STEEP, touches, VannaVolga())
    for turn in range(5):
        market = STEEP | {"quotes": [each | {"atm": each["atm"] + 1e-5 * turn} for each in STEEP["quotes"]]}
        request = FitRequest(market=market, quotes=quotes, with_mixing=True)
        times.append(_seconds(fit_quotes, request, Pair("USD", "JPY"), Settings().max_work))
    fit = 1e3 * np.median(times)
    return Row(
        f"fit of {len(quotes)} quotes, `with_mixing`", f"{fit:.0f} ms", "", "", "under 1 s", fit < 1000
    )


def _look_up_row(server, clients):
    """Both requests name a model, so that reading it is not set against the look-up.

    Short rounds take turns, and the median of their ratios is little moved by a busy machine.
    """
    server.request("PUT", "/v1/calibrations/EURUSD", json=PARAMETERS).raise_for_status()
    loads = [
        price_requests(lambda jitter, model=model: one_quote(jitter) | {"model": model}, REQUESTS)
        for model in ({"type": "vanna_volga"}, PARAMETERS)
    ]
    rates = np.zeros((ROUNDS, 2))
    for turn in range(ROUNDS):
        for which in (turn % 2, 1 - turn % 2):
            rates[turn, which] = requests_per_second(server.port, loads[which], clients)
    stored, given = np.median(1e6 / rates, axis=0)
    added = float(np.median(rates[:, 1] / rates[:, 0])) - 1.0
    return Row(
        f"HTTP, one trade on a stored calibration (SQLite), {clients} at a time",
        f"{stored:.0f} µs",
        f"parameters in the request {given:.0f} µs",
        f"{added:+.1%}",
        "under 20%",
        added < 0.2,
    )


def measure():
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        server.wait_until()
        fits = [_fit_row(server, constraint) for constraint in ("a_equals_c", "none")]
        return [*fits, _mixing_row()] + [_look_up_row(server, clients) for clients in (CONNECTIONS, 1)]
