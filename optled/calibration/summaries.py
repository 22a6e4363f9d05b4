"""Reducing a batch's readings to what the likelihood needs."""

from collections.abc import Sequence

import numpy as np

from optled.arrays import Floats
from optled.calibration.likelihood import Summary
from optled.calibration.readings import Batch

# The likelihood's cost is cubic in this.
MOST_SESSIONS = 32


def session_hours(batch: Batch) -> Floats:
    """The times at which the batch was measured: all of them, or an even selection if there are many."""
    hours = np.unique(np.concatenate([unit.hours for unit in batch.units]))
    longest = max((unit.hours for unit in batch.units), key=len)
    if len(hours) > MOST_SESSIONS:
        hours = longest
    return hours[np.linspace(0, len(hours) - 1, min(len(hours), MOST_SESSIONS)).round().astype(int)]


def aligned(batch: Batch) -> tuple[Floats, Floats]:
    """Hours and losses, units by sessions: each unit's reading nearest to each session, or NaN."""
    sessions = session_hours(batch)
    hours, loss = np.full((2, len(batch.units), len(sessions)), np.nan)
    for i, unit in enumerate(batch.units):
        distance = np.abs(unit.hours[:, None] - sessions)
        nearest = distance.argmin(axis=0)
        mutual = distance.argmin(axis=1)[nearest] == np.arange(len(sessions))
        hours[i, mutual], loss[i, mutual] = unit.hours[nearest[mutual]], unit.loss[nearest[mutual]]
    # A clock that differs by a few hours between units changes no loss, and units read together cost less.
    close = np.abs(hours - sessions) <= 0.002 * sessions[-1]
    return np.where(close, sessions, hours), loss


def summarise(batch: Batch, *, duration: float, coldness: float) -> Summary:
    hours, loss = aligned(batch)
    patterns, members = np.unique(np.nan_to_num(hours), axis=0, return_inverse=True)
    times, means = np.zeros((2, *patterns.shape))
    sessions = np.zeros(patterns.shape, dtype=np.int64)
    roots = np.zeros((*patterns.shape, patterns.shape[1]))
    for p, pattern in enumerate(patterns):
        read = np.flatnonzero(pattern)
        values = loss[members.ravel() == p][:, read]
        size = len(read)
        times[p, :size], sessions[p, :size], means[p, :size] = pattern[read] / duration, read, values.mean(0)
        _, lengths, directions = np.linalg.svd(values - values.mean(0), full_matrices=False)
        roots[p, :size, : len(lengths)] = directions.T * lengths
    counts, sizes = np.bincount(members.ravel()), np.count_nonzero(patterns, axis=1)
    return Summary(coldness, counts.astype(np.int64), sizes.astype(np.int64), times, sessions, means, roots)


def scatter_weight(batches: Sequence[Batch]) -> float:
    """How much a sample variance of these readings' steps is worth, against one of normal steps.

    A sample variance varies in proportion to kurtosis - 1, which is 2 for a normal distribution.
    """
    squares = []
    for batch in batches:
        steps = np.diff(aligned(batch)[1], axis=1)
        steps = steps[:, np.isfinite(steps).sum(axis=0) >= 3]
        if steps.size:
            square = (steps - np.nanmean(steps, axis=0)) ** 2
            if (variance := np.nanmean(square)) > 1e-16:
                squares.append(square[np.isfinite(square)] / variance)
    return 2 / max(float(np.mean(np.concatenate(squares) ** 2)) - 1, 2) if squares else 1.0
