"""A correction to the moment filter for ageing that comes in rare jumps.

Each luminaire's prior is a normal variable plus a gamma one of shape `pending`, which the moment filter
replaces by a normal of the same variance. Expectation propagation puts the gamma back, one luminaire at a
time: a small drop is then put down to noise and a large one to a single luminaire.

All in units of 1 / rate:
m0, v0  the prior mean and variance of a loss
m1, v1  its present mean and variance
z, r    the readings and the other luminaires, seen as one measurement of it, and that one's variance
"""

import math

from optled.arrays import Floats, Ints
from optled.downtime.filters import low_rank, moment
from optled.downtime.filters.forecast import loss_variance
from optled.downtime.filters.gamma_tables import JUMP_NODES, JUMP_RANGE, JUMP_SHAPES, LARGEST_JUMP_SHAPE
from optled.downtime.filters.state import Belief, Optics, Wear
from optled.kernels import lanes
from optled.kernels.compiled import inlined, kernel
from optled.kernels.lanes import WIDTH, greater, load, splat, store, total

_SWEEPS = 2
_LEAST_PRIOR = 0.05
# Rows of `Belief.notes`: the prior, and the normal factor that stands for the correction made so far.
_MEAN, _VARIANCE, _SHAPE, _PRECISION, _PULL = range(5)


@inlined
def _jump_moments(jumps: Floats, shape: float, centre: float, width: float) -> tuple[float, float, float]:
    """Mean, variance and third moment of a gamma variable that was measured as N(centre, width)."""
    row = min(int(JUMP_SHAPES * math.sqrt(shape / LARGEST_JUMP_SHAPE)), JUMP_SHAPES - 1)
    part = (shape / LARGEST_JUMP_SHAPE * JUMP_SHAPES**2 - row**2) / (2 * row + 1)
    origin = max(centre, 0.0)
    m0 = m1 = m2 = m3 = splat(0.0)
    for node in range(0, JUMP_NODES, WIDTH):
        low, high = load(jumps, (row + 1) * JUMP_NODES + node), load(jumps, (row + 2) * JUMP_NODES + node)
        x = load(jumps, node) - origin
        fit = lanes.exp(greater(x * (x + 2 * (origin - centre)) * (-0.5 / width), -40.0))
        weight = (low + (high - low) * part) * fit
        m0 = m0 + weight
        m1 = m1 + weight * x
        m2 = m2 + weight * x * x
        m3 = m3 + weight * x * x * x
    mass = float(total(m0))
    mean, square = total(m1) / mass, total(m2) / mass
    return origin + mean, square - mean**2, total(m3) / mass - 3 * mean * square + 2 * mean**3


@inlined
def _variance(wear: Wear, belief: Belief, slot: int) -> float:
    p = belief.covariance
    if not wear.learned:
        return float(p[slot, slot])
    twin = len(belief.loss) + slot
    slope = float(belief.slope[slot])
    return p[slot, slot] + slope * (2 * p[slot, twin] + slope * p[twin, twin])


@inlined
def _impose(wear: Wear, belief: Belief, slot: int, move: float, was: float, now: float) -> None:
    """Move one loss's mean and change its variance from `was` to `now`; its neighbours follow."""
    slots, states = len(belief.loss), len(belief.cross)
    for block in range(0, states, WIDTH):
        cross = load(belief.covariance, slot * states + block)
        if wear.learned:
            cross = cross + load(belief.covariance, (slots + slot) * states + block) * belief.slope[slot]
        store(belief.cross, block, cross)
    tiles = 0
    for tile in range(0, slots, WIDTH):
        cross = load(belief.cross, tile)
        if wear.learned:
            cross = cross + load(belief.cross, slots + tile) * load(belief.slope, tile)
        belief.active[tiles] = tile
        tiles += total(cross * cross) > 1e-6 * was * was
    moment.move_mean(wear, belief, tiles, move / was)
    moment.shrink(belief, moment.add_rate_blocks(wear, belief, tiles), (was - now) / was**2)


