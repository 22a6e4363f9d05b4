from types import SimpleNamespace

import numpy as np
import pytest

from optled.core.scoring import score_in_stages
from optled.core.system import Experiment
from optled.core.true_ageing import Purpose
from optled.core.workers import Threads
from optled.downtime.pricing import DowntimePricing
from tests.rooms import small_room


@pytest.mark.parametrize(("scatter", "is_exact"), [(5.1, True), (5.2, False), (0, False)])
def test_a_cost_is_exact_once_its_interval_is_within_a_thousandth(scatter, is_exact):
    """Of 102 runs at 1000 +- s, the interval reaches 1.96 s / sqrt(101), which is 1 at s = 5.13."""
    outcomes = np.zeros((102, DowntimePricing.size))
    outcomes[:, 0] = 1000 + np.tile([-scatter, scatter], 51)
    assert DowntimePricing(small_room()).is_exact(outcomes) is is_exact


@pytest.mark.parametrize(("scatters", "runs"), [((1, 50), 64), ((6, 1), 256), ((50, 1), 1024)])
def test_a_scoring_stops_at_the_first_stage_where_its_first_policy_is_exact(scatters, runs):
    """At 1000 +- s, that takes (1.96 s)^2 runs: 4, 139 and 9,604."""

    def run(policies, start, stop):
        outcomes = np.zeros((len(policies), stop - start, DowntimePricing.size))
        outcomes[..., 0] = 1000 + np.outer([one.scatter for one in policies], (-1) ** np.arange(start, stop))
        return outcomes

    room = small_room()
    simulator = SimpleNamespace(run=run, pricing=DowntimePricing(room))
    system = SimpleNamespace(counted_rooms=[(room, 1)], simulator=lambda _: simulator)
    policies = [SimpleNamespace(scatter=one, is_built_in=True) for one in scatters]
    outcomes = score_in_stages(Threads(1), Experiment(system, 0, Purpose.FRESH), policies, (64, 256, 1024))
    np.testing.assert_array_equal(outcomes, run(policies, 0, runs))
