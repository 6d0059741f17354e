"""Finds the items of one list in a large JSON object, without parsing them.

A parser would build every item before it could count them, and hold the interpreter meanwhile. This
looks only at quotes, brackets and commas, a block at a time. Whether the pieces between the commas are
JSON is for the parser to say.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from app.core.jit.compiled import Indices

_BLOCK = 2**17
_QUOTE, _COMMA, _OPENS, _CLOSES = 1, 2, 3, 4
_MARKS = {'"': _QUOTE, ",": _COMMA, "[": _OPENS, "{": _OPENS, "]": _CLOSES, "}": _CLOSES}
_KINDS = bytes(_MARKS.get(chr(byte), 0) for byte in range(256))
_DEPTH_CHANGES = np.array([0, 0, 0, 1, -1])
_KEY_REACH = 256
_MEMBERS_TRIED = 100


class Outline(NamedTuple):
    count: int  # type: ignore[assignment]  # Hides tuple.count, which an outline has no use for.
    cuts: Indices
    """Where the list opens, its commas, and where it closes. Incomplete when `count` is over `most`."""
    closed: bool


def _marks(document: bytes) -> Iterator[tuple[Indices, Indices, Indices]]:
    """The brackets and commas outside strings, by block: place, kind, and the depth after each."""
    in_string, escaped, depth = False, False, 0
    for first in range(0, len(document), _BLOCK):
        block = document[first : first + _BLOCK]
        if escaped:
            block = b" " + block[1:]
        if b"\\" in block:
            block = block.replace(b"\\\\", b"  ").replace(b'\\"', b"  ")
        escaped = block.endswith(b"\\")
        every = np.frombuffer(block.translate(_KINDS), np.uint8)
        places = np.flatnonzero(every != 0)
        if not len(places):
            continue
        kinds = every.take(places)
        quotes = kinds == _QUOTE
        inside = np.logical_xor.accumulate(quotes) ^ in_string
        in_string, outside = bool(inside[-1]), np.flatnonzero(~(inside | quotes))
        if len(outside):
            kinds = kinds.take(outside)
            depths = depth + np.cumsum(_DEPTH_CHANGES.take(kinds))
            depth = int(depths[-1])
            yield first + places.take(outside), kinds.astype(np.int64), depths


def outline_of(document: bytes, key: str, most: int) -> Outline | None:
    """The list under `key` in the outermost object, if there is one."""
    opening = re.compile(rb'[{,\s]"%b"\s*:\s*\[\Z' % key.encode())
    cuts: list[Indices] = []
    count, tries = 1, _MEMBERS_TRIED
    for places, kinds, depths in _marks(document):
        if not cuts:
            for index in np.flatnonzero((kinds == _OPENS) & (depths == 2)).tolist():
                if opening.search(document, max(places[index] - _KEY_REACH, 0), places[index] + 1):
                    cuts.append(places[index : index + 1])
                    places, kinds, depths = places[index:], kinds[index:], depths[index:]
                    break
                if not (tries := tries - 1):
                    return None
            else:
                continue
        ends = np.flatnonzero(depths < 2)[:1]
        inside = slice(ends[0] if len(ends) else None)
        commas = places[inside][(kinds[inside] == _COMMA) & (depths[inside] == 2)]
        count += len(commas)
        if count <= most:
            cuts.append(commas)
        if len(ends):
            return Outline(count, np.concatenate([*cuts, places[ends]]), closed=True)
    return Outline(count, cuts[0], closed=False) if cuts else None
