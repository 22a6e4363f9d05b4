"""What the life-cycle belief says of a room's light in a coming month. `state` has the glossary.

A luminaire's deviation from its product's curve comes from its own pace and from the gamma process. It is
kept as one Gauss-Markov variable with their variance, and their covariance between any two ages.
"""

import math

from optled.arrays import Floats
from optled.kernels.compiled import inlined, slicing, summing, summing_kernel
from optled.kernels.lanes import WIDTH, load, repeat, total, whole_vectors
from optled.kernels.products import Part
from optled.lifecycle.filter.state import (
    BY_OWN,
    BY_PACE,
    BY_SHAPE,
    BY_WEAR,
    FRESH,
    LOSS,
    OUTPUT,
    OWN_VARIANCE,
    SLOPE,
    UNREAD,
    WEIGHT,
    WITH_WEAR,
    Prior,
    SharedBelief,
)
from optled.lifecycle.geometry import JUDGED, MEAN, WATCHED, inner, readable_row, row_of
from optled.lifecycle.unknowns import BATCH, CURVE, DIRT, LIFE, METER, WALLS

# Rows of `SharedBelief.gradient`: with the room's own states held, and with them following.
DIRECT, TOTAL = range(2)


@slicing
def curve_of(belief: SharedBelief, one: int) -> Floats:
    """Of the luminaire in place."""
    return belief.curves[belief.product[one], int(belief.is_replacement[one])]


@inlined
def carried(
    prior: Prior, product: int, curve: Floats, then: int, age: int, deviation: float
) -> tuple[float, float]:
    """The factor on a deviation from age `then` to `age`, and the variance that is added meanwhile."""
    own = prior.products[product, OWN_VARIANCE]
    before = own * curve[then, BY_PACE] ** 2 + curve[then, WITH_WEAR] * curve[then, BY_WEAR]
    after = own * curve[age, BY_PACE] ** 2 + curve[age, WITH_WEAR] * curve[age, BY_WEAR]
    between = own * curve[then, BY_PACE] * curve[age, BY_PACE] + curve[then, WITH_WEAR] * curve[age, BY_WEAR]
    factor = between / (before + 1e-300)
    added = max(after - factor * between, 0.0)
    # A luminaire far brighter than its curve, as after an unrecorded replacement, must not brighten with age.
    gained = curve[age, LOSS] - curve[then, LOSS]
    if deviation < 0 and gained + (factor - 1) * deviation < 0:
        factor = 1 - gained / deviation
    return factor, added


@inlined
def walls_depth(prior: Prior, belief: SharedBelief, month: int) -> float:
    return prior.walls[min(month, len(prior.walls) - 1)] * math.exp(belief.shared[prior.entry[WALLS, 0]])


@summing_kernel
def predict(
    prior: Prior, belief: SharedBelief, room: int, month: int, done: int, swapped: bool, clean: bool
) -> None:
    """Fill `scratch` for `month`. If so set, `swap` is replaced and the room cleaned in month `done`."""
    predict_some(prior, belief, room, month, done, swapped, clean, 0, luminaires_in(prior, room))


@summing_kernel
def predict_some(
    prior: Prior,
    belief: SharedBelief,
    room: int,
    month: int,
    done: int,
    swapped: bool,
    clean: bool,
    low: int,
    high: int,
) -> None:
    """The same for the room's luminaires from `low` to before `high`."""
    scratch = belief.scratch
    first = prior.geometry.first[room]
    oldest = len(prior.depth) - 1
    walls = walls_depth(prior, belief, month)
    past_walls = math.exp(-walls)
    for j in range(low, high):
        one = first + j
        new = swapped and belief.swap[j]
        product = belief.predicted[j] = prior.product[one] if new else belief.product[one]
        is_replacement = new or belief.is_replacement[one]
        born = done if new else belief.born[one]
        age = min(month - born, oldest)
        soiled = min(month - (done if new or clean else belief.cleaned[one]), oldest)
        flux = (belief.swap_flux[0] if new else belief.flux[one]) * prior.drive[product, age]
        through = flux * belief.dirt[soiled, 1] * past_walls
        curve = belief.curves[product, int(is_replacement)]
        deviation = belief.local[belief.start[room] + j]
        factor, fresh = carried(prior, product, curve, 0 if new else belief.stamp[one], age, deviation)
        output = max(1 - curve[age, LOSS] - factor * deviation, 0.0) * through
        scratch[OUTPUT, j] = output
        scratch[BY_OWN, j] = -factor * through
        scratch[FRESH, j] = fresh * through**2
        scratch[LIFE, j] = -curve[age, BY_PACE] * through
        scratch[BATCH, j] = scratch[LIFE, j] if is_replacement else 0.0
        scratch[CURVE, j] = -curve[age, BY_SHAPE] * through
        scratch[DIRT, j] = -belief.dirt[soiled, 0] * output
        scratch[WALLS, j] = -walls * output


