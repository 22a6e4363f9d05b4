"""What the life-cycle belief says of a room's light in a coming month. `state` has the glossary.

A luminaire's deviation from its product's curve comes from its own pace and from the gamma process. It is
kept as one Gauss-Markov variable with their variance, and their covariance between any two ages.
"""

import math

from optled.arrays import Floats
from optled.kernels.compiled import inlined, slicing, summing_kernel
from optled.lifecycle.filter.state import (
    BY_BEND,
    BY_DIRT,
    BY_LIFE,
    BY_OWN,
    FRESH,
    OUTPUT,
    OWN_VARIANCE,
    RATE,
    SLOPE,
    WEIGHT,
    Prior,
    SharedBelief,
)
from optled.lifecycle.geometry import JUDGED, MEAN, WATCHED, inner, row_of

# Rows of `SharedBelief.gradient`.
DIRECT, TOTAL = range(2)


@inlined
def carried(prior: Prior, belief: SharedBelief, product: int, then: int, age: int) -> tuple[float, float]:
    """The factor on a deviation from age `then` to `age`, and the variance that is added meanwhile."""
    curve, own, jump = (
        belief.curves[product],
        prior.products[product, OWN_VARIANCE],
        1 / prior.products[product, RATE],
    )
    before = own * curve[1, then] ** 2 + curve[0, then] * jump
    factor = (own * curve[1, then] * curve[1, age] + curve[0, then] * jump) / (before + 1e-300)
    return factor, max(own * curve[1, age] ** 2 + curve[0, age] * jump - factor**2 * before, 0.0)


@summing_kernel
def predict(
    prior: Prior, belief: SharedBelief, room: int, month: int, now: int, swapped: bool, clean: bool
) -> None:
    """Fill `scratch` for `month`, supposing that the room is cleaned `now`, and `swap` replaced, if those are
    set.
    """
    first, scratch, oldest = prior.geometry.first[room], belief.scratch, len(prior.depth) - 1
    for j in range(prior.geometry.first[room + 1] - first):
        one, new = first + j, swapped and belief.swap[j]
        age = min(month - (now if new else belief.born[one]), oldest)
        soiled = min(month - (now if new or clean else belief.cleaned[one]), oldest)
        product, through = prior.product[one], belief.dirt[1, soiled]
        factor, fresh = carried(prior, belief, product, 0 if new else belief.stamp[one], age)
        output = max(1 - belief.curves[product, 0, age] - factor * belief.local[one + room], 0.0) * through
        scratch[OUTPUT, j], scratch[BY_OWN, j], scratch[FRESH, j] = (
            output,
            -factor * through,
            fresh * through**2,
        )
        scratch[BY_LIFE, j] = -belief.curves[product, 1, age] * through
        scratch[BY_BEND, j] = -belief.curves[product, 2, age] * through
        scratch[BY_DIRT, j] = -belief.dirt[0, soiled] * output


@inlined
def level_of(prior: Prior, belief: SharedBelief, room: int) -> float:
    return belief.local[prior.geometry.first[room + 1] + room]


@slicing
def room_covariance(prior: Prior, belief: SharedBelief, room: int, state: int) -> Floats:
    """One row of a room's P."""
    size = prior.geometry.first[room + 1] - prior.geometry.first[room] + 1
    return belief.covariance[prior.block[room] + state * size : prior.block[room] + (state + 1) * size]


@summing_kernel
def linearise(prior: Prior, belief: SharedBelief, room: int, row: int) -> float:
    """The lux of a row, as of the last `predict`. Its logarithm's derivatives go to SLOPE and `gradient`."""
    light, scratch, gradient = row_of(prior.geometry, row), belief.scratch, belief.gradient
    first, count, dirt = prior.geometry.first[room], len(light), len(prior.products)
    lux = max(inner(light, scratch[OUTPUT]), 1e-6)
    weight, slope = scratch[WEIGHT, :count], scratch[SLOPE, : count + 1]
    for j in range(count):
        weight[j] = light[j] * (1 / lux)
        slope[j] = weight[j] * scratch[BY_OWN, j]
    slope[count] = 1
    for k in range(gradient.shape[1]):
        gradient[DIRECT, k] = 0
    if dirt == 1:
        gradient[DIRECT, 0] = inner(weight, scratch[BY_LIFE])
    for j in range(count if dirt > 1 else 0):
        gradient[DIRECT, prior.product[first + j]] += weight[j] * scratch[BY_LIFE, j]
    gradient[DIRECT, dirt] = inner(weight, scratch[BY_DIRT])
    gradient[DIRECT, dirt + 1] = inner(weight, scratch[BY_BEND])
    for k in range(gradient.shape[1]):
        gradient[TOTAL, k] = gradient[DIRECT, k] + inner(slope, belief.regression[k, first + room :])
    return lux * math.exp(level_of(prior, belief, room))


