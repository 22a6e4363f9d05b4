"""No policy reads the true state or, with learned rates, the true rate.

A replay is given the building and a run's readings: no seed, no path, no simulator. If it makes the run's
choices, then they were a function of the readings so far and of nothing else.
"""

from dataclasses import replace

import numpy as np
import pytest

from optled.downtime.filters import interface as filters
from optled.downtime.policy.decisions import decide, pick_points
from optled.downtime.policy.inputs import level
from optled.downtime.simulation import rollout
from optled.downtime.simulation.simulator import RoomSimulator
from tests.downtime.filters.twin import Fast
from tests.downtime.policy.families import FAMILIES
from tests.rooms import JUMPY, STEADY, small_room


def replay(room, policy, lux):
    """The points read and the luminaires replaced by an engineer who has only these readings."""
    growth = [ageing.growth for ageing in room.fleet.ageing]
    fast = Fast(room, growth, skewed=policy.skewed)
    wear, belief, compiled = fast.wear, fast.belief, fast.inputs.compiled(policy)
    chosen, replaced = np.zeros(len(lux), np.int64), np.zeros((len(policy.months), len(growth)), bool)
    for visit, gap in enumerate(np.diff((0, *policy.months))):
        now = slice(*compiled.first_reading[visit : visit + 2])
        fast.advance(gap)
        pick_points(wear, belief, compiled, visit, chosen[now], np.zeros(len(lux)))
        fast.assimilate(chosen[now], lux[now])
        if visit < len(policy.months) - 1:
            due = np.zeros(len(belief.loss), bool)
            decide(wear, belief, compiled, level(policy), compiled.months[visit], visit + 1, due)
            replaced[visit] = due[fast.slot]
        for luminaire in np.flatnonzero(replaced[visit]):
            fast.reset(luminaire, growth[luminaire])
    return chosen, replaced


def follows_from_readings(simulated, policy, replication=0):
    trace = simulated.trace(policy, replication)
    assert trace.replaced.sum() > 10
    points, replaced = replay(simulated.room, policy, trace.lux)
    return np.array_equal(points, trace.points) and np.array_equal(replaced, trace.replaced)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "options",
    [
        {"ageing": STEADY},
        {"ageing": JUMPY, "gain_error": 0.03, "residual": 3.0},
        # With no spread, being told each rate tells nothing, so the path for known rates can be checked too.
        {"ageing": replace(STEADY, spread=0.0), "learned": False},
    ],
    ids=["steady", "jumpy", "known"],
)
def test_every_choice_follows_from_the_readings(family, options):
    simulated, policy = RoomSimulator(small_room(5, 2, **options)), FAMILIES[family]
    for replication in range(3):
        assert follows_from_readings(simulated, policy, replication)
        # The run that is scored is the run that was traced.
        _, true, false, *_ = simulated.run([policy], replication, replication + 1)[0, 0]
        assert true + false == simulated.trace(policy, replication).replaced.sum()


@pytest.mark.parametrize("family", FAMILIES)
def test_the_check_catches_a_filter_that_is_told_the_rates(family):
    simulated = RoomSimulator(small_room(5, 2))
    simulated.true_ageing = simulated.true_ageing._replace(told=True)
    assert not follows_from_readings(simulated, FAMILIES[family])


@pytest.mark.parametrize("family", ["zones-risk-plain", "chosen-value-skewed"])
def test_the_check_catches_a_run_that_peeks_at_the_losses(family, monkeypatch):
    """The simulator's own loop runs as Python here, so that a leak can be put into it."""
    read_meter, seen = rollout.read_meter, {}

    def note_truth(meter, loss, *rest):
        seen["loss"] = loss
        read_meter(meter, loss, *rest)

    def peek(wear, optics, belief, *rest):
        update(wear, optics, belief, *rest)
        belief.loss[:] += leak * (seen["loss"] - belief.loss)

    update = rollout.update
    for name in ("run_many", "_first_to_differ", "_trace_months", "_trace_readings"):
        monkeypatch.setattr(rollout, name, getattr(rollout, name).py_func)
    monkeypatch.setattr(rollout, "read_meter", note_truth)
    monkeypatch.setattr(rollout, "update", peek)
    for leak in (0.0, 0.5):
        assert follows_from_readings(RoomSimulator(small_room(5, 2)), FAMILIES[family]) == (leak == 0)


@pytest.mark.parametrize("learned", [True, False])
def test_the_ensemble_is_given_true_rates_only_when_they_are_known(learned, monkeypatch):
    given = []

    class Watched(filters.Ensemble):
        def reset(self, luminaires, growth):
            given.extend(growth)
            super().reset(luminaires, growth)

    monkeypatch.setattr(filters, "Ensemble", Watched)
    RoomSimulator(small_room(learned=learned), filter="enkf").run([FAMILIES["zones-risk-plain"]], 0, 1)
    assert len(given) > 12
    assert np.allclose(given, STEADY.growth) == learned
