"""vv-pricer price: the engine of the portfolio routes, on files."""

import asyncio
import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from app.api.book_engine import limits_of, price_all, take_in
from app.api.service import Service
from app.cli.progress import progress_bar
from app.cli.table import printable, table_pieces
from app.core.errors import InputError
from app.runtime.warmup import warm_up
from app.schemas.limits import check_limit
from app.schemas.portfolio.intake import Intake, Progress
from app.schemas.portfolio.pricing import PricedBook
from app.schemas.portfolio.request import Pricing
from app.schemas.portfolio.results import json_pieces
from app.schemas.portfolio.source import each_of
from app.schemas.sheets.form import PortfolioForm, read_form
from app.schemas.sheets.writer import csv_pieces
from app.settings import SettingsError, read_settings
from app.store import StoreError, open_store

TRADE_FAILED, REFUSED = 1, 2


def _say(message: str) -> None:
    print(f"vv-pricer: {printable(message)}", file=sys.stderr)


def _service() -> Service:
    settings = read_settings()
    try:
        return Service(settings, open_store(settings.store_url))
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
    if (
        output
        and output.exists()
        and any(each.exists() and output.samefile(each) for each in (markets, trades))
    ):
        raise InputError("--output", f"{output} is one of the inputs. Choose another name.")
    if output and not output.parent.is_dir():
        raise InputError("--output", f"There is no folder {output.parent}. Make it, or choose another.")


async def _price(service: Service, intake: Intake, pricing: Pricing, progress: Progress) -> PricedBook:
    try:
        return await price_all(service, intake, pricing, progress)
    finally:
        await service.store.close()


def _pieces(book: PricedBook, form: PortfolioForm, style: str) -> Iterator[bytes]:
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
    """Returns the exit status. `options` are fields of the route's form."""
    style = style or {".json": "json", ".csv": "csv"}.get(output.suffix.lower() if output else "", "table")
    try:
        service = _service()
        _check_paths(markets, trades, output)
        files = {"markets": markets, "trades": trades}
        most = service.settings.max_book_bytes
        form = read_form({**options, **{name: _contents(path, name, most) for name, path in files.items()}})
        with progress_bar() as progress:
            intake, pricing = take_in(form.read, limits_of(service), progress)
            progress("Preparing the kernels (a minute, the first time)", 0, None)
            warm_up(service.settings.cache_dir)
            book = asyncio.run(_price(service, intake, pricing, progress))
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
        for warning in intake.warnings:
            _say(f"{warning['code']}: {warning['message']}")
    if intake.failures:
        first = intake.failures[min(intake.failures)].error
        _say(f"{len(intake.failures):,} of {len(intake.ids):,} trades failed. {first.field}: {first.message}")
    return TRADE_FAILED if intake.failures else 0