@inlined
def luminaires_in(prior: Prior, room: int) -> int:
    return prior.geometry.first[room + 1] - prior.geometry.first[room]


@inlined
def level_of(prior: Prior, belief: SharedBelief, room: int) -> float:
    return belief.local[belief.start[room] + luminaires_in(prior, room)]


@slicing
def room_covariance(belief: SharedBelief, room: int, state: int) -> Floats:
    """One row of a room's P."""
    start = belief.block[room] + state * (belief.start[room + 1] - belief.start[room])
    return belief.covariance[start : start + belief.size[room]]


@slicing
def covariance_part(belief: SharedBelief, room: int) -> Part:
    return belief.covariance, belief.block[room], belief.start[room + 1] - belief.start[room]


@summing_kernel
def _differentiate(prior: Prior, belief: SharedBelief, room: int, by_level: float) -> None:
    """Fill SLOPE and `gradient` for the outputs times WEIGHT plus the level times `by_level`."""
    scratch, gradient = belief.scratch, belief.gradient
    count = luminaires_in(prior, room)
    weight = scratch[WEIGHT, :count]
    slope = scratch[SLOPE, : count + 1]
    for j in range(count):
        slope[j] = weight[j] * scratch[BY_OWN, j]
    slope[count] = by_level
    for k in range(gradient.shape[1]):
        gradient[DIRECT, k] = 0
    for unknown in range(METER):
        entry = prior.entry[unknown]
        if entry[0] == entry[-1]:
            gradient[DIRECT, entry[0]] = inner(weight, scratch[unknown])
        else:
            for j in range(count):
                gradient[DIRECT, entry[belief.predicted[j]]] += weight[j] * scratch[unknown, j]
    for k in range(gradient.shape[1]):
        gradient[TOTAL, k] = gradient[DIRECT, k] + inner(slope, belief.regression[k, belief.start[room] :])


@summing
def _quadratic(matrix: Part, vector: Floats, low: int, high: int) -> float:
    """For a symmetric matrix, and a vector that is 0 outside `low` to `high`."""
    entries, first, step = matrix
    result = 0.0
    for column in range(low - low % WIDTH, high, WIDTH):
        at = first + column
        beside = load(vector, column)
        even = odd = beside * 0.0
        for row in range(column, column + WIDTH, 2):
            even = even + repeat(vector, row) * load(entries, at + row * step)
            odd = odd + repeat(vector, row + 1) * load(entries, at + (row + 1) * step)
        # The blocks below the diagonal count twice.
        even, odd = even * 0.5, odd * 0.5
        for row in range(column + WIDTH, high, 2):
            even = even + repeat(vector, row) * load(entries, at + row * step)
            odd = odd + repeat(vector, row + 1) * load(entries, at + (row + 1) * step)
        result += 2 * total((even + odd) * beside)
    return result


@summing_kernel
def _variances(prior: Prior, belief: SharedBelief, room: int) -> tuple[float, float]:
    """Of what was last differentiated: the part that is the room's own, and the part that is shared."""
    scratch, gradient = belief.scratch, belief.gradient
    count = luminaires_in(prior, room)
    slope = scratch[SLOPE]
    own = shared = carried_over = 0.0
    for j in range(count):
        own += scratch[WEIGHT, j] ** 2 * scratch[FRESH, j]
        carried_over += abs(slope[j])
    for j in range(count + 1, whole_vectors(count + 1)):
        slope[j] = 0.0
    own += _quadratic(covariance_part(belief, room), slope, 0 if carried_over else count, count + 1)
    for k in range(gradient.shape[1]):
        shared += gradient[TOTAL, k] * inner(belief.shared_covariance[k], gradient[TOTAL])
    return max(own, 0.0), max(shared, 0.0)


@summing
def _linearise(prior: Prior, belief: SharedBelief, room: int, row: int) -> float:
    """The lux of a row, as of the last `predict`. Its logarithm is differentiated."""
    light = row_of(prior.geometry, row)
    lux = max(inner(light, belief.scratch[OUTPUT]), 1e-6)
    for j in range(len(light)):
        belief.scratch[WEIGHT, j] = light[j] * (1 / lux)
    _differentiate(prior, belief, room, 1.0)
    return lux * math.exp(level_of(prior, belief, room))


@summing_kernel
def expected_reading(prior: Prior, belief: SharedBelief, room: int, point: int) -> float:
    """As of the last `predict`, and but for the visit's gain. Its logarithm is differentiated."""
    lux = _linearise(prior, belief, room, readable_row(prior.geometry, room, point))
    meter = prior.entry[METER, 0]
    error = belief.shared[meter]
    belief.gradient[TOTAL, meter] += 1
    slot = belief.slot[point]
    for state in range(luminaires_in(prior, room) + 1, belief.size[room]):
        belief.scratch[SLOPE, state] = state == slot
    if slot != UNREAD:
        error += belief.local[belief.start[room] + slot]
        for k in range(len(belief.shared)):
            belief.gradient[TOTAL, k] += belief.regression[k, belief.start[room] + slot]
    return lux * math.exp(error)


