"""Sorts a pair's trades into groups by their tags."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.core.jit.compiled import Indices

GroupTags = dict[str, str | None]
"""A value for each name in `group_by`. It is None for trades that lack the tag."""


class Groups(NamedTuple):
    """One pair's groups, in the order in which their first trades were sent."""

    tags: list[GroupTags]
    of_row: Indices
    """Each row's place in `tags`."""

    def rows(self) -> list[Indices]:
        """Each group's rows, in order."""
        ends = np.cumsum(np.bincount(self.of_row))
        return np.split(np.argsort(self.of_row, kind="stable"), ends)[:-1]


def group_tags(tags: Mapping[str, str] | None, names: Sequence[str]) -> GroupTags:
    """Those of the group to which a trade with these tags belongs."""
    return {name: (tags or {}).get(name) for name in names}


def groups_of(tags: Sequence[Mapping[str, str] | None], places: Indices, names: Sequence[str]) -> Groups:
    """`tags` is the intake's, and `places` the pair's. With no names, the pair's trades make one group."""
    numbers: dict[tuple[str | None, ...], int] = {}
    keys = (tuple(map((tags[place] or {}).get, names)) for place in places.tolist())
    of_row = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)
    return Groups([dict(zip(names, key, strict=True)) for key in numbers], of_row)
