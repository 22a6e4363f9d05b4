"""Possible truths about a site, drawn from its belief. docs/later-plans.md has the method.

runs        the first axis of every array that has one
shared      a run's value of each entry of the belief's `shared`
deviation   a luminaire's loss beyond its product's curve

At a site with no history they are the very draws of a new building.
"""

import math
from typing import NamedTuple

import numpy as np

from optled.ageing.model import LARGEST_EXPONENT, PIVOT, bent_loss, shape_gained
from optled.arrays import Floats, Ints
from optled.core import true_ageing
from optled.core.true_ageing import IN_PLACE, STREAMS, TrueAgeing, fill_normals
from optled.kernels.streams import Stream
from optled.lifecycle.building import Building
from optled.lifecycle.filter.shared_filter import bring_forward
from optled.lifecycle.filter.state import (
    BY_PACE,
    BY_WEAR,
    GROWTH,
    LAST_UPDATE,
    OWN_VARIANCE,
    RATE,
    SCALE,
    UNREAD,
    WITH_WEAR,
    room_part,
)
from optled.lifecycle.policy.controller import UpkeepController
from optled.lifecycle.unknowns import BATCH, CURVE, DIRT, LIFE, METER, SHARED, WALLS

# A luminaire that lost much at once is not taken to age faster than so many spreads above the median.
_MOST_SPREADS = 3
_NEWTON_STEPS = 3
_NUDGE = 1e-4


class Drawn(NamedTuple):
    given: Floats  # as `TrueAgeing.given`
    paths: Floats  # as `InPlace.paths`
    # By whether the policy reads: `InPlace.likely_level` and `level_doubt`.
    levels: dict[bool, tuple[Floats, Floats]]


