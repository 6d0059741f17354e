import numpy as np

from app.service.book.groups import groups_of

TAGS = [
    {"desk": "b", "client": "x"},
    {"desk": "other pair"},
    None,
    {"desk": "a"},
    {"desk": "b"},
    {"desk": ""},
]
PLACES = np.array([0, 2, 3, 4, 5])


def test_groups_come_in_the_order_sent_and_a_missing_tag_is_not_an_empty_one():
    groups = groups_of(TAGS, PLACES, ["desk"])
    assert groups.tags == [{"desk": "b"}, {"desk": None}, {"desk": "a"}, {"desk": ""}]
    assert [rows.tolist() for rows in groups.rows()] == [[0, 3], [1], [2], [4]]


def test_trades_share_a_group_only_if_every_named_tag_agrees():
    assert groups_of(TAGS, PLACES, ["desk", "client"]).of_row.tolist() == [0, 1, 2, 3, 4]


def test_with_no_names_a_pair_is_one_group():
    groups = groups_of(TAGS, PLACES, [])
    assert (groups.tags, groups.of_row.tolist()) == ([{}], [0] * 5)
