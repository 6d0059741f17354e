import gc
import io
import resource
import tempfile
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest
from xlsxwriter.exceptions import FileCreateError

from app.core.errors import InputError
from app.sheets.results.result_tables import ResultTable
from app.sheets.results.workbook_writer import workbook_pieces


def written(**tables):
    return openpyxl.load_workbook(io.BytesIO(b"".join(workbook_pieces(tables))))


def test_text_is_never_a_formula_a_link_or_markup():
    texts = [
        "=1+1",
        "{=SUM(A1)}",
        "https://example.com",
        "mailto:a@example.com",
        "<r><t>x</t></r>",
        "007",
        " a ",
    ]
    sheet = written(Any=ResultTable.of({"=name": "text"}, [[each] for each in texts]))["Any"]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in sheet["A"]] == [
        (each, "s", None) for each in ["=name", *texts]
    ]


def test_any_tables_keep_their_names_and_values():
    values = [0.1 + 0.2, 1e-300, 7, datetime(2026, 3, 16, 10, 30), date(1800, 1, 1), "a\ud800"]
    book = written(
        First=ResultTable.of({"x": "as_given"}, [[each] for each in values]),
        Empty=ResultTable.of({"y": "text"}, []),
    )
    assert book.sheetnames == ["First", "Empty"]
    assert [cell.value for cell in book["First"]["A"][1:]] == [*values[:4], "1800-01-01", r"a\ud800"]


# XlsxWriter leaves its files for the collector to close.
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_workbook_that_runs_out_of_space_gives_it_back_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)

    def last_cells(rows):
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**16, usual[1]))
        return [[0.1]]

    long = ResultTable.of({"x": "number"}, [[0.1]] * 20_000)
    try:
        with pytest.raises(FileCreateError) as failure:
            written(Long=long, Last=ResultTable({"x": "number"}, 1, last_cells))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    handles = list(Path("/proc/self/fd").iterdir())
    held = [each.stat().st_size for each in handles if tmp_path in each.resolve().parents]
    del failure
    gc.collect()
    assert (sum(held), list(tmp_path.iterdir())) == (0, [])


def test_a_table_that_no_sheet_can_hold_is_refused():
    with pytest.raises(InputError, match="1,048,575 rows"):
        written(Long=ResultTable({"x": "text"}, 2**20, lambda rows: []))
