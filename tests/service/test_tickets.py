"""A book's groups, against the same trades sent to /v1/structure."""

import csv
import io
import json

import openpyxl
import pytest
from typer.testing import CliRunner

import vv_pricer as vv
from app.cli import cli
from app.schemas.book import PortfolioReply
from app.sheets.results.workbook_writer import XLSX
from benchmarks import desk_book
from benchmarks.tickets import tickets
from tests.service import InProcess, codes
from tests.service.test_sales import FORWARD, dealing
from tests.service.test_two_way import CALL, KNOCK_OUT, NO_TOUCH, SOLD, market

ASKED = {"group_by": ["ticket"], "two_way": {"barrier_shift": 0.002}, "with_results": False}


def tagged(*groups):
    return [
        {"pair": "EURUSD", "tags": {"ticket": str(number)}} | trade
        for number, trades in enumerate(groups)
        for trade in trades
    ]


INVERSE = {"pair": "USDEUR", "type": "no_touch", "lower_barrier": 0.82, "expiry_years": 0.6}
SMALL = tagged([KNOCK_OUT, CALL | SOLD | {"expiry_years": 1}], [NO_TOUCH], [FORWARD], [KNOCK_OUT], [INVERSE])


def nearly(value):
    if isinstance(value, dict):
        return {name: nearly(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(nearly, value))
    return pytest.approx(value, rel=1e-9, abs=1e-7) if isinstance(value, float) else value


def assert_as_structures(api, body):
    reply = api.answer("/v1/portfolio", body, PortfolioReply)
    assert (reply["results"], reply["failures"]) == ([], [])
    assert sum(group["priced"] for group in reply["groups"]) == len(body["trades"])
    for group in reply["groups"]:
        (sent,) = (
            each
            for each in body["markets"]
            if {each["pair"][:3], each["pair"][3:]} == {group["pair"][:3], group["pair"][3:]}
        )
        legs = [trade for trade in body["trades"] if trade["tags"] == group["tags"]]
        alone = {"market": sent, "trades": legs, "two_way": body["two_way"], "model": body.get("model")}
        structure = api.post("/v1/structure", json=alone).json()
        for each in (group, structure["total"]):  # Rounding alone can leave a part of almost nothing.
            each["two_way"]["parts"] = [
                part for part in each["two_way"]["parts"] if part["offer"] - part["bid"] > 1e-7
            ]
        for name in ("price", "black_scholes", "greeks", "risk", "two_way"):
            assert group[name] == nearly(structure["total"][name])
        assert sorted(map(str, group["warnings"])) == sorted(map(str, structure["warnings"]))


def test_a_desks_tickets_are_their_structures(api):
    body = tickets(list(desk_book.PAIRS)) | ASKED
    for each in body["markets"]:
        each["spot_spread"] = 1e-4 * each["spot"]
        each["quotes"] = [quote | {"forward_points_spread": 2} for quote in each["quotes"]]
        each["quotes"][4] |= dict.fromkeys(("rr25", "bf25", "rr10", "bf10"))
    assert_as_structures(api, body)


@pytest.mark.parametrize("model", ["black_scholes", "local_vol", "heston", "local_stochastic_vol"])
def test_so_they_are_under_every_model(api, model):
    assert_as_structures(api, {"markets": [dealing()], "trades": SMALL, "model": {"type": model}, **ASKED})


def test_a_group_may_span_slices(api, monkeypatch):
    monkeypatch.setattr("app.service.book.pair._TRADES_AT_ONCE", 4)
    assert_as_structures(api, tickets(["EURUSD"]))


def test_an_expiry_with_too_many_legs_to_net_is_bounded_trade_by_trade(api):
    wings = [CALL | {"strike": 1.3 + step / 1000} for step in range(60)]
    body = {"markets": [market(50)], "trades": tagged([CALL], wings), **ASKED}
    assert api.answer("/v1/portfolio", body, PortfolioReply)["groups"][1]["two_way"]["bid"] == pytest.approx(
        0, abs=1e-9
    )


@pytest.mark.parametrize(
    "fault",
    [
        {"strike": -1},
        {"pair": "EURUDS"},
        {"pair": None},
        {"tags": {"ticket": 0}},
        {"strike": None, "strike_delta": 0.9999},
    ],
)
def test_a_ticket_that_lacks_a_leg_has_no_price_and_spares_the_others(api, fault):
    body = {"markets": [market()], "trades": tagged([CALL, CALL | {"id": "bad"} | fault], [CALL]), **ASKED}
    reply = api.answer("/v1/portfolio", body, PortfolioReply)
    (broken, whole), (failure,) = reply["groups"], reply["failures"]
    assert (broken["priced"], broken["failed"], broken["price"], broken["two_way"]) == (1, 1, None, None)
    assert (failure["trade"], failure["id"], failure["error"]) == (1, "bad", broken["error"])
    assert "incomplete_group" in codes(broken)
    assert "trades_failed" in codes(reply)
    assert whole["two_way"]["bid"] < whole["price"]


def test_trades_with_no_tag_and_groups_with_no_price_are_listed_in_the_order_sent(api):
    trades = [*tagged([CALL | {"strike": -1}]), CALL | {"pair": "EURUSD"}]
    reply = api.answer(
        "/v1/portfolio", {"markets": [market()], "trades": trades, "group_by": ["ticket"]}, PortfolioReply
    )
    assert [(each["tags"]["ticket"], each["priced"]) for each in reply["groups"]] == [("0", 0), (None, 1)]
    assert (len(reply["results"]), "failures" in reply, "two_way" in reply["groups"][1]) == (2, False, False)


def test_a_spread_that_is_refused_leaves_the_mids(api):
    body = {"markets": [market() | {"spot_spread": 4}], "trades": tagged([CALL]), "two_way": {}}
    (group,) = api.answer("/v1/portfolio", body, PortfolioReply)["groups"]
    assert (group["tags"], group["two_way"], group["error"]["field"]) == ({}, None, "markets[0].spot_spread")
    assert group["price"] == api.price(market(), CALL)["price"]


def test_warnings_are_counted_when_neither_rows_nor_groups_show_them(api):
    body = {"markets": [market()], "trades": tagged([CALL | {"expiry_years": 3}] * 2), "with_results": False}
    (warning,) = api.answer("/v1/portfolio", body, PortfolioReply)["warnings"]
    assert (warning["code"], "(2)" in warning["message"]) == ("trades_warned", True)


def test_groups_count_toward_the_limit_on_work(warm, tmp_path):
    with InProcess(tmp_path, max_work=10_000) as limited:
        body = {"markets": [market()], "trades": SMALL}
        assert limited.post("/v1/portfolio", json=body).status_code == 200
        assert limited.refusal("/v1/portfolio", body | ASKED)["code"] == "limit_exceeded"


def test_every_door_gives_the_same_groups(api, tmp_path):
    trades = [trade | {"tags": {"ticket": "=é" + trade["tags"]["ticket"]}} for trade in SMALL]
    book = {"markets": [dealing()], "trades": trades}
    groups = api.answer("/v1/portfolio", book | ASKED, PortfolioReply)["groups"]
    bids, file = [group["two_way"]["bid"] for group in groups], tmp_path / "book.json"
    file.write_text(json.dumps(book))

    def from_form(accept):
        form = {"group_by": "ticket", "two_way": '{"barrier_shift": 0.002}', "with_results": "false"}
        files = {"markets": file.read_bytes()}
        return api.post("/v1/portfolio/csv", data=form, files=files, headers={"Accept": accept}).content

    assert from_form("text/csv").startswith(b"\xef\xbb\xbf")
    rows = list(csv.DictReader(io.StringIO(from_form("text/csv").decode("utf-8-sig"))))
    assert ([float(row["bid"]) for row in rows], rows[0]["tags.ticket"]) == (bids, "'=é0")
    workbook = openpyxl.load_workbook(io.BytesIO(from_form(XLSX)))
    assert workbook.sheetnames == ["Groups", "Totals", "Warnings", "Run"]
    names, *cells = workbook["Groups"].values
    assert [row[names.index("bid")] for row in cells] == bids

    model = {"type": "vanna_volga"}
    reply = vv.price_book(
        **book, **ASKED | {"group_by": "ticket"}, model=model, store=f"sqlite:///{tmp_path}/store.db"
    )
    assert (reply.to_pandas("groups")["bid"].tolist(), reply.results) == (bids, [])
    assert "tags.ticket" in reply._repr_html_()

    command = ["price", str(file), "--group-by", "ticket", "--barrier-shift", "0.002", "--no-results"]
    runner = CliRunner(env={"VV_STORE_URL": f"sqlite:///{tmp_path}/store.db"})
    assert json.loads(runner.invoke(cli, [*command, "-f", "json"]).stdout)["groups"] == groups
    table = runner.invoke(cli, command).stdout
    assert table.startswith("Groups by ticket, pair")
    assert f"{bids[2]:,.2f}" in table