@inlined
def _correct(wear: Wear, belief: Belief, slot: int) -> None:
    notes = belief.notes
    rate = float(wear.rate[slot])
    m0, v0, shape = float(notes[_MEAN, slot]), float(notes[_VARIANCE, slot]), float(notes[_SHAPE, slot])
    m1 = rate * belief.loss[slot]
    v1 = rate**2 * _variance(wear, belief, slot)
    if not (0 < shape < LARGEST_JUMP_SHAPE and v1 > 0):
        belief.pending[slot] = 0
        return
    information = 1 / v1 - notes[_PRECISION, slot] - 1 / v0
    if information * v0 < 0.02:
        return
    r = 1 / information
    z = r * (m1 / v1 - notes[_PULL, slot] - m0 / v0)
    smooth = max(v0 - shape, 0.0)
    jump = z - (m0 - shape)
    width = smooth + r
    sharp = width < 2 * JUMP_RANGE * min(max(jump, 0.01), JUMP_RANGE) / JUMP_NODES**2
    if not sharp and jump <= 0.75 * JUMP_RANGE:
        mean, variance, third = _jump_moments(wear.jumps, shape, jump, width)
    elif sharp and jump - width > 3 * math.sqrt(width):
        # Too sharp for the nodes, but clear of zero: the gamma density only tilts it.
        mean = jump - width + width * (shape - 1) / (jump - width)
        variance = width
        third = 0.0
    else:
        belief.pending[slot] = 0
        return
    left = r / width
    m2 = z + left * (mean - jump)
    v2 = max(left * smooth + left**2 * variance, 1e-3 * v1)
    # A variance above the measurement's would act as a prior of negative precision, which diverges.
    v2 = min(v2, 1 / (information + _LEAST_PRIOR / v0))
    _impose(wear, belief, slot, (m2 - m1) / rate, v1 / rate**2, v2 / rate**2)
    notes[_PRECISION, slot] += 1 / v2 - 1 / v1
    notes[_PULL, slot] += m2 / v2 - m1 / v1
    belief.pending[slot] = min(max(left**3 * third / 2, 0.0), v2)


@kernel
def _assimilate_skewed(
    wear: Wear, optics: Optics, belief: Belief, points: Ints, lux: Floats, count: int
) -> None:
    """As `moment.assimilate`, for a belief that was advanced with `skewed` set."""
    slots = len(belief.loss)
    notes = belief.notes
    for tile in range(0, slots, WIDTH):
        rate = load(wear.rate, tile)
        variance = rate * rate * loss_variance(belief, tile, load(belief.slope, tile))
        store(notes, _MEAN * slots + tile, rate * load(belief.loss, tile))
        store(notes, _VARIANCE * slots + tile, variance)
        store(notes, _SHAPE * slots + tile, lanes.lesser(load(belief.pending, tile), variance))
        store(notes, _PRECISION * slots + tile, 0.0)
        store(notes, _PULL * slots + tile, 0.0)
    moment.assimilate(wear, optics, belief, points, lux, count)
    for _ in range(_SWEEPS):
        for slot in range(wear.luminaires):
            _correct(wear, belief, slot)
    for slot in range(wear.luminaires):
        # Neighbours' corrections can, very rarely, feed on each other. `summarise` then starts afresh.
        if not -0.5 < belief.loss[slot] < 1.5:
            belief.covariance[slot, slot] = -1
    moment.summarise(wear, belief)


@kernel
def update(
    wear: Wear, optics: Optics, belief: Belief, skewed: bool, points: Ints, lux: Floats, count: int
) -> None:
    if skewed:
        _assimilate_skewed(wear, optics, belief, points, lux, count)
    elif optics.low_rank:
        low_rank.assimilate(wear, optics, belief, points, lux, count)
    else:
        moment.assimilate(wear, optics, belief, points, lux, count)
