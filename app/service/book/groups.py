"""Sorts trades into groups by their tags."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.core.jit.compiled import Indices

GroupTags = dict[str, str | None]
"""A value for each name in `group_by`. It is None for trades that lack the tag."""


class Groups(NamedTuple):
    """Groups, in the order in which their first trades were sent."""

    tags: list[GroupTags]
    of_row: Indices
    """Each row's place in `tags`."""

    def rows(self) -> list[Indices]:
        """Each group's rows, in order."""
        return rows_by_group(self.of_row, len(self.tags))


def rows_by_group(groups: Indices, count: int) -> list[Indices]:
    """The rows of each of `count` groups, in order. `groups` has each row's group."""
    ends = np.cumsum(np.bincount(groups, minlength=count))
    return np.split(np.argsort(groups, kind="stable"), ends)[:-1]


def group_tags(tags: Mapping[str, str] | None, names: Sequence[str]) -> GroupTags:
    """Those of the group to which a trade with these tags belongs."""
    return {name: (tags or {}).get(name) for name in names}


def groups_of(tags: Sequence[Mapping[str, str] | None], places: Indices, names: Sequence[str]) -> Groups:
    """Groups the rows by their tags of these `names`. With no names, all rows make one group.

    `tags` has every trade of the book, and `places` says which of those trades each row is.
    """
    numbers: dict[tuple[str | None, ...], int] = {}
    keys = (tuple(map((tags[place] or {}).get, names)) for place in places.tolist())
    of_row = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)
    return Groups([dict(zip(names, key, strict=True)) for key in numbers], of_row)
