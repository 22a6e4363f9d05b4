"""Staggered rounds and the rule of thumb, in a row of five luminaires that each light one point."""

import numpy as np
import pytest

import optled
from optled import InputError, RuleOfThumb, Staggered
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import office, output_at


def row(settings=None):
    return office({"observation.model": by_hand.model_of(500 * np.eye(5))} | (settings or {}))


def work(case, policy, **options):
    """By month: who is replaced, and whether the room is cleaned."""
    trace = optled.simulate(case, policy, replications=1, **options).trace(0)
    return {
        month: (rows.luminaire[rows.replaced].tolist(), rows.cleaned.any())
        for month, rows in trace.groupby("month")
        if rows.replaced.any() or rows.cleaned.any()
    }


def test_rounds_take_the_oldest_spread_over_the_room_and_carry_fractions():
    """A share of 0.3 is a luminaire and a half. Among equals the middle goes first, and then the ends."""
    assert work(
        row({"operation.lead_time": 2}), Staggered(first=10, interval=9, share=0.3, clean=2, last=40)
    ) == {10: ([0, 2], True), 19: ([4], False), 28: ([1, 3], True), 37: ([2], False), 46: ([], True)}


def test_rounds_without_cleaning_only_replace():
    assert work(row(), Staggered(first=30, interval=30, share=1, clean=None)) == {
        30: ([0, 1, 2, 3, 4], False)
    }


def test_the_rule_of_thumb_cleans_if_it_is_time_and_replaces_until_it_is_back():
    assert 500 * output_at(10, 10) > 420 > 500 * output_at(20, 20)
    cleaned, dirty = output_at(20, 0), output_at(20, 20)
    policy = {"interval": 10, "trigger": 1.05, "restore": 1.1, "points": 5}
    needed = [int(np.ceil(5 * (462 / 500 - kept) / (1 - kept))) for kept in (cleaned, dirty)]
    assert needed == [2, 3]
    assert work(row(), RuleOfThumb(clean=20, **policy))[20] == ([0, 2], True)
    assert work(row(), RuleOfThumb(clean=21, **policy))[20] == ([0, 2, 4], False)
    assert min(work(row(), RuleOfThumb(**policy))) == 20


def test_the_rule_of_thumb_scales_its_sums_to_the_light_as_read():
    """The room is 5% dimmer than the rule's sums, so the same aim takes more luminaires."""
    policy = RuleOfThumb(interval=20, trigger=1.05, restore=1.1, clean=20, points=5)
    walls = -np.log(0.95) / (1 - np.exp(-20 / 60))
    kept = output_at(20, 0)
    assert np.ceil(5 * (462 / 475 - kept) / (1 - kept)) == 4
    assert len(work(row(), policy, truth={"dirt.walls": walls})[20][0]) == 4


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: Staggered(first=12, interval=12, share=16), "share"),
        (lambda: Staggered(first=0, interval=12, share=0.2), "first"),
        (lambda: RuleOfThumb(restore=0.5), "restore"),
        (lambda: RuleOfThumb(points=0), "points"),
    ],
)
def test_a_parameter_out_of_range_is_named(make, name):
    with pytest.raises(InputError, match=f"^{name} must be"):
        make()
