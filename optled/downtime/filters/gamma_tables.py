"""Tables of the gamma distribution, which is too slow to evaluate inside a simulation.

Everything here is in units of 1 / rate, so one table serves every ageing model.

a  a gamma shape
v  the variance of the sum of that gamma variable and an independent normal one
d  a distance above the mean of the sum
"""

import math
from functools import cache

import numpy as np
from scipy import special

from optled.arrays import Floats
from optled.kernels.compiled import inlined

# The tail table's axes: sqrt(a) / (1 + sqrt(a)); the normal part's share of the sd; d / (|d| + 3 sd).
_SHAPES, _SHARES, _DISTANCES = 49, 25, 257
_STRETCH = 3.0

# Beyond this shape, a gamma variable is near enough to normal for the skewed filter.
LARGEST_JUMP_SHAPE = 4.0
JUMP_RANGE = 16.0
JUMP_NODES = 48
JUMP_SHAPES = 64


def node_weights(shapes: Floats, nodes: Floats) -> Floats:
    """Gamma distributions moved onto `nodes` with their means kept. The last node takes the whole tail."""
    a = np.maximum(shapes, 1e-300)[..., None]
    excess = a * special.gammaincc(a + 1, nodes) - nodes * special.gammaincc(a, nodes)
    beyond = -np.diff(excess) / np.diff(nodes)
    return np.maximum(-np.diff(beyond, prepend=1.0, append=0.0), 0)


@cache
def jump_table() -> Floats:
    """Row 0 holds the nodes; row 1 + i their weights at shape LARGEST_JUMP_SHAPE * (i / JUMP_SHAPES)^2."""
    nodes = JUMP_RANGE * np.linspace(0, 1, JUMP_NODES) ** 2
    shapes = LARGEST_JUMP_SHAPE * np.linspace(0, 1, JUMP_SHAPES + 1) ** 2
    return np.vstack([nodes, node_weights(shapes, nodes)]).astype(np.float32)


@cache
def tail_table() -> Floats:
    """P(normal + gamma > mean + d), by smoothing the gamma tail with the normal density."""
    step = 1 / 128
    size = 8192
    z = (np.arange(size) - size // 4) * step
    squeezed = np.linspace(-1, 1, _DISTANCES)[1:-1]
    wanted = _STRETCH * squeezed / (1 - np.abs(squeezed))
    shares = np.linspace(0, 1, _SHARES)[:-1, None]
    smoothing = np.exp(-2 * (np.pi * np.fft.rfftfreq(size, step) * shares) ** 2)
    table = np.zeros((_SHAPES, _SHARES, _DISTANCES), np.float32)
    table[..., 0] = 1
    table[:, -1, 1:-1] = table[-1, :, 1:-1] = special.ndtr(-wanted)
    for index, position in enumerate(np.linspace(0, 1, _SHAPES)[:-1]):
        a = max(position / (1 - position), 1e-3) ** 2
        sd = math.sqrt(a)
        knots = max(0, a - 8 * sd) + (24 * sd + 16) * np.linspace(0, 1, 3000) ** 3
        tail = np.interp(a + z * sd / np.sqrt(1 - shares**2), knots, special.gammaincc(a, knots), left=1)
        mass = np.fft.irfft(np.fft.rfft(-np.diff(tail, prepend=1.0)) * smoothing)
        for share, smooth in enumerate(np.clip(1 - np.cumsum(mass, axis=1), 0, 1)):
            far = special.gammaincc(a, a + np.abs(wanted) * sd / math.sqrt(1 - shares[share, 0] ** 2))
            table[index, share, 1:-1] = np.where(wanted < 40, np.interp(wanted, z, smooth), far)
    return table


@inlined
def _between(table: Floats, shape: int, share: int, distance: int, part: float) -> float:
    low = table[shape, share, distance]
    return low + part * (table[shape, share, distance + 1] - low)


@inlined
def _cell(position: float, size: int) -> tuple[int, float]:
    scaled = position * (size - 1)
    # Written so that NaN, too, stays inside the table.
    index = int(scaled if 0 <= scaled < size - 2 else size - 2)
    return index, scaled - index


@inlined
def tail_probability(table: Floats, a: float, v: float, d: float) -> float:
    v = max(v, a, 1e-20)
    root = math.sqrt(a)
    i, x = _cell(root / (1 + root), _SHAPES)
    j, y = _cell(math.sqrt(1 - a / v), _SHARES)
    k, z = _cell(0.5 + 0.5 * d / (abs(d) + _STRETCH * math.sqrt(v)), _DISTANCES)
    low = (1 - y) * _between(table, i, j, k, z) + y * _between(table, i, j + 1, k, z)
    high = (1 - y) * _between(table, i + 1, j, k, z) + y * _between(table, i + 1, j + 1, k, z)
    return (1 - x) * low + x * high
