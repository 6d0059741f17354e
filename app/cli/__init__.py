"""The vv-pricer command. Heavy modules are imported by the subcommand that needs them."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from app import __version__
from app.cli.report_commands import add_reports
from app.runtime.garbage import made_for_good

cli = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"vv-pricer {__version__}")
        raise typer.Exit


@cli.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Vanna-Volga prices and Greeks for first-generation FX exotics."""


@cli.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Processes; each uses one core.")] = 1,
) -> None:
    """Run the HTTP service. Settings come from VV_* environment variables."""
    with made_for_good():
        from app.runtime.server import run

    run(host, port, workers)


_DateOrder = Literal["dmy", "mdy", "ymd"] | None
_Unit = Literal["percent", "decimal"] | None
_Decimal = Literal["point", "comma"] | None


def _choice(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, case_sensitive=False, show_default=False)


def _flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


def _lacking(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="What a quote sheet lacks")


@cli.command()
def price(
    context: typer.Context,
    markets: Annotated[
        Path, typer.Argument(help="Quotes, as CSV, a workbook or JSON; - for standard input.")
    ],
    trades: Annotated[
        Path | None, typer.Argument(help="Trades likewise, unless MARKETS holds them too.")
    ] = None,
    history: Annotated[
        Path | None, typer.Option(help="Past days, as a table of pair, date, high, low and fixing.")
    ] = None,
    dry_run: Annotated[
        bool, _flag("--dry-run", "Show how the files are understood, and price nothing.")
    ] = False,
    style: Annotated[
        Literal["table", "json", "csv", "xlsx"] | None,
        _choice("By default a table, or what the name of --output says.", "--format", "-f"),
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write to this file.")] = None,
    model: Annotated[
        str | None, typer.Option(help="A model as JSON, or its type. By default the stored calibrations.")
    ] = None,
    greeks: Annotated[bool, typer.Option(help="Work out the Greeks.")] = True,
    by_expiry: Annotated[bool, _flag("--by-expiry", "Add quote risk by quoted expiry.")] = False,
    with_premium: Annotated[bool, _flag("--with-premium", "Add each premium in a desk's styles.")] = False,
    with_risk: Annotated[bool, _flag("--with-risk", "Add risk in a desk's units.")] = False,
    with_model_risk: Annotated[
        bool, _flag("--with-model-risk", "Add the band of other models' prices.")
    ] = False,
    report_currency: Annotated[str | None, typer.Option(help="Add a grand total in this currency.")] = None,
    with_cash_flows: Annotated[bool, _flag("--with-cash-flows", "Add the known cash flows.")] = False,
    group_by: Annotated[
        list[str] | None, typer.Option(help="Net the trades that agree in these tags.")
    ] = None,
    two_way: Annotated[bool, _flag("--two-way", "Add each group's bid and offer.")] = False,
    barrier_shift: Annotated[
        float | None, typer.Option(help="As --two-way, with barriers moved by this share of spot.")
    ] = None,
    with_results: Annotated[
        bool, typer.Option("--results/--no-results", help="Give a row for each trade.")
    ] = True,
    calibrations_as_of: Annotated[
        str | None, typer.Option(help="Use the calibrations as they were at this time, in RFC 3339.")
    ] = None,
    cores: Annotated[int, typer.Option(min=0, help="Spread the pricing over so many cores; 0 for all.")] = 1,
    cluster: Annotated[
        str | None, typer.Option(help="Spread it over the Dask cluster whose scheduler has this address.")
    ] = None,
    carry: Annotated[list[str] | None, typer.Option(help="Columns to copy into the results, or all.")] = None,
    sheet: Annotated[
        Literal["results", "totals", "groups", "cash_flows", "cash_by_date", "cash_totals", "run"] | None,
        _choice("What CSV holds. By default any groups; else totals with --by-expiry or --no-results."),
    ] = None,
    output_decimal: Annotated[_Decimal, _choice("With comma, CSV is written with semicolons.")] = None,
    date_order: Annotated[_DateOrder, _choice("How to read a date such as 03/04/2026.")] = None,
    decimal: Annotated[_Decimal, _choice("The decimal mark, for a number such as 1,234.")] = None,
    markets_date_order: Annotated[_DateOrder, _choice("As --date-order, for MARKETS alone.")] = None,
    markets_decimal: Annotated[_Decimal, _choice("As --decimal, for MARKETS alone.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The code page of a file that is not Unicode.")] = None,
    ignore_columns: Annotated[
        list[str] | None, typer.Option(help="Columns not to read: headings, or letters as markets!F.")
    ] = None,
    mapping: Annotated[
        list[str] | None,
        typer.Option(help="Your own words, as 'Deal Size=notional' or 'side:Achat=buy', or a file of them."),
    ] = None,
    markets_sheet: Annotated[
        list[str] | None, typer.Option(help="A workbook's sheets of market data.")
    ] = None,
    trades_sheet: Annotated[list[str] | None, typer.Option(help="A workbook's sheets of trades.")] = None,
    history_sheet: Annotated[list[str] | None, typer.Option(help="A workbook's sheets of history.")] = None,
    vol_unit: Annotated[_Unit, _choice("Of volatilities with no percent sign.")] = None,
    rate_unit: Annotated[_Unit, _choice("Of rates with no percent sign.")] = None,
    rates: Annotated[Path | None, _lacking("A second sheet, with such as spots and rates.")] = None,
    pair: Annotated[str | None, _lacking("Such as EURUSD.")] = None,
    spot: Annotated[str | None, _lacking("In Ccy2 per Ccy1.")] = None,
    valuation_date: Annotated[str | None, _lacking("YYYY-MM-DD.")] = None,
    domestic_rate: Annotated[str | None, _lacking("Ccy2's, as 0.043 or 4.3%.")] = None,
    foreign_rate: Annotated[str | None, _lacking("Ccy1's, likewise.")] = None,
    market_fields: Annotated[
        list[str] | None, _lacking("Any other, as cut=tokyo or expiry_tenor=3M.")
    ] = None,
    trade_fields: Annotated[
        list[str] | None, typer.Option(help="A field that a sheet of trades lacks, as side=sell.")
    ] = None,
) -> None:
    """Price a book from files, with no server. Exits with 1 if a trade failed, 2 if the book is refused."""
    with made_for_good():
        from app.cli.pricing import run

    paths = {"markets": markets, "trades": trades, "rates": rates, "history": history}
    files = {name: path for name, path in paths.items() if path is not None}
    sides = json.dumps(two_way if barrier_shift is None else {"barrier_shift": barrier_shift})
    as_in_form = {"with_greeks": greeks, "two_way": sides}
    raise typer.Exit(run(files, context.params | as_in_form, style, output))


add_reports(cli, price)


@cli.command()
def openapi() -> None:
    """Print the OpenAPI document."""
    from app.main import create_app

    typer.echo(json.dumps(create_app().openapi(), indent=2))


def main() -> None:
    with made_for_good():
        from app.settings import SettingsError

    try:
        cli(prog_name="vv-pricer")
    except SettingsError as error:
        raise SystemExit(f"vv-pricer: {error}") from None
