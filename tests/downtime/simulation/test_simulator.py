from dataclasses import replace
from itertools import count, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optled.core import loop
from optled.core.room import LuminaireType
from optled.core.system import COST
from optled.core.true_ageing import Purpose
from optled.core.true_state import draw_until, install, make_true_state
from optled.downtime.policy.parts import RiskRule, ValueRule, ZoneCycle
from optled.downtime.policy.policy import Policy
from optled.downtime.pricing import DOWNTIME, FALSE_POSITIVE, TRUE_POSITIVE
from optled.downtime.simulation.meter import read_meter
from optled.downtime.simulation.simulator import RoomSimulator
from optled.errors import InputError
from tests.downtime.filters.twin import Twin
from tests.downtime.policy.families import FAMILIES, periodic
from tests.rooms import JUMPY, STEADY, small_room

KINDS = [LuminaireType(STEADY), LuminaireType(replace(STEADY.with_life(0.7), failure=0.25), replacement=2.5)]


class Luck:
    """A replication's paths and meter errors, which are all that the plain run takes from the simulator."""

    def __init__(self, simulator, replication):
        self.simulator, self.keys = simulator, (simulator.key, replication)
        self.truth = make_true_state(len(simulator.inputs.order), simulator.horizon)

    def life(self, luminaire, number, month=0):
        """The g that the filter is given, and the loss at each age."""
        true_ageing, inputs, truth = self.simulator.true_ageing, self.simulator.inputs, self.truth
        slot = inputs.order.tolist().index(luminaire)
        growth = install(true_ageing, truth, *self.keys, slot, number, month)
        row = truth.row[slot]
        draw_until(truth, row, self.simulator.horizon, False)
        return growth or true_ageing.draws[true_ageing.product[slot], 0, 1], truth.paths[row].astype(float)

    def errors(self, month, points):
        meter, lux = self.simulator.meter, np.empty(len(points))
        read_meter(meter, self.truth.loss, *self.keys, month, points, lux, len(points))
        return lux - meter.lux_new[points]


def plain_run(room, policy, listed, luck):
    """The paper's simulation, month by month in double precision."""
    fleet, model = room.fleet, room.model
    everyone = range(len(fleet.luminaires))
    lives = [count() for _ in everyone]
    growth, paths = map(np.array, zip(*(luck.life(one, next(lives[one])) for one in everyone), strict=True))
    twin, age, outcome = Twin(room, growth), np.zeros(len(paths), int), np.zeros(4)
    following, previous = dict(pairwise(policy.months)), 0
    for month in range(1, fleet.horizon + 1):
        before, loss, age = paths[everyone, age], paths[everyone, age + 1], age + 1
        outcome[DOWNTIME] += np.clip((loss - twin.failure) / np.maximum(loss - before, 1e-12), 0, 1).sum()
        if month not in following:
            continue
        points, gap = listed[policy.months.index(month)], following[month] - month
        rows = room.points[points]
        twin.advance(month - previous)
        twin.assimilate(
            points, model.lux_new[rows] + model.sensitivity[rows] @ loss + luck.errors(month, points)
        )
        for one in np.flatnonzero(twin.risks(gap) > policy.rule.threshold):
            outcome[TRUE_POSITIVE if paths[one, age[one] + gap] > twin.failure[one] else FALSE_POSITIVE] += 1
            outcome[COST] += fleet.luminaires[one].replacement
            growth, paths[one] = luck.life(one, next(lives[one]))
            twin.reset(one, growth)
            age[one] = 0
        previous = month
    outcome[COST] += fleet.downtime * outcome[DOWNTIME]
    return outcome


@pytest.mark.parametrize("residual", [0.0, 5.0])
@pytest.mark.parametrize("learned", [False, True])
def test_whole_runs_equal_a_plain_simulation(learned, residual):
    room = small_room(5, 2, learned, kinds=KINDS, downtime=0.7, residual=residual)
    simulator, policy = RoomSimulator(room, negligible=0), periodic(50, 6, 4, 0.4)
    listed = simulator.inputs.listed_points(policy).reshape(-1, 4)
    fast = simulator.run([policy], 0, 6)[0, :, :4]
    plain = [plain_run(room, policy, listed, Luck(simulator, run)) for run in range(6)]
    assert (fast.sum(axis=0) > 5).all()
    np.testing.assert_allclose(fast, plain, atol=1e-3)


@pytest.mark.parametrize("filter", ["moment", "enkf"])
def test_nothing_is_replaced_at_the_last_visit(filter):
    policies = [Policy(months, ZoneCycle(6), RiskRule(0.1)) for months in [(150,), (150, 151)]]
    one, two = RoomSimulator(small_room(horizon=170), filter=filter).run(policies, 0, 3)
    assert (one[:, [TRUE_POSITIVE, FALSE_POSITIVE]] == 0).all()
    assert (two[:, TRUE_POSITIVE] == 6).all()
    np.testing.assert_allclose(one[:, DOWNTIME] - two[:, DOWNTIME], 6 * 20)


