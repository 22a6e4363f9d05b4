"""The simulated building: true losses and the meter's readings of them.

A path is keyed by (replication, luminaire, life) and a reading's error by (replication, month, point). So
every policy meets the same luminaires, whatever the order of work and the number of workers.
"""

import math
from typing import NamedTuple

import numpy as np

from optled.ageing.model import LARGEST_EXPONENT
from optled.arrays import Floats, Ints
from optled.compiled import inlined, kernel
from optled.policy.building import Building, Fleet
from optled.streams import Stream, branch, gamma, normal, uniform
from optled.tracking.moment import dot
from optled.tracking.state import Optics, Wear, aligned_zeros

_DRAW, _LIFE, _METER, _GAIN, _RESIDUAL = range(5)
# A timid rule replaces at every visit, and would otherwise spend its time drawing the same paths again.
# Room that is never written to costs nothing.
_LIVES_KEPT, _FEWEST_LIVES, _REPLICATIONS_KEPT = 200, 12, 4
_BYTES_KEPT = 160 * 2**20


class Nature(NamedTuple):
    """How luminaires really age, which need not be what the filter assumes."""

    draws: Floats  # (kinds, draws, 4): shape, growth, rate, spread
    draw_count: Ints
    kind: Ints  # by slot
    luminaire: Ints  # by slot
    grid_index: Ints  # by point
    residual: Floats  # (points, rank)
    gain_error: float
    told: bool  # whether the filter is told each luminaire's g


class Truth(NamedTuple):
    """Paths already drawn, kept for the next policy; then the luminaires now in place, by slot."""

    paths: Floats  # (rows, horizon + 1)
    lives: int  # of each luminaire in each replication
    owner: Ints  # (rows,): which replication and life a row holds
    last_age: Ints  # the path is constant from here on
    crossing: Floats
    growth: Floats  # what a filter with known rates is told
    row: Ints
    life: Ints
    installed: Ints
    loss: Floats
    shared_error: Floats


def make_nature(building: Building, actual: Fleet, order: Ints) -> Nature:
    scenarios = [kind.ageing.scenarios() for kind in actual.kinds]
    draws = np.zeros((len(scenarios), max(map(len, scenarios)), 4))
    for rows, models in zip(draws, scenarios, strict=True):
        rows[: len(models)] = [(model.shape, model.growth, model.rate, model.spread) for model in models]
    residual = building.model.residual
    factor = np.zeros((len(building.points), 0)) if residual is None else residual[building.points]
    return Nature(
        draws=draws,
        draw_count=np.array([len(models) for models in scenarios], np.int64),
        kind=actual.kind_index[order].astype(np.int64),
        luminaire=order.astype(np.int64),
        grid_index=building.points.astype(np.int64),
        residual=np.ascontiguousarray(factor, np.float64),
        gain_error=float(building.gain_error),
        told=not building.learned,
    )


def replications_kept(fleet: Fleet) -> int:
    """How many replications' paths one worker may hold."""
    each = 4 * _LIVES_KEPT * len(fleet.luminaires) * (fleet.horizon + 1)
    return min(_REPLICATIONS_KEPT, max(1, _BYTES_KEPT // each))


def make_truth(nature: Nature, wear: Wear, horizon: int, replications: int) -> Truth:
    count = wear.luminaires
    lives = min(_LIVES_KEPT, max(_FEWEST_LIVES, _BYTES_KEPT // (4 * replications * count * (horizon + 1))))
    rows = replications * lives * count
    return Truth(
        paths=np.empty((rows, horizon + 1), np.float32),
        lives=lives,
        owner=np.full(rows, -1, np.int64),
        last_age=np.zeros(rows, np.int64),
        crossing=np.zeros(rows),
        growth=np.zeros(rows),
        row=np.zeros(count, np.int64),
        life=np.zeros(count, np.int64),
        installed=np.zeros(count, np.int64),
        loss=aligned_zeros(len(wear.scale)),
        shared_error=np.zeros(nature.residual.shape[1]),
    )


@inlined
def _draw_path(nature: Nature, wear: Wear, truth: Truth, key: Stream, slot: int, life: int, row: int) -> None:
    kind, level = nature.kind[slot], float(wear.failure[slot])
    draw = nature.draws[kind, int(uniform(branch(key, _DRAW))[0] * nature.draw_count[kind])]
    shape, rate = draw[0], draw[2]
    z, stream = normal(branch(branch(branch(key, _LIFE), nature.luminaire[slot]), life))
    growth = draw[1] * math.exp(draw[3] * z)
    # The g at which the filter's own curve fails when this one does; the same g unless parameters differ.
    truth.growth[row] = growth * math.log1p(level / wear.scale[slot]) / math.log1p(level * rate / shape)
    rise = math.expm1(min(growth, LARGEST_EXPONENT))
    step, loss, age = shape * rise, 0.0, 0
    truth.paths[row, 0], truth.crossing[row] = 0, math.inf
    while loss < 1 and age + 1 < truth.paths.shape[1]:
        gain, stream = gamma(stream, step)
        gain /= rate
        if loss <= level < loss + gain:
            truth.crossing[row] = age + (level - loss) / gain
        loss, age, step = loss + gain, age + 1, step * (1 + rise)
        truth.paths[row, age] = min(loss, 1.0)
    truth.last_age[row] = age


@kernel
def install(
    nature: Nature, wear: Wear, truth: Truth, key: Stream, replication: int, slot: int, life: int, month: int
) -> float:
    """Fit a slot's next luminaire, and return the g that the filter is given for it."""
    count = wear.luminaires
    row = (replication * truth.lives + life % truth.lives) % (len(truth.owner) // count) * count + slot
    owner = replication * truth.paths.shape[1] + life
    if truth.owner[row] != owner:
        _draw_path(nature, wear, truth, branch(key, replication), slot, life, row)
        truth.owner[row] = owner
    truth.row[slot], truth.life[slot], truth.installed[slot] = row, life, month
    return truth.growth[row] if nature.told else wear.growth[slot]


@inlined
def fails_at(truth: Truth, slot: int) -> float:
    return truth.installed[slot] + truth.crossing[truth.row[slot]]


@inlined
def age_to(truth: Truth, month: int) -> None:
    for slot in range(len(truth.row)):
        # Unsigned indices spare Numba's handling of negative ones.
        row = np.uint64(truth.row[slot])
        age = np.uint64(min(month - truth.installed[slot], truth.last_age[row]))
        truth.loss[slot] = truth.paths[row, age]


@kernel
def read_meter(
    nature: Nature,
    optics: Optics,
    truth: Truth,
    key: Stream,
    replication: int,
    month: int,
    points: Ints,
    lux: Floats,
    count: int,
) -> None:
    age_to(truth, month)
    key = branch(branch(branch(key, replication), _METER), month)
    gain = 1 + nature.gain_error * normal(branch(key, -_GAIN))[0]
    stream = branch(key, -_RESIDUAL)
    for term in range(len(truth.shared_error)):
        truth.shared_error[term], stream = normal(stream)
    for index in range(count):
        point = np.uint64(points[index])
        first, last = optics.reach[point, 0], optics.reach[point, 1]
        light = optics.lux_new[point] + dot(optics.sensitivity, points[index], truth.loss, first, last)
        for term in range(len(truth.shared_error)):
            light += nature.residual[point, term] * truth.shared_error[term]
        lux[index] = gain * light + optics.noise * normal(branch(key, nature.grid_index[point]))[0]
