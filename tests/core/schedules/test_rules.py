"""The rule at a fixing, against payments worked out by hand."""

import math

import pytest

from app.core.schedules.rules import accumulator, average, knock_out, paid_at_hit, replay, target_forward


@pytest.mark.parametrize(("last_payment", "last"), [("full", 8), ("capped", 5), ("none", 0)])
def test_the_fixing_that_reaches_the_target_is_the_last(last_payment, last):
    rules = target_forward(5, 1.0, 100, 10, last_payment, leverage=2)
    assert replay(rules, [105, 97, 108, 120]) == ([5, -6, last], 13, True)


def test_a_loss_counts_only_at_or_beyond_the_knock_in():
    rules = target_forward(5, -1.0, 100, 10, "full", leverage=2, knock_in=104)
    assert replay(rules, [103, 104, 98]) == ([0, -8, 2], 2, False)


def test_a_count_takes_gains_of_any_size_but_not_a_fixing_at_the_strike():
    rules = target_forward(5, 1.0, 100, 2, "none", counts_gains=True)
    assert replay(rules, [100.5, 100, 99, 130]) == ([0.5, 0, -1, 0], 2, True)


def test_gains_that_add_up_to_the_target_reach_it_despite_rounding():
    assert (1.13 - 1.1) + (1.17 - 1.1) < 0.1
    assert replay(target_forward(3, 1.0, 1.1, 0.1, "full"), [1.13, 1.17]).has_ended


def test_an_accumulator_ends_unpaid_at_its_barrier():
    assert replay(accumulator(5, 1.0, 100, leverage=2, upper=110), [109, 95, 110, 105]) == (
        [9, -10, 0],
        0,
        True,
    )


@pytest.mark.parametrize(("side", "paid"), [(1.0, 0), (-1.0, 2), (0.0, -2)])
def test_an_average_pays_at_its_last_fixing(side, paid):
    assert replay(average(4, side, 100), [90, 110, 96, 96]) == ([0, 0, 0, paid], 98, False)


def test_barriers_count_on_watched_fixings_alone():
    watched = [False, True, True]
    call = knock_out(watched, 0.0, 110, 1.0, 100, 1.0, -100)
    assert replay(call, [120, 109, 107]).payments == [0, 0, 7]
    assert replay(call, [120, 109, 110]) == ([0, 0, 0], 0, True)
    assert replay(paid_at_hit(watched, 90, math.inf, 1.0, 0.0), [80, 85, 70]) == ([0, 85], 0, True)
