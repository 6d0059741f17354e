import csv
import io
import json
import re
import shutil
import subprocess
import sys

import openpyxl
import pytest
import typer
from typer.testing import CliRunner

from app.cli import cli
from app.runtime.progress import progress_bar
from app.schemas.book import PortfolioForm
from tests.sample_book import MARKETS, MARKETS_CSV, TRADES, TRADES_CSV, portfolio, upload
from tests.service import ROOT

FILES = ("examples/markets.csv", "examples/trades.csv")


@pytest.fixture
def price(warm, tmp_path, monkeypatch):
    """Runs the command in a scratch folder, on the store of `new_api`."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VV_STORE_URL", f"sqlite:///{tmp_path}/store.db")
    return lambda *arguments, **more: CliRunner().invoke(
        cli, ["price", *arguments], catch_exceptions=False, **more
    )


def test_it_gives_what_the_route_does_with_the_stored_calibration(price, new_api, tmp_path):
    parameters = {"attenuation": "survival", "a": 0.9, "b": 0.1, "c": 0.3}
    assert new_api.request("PUT", "/v1/calibrations/EURUSD", json=parameters).is_success
    reply = json.loads(price(*FILES, "--format", "json", "--by-expiry").stdout)
    assert reply == portfolio(new_api, by_expiry=True)
    assert reply["totals"]["EURUSD"]["model"]["calibration_version"] == 1
    assert price(*FILES, "-o", "OUT.CSV").exit_code == 0
    assert (tmp_path / "OUT.CSV").read_bytes() == upload(new_api, accept="text/csv").content


def test_the_table(price, api, tmp_path):
    (tmp_path / "m.json").write_text(json.dumps(MARKETS))
    trades = [*TRADES, {**TRADES[0], "id": "\x1b[2J\u202e[bold]", "strike": 0}]
    result, reply = price("m.json", "-", "--by-expiry", input=json.dumps(trades)), portfolio(api)
    assert result.exit_code == 1
    assert "1 of 8 trades failed" in result.stderr
    assert re.search(rf"RKO-2 +EURUSD +USD +{reply['results'][1]['price']:,.2f} ", result.stdout)
    assert re.search(rf"EURUSD +USD +4 +1 +{reply['totals']['EURUSD']['price']:,.2f} ", result.stdout)
    assert "\\x1b[2J\\u202e[bold]: trades[7].strike" in result.stdout
    assert "\x1b" not in result.output


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["nowhere.csv", FILES[1]], "nowhere.csv cannot be read"),
        (["-", "-"], "standard input"),
        ([*FILES, "-o", FILES[1]], "one of the inputs"),
        ([*FILES, "-o", "no/out.csv"], "no folder"),
        ([*FILES, "-o", "examples"], "cannot be written"),
        ([*FILES, "-o", "out.xls"], "End the name in .xlsx"),
        ([*FILES[::-1]], "markets sheet"),
    ],
)
def test_a_refusal_is_a_line_and_status_2(price, arguments, words):
    result = price(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


def test_an_option_settles_what_is_ambiguous(price):
    sheet = re.sub(r"2026-\d\d-\d\d", "05/06/2026", TRADES_CSV)
    assert "--date-order" in price(FILES[0], "-", input=sheet).stderr
    reply = json.loads(price(FILES[0], "-", "--date-order", "MDY", "-f", "json", input=sheet).stdout)
    assert reply["results"][1]["expiry_date"] == "2026-05-06"


def test_a_store_that_is_down_stops_it(price, tmp_path):
    (tmp_path / "store.db").write_text("not a database" * 100)
    result = price(*FILES)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "store is unavailable" in result.stderr


@pytest.mark.parametrize("on_terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, on_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: on_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar() as progress:
        progress("Pricing", 1, 2)
    assert ("50%" in stream.getvalue()) == on_terminal


def test_start_up_loads_nothing_heavy():
    code = "import sys, app.cli; print(sorted({'numpy', 'fastapi', 'pydantic'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "[]"


def test_every_option_of_the_form_has_a_flag():
    flags = {each.name for each in typer.main.get_command(cli).commands["price"].params}
    assert PortfolioForm.model_fields.keys() - flags == {"with_greeks", "with_trades"}


def test_what_the_options_add_is_in_each_format(price, api):
    sheet = "pair,type,upper_barrier,expiry_tenor,payout,Cpty\nEURUSD,OT,1.12,1M,1m,Bank A"
    asked = (
        "--with-risk",
        "--with-premium",
        "--with-model-risk",
        "--report-currency",
        "eur",
        "--carry",
        "cpty",
    )
    reply, table, text = (
        price(FILES[0], "-", *asked, "-f", style, input=sheet).stdout for style in ("json", "table", "csv")
    )
    reply = json.loads(reply)
    band = reply["results"][0]["model_risk"]
    (row,) = csv.DictReader(io.StringIO(text))
    assert (float(row["model_risk_low"]), row["Cpty"]) == (band["low"], "Bank A")
    assert re.search(rf"{band['low']:,.2f} +{band['high']:,.2f} .* Bank A", table)
    assert re.search(rf"all +EUR +1 +0 +{reply['grand_total']['price']:,.2f} ", table)


def test_a_dry_run_and_a_mapping_from_a_file(price, tmp_path):
    sheet = "Pair;Product;Strike;Expiry;Size of deal\nEURUSD;Call;1,1;3M;5m"
    refused = price(FILES[0], "-", "--dry-run", input=sheet)
    assert (refused.exit_code, "unknown_column" in refused.stdout) == (2, True)
    (tmp_path / "desk.txt").write_text("Size of deal = Notional (USD)\n", "utf-16")
    mended = price(FILES[0], "-", "--dry-run", "--mapping", "desk.txt", input=sheet)
    assert mended.exit_code == 0
    assert re.search("Size of deal +notional, in USD", mended.stdout)


def test_one_file_in_and_a_workbook_out(price, api, tmp_path):
    assert price("-", "-o", "out.xlsx", input=MARKETS_CSV + TRADES_CSV).exit_code == 0
    prices = [cell.value for cell in openpyxl.load_workbook(tmp_path / "out.xlsx")["Results"]["D"]]
    assert prices == ["price", *(each["price"] for each in portfolio(api)["results"])]
