"""vv-pricer risk, scenarios and pnl: a report on a book from files."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice
from pathlib import Path
from typing import Any

from app.cli.files import (
    TRADE_FAILED,
    check_paths,
    exit_status,
    form_fields,
    open_calibrations,
    output_style,
    say,
    write,
)
from app.cli.table import amount, laid_out, paragraph, printable, run_text
from app.runtime.progress import progress_bar
from app.runtime.spread import spread_over
from app.runtime.warmup import use_cache
from app.schemas.coded import listed
from app.schemas.limits import Limits
from app.schemas.reports.common import Reply, ReportName, ReportOptions
from app.service.reports.jobs import Workers
from app.service.reports.making import ReportIntake
from app.service.versions import use_once
from app.settings import read_settings
from app.sheets.reports.file_requests import FORMS, read_form_request, read_report_form
from app.sheets.reports.tables import chosen_table, report_pieces, report_tables
from app.sheets.results.result_tables import CellKind, ResultTable

_MOST_ROWS = 40
"""Of each table, unless it is asked for alone."""
_TITLES = {
    "delta": "Delta by currency",
    "vega": "Vega, risk reversal and butterfly, in {currency} per point",
    "rates": "Rate risk, in {currency} per basis point of a rate or pip of a forward",
    "ladder": "Spot ladder (value in {currency}; delta, and gamma per 1%, in Ccy1)",
    "barriers": "Barriers, nearest first (value in {currency}, delta in Ccy1)",
    "expiries": "Coming expiries, in Ccy1",
    "scenarios": "Profit by scenario, in {currency}",
    "worst_trades": "The trades that lose most in the worst scenarios, in {currency}",
    "by_pair": "Profit by pair, in {currency}",
    "predicted": "What the first day's Greeks predicted, in {currency}",
}
_SHORT_HEADINGS = {"touch_probability": "by_expiry", "touch_probability_one_day": "in_a_day"}


def _text(cell: Any, kind: CellKind) -> str:
    if cell is None:
        return ""
    if kind == "amount":
        return amount(round(cell, 6))
    formats = {"number": ".6g", "vol": ".2%", "count": ","}
    return format(cell, formats[kind]) if kind in formats else printable(str(cell))


def _table_text(title: str, table: ResultTable, most: int | None) -> Iterator[str]:
    """Columns that are empty throughout are left out."""
    cells = chain.from_iterable(zip(*map(listed, chunk), strict=True) for chunk in table.chunks())
    rows = [list(map(_text, row, table.columns.values())) for row in islice(cells, most)]
    kept = {at: name for at, name in enumerate(table.columns) if not rows or any(row[at] for row in rows)}
    headings = [printable(_SHORT_HEADINGS.get(name, name)) for name in kept.values()]
    texts = [printable(name) for name, kind in table.columns.items() if kind == "text"]
    yield from laid_out(title, headings, [[row[at] for at in kept] for row in rows], texts)


def _report_text(name: ReportName, options: ReportOptions, reply: Reply) -> Iterator[str]:
    tables = report_tables(name, options, reply)

    def title(key: str) -> str:
        return _TITLES.get(key, key.replace("_", " ").capitalize()).format(currency=reply["currency"])

    if options.table:
        yield from _table_text(title(options.table), chosen_table(tables, options.table), None)
        yield from run_text(reply)
        return
    for key, table in tables.items():
        if table.size and key not in ("warnings", "run"):
            yield from _table_text("\n" * (key != "summary") + title(key), table, _MOST_ROWS)
            if table.size > _MOST_ROWS:
                yield f"And {table.size - _MOST_ROWS:,} more, which --table {key} shows.\n"
    yield from run_text(reply)
    if reply["warnings"]:
        yield "\nWarnings\n"
        yield from (paragraph(f"{each['code']}: {each['message']}") for each in reply["warnings"])


def _run(name: ReportName, given: Mapping[str, Any]) -> int:
    settings, output = read_settings(), given["output"]
    style, limits = output_style(given["style"], output), Limits.of(settings)
    files = {
        field if field in FORMS[name].model_fields else f"before_{field}": path
        for field, path in given.items()
        if isinstance(path, Path) and field != "output"
    }
    check_paths(files.values(), output)
    form = read_report_form(name, form_fields(FORMS[name], files, given, settings))
    use_cache(settings.cache_dir)  # Reading calls kernels too, to find a strike by delta or by name.
    with (
        spread_over(given["cores"], given["cluster"], settings.cache_dir) as spread,
        progress_bar() as progress,
    ):
        progress("Opening the files", 0, None)
        intake = ReportIntake(read_form_request(name, form, limits), progress)
        models = use_once(open_calibrations(settings), settings.calibration_max_age_days, intake.models)
        progress("Preparing the kernels (half a minute, the first time)", 0, None)
        reply = intake.report(models, Workers(limits, spread, progress))
    if style == "table":
        pieces = iter(["".join(_report_text(name, intake.options, reply)).encode()])
    else:
        pieces = report_pieces(name, intake.options, reply, style, form.output_decimal)
    # The first piece is made before the file is opened, so that a refusal leaves an older file as it was.
    write(chain([next(pieces)], pieces, [b"\n"] * (style == "json")), output)
    if style != "table" or output or form.table:
        for warning in reply["warnings"]:
            say(f"{warning['code']}: {warning['message']}")
    for first in reply["failures"][:1]:
        say(f"{reply['failed']:,} of the trades failed. {first['error'].field}: {first['error'].message}")
    fails_in_a_scenario = any(each["failed"] for each in reply.get("scenarios", ()))
    return TRADE_FAILED if reply["failed"] or fails_in_a_scenario else 0


def run_report(name: ReportName, given: Mapping[str, Any]) -> int:
    """Returns the exit status. `given` has the command's arguments and options."""
    return exit_status(lambda: _run(name, given), given["output"])
