"""Sheets as a desk has them, sent through the routes. Every figure is made up."""

import io
import zipfile
from pathlib import Path

import openpyxl

from app.schemas.dry_run import DryRunReply
from tests.sample_book import MARKETS_CSV, reply_in, upload


def sheet_of(cells):
    """Of one row, from its cells by heading. None leaves the column out."""
    given = {heading: cell for heading, cell in cells.items() if cell is not None}
    return f"{';'.join(given)}\n{';'.join(given.values())}"


def result_of(api, sheet, **options):
    (result,) = reply_in(upload(api, sheet, **options))["results"]
    return result


def dry_run(api, markets=MARKETS_CSV, trades=None, **options):
    sheets = {"markets": markets, "trades": trades, "rates": options.pop("rates", None)}
    files = {name: each.encode() if isinstance(each, str) else each for name, each in sheets.items() if each}
    response = api.post("/v1/portfolio/dry-run", files=files, data=options)
    assert response.status_code == 200, response.text
    DryRunReply.model_validate_json(response.content)
    return response.json()


def workbook(change=lambda book: None, **sheets):
    """From each sheet's rows. `change` may edit the openpyxl workbook before it is saved."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(file)
    return file.getvalue()


def saved(name):
    """One of the files in `files/`, as a spreadsheet program or a library saved it."""
    return (Path(__file__).parent / "files" / name).read_bytes()


def ods(*rows, styles="", columns=""):
    """One sheet, from the XML of each cell. `styles` and `columns` are XML too."""
    spaces = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for prefix, name in [
            *((each, each) for each in ("office", "table", "text", "style")),
            ("number", "datastyle"),
        ]
    )
    body = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:automatic-styles>{styles}</office:automatic-styles>"
            "<office:body><office:spreadsheet>"
            f'<table:table table:name="Deals">{columns}{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def ods_texts(row):
    return [
        f'<table:table-cell office:value-type="string"><text:p>{each}</text:p></table:table-cell>'
        for each in row
    ]


def trades_read(api, trades, markets=MARKETS_CSV, **options):
    """The first rows of trades as they were understood, from a dry run that must find no problem."""
    reply = dry_run(api, markets, trades, **options)
    assert reply["problems"] == []
    return [
        row["read_as"]
        for table in reply["tables"]
        if table["role"] == "trades"
        for row in table["first_rows"]
    ]
