"""A reply as HTML tables. Every name and value is escaped: ids and messages hold the user's own text."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

from pydantic import BaseModel

MOST_ROWS = 50


class Rows(NamedTuple):
    """The start of a table that is too long to show."""

    first: Sequence[Any]
    total: int


def _is_empty(value: Any) -> bool:
    return value is None or value in ([], {}, Rows([], 0))


def _is_nested(value: Any) -> bool:
    item = value[0] if isinstance(value, list) and value else value
    return isinstance(item, BaseModel | Mapping | Rows)


def _folded(title: str, value: Any, *, is_open: bool = False) -> str:
    return f"<details{' open' * is_open}><summary>{escape(title)}</summary>{_html(value)}</details>"


def _cell(value: Any) -> str:
    if _is_nested(value):
        return f"<td>{_folded('…', value)}</td>"
    side = "right" if isinstance(value, int | float) else "left"
    return f'<td style="text-align:{side}">{_html(value)}</td>'


def _table(rows: Rows) -> str:
    records = [dict(row) for row in rows.first]
    names = dict.fromkeys(name for record in records for name in record)
    shown = [name for name in names if not all(_is_empty(record.get(name)) for record in records)]
    head = "".join(f"<th>{escape(name)}</th>" for name in shown)
    body = "".join(f"<tr>{''.join(_cell(record.get(name)) for name in shown)}</tr>" for record in records)
    more = f"<p>And {rows.total - len(records):,} more.</p>" * (rows.total > len(records))
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{more}"


def _fields(fields: Mapping[str, Any], in_view: Mapping[str, Any]) -> str:
    """The plain values, then warnings and what is in view, then the rest folded away."""
    in_view = {"warnings": fields.get("warnings"), **in_view}
    rest = {name: value for name, value in fields.items() if name not in in_view and not _is_empty(value)}
    rows = [
        f"<tr><th>{escape(name)}</th>{_cell(value)}</tr>"
        for name, value in rest.items()
        if not _is_nested(value)
    ]
    parts = [_folded(name, value, is_open=True) for name, value in in_view.items() if not _is_empty(value)]
    parts += [_folded(name, value) for name, value in rest.items() if _is_nested(value)]
    return f"<table>{''.join(rows)}</table>{''.join(parts)}"


def _html(value: Any) -> str:
    if isinstance(value, Rows):
        return _table(value)
    if isinstance(value, list):
        return (
            _table(Rows(value[:MOST_ROWS], len(value))) if _is_nested(value) else ", ".join(map(_html, value))
        )
    if _is_nested(value):
        return _fields(dict(value), {})
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1e4 else f"{value + 0.0:,.6g}"
    return "" if value is None else escape(str(value))


def html_of(fields: Mapping[str, Any], in_view: Mapping[str, Any], pictures: str = "") -> str:
    # The classes keep a notebook from reading the text between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{pictures}{_fields(fields, in_view)}</div>'
