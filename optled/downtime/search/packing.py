"""Uneven visits, packed into the months when replacements are due."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from optled.arrays import Floats
from optled.downtime.policy.policy import Policy
from optled.downtime.simulation.simulator import RoomSimulator

_PILOT_LIVES = 4000


def replacement_rate(simulator: RoomSimulator, pilot: Policy) -> Floats:
    """Replacements by month (entry 0 is month 1) under `pilot`, smoothed over its gaps."""
    fleet = simulator.room.fleet
    runs = int(np.clip(_PILOT_LIVES // len(fleet.luminaires), 8, 256))
    counts = sum(simulator.trace(pilot, run).replaced.sum(axis=1) for run in range(runs))
    rate = np.zeros(fleet.horizon)
    rate[np.array(pilot.months) - 1] = counts / runs
    return gaussian_filter1d(rate, 0.7 * np.median(np.diff((0, *pilot.months))) + 0.5)


def packed_months(rate: Floats, visits: int, *, packing: float, longest_gap: float) -> tuple[int, ...]:
    """`visits` months whose density follows rate ** packing, the last of them at the horizon.

    The density is at most one visit a month, and at least one in `longest_gap` where `visits` allows.
    """
    horizon = len(rate)
    shape = (rate / max(rate.max(), 1e-300) + 1e-9) ** packing
    least = min(1 / longest_gap, visits / horizon)
    low = 0.0
    high = 1 / shape.min()
    for _ in range(200):
        middle = (low + high) / 2
        low, high = (middle, high) if np.clip(middle * shape, least, 1).sum() < visits else (low, middle)
    made = np.cumsum(np.clip(high * shape, least, 1))
    months = np.searchsorted(made, np.arange(1, visits) - 1e-6) + 1
    return (*np.unique(months[months < horizon]).tolist(), horizon)
