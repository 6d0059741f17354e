"""vv-pricer price: a book from files."""

import os
import sys
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec

from app.cli.dry_run import dry_run_pieces
from app.cli.table import printable, table_pieces
from app.core.errors import InputError
from app.runtime.progress import progress_bar
from app.runtime.spread import WorkerError, spread_over
from app.runtime.warmup import use_cache
from app.schemas.limits import Limits, check_limit
from app.schemas.problems import each_of
from app.schemas.streams import BookReply
from app.service.book.intake import Intake, Progress
from app.service.book.pricing import PricedBook
from app.service.book.slices import MapSlices
from app.service.versions import use_once
from app.settings import Settings, SettingsError, read_settings
from app.sheets.dry_run import dry_run
from app.sheets.formats.encoding import as_text
from app.sheets.reader import BookFiles, read_form
from app.sheets.results.text_writers import csv_pieces, json_pieces
from app.sheets.results.workbook_writer import xlsx_pieces
from app.store import Store, StoreError, open_store

TRADE_FAILED, REFUSED = 1, 2
_LONGEST_MAPPING = 100_000


def _say(message: str) -> None:
    print(f"vv-pricer: {printable(message)}", file=sys.stderr)


def _store(settings: Settings) -> Store:
    try:
        return open_store(settings.store_url)
    except ValueError as error:
        raise SettingsError(f"VV_STORE_URL: {error}") from None


def _contents(path: Path, name: str, most: int) -> bytes:
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(most + 1)
        else:
            with path.open("rb") as file:
                data = file.read(most + 1)
    except OSError as error:
        raise InputError(name, f"{path} cannot be read: {error.strerror}.") from None
    check_limit(len(data), most, "bytes or more in one file", "VV_MAX_BOOK_BYTES", name)
    return data


def _mapping(given: str) -> str:
    """From a file, unless it is written out."""
    if "=" in given or given.lstrip().startswith("{"):
        return given
    return as_text(_contents(Path(given), "mapping", _LONGEST_MAPPING), "mapping", None)[0].decode()


def _form(files: Mapping[str, Path], options: Mapping[str, Any], settings: Settings) -> BookFiles:
    """Of `options`, those that are fields of the form are read. One that was repeated is joined."""
    fields = {name: value for name, value in options.items() if name in BookFiles.model_fields}
    fields["mapping"] = [_mapping(each) for each in fields["mapping"] or ()]
    for name, value in fields.items():
        if isinstance(value, list | tuple):
            fields[name] = ("\n" if name in ("mapping", "market_fields", "trade_fields") else ",").join(value)
    return read_form(
        fields | {name: _contents(path, name, settings.max_book_bytes) for name, path in files.items()}
    )


def _style(style: str | None, output: Path | None, *, is_dry: bool) -> str:
    suffix = output.suffix.lower() if output else ""
    if style is None and suffix in (".xls", ".xlsm", ".xlsb", ".ods"):
        raise InputError("--output", f"{suffix} cannot be written. End the name in .xlsx, .csv or .json.")
    style = style or {".json": "json", ".csv": "csv", ".xlsx": "xlsx"}.get(suffix, "table")
    if is_dry and style in ("csv", "xlsx"):
        raise InputError("--dry-run", f"It gives text or JSON, not {style}. Leave out --output and --format.")
    if style == "xlsx" and output is None and sys.stdout.isatty():
        raise InputError("--format", "A workbook cannot be shown in a terminal. Name a file with --output.")
    return style


def _check_paths(files: Collection[Path], output: Path | None) -> None:
    if sum(str(each) == "-" for each in files) > 1:
        raise InputError("", "Only one of the files can be standard input.")
    inputs = [each for each in files if each.exists()]
    if output and output.exists() and any(map(output.samefile, inputs)):
        raise InputError("--output", f"{output} is one of the inputs. Choose another name.")
    if output and not output.parent.is_dir():
        raise InputError("--output", f"There is no folder {output.parent}. Make it, or choose another.")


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
    use_cache(settings.cache_dir)
    return PricedBook(intake, models, limits, map_slices)


def _pieces(book: BookReply, form: BookFiles, style: str) -> Iterator[bytes]:
    if style == "json":
        return chain(json_pieces(book), [b"\n"])
    if style == "csv":
        return csv_pieces(book, form.sheet, form.output_decimal)
    return xlsx_pieces(book) if style == "xlsx" else map(str.encode, table_pieces(book))


def _write(pieces: Iterator[bytes], output: Path | None) -> None:
    if output is not None:
        with output.open("wb") as file:
            file.writelines(pieces)
    elif sys.stdout.isatty():  # ids are the user's text, and must not steer the terminal
        for piece in pieces:
            text = "\n".join(map(printable, piece.decode("utf-8-sig").replace("\r\n", "\n").split("\n")))
            sys.stdout.write(text.encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding))
    else:
        try:
            sys.stdout.buffer.writelines(pieces)
            sys.stdout.buffer.flush()
        except BrokenPipeError:  # the reader, such as head, has had enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _run_dry(form: BookFiles, settings: Settings, style: str, output: Path | None) -> int:
    with progress_bar() as progress:
        progress("Opening the files", 0, None)
        reading = form.reading(Limits.of(settings))
        reply = dry_run(reading, form.pricing(), partial(Intake, progress=progress))
    pieces = (
        [msgspec.json.encode(reply), b"\n"] if style == "json" else map(str.encode, dry_run_pieces(reply))
    )
    _write(iter(pieces), output)
    return REFUSED if reading.report.stops else 0 if reply["ok"] else TRADE_FAILED


def _run_pricing(
    form: BookFiles, settings: Settings, style: str, output: Path | None, map_slices: MapSlices
) -> int:
    with progress_bar() as progress:
        book = _price(form, settings, _store(settings), progress, map_slices)
        if output is not None:
            progress(f"Writing {printable(output.name)}", 0, None)
            _write(_pieces(book, form, style), output)
    if output is None:
        _write(_pieces(book, form, style), None)
    if style != "table" or output:
        for warning in book.summary["warnings"]:
            _say(f"{warning['code']}: {warning['message']}")
        if notes := book.notes:
            first = notes[min(notes)][0]
            _say(f"{len(notes):,} of the rows drew a warning. {first['code']}: {first['message']}")
    if book.failures:
        error = book.failures[min(book.failures)].error
        _say(f"{len(book.failures):,} of {len(book.ids):,} trades failed. {error.field}: {error.message}")
    elif unquoted := [group["error"] for group in book.summary.get("groups", ()) if "error" in group]:
        _say(
            f"{len(unquoted):,} of the groups have no bid and offer. {unquoted[0].field}: "
            f"{unquoted[0].message}"
        )
        return TRADE_FAILED
    return TRADE_FAILED if book.failures else 0


def run(files: Mapping[str, Path], options: Mapping[str, Any], style: str | None, output: Path | None) -> int:
    """Returns the exit status. `files` and `options` are named as the form's fields."""
    try:
        settings, is_dry = read_settings(), options["dry_run"]
        style = _style(style, output, is_dry=is_dry)
        _check_paths(files.values(), output)
        form = _form(files, options, settings)
        if is_dry:
            return _run_dry(form, settings, style, output)
        with spread_over(options["cores"], options["cluster"], settings.cache_dir) as map_slices:
            return _run_pricing(form, settings, style, output, map_slices)
    except InputError as error:
        for each in each_of(error):
            _say(str(each))
    except (SettingsError, StoreError, WorkerError) as error:
        _say(str(error))
    except OSError as error:
        _say(f"{output or 'The output'} cannot be written: {error.strerror}.")
    return REFUSED
