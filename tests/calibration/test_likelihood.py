import numpy as np
import pytest
from scipy import linalg, stats

from optled.calibration import likelihood as lk
from optled.calibration.readings import Batch, Unit
from optled.calibration.summaries import MOST_SESSIONS, aligned, scatter_weight, summarise

ROW = np.array([0.05, 800, 0.1, 0.01, 0.8, 0.9, 0.2, 0.002, 0.003, 0.001, 0.004, 0.3])
TIMES = np.array([0.1, 0.3, 0.6, 0.8, 1.0])


def test_moments_match_simulated_gamma_paths():
    rng, count, coldness = np.random.default_rng(0), 200_000, -1.5
    shape = ROW[lk.LOSS] * ROW[lk.RATE] / np.expm1(ROW[lk.BEND])
    growth = ROW[lk.BEND] * rng.lognormal(0, ROW[lk.SPREAD], (count, 1))
    steps = rng.gamma(np.diff(shape * np.expm1(growth * TIMES), prepend=0))
    loss = steps.cumsum(axis=1) / (ROW[lk.RATE] * np.exp(ROW[lk.ENERGY] * coldness))
    early = 1 - np.exp(-((TIMES / ROW[lk.SETTLING]) ** ROW[lk.STRETCH]))
    loss += rng.normal(0, ROW[lk.OWN_EARLY], (count, 1)) * early + rng.normal(0, ROW[lk.OFFSET], (count, 1))
    loss += rng.normal(0, ROW[lk.NOISE], loss.shape)
    mean, _, covariance = lk.moments(ROW, coldness, TIMES)
    assert mean == pytest.approx(loss.mean(axis=0), rel=0.005)
    assert covariance == pytest.approx(np.cov(loss.T), rel=0.03)


def test_kernel_matches_one_dense_normal_with_readings_missing():
    rng = np.random.default_rng(1)
    reads = [np.arange(5)] * 7 + [np.array([0, 2, 3])] * 2 + [np.array([4])]
    units = tuple(
        Unit(1000 * TIMES[read], 0.05 * TIMES[read] + rng.normal(0, 0.01, len(read))) for read in reads
    )
    means, earlies, blocks = zip(*(lk.moments(ROW, 0.5, TIMES[read]) for read in reads), strict=True)
    session, effect = np.concatenate(reads), ROW[lk.EARLY] ** 2 * np.concatenate(earlies)
    covariance = linalg.block_diag(*blocks) + np.outer(effect, np.concatenate(earlies))
    covariance += ROW[lk.SESSION] ** 2 * (1 + (session[:, None] == session))
    residual = np.concatenate([unit.loss for unit in units]) - np.concatenate(means)
    gain = np.linalg.solve(covariance, effect)
    expected = [
        stats.multivariate_normal(cov=covariance).logpdf(residual) + len(residual) / 2 * np.log(2 * np.pi),
        gain @ residual,
        np.sqrt(ROW[lk.EARLY] ** 2 - gain @ effect),
    ]
    summary = summarise(Batch(55, units), duration=1000, coldness=0.5)
    assert lk.evaluate(ROW[None], summary, 1.0)[:, 0] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("shape", [1, 3, 1000])
def test_scatter_weight_follows_the_gamma_kurtosis(shape):
    losses = np.random.default_rng(2).gamma(shape, size=(2000, 20)).cumsum(axis=1)
    batch = Batch(None, tuple(Unit(np.arange(1.0, 21), loss) for loss in losses))
    assert scatter_weight([batch]) == pytest.approx(2 / (2 + 6 / shape), rel=0.15)


def test_long_logs_are_thinned_and_keep_their_end():
    hours = np.arange(1.0, 1001)
    kept, loss = aligned(Batch(None, (Unit(hours, hours / 1e4),)))
    assert kept.shape == (1, MOST_SESSIONS)
    assert kept[0, -1] == 1000
    assert loss == pytest.approx(kept / 1e4)
