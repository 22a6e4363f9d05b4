"""Choosing a visit's points by what they add to the decisions ahead.

A point scores the variance that it would take off a luminaire's loss, weighted by how close that luminaire
will be to failing at the following visit. A second point under it takes off less. The loops avoid branches
on the scores, which a processor cannot predict.
"""

import math

import numpy as np

from optled.arrays import Floats, Ints
from optled.downtime.filters.forecast import look_ahead, loss_variance
from optled.downtime.filters.state import Belief, Wear
from optled.kernels.compiled import inlined
from optled.kernels.lanes import WIDTH, exceeds, exp, greater, lesser, load, splat, store, total

# Every point that exists scores above the first and, as a variance of loss, below the second.
_LOWEST, _HIGHEST = 1e-36, 1e3
# Enough halvings of that range to reach single precision.
_HALVINGS = 30


@inlined
def score_choices(wear: Wear, belief: Belief, information: Floats, focus: float, months: float) -> None:
    """Note the scores by (depth, slot), with 0 where there is no point."""
    slots = len(belief.loss)
    for tile in range(0, slots, WIDTH):
        look_ahead(wear, belief, tile, months)
    for tile in range(0, slots, WIDTH):
        distance = load(belief.notes, 2 * slots + tile) / (load(wear.rate, tile) * load(wear.failure, tile))
        weight = exp(greater(lesser(distance, 0.0 - distance) * focus, -60.0))
        variance = loss_variance(belief, tile, load(belief.slope, tile))
        score = splat(_HIGHEST / 2)
        for at in range(tile, information.size, slots):
            gain = variance * greater(load(information, at), 0.0)
            variance = variance / (1.0 + gain)
            score = lesser(score, greater(weight * variance * gain, 2 * _LOWEST))
            store(belief.notes, at, score * exceeds(load(information, at), -0.5))


@inlined
def _cut(scores: Floats, size: int, count: int) -> tuple[float, float, int]:
    """(low, high, ties): the best `count` are those above `high`, and `ties` more from just above `low`."""
    low, high, ties = _LOWEST, _HIGHEST, count
    for _ in range(_HALVINGS):
        middle = float(np.float32(math.sqrt(low * high)))
        above = splat(0.0)
        for at in range(0, size, WIDTH):
            above = above + exceeds(load(scores, at), middle)
        short = count - int(total(above))
        if short == 0:
            return middle, middle, 0
        low, high, ties = (middle, high, ties) if short < 0 else (low, middle, short)
    return low, high, ties


@inlined
def take_best(scores: Floats, choices: Ints, count: int, points: Ints) -> None:
    low, high, ties = _cut(scores, choices.size, count)
    taken = 0
    for depth in range(len(choices)):
        for slot in range(choices.shape[1]):
            if taken == count:
                return
            points[np.uint64(taken)] = choices[depth, slot]
            taken += scores[depth, slot] > high
            if ties and low < scores[depth, slot] <= high:
                taken = taken + 1
                ties = ties - 1


@inlined
def sort_points(points: Ints, space: Floats, count: int) -> None:
    """Put each of these distinct points at its rank."""
    for index in range(count):
        rank = 0
        for other in range(count):
            rank += points[other] < points[index]
        space[np.uint64(rank)] = points[index]
    for index in range(count):
        points[index] = int(space[index])