@summing_kernel
def mean_light(prior: Prior, belief: SharedBelief, room: int, z: float) -> tuple[float, float, float, float]:
    """As of the last `predict`: the plane's mean, the same `z` standard deviations lower, and the variance of
    its logarithm that is the room's own and that is shared.
    """
    geometry, scratch, gradient = prior.geometry, belief.scratch, belief.gradient
    lux = linearise(prior, belief, room, geometry.rows[geometry.group[room], MEAN])
    count = geometry.first[room + 1] - geometry.first[room]
    slope, own, shared = scratch[SLOPE, : count + 1], 0.0, 0.0
    for j in range(count):
        own += scratch[WEIGHT, j] ** 2 * scratch[FRESH, j]
    for j in range(count + 1):
        if slope[j]:
            own += slope[j] * inner(slope, room_covariance(prior, belief, room, j))
    for k in range(gradient.shape[1]):
        shared += gradient[TOTAL, k] * inner(belief.shared_covariance[k], gradient[TOTAL])
    own, shared = max(own, 0.0), max(shared, 0.0)
    sd = math.sqrt(own + shared + 1e-18)
    drop = z * sd
    # Loss and dirt grow with the exponential of their shifts, so the dark side is the longer one.
    for k in range(len(prior.products) + 1):
        shift = -z * inner(belief.shared_covariance[k], gradient[TOTAL]) / sd
        drop -= gradient[DIRECT, k] * (math.expm1(shift) - shift)
    return lux, lux * math.exp(-drop), own, shared


@summing_kernel
def darkest(prior: Prior, belief: SharedBelief, room: int, z: float, enough: float) -> tuple[float, int]:
    """As of the last `predict`: the uniformity `z` standard deviations down, and its row.

    It is exact if under `enough`.
    """
    geometry, scratch = prior.geometry, belief.scratch
    rows = geometry.rows[geometry.group[room]]
    mean_row, variance = row_of(geometry, rows[MEAN]), scratch[WEIGHT]
    first, by_life, count = geometry.first[room], scratch[SLOPE], len(mean_row)
    mean, dimmest, widest = max(inner(mean_row, scratch[OUTPUT]), 1e-6), 1.0, 0.0
    for j in range(count):
        # Leaving out the ties between neighbours, which are mostly negative, errs on the safe side.
        own, product = belief.covariance[prior.block[room] + j * (count + 2)], prior.product[first + j]
        variance[j] = scratch[FRESH, j] + scratch[BY_OWN, j] ** 2 * max(own, 0.0)
        by_life[j] = scratch[BY_LIFE, j] + scratch[BY_OWN, j] * belief.regression[product, first + room + j]
        by_life[j] *= math.sqrt(max(belief.shared_covariance[product, product], 0.0))
        dimmest, widest = min(dimmest, scratch[OUTPUT, j]), max(widest, variance[j] + by_life[j] ** 2)
    doubt, least, worst = abs(z) * math.sqrt(widest), enough, rows[WATCHED]
    for row in range(rows[WATCHED], rows[JUDGED]):
        if geometry.lux_new[row] * (dimmest - doubt) >= least * mean:
            break
        light = row_of(geometry, row)
        ratio, spread = inner(light, scratch[OUTPUT]) / mean, 0.0
        if ratio - geometry.lux_new[row] * doubt / mean >= least:
            continue
        for j in range(count):
            spread += (light[j] - ratio * mean_row[j]) ** 2 * variance[j]
        for product in range(len(prior.products)):
            shared = 0.0
            for j in range(count):
                shared += (
                    (light[j] - ratio * mean_row[j]) * by_life[j] * (prior.product[first + j] == product)
                )
            spread += shared**2
        ratio -= z * math.sqrt(spread) / mean
        if ratio < least:
            least, worst = ratio, row
    return least, worst
