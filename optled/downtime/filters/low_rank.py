"""Errors that a visit's readings share, taken in with time in proportion to the luminaires.

A gain error or a residual factor is a few unknowns z. Given z the readings are independent, so each stays
local. What z leaves uncertain is a few room-wide `patterns`, which act as further unknowns at the next
visit. The strongest are kept, and the variance of the rest goes to each luminaire by itself.

jacobian  a reading's derivative in the unknowns
A, b  their precision and its product with their mean, in the rows of `pool`
"""

import math

import numpy as np

from optled.arrays import Floats, Ints
from optled.downtime.filters.moment import activate, dot, move_mean, summarise, take_reading
from optled.downtime.filters.state import KEPT, Belief, Optics, Wear
from optled.kernels.compiled import inlined, kernel
from optled.kernels.lanes import WIDTH, load, splat, store, total


@inlined
def _read(wear: Wear, optics: Optics, belief: Belief, point: int, lux: float, expected: float) -> None:
    size = len(belief.patterns)
    states = len(belief.cross)
    patterns = belief.patterns
    A = belief.pool
    jacobian = belief.pool[size + 1]
    tiles = activate(optics, belief, point)
    innovation = (
        lux
        - optics.lux_new[point]
        - dot(optics.sensitivity, point, belief.loss, optics.reach[point, 0], optics.reach[point, 1])
    )
    precision = take_reading(wear, belief, optics.sensitivity, point, tiles, innovation, optics.noise)
    blocks = tiles * (1 + wear.learned)
    root = math.sqrt(precision)
    for k in range(size):
        along = splat(0.0)
        term = k - KEPT
        for index in range(blocks):
            along = along + load(belief.row, belief.active[index]) * load(
                patterns, k * states + belief.active[index]
            )
        own = (
            0.0
            if term < 0
            else optics.factor[point, term]
            if term < optics.factor.shape[1]
            else optics.gain_error * expected
        )
        jacobian[k] = slope = (total(along) + own) * root
        for index in range(blocks):
            at = k * states + belief.active[index]
            store(patterns, at, load(patterns, at) - load(belief.cross, belief.active[index]) * slope)
        A[size, k] += slope * innovation * root
        for other in range(k + 1):
            A[k, other] += slope * jacobian[other]


@inlined
def _settle(wear: Wear, belief: Belief) -> None:
    """With A = C @ C.T, turn `patterns` into inv(C) @ patterns, and move the mean by the unknowns' own."""
    size = len(belief.patterns)
    states = len(belief.cross)
    C = belief.pool
    patterns = belief.patterns
    for k in range(size + 1):
        for other in range(min(k + 1, size)):
            rest = C[k, other]
            for earlier in range(other):
                rest -= C[k, earlier] * C[other, earlier]
            C[k, other] = rest * C[other, other] if other < k else 1 / math.sqrt(max(rest, 1.0))
    for tile in range(0, states, WIDTH):
        move = splat(0.0)
        for k in range(size):
            pattern = load(patterns, k * states + tile)
            for other in range(k):
                pattern = pattern - load(patterns, other * states + tile) * C[k, other]
            store(patterns, k * states + tile, pattern * C[k, k])
            move = move + pattern * (C[k, k] * C[size, k])
        store(belief.cross, tile, move)
    for index in range(len(belief.loss) // WIDTH):
        belief.active[index] = index * WIDTH
    move_mean(wear, belief, len(belief.loss) // WIDTH, 1.0)


@inlined
def _concentrate(belief: Belief, kept: int, other: int) -> None:
    """Rotate two patterns, keeping their covariance, so that the first is as strong as can be."""
    patterns = belief.patterns
    states = len(belief.cross)
    excess = product = splat(0.0)
    for tile in range(0, states, WIDTH):
        a, b = load(patterns, kept * states + tile), load(patterns, other * states + tile)
        excess = excess + (a * a - b * b)
        product = product + a * b
    x, y = np.float64(total(excess)), 2 * np.float64(total(product))  # their squares underflow a single
    half = 0.5 * x / (math.sqrt(x * x + y * y) + 1e-300)
    cos = math.sqrt(max(0.5 + half, 0.0))
    sin = math.copysign(math.sqrt(max(0.5 - half, 0.0)), y)
    for tile in range(0, states, WIDTH):
        a, b = load(patterns, kept * states + tile), load(patterns, other * states + tile)
        store(patterns, kept * states + tile, a * cos + b * sin)
        store(patterns, other * states + tile, b * cos - a * sin)


@inlined
def _add_patterns(wear: Wear, belief: Belief, first: int, last: int, to: Floats) -> None:
    """Add their variances and covariance, for each luminaire, to the three rows of `to`."""
    slots, states = len(belief.loss), len(belief.cross)
    for k in range(first, last):
        for tile in range(0, slots, WIDTH):
            own = load(belief.patterns, k * states + tile)
            store(to, tile, load(to, tile) + own * own)
            if wear.learned:
                shift = load(belief.patterns, k * states + slots + tile)
                store(to, slots + tile, load(to, slots + tile) + own * shift)
                store(to, 2 * slots + tile, load(to, 2 * slots + tile) + shift * shift)


@kernel
def assimilate(wear: Wear, optics: Optics, belief: Belief, points: Ints, lux: Floats, count: int) -> None:
    size = len(belief.patterns)
    slots = len(belief.loss)
    states = len(belief.cross)
    expected = belief.white_lux[1]
    for k in range(size + 1):
        for other in range(size):
            belief.pool[k, other] = k == other
    for index in range(count):
        point = points[index]
        expected[index] = optics.lux_new[point] + dot(
            optics.sensitivity, point, belief.loss, optics.reach[point, 0], optics.reach[point, 1]
        )
    for index in range(count):
        _read(wear, optics, belief, points[index], lux[index], expected[index])
    _settle(wear, belief)
    for kept in range(KEPT):
        for other in range(kept + 1, size):
            _concentrate(belief, kept, other)
    notes, P = belief.notes, belief.covariance
    for index in range(0, 3 * slots, WIDTH):
        store(notes, index, 0.0)
    _add_patterns(wear, belief, KEPT, size, notes)
    for index in range(KEPT * states, size * states, WIDTH):
        store(belief.patterns, index, 0.0)
    for slot in range(wear.luminaires):
        P[slot, slot] += notes[0, slot]
        if wear.learned:
            P[slot, slots + slot] = P[slots + slot, slot] = P[slot, slots + slot] + notes[1, slot]
            P[slots + slot, slots + slot] += notes[2, slot]
    summarise(wear, belief)
    _add_patterns(wear, belief, 0, KEPT, belief.marginal)
