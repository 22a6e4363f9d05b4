"""The likelihood of noisy readings of the gamma process, through their exact mean and covariance.

A unit's measured loss at time t, counted in test durations, is

    X(t) + (early + own early) h(t) + own offset + batch offset + session error(t) + noise(t)

    X     the gamma process, with the unit's own growth
    h     1 - exp(-(t / settling)^stretch): the early change, negative `early` being brightening
    K, S  the counts of one unit's readings and of its batch's measuring sessions
    C     K x K covariance of a unit's readings, given all that the batch shares
    Z     K x (S + 2) effect on them of what the batch shares: session errors, batch offset, early

The readings are treated as jointly normal, so all that is shared or a unit's own integrates out. Units
read at the same times enter only through their mean and scatter.
"""

from typing import NamedTuple

import numpy as np

from optled.arrays import Floats, Ints
from optled.kernels.compiled import allocating

# The columns of a row of parameters. LOSS is the median unit's mean loss at the test's end, and BEND is
# growth times the test's duration, negative if the decay slows. LOSS and RATE hold at the reference
# temperature.
LOSS, RATE, SETTLING, EARLY, STRETCH, BEND, SPREAD, NOISE, OFFSET, SESSION, OWN_EARLY, ENERGY = range(12)

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
# Without a cap, the far tail of a lognormal growth gives the process no finite mean.
_LARGEST_LOSS = 2.0
LEAST_NOISE = 1e-5


class Summary(NamedTuple):
    """One batch, with a row for each set of times at which units were read. Rows are padded with zeros."""

    coldness: float  # 1 / kT less its value at the reference temperature, per eV
    counts: Ints  # units
    lengths: Ints  # K
    times: Floats
    sessions: Ints
    means: Floats
    roots: Floats  # R, with R R' the units' scatter about their mean


@allocating(error_model="numpy")
def moments(row: Floats, coldness: float, times: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean of X, h and C."""
    speed = np.exp(-row[ENERGY] * coldness)
    scale = row[LOSS] * speed / np.expm1(row[BEND])
    size = len(times)
    mean, paths, h = np.zeros(size), np.empty((size, len(_NODES))), np.empty(size)
    for n in range(len(_NODES)):
        growth = row[BEND] * np.exp(row[SPREAD] * _NODES[n])
        for k in range(size):
            paths[k, n] = min(scale * np.expm1(growth * times[k]), _LARGEST_LOSS)
            mean[k] += _WEIGHTS[n] * paths[k, n]
    covariance = np.empty((size, size))
    for k in range(size):
        h[k] = -np.expm1(-((times[k] / row[SETTLING]) ** row[STRETCH]))
        for j in range(k + 1):
            total = mean[j] * speed / row[RATE] + row[OFFSET] ** 2 + row[OWN_EARLY] ** 2 * h[k] * h[j]
            for n in range(len(_NODES)):
                total += _WEIGHTS[n] * (paths[k, n] - mean[k]) * (paths[j, n] - mean[j])
            covariance[k, j] = covariance[j, k] = total
        covariance[k, k] += row[NOISE] ** 2 + LEAST_NOISE**2
    return mean, h, covariance


@allocating(fastmath={"reassoc", "contract"}, error_model="numpy")
def _whiten(matrix: Floats, vectors: Floats) -> float:
    """Turn `matrix` into its Cholesky factor L and each row v of `vectors` into inv(L) v. Gives log det."""
    log_det = 0.0
    for k in range(len(matrix)):
        for j in range(k + 1):
            total = matrix[k, j]
            for i in range(j):
                total -= matrix[k, i] * matrix[j, i]
            matrix[k, j] = np.sqrt(total) if j == k else total / matrix[j, j]
        log_det += 2 * np.log(matrix[k, k])
        inverse = 1 / matrix[k, k]
        for v in range(len(vectors)):
            total = vectors[v, k]
            for i in range(k):
                total -= matrix[k, i] * vectors[v, i]
            vectors[v, k] = total * inverse
    return log_det


@allocating(fastmath={"reassoc", "contract"}, error_model="numpy")
def _one(row: Floats, batch: Summary, weight: float) -> tuple[float, float, float]:
    shared = batch.times.shape[1] + 2
    precision, score = np.eye(shared), np.zeros((1, shared))
    deviance = 0.0
    for p in range(len(batch.counts)):
        count, size = batch.counts[p], batch.lengths[p]
        rank = min(count - 1, size)
        mean, h, covariance = moments(row, batch.coldness, batch.times[p, :size])
        vectors = np.zeros((shared + 1 + rank, size))  # Z', then the mean's residual, then R'
        for k in range(size):
            vectors[batch.sessions[p, k], k] = vectors[shared - 2, k] = row[SESSION]
            vectors[shared - 1, k] = row[EARLY] * h[k]
            vectors[shared, k] = batch.means[p, k] - mean[k]
            for r in range(rank):
                vectors[shared + 1 + r, k] = batch.roots[p, k, r]
        deviance += (1 + weight * (count - 1)) * _whiten(covariance, vectors)
        deviance += count * _dot(vectors, shared, shared)
        for r in range(shared + 1, len(vectors)):
            deviance += weight * _dot(vectors, r, r)
        for a in range(shared):
            score[0, a] += count * _dot(vectors, a, shared)
            for b in range(a + 1):
                precision[a, b] += count * _dot(vectors, a, b)
    deviance += _whiten(precision, score)
    deviance -= _dot(score, 0, 0)
    early_sd = row[EARLY] / precision[-1, -1]
    return -deviance / 2, score[0, -1] * early_sd, early_sd


@allocating(fastmath={"reassoc", "contract"})
def _dot(vectors: Floats, a: int, b: int) -> float:
    total = 0.0
    for k in range(vectors.shape[1]):
        total += vectors[a, k] * vectors[b, k]
    return total


@allocating()
def evaluate(rows: Floats, batch: Summary, weight: float) -> Floats:
    """For each row of parameters: the log likelihood, and the mean and sd of the batch's early change.

    `weight` discounts what the scatter between units says, for readings with heavier tails than normal.
    """
    results = np.empty((3, len(rows)))
    for i in range(len(rows)):
        results[0, i], results[1, i], results[2, i] = _one(rows[i], batch, weight)
    return results
