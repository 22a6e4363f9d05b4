"""What a belief says about the months ahead.

u0, u1  g * age now and at the end of the forecast
step    the mean loss added meanwhile
slope   its derivative in ln g
"""

import numpy as np

from optled.arrays import Floats
from optled.downtime.filters.gamma_tables import tail_probability
from optled.downtime.filters.state import Belief, Wear
from optled.kernels import lanes
from optled.kernels.compiled import inlined, kernel
from optled.kernels.lanes import WIDTH, Lanes, greater, lesser, load, store

_LARGEST_EXPONENT = 30.0


@inlined
def increment(wear: Wear, belief: Belief, tile: int, months: Lanes, most: Lanes) -> tuple[Lanes, Lanes]:
    """Step and slope for one tile, the step held to `most` so that an old luminaire overflows nothing."""
    g = load(belief.growth, tile)
    if wear.learned:
        g = g * lanes.exp(lesser(greater(load(belief.shift, tile), -5.0), 5.0))
    u0 = lesser(g * load(belief.age, tile), _LARGEST_EXPONENT)
    rise = lesser(g * months, _LARGEST_EXPONENT)
    base = load(wear.scale, tile) * lanes.exp(u0)
    step = base * lanes.expm1(rise)
    if not wear.learned:
        return lesser(step, most), lanes.splat(0.0)
    u1 = u0 + rise
    slope = step * u1 + base * rise
    curvature = slope + step * u1 * u1 + base * rise * (u0 + u1)
    step = step + curvature * 0.5 * load(belief.marginal, 2 * len(wear.scale) + tile)
    kept = lesser(most / greater(step, 1e-30), 1.0)
    return step * kept, slope * kept


@inlined
def loss_variance(belief: Belief, tile: int, slope: Lanes) -> Lanes:
    slots = len(belief.loss)
    own = load(belief.marginal, tile)
    shared = load(belief.marginal, slots + tile)
    return greater(own + slope * (shared * 2.0 + slope * load(belief.marginal, 2 * slots + tile)), 0.0)


@inlined
def look_ahead(wear: Wear, belief: Belief, tile: int, months: float) -> None:
    """Note a tile's (shape, variance, distance to failure) after `months`, in the tail table's units."""
    slots = len(belief.loss)
    step, slope = increment(wear, belief, tile, lanes.splat(months), lanes.splat(4.0))
    rate = load(wear.rate, tile)
    variance = loss_variance(belief, tile, load(belief.slope, tile) + slope)
    store(belief.notes, tile, rate * step + load(belief.pending, tile))
    store(belief.notes, slots + tile, rate * (rate * variance + step))
    store(belief.notes, 2 * slots + tile, rate * (load(wear.failure, tile) - load(belief.loss, tile) - step))


@inlined
def noted_risk(wear: Wear, belief: Belief, slot: int) -> float:
    """The probability of failure by the time last given to `look_ahead`."""
    notes = belief.notes
    return tail_probability(wear.tail, float(notes[0, slot]), float(notes[1, slot]), float(notes[2, slot]))


@inlined
def surely_below(belief: Belief, slot: int, exponent: float) -> bool:
    """Whether the noted risk is under exp(-exponent) by the sub-gamma tail bound, which needs no table."""
    spare = belief.notes[2, slot] - np.float32(exponent)
    return spare * abs(spare) > np.float32(2 * exponent) * belief.notes[1, slot]


@kernel
def risks(wear: Wear, belief: Belief, months: float, out: Floats) -> None:
    """Each slot's probability of being past its failure level `months` from now."""
    for tile in range(0, wear.luminaires, WIDTH):
        look_ahead(wear, belief, tile, months)
    for slot in range(wear.luminaires):
        out[slot] = noted_risk(wear, belief, slot)
