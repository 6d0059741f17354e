"""What the commands on a book share: reading its files, writing the output, and telling of a refusal."""

import os
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from app.cli.table import printable
from app.core.errors import InputError
from app.runtime.spread import WorkerError
from app.schemas.limits import check_limit
from app.schemas.problems import each_of
from app.schemas.sheet_options import SheetOptions
from app.settings import Settings, SettingsError
from app.sheets.formats.encoding import as_text
from app.store import Store, StoreError, open_store

TRADE_FAILED, REFUSED = 1, 2
_LONGEST_MAPPING = 100_000


def say(message: str) -> None:
    print(f"vv-pricer: {printable(message)}", file=sys.stderr)


def open_calibrations(settings: Settings) -> Store:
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


def form_fields(
    form: type[SheetOptions], files: Mapping[str, Path], options: Mapping[str, Any], settings: Settings
) -> dict[str, Any]:
    """Of `options`, those that are fields of the form are read. One that was repeated is joined."""
    fields = {name: value for name, value in options.items() if name in form.model_fields}
    fields["mapping"] = [_mapping(each) for each in fields["mapping"] or ()]
    for name, value in fields.items():
        if isinstance(value, list | tuple):
            fields[name] = ("\n" if name in ("mapping", "market_fields", "trade_fields") else ",").join(value)
    return fields | {name: _contents(path, name, settings.max_book_bytes) for name, path in files.items()}


def output_style(style: str | None, output: Path | None, *, is_dry: bool = False) -> str:
    suffix = output.suffix.lower() if output else ""
    if style is None and suffix in (".xls", ".xlsm", ".xlsb", ".ods"):
        raise InputError("--output", f"{suffix} cannot be written. End the name in .xlsx, .csv or .json.")
    style = style or {".json": "json", ".csv": "csv", ".xlsx": "xlsx"}.get(suffix, "table")
    if is_dry and style in ("csv", "xlsx"):
        raise InputError("--dry-run", f"It gives text or JSON, not {style}. Leave out --output and --format.")
    if style == "xlsx" and output is None and sys.stdout.isatty():
        raise InputError("--format", "A workbook cannot be shown in a terminal. Name a file with --output.")
    return style


def check_paths(files: Collection[Path], output: Path | None) -> None:
    if sum(str(each) == "-" for each in files) > 1:
        raise InputError("", "Only one of the files can be standard input.")
    inputs = [each for each in files if each.exists()]
    if output and output.exists() and any(map(output.samefile, inputs)):
        raise InputError("--output", f"{output} is one of the inputs. Choose another name.")
    if output and not output.parent.is_dir():
        raise InputError("--output", f"There is no folder {output.parent}. Make it, or choose another.")


def write(pieces: Iterator[bytes], output: Path | None) -> None:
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


def exit_status(run: Callable[[], int], output: Path | None) -> int:
    """That which `run` returns. If it is refused, the reason is told."""
    try:
        return run()
    except InputError as error:
        for each in each_of(error):
            say(str(each))
    except (SettingsError, StoreError, WorkerError) as error:
        say(str(error))
    except OSError as error:
        say(f"{output or 'The output'} cannot be written: {error.strerror}.")
    return REFUSED