@pytest.mark.parametrize("ageing", [STEADY, JUMPY])
def test_luminaires_left_for_two_centuries_give_no_negative_light(ageing):
    simulator = RoomSimulator(small_room(horizon=2400, ageing=ageing, noise=0.5))
    policy = Policy((2400,), ZoneCycle(6), RiskRule(0.5))
    trace = simulator.trace(policy, 0)
    assert (trace.loss[-1] == 1).all()
    np.testing.assert_allclose(trace.lux, 0, atol=2.5)
    downtime = simulator.run([policy], 0, 500)[0, :, DOWNTIME].mean()
    assert 2400 - downtime / 6 == pytest.approx(ageing.life[0], rel=0.015)


def assorted_policies():
    """Families, each at many levels and in no order, one of them twice."""
    policies = [periodic(40, 5, 2, threshold) for threshold in [*np.geomspace(1e-4, 0.95, 31), 0.95]]
    for policy in (FAMILIES["chosen-value-skewed"], FAMILIES["listed-value-plain"]):
        policies += [replace(policy, rule=ValueRule(caution, 0.01)) for caution in np.geomspace(0.1, 9, 8)]
    return [policies[index] for index in np.random.default_rng(0).permutation(len(policies))]


@pytest.mark.parametrize(
    "options",
    # The last has more lives in a run than the fewest that the simulator keeps paths for.
    [{"learned": False}, {"ageing": JUMPY, "gain_error": 0.02}, {"ageing": STEADY.with_life(0.08)}],
)
def test_a_policy_fares_the_same_alone_as_among_others(options, monkeypatch):
    room, policies = small_room(5, 2, **options), assorted_policies()
    together = RoomSimulator(room).run(policies, 0, 20)
    monkeypatch.setattr("optled.core.true_state._BYTES_KEPT", 0)
    simulator = RoomSimulator(room)
    np.testing.assert_array_equal(together, [simulator.run([policy], 0, 20)[0] for policy in policies])
    assert len(np.unique(together[..., COST].sum(axis=1))) > 5


@settings(max_examples=10)
@given(st.lists(st.integers(0, 40), max_size=4))
def test_replications_can_be_split_anywhere(cuts):
    simulator, policies = RoomSimulator(small_room()), assorted_policies()[:6]
    parts = [simulator.run(policies, *ends) for ends in reversed([*pairwise([0, *sorted(cuts), 40])])]
    np.testing.assert_array_equal(np.concatenate(parts[::-1], axis=1), simulator.run(policies, 0, 40))


def test_the_ensemble_can_be_split_too():
    simulator = RoomSimulator(small_room(), filter="enkf")
    policies = [periodic(60, 12, 3, 0.1), periodic(60, 9, 2, 0.3)]
    np.testing.assert_array_equal(simulator.run(policies, 0, 3)[1:, 2:], simulator.run(policies[1:], 2, 3))


def test_seeds_and_purposes_have_luminaires_of_their_own():
    simulators = [RoomSimulator(small_room(), seed=seed, purpose=one) for seed in (0, 1) for one in Purpose]
    first_year = [one.trace(periodic(60, 6, 3, 0.1), run).loss[12, 0] for one in simulators for run in (0, 1)]
    assert len(set(first_year)) == len(first_year)


def test_luminaires_can_age_faster_than_the_policy_assumes():
    room, never = small_room(), Policy((240,), ZoneCycle(1), RiskRule(0.5))
    usual, short = (
        240 - RoomSimulator(room, actual=actual).run([never], 0, 200)[0, :, DOWNTIME].mean() / 6
        for actual in (None, replace(room, fleet=room.fleet.with_life(0.8)))
    )
    assert short / usual == pytest.approx(0.8, rel=0.005)


def test_known_rates_do_not_tell_the_filter_of_a_life_that_is_not_as_assumed():
    room = small_room(learned=False)
    short = replace(room, fleet=room.fleet.with_life(0.7))
    told = [Luck(RoomSimulator(room, actual=actual), 0).life(2, 0) for actual in (None, short)]
    assert told[0][0] == pytest.approx(told[1][0])
    assert told[1][1][60] > 1.5 * told[0][1][60]


@pytest.mark.parametrize("family", FAMILIES)
def test_the_compiled_loop_equals_the_plain_one(family):
    simulator, policy = RoomSimulator(small_room(5, 2, kinds=KINDS, gain_error=0.01)), FAMILIES[family]
    plain = [loop.run(*simulator.plain_parts(policy, run), 240) for run in range(3)]
    np.testing.assert_allclose(simulator.run([policy], 0, 3)[0], simulator.pricing.price(np.array(plain)))


def test_what_cannot_be_run_is_refused():
    room, good = small_room(), periodic(60, 6, 3, 0.1)
    with pytest.raises(InputError, match="moment or enkf"):
        RoomSimulator(room, filter="particle")
    with pytest.raises(InputError, match="threshold must be"):
        RoomSimulator(room).run([good, periodic(60, 6, 3, 1.5)], 0, 1)
    with pytest.raises(InputError, match="from 3 to 2"):
        RoomSimulator(room).run([good], 3, 2)
    with pytest.raises(InputError, match="Use the moment filter"):
        RoomSimulator(room, filter="enkf").run([FAMILIES["chosen-risk-plain"]], 0, 1)
    with pytest.raises(InputError, match="Only the moment filter"):
        RoomSimulator(room, filter="enkf").trace(good, 0)
