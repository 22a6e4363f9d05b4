"""The luminaires' true losses.

A path is keyed by (replication, luminaire, life), so every policy meets the same luminaires, whatever the
order of work and the number of workers. It is drawn a block of months at a time, and only as far as it is
looked at.
"""

import math
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from optled.ageing.model import LARGEST_EXPONENT, PIVOT, AgeingModel, shape_gained
from optled.arrays import Floats, Ints
from optled.kernels import lanes
from optled.kernels.compiled import bundle, inlined, kernel
from optled.kernels.gamma_lanes import BLOCK, gamma_block
from optled.kernels.lanes import aligned_zeros
from optled.kernels.streams import Stream, branch, normal, uniform

# What a replication's streams are for.
DRAW, LIFE, METER, GAIN, RESIDUAL, PRODUCT, BATCH, DARK, DIRT, LEVEL = range(10)
CURVE, WALLS, BIAS, POINT, STREAMS = range(10, 15)
# For what a site has in place, beyond its unknowns.
IN_PLACE = STREAMS
# The unknowns that luminaires share, which drive most of a run's luck. A product or a room has one of each.
_SHARED = (LEVEL, BIAS, PRODUCT, DIRT, WALLS, CURVE, BATCH)
# The first few of each kind can be balanced, in so many replications.
_BALANCED_EACH, _BALANCED_RUNS = 3, 2**14
# The columns of `TrueAgeing.draws`, and of `TrueState.pace`.
_SHAPE, _GROWTH, _RATE, _SPREAD, _FAILURE, _TOLD = range(6)
# `pace` also has the power of the curve, and the gamma process as far as it is drawn.
_POWER, _WEAR = range(6, 8)
# A timid rule replaces at every visit, and would otherwise spend its time drawing the same paths again.
# Room that is never written to costs nothing.
_LIVES_KEPT, _REPLICATIONS_KEPT = 200, 4
_BYTES_KEPT = 160 * 2**20
# Within single precision, and past total loss for any curve.
_MOST_WEAR = 1e30
_MONTHS = np.arange(BLOCK, dtype=np.float32)


_shape_gained = inlined(shape_gained)


class Purpose(IntEnum):
    """Each purpose has replications of its own, so that a winner is never scored on those that chose it."""

    FRESH = 0
    SEARCH = 1
    PILOT = 2
    CONFIRM = 3
    WHAT_IF = 4


@bundle
class TrueAgeing(NamedTuple):
    """How luminaires really age, which need not be what the controller assumes."""

    draws: Floats  # (processes, draws, 6)
    draw_count: Ints
    process: Ints  # by slot
    product: Ints  # by slot: whose shared unknowns it has
    luminaire: Ints  # by slot
    mean: Floats  # by stream: of the unknown that is drawn from it
    sd: Floats
    told: bool  # whether the filter is told each luminaire's own deviation
    balanced: Floats  # (replications, products or rooms, streams): from `balanced_normals`, or empty
    given: Floats  # (runs, values): where unknowns are drawn elsewhere, for so many replications in a row
    given_from: Ints  # by stream: its first column in `given`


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


def make_true_ageing(
    actual: Sequence[AgeingModel],
    assumed: Sequence[AgeingModel],
    order: Ints,
    *,
    told: bool = False,
    unknowns: Mapping[int, tuple[float, float]] | None = None,
    balanced: Floats | None = None,
    product: Ints | None = None,
) -> TrueAgeing:
    """Both sequences have a model for each luminaire, and `order` gives the luminaire in each slot.

    `unknowns` gives the mean and sd of each that is not 0, by its stream. `product` numbers each
    luminaire's, and by default each process is one.
    """
    moments = np.zeros((2, STREAMS))
    for stream, pair in (unknowns or {}).items():
        moments[:, stream] = pair
    pairs = list(zip(actual, assumed, strict=True))
    processes = {pair: index for index, pair in enumerate(dict.fromkeys(pairs))}
    draws = np.zeros((len(processes), max(len(real.scenarios()) for real, _ in processes), 6))
    for rows, (real, believed) in zip(draws, processes, strict=True):
        scenarios = real.scenarios()
        # A told rate is that of the assumed life: a life that is otherwise stays hidden.
        expected = believed.scenarios() if len(real.draws) == len(believed.draws) else [believed] * len(rows)
        for row, one, other in zip(rows, scenarios, expected, strict=False):
            growth = believed.growth * believed.typical_life / other.typical_life
            row[:] = one.shape, one.growth, one.rate, one.spread, real.failure, growth
    process = np.array([processes[pair] for pair in pairs], np.int64)
    return TrueAgeing(
        draws=draws,
        draw_count=np.array([len(real.scenarios()) for real, _ in processes], np.int64),
        process=process[order],
        product=(process if product is None else product)[order],
        luminaire=order.astype(np.int64),
        mean=moments[0],
        sd=moments[1],
        told=told,
        balanced=np.zeros((0, 0, 0)) if balanced is None else balanced,
        given=np.zeros((0, 0)),
        given_from=np.zeros(STREAMS, np.int64),
    )


