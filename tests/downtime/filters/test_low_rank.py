"""The low-rank update against the dense one, which is exact."""

from dataclasses import replace

import numpy as np
import pytest

from optled.downtime.simulation.simulator import RoomSimulator
from tests.downtime.policy.families import periodic
from tests.rooms import small_room


@pytest.mark.parametrize("learned", [False, True])
@pytest.mark.parametrize(
    "error", [{"gain_error": 0.1}, {"residual": 8.0}, {"gain_error": 0.03, "residual": 4.0}]
)
def test_it_follows_the_dense_update_and_costs_the_same(learned, error):
    room, policy, rng = (
        small_room(20, 2, learned, **error),
        periodic(60, 4, 12, 0.12),
        np.random.default_rng(0),
    )
    local, dense = RoomSimulator(room), RoomSimulator(room)
    dense.optics = local.optics._replace(low_rank=False)
    assert local.optics.low_rank
    ours, exact = (one.inputs.moment_filter(one.optics, skewed=False) for one in (local, dense))
    for visit, points in enumerate(local.inputs.listed_points(policy).reshape(-1, 12)[:8]):
        for one in (ours, exact):
            one.advance(4 if visit else 50)
        lux = (room.model.lux_new[room.points] + room.readable @ exact.loss)[points] * rng.normal(
            1, room.gain_error
        )
        lux += rng.normal(0, room.noise, 12)
        for one in (ours, exact):
            one.update(points, lux)
            one.renew(np.array([visit]), np.zeros(1))
        assert (np.abs(ours.loss - exact.loss) <= 0.3 * exact.loss_sd).all()
        np.testing.assert_allclose(ours.loss_sd, exact.loss_sd, rtol=0.1)
        np.testing.assert_allclose(np.diag(ours.covariance), ours.loss_sd**2, rtol=1e-3, atol=1e-9)
    policies = [policy, replace(policy, rule=0.5)]
    costs = local.run(policies, 0, 100)[..., 0]
    np.testing.assert_array_equal(costs[1], local.run(policies[1:], 0, 100)[0, :, 0])
    assert costs.mean() == pytest.approx(dense.run(policies, 0, 100)[..., 0].mean(), rel=0.01)
