import asyncio
import logging
import re
from unittest.mock import Mock

import pytest

from app.api.routes import pricing
from app.runtime.logs import RequestLog, configure_logging
from app.runtime.trace import Trace
from app.settings import Settings
from tests.runtime.cases import CALIBRATION, MARKET, PRICE, TRADE, bearer, entries
from tests.service import InProcess, problem_in

pytestmark = pytest.mark.usefixtures("warm")


def start_logging(monkeypatch, log_format):
    monkeypatch.setattr(logging.getLogger(), "handlers", [])
    monkeypatch.setattr(logging, "captureWarnings", lambda _: None)
    configure_logging(Settings(log_format=log_format))


def test_a_sane_request_id_comes_back_and_any_other_is_replaced(api):
    def returned(sent):
        return api.get("/nowhere", headers={"X-Request-ID": sent}).headers["x-request-id"]

    assert returned("desk-7/order:12") == "desk-7/order:12"
    made = {returned(sent) for sent in ("", "two words", "a" * 129, '"}', "\x1b[2J", b"\xff")}
    assert len(made) == 6
    assert all(re.fullmatch("[0-9a-f]{24}", each) for each in made)


def test_a_request_is_one_line_with_nothing_that_it_carried(tmp_path, capsys):
    with InProcess(tmp_path, log_requests=True, read_keys="hunter2") as api:
        priced = api.post("/v1/price?key=hunter2", json=PRICE, headers=bearer("hunter2"))
        refused = api.get(CALIBRATION, headers=bearer("hunter3"))
        api.loop.run_until_complete(asyncio.sleep(0.1))
    log = capsys.readouterr().err
    assert [(each["request_id"], each["route"], each["status"], each["code"]) for each in entries(log)] == [
        (priced.headers["x-request-id"], "/v1/price", 200, None),
        (refused.headers["x-request-id"], "/v1/calibrations/{pair}", 401, "unauthorized"),
    ]
    assert not re.search("hunter|USDCHF|knock_out", log)


@pytest.mark.parametrize(
    ("use_case", "path", "body"),
    [
        ("price", "/v1/price", PRICE),
        ("solve", "/v1/solve", {"market": MARKET, "trades": [TRADE], "solve_for": {"type": "strike"}}),
    ],
)
def test_a_fault_is_logged_without_its_message(api, monkeypatch, capsys, use_case, path, body):
    def fail(*_):
        raise ValueError(body) from KeyError(body["market"]["pair"])

    start_logging(monkeypatch, "json")
    monkeypatch.setattr(pricing, use_case, fail)
    response = api.post(path, json=body)
    assert problem_in(response, 500)["code"] == "internal_error"
    log = capsys.readouterr().err
    (entry,) = entries(log)
    assert entry["request_id"] == response.headers["x-request-id"]
    assert {"ValueError", "KeyError"} <= set(entry["traceback"])
    assert " in fail" in log
    assert "USDCHF" not in log + response.text


def test_a_terminal_gets_plain_words(monkeypatch, capsys):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    start_logging(monkeypatch, "auto")
    logging.getLogger("app.runtime.warmup").info("Compiling.")
    assert capsys.readouterr().err == "Compiling.\n"


def test_a_burst_is_logged_in_order_in_whole_lines_that_a_pipe_keeps_together(monkeypatch):
    async def burst():
        log = RequestLog(Settings(log_format="json", log_requests=True))
        for number in range(100):
            log.add(Trace(str(number), 200), "POST", "/v1/price", "127.0.0.1", 0.001)
        log.flush()

    written = []
    monkeypatch.setattr("sys.stderr", Mock(write=written.append))
    asyncio.run(burst())
    assert all(len(each) <= 4096 and each.endswith("}\n") for each in written)
    assert [each["request_id"] for each in entries("".join(written))] == [*map(str, range(100))]
