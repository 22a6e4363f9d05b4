from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from optled.core.room import LuminaireType
from optled.downtime.policy.parts import RiskRule, ZoneCycle
from optled.downtime.policy.policy import Policy
from optled.downtime.simulation.simulator import RoomSimulator
from tests.downtime.filters.twin import reading_errors
from tests.downtime.policy.families import periodic
from tests.rooms import JUMPY, STEADY, small_room

NEVER = Policy((1,), ZoneCycle(1), RiskRule(0.5))
DRAWS = tuple((STEADY.shape, STEADY.growth * pace, STEADY.rate, 0.02) for pace in (0.8, 1.0, 1.3))
UNCERTAIN = replace(STEADY, draws=DRAWS)


def losses(room, runs):
    """(runs, months, luminaires), with nothing replaced."""
    simulator = RoomSimulator(room)
    return np.array([simulator.trace(NEVER, run).loss for run in range(runs)])


def test_each_kind_fails_as_its_life_distribution_says():
    kinds = [
        LuminaireType(STEADY),
        LuminaireType(JUMPY),
        LuminaireType(replace(STEADY.with_life(0.6), failure=0.2)),
    ]
    loss, months = losses(small_room(10, 3, kinds=kinds), 400), np.arange(1, 241)
    for index, kind in enumerate(kinds):
        failed = (loss[..., index::3] > kind.ageing.failure).mean(axis=(0, 2))
        # Kolmogorov's 0.1% point for 4000 lives.
        assert np.abs(failed - kind.ageing.failed_by(months)).max() < 1.95 / np.sqrt(4000)
    assert (np.diff(loss, axis=1) >= 0).all()


def test_a_loss_is_gamma_distributed_and_independent_of_its_neighbour():
    ageing = replace(STEADY, spread=0.0)
    loss = losses(small_room(10, 3, ageing=ageing), 200)[:, 59]
    exact = stats.gamma(ageing.accumulated_shape(60), scale=1 / ageing.rate)
    assert stats.kstest(loss.ravel(), exact.cdf).pvalue > 1e-3
    assert abs(np.corrcoef(loss[:, 1:].ravel(), loss[:, :-1].ravel())[0, 1]) < 0.05


def test_all_the_luminaires_of_a_run_share_one_draw_of_the_parameters():
    lives = (losses(small_room(5, 4, ageing=UNCERTAIN), 300) <= 0.3).sum(axis=1) + 0.5
    means = np.array([one.life[0] for one in UNCERTAIN.scenarios()])
    misses = np.abs(lives.mean(axis=1, keepdims=True) - means)
    assert misses.min(axis=1).max() < 3
    assert stats.chisquare(np.bincount(misses.argmin(axis=1))).pvalue > 1e-3


def test_policies_meet_the_same_luminaires_life_by_life():
    simulator, second_lives = RoomSimulator(small_room()), []
    for policy in (periodic(50, 3, 2, 0.001), periodic(60, 7, 6, 0.9)):
        trace = simulator.trace(policy, 4)
        fitted = np.array(policy.months)[trace.replaced.argmax(axis=0)]
        second_lives.append(
            (fitted, [trace.loss[month : month + 50, one] for one, month in enumerate(fitted)])
        )
    (early, paths), (late, same_paths) = second_lives
    assert (early < late).all()
    np.testing.assert_array_equal(paths, same_paths)


def test_policies_meet_the_same_meter_errors():
    simulator = RoomSimulator(small_room(residual=4.0, gain_error=0.05))
    few, every = (simulator.trace(policy, 0) for policy in (periodic(20, 9, 2, 0.5), periodic(11, 9, 6, 0.5)))
    np.testing.assert_array_equal(few.lux[:2], every.lux[6:12][few.points[:2]])


@pytest.mark.parametrize("options", [{}, {"residual": 8.0}, {"gain_error": 0.03}])
def test_meter_errors_have_the_stated_covariance(options):
    room = small_room(horizon=2400, ageing=STEADY.with_life(1e4), **options)
    lux = RoomSimulator(room).trace(periodic(1, 1, 6, 0.5, 2400), 0).lux.reshape(-1, 6)
    root = np.linalg.cholesky(reading_errors(room, np.arange(6), np.zeros(6)))
    white = np.linalg.solve(root, (lux - room.model.lux_new[room.points[:6]]).T)
    np.testing.assert_allclose(white @ white.T / 2400, np.eye(6), atol=0.1)
