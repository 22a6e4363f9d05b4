"""Cutting positions into compact groups."""

from collections.abc import Sequence

import numpy as np

from optled.arrays import Floats, Ints


def along_long_side(positions: Floats) -> Ints:
    """The order of `positions` along their longer extent; the other coordinate breaks ties."""
    long = int(np.argmax(np.ptp(positions, axis=0)))
    return np.lexsort((positions[:, 1 - long], positions[:, long]))


def compact_groups(positions: Floats, sizes: Sequence[int]) -> list[Ints]:
    """Groups of the given sizes, found by halving across the longer extent again and again."""
    order = along_long_side(positions)
    if len(sizes) == 1:
        return [order]
    half = len(sizes) // 2
    cut = sum(sizes[:half])
    sides = ((order[:cut], sizes[:half]), (order[cut:], sizes[half:]))
    return [side[group] for side, share in sides for group in compact_groups(positions[side], share)]
