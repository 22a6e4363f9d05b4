"""Runs put aside where thresholds part.

Policies that differ only in their threshold or caution make the same run until a decision differs. That
stretch is simulated once: the state is saved at the fork, and taken up again for the other levels.
"""

from typing import NamedTuple

import numpy as np

from optled.arrays import Floats, Ints
from optled.core.true_state import TrueState
from optled.downtime.filters.state import Belief
from optled.kernels.compiled import bundle, inlined
from optled.kernels.lanes import WIDTH, aligned_zeros, load, store


@bundle
class Forks(NamedTuple):
    """A stack of saved runs."""

    beliefs: Floats  # (depth, size)
    life: Ints  # (depth, luminaires)
    installed: Ints
    place: Ints  # (depth, 3): the visit whose decision is open, and the range of levels


def make_forks(belief: Belief, luminaires: int, levels: int) -> Forks:
    """The smaller side of a fork always goes first, so the stack grows with the logarithm of `levels`."""
    depth = levels.bit_length() - 1
    size = 6 * len(belief.loss) + belief.marginal.size + belief.covariance.size + belief.patterns.size
    life, installed = np.zeros((2, depth, luminaires), np.int64)
    return Forks(aligned_zeros(depth, size), life, installed, np.zeros((depth, 3), np.int64))


@inlined
def _copy(part: Floats, saved: Floats, at: int, back: bool) -> int:
    for index in range(0, part.size, WIDTH):
        if back:
            store(part, index, load(saved, at + index))
        else:
            store(saved, at + index, load(part, index))
    return at + part.size


@inlined
def copy_belief(belief: Belief, saved: Floats, back: bool) -> None:
    at = 0
    for vector in (belief.loss, belief.age, belief.growth, belief.shift, belief.slope, belief.pending):
        at = _copy(vector, saved, at, back)
    for matrix in (belief.marginal, belief.covariance, belief.patterns):
        at = _copy(matrix, saved, at, back)


@inlined
def put_aside(
    forks: Forks, depth: int, truth: TrueState, belief: Belief, visit: int, low: int, high: int
) -> None:
    copy_belief(belief, forks.beliefs[depth], False)
    for slot in range(len(truth.row)):
        forks.life[depth, slot], forks.installed[depth, slot] = truth.life[slot], truth.installed[slot]
    forks.place[depth, 0], forks.place[depth, 1], forks.place[depth, 2] = visit, low, high
