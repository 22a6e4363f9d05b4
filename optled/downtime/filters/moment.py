"""The moment filter: the limit of the ensemble Kalman filter as its ensemble grows.

It is a Kalman filter driven by the gamma increments' mean and variance. Readings are taken in one at a time,
and each touches only the tiles that light its point, so a visit costs time in proportion to its readings.

P      the covariance of the state
h      a reading's row: its derivative in the state
cross  P @ h
"""

import math
from typing import Any

import numpy as np

from optled.arrays import Floats, Ints
from optled.downtime.filters.forecast import increment
from optled.downtime.filters.state import Belief, Optics, Wear
from optled.kernels.compiled import inlined, kernel
from optled.kernels.lanes import WIDTH, Lanes, any_nonzero, greater, load, repeat, splat, store, total

# Keeps P positive in single precision when the meter is far better than the prior.
_ROUNDING = np.float32(1 + 1e-5)
# Single precision shortens the chain of operations that each reading waits on.
_single: Any = np.float32


@inlined
def _renew(wear: Wear, belief: Belief, slot: int, growth: float) -> None:
    belief.loss[slot] = belief.age[slot] = belief.shift[slot] = belief.slope[slot] = belief.pending[slot] = 0
    belief.growth[slot] = growth or wear.growth[slot]
    belief.marginal[0, slot] = belief.marginal[1, slot] = 0
    belief.marginal[2, slot] = wear.growth_variance[slot]
    if wear.learned:
        twin = len(belief.loss) + slot
        belief.covariance[twin, twin] = wear.growth_variance[slot]


@kernel
def start(wear: Wear, belief: Belief, growth: Floats) -> None:
    """Believe that every luminaire is new. Here and in `reset`, a `growth` of 0 means the assumed one."""
    for index in range(0, belief.covariance.size, WIDTH):
        store(belief.covariance, index, 0.0)
    for index in range(0, belief.patterns.size, WIDTH):
        store(belief.patterns, index, 0.0)
    for slot in range(len(belief.loss)):
        _renew(wear, belief, slot, growth[slot])


@inlined
def _untie(belief: Belief, slot: int) -> None:
    states = len(belief.cross)
    for state in range(slot, states, len(belief.loss)):
        for pattern in range(len(belief.patterns)):
            belief.patterns[pattern, state] = 0
        for tile in range(0, states, WIDTH):
            if any_nonzero(load(belief.covariance, state * states + tile)):
                store(belief.covariance, state * states + tile, 0.0)
                for other in range(tile, tile + WIDTH):
                    belief.covariance[other, state] = 0


@kernel
def reset(wear: Wear, belief: Belief, slot: int, growth: float) -> None:
    """Believe that one luminaire is new, and forget how it was tied to the others."""
    _untie(belief, slot)
    _renew(wear, belief, slot, growth)


@kernel
def _recover(wear: Wear, belief: Belief, slot: int) -> None:
    """Local updates can, very rarely, drive a variance below zero. Admit to knowing little of that loss."""
    loss = belief.loss[slot]
    age = belief.age[slot]
    growth = float(belief.growth[slot])
    reset(wear, belief, slot, growth)
    belief.loss[slot] = loss if 0 <= loss <= 1 else wear.failure[slot] / 2
    belief.age[slot] = age
    belief.covariance[slot, slot] = (wear.failure[slot] / 2) ** 2


@kernel
def advance(wear: Wear, belief: Belief, months: float, skewed: bool) -> None:
    """Let time pass."""
    for tile in range(0, wear.luminaires, WIDTH):
        loss, rate = load(belief.loss, tile), load(wear.rate, tile)
        step, slope = increment(wear, belief, tile, splat(months), greater(1.0 - loss, 0.0))
        store(belief.loss, tile, loss + step)
        store(belief.slope, tile, load(belief.slope, tile) + slope)
        store(belief.age, tile, load(belief.age, tile) + months)
        store(belief.marginal, tile, load(belief.marginal, tile) + step / rate)
        store(belief.cross, tile, step / rate)
        if skewed:
            store(belief.pending, tile, load(belief.pending, tile) + step * rate)
    for slot in range(wear.luminaires):
        belief.covariance[slot, slot] += belief.cross[slot]


