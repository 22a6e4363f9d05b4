"""The life-cycle filter: an iterated extended Kalman filter on the logarithms of the readings.

`state` has the glossary. For each reading, given `shared`:
cross       P @ h, less its part along the room's earlier readings
innovation  the reading less its forecast, likewise
jacobian    the derivative of that forecast in `shared`
"""

import math

from optled.ageing.model import LARGEST_EXPONENT
from optled.arrays import Floats, Ints
from optled.kernels.compiled import inlined, kernel, summing_kernel
from optled.lifecycle.filter.forecast import TOTAL, carried, linearise, predict, room_covariance
from optled.lifecycle.filter.state import GROWTH, LAST_UPDATE, SCALE, SLOPE, VISITS_MADE, Prior, SharedBelief
from optled.lifecycle.geometry import READABLE, inner

_MOST_PASSES, _SETTLED, _LONGEST_STEP = 8, 0.08, 0.7
# A bend leaves this loss where it is. With less than the least, a loss would shrink with age.
_PIVOT, _LEAST_BEND = 0.2, -0.45
# Rows of `SharedBelief.gradient`: the mean before the visit, and working space.
_BEFORE, _SPARE = 2, 3


@kernel
def tabulate(prior: Prior, belief: SharedBelief) -> None:
    """The curves of loss and dirt at the present `shared`."""
    dirt = len(prior.products)
    bend = min(max(belief.shared[dirt + 1], _LEAST_BEND), 4.0)
    for product in range(dirt):
        g = min(prior.products[product, GROWTH] * math.exp(belief.shared[product]), LARGEST_EXPONENT)
        scale, rise, loss = prior.products[product, SCALE], math.expm1(g), 0.0
        for age in range(len(prior.depth)):
            past = loss / _PIVOT - 1
            factor = math.exp(bend * min(past, 1.0))
            bent = min(loss * factor, 1.0)
            slope = (loss + scale) * g * age * factor * (1 + bend * (past + 1) * (past < 1))
            belief.curves[product, 0, age] = bent
            belief.curves[product, 1, age] = slope if bent < 1 else 0.0
            belief.curves[product, 2, age] = bent * min(past, 1.0) if bent < 1 else 0.0
            loss = min(loss + (loss + scale) * rise, 1.0)
    factor = math.exp(belief.shared[dirt])
    for age in range(len(prior.depth)):
        belief.dirt[0, age] = factor * prior.depth[age]
        belief.dirt[1, age] = math.exp(-belief.dirt[0, age])


@kernel
def start(prior: Prior, belief: SharedBelief) -> None:
    """Believe that everything is new and clean in month 0."""
    belief.shared[:] = belief.shared_covariance[:] = belief.local[:] = belief.regression[
        :
    ] = belief.covariance[:] = 0.0
    belief.born[:] = belief.cleaned[:] = belief.stamp[:] = belief.clock[:] = 0
    for k in range(len(belief.shared)):
        belief.shared_covariance[k, k] = prior.variance[k]
    for end in prior.block[1:]:
        belief.covariance[end - 1] = prior.level_variance
    tabulate(prior, belief)


@summing_kernel
def bring_forward(prior: Prior, belief: SharedBelief, room: int, month: int) -> None:
    """Carry a room's deviations, and their covariance, to `month`."""
    first, factors = prior.geometry.first[room], belief.scratch[SLOPE]
    count = prior.geometry.first[room + 1] - first
    factors[count] = 1
    for j in range(count):
        age = min(month - belief.born[first + j], len(prior.depth) - 1)
        factors[j], belief.scratch[0, j] = carried(
            prior, belief, prior.product[first + j], belief.stamp[first + j], age
        )
        belief.stamp[first + j] = age
        belief.local[first + room + j] *= factors[j]
        for k in range(len(belief.shared)):
            belief.regression[k, first + room + j] *= factors[j]
    for j in range(count + 1):
        row, own = room_covariance(prior, belief, room, j), factors[j]
        for other in range(count + 1):
            row[other] *= own * factors[other]
        row[j] += belief.scratch[0, j] if j < count else 0.0


