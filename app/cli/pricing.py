"""vv-pricer price: a book from files."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec

from app.cli.dry_run import dry_run_pieces
from app.cli.files import (
    REFUSED,
    TRADE_FAILED,
    check_paths,
    exit_status,
    form_fields,
    open_calibrations,
    output_style,
    say,
    write,
)
from app.cli.table import printable, table_pieces
from app.runtime.progress import progress_bar
from app.runtime.spread import spread_over
from app.runtime.warmup import use_cache
from app.schemas.limits import Limits
from app.schemas.streams import BookReply
from app.service.book.intake import Intake, Progress
from app.service.book.pricing import PricedBook
from app.service.book.slices import MapSlices
from app.service.versions import use_once
from app.settings import Settings, read_settings
from app.sheets.dry_run import dry_run
from app.sheets.reader import BookFiles, read_form
from app.sheets.results.text_writers import csv_pieces, json_pieces
from app.sheets.results.workbook_writer import xlsx_pieces
from app.store import Store


def _price(
    form: BookFiles, settings: Settings, store: Store, progress: Progress, map_slices: MapSlices
) -> BookReply:
    limits = Limits.of(settings)
    progress("Opening the files", 0, None)
    intake = Intake(*form.read(limits), progress)
    models = use_once(
        store,
        settings.calibration_max_age_days,
        lambda versions: versions.models_by_pair(intake.pairs, intake.pricing),
    )
    progress("Preparing the kernels (half a minute, the first time)", 0, None)
    return PricedBook(intake, models, limits, map_slices)


def _pieces(book: BookReply, form: BookFiles, style: str) -> Iterator[bytes]:
    if style == "json":
        return chain(json_pieces(book), [b"\n"])
    if style == "csv":
        return csv_pieces(book, form.sheet, form.output_decimal)
    return xlsx_pieces(book) if style == "xlsx" else map(str.encode, table_pieces(book))


def _run_dry(form: BookFiles, settings: Settings, style: str, output: Path | None) -> int:
    with progress_bar() as progress:
        progress("Opening the files", 0, None)
        reading = form.reading(Limits.of(settings))
        reply = dry_run(reading, form.pricing(), partial(Intake, progress=progress))
    pieces = (
        [msgspec.json.encode(reply), b"\n"] if style == "json" else map(str.encode, dry_run_pieces(reply))
    )
    write(iter(pieces), output)
    return REFUSED if reading.report.stops else 0 if reply["ok"] else TRADE_FAILED


def _run_pricing(
    form: BookFiles, settings: Settings, style: str, output: Path | None, map_slices: MapSlices
) -> int:
    with progress_bar() as progress:
        book = _price(form, settings, open_calibrations(settings), progress, map_slices)
        if output is not None:
            progress(f"Writing {printable(output.name)}", 0, None)
            write(_pieces(book, form, style), output)
    if output is None:
        write(_pieces(book, form, style), None)
    if style != "table" or output:
        for warning in book.summary["warnings"]:
            say(f"{warning['code']}: {warning['message']}")
        if notes := book.notes:
            first = notes[min(notes)][0]
            say(f"{len(notes):,} of the rows drew a warning. {first['code']}: {first['message']}")
    if book.failures:
        error = book.failures[min(book.failures)].error
        say(f"{len(book.failures):,} of {len(book.ids):,} trades failed. {error.field}: {error.message}")
    elif unquoted := [group["error"] for group in book.summary.get("groups", ()) if "error" in group]:
        say(
            f"{len(unquoted):,} of the groups have no bid and offer. {unquoted[0].field}: "
            f"{unquoted[0].message}"
        )
        return TRADE_FAILED
    return TRADE_FAILED if book.failures else 0


def _run(
    files: Mapping[str, Path], options: Mapping[str, Any], style: str | None, output: Path | None
) -> int:
    settings, is_dry = read_settings(), options["dry_run"]
    style = output_style(style, output, is_dry=is_dry)
    check_paths(files.values(), output)
    form = read_form(form_fields(BookFiles, files, options, settings))
    use_cache(settings.cache_dir)  # Reading calls kernels too, to find a strike by delta or by name.
    if is_dry:
        return _run_dry(form, settings, style, output)
    with spread_over(options["cores"], options["cluster"], settings.cache_dir) as map_slices:
        return _run_pricing(form, settings, style, output, map_slices)


def run(files: Mapping[str, Path], options: Mapping[str, Any], style: str | None, output: Path | None) -> int:
    """Returns the exit status. `files` and `options` are named as the form's fields."""
    return exit_status(partial(_run, files, options, style, output), output)