@inlined
def summarise(wear: Wear, belief: Belief) -> None:
    slots = len(belief.loss)
    for slot in range(wear.luminaires):
        if not belief.covariance[slot, slot] >= 0:
            _recover(wear, belief, slot)
        belief.marginal[0, slot] = belief.covariance[slot, slot]
    if wear.learned:
        for slot in range(wear.luminaires):
            belief.marginal[1, slot] = belief.covariance[slot, slots + slot]
            belief.marginal[2, slot] = max(belief.covariance[slots + slot, slots + slot], _single(0))


@inlined
def dot(rows: Floats, row: int, vector: Floats, first: int, last: int) -> float:
    product = splat(0.0)
    for tile in range(first, last, WIDTH):
        product = product + load(rows, row * len(vector) + tile) * load(vector, tile)
    return total(product)


@inlined
def move_mean(wear: Wear, belief: Belief, tiles: int, amount: float) -> None:
    """Add amount * cross to the state on the first `tiles` active tiles and their rates."""
    for index in range(tiles):
        tile = belief.active[index]
        change = load(belief.cross, tile) * amount
        if wear.learned:
            shift = load(belief.cross, len(belief.loss) + tile) * amount
            store(belief.shift, tile, load(belief.shift, tile) + shift)
            change = change + shift * load(belief.slope, tile)
        store(belief.loss, tile, load(belief.loss, tile) + change)


@inlined
def _each_lane(vector: Floats, top: int) -> tuple[Lanes, ...]:
    """A tile's eight entries, each repeated across a register, where they stay for a whole row of blocks."""
    low = repeat(vector, top), repeat(vector, top + 1), repeat(vector, top + 2), repeat(vector, top + 3)
    high = repeat(vector, top + 4), repeat(vector, top + 5), repeat(vector, top + 6), repeat(vector, top + 7)
    return low + high


@inlined
def shrink(belief: Belief, blocks: int, amount: float) -> None:
    """P -= amount * outer(cross, cross) on the active blocks. P stays exactly symmetric."""
    covariance, cross, active = belief.covariance, belief.cross, belief.active
    states = len(cross)
    root = math.sqrt(abs(amount))
    sign = math.copysign(1.0, amount)
    for index in range(blocks):
        store(cross, active[index], load(cross, active[index]) * root)
    for down in range(blocks):
        corner = active[down] * states
        column = _each_lane(cross, active[down])
        for across in range(blocks):
            at = corner + active[across]
            right = load(cross, active[across]) * sign
            for row in range(WIDTH):
                store(
                    covariance, at + row * states, load(covariance, at + row * states) - column[row] * right
                )


@inlined
def _project(belief: Belief, blocks: int) -> float:
    """Set cross = P @ h on the active blocks, and return h @ P @ h."""
    covariance, cross, active = belief.covariance, belief.cross, belief.active
    states = len(cross)
    variance = splat(0.0)
    for across in range(blocks):
        left = active[across]
        # Four sums, so that no multiply-add waits for the one before.
        a = b = c = d = splat(0.0)
        for down in range(blocks):
            at = active[down] * states + left
            h = _each_lane(belief.row, active[down])
            for row in range(0, WIDTH, 4):
                a = a + h[row] * load(covariance, at + row * states)
                b = b + h[row + 1] * load(covariance, at + (row + 1) * states)
                c = c + h[row + 2] * load(covariance, at + (row + 2) * states)
                d = d + h[row + 3] * load(covariance, at + (row + 3) * states)
        store(cross, left, (a + b) + (c + d))
        variance = variance + load(cross, left) * load(belief.row, left)
    return max(total(variance), _single(0))


