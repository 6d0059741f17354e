"""A row follows its kind's example only if all that it fills is known to be covered."""

import pytest

from app.schemas.limits import Limits
from app.schemas.sheet_options import SheetOptions
from app.sheets.reader import read_book
from app.sheets.trades import kinds, row_translator
from tests.sample_book import MARKETS_CSV

SHEET = "pair,type,option,strike,expiry_tenor,cut\n" + "".join(
    f"EURUSD,vanilla,call,1.1{at},1Y,{cut}\n" for at, cut in enumerate(["", "", "tokyo", "tokyo"])
)


def kinds_of(**options):
    _, trades = read_book(MARKETS_CSV.encode(), SHEET.encode(), SheetOptions(**options), Limits())
    (batch,) = trades.chunks
    return batch.kinds.tolist()


def test_covered_rows_share_a_kind():
    assert kinds_of() == kinds_of(trade_fields="side=sell") == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("module", "listing"), [(kinds, "_SHARED_COLUMNS"), (row_translator, "COVERED_FIELDS")]
)
def test_a_row_with_a_field_that_is_not_listed_is_read_in_full(monkeypatch, module, listing):
    monkeypatch.setattr(module, listing, getattr(module, listing) - {"cut"})
    assert kinds_of() == [0, 0, 1, 2]


def test_a_number_from_the_options_has_every_row_read_in_full():
    assert kinds_of(trade_fields="notional=1.1") == [0, 1, 2, 3]
