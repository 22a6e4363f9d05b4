import numpy as np
import pytest
from scipy import special

from tests.buildings import JUMPY, STEADY, small_building
from tests.tracking.twin import Fast, Room


def true_posterior(building, months, lux):
    """The mean and sd of each loss after one visit, by Bayes' rule on a fine grid."""
    model, rows = building.model, building.points[: len(lux)]
    shape = JUMPY.accumulated_shape(months)
    edges = 0.5 * np.linspace(0, 1, 301) ** 2
    mass, middles = np.diff(special.gammainc(shape, JUMPY.rate * edges)), (edges[1:] + edges[:-1]) / 2
    loss = np.stack(np.meshgrid(middles, middles), axis=-1).reshape(-1, 2)
    miss = (lux - model.lux_new[rows] - loss @ model.sensitivity[rows].T) / building.noise
    weights = np.outer(mass, mass).ravel() * np.exp(-np.square(miss).sum(axis=1) / 2)
    mean = np.average(loss, axis=0, weights=weights)
    return mean, np.sqrt(np.average((loss - mean) ** 2, axis=0, weights=weights))


@pytest.mark.parametrize("loss", [(0, 0), (-0.02, 0.01), (0.04, 0.0), (0.15, -0.01), (0.1, 0.2)])
@pytest.mark.parametrize("months", [12, 40])
def test_one_visit_gives_the_true_posterior(months, loss):
    building = small_building(2, 1, learned=False, ageing=JUMPY)
    rows = building.points[:2]
    lux = building.model.lux_new[rows] + building.model.sensitivity[rows] @ loss
    mean, sd = true_posterior(building, months, lux)
    errors = {}
    for skewed in (False, True):
        fast = Fast(building, [JUMPY.growth] * 2, skewed=skewed)
        fast.advance(months)
        fast.assimilate([0, 1], lux)
        errors[skewed] = np.abs([fast.loss - mean, np.sqrt(np.diag(fast.covariance)) - sd] / sd).max()
    assert errors[True] < min(0.2, errors[False] / 2)


def tracking_errors(building, readings):
    """The rms error of the plain and the skewed filter on the same readings."""
    room = Room(building, 3)
    filters = [Fast(building, room.told, skewed=skewed) for skewed in (False, True)]
    errors = []
    for _ in range(300):
        for one in (room, *filters):
            one.advance(4)
        points, lux = room.read(readings)
        for one in filters:
            one.assimilate(points, lux)
        errors.append([one.loss - room.loss for one in filters])
        for luminaire in np.flatnonzero(room.loss > 0.25):
            room.renew(luminaire)
            for one in filters:
                one.reset(luminaire, room.told[luminaire])
    return np.sqrt(np.mean(np.square(errors), axis=(0, 2)))


@pytest.mark.parametrize("learned", [False, True])
def test_it_tracks_jumpy_ageing_better(learned):
    plain, skewed = tracking_errors(small_building(6, 3, learned, ageing=JUMPY), 60)
    assert skewed < 0.85 * plain


def test_it_does_no_harm_on_steady_ageing():
    plain, skewed = tracking_errors(small_building(6, 3, ageing=STEADY), 12)
    assert skewed == pytest.approx(plain, rel=0.02)


def test_it_recovers_from_impossible_readings():
    building = small_building(ageing=JUMPY)
    fast, lux = Fast(building, [JUMPY.growth] * 6, skewed=True), building.model.lux_new[building.points]
    for scale in (30, 1, 1, 1):
        fast.advance(6)
        fast.assimilate(np.arange(len(lux)), scale * lux)
    assert np.abs(fast.loss).max() < 0.03