@inlined
def add_rate_blocks(wear: Wear, belief: Belief, tiles: int) -> int:
    """Make the rates of the active tiles active too, and return the number of active blocks."""
    if not wear.learned:
        return tiles
    for index in range(tiles):
        belief.active[tiles + index] = len(belief.loss) + belief.active[index]
    return 2 * tiles


@inlined
def take_reading(
    wear: Wear, belief: Belief, rows: Floats, row: int, tiles: int, innovation: float, noise: float
) -> float:
    """Returns the reading's precision. `row` then holds h, and `cross` P @ h times the root of that
    precision.
    """
    slots = len(belief.loss)
    for index in range(tiles):
        tile = belief.active[index]
        h = load(rows, row * slots + tile)
        store(belief.row, tile, h)
        if wear.learned:
            store(belief.row, slots + tile, h * load(belief.slope, tile))
    blocks = add_rate_blocks(wear, belief, tiles)
    precision = _single(1) / (_project(belief, blocks) * _ROUNDING + _single(noise * noise))
    move_mean(wear, belief, tiles, _single(innovation) * precision)
    shrink(belief, blocks, precision)
    return precision


@inlined
def _whiten(optics: Optics, belief: Belief, points: Ints, lux: Floats, count: int) -> None:
    """Turn correlated readings into independent ones of unit noise, by a Cholesky factor built row by row."""
    slots = len(belief.loss)
    factor = belief.factor
    white = belief.white
    dimming = belief.white_lux[0]
    expected = belief.white_lux[1]
    for a in range(count):
        point = points[a]
        expected[a] = optics.lux_new[point] + dot(optics.sensitivity, point, belief.loss, 0, slots)
        for b in range(a + 1):
            rest = optics.residual[point, points[b]] + optics.gain_error**2 * expected[a] * expected[b]
            for c in range(b):
                rest -= factor[a, c] * factor[b, c]
            factor[a, b] = rest / factor[b, b] if b < a else math.sqrt(max(rest, 0) + optics.noise**2)
        dimming[a] = lux[a] - optics.lux_new[point]
        for b in range(a):
            dimming[a] -= factor[a, b] * dimming[b]
        dimming[a] /= factor[a, a]
        for tile in range(0, slots, WIDTH):
            h = load(optics.sensitivity, point * slots + tile)
            for b in range(a):
                h = h - load(white, b * slots + tile) * factor[a, b]
            store(white, a * slots + tile, h / factor[a, a])


@inlined
def activate(optics: Optics, belief: Belief, point: int) -> int:
    """Make the tiles that a reading at this point says something about active, and return their number."""
    tiles = optics.first_tile[point + 1] - optics.first_tile[point]
    for index in range(tiles):
        belief.active[index] = optics.tiles[optics.first_tile[point] + index]
    return tiles


@kernel
def assimilate(wear: Wear, optics: Optics, belief: Belief, points: Ints, lux: Floats, count: int) -> None:
    """Take in the first `count` readings. Correlated ones reach every luminaire, so they are not local."""
    slots = len(belief.loss)
    correlated = optics.residual.size > 0
    if correlated:
        _whiten(optics, belief, points, lux, count)
    rows = belief.white if correlated else optics.sensitivity
    for reading in range(count):
        if correlated:
            row = reading
            dimming = belief.white_lux[0, reading]
            noise = 1.0
            first = 0
            last = slots
            tiles = slots // WIDTH
            for index in range(tiles):
                belief.active[index] = index * WIDTH
        else:
            row = points[reading]
            dimming = lux[reading] - optics.lux_new[row]
            noise = optics.noise
            first, last = optics.reach[row, 0], optics.reach[row, 1]
            tiles = activate(optics, belief, row)
        take_reading(
            wear, belief, rows, row, tiles, dimming - dot(rows, row, belief.loss, first, last), noise
        )
    summarise(wear, belief)
