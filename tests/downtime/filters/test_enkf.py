import numpy as np
import pytest

from optled.downtime.filters.enkf import Ensemble, analyse
from tests.downtime.filters.twin import Hidden, Twin, reading_errors
from tests.rooms import STEADY, small_room


def test_the_update_gives_the_kalman_posterior():
    rng = np.random.default_rng(0)
    root, H, mean = rng.normal(size=(5, 5)), rng.normal(size=(2, 3)), rng.normal(size=5)
    omega, observed = np.array([[2.0, 1.2], [1.2, 1.0]]), np.array([3.0, -1.0])
    X = mean[:, None] + root @ rng.standard_normal((5, 200_000))
    analyse(X, H, observed, omega, rng)
    wide = np.pad(H, ((0, 0), (0, 2)))
    prior, data = np.linalg.inv(root @ root.T), wide.T @ np.linalg.inv(omega)
    covariance = np.linalg.inv(prior + data @ wide)
    np.testing.assert_allclose(X.mean(axis=1), covariance @ (prior @ mean + data @ observed), atol=0.04)
    np.testing.assert_allclose(np.cov(X), covariance, atol=0.04)


def distance_from_the_limit(room, members):
    """The rms differences in mean (in sds), in sd (relative) and in risk, over a life and a half."""
    hidden, rng = Hidden(room, 0), np.random.default_rng(1)
    twin = Twin(room, hidden.told)
    ensemble = Ensemble(room.fleet.ageing, hidden.told, rng, learned=room.learned, members=members)
    differences = []
    for _ in range(24):
        for one in (hidden, twin, ensemble):
            one.advance(6)
        points, lux = hidden.read(4)
        model, rows = room.model, room.points[points]
        omega = reading_errors(room, points, twin.loss)
        ensemble.assimilate(model.sensitivity[rows], lux - model.lux_new[rows], omega)
        twin.assimilate(points, lux)
        sd, mean = np.sqrt(np.diag(twin.covariance)), ensemble.loss.mean(axis=1)
        risk = ensemble.risks(6) - twin.risks(6)
        differences.append([(mean - twin.loss) / sd, ensemble.loss.std(axis=1) / sd - 1, risk])
        for luminaire in np.flatnonzero(hidden.loss > 0.27):
            hidden.renew(luminaire)
            twin.reset(luminaire, hidden.told[luminaire])
            ensemble.reset(np.array([luminaire]), hidden.told[[luminaire]])
    return np.sqrt(np.mean(np.square(differences), axis=(0, 2)))


@pytest.mark.parametrize(("learned", "limit"), [(False, 0.02), (True, 0.05)])
def test_a_growing_ensemble_tends_to_the_moment_filter(learned, limit):
    """With learned rates the moment filter linearises, so a small difference stays."""
    room = small_room(learned=learned, residual=4.0)
    few, many = (distance_from_the_limit(room, members) for members in (200, 20_000))
    np.testing.assert_array_less(many, limit)
    np.testing.assert_array_less(many, few / 3)


@pytest.mark.parametrize("learned", [False, True])
def test_an_old_ensemble_stops_at_total_loss(learned):
    ensemble = Ensemble([STEADY], np.array([STEADY.growth]), np.random.default_rng(0), learned=learned)
    for _ in range(20):
        ensemble.advance(240)
    assert (ensemble.loss == 1).all()
    assert ensemble.risks(2400) == 1
