"""The reports from files: the command, the form and Python give what the JSON route does."""

import csv
import io
import json
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import vv_pricer as vv
from app.cli import cli
from tests.report_books import MARKETS, TRADES, report, with_currencies
from tests.service import problem_in

TAGGED = [
    each | {"tags": {"desk": ["=1+1", "<b>Zürich"][place % 2]}} for place, each in enumerate(TRADES[:6])
]
LATER = with_currencies(MARKETS, EUR=1.01)
TABLE = "Scenario;Type;Ccy;Shift;Days\n<i>up;Spot;eur;1,5%;\n<i>up;rate;USD;25bp;\nweek;;;;7\n"
SHOCKS = [
    {"type": "spot", "currency": "EUR", "shift": 0.015},
    {"type": "rate", "currency": "USD", "shift": 0.0025},
]
SCENARIOS = [{"name": "<i>up", "shocks": SHOCKS}, {"name": "week", "days": 7}]
BOOK = {"markets": "markets.json", "trades": "trades.json"}
CASES = {
    "risk": ({"trades": TAGGED}, BOOK, ["markets.json", "trades.json"]),
    "scenarios": (
        {"trades": TAGGED, "scenarios": SCENARIOS},
        BOOK | {"scenarios": "shocks.csv"},
        ["markets.json", "trades.json", "--scenarios", "shocks.csv"],
    ),
    "pnl": (
        {"before": {"markets": MARKETS, "trades": TAGGED}, "after": {"markets": LATER}},
        {"before_markets": "markets.json", "before_trades": "trades.json", "after_markets": "later.json"},
        ["markets.json", "later.json", "trades.json"],
    ),
}


