"""Status, events, tags, cash flows and the run in files of results. Every figure is made up."""

import csv
import io

import openpyxl
import pytest
from typer.testing import CliRunner

import vv_pricer as vv
from app import __version__
from app.cli import cli
from app.sheets.results.workbook_writer import XLSX
from tests.sample_book import MARKETS_CSV, upload

TRADES = """id,pair,type,strike,notional,delivery_date,status,tags.book
=paid,EURUSD,forward,1.25,100,2026-03-13,Live,=Zürich
due,EURUSD,forward,1.5,200,2026-03-17,Live,
"""
RUN = {"run_version": __version__, "run_calibrations_as_of": "1970-01-01T00:00:00Z"}


def rows_of(api, **options):
    text = upload(api, TRADES, accept="text/csv", **options).content.decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text)))


def test_the_new_columns_come_after_the_carried_ones_which_keep_their_names(api):
    first, _ = rows_of(api, carry="status", with_cash_flows="true")
    assert list(first)[-8:-3] == ["book_warnings", "status", "status (result)", "events", "tags.book"]
    assert (first["status"], first["status (result)"], first["tags.book"]) == ("Live", "closed", "'=Zürich")


@pytest.mark.parametrize("sheet", ["results", "totals", "cash_flows", "cash_by_date", "cash_totals"])
def test_every_table_holds_the_run(api, sheet):
    first = rows_of(api, sheet=sheet)[0]
    assert RUN.items() <= first.items()
    assert first["run_markets"].startswith("EURUSD 1.085 on 2026-03-16 | ")
    assert rows_of(api, sheet=sheet, calibrations_as_of=first["run_calibrations_as_of"])[0] == first


def test_the_flows_by_trade_and_their_totals(api):
    flows = [
        (row["id"], row["currency"], float(row["amount"]), row["paid"])
        for row in rows_of(api, sheet="cash_flows")
    ]
    assert flows == [
        ("'=paid", "EUR", 100, "true"),
        ("'=paid", "USD", -125, "true"),
        ("due", "EUR", 200, "false"),
        ("due", "USD", -300, "false"),
    ]
    book = openpyxl.load_workbook(
        io.BytesIO(upload(api, TRADES, accept=XLSX, with_cash_flows="true").content)
    )
    assert list(book["Cash totals"].values)[1:] == [("EUR", 100, 200), ("USD", -125, -300)]
    assert [row[3] for row in book["Cash by date"].values] == ["paid", True, True, False, False]
    assert list(book["Run"].values)[1][:3] == (*RUN.values(), "EURUSD")


def test_python_and_the_command_give_them(tmp_path):
    files = [tmp_path / "markets", tmp_path / "trades"]
    for file, text in zip(files, (MARKETS_CSV, TRADES), strict=True):
        file.write_text(text, "utf-8")
    frame = vv.price_book(*files, with_cash_flows=True).to_pandas("cash_by_date")
    assert frame[~frame["paid"]]["amount"].tolist() == [200, -300]
    with pytest.raises(ValueError, match="with_cash_flows"):
        vv.price_book(*files).to_pandas("cash_flows")
    text = CliRunner().invoke(cli, ["price", *map(str, files), "--with-cash-flows"]).stdout
    assert all(each in text for each in ("closed", "=Zürich", "-125.00", "calibrations_as_of: 1970"))
