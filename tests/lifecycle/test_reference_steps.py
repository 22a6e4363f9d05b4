"""The compiled controller against the reference, which get the same events and are compared after each."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from optled.core import loop
from optled.core.controller import Work
from optled.errors import InputError
from optled.lifecycle.dirt import Dirt
from optled.lifecycle.filter.forecast import darkest, predict
from optled.lifecycle.filter.state import GAINS_KEPT, UNREAD, room_part
from optled.lifecycle.policy.controller import UpkeepController
from optled.lifecycle.policy.policies import Upkeep
from optled.lifecycle.policy.state import UNKNOWN, make_model
from optled.lifecycle.reference.drawn import drawn_world
from optled.lifecycle.reference.forecast import Forecast
from optled.lifecycle.reference.run import reference_controller
from optled.lifecycle.unknowns import NO_DOUBT, Doubt
from tests.lifecycle.irregular import PRICES, five_rooms, one_room
from tests.marks import slow

CLOSE = {"rtol": 1e-8, "atol": 1e-10}
USUAL = Upkeep(caution=1.0, cover=12, points=3, first=8, longest_gap=12, worth=4.0, rest=4)


def dense(compiled, states):
    """The compiled belief as one mean and covariance, in the reference's order."""
    belief = compiled.belief
    size = len(states.variance)
    mean = np.zeros(size)
    regression = np.zeros((size, len(states.shared)))
    own = np.zeros((size, size))
    mean[states.shared] = belief.shared
    regression[states.shared] = np.eye(len(states.shared))
    own[states.of["points"], states.of["points"]] = compiled.prior.point_variance
    for room in states.rooms:
        read = room.points[belief.slot[room.points] != UNREAD]
        errors = states.of["points"][read[np.argsort(belief.slot[read])]]
        places = np.r_[states.deviations[room.luminaires], states.of["level"][room.number], errors]
        part, covariance = room_part(belief, room.number)
        mean[places] = belief.local[part]
        regression[places] = belief.regression[:, part].T
        own[np.ix_(places, places)] = covariance
    # The kernels clear a replaced luminaire's deviation only when they next use it.
    counts = np.ones(size)
    counts[states.deviations] = belief.stamp > 0
    covariance = own + regression @ belief.shared_covariance @ regression.T
    return counts * mean, np.outer(counts, counts) * covariance


class Twins:
    """A controller made of both. `seen` counts what happened, so that a test can tell that it tested it."""

    def __init__(self, building, policy):
        self.compiled = UpkeepController(make_model(building), policy)
        self.plain = reference_controller(building, policy)
        self.seen = Counter()

    def advance_to(self, month):
        self.compiled.advance_to(month)
        self.plain.advance_to(month)

    def points(self):
        points = self.plain.points()
        assert_array_equal(self.compiled.points(), points)
        self._compare_due_months()
        return points

    def update(self, points, lux):
        self.compiled.update(points, lux)
        self.plain.update(points, lux)
        self.seen["visits"] += 1
        self.seen["partial visits"] += len(set(self.compiled.room_of(points))) < len(self.plain.rooms)
        assert self.compiled.state.spent[0] == pytest.approx(self.plain.spent)
        self._compare_beliefs()

    def work(self):
        work = self.plain.work()
        other = self.compiled.work()
        assert_array_equal(other.replace, work.replace)
        assert_array_equal(other.clean, work.clean)
        self.seen["replacements"] += len(work.replace)
        self.seen["cleanings"] += len(work.clean)
        self._compare_due_months()
        return work

    def record(self, work, growth=None):
        self.compiled.record(work)
        self.plain.record(work)
        if not work.is_empty:
            self._compare_beliefs()

    def _compare_due_months(self):
        state = self.compiled.state
        for room, due in self.plain.due.items():
            assert state.due[room.number] == due
        for room, target in self.plain.target.items():
            assert_allclose(state.target[room.number], [target.illuminance, target.uniformity], **CLOSE)
        assert np.count_nonzero(state.due != UNKNOWN) == len(self.plain.due)

    def _compare_beliefs(self):
        compiled = self.compiled
        belief = self.plain.belief
        mean, covariance = dense(compiled, belief.states)
        assert_allclose(mean, belief.mean, **CLOSE)
        assert_allclose(covariance, belief.covariance, **CLOSE)
        assert_allclose(compiled.estimates(), self.plain.estimates(), rtol=1e-8, atol=1e-8)
        month = self.plain.now + 9
        for room in self.plain.rooms:
            forecast = Forecast(belief, room, month)
            light = [compiled.light(room.number, z, month) for z in (0, 2)]
            predict(compiled.prior, compiled.belief, room.number, month, month, False, False)
            uniformity, _ = darkest(compiled.prior, compiled.belief, room.number, 2.0)
            expected = [forecast.lux, forecast.low_lux(2), forecast.low_uniformity(2)]
            assert_allclose([*light, uniformity], expected, **CLOSE)


def run_twins(building, policy=USUAL, *, actual=None, seed=0):
    twins = Twins(building, policy)
    loop.run(drawn_world(actual or building, np.random.default_rng(seed)), twins, building.horizon)
    return twins


