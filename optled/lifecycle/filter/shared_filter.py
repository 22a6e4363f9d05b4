"""The life-cycle filter: an iterated extended Kalman filter on the logarithms of the readings.

`state` has the glossary. For each reading, given `shared`:
cross       P @ h, less its part along the room's earlier readings
innovation  the reading less its forecast, likewise
jacobian    the derivative of that forecast in `shared`
"""

import math

import numpy as np

from optled.ageing.model import LARGEST_EXPONENT, PIVOT
from optled.arrays import Floats, Ints
from optled.kernels.compiled import inlined, kernel, summing_kernel
from optled.kernels.lanes import whole_vectors
from optled.kernels.products import add_multiple, add_product
from optled.lifecycle.filter.forecast import (
    TOTAL,
    carried,
    covariance_part,
    curve_of,
    expected_reading,
    luminaires_in,
    predict,
    room_covariance,
)
from optled.lifecycle.filter.state import (
    BY_PACE,
    BY_SHAPE,
    BY_WEAR,
    FRESH,
    GROWTH,
    LAST_UPDATE,
    LOSS,
    RATE,
    SCALE,
    SLOPE,
    UNREAD,
    VISITS_MADE,
    WITH_WEAR,
    Prior,
    SharedBelief,
    make_shared_belief,
)
from optled.lifecycle.geometry import inner, readable_row
from optled.lifecycle.unknowns import BATCH, CURVE, DIRT, LIFE

MOST_PASSES = 8
# After a step of `shared` this short, one more pass is enough.
SETTLED = 0.08
# A longer step than this could leave the range in which the linearisation holds.
LONGEST_STEP = 0.7
# Rows of `SharedBelief.gradient`: the mean before the visit, and working space.
_BEFORE, _SPARE = 2, 3


@inlined
def _tabulate_curve(curve: Floats, product: Floats, shift: float, power: float) -> None:
    g = min(product[GROWTH] * math.exp(shift), LARGEST_EXPONENT)
    rise = math.expm1(g)
    wear = loss = 0.0
    for age in range(1, len(curve)):
        if loss < 1:
            wear += (wear + product[SCALE]) * rise
            exponent = power * math.log(wear * (1 / PIVOT))
            loss = min(PIVOT * math.exp(exponent), 1.0)
        by_wear = power * loss / wear if loss < 1 else 0.0
        curve[age, LOSS] = loss
        curve[age, BY_PACE] = by_wear * (wear + product[SCALE]) * g * age
        curve[age, BY_SHAPE] = loss * exponent if loss < 1 else 0.0
        curve[age, BY_WEAR] = by_wear
        curve[age, WITH_WEAR] = by_wear * wear / product[RATE]


@kernel
def tabulate(prior: Prior, belief: SharedBelief, oldest: int) -> None:
    """The curves of loss and dirt at the present `shared`, up to the age of `oldest`."""
    shared, entry = belief.shared, prior.entry
    for product in range(len(prior.products)):
        power = math.exp(shared[entry[CURVE, product]])
        for is_replacement in range(2):
            shift = shared[entry[LIFE, product]] + is_replacement * shared[entry[BATCH, product]]
            curve = belief.curves[product, is_replacement, : oldest + 1]
            _tabulate_curve(curve, prior.products[product], shift, power)
    factor = math.exp(shared[entry[DIRT, 0]])
    for age in range(min(oldest + 1, len(prior.depth))):
        belief.dirt[age, 0] = factor * prior.depth[age]
        belief.dirt[age, 1] = math.exp(-belief.dirt[age, 0])


def start(prior: Prior) -> SharedBelief:
    """The belief that everything is new and clean in month 0."""
    belief = make_shared_belief(prior)
    belief.shared_covariance[:] = np.diag(prior.variance)
    belief.size[:] = np.diff(prior.geometry.first) + 1
    level = belief.size - 1
    belief.covariance[belief.block[:-1] + level * (np.diff(belief.start) + 1)] = prior.level_variance
    tabulate(prior, belief, len(prior.depth))
    return belief


