"""A history from files. Every figure is made up."""

import json
from datetime import date

import pandas as pd
import pytest
from typer.testing import CliRunner

import vv_pricer as vv
from app.cli import cli
from tests.sample_book import EURUSD, MARKETS_CSV, reply_in
from tests.sheets.desk import workbook

HISTORY = """pair,date,high,low,fixing
EURUSD,2026-03-11,1.09,1.08,1.085
USDJPY,2026-03-11,150.5,149.5,
EURUSD,2026-03-12,1.125,1.08,1.1
EURUSD,2026-03-13,1.1,1.08,1.0875
"""
DAYS = [
    {"date": "2026-03-11", "high": 1.09, "low": 1.08, "fixing": 1.085},
    {"date": "2026-03-12", "high": 1.125, "low": 1.08, "fixing": 1.1},
    {"date": "2026-03-13", "high": 1.1, "low": 1.08, "fixing": 1.0875},
]
TRADE = {
    **{"pair": "EURUSD", "type": "knock_out", "option": "call", "strike": 1.08, "upper_barrier": 1.12},
    **{"trade_date": "2026-03-11", "expiry_date": "2026-06-16"},
}
TRADES = json.dumps([TRADE])


def post(api, route, options=None, **files):
    files = {"markets": MARKETS_CSV, "trades": TRADES} | files
    sent = {name: each.encode() if isinstance(each, str) else each for name, each in files.items() if each}
    return api.post(f"/v1/portfolio/{route}", files=sent, data=options)


def days_read(api, options=None, **files):
    reply = post(api, "dry-run", options, **files).json()
    assert reply["problems"] == []
    return reply["markets"][0]["history"]


def rows_of(text):
    return [line.split(",") for line in text.splitlines()]


def test_a_hit_in_the_file_closes_the_trade(api):
    (result,) = reply_in(post(api, "csv", history=HISTORY))["results"]
    assert (result["price"], result["status"], result["events"][0]["date"]) == (0, "closed", "2026-03-12")


@pytest.mark.parametrize(
    "history",
    [
        HISTORY,
        HISTORY.replace(",", ";").replace(".", ","),
        HISTORY.replace("2026-03-11", "11/03/2026").replace("2026-03-13", "13/03/2026"),
        HISTORY.replace("pair,date,high,low,fixing", "Closes\n\nCcy Pair,Day,Hi,Lo,Fix").replace("RU", "R/U"),
        json.dumps([day | {"pair": "EURUSD"} for day in DAYS]),
        "EURUSD\ndate,high,low,fixing\n" + "\n".join(",".join(map(str, day.values())) for day in DAYS),
        workbook(Past=rows_of(HISTORY)),
        workbook(
            EURUSD=[list(DAYS[0]), *([date.fromisoformat(d["date"]), *[*d.values()][1:]] for d in DAYS)]
        ),
    ],
    ids=range(8),
)
@pytest.mark.parametrize("markets", [MARKETS_CSV, json.dumps([EURUSD])], ids=["sheet", "json"])
def test_every_form_gives_the_same_days(api, history, markets):
    assert days_read(api, history=history, markets=markets) == DAYS


@pytest.mark.parametrize("options", [{}, {"history_sheet": "past"}, {"markets_sheet": "Vols"}])
def test_a_workbook_may_hold_it_beside_its_markets(api, options):
    book = workbook(Vols=rows_of(MARKETS_CSV), Past=rows_of(HISTORY))
    assert days_read(api, options, markets=book) == DAYS
    assert days_read(api, options, markets=book, history=book) == DAYS


def test_a_history_on_the_inverse_pair_is_turned_round(api):
    days = days_read(api, history="pair,date,high,low,fixing\nUSDEUR,2026-03-13,1,0.8,\nUSDEUR,2026-03-12,,,")
    assert days == [{"date": "2026-03-13", "low": 1, "high": 1.25}, {"date": "2026-03-12"}]


def test_a_high_on_the_inverse_pair_reaches_a_barrier_at_its_very_level():
    level = next(each / 1e4 for each in range(9300, 9400) if 1 / (1 / (each / 1e4)) < each / 1e4)
    trade = TRADE | {"pair": "USDEUR", "strike": 0.9, "upper_barrier": level}
    history = [{"pair": "USDEUR", "date": "2026-03-12", "high": level}]
    assert vv.price_book([EURUSD], [trade], history=history).results[0].status == "closed"


def test_a_close_is_the_fixing_only_if_the_mapping_says_so(api):
    history = HISTORY.replace("fixing", "Close")
    assert "fixing" not in days_read(api, history=history)[0]
    assert "'Close'" in reply_in(post(api, "csv", history=history))["warnings"][0]["message"]
    assert days_read(api, {"mapping": "Close=fixing"}, history=history) == DAYS


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("EURUSD,2026-03-10,1.07,1.08,", "column high: On 2026-03-10 the high, 1.07, is below the low"),
        ("USDEUR,2026-03-10,0.91,0.92,", "column high: On 2026-03-10 the high, 0.91, is below the low"),
        ("EURUSD,2026-03-12,1.1,1.08,", "column date: 2026-03-12 is the date of row 4 of the history sheet"),
        ("EURUSD,2026-03-17,1.1,1.08,", "column date: 2026-03-17 comes after the valuation date"),
        ("EURUSD,soon,1.1,1.08,", "column date: 'soon' is not a date"),
        ("EURUSD,,1.1,1.08,", "column date: Empty"),
        ("EURUSD,2026-03-10,1.1,x,", "column low: 'x' is not a number"),
        ("EURUSD,2026-03-10,1.1,1.08,0", "column fixing: "),
        (",2026-03-10,1.1,1.08,", "column pair: Empty"),
    ],
)
def test_a_bad_row_is_named(api, row, said):
    assert f"Row 6 of the history sheet, {said}" in post(api, "csv", history=HISTORY + row).text
    problems = post(api, "dry-run", history=HISTORY + row).json()["problems"]
    assert problems[0]["message"].startswith(f"Row 6 of the history sheet, {said}")


def test_a_pair_with_no_market_warns(api):
    (warning,) = reply_in(post(api, "csv", history=HISTORY + "EURUDS,2026-03-10,1.1,1.08,"))["warnings"]
    assert (warning["code"], warning["message"][:5]) == ("unused_history", "Row 6")


def test_a_dry_run_tells_a_history_whatever_it_is_sent_as(api):
    (table,) = post(api, "dry-run", markets=None, trades=HISTORY).json()["tables"]
    assert (table["role"], table["first_rows"][0]["read_as"]) == ("history", {"pair": "EURUSD"} | DAYS[0])


def test_python_and_the_command_take_it(tmp_path):
    for name, text in {"history": HISTORY, "markets": MARKETS_CSV, "trades": TRADES}.items():
        (tmp_path / name).write_text(text)
    path, frame = tmp_path / "history", pd.read_csv(tmp_path / "history", parse_dates=["date"])
    for history in (path, frame, frame.set_index("date").rename_axis(None), frame.to_dict("records"), DAYS):
        assert vv.dry_run([EURUSD], [TRADE], history=history).markets[0]["history"] == DAYS
        assert vv.price_book([EURUSD], [TRADE], history=history).results[0].status == "closed"
    files = [str(tmp_path / "markets"), str(tmp_path / "trades"), "--history", str(path)]
    assert "history=3" in CliRunner().invoke(cli, ["price", *files, "--dry-run"]).stdout
