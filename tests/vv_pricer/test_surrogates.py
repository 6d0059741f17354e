"""Python's text can hold a lone surrogate, which UTF-8 cannot."""

import json

import openpyxl
import pandas as pd
import pytest

import vv_pricer as vv
from tests.runtime.cases import MARKET, TRADE

pytestmark = pytest.mark.usefixtures("warm")

LONE, ESCAPED = "é\ud800", "é\\ud800"
IN_A_BOOK = TRADE | {"pair": "USDCHF"}


def frame(trades):
    return pd.DataFrame(trades, dtype=object)


def test_a_single_trade_keeps_its_id_as_an_escape():
    assert vv.price(MARKET, TRADE | {"id": LONE}).id == ESCAPED


@pytest.mark.parametrize("given_as", [list, frame])
def test_every_output_of_a_book_has_the_id_as_an_escape(given_as, tmp_path):
    book = vv.price_book([MARKET], given_as([IN_A_BOOK | {"id": LONE}]))
    book.to_excel(tmp_path / "book.xlsx")
    assert book.priced == 1
    assert json.loads(book.model_dump_json())["results"][0]["id"] == ESCAPED
    assert book.results[0].id == book.to_pandas()["id"][0] == ESCAPED
    assert ESCAPED in book._repr_html_()
    assert ESCAPED in [cell.value for cell in openpyxl.load_workbook(tmp_path / "book.xlsx").active[2]]


@pytest.mark.parametrize("given_as", [list, frame])
@pytest.mark.parametrize("field", ["pair", "type", "option", "strike"])
def test_one_in_a_term_fails_only_its_trade(given_as, field):
    book = vv.price_book([MARKET], given_as([IN_A_BOOK, IN_A_BOOK | {field: LONE}]))
    good, bad = json.loads(book.model_dump_json())["results"]
    assert good["price"] > 0
    assert bad["error"]["field"] == f"trades[1].{field}"


def test_a_carried_column_may_have_one_in_its_heading_and_its_cells():
    trades = frame([IN_A_BOOK | {LONE: LONE}])
    assert vv.price_book([MARKET], trades, carry="all").to_pandas()[ESCAPED].tolist() == [ESCAPED]
    assert json.dumps(ESCAPED, ensure_ascii=False) in vv.dry_run([MARKET], trades).model_dump_json()