@summing_kernel
def mean_light(prior: Prior, belief: SharedBelief, room: int, z: float) -> tuple[float, float, float, float]:
    """As of the last `predict`: the plane's mean, the same `z` standard deviations lower, and the variance of
    its logarithm that is the room's own and that is shared.
    """
    geometry, gradient = prior.geometry, belief.gradient
    lux = _linearise(prior, belief, room, geometry.rows[geometry.group[room], MEAN])
    own, shared = _variances(prior, belief, room)
    sd = math.sqrt(own + shared + 1e-18)
    drop = z * sd
    # A loss that grows with the exponential of an unknown makes the dark side the longer one.
    for k in range(prior.first_gain):
        if prior.is_pace[k] and gradient[DIRECT, k]:
            shift = -z * inner(belief.shared_covariance[k], gradient[TOTAL]) / sd
            drop -= gradient[DIRECT, k] * (math.expm1(shift) - shift)
    return lux, lux * math.exp(-drop), own, shared


@summing
def _doubts_apart(prior: Prior, belief: SharedBelief, room: int, mean_row: Floats, mean: float) -> None:
    """Fill SLOPE with the variance of each output beside the others, own and shared."""
    scratch = belief.scratch
    variances, moves = scratch[SLOPE, : len(mean_row)], scratch[WEIGHT, : len(mean_row)]
    for j in range(len(mean_row)):
        variances[j] = scratch[FRESH, j] + scratch[BY_OWN, j] ** 2 * room_covariance(belief, room, j)[j]
    for unknown in range(WALLS):
        entry = prior.entry[unknown]
        for k in range(entry[0], entry[-1] + 1):
            for j in range(len(mean_row)):
                moves[j] = scratch[unknown, j]
            for j in range(len(mean_row) if entry[0] < entry[-1] else 0):
                moves[j] *= entry[belief.predicted[j]] == k
            together = inner(mean_row, moves) / mean
            for j in range(len(mean_row)):
                variances[j] += (moves[j] - together * scratch[OUTPUT, j]) ** 2 * belief.shared_covariance[
                    k, k
                ]


@summing
def _weakest_row(prior: Prior, belief: SharedBelief, room: int, z: float, mean: float) -> int:
    """The watched row with least light, if independent doubts put it `z` standard deviations down.

    The darkest row need not be that one: a point between luminaires keeps its share whichever of them fades.
    """
    geometry = prior.geometry
    rows = geometry.rows[geometry.group[room]]
    mean_row = row_of(geometry, rows[MEAN])
    output = belief.scratch[OUTPUT, : len(mean_row)]
    variances = belief.scratch[SLOPE, : len(mean_row)]
    of_mean = 0.0
    for j in range(len(output)):
        of_mean += mean_row[j] ** 2 * variances[j]
    kept = 1 - max(z, 0.0) * math.sqrt(max(of_mean, 0.0)) / mean
    dimmest = 1.0
    for j in range(len(output)):
        dimmest = min(dimmest, kept * output[j] - max(z, 0.0) * math.sqrt(max(variances[j], 0.0)))
    least, weakest = math.inf, rows[WATCHED]
    for row in range(rows[WATCHED], rows[JUDGED]):
        # Rows run from dark to bright, and none is weaker than every luminaire.
        if geometry.lux_new[row] * dimmest >= least and dimmest > 0:
            break
        light = row_of(geometry, row)
        lux = inner(light, output)
        ratio = lux / mean
        variance = 0.0
        for j in range(len(light)):
            variance += (light[j] - ratio * mean_row[j]) ** 2 * variances[j]
        low = lux - z * math.sqrt(max(variance, 0.0))
        if low < least:
            least, weakest = low, row
    return weakest


@summing_kernel
def darkest(prior: Prior, belief: SharedBelief, room: int, z: float) -> tuple[float, int]:
    """As of the last `predict`: the uniformity `z` standard deviations down, and the row that has it."""
    geometry = prior.geometry
    mean_row = row_of(geometry, geometry.rows[geometry.group[room], MEAN])
    output = belief.scratch[OUTPUT, : len(mean_row)]
    mean = max(inner(mean_row, output), 1e-6)
    _doubts_apart(prior, belief, room, mean_row, mean)
    worst = _weakest_row(prior, belief, room, z, mean)
    light = row_of(geometry, worst)
    ratio = inner(light, output) / mean
    for j in range(len(output)):
        belief.scratch[WEIGHT, j] = (light[j] - ratio * mean_row[j]) * (1 / mean)
    _differentiate(prior, belief, room, 0.0)
    own, shared = _variances(prior, belief, room)
    return ratio - z * math.sqrt(own + shared), worst
