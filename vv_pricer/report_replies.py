"""The reports' replies, with their tables as DataFrames, as a workbook, and in a notebook."""

import os
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Self

from pydantic import PrivateAttr

from app.core.errors import InputError
from app.schemas.coded import listed
from app.schemas.reports import common, pnl, risk, scenarios
from app.sheets.reports.tables import Tables, chosen_table, report_json, report_pieces, report_tables
from vv_pricer.notebook import MOST_ROWS, Rows, html_of
from vv_pricer.pictures import bar_chart, line_chart
from vv_pricer.replies import frame_of

if TYPE_CHECKING:
    import pandas as pd


class _Report(common.Report):
    _source: tuple[common.ReportName, common.ReportOptions, common.Reply] = PrivateAttr()

    @classmethod
    def of(cls, name: common.ReportName, options: common.ReportOptions, reply: common.Reply) -> Self:
        """By way of its JSON, so that it is the very reply that the route gives."""
        report = cls.model_validate_json(report_json(reply))
        report._source = name, options, reply
        return report

    def _tables(self) -> Tables:
        return report_tables(*self._source)

    @property
    def table_names(self) -> list[str]:
        """Those that `to_pandas` takes."""
        return list(self._tables())

    def to_pandas(self, table: str | None = None) -> "pd.DataFrame":
        """One of the report's tables, as docs/risk.md names them. By default its first."""
        try:
            return frame_of(chosen_table(self._tables(), table))
        except InputError as error:
            raise ValueError(error.message) from None

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Writes the command's workbook, with a sheet for each table."""
        Path(path).expanduser().write_bytes(b"".join(report_pieces(*self._source, "xlsx", "point")))

    def _pictures(self) -> str:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        shown = {}
        for name, table in self._tables().items():
            rows = zip(*map(listed, table.cells(slice(0, MOST_ROWS))), strict=True)
            shown[name] = Rows([dict(zip(table.columns, row, strict=True)) for row in rows], table.size)
        return html_of({"run": shown.pop("run")}, shown, self._pictures())


class BookRiskReply(risk.BookRiskReply, _Report):
    def _pictures(self) -> str:
        return "".join(
            line_chart(
                f"{pair}: profit in {self.currency} by spot", [(each.spot, each.pnl) for each in rungs]
            )
            for pair, rungs in groupby(self.ladder, lambda rung: rung.pair)
        )


class BookScenariosReply(scenarios.BookScenariosReply, _Report):
    def _pictures(self) -> str:
        bars = sorted(((each.name, each.pnl) for each in self.scenarios), key=lambda bar: bar[1])
        return bar_chart(f"Profit in {self.currency} by scenario, worst first", bars)


class BookPnlReply(pnl.BookPnlReply, _Report):
    def _pictures(self) -> str:
        steps = [(name, amount) for name, amount in self.total if name not in ("pnl", "predicted", "gap")]
        return bar_chart(f"Profit in {self.currency} by cause", steps)
