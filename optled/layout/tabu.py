"""Compiled walks over layouts, one swap at a time."""

import numpy as np

from optled.arrays import Floats, Ints
from optled.kernels.compiled import allocating
from optled.layout.swaps import Swaps, make_swap, swap_ratios

IMPROVEMENT = 1e-10  # in log det; anything smaller may be rounding
_SAFE_RATIO = 1e-3  # a swap that loses more than this would spoil the updates' accuracy


@allocating(nogil=True)
def kick(swaps: Swaps, slots: Ints, draws: Floats) -> None:
    """Give each of `slots` a random new point, with odds in proportion to the determinant."""
    ratios = np.empty(len(swaps.open))
    for k, slot in enumerate(slots):
        swap_ratios(swaps, slot, ratios)
        total = 0.0
        for ratio in ratios:
            total += ratio * (ratio > _SAFE_RATIO)
        left = draws[k] * total
        for point, ratio in enumerate(ratios):
            left -= ratio * (ratio > _SAFE_RATIO)
            if left < 0:
                make_swap(swaps, slot, point)
                break


@allocating(nogil=True)
def walk(swaps: Swaps, tenures: Ints, patience: int) -> tuple[Ints, int]:
    """Make the best allowed swap again and again, even downhill. Return the best layout and the steps.

    After step t, the point that left may not return for `tenures[t, 0]` steps and the one that
    entered may not leave for `tenures[t, 1]`, unless that beats the best layout of the walk. The
    walk ends with `tenures`, or `patience` steps after its best.
    """
    ratios = np.empty(len(swaps.open))
    frozen_until = np.zeros(len(swaps.open), dtype=np.int64)
    best, below_best, found = swaps.points.copy(), 0.0, 0
    for step in range(len(tenures)):
        record = np.exp(below_best + IMPROVEMENT)
        slot, entering, ratio = _best_swap(swaps, frozen_until, step, record, ratios)
        if slot < 0 or (step - found >= patience and ratio <= record):
            return best, step + 1
        frozen_until[swaps.points[slot]] = step + 1 + tenures[step, 0]
        frozen_until[entering] = step + 1 + tenures[step, 1]
        make_swap(swaps, slot, entering)
        below_best -= np.log(ratio)
        if ratio > record:
            best, below_best, found = swaps.points.copy(), 0.0, step + 1
    return best, len(tenures)


@allocating(nogil=True)
def _best_swap(
    swaps: Swaps, frozen_until: Ints, step: int, record: float, ratios: Floats
) -> tuple[int, int, float]:
    best_slot, best_point, best = -1, -1, _SAFE_RATIO
    for slot in swaps.movable:
        swap_ratios(swaps, slot, ratios)
        bar = max(best, record) if frozen_until[swaps.points[slot]] > step else best
        above = 0
        for j in range(len(ratios)):  # counting vectorises; the search below does not, and is rare
            above += ratios[j] > bar
        if above:
            for j in range(len(ratios)):
                if ratios[j] > bar and (frozen_until[j] <= step or ratios[j] > record):
                    best_slot, best_point, best, bar = slot, j, ratios[j], ratios[j]
    return best_slot, best_point, best
