"""The commands risk, scenarios and pnl. They take their options for reading and writing from price."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from app.runtime.garbage import made_for_good

_FROM_PRICE = (
    "history",
    "style",
    "output",
    "model",
    "calibrations_as_of",
    "cores",
    "cluster",
    "output_decimal",
)
_FIRST_OF_READING = "date_order"
"""This option of price, and all that follow it, say how files are read."""

_Markets = Annotated[Path, typer.Argument(help="Quotes, as CSV, a workbook or JSON; - for standard input.")]
_Trades = Annotated[Path | None, typer.Argument(help="Trades likewise, unless MARKETS holds them too.")]


def _shared(
    report_currency: Annotated[str, typer.Option(help="The currency of the amounts.", show_default=False)],
    group_by: Annotated[list[str] | None, typer.Option(help="Tags by which to split the report.")] = None,
    table: Annotated[str | None, typer.Option(help="The one table to print, or to write as CSV.")] = None,
) -> None:
    """The options that every report has, and price has not."""


def risk(
    markets: _Markets,
    trades: _Trades = None,
    ladder_shifts: Annotated[str | None, typer.Option(help="The ladder's moves, as -1%,0,1%.")] = None,
    expiry_days: Annotated[int | None, typer.Option(help="How many days of expiries; 35 by default.")] = None,
) -> None:
    """A book's delta by currency, vega and rate risk, spot ladders, barriers and coming expiries."""


def scenarios(
    markets: _Markets,
    scenarios: Annotated[
        Path, typer.Option(help="JSON, or a table with a row for each shock.", show_default=False)
    ],
    trades: _Trades = None,
    confidence: Annotated[float | None, typer.Option(help="Add VaR at this level, such as 0.99.")] = None,
    with_trades: Annotated[bool, typer.Option("--with-trades", help="Add each trade's profit.")] = False,
) -> None:
    """A book's profit under named shocks, and its value at risk."""


def pnl(
    before_markets: Annotated[
        Path, typer.Argument(help="The first day's quotes. It may hold the trades too.")
    ],
    after_markets: Annotated[Path, typer.Argument(help="The second day's quotes, likewise.")],
    before_trades: Annotated[Path | None, typer.Argument(help="The first day's trades.")] = None,
    after_trades: Annotated[
        Path | None, typer.Argument(help="The second day's; by default the same.")
    ] = None,
    after_history: Annotated[Path | None, typer.Option(help="As --history, for the second day.")] = None,
    after_rates: Annotated[Path | None, typer.Option(help="As --rates, for the second day.")] = None,
    after_valuation_date: Annotated[str | None, typer.Option(help="The second day's, as YYYY-MM-DD.")] = None,
    after_spot: Annotated[str | None, typer.Option(help="As --spot, for the second day.")] = None,
    before_calibrations_as_of: Annotated[str | None, typer.Option(help="For the first day alone.")] = None,
    after_calibrations_as_of: Annotated[str | None, typer.Option(help="For the second day alone.")] = None,
    with_trades: Annotated[bool, typer.Option(help="Give each trade's profit.")] = True,
) -> None:
    """A book's profit from one day to another, explained. --history and --rates are the first day's."""


def _command(own: Callable[..., None], more: list[inspect.Parameter]) -> Callable[..., None]:
    """`own` gives the command its name, its help and its first parameters."""

    def command(**options: Any) -> None:
        with made_for_good():
            from app.cli.reports import run_report

        raise typer.Exit(run_report(own.__name__, options))  # type: ignore[arg-type]

    parameters = [*inspect.signature(own).parameters.values(), *more]
    command.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in parameters]
    )
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


def add_reports(cli: typer.Typer, price: Callable[..., None]) -> None:
    of_price = inspect.signature(price).parameters
    names = [*_FROM_PRICE, *list(of_price)[list(of_price).index(_FIRST_OF_READING) :]]
    more = [
        *inspect.signature(_shared).parameters.values(),
        *(of_price[name] for name in dict.fromkeys(names)),
    ]
    for own in (risk, scenarios, pnl):
        cli.command(own.__name__, help=own.__doc__)(_command(own, more))