@summing_kernel
def bring_forward(prior: Prior, belief: SharedBelief, room: int, month: int) -> None:
    """Carry a room's deviations, and their covariance, to `month`."""
    factors = belief.scratch[SLOPE, : belief.size[room]]
    fresh = belief.scratch[FRESH, : belief.size[room]]
    factors[:] = 1.0
    fresh[:] = 0.0
    for j in range(luminaires_in(prior, room)):
        one = prior.geometry.first[room] + j
        age = min(month - belief.born[one], len(prior.depth) - 1)
        curve = curve_of(belief, one)
        deviation = belief.local[belief.start[room] + j]
        factors[j], fresh[j] = carried(prior, belief.product[one], curve, belief.stamp[one], age, deviation)
        belief.stamp[one] = age
        belief.local[belief.start[room] + j] *= factors[j]
        for k in range(len(belief.shared)):
            belief.regression[k, belief.start[room] + j] *= factors[j]
    for j in range(len(factors)):
        row = room_covariance(belief, room, j)
        own = factors[j]
        for other in range(len(row)):
            row[other] *= own * factors[other]
        row[j] += fresh[j]


@inlined
def _admit(prior: Prior, belief: SharedBelief, room: int, point: int) -> None:
    """Give a point's error a state, at its first reading."""
    if prior.point_variance and belief.slot[point] == UNREAD:
        slot = belief.slot[point] = belief.size[room]
        belief.size[room] += 1
        room_covariance(belief, room, slot)[slot] = prior.point_variance


@summing_kernel
def _new_gain(prior: Prior, belief: SharedBelief) -> int:
    """Fold the oldest gain into each room's own doubt, and give its place to this visit's."""
    size = len(belief.shared)
    covariance = belief.shared_covariance
    gain = prior.first_gain + belief.clock[VISITS_MADE] % (size - prior.first_gain)
    # Conditioning a copy on each other unknown in turn gives the gain's regression on them, and what is left.
    work, weights = belief.posterior, belief.gradient[_SPARE]
    for a in range(size):
        for b in range(size):
            work[a, b] = covariance[a, b]
    for k in range(size):
        if k != gain and work[k, k] > 1e-14:
            pivot = work[k, k]
            for a in range(size):
                if a != k:
                    share = work[a, k] / pivot
                    for b in range(size):
                        work[a, b] -= share * work[k, b]
    for k in range(size):
        weights[k] = work[k, gain] / work[k, k] if k != gain and work[k, k] > 1e-14 else 0.0
    left = max(work[gain, gain], 0.0)
    for room in range(len(belief.size)):
        low = belief.start[room]
        regression = belief.regression[gain, low : low + belief.size[room]]
        if inner(regression, regression) == 0:
            continue
        for j in range(len(regression)):
            row = room_covariance(belief, room, j)
            amount = left * regression[j]
            for other in range(len(regression)):
                row[other] += amount * regression[other]
            for k in range(size):
                belief.regression[k, low + j] += weights[k] * regression[j]
        regression[:] = 0.0
    covariance[gain, :] = covariance[:, gain] = belief.shared[gain] = 0.0
    covariance[gain, gain] = prior.variance[gain]
    return gain


@summing_kernel
def _decorrelate(prior: Prior, belief: SharedBelief, room: int, gain: int, points: Ints, lux: Floats) -> None:
    """Fill a row of `cross_covariances` for each reading: cross, jacobian, innovation, variance."""
    shared = len(belief.shared)
    size = belief.size[room]
    at_jacobian = whole_vectors(size)
    at_innovation = at_jacobian + shared
    at_variance = at_innovation + 1
    slopes, table = belief.slopes, belief.cross_covariances
    width = table.shape[1]
    for index in range(len(points)):
        expected = expected_reading(prior, belief, room, points[index]) * math.exp(belief.shared[gain])
        for j in range(at_jacobian):
            slopes[index, j] = belief.scratch[SLOPE, j] if j < size else 0.0
            table[index, j] = 0.0
        for k in range(shared):
            table[index, at_jacobian + k] = belief.gradient[TOTAL, k] + (k == gain)
        # Below a half the logarithm is carried on as a line, since noise can take a dark reading to 0.
        ratio = lux[index] / expected
        table[index, at_innovation] = math.log(ratio) if ratio > 0.5 else math.log(0.5) + 2 * ratio - 1
        table[index, at_variance] = (
            prior.noise[readable_row(prior.geometry, room, points[index])] / expected**2
        )
    shape = (len(points), size, size)
    add_product((table, 0, width), (slopes, 0, slopes.shape[1]), 1, covariance_part(belief, room), shape)
    for index in range(len(points)):
        slope = slopes[index, :at_jacobian]
        noise = table[index, at_variance]
        for earlier in range(index):
            share = inner(slope, table[earlier]) / table[earlier, at_variance]
            add_multiple(table, index * width, -share, table, earlier * width, at_variance)
        table[index, at_variance] = max(inner(slope, table[index]), 0.0) + noise


