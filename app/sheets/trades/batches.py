"""Makes a `Batch` of sorted rows: each row is its kind's example, with its own values put in."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from app.core.jit.compiled import Floats, Indices
from app.schemas.batch import Batch
from app.schemas.coded import Coded, alike, only
from app.schemas.streams import Unreadable
from app.schemas.trade_columns import EXPIRIES, LEVELS, NUMBERS, SIGNED, VARYING
from app.sheets.trades.kinds import Sorted
from app.sheets.trades.row_translator import TranslatedRow

_WORDS = {name: {sign: word for word, sign in words.items() if word} for name, words in SIGNED.items()}


class _Part(NamedTuple):
    """Where the rows of a kind get one part of a field, such as a window's `end_date`."""

    name: str
    """Empty for a field that has no parts."""
    column: str | None
    shared: Any
    """Its value throughout the kind, if no column gives each row its own."""


def _recipe(example: TranslatedRow, field: str, own: Mapping[str, Coded]) -> tuple[_Part, ...]:
    if isinstance(example.trade, Unreadable) or (value := example.trade.get(field)) is None:
        return ()
    parts = []
    for name, shared in value.items() if isinstance(value, dict) else [("", value)]:
        path = f"{field}.{name}" if name else field
        column = example.sources.get(path, path)
        is_own = example.speaks_for_its_kind and column in own
        parts.append(_Part(name, column, None) if is_own else _Part(name, None, shared))
    return tuple(parts)


def _varying(recipes: Coded, own: Mapping[str, Coded]) -> Coded:
    """One of `VARYING` for each row, from its kind's recipe and its own cells."""
    names = list({part.column: None for recipe in recipes.values for part in recipe if part.column})
    is_given = recipes.map(bool).array()
    # Rows that lack the field share one code, whatever their cells hold.
    columns = [Coded(own[name].values, own[name].codes * is_given) for name in names]

    def value(recipe: tuple[_Part, ...], *cells: Any) -> Any:
        parts = {name: cells[names.index(column)] if column else shared for name, column, shared in recipe}
        return parts.get("", parts or None)

    return Coded.combined(value, recipes, *columns)


def _numbers(
    rows: Sorted, fields: Sequence[dict[str, Any]], firsts: Indices, kinds: Indices
) -> dict[str, Floats]:
    """A row takes each number from the column that its example's number came from."""
    numbers = {}
    for name in NUMBERS:
        of_examples = np.array([each.get(name) for each in fields], float)
        numbers[name] = of_examples[kinds]
        for column, values in rows.numbers:
            if (column.kind == "level") == (name in LEVELS):
                np.copyto(numbers[name], values, where=(values[firsts] == of_examples)[kinds])
    return numbers


def batch_of(rows: Sorted, read: Callable[[int], TranslatedRow]) -> tuple[Batch, list[TranslatedRow]]:
    """The sorted rows as a batch, and the example of each of its kinds."""
    read = cache(read)
    stand_alone = np.array([not read(at).speaks_for_its_kind for at in rows.firsts.tolist()])
    firsts, kinds = alike([rows.kinds, only(stand_alone[rows.kinds])], len(rows.kinds))
    examples = list(map(read, firsts.tolist()))
    fields = [each.trade.data if isinstance(each.trade, Unreadable) else each.trade for each in examples]
    ids = rows.ids or Coded([each.get("id") for each in fields], kinds).tolist()
    numbers, varying = _numbers(rows, fields, firsts, kinds), {}
    for name in (name for name in VARYING if any(name in each for each in fields)):
        recipes = Coded.of_one_type([_recipe(example, name, rows.own) for example in examples])
        varying[name] = _varying(recipes[kinds], rows.own)
    signs = {}
    for name, column in rows.signs.items():
        of_examples = np.array([SIGNED[name].get(each.get(name), 0) for each in fields], np.int8)
        signs[name] = np.where(column == 0, of_examples[kinds], column)

    def trade_at(at: int) -> Any:
        if at == firsts[kind := kinds[at]]:
            return examples[kind].trade
        own: dict[str, Any] = {
            name: values.item(at) for name, values in numbers.items() if name in fields[kind]
        }
        own |= zip(EXPIRIES, rows.expiries.values[rows.expiries.codes[at]], strict=True)
        own |= {name: column.values[column.codes[at]] for name, column in varying.items()}
        own |= {name: _WORDS[name][column[at]] for name, column in rows.signs.items() if column[at]}
        trade = fields[kind] | own | {"id": ids[at]}
        return {name: value for name, value in trade.items() if value is not None}

    return Batch(trade_at, firsts, kinds, ids, rows.expiries, numbers, varying, signs=signs), examples
