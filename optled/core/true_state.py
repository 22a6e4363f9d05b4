"""The luminaires' true losses.

A path is keyed by (replication, luminaire, life), so every policy meets the same luminaires, whatever the
order of work and the number of workers. It is drawn a block of months at a time, and only as far as it is
looked at.
"""

import math
from typing import NamedTuple

import numpy as np

from optled.ageing.model import LARGEST_EXPONENT, PIVOT, shape_gained
from optled.arrays import Floats, Ints
from optled.core.true_ageing import (
    BATCH,
    CURVE,
    DRAW,
    FAILURE,
    GROWTH,
    LIFE,
    PRODUCT,
    RATE,
    SHAPE,
    SPREAD,
    TOLD,
    TrueAgeing,
    value_of,
)
from optled.kernels import lanes
from optled.kernels.compiled import bundle, inlined, kernel
from optled.kernels.gamma_lanes import BLOCK, gamma_block
from optled.kernels.lanes import aligned_zeros
from optled.kernels.streams import Stream, branch, normal, uniform

# After the columns of `TrueAgeing.draws`, `TrueState.pace` has the power of the curve, and the gamma process
# as far as it is drawn.
_POWER, _WEAR = range(6, 8)
# A timid rule replaces at every visit, and would otherwise spend its time drawing the same paths again.
# Room that is never written to costs nothing.
_LIVES_KEPT, _REPLICATIONS_KEPT = 200, 4
_BYTES_KEPT = 160 * 2**20
# Within single precision, and past total loss for any curve.
_MOST_WEAR = 1e30
_MONTHS = np.arange(BLOCK, dtype=np.float32)


_shape_gained = inlined(shape_gained)


@bundle
class TrueState(NamedTuple):
    """Paths already drawn, kept for the next policy; then the luminaires now in place, by slot."""

    paths: Floats  # (rows, ages from 0)
    lives: int  # of each luminaire in each replication
    owner: Ints  # (rows,): which replication and life a row holds
    drawn: Ints  # the age up to which it is drawn
    stream: Ints
    pace: Floats  # (rows, 8)
    crossing: Floats  # the age at which its gamma process passes the failure level, if that is drawn yet
    row: Ints
    life: Ints
    installed: Ints
    loss: Floats