@inlined
def _update_room(belief: SharedBelief, room: int, readings: int) -> None:
    """From `cross_covariances`. It leaves minus each reading's Kalman gain in `slopes`."""
    shared = len(belief.shared)
    at = belief.start[room]
    size = whole_vectors(belief.size[room])
    gains, table = belief.slopes, belief.cross_covariances
    step = gains.shape[1]
    for index in range(readings):
        precision = 1 / table[index, size + shared + 1]
        for j in range(size):
            gains[index, j] = -precision * table[index, j]
        add_multiple(belief.local, at, -table[index, size + shared], gains, index * step, size)
        for k in range(shared):
            row = k * len(belief.local) + at
            add_multiple(belief.regression, row, table[index, size + k], gains, index * step, size)
    shape = (size, readings, size)
    add_product(covariance_part(belief, room), (gains, 0, 1), step, (table, 0, table.shape[1]), shape)


@inlined
def _update_shared(belief: SharedBelief, jacobian: Floats, innovation: float, variance: float) -> None:
    """One reading's Kalman update of `posterior`: a covariance, and in its last row a step from `shared`."""
    size = len(jacobian)
    cross = belief.gradient[_SPARE]
    step = belief.posterior[size]
    for k in range(size):
        cross[k] = inner(jacobian, belief.posterior[k])
    variance += max(inner(jacobian, cross), 0.0)
    innovation -= inner(jacobian, step)
    for k in range(size):
        step[k] += cross[k] * innovation / variance
        for other in range(size):
            belief.posterior[k, other] -= cross[k] * cross[other] / variance


@summing_kernel
def _one_pass(
    prior: Prior, belief: SharedBelief, month: int, gain: int, visit: tuple[Ints, Ints, Floats], final: bool
) -> None:
    """Linearise at `shared` and fill `posterior`. A `final` pass also updates the rooms."""
    rooms, points, lux = visit
    shared = len(belief.shared)
    for k in range(shared):
        belief.posterior[shared, k] = belief.gradient[_BEFORE, k] - belief.shared[k]
        for other in range(shared):
            belief.posterior[k, other] = belief.shared_covariance[k, other]
    low = 0
    while low < len(rooms):
        room = rooms[low]
        high = low
        while high < len(rooms) and rooms[high] == room:
            high += 1
        predict(prior, belief, room, month, month, False, False)
        _decorrelate(prior, belief, room, gain, points[low:high], lux[low:high])
        for index in range(high - low):
            own = belief.cross_covariances[index, whole_vectors(belief.size[room]) :]
            _update_shared(belief, own[:shared], own[shared], own[shared + 1])
        if final:
            _update_room(belief, room, high - low)
        low = high


@summing_kernel
def _take_step(belief: SharedBelief) -> float:
    """Move `shared`, and every room with it. Returns the longest part of the step."""
    step = belief.posterior[len(belief.shared)]
    longest = 0.0
    for k in range(len(step)):
        longest = max(longest, abs(step[k]))
    for k in range(len(step)):
        move = step[k] * min(1.0, LONGEST_STEP / (longest + 1e-300))
        regression = belief.regression[k]
        belief.shared[k] += move
        for state in range(len(regression)):
            belief.local[state] += move * regression[state]
    return longest


@kernel
def update(prior: Prior, belief: SharedBelief, month: int, rooms: Ints, points: Ints, lux: Floats) -> None:
    """Learn from one visit's readings, given room by room with the building's numbers for the points.

    The belief must be `ready_for` those points.
    """
    gain = _new_gain(prior, belief)
    for k in range(prior.first_gain):
        belief.shared_covariance[k, k] += prior.drift[k] * (month - belief.clock[LAST_UPDATE])
    belief.clock[VISITS_MADE] += 1
    belief.clock[LAST_UPDATE] = month
    for index in range(len(rooms)):
        if index == 0 or rooms[index] != rooms[index - 1]:
            bring_forward(prior, belief, rooms[index], month)
        _admit(prior, belief, rooms[index], points[index])
    for k in range(len(belief.shared)):
        belief.gradient[_BEFORE, k] = belief.shared[k]
    settled = False
    for turn in range(MOST_PASSES):
        final = settled or turn == MOST_PASSES - 1
        _one_pass(prior, belief, month, gain, (rooms, points, lux), final)
        settled = _take_step(belief) < SETTLED
        tabulate(prior, belief, len(prior.depth) if final else month)
        if final:
            break
    for k in range(len(belief.shared)):
        for other in range(len(belief.shared)):
            belief.shared_covariance[k, other] = belief.posterior[k, other]
