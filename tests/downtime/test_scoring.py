import numpy as np
import pytest

import optled
from optled.downtime.pricing import DowntimePricing
from tests.rooms import small_room


@pytest.mark.parametrize(("scatter", "is_exact"), [(5.1, True), (5.2, False)])
def test_a_cost_is_exact_once_its_interval_is_within_a_thousandth(scatter, is_exact):
    """Of 102 runs at 1000 +- s, the interval reaches 1.96 s / sqrt(101), which is 1 at s = 5.13."""
    outcomes = np.zeros((102, DowntimePricing.size))
    outcomes[:, 0] = 1000 + np.tile([-scatter, scatter], 51)
    assert DowntimePricing(small_room()).is_exact(outcomes) is is_exact


def test_an_evaluation_stops_early_only_if_it_is_exact_and_no_number_was_asked_for():
    """Before the first failures every run is alike, and the case allows 1024, 2048 or 4096 of them."""
    blocks = {"first": 40, "interval": 40, "zones": 1, "threshold": 1e-30}
    short = {"operation.horizon": 20}
    brief = blocks | {"first": 10}
    assert optled.evaluate(optled.load_case("meeting-room", short), **brief).replications == 1024
    asked = optled.load_case("meeting-room", short | {"search.replications": 1500})
    assert optled.evaluate(asked, **brief).replications == 1500
    assert optled.evaluate("meeting-room", **blocks | {"threshold": 0.5}).replications == 4096
