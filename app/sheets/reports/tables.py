"""A report as named tables, for a terminal, CSV, a workbook and pandas alike."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import msgspec
import numpy as np

from app.core.errors import InputError
from app.schemas.coded import Cells, Coded
from app.schemas.problems import shown
from app.schemas.reports.common import Reply, ReportName, ReportOptions
from app.schemas.reports.pnl import Explained
from app.schemas.reports.risk import BarrierRisk, ExpiringStrike, QuoteRisk, RateRisk, Rung
from app.schemas.reports.scenarios import ScenarioFailure, TradeInTail
from app.schemas.sheet_options import DecimalMark
from app.sheets.results.life_tables import calibrations_as_of, run_in_words, with_words
from app.sheets.results.result_tables import CellKind, ResultTable, joined
from app.sheets.results.text_writers import table_csv_pieces
from app.sheets.results.workbook_writer import workbook_pieces

Record = Mapping[str, Any]
Tables = dict[str, ResultTable]

_TEXTS = "name scenario id ids pair currency expiry side cut near deal greek code field message model".split()  # noqa: SIM905
_KINDS: dict[str, CellKind] = {
    **dict.fromkeys((*_TEXTS, "day", "source", "version", "calibrations_as_of"), "text"),
    **dict.fromkeys(("trade", "trades", "later_trades", "priced", "failed", "calibration_version"), "count"),
    **dict.fromkeys(("level", "strike", "expiry_years", "deviations"), "number"),
    **dict.fromkeys(("shift", "confidence", "touch_probability", "touch_probability_one_day"), "vol"),
    **dict.fromkeys(("date", "valuation_date"), "date"),
}
"""By column. Any other holds amounts."""
_RISK_COLUMNS: dict[str, Sequence[str]] = {
    "delta": ("currency", "amount"),
    "vega": tuple(QuoteRisk.model_fields),
    "rates": tuple(RateRisk.model_fields),
    "ladder": tuple(Rung.model_fields),
    "barriers": (*(name for name in BarrierRisk.model_fields if name != "ids"), "ids"),
    "expiries": (*(name for name in ExpiringStrike.model_fields if name != "ids"), "ids"),
}
_ALWAYS = ("summary", "failures", "warnings", "run")


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(value)
    return None if isinstance(value, float) and math.isnan(value) else value


def _table(names: Iterable[str], records: Iterable[Record], tags: Sequence[str] = ()) -> ResultTable:
    """With `tags`, each record has its own under that name, and they come first."""
    columns: dict[str, CellKind] = {name: _KINDS.get(name, "amount") for name in names}
    if "spot" in columns and "translation" not in columns:  # Only in a day's profit is it an amount.
        columns["spot"] = "number"
    of_tags: dict[str, CellKind] = {f"{tag} (tag)" if tag in columns else tag: "text" for tag in tags}
    rows = [
        [*(record["tags"][tag] for tag in tags), *(_cell(record.get(name)) for name in columns)]
        for record in records
    ]
    return ResultTable.of(of_tags | columns, rows)


def _risk_records(exposure: Record, name: str) -> list[Record]:
    if name != "delta":
        return list(exposure[name])
    return [{"currency": code, "amount": amount} for code, amount in exposure["delta_by_currency"].items()]


def _risk_tables(reply: Reply, tags: Sequence[str]) -> Tables:
    tables = {name: _table(columns, _risk_records(reply, name)) for name, columns in _RISK_COLUMNS.items()}
    if tags:
        tables["groups"] = _table(["value"], reply["groups"], tags)
        for name, columns in _RISK_COLUMNS.items():
            records = [
                {**row, "tags": group["tags"]}
                for group in reply["groups"]
                for row in _risk_records(group, name)
            ]
            tables[f"{name}_by_group"] = _table(columns, records, tags)
    return tables


def _by_scenario_and_trade(reply: Reply) -> ResultTable:
    """It may have millions of rows, so its cells are made a slice at a time."""
    trades, scenarios = reply["trades"], reply["scenarios"]
    profits = np.concatenate([each["by_trade"] for each in scenarios])
    names = [each["name"] for each in scenarios]
    of_trades = {name: [each[name] for each in trades] for name in ("trade", "id", "pair")}

    def cells(rows: slice) -> list[Cells]:
        scenario, trade = np.divmod(np.arange(*rows.indices(len(profits))), max(len(trades), 1))
        return [Coded(names, scenario), *(Coded(each, trade) for each in of_trades.values()), profits[rows]]

    return ResultTable(_table(("scenario", *of_trades, "pnl"), []).columns, len(profits), cells)


def _scenario_tables(reply: Reply, tags: Sequence[str]) -> Tables:
    results = reply["scenarios"]
    records = {
        each["name"]: {"scenario": each["name"], "pnl": each["pnl"], **each["by_pair"]}
        | {"failed": sum(failure["trades"] for failure in each["failed"])}
        for each in results
    }

    def of_each(field: str) -> list[Record]:
        return [{"scenario": each["name"], **row} for each in results for row in each[field]]

    tables = {"scenarios": _table(("scenario", "pnl", *results[0]["by_pair"], "failed"), records.values())}
    if reply["confidence"]:
        tables["worst_scenarios"] = _table(
            ("scenario", "pnl"), map(records.__getitem__, reply["worst_scenarios"])
        )
        tables["worst_trades"] = _table(TradeInTail.model_fields, reply["worst_trades"])
    if tags:
        tables["groups"] = _table(("base", "var", "expected_shortfall"), reply["groups"], tags)
        tables["by_group"] = _table(("scenario", "pnl"), of_each("by_group"), tags)
    if "trades" in reply:
        tables["by_trade"] = _by_scenario_and_trade(reply)
    return tables | {
        "scenario_failures": _table(("scenario", *ScenarioFailure.model_fields), of_each("failed"))
    }


def _pnl_tables(reply: Reply, tags: Sequence[str]) -> Tables:
    amounts, by_pair = tuple(Explained.model_fields), {**reply["by_pair"], "all": reply["total"]}
    tables = {"by_pair": _table(("pair", *amounts), ({"pair": pair, **row} for pair, row in by_pair.items()))}
    if tags:
        tables["by_group"] = _table(amounts, reply["by_group"], tags)
    if "by_trade" in reply:
        tables["by_trade"] = _table(("id", "pair", "deal", *amounts), reply["by_trade"])
    for name, key in (("predicted", "greek"), ("paid", "currency")):
        tables[name] = _table(
            (key, "amount"), ({key: each, "amount": size} for each, size in reply[name].items())
        )
    return tables


def _summary(reply: Reply) -> ResultTable:
    figures = ("value", "base", "confidence", "var", "expected_shortfall", "value_before", "value_after")
    record = {name: reply[name] for name in ("currency", *figures) if reply.get(name) is not None}
    record |= {"pnl": reply["total"]["pnl"]} if "total" in reply else {}
    record |= {name: reply[name] for name in ("priced", "failed")}
    return _table(record, [record])


def _run(reply: Reply) -> ResultTable:
    """A row for each market of each day."""
    days = {"before": "_before", "after": ""} if "run_before" in reply else {"": ""}
    records = []
    for day, suffix in days.items():
        run = reply[f"run{suffix}"]
        for pair, market in run["markets"].items():
            model = reply[f"models{suffix}"].get(pair, {})
            records.append(
                ({"day": day} if day else {})
                | {"pair": pair, "valuation_date": market["valuation_date"], "spot": market["spot"]}
                | {"model": model.get("type"), "source": model.get("source")}
                | {"calibration_version": model.get("calibration_version"), "version": run["version"]}
                | {"calibrations_as_of": calibrations_as_of(run)}
            )
    return _table(records[0], records)


_OWN_TABLES: Mapping[ReportName, Callable[[Reply, Sequence[str]], Tables]] = {
    "risk": _risk_tables,
    "scenarios": _scenario_tables,
    "pnl": _pnl_tables,
}


def report_tables(name: ReportName, options: ReportOptions, reply: Reply) -> Tables:
    """The summary, the report's own tables, and then its failures, warnings and record."""
    failures = ({**each, **msgspec.structs.asdict(each["error"])} for each in reply["failures"])
    return {
        "summary": _summary(reply),
        **_OWN_TABLES[name](reply, [*dict.fromkeys(options.group_by or ())]),
        "failures": _table(("trade", "id", "pair", "code", "field", "message"), failures),
        "warnings": _table(("code", "message"), reply["warnings"]),
        "run": _run(reply),
    }


def chosen_table(tables: Tables, name: str | None) -> ResultTable:
    """By default the first of the report's own."""
    if name is not None and name not in tables:
        raise InputError("table", f"This report has no table {shown(name)}. It has {', '.join(tables)}.")
    return tables[name or next(each for each in tables if each not in _ALWAYS)]


def report_json(reply: Reply) -> bytes:
    return msgspec.json.encode(reply, enc_hook=np.ndarray.tolist)


def report_pieces(
    name: ReportName, options: ReportOptions, reply: Reply, style: str, decimal: DecimalMark
) -> Iterator[bytes]:
    """`style` is json, csv or xlsx. CSV holds one table, with the warnings and the run in its first row."""
    if style == "json":
        return iter([report_json(reply)])
    tables = report_tables(name, options, reply)
    if style == "xlsx":
        return workbook_pieces({title.replace("_", " ").capitalize(): each for title, each in tables.items()})
    table = chosen_table(tables, options.table)
    words = {"book_warnings": joined(reply["warnings"])} | run_in_words(reply)
    if not table.size:
        table = ResultTable.of(table.columns, [[None] * len(table.columns)])
    return table_csv_pieces(with_words(table, words), decimal)