@pytest.mark.parametrize("lead_time", [0, 1, 3])
@pytest.mark.parametrize("make", [one_room, five_rooms])
def test_they_agree_at_every_step(make, lead_time):
    seen = run_twins(make(lead_time=lead_time), seed=lead_time).seen
    assert seen["visits"] > GAINS_KEPT + 1 and seen["replacements"] and seen["cleanings"]
    assert seen["partial visits"] or make is one_room


OPTIONS = [
    {"points": 0},
    {"points": 9},
    {"worth": None},
    {"worth": 0.0},
    {"rest": 11},
    {"first": 40},
    {"same_points": True},
    {"finish": False, "thrift": 12.0},
    {"thrift": 30.0},
    {"cleaning_lasts": 0.1},
    {"forgo": 0.0},
    {"easing": 2.0},
    {"caution": -0.5},
    {"cover": 2},
    {"cover": 150, "finish": False},
]


@pytest.mark.parametrize("option", OPTIONS, ids=str)
def test_they_agree_with_each_option_and_it_matters(option):
    building = one_room(bright=0.68, horizon=60)
    actual = replace(building, shift=replace(NO_DOUBT, level=-0.12), doubt=Doubt(level=0, meter=0))
    changed = run_twins(building, replace(USUAL, **option), actual=actual).compiled
    usual = UpkeepController(changed.model, USUAL)
    loop.run(drawn_world(actual, np.random.default_rng(0)), usual, building.horizon)
    assert not np.allclose(changed.estimates(), usual.estimates())


@pytest.mark.parametrize(
    "option", [{"ahead": 0}, {"worth": 0.3, "longest_gap": 5}, *map(slow, OPTIONS)], ids=str
)
def test_they_agree_with_each_option_in_a_building(option):
    assert run_twins(five_rooms(horizon=48), replace(USUAL, **option), seed=4).seen["replacements"]


@pytest.mark.parametrize("even_caution", [0.0, 1.0])
def test_they_agree_where_only_uniformity_binds(even_caution):
    twins = run_twins(one_room(bright=0.1, even=0.95, horizon=96), replace(USUAL, even_caution=even_caution))
    assert twins.seen["replacements"] > 2


def test_they_agree_where_the_margin_is_too_thin_to_hold():
    building = one_room(bright=0.97, even=0.99, horizon=36)
    (target,) = run_twins(building).plain.target.values()
    asked = building.groups[0].asked
    assert target.illuminance < asked.illuminance and target.uniformity < asked.uniformity


def test_they_agree_on_a_budget_that_ends_within_a_visit():
    twins = run_twins(five_rooms(horizon=48, prices=replace(PRICES, budget=200)), replace(USUAL, worth=None))
    assert twins.plain.spent == 200 and twins.seen["visits"] == 3


@pytest.mark.parametrize(
    "changes",
    [{"doubt": NO_DOUBT}, {"dirt": Dirt(rate=0, walls=0)}, {"prices": replace(PRICES, cleaning=1e3)}],
    ids=["no doubt", "no dirt", "dear cleaning"],
)
def test_they_agree_where_something_is_left_out(changes):
    assert run_twins(one_room(**changes)).seen["replacements"]


@pytest.mark.parametrize(("month", "share"), [(12, 0.0), (12, 0.3), (60, 0.05), (60, 2.5), (130, 0.6)])
def test_they_agree_on_readings_far_from_the_forecast(month, share):
    """These take long steps, use every pass, and meet luminaires that are believed to be spent."""
    twins = Twins(one_room(horizon=144), USUAL)
    points = np.array([5, 0, 3, 6])
    twins.advance_to(month // 2)
    twins.record(Work(np.array([0, 2, 4])))
    for later in (month, month + 6):
        twins.advance_to(later)
        twins.update(points, share * twins.plain.rooms[0].readable[points].sum(axis=1))
        twins.record(Work(np.array([later % 7])))
    assert np.abs(twins.plain.belief.mean).max() > 0.3


def test_a_trace_shows_the_same_band():
    twins = run_twins(one_room(horizon=24))
    for name, column in twins.compiled.trace_columns().items():
        assert_allclose(twins.plain.trace_columns()[name], column, **CLOSE)


def test_the_reference_cannot_be_told_the_truth():
    with pytest.raises(InputError, match="told"):
        reference_controller(one_room(), Upkeep(told=True))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10, 30))
def test_they_agree_on_policies_drawn_at_random(seed):
    rng = np.random.default_rng(seed)
    policy = Upkeep(
        caution=rng.uniform(0, 2.5),
        cover=rng.integers(3, 40),
        points=rng.integers(1, 6),
        worth=np.exp(rng.uniform(-1, 3)),
        rest=rng.integers(1, 12),
        longest_gap=rng.integers(6, 30),
        ahead=rng.integers(0, 12),
        finish=bool(rng.integers(2)),
        same_points=bool(rng.integers(2)),
        easing=rng.uniform(-1, 2),
        even_caution=rng.uniform(0, 1),
        cleaning_lasts=rng.uniform(0.1, 2) if rng.integers(2) else None,
    )
    building = five_rooms(horizon=120, lead_time=int(rng.integers(4)))
    assert run_twins(building, policy, seed=seed).seen["replacements"]
