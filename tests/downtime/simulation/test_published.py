"""The paper's costs, on the stand-in office with known rates."""

import pytest

from optled.core.system import COST
from optled.downtime.simulation.simulator import RoomSimulator
from tests.downtime.policy.families import periodic
from tests.rooms import office_room

BEST = periodic(66, 3, 20, 0.12, 600)


@pytest.mark.parametrize(
    ("policy", "published"),
    [
        ((66, 3, 20, 0.12), 477.55),
        ((54, 3, 16, 0.13), 478.38),
        ((54, 3, 16, 0.001), 512.71),
        ((54, 6, 16, 0.35), 496.96),
        ((54, 6, 32, 0.35), 493.85),
        ((54, 3, 4, 0.15), 483.00),
        ((54, 3, 76, 0.13), 472.97),
        ((54, 6, 76, 0.22), 487.38),
        ((75, 75, 16, 0.70), 532.09),
    ],
)
def test_baseline_costs_are_the_papers(policy, published):
    cost = RoomSimulator(office_room()).run([periodic(*policy, 600)], 0, 128)[0, :, COST].mean()
    assert cost == pytest.approx(published, rel=0.02 if policy[3] == 0.001 else 0.01)


@pytest.mark.slow
def test_the_two_filters_agree_at_the_papers_best_policy():
    simulators = (RoomSimulator(office_room(), filter=name) for name in ("moment", "enkf"))
    moment, enkf = (one.run([BEST], 0, 10)[0, :, COST].mean() for one in simulators)
    assert enkf == pytest.approx(moment, rel=0.01)
