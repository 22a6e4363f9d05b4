"""The paper's zones: groups of layout points, of which each visit reads one."""

import numpy as np

from optled.arrays import Floats, Ints
from optled.core.positions import along_long_side, compact_groups

_LONG_AND_THIN = 4.0


def zones(positions: Floats, count: int) -> list[Ints]:
    """`count` compact groups of near-equal size: runs along a long, thin room, and blocks in any other."""
    runs = np.array_split(along_long_side(positions), count)
    extent = np.ptp(positions, axis=0)
    if extent.max() >= _LONG_AND_THIN * extent.min():
        return runs
    return compact_groups(positions, [len(run) for run in runs])


def zone_cycle(positions: Floats, count: int, visits: int) -> Ints:
    """(visits, count): each visit reads the next point of every zone."""
    turns = np.arange(visits)
    return np.column_stack([zone[turns % len(zone)] for zone in zones(positions, count)])
