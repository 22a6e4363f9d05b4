import numpy as np
import pytest
from scipy import special

from tests.downtime.filters.twin import Fast, Hidden
from tests.rooms import JUMPY, STEADY, small_room


def true_posterior(room, months, lux):
    """The mean and sd of each loss after one visit, by Bayes' rule on a fine grid."""
    model, rows = room.model, room.points[: len(lux)]
    shape = JUMPY.accumulated_shape(months)
    edges = 0.5 * np.linspace(0, 1, 301) ** 2
    mass, middles = np.diff(special.gammainc(shape, JUMPY.rate * edges)), (edges[1:] + edges[:-1]) / 2
    loss = np.stack(np.meshgrid(middles, middles), axis=-1).reshape(-1, 2)
    miss = (lux - model.lux_new[rows] - loss @ model.sensitivity[rows].T) / room.noise
    weights = np.outer(mass, mass).ravel() * np.exp(-np.square(miss).sum(axis=1) / 2)
    mean = np.average(loss, axis=0, weights=weights)
    return mean, np.sqrt(np.average((loss - mean) ** 2, axis=0, weights=weights))


@pytest.mark.parametrize("loss", [(0, 0), (-0.02, 0.01), (0.04, 0.0), (0.15, -0.01), (0.1, 0.2)])
@pytest.mark.parametrize("months", [12, 40])
def test_one_visit_gives_the_true_posterior(months, loss):
    room = small_room(2, 1, learned=False, ageing=JUMPY)
    rows = room.points[:2]
    lux = room.model.lux_new[rows] + room.model.sensitivity[rows] @ loss
    mean, sd = true_posterior(room, months, lux)
    errors = {}
    for skewed in (False, True):
        fast = Fast(room, [JUMPY.growth] * 2, skewed=skewed)
        fast.advance(months)
        fast.assimilate([0, 1], lux)
        errors[skewed] = np.abs([fast.loss - mean, np.sqrt(np.diag(fast.covariance)) - sd] / sd).max()
    assert errors[True] < min(0.2, errors[False] / 2)


def tracking_errors(room, readings):
    """The rms error of the plain and the skewed filter on the same readings."""
    hidden = Hidden(room, 3)
    filters = [Fast(room, hidden.told, skewed=skewed) for skewed in (False, True)]
    errors = []
    for _ in range(300):
        for one in (hidden, *filters):
            one.advance(4)
        points, lux = hidden.read(readings)
        for one in filters:
            one.assimilate(points, lux)
        errors.append([one.loss - hidden.loss for one in filters])
        for luminaire in np.flatnonzero(hidden.loss > 0.25):
            hidden.renew(luminaire)
            for one in filters:
                one.reset(luminaire, hidden.told[luminaire])
    return np.sqrt(np.mean(np.square(errors), axis=(0, 2)))


@pytest.mark.parametrize("learned", [False, True])
def test_it_tracks_jumpy_ageing_better(learned):
    plain, skewed = tracking_errors(small_room(6, 3, learned, ageing=JUMPY), 60)
    assert skewed < 0.85 * plain


def test_it_does_no_harm_on_steady_ageing():
    plain, skewed = tracking_errors(small_room(6, 3, ageing=STEADY), 12)
    assert skewed == pytest.approx(plain, rel=0.02)


def test_it_recovers_from_impossible_readings():
    room = small_room(ageing=JUMPY)
    fast, lux = Fast(room, [JUMPY.growth] * 6, skewed=True), room.model.lux_new[room.points]
    for scale in (30, 1, 1, 1):
        fast.advance(6)
        fast.assimilate(np.arange(len(lux)), scale * lux)
    assert np.abs(fast.loss).max() < 0.03