def balanced_normals(rng: np.random.Generator, scrambles: int = 1) -> Floats:
    """Shared unknowns from a scrambled Sobol sequence, so that the first n runs are a fair sample for any n.

    Runs take turns among so many independent `scrambles`, whose scatter shows how exact a mean is.
    """
    from scipy.stats import qmc

    engines = [qmc.Sobol(_BALANCED_EACH * len(_SHARED), rng=rng) for _ in range(scrambles)]
    sequence = np.stack([engine.random(_BALANCED_RUNS // scrambles) for engine in engines], axis=1)
    normals = np.zeros((_BALANCED_RUNS, _BALANCED_EACH, max(_SHARED) + 1))
    normals[:, :, _SHARED] = ndtri(sequence.clip(1e-9)).reshape(_BALANCED_RUNS, _BALANCED_EACH, -1)
    return normals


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


@kernel
def value_of(true_ageing: TrueAgeing, key: Stream, replication: int, unknown: int, index: int) -> float:
    """A run's value of an unknown, for the product, room or point of that `index`."""
    if len(true_ageing.given):
        return true_ageing.given[
            replication % len(true_ageing.given), true_ageing.given_from[unknown] + index
        ]
    mean, sd, balanced = true_ageing.mean[unknown], true_ageing.sd[unknown], true_ageing.balanced
    if not sd:
        return mean
    if replication < balanced.shape[0] and index < balanced.shape[1] and unknown in _SHARED:
        return mean + sd * balanced[replication, index, unknown]
    stream = branch(branch(key, replication), unknown)
    return mean + sd * normal(stream if unknown == DIRT else branch(stream, index))[0]


@kernel
def fill_normals(
    true_ageing: TrueAgeing, key: Stream, replications: Ints, streams: Ints, indexes: Ints, out: Floats
) -> None:
    """A row for each replication, and a column for each stream and index.

    With means of 0 and sds of 1, these are the standard normal numbers behind each unknown and, for LIFE,
    behind the pace of each first luminaire.
    """
    for row, replication in enumerate(replications):
        for column in range(len(streams)):
            stream = branch(branch(branch(key, replication), streams[column]), indexes[column])
            if streams[column] == LIFE or streams[column] == IN_PLACE:
                out[row, column] = normal(branch(stream, 0))[0]
            else:
                out[row, column] = value_of(true_ageing, key, replication, streams[column], indexes[column])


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
    own = math.exp(draw[_SPREAD] * z)
    pace = truth.pace[row]
    pace[_GROWTH] = min(draw[_GROWTH] * own * math.exp(shift), LARGEST_EXPONENT)
    # Unlike in `draws`, this is the shape of the first month's step.
    pace[_SHAPE] = _shape_gained(draw[_SHAPE], pace[_GROWTH], 0, 1)
    pace[_RATE], pace[_FAILURE] = draw[_RATE], draw[_FAILURE]
    pace[_TOLD] = draw[_TOLD] * own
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
    level = pace[_FAILURE]
    unit = 1 / pace[_RATE]
    for part in range(0, BLOCK, lanes.WIDTH):
        exponent = lanes.lesser((lanes.load(_MONTHS, part) + age) * pace[_GROWTH], LARGEST_EXPONENT)
        lanes.store(
            path,
            age + 1 + part,
            lanes.exp(exponent) * min(pace[_SHAPE], 1e18) if is_lit else lanes.splat(0.0),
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
    return truth.pace[row, _TOLD] if true_ageing.told else 0.0


@inlined
def resume_path(truth: TrueState, slot: int, reached: Floats) -> None:
    """Let the luminaire just fitted go on from where an older one has got to.

    `reached` has the shape of its next month's step, its g, rate, curve's power, wear and loss.
    """
    row = truth.row[slot]
    if not truth.drawn[row]:  # otherwise another policy has met it already
        pace = truth.pace[row]
        pace[_SHAPE] = reached[0]
        pace[_GROWTH] = reached[1]
        pace[_RATE] = reached[2]
        pace[_POWER] = reached[3]
        pace[_WEAR] = reached[4]
        truth.paths[row, 0] = reached[5]


def impose_path(truth: TrueState, slot: int, losses: Floats) -> None:
    """Give the luminaire just fitted these losses at ages from 1, which may fall as well as rise."""
    row = truth.row[slot]
    path = np.r_[0.0, losses]
    truth.paths[row, : len(path)], truth.drawn[row] = np.minimum(path, 1), truth.paths.shape[1]
    level = truth.pace[row, _FAILURE]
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
