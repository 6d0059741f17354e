"""Scenarios from a plain table with a row for each shock. Rows with the same name make one scenario."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pydantic import TypeAdapter

from app.core.errors import InputError
from app.schemas.limits import Limits
from app.schemas.problems import shown
from app.schemas.reports.scenarios import Shock
from app.schemas.validation import parse_json, validate
from app.sheets.errors import BadCellError, sheet_error
from app.sheets.formats.csv_reader import csv_sheet
from app.sheets.formats.encoding import as_text
from app.sheets.formats.json_reader import is_json
from app.sheets.formats.raw_sheet import RawSheet, Row, text_of
from app.sheets.formats.workbook_reader import Workbook, is_workbook
from app.sheets.values.numbers import read_number

_FIELD = "scenarios"
_HEADINGS = {
    **{name: name for name in ("name", "days", *Shock.model_fields)},
    **{"scenario": "name", "scenario_name": "name", "shock": "type", "shock_type": "type"},
    **{"ccy": "currency", "tenor": "expiry_tenor", "expiry": "expiry_tenor"},
    **dict.fromkeys(("comment", "comments", "note", "notes", "remark", "remarks", "description"), "remark"),
}
_COLUMNS = "name, type, pair, currency, expiry_tenor, shift and days"
_BASIS_POINTS = re.compile(r"\s*bps?$", re.IGNORECASE)
_TOTALS = ("total", "totals", "grand total", "sum")
_SHOCK = TypeAdapter(Shock)


def _column(heading: Any) -> str | None:
    return _HEADINGS.get(re.sub(r"[\s-]+", "_", text_of(heading).lower()))


def read_shift(cell: Any, field: str) -> float:
    """A number with either decimal mark, a percentage, or basis points as 25bp."""
    if isinstance(cell, float):
        return cell
    digits, in_basis_points = _BASIS_POINTS.subn("", text_of(cell))
    try:
        readings = read_number(digits, "years" if in_basis_points else "ratio")
    except BadCellError as error:
        raise InputError(field, str(error)) from None
    number = next(each for each in readings if each is not None)
    return number / 10_000 if in_basis_points else number


def _add_row(scenarios: dict[str, dict[str, Any]], cells: Mapping[str, Any]) -> None:
    if "name" not in cells:
        raise InputError("name", "The row has no scenario. Write its name on each of its rows.")
    # Names that look alike are one scenario, whatever their blanks and their Unicode form.
    name = " ".join(unicodedata.normalize("NFC", text_of(cells["name"])).split())
    if cells.keys() == {"name"} and name.startswith(("#", "```")):
        return
    if cells.keys() == {"name"} or (name.lower() in _TOTALS and "type" not in cells):
        message = (
            f"{shown(name)} has no shock, and looks like a note or a total. Remove the row. For a scenario "
            "with no shock, give it its days, which may be 0, and another name than Total."
        )
        raise InputError("name", message)
    scenario = scenarios.setdefault(name, {"name": name, "shocks": []})
    if "days" in cells:
        days = read_shift(cells["days"], "days")
        if scenario.setdefault("days", days) != days:
            raise InputError("days", f"An earlier row gives this scenario {scenario['days']:g}. Keep one.")
    if shock := {field: text_of(cells[field]) for field in Shock.model_fields if field in cells}:
        shift = {"shift": read_shift(cells["shift"], "shift")} if "shift" in cells else {}
        scenario["shocks"].append(validate(_SHOCK, shock | shift))


def scenarios_of_rows(rows: Iterable[tuple[int, Mapping[Any, Any]]]) -> list[dict[str, Any]]:
    """As a request's `scenarios`, from numbered rows whose cells are by heading."""
    scenarios: dict[str, dict[str, Any]] = {}
    for number, row in rows:
        cells: dict[str, Any] = {}
        try:
            for heading, cell in row.items():
                if cell is not None and text_of(cell) and (column := _column(heading)) != "remark":
                    if column is None or column in cells:
                        message = f"This column is unknown or repeated. The columns are {_COLUMNS}."
                        raise InputError(shown(text_of(heading)), message)
                    cells[column] = cell
            if cells:
                _add_row(scenarios, cells)
        except InputError as error:
            raise sheet_error(_FIELD, f"Row {number} of the scenarios, {error}") from None
    if not scenarios:
        raise sheet_error(_FIELD, "The table has a header but no scenarios. Check the export.")
    return list(scenarios.values())


def _known_headings(row: Sequence[Any]) -> int:
    return sum(_column(cell) is not None for cell in row)


def _is_header(row: Row) -> bool:
    columns = set(map(_column, row))
    return "name" in columns and not columns.isdisjoint({"shift", "days"})


def _of_sheets(sheets: Iterable[RawSheet]) -> list[dict[str, Any]]:
    found = [
        (sheet, *first)
        for sheet in sheets
        if (first := next((each for each in sheet.rows_from(1) if _is_header(each[1])), None))
    ]
    if len(found) != 1:
        count = "more than one sheet" if found else "no table"
        raise sheet_error(
            _FIELD, f"The file has {count} of scenarios. Give it one, with the columns {_COLUMNS}."
        )
    sheet, number, header = found[0]
    if len(named := [text for text in map(text_of, header) if text]) > len(set(named)):
        raise sheet_error(_FIELD, "Two columns of the scenarios have the same heading. Keep one.")

    def by_heading(row: Row) -> dict[str, Any]:
        headings = [*map(text_of, header), *[""] * len(row)]
        return {headings[at] or f"column {at + 1}": cell for at, cell in enumerate(row)}

    return scenarios_of_rows((at, by_heading(row)) for at, row in sheet.rows_from(number + 1))


def read_scenarios(file: bytes, encoding: str | None, limits: Limits) -> Any:
    """From CSV, from a workbook's one sheet of them, or from JSON as in a request."""
    if is_workbook(file):
        workbook = Workbook(file, _FIELD, limits)
        return _of_sheets(workbook.grid(tab.name) for tab in workbook.tabs if not tab.is_hidden)
    text = as_text(file, _FIELD, encoding)[0]
    limits.check_part(len(text), "of scenarios", _FIELD)
    if not is_json(text):
        return _of_sheets([csv_sheet(text, _FIELD, _known_headings)])
    try:
        data = parse_json(text)
    except InputError as error:
        raise error.under(_FIELD) from None
    return data[_FIELD] if isinstance(data, dict) and data.keys() == {_FIELD} else data