class Draws:
    """`controller` has the belief. `actual` may be a worse world than `assumed`, as in a stress table."""

    def __init__(
        self,
        controller: UpkeepController,
        assumed: Building,
        actual: Building,
        ageing: TrueAgeing,
        key: Stream,
    ) -> None:
        self._prior = prior = controller.prior
        self._belief = belief = controller.copy().belief
        self._now = controller.now
        self._key = key
        self._standard = ageing._replace(mean=np.zeros(STREAMS), sd=np.ones(STREAMS))
        rooms = range(len(belief.size))
        for room in rooms:
            bring_forward(prior, belief, room, self._now)
        self._shared_root = _root(belief.shared_covariance)
        self._room_roots = [_root(room_part(belief, room)[1]) for room in rooms]
        self._meter = int(prior.entry[METER, 0])
        self._known_meter = actual.shift.meter if actual.doubt.meter < assumed.doubt.meter else None
        # The world multiplies its own depth of the walls by what is drawn.
        self._deeper_walls = math.log(actual.dirt.walls / assumed.dirt.walls) if assumed.dirt.walls else 0.0
        self._shift = self._weighed_shift(actual)

        geometry = prior.geometry
        self._entries = [np.unique(prior.entry[unknown]) for unknown in range(len(SHARED))]
        counts = {one.stream: len(entries) for one, entries in zip(SHARED, self._entries, strict=True)}
        counts |= {true_ageing.LEVEL: len(rooms), true_ageing.POINT: int(geometry.first_point[-1])}
        self.given_from = np.zeros(STREAMS, np.int64)
        self.given_from[list(counts)] = np.cumsum([0, *counts.values()])[:-1]
        self.values = sum(counts.values())

    def _weighed_shift(self, actual: Building) -> Floats:
        """A worse world moves the prior, and so moves the belief only as far as the readings allow."""
        prior = self._prior
        shift = np.zeros(len(prior.variance))
        for row, unknown in enumerate(SHARED[:METER]):
            shift[prior.entry[row]] = getattr(actual.shift, unknown.name)
        shift[prior.entry[WALLS]] += self._deeper_walls
        is_open = prior.variance > 0
        weighed = self._belief.shared_covariance[:, is_open] @ (shift[is_open] / prior.variance[is_open])
        return np.where(is_open, weighed, shift)

    def _normals(self, replications: Ints, stream: int | Ints, indexes: Ints) -> Floats:
        normals = np.empty((len(replications), len(indexes)))
        streams = np.broadcast_to(stream, len(indexes)).astype(np.int64)
        fill_normals(self._standard, self._key, replications, streams, indexes.astype(np.int64), normals)
        return normals

    def of(self, first: int, count: int) -> Drawn:
        """For so many replications from `first`. Each has the row of its remainder by `count`."""
        prior, belief = self._prior, self._belief
        geometry = prior.geometry
        replications = first + (np.arange(count) - first) % count
        luminaires = np.arange(geometry.first[-1])
        shared_normals = self._shared_normals(replications)
        shared, moves = self._onto_the_readings(self._shared(shared_normals))
        deviations = self._normals(replications, IN_PLACE, luminaires)
        levels = self._normals(replications, true_ageing.LEVEL, np.arange(len(belief.size)))
        errors = self._normals(replications, true_ageing.POINT, np.arange(geometry.first_point[-1]))

        room_normals = []
        for room, root in enumerate(self._room_roots):
            own = slice(*geometry.first[room : room + 2])
            points = np.arange(*geometry.first_point[room : room + 2])
            read = points[belief.slot[points] != UNREAD]
            read = read[belief.slot[read].argsort()]
            room_normals.append(np.column_stack([deviations[:, own], levels[:, room], errors[:, read]]))
            states, _ = room_part(belief, room)
            following = _by_run(moves, belief.regression[:, states])
            local = belief.local[states] + following + _by_run(room_normals[-1], root)
            level = own.stop - own.start
            deviations[:, own] = local[:, :level]
            levels[:, room] = local[:, level]
            errors[:, points] *= math.sqrt(prior.point_variance)
            errors[:, read] = local[:, level + 1 :]

        paths = self._paths(shared, deviations, self._normals(replications, true_ageing.LIFE, luminaires))
        shared[:, prior.entry[WALLS, 0]] -= self._deeper_walls
        given = np.column_stack([*(shared[:, entries] for entries in self._entries), levels, errors])
        unseen = {
            False: self._levels_alone(levels, room_normals),
            True: self._levels_with_meter(levels, shared_normals, room_normals),
        }
        return Drawn(given, paths, unseen)

    def _shared_normals(self, replications: Ints) -> Floats:
        size = len(self._belief.shared)
        streams = np.full(size, IN_PLACE)
        indexes = -1 - np.arange(size)
        for unknown, entries in zip(SHARED, self._entries, strict=True):
            streams[entries] = unknown.stream
            indexes[entries] = np.arange(len(entries))
        return self._normals(replications, streams, indexes)

    def _shared(self, normals: Floats) -> Floats:
        shared = self._belief.shared + self._shift + _by_run(normals, self._shared_root)
        with_meter = self._belief.shared_covariance[self._meter]
        if self._known_meter is not None and with_meter[self._meter] > 0:
            shared += np.outer(
                self._known_meter - shared[:, self._meter], with_meter / with_meter[self._meter]
            )
        return shared

    def _median_loss(self, shared: Floats, luminaires: Ints, month: int) -> tuple[Floats, Floats, Floats]:
        """With the g and the power of the curve that give it."""
        prior, belief = self._prior, self._belief
        product = belief.product[luminaires]
        batch = belief.is_replacement[luminaires] * shared[:, prior.entry[BATCH, product]]
        growth = prior.products[product, GROWTH] * np.exp(shared[:, prior.entry[LIFE, product]] + batch)
        power = np.exp(shared[:, prior.entry[CURVE, product]])
        age = np.maximum(month - belief.born[luminaires], 0)
        wear = shape_gained(prior.products[product, SCALE], growth, 0, age)
        return bent_loss(np.minimum(wear, 1e6), power), growth, power

    def _log_light(self, shared: Floats, luminaires: Ints) -> Floats:
        """Of these luminaires together, at the last visit."""
        prior, belief = self._prior, self._belief
        month = int(belief.clock[LAST_UPDATE])
        depth = prior.depth[np.maximum(month - belief.cleaned[luminaires], 0)]
        dirt = np.exp(shared[:, [prior.entry[DIRT, 0]]]) * depth
        walls = np.exp(shared[:, prior.entry[WALLS, 0]]) * prior.walls[month]
        output = (1 - self._median_loss(shared, luminaires, month)[0]) * np.exp(-dirt)
        return np.log(np.maximum(np.ascontiguousarray(output).mean(axis=1), 1e-3)) - walls

    def _onto_the_readings(self, shared: Floats) -> tuple[Floats, Floats]:
        """The belief takes the light to be linear in `shared`, so a draw far out would not fit the readings.

        Each is moved until its true light is as the line says, as far as the readings pin that light. Also
        returns the moves from the mean that give the same light on the line, which the rooms' states follow.
        """
        prior, belief = self._prior, self._belief
        moves = shared - belief.shared
        is_read = [belief.regression[:, room_part(belief, room)[0]].any() for room in range(len(belief.size))]
        read = np.flatnonzero(np.repeat(is_read, np.diff(prior.geometry.first)))
        if not len(read):
            return shared, moves
        nudged = belief.shared + _NUDGE * np.eye(len(belief.shared) + 1, len(belief.shared), -1)
        centre, *others = self._log_light(nudged, read)
        gradient = (np.array(others) - centre) / _NUDGE
        direction = prior.variance * gradient
        if (variance := gradient @ direction) < 1e-10:
            return shared, moves
        pinned = max(1 - gradient @ belief.shared_covariance @ gradient / variance, 0.0)
        direction /= math.sqrt(variance)  # a step of 1 is one sd of the prior
        light = self._log_light(shared, read)
        linear = centre + _by_run(moves, gradient[:, None])[:, 0]
        wanted = light + pinned * (linear - light)
        for _ in range(_NEWTON_STEPS):
            slope = (self._log_light(shared + _NUDGE * direction, read) - light) / _NUDGE
            shared = shared + np.outer(np.clip((wanted - light) / np.maximum(slope, 1e-6), -1, 1), direction)
            light = self._log_light(shared, read)
        return shared, moves + np.outer((light - linear) / math.sqrt(variance), direction)

    def _paths(self, shared: Floats, deviations: Floats, normals: Floats) -> Floats:
        prior, belief = self._prior, self._belief
        median, growth, power = self._median_loss(shared, np.arange(len(belief.born)), self._now)
        loss = np.clip(median + deviations, 0, 1)
        age = self._now - belief.born
        product = prior.products[belief.product]
        curve = belief.curves[belief.product, belief.is_replacement.astype(int), age]
        # A deviation comes from the luminaire's own pace and from the gamma process, so it tells of the pace.
        own = product[:, OWN_VARIANCE]
        with_pace = own * curve[:, BY_PACE]
        slope = with_pace / (with_pace * curve[:, BY_PACE] + curve[:, WITH_WEAR] * curve[:, BY_WEAR] + 1e-300)
        told = np.clip(slope * deviations, -_MOST_SPREADS * np.sqrt(own), _MOST_SPREADS * np.sqrt(own))
        pace = told + np.sqrt(np.maximum(own - slope * with_pace, 0)) * normals
        growth = np.minimum(growth * np.exp(pace), LARGEST_EXPONENT)
        step = shape_gained(product[:, SCALE] * product[:, RATE], growth, age, 1)
        wear = PIVOT * (loss / PIVOT) ** (1 / power)
        return np.stack(np.broadcast_arrays(step, growth, product[:, RATE], power, wear, loss), axis=-1)

    def _level_state(self, room: int) -> Floats:
        level = np.diff(self._prior.geometry.first[room : room + 2])[0]
        return np.eye(self._belief.size[room])[level]

    def _levels_alone(self, levels: Floats, room_normals: list[Floats]) -> tuple[Floats, Floats]:
        """Each room's level, given all else. A policy that never reads acts alike whatever that is."""
        likely = levels.copy()
        doubt = np.zeros(len(room_normals))
        for room, (root, normals) in enumerate(zip(self._room_roots, room_normals, strict=True)):
            if (way := _whitened(root, self._level_state(room))) is not None:
                likely[:, room] -= _by_run(normals, way[:, None])[:, 0] / (way @ way)
                doubt[room] = 1 / math.sqrt(way @ way)
        return np.exp(likely), doubt

    def _levels_with_meter(
        self, levels: Floats, shared_normals: Floats, room_normals: list[Floats]
    ) -> tuple[Floats, Floats]:
        """The same along the line on which every level rises as the meter falls, which no reading sees."""
        belief = self._belief
        ways = [_whitened(self._shared_root, -np.eye(len(belief.shared))[self._meter])]
        for room, root in enumerate(self._room_roots):
            following = belief.regression[self._meter, room_part(belief, room)[0]]
            ways.append(_whitened(root, self._level_state(room) + following))
        if self._known_meter is not None or any(way is None for way in ways):
            return np.exp(levels), np.zeros(levels.shape[1])
        way = np.concatenate([way for way in ways if way is not None])
        along = _by_run(np.column_stack([shared_normals, *room_normals]), way[:, None]) / (way @ way)
        return np.exp(levels - along), np.full(levels.shape[1], 1 / math.sqrt(way @ way))


def _root(covariance: Floats) -> Floats:
    """The symmetric one, which leaves independent unknowns to their own normal numbers."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.where(values > 1e-14, values, 0))) @ vectors.T


def _whitened(root: Floats, move: Floats) -> Floats | None:
    """The change of the normal numbers that makes this move, or None if the belief rules it out."""
    way = np.linalg.lstsq(root, move, rcond=1e-9)[0]
    return way if np.allclose(root @ way, move, atol=1e-6) else None


def _by_run(runs: Floats, matrix: Floats) -> Floats:
    """Run by run, since the rounding of one large product depends on how many runs a worker was given."""
    return np.array([row @ matrix for row in np.ascontiguousarray(runs)])