@pytest.fixture
def folder(warm, tmp_path, monkeypatch):
    for name, items in (("markets", MARKETS), ("trades", TAGGED), ("later", LATER)):
        (tmp_path / f"{name}.json").write_text(json.dumps(items))
    (tmp_path / "shocks.csv").write_text(TABLE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VV_STORE_URL", f"sqlite:///{tmp_path}/store.db")
    return tmp_path


def run(name, *more):
    arguments = [name, *CASES[name][2], "--report-currency", "USD", "--group-by", "desk", *more]
    result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize("name", CASES)
def test_every_door_gives_the_same_report(api, folder, name):
    body, files, _ = CASES[name]
    wanted, options = (
        report(api, name, **body, group_by=["desk"]),
        {"report_currency": "USD", "group_by": "desk"},
    )
    parts = {field: (folder / file).read_bytes() for field, file in files.items()}
    assert api.post(f"/v1/portfolio/{name}/csv", data=options, files=parts).json() == wanted
    assert json.loads(run(name, "--format", "json")) == wanted
    reply = getattr(vv, f"book_{name}")(
        **(body if name == "pnl" else files), **options, store=folder / "store.db"
    )
    assert reply.model_dump(mode="json", exclude_unset=True) == wanted

    assert all(len(reply.to_pandas(table).columns) for table in reply.table_names)
    html = reply._repr_html_()
    assert "<svg" in html
    assert "<b>" not in html
    assert "<i>" not in html
    assert "<b>Zürich" in run(name)
    table = "groups" if name == "risk" else "by_group"
    assert (
        next(csv.DictReader(io.StringIO(run(name, "-f", "csv", "--table", table).lstrip("\ufeff"))))["desk"]
        == "'=1+1"
    )
    run(name, "--output", "out.xlsx")
    cell = openpyxl.load_workbook(folder / "out.xlsx")[table.replace("_", " ").capitalize()]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize("name", CASES)
def test_every_file_of_a_report_has_the_run(folder, name):
    moment, spot = "2026-01-02T03:04:05Z", (LATER if name == "pnl" else MARKETS)[0]["spot"]
    asked = ("--calibrations-as-of", moment)
    for table in ("summary", "failures"):  # The second has no rows.
        text = run(name, *asked, "-f", "csv", "--table", table).lstrip("\ufeff")
        (row,) = csv.DictReader(io.StringIO(text))
        assert (row["run_version"], row["run_calibrations_as_of"]) == (vv.__version__, moment)
        assert f"{MARKETS[0]['pair']} {spot} on" in row["run_markets"]
        assert ("run_before_markets" in row) == (name == "pnl")
    assert f"calibrations_as_of: {moment}" in run(name, *asked)
    run(name, *asked, "--output", "out.xlsx")
    sheet = pd.read_excel(folder / "out.xlsx", "Run", engine="openpyxl")
    assert set(sheet["calibrations_as_of"]) == {moment}
    assert spot in list(sheet["spot"])


def test_a_table_of_scenarios_may_be_pasted_with_its_remarks(folder):
    (folder / "shocks.csv").write_text(
        "```\nname,type,currency,shift,days,Remarks\nZürich up,spot,EUR,1.5%,,a\n# and\n"
        "Zu\u0308rich\xa0 up,rate,USD,25bp,,b\nBase,,,,0,\n```\n",
        encoding="utf-8",
    )
    read, wanted = (
        vv.book_scenarios(MARKETS, TAGGED, scenarios=given, report_currency="USD").scenarios
        for given in ("shocks.csv", [{"name": "Zürich up", "shocks": SHOCKS}, {"name": "Base"}])
    )
    assert read == wanted


def test_scenarios_from_a_dataframe_on_two_cores_are_the_same(folder):
    frame = pd.DataFrame([{"name": "<i>up", **each} for each in SHOCKS] + [{"name": "week", "days": 7}])
    asked = {"report_currency": "USD", "confidence": 0.5, "with_trades": True}
    here = vv.book_scenarios(MARKETS, TAGGED, scenarios=SCENARIOS, **asked)
    spread = vv.book_scenarios(MARKETS, TAGGED, scenarios=frame, cores=2, **asked)
    assert spread.model_dump() == here.model_dump()
    assert here.to_pandas("by_trade")["pnl"].sum() == pytest.approx(sum(each.pnl for each in here.scenarios))


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("name,type,pair,shift\na,spot,EURUSD,up\n", "Row 2 of the scenarios, shift"),
        ("name,type,piar,shift\na,atm,EURUSD,1%\n", "piar"),
        ("name,type,shift\na,atm,1%\n,rr25,1%\n", "Row 3 of the scenarios, name"),
        ("name,type,shift\na,atm,1%\nSource: risk\n", "Row 3 .* looks like a note"),
        ("name,days\na,1\nb,7\nTotal,8\n", "Row 4 .* or a total"),
        ("name,type,shift\n", "a header but no scenarios"),
        ("a,b\n1,2\n", "no table of scenarios"),
    ],
)
def test_a_bad_table_of_scenarios_says_where(folder, table, said):
    (folder / "shocks.csv").write_text(table)
    with pytest.raises(vv.InputError, match=said):
        vv.book_scenarios(MARKETS, TAGGED, scenarios="shocks.csv", report_currency="USD")


def test_an_unknown_encoding_is_refused_for_the_scenarios_file_too(api, folder):
    (folder / "shocks.csv").write_bytes(TABLE.replace("week", "Zürich").encode("cp1252"))
    files, options = CASES["scenarios"][1], {"report_currency": "USD", "encoding": "false"}
    parts = {field: (folder / file).read_bytes() for field, file in files.items()}
    refusal = problem_in(api.post("/v1/portfolio/scenarios/csv", data=options, files=parts), 422)
    assert refusal["errors"][0]["field"] == "encoding"
    with pytest.raises(vv.InputError, match="There is no encoding"):
        vv.book_scenarios(**files, **options)


def test_a_report_on_two_cores_ends_with_no_traceback(folder):
    arguments = ["risk", *CASES["risk"][2], "--report-currency", "USD", "--cores", "2"]
    done = subprocess.run(
        [sys.executable, "-m", "app", *arguments], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
