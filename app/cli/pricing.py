"""vv-pricer price: a book from files."""

import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from app.cli.progress import progress_bar
from app.cli.table import printable, table_pieces
from app.core.errors import InputError
from app.runtime.warmup import use_cache
from app.schemas.limits import Limits, check_limit
from app.schemas.problems import each_of
from app.schemas.streams import BookReply
from app.service.book.intake import Intake
from app.service.book.pricing import PricedBook
from app.service.versions import use_once
from app.settings import Settings, SettingsError, read_settings
from app.sheets.reader import BookFiles, read_form
from app.sheets.writer import csv_pieces, json_pieces
from app.store import Store, StoreError, open_store

TRADE_FAILED, REFUSED = 1, 2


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


def _check_paths(markets: Path, trades: Path, output: Path | None) -> None:
    if str(markets) == str(trades) == "-":
        raise InputError("", "Only one of MARKETS and TRADES can be standard input.")
    inputs = [each for each in (markets, trades) if each.exists()]
    if output and output.exists() and any(map(output.samefile, inputs)):
        raise InputError("--output", f"{output} is one of the inputs. Choose another name.")
    if output and not output.parent.is_dir():
        raise InputError("--output", f"There is no folder {output.parent}. Make it, or choose another.")


def _price(form: BookFiles, settings: Settings, store: Store) -> BookReply:
    limits = Limits.of(settings)
    with progress_bar() as progress:
        intake = Intake(*form.read(limits), progress)
        models = use_once(
            store,
            settings.calibration_max_age_days,
            lambda versions: versions.models_by_pair(intake.pairs, intake.pricing.model),
        )
        progress("Preparing the kernels (a minute, the first time)", 0, None)
        use_cache(settings.cache_dir)
        return PricedBook(intake, models, limits)


def _pieces(book: BookReply, form: BookFiles, style: str) -> Iterator[bytes]:
    if style == "json":
        yield from json_pieces(book)
        yield b"\n"
    elif style == "csv":
        yield from csv_pieces(book, form.sheet, form.output_decimal)
    else:
        yield from (piece.encode() for piece in table_pieces(book))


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


def run(
    markets: Path, trades: Path, options: Mapping[str, Any], style: str | None, output: Path | None
) -> int:
    """Returns the exit status. Of `options`, those that are fields of the form are read."""
    style = style or {".json": "json", ".csv": "csv"}.get(output.suffix.lower() if output else "", "table")
    try:
        settings = read_settings()
        store = _store(settings)
        _check_paths(markets, trades, output)
        files = {"markets": markets, "trades": trades}
        most = settings.max_book_bytes
        fields = {name: value for name, value in options.items() if name in BookFiles.model_fields}
        form = read_form({**fields, **{name: _contents(path, name, most) for name, path in files.items()}})
        book = _price(form, settings, store)
        _write(_pieces(book, form, style), output)
    except InputError as error:
        for each in each_of(error):
            _say(str(each))
        return REFUSED
    except (SettingsError, StoreError) as error:
        _say(str(error))
        return REFUSED
    except OSError as error:
        _say(f"{output or 'The output'} cannot be written: {error.strerror}.")
        return REFUSED
    if style != "table" or output:
        for warning in book.summary["warnings"]:
            _say(f"{warning['code']}: {warning['message']}")
    if book.failures:
        first = book.failures[min(book.failures)].error
        _say(f"{len(book.failures):,} of {len(book.ids):,} trades failed. {first.field}: {first.message}")
    return TRADE_FAILED if book.failures else 0