def replications_kept(luminaires: int, horizon: int) -> int:
    """How many replications' paths one worker may hold."""
    return min(_REPLICATIONS_KEPT, max(1, _BYTES_KEPT // (4 * _LIVES_KEPT * luminaires * (horizon + 1))))


def make_true_state(count: int, horizon: int, replications: int = 1, lives: int = _LIVES_KEPT) -> TrueState:
    ages = lanes.WIDTH + BLOCK * math.ceil(horizon / BLOCK)
    lives = min(lives, max(1, _BYTES_KEPT // (4 * replications * count * ages)))
    rows = replications * lives * count
    return TrueState(
        paths=np.empty((rows, ages), np.float32),
        lives=lives,
        owner=np.full(rows, -1, np.int64),
        drawn=np.zeros(rows, np.int64),
        stream=np.zeros(rows, np.uint64),
        pace=np.empty((rows, 8)),
        crossing=np.zeros(rows),
        row=np.zeros(count, np.int64),
        life=np.zeros(count, np.int64),
        installed=np.zeros(count, np.int64),
        loss=aligned_zeros(lanes.padded(count)),
    )


@inlined
def _begin_path(
    true_ageing: TrueAgeing, truth: TrueState, key: Stream, replication: int, slot: int, life: int, row: int
) -> None:
    run = branch(key, replication)
    product = true_ageing.product[slot]
    process = true_ageing.process[slot]
    draw = true_ageing.draws[process, int(uniform(branch(run, DRAW))[0] * true_ageing.draw_count[process])]
    z, truth.stream[row] = normal(branch(branch(branch(run, LIFE), true_ageing.luminaire[slot]), life))
    shift = value_of(true_ageing, key, replication, PRODUCT, product)
    if life:
        shift += value_of(true_ageing, key, replication, BATCH, product)
    own = math.exp(draw[SPREAD] * z)
    pace = truth.pace[row]
    pace[GROWTH] = min(draw[GROWTH] * own * math.exp(shift), LARGEST_EXPONENT)
    # Unlike in `draws`, this is the shape of the first month's step.
    pace[SHAPE] = _shape_gained(draw[SHAPE], pace[GROWTH], 0, 1)
    pace[RATE], pace[FAILURE] = draw[RATE], draw[FAILURE]
    pace[TOLD] = draw[TOLD] * own
    pace[_POWER] = math.exp(value_of(true_ageing, key, replication, CURVE, product))
    pace[_WEAR] = 0
    truth.paths[row, 0] = 0
    truth.drawn[row] = 0
    truth.crossing[row] = math.inf


@inlined
def _bend(path: Floats, start: int, power: float) -> None:
    """`bent_loss` for a block of a path."""
    for at in range(start, start + BLOCK, lanes.WIDTH):
        exponent = lanes.log(lanes.greater(lanes.load(path, at) * (1 / PIVOT), 1e-30)) * power
        bent = lanes.exp(lanes.lesser(lanes.greater(exponent, -LARGEST_EXPONENT), LARGEST_EXPONENT)) * PIVOT
        lanes.store(path, at, lanes.lesser(bent, 1.0))


@inlined
def _draw_block(truth: TrueState, row: int) -> None:
    path, pace, age = truth.paths[row], truth.pace[row], truth.drawn[row]
    truth.drawn[row] = age + BLOCK
    wear = pace[_WEAR]
    is_lit = path[age] < 1
    level = pace[FAILURE]
    unit = 1 / pace[RATE]
    for part in range(0, BLOCK, lanes.WIDTH):
        exponent = lanes.lesser((lanes.load(_MONTHS, part) + age) * pace[GROWTH], LARGEST_EXPONENT)
        lanes.store(
            path, age + 1 + part, lanes.exp(exponent) * min(pace[SHAPE], 1e18) if is_lit else lanes.splat(0.0)
        )
    if is_lit:
        truth.stream[row] = gamma_block(truth.stream[row], path, age + 1)
    most = 1.0 if pace[_POWER] == 1 else _MOST_WEAR
    for month in range(age, age + BLOCK):
        later = np.uint64(month + 1)
        gain = path[later] * unit
        if wear <= level < wear + gain:
            truth.crossing[row] = month + (level - wear) / gain
        wear += gain
        path[later] = min(wear, most)
    pace[_WEAR] = path[age + BLOCK]
    if truth.crossing[row] == math.inf and path[age + BLOCK] > level:  # only by rounding
        truth.crossing[row] = age + BLOCK
    if pace[_POWER] != 1:
        _bend(path, age + 1, pace[_POWER])


@kernel
def draw_until(truth: TrueState, row: int, age: int, or_failure: bool) -> None:
    while truth.drawn[row] < age and not (or_failure and truth.crossing[row] < math.inf):
        _draw_block(truth, row)


@kernel
def install(
    true_ageing: TrueAgeing, truth: TrueState, key: Stream, replication: int, slot: int, life: int, month: int
) -> float:
    """Fit a slot's next luminaire. Returns the g that the filter is told for it, or else 0."""
    count = len(truth.row)
    row = (replication * truth.lives + life % truth.lives) % (len(truth.owner) // count) * count + slot
    owner = replication * 2 * truth.paths.shape[1] + life
    if truth.owner[row] != owner:
        _begin_path(true_ageing, truth, key, replication, slot, life, row)
        truth.owner[row] = owner
    truth.row[slot], truth.life[slot], truth.installed[slot] = row, life, month
    return truth.pace[row, TOLD] if true_ageing.told else 0.0


@inlined
def resume_path(truth: TrueState, slot: int, reached: Floats) -> None:
    """Let the luminaire just fitted go on from where an older one has got to.

    `reached` has the shape of its next month's step, its g, rate, curve's power, wear and loss.
    """
    row = truth.row[slot]
    if not truth.drawn[row]:  # otherwise another policy has met it already
        pace = truth.pace[row]
        pace[SHAPE] = reached[0]
        pace[GROWTH] = reached[1]
        pace[RATE] = reached[2]
        pace[_POWER] = reached[3]
        pace[_WEAR] = reached[4]
        truth.paths[row, 0] = reached[5]


def impose_path(truth: TrueState, slot: int, losses: Floats) -> None:
    """Give the luminaire just fitted these losses at ages from 1, which may fall as well as rise."""
    row = truth.row[slot]
    path = np.r_[0.0, losses]
    truth.paths[row, : len(path)], truth.drawn[row] = np.minimum(path, 1), truth.paths.shape[1]
    level = truth.pace[row, FAILURE]
    if age := int((path > level).argmax()):
        truth.crossing[row] = age - (path[age] - level) / (path[age] - path[age - 1])


@inlined
def fails_at(truth: TrueState, slot: int, by: float) -> float:
    """The month of failure. One after `by` may be given as infinite."""
    row = truth.row[slot]
    age = math.ceil(by) - truth.installed[slot]
    if truth.crossing[row] == math.inf and truth.drawn[row] < age:
        draw_until(truth, row, age, True)
    return truth.installed[slot] + truth.crossing[row]


@inlined
def place_in_paths(truth: TrueState, slot: int, month: int) -> int:
    """The flat index of a slot's loss in `month`, which is drawn if need be. A vector can be loaded there."""
    # Unsigned indices spare Numba's handling of negative ones.
    row = truth.row[np.uint64(slot)]
    age = month - truth.installed[np.uint64(slot)]
    if truth.drawn[np.uint64(row)] < age:
        draw_until(truth, row, age, False)
    return row * truth.paths.shape[1] + age


@inlined
def loss_of(truth: TrueState, slot: int, month: int) -> float:
    return float(truth.paths.flat[np.uint64(place_in_paths(truth, slot, month))])


@kernel
def age_to(truth: TrueState, month: int) -> None:
    for slot in range(len(truth.row)):
        truth.loss[slot] = loss_of(truth, slot, month)