@summing_kernel
def _new_gain(prior: Prior, belief: SharedBelief) -> int:
    """Fold the oldest gain into each room's own doubt, and give its place to this visit's."""
    size, covariance, kept = len(belief.shared), belief.shared_covariance, len(prior.products) + 2
    gain = kept + belief.clock[VISITS_MADE] % (size - kept)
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
    for room in range(len(prior.geometry.group)):
        low, high = prior.geometry.first[room] + room, prior.geometry.first[room + 1] + room + 1
        regression = belief.regression[gain, low:high]
        if regression[-1] == 0 and inner(regression, regression) == 0:
            continue
        for j in range(len(regression)):
            row, amount = room_covariance(prior, belief, room, j), left * regression[j]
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
    geometry, shared = prior.geometry, len(belief.shared)
    size = geometry.first[room + 1] - geometry.first[room] + 1
    slope = belief.scratch[SLOPE, :size]
    for index in range(len(points)):
        row = geometry.rows[geometry.group[room], READABLE] + points[index] - geometry.first_point[room]
        expected = linearise(prior, belief, room, row) * math.exp(belief.shared[gain])
        own, ratio = belief.cross_covariances[index, : size + shared + 2], lux[index] / expected
        for j in range(size):
            own[j] = inner(slope, room_covariance(prior, belief, room, j))
        for k in range(shared):
            own[size + k] = belief.gradient[TOTAL, k] + (k == gain)
        # Below a half the logarithm is carried on as a line, since noise can take a dark reading to 0.
        own[size + shared] = math.log(ratio) if ratio > 0.5 else math.log(0.5) + 2 * ratio - 1
        for earlier in range(index):
            other = belief.cross_covariances[earlier]
            share = inner(slope, other) / other[size + shared + 1]
            for at in range(size + shared + 1):
                own[at] -= share * other[at]
        own[size + shared + 1] = max(inner(slope, own), 0.0) + prior.noise[row] / expected**2


@inlined
def _update_shared(belief: SharedBelief, jacobian: Floats, innovation: float, variance: float) -> None:
    """One reading's Kalman update of `posterior`: a covariance, and in its last row a step from `shared`."""
    size, cross = len(jacobian), belief.gradient[_SPARE]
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
    (rooms, points, lux), shared, low = visit, len(belief.shared), 0
    for k in range(shared):
        belief.posterior[shared, k] = belief.gradient[_BEFORE, k] - belief.shared[k]
        for other in range(shared):
            belief.posterior[k, other] = belief.shared_covariance[k, other]
    while low < len(rooms):
        room, high = rooms[low], low
        while high < len(rooms) and rooms[high] == room:
            high += 1
        at, size = (
            prior.geometry.first[room] + room,
            prior.geometry.first[room + 1] - prior.geometry.first[room] + 1,
        )
        predict(prior, belief, room, month, month, False, False)
        _decorrelate(prior, belief, room, gain, points[low:high], lux[low:high])
        for index in range(high - low):
            own = belief.cross_covariances[index]
            innovation, variance = own[size + shared], own[size + shared + 1]
            _update_shared(belief, own[size : size + shared], innovation, variance)
            for j in range(size if final else 0):
                row, amount = room_covariance(prior, belief, room, j), own[j] / variance
                belief.local[at + j] += amount * innovation
                for k in range(shared):
                    belief.regression[k, at + j] -= amount * own[size + k]
                for other in range(size):
                    row[other] -= amount * own[other]
        low = high


@summing_kernel
def _take_step(prior: Prior, belief: SharedBelief) -> float:
    """Move `shared`, and every room with it. Returns the longest part of the step."""
    step, longest = belief.posterior[len(belief.shared)], 0.0
    for k in range(len(step)):
        longest = max(longest, abs(step[k]))
    for k in range(len(step)):
        move, regression = step[k] * min(1.0, _LONGEST_STEP / (longest + 1e-300)), belief.regression[k]
        belief.shared[k] += move
        for state in range(len(regression)):
            belief.local[state] += move * regression[state]
    tabulate(prior, belief)
    return longest


@kernel
def update(prior: Prior, belief: SharedBelief, month: int, rooms: Ints, points: Ints, lux: Floats) -> None:
    """Learn from one visit's readings, given room by room with the building's numbers for the points."""
    gain = _new_gain(prior, belief)
    for k in range(len(prior.products) + 1):
        belief.shared_covariance[k, k] += prior.drift * (month - belief.clock[LAST_UPDATE])
    belief.clock[VISITS_MADE], belief.clock[LAST_UPDATE] = belief.clock[VISITS_MADE] + 1, month
    for index in range(len(rooms)):
        if index == 0 or rooms[index] != rooms[index - 1]:
            bring_forward(prior, belief, rooms[index], month)
    for k in range(len(belief.shared)):
        belief.gradient[_BEFORE, k] = belief.shared[k]
    settled = False
    for turn in range(_MOST_PASSES):
        final = settled or turn == _MOST_PASSES - 1
        _one_pass(prior, belief, month, gain, (rooms, points, lux), final)
        settled = _take_step(prior, belief) < _SETTLED
        if final:
            break
    for k in range(len(belief.shared)):
        for other in range(len(belief.shared)):
            belief.shared_covariance[k, other] = belief.posterior[k, other]
