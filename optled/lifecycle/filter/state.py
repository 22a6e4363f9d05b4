"""The life-cycle belief: a few unknowns that a building shares, and each room's own.

docs/life-cycle-equations.md defines it, and `lifecycle.reference` is the same in plain NumPy.

shared      the rows of `unknowns.SHARED`, any further meters' errors, and the gains of the last few visits
local       for each room: each luminaire's loss beyond its product's curve, the room's level, and the lasting
            error of each point that has been read
P           a room's covariance of `local`, given `shared`
regression  how `local` moves with `shared`

Given `shared`, rooms are independent, so time and memory grow with their number and no faster.
"""

from collections.abc import Hashable, Iterable
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from optled.ageing.model import assumed_spread, own_spread
from optled.arrays import Bools, Floats, Ints
from optled.core.room import LuminaireType
from optled.kernels.compiled import bundle
from optled.kernels.lanes import padded
from optled.lifecycle.building import Building
from optled.lifecycle.geometry import READABLE, Geometry, make_geometry
from optled.lifecycle.unknowns import LIFE, METER, SHARED

# Rooms read together share a gain. Keeping the last few in the state keeps that tie between them.
GAINS_KEPT = 4
# The variance that an unknown which drifts gains in a month.
DRIFT = 0.02**2 / 12
# The entries of `SharedBelief.clock`.
VISITS_MADE, LAST_UPDATE = range(2)
# The columns of `Prior.products`.
SCALE, GROWTH, RATE, OWN_VARIANCE, SUDDEN, WEAR_OUT = range(6)
# The columns of `SharedBelief.curves`: the loss; its derivatives in ln g, in the curve's shape and in the
# gamma process; and its covariance with that process.
LOSS, BY_PACE, BY_SHAPE, BY_WEAR, WITH_WEAR = range(5)
# `SharedBelief.scratch` has a column for each luminaire of a room. Its first rows are the derivatives of the
# luminaire's output in the unknowns of `SHARED`. Then come the output, its derivative in its own deviation,
# the variance added since it was last read, and working space. The last two are the controller's: the output
# that a replacement would add, and the months that this counts for over its cost.
OUTPUT, BY_OWN, FRESH, WEIGHT, SLOPE, ADDED, PAYS, SCRATCH_ROWS = range(METER, METER + 8)
# The slot of a point that has not been read.
UNREAD = -1


@bundle
class Prior(NamedTuple):
    geometry: Geometry
    products: Floats  # (products, 6). Here a product counts once for each way in which it is run
    product: Ints  # by luminaire: what is fitted in its place
    drive: Floats  # (products, ages)
    depth: Floats  # the dirt's, by months since clean
    walls: Floats  # their depth, by month
    entry: Ints  # (rows of SHARED, products): the unknown's place in `shared`
    first_gain: int
    variance: Floats  # of `shared` at the start
    drift: Floats
    is_pace: Bools
    level_variance: float
    point_variance: float
    noise: Floats  # the variance of a reading, by row


@bundle
class SharedBelief(NamedTuple):
    shared: Floats
    shared_covariance: Floats
    start: Ints  # (rooms + 1,): where each room's part of `local` starts. Each is of whole vectors
    size: Ints  # how much of that part is in use
    slot: Ints  # by point: its error's place in that part, or UNREAD
    local: Floats
    regression: Floats  # (shared, local)
    block: Ints  # (rooms + 1,): where each room's P starts
    covariance: Floats  # each room's P, flat
    product: Ints  # by luminaire: the one in place
    is_replacement: Bools
    born: Ints  # the month it was fitted, had it always been lit as it is now
    cleaned: Ints
    flux: Floats
    stamp: Ints  # its age when its room was last read; 0 if it is newer than that
    clock: Ints  # the number of visits, and the month of the last
    curves: Floats  # (products, first luminaires or replacements, ages, 5)
    dirt: Floats  # (ages, 2): the depth, and the share of light let through
    scratch: Floats  # the rest is working space
    predicted: Ints  # the product in each column of `scratch`
    swap: Bools
    swap_flux: Floats  # (1,): of those in `swap`
    gradient: Floats  # (4, shared)
    posterior: Floats  # (shared + 1, shared)
    slopes: Floats  # (readings, local)
    cross_covariances: Floats  # (readings, local + shared + 2), padded


def make_prior(building: Building, ages: int) -> Prior:
    """Curves are tabled up to `ages` months."""
    geometry = make_geometry(building)
    doubt = building.doubt
    ways = Ways(building)
    kinds, owner = ways.types, np.array(ways.products)
    models = [kind.ageing for kind in kinds]
    own = np.square([own_spread(model) for model in models])

    counts = np.array([owner[-1] + 1 if unknown.scope == "product" else 1 for unknown in SHARED])
    entry = (np.cumsum(counts) - counts)[:, None] + owner % counts[:, None]
    unknowns = [unknown for unknown, count in zip(SHARED, counts, strict=True) for _ in range(count)]
    variance = np.array([getattr(doubt, unknown.name) ** 2 for unknown in unknowns], float)
    # What a calibration left in doubt is doubt about the life too.
    variance[entry[LIFE]] += np.maximum(np.square([assumed_spread(model) for model in models]) - own, 0)
    meters = building.history.further_meters
    unknowns += [SHARED[METER]] * len(meters)
    rooms = building.present.rooms if building.present else len(building.rooms)  # a search may take a sample
    gains = 1 if rooms == 1 else GAINS_KEPT

    return Prior(
        geometry=geometry,
        products=np.column_stack(
            [
                [(model.shape / model.rate, model.growth, model.rate) for model in models],
                own,
                [(kind.sudden, kind.wear_out) for kind in kinds],
            ]
        ),
        product=ways.rows(building.products, building.luminaires),
        drive=np.array([kind.drive(np.arange(ages + 1)) for kind in kinds]),
        depth=building.dirt.depth(np.arange(ages + 1)),
        walls=building.dirt.walls_depth(np.arange(ages + 1)),
        entry=entry.astype(np.int64),
        first_gain=len(unknowns),
        variance=np.r_[variance, np.square(meters), np.full(gains, building.groups[0].room.gain_error ** 2)],
        drift=np.array([DRIFT * unknown.drifts for unknown in unknowns]),
        is_pace=np.array([unknown.is_pace for unknown in unknowns]),
        level_variance=float(doubt.level**2),
        point_variance=float(doubt.points**2),
        noise=_noise(building, geometry),
    )


class Ways:
    """The rows of `Prior.products`: a type for each, and the number of its product, which never falls."""

    def __init__(self, building: Building) -> None:
        own = zip(building.products.tolist(), building.luminaires, strict=True)
        pairs = sorted(dict.fromkeys([*building.history.types, *own]), key=itemgetter(0))
        ways = {_way(*pair): pair for pair in pairs}
        self._rows = {way: row for row, way in enumerate(ways)}
        self.products = [product for product, _ in ways.values()]
        self.types = [kind for _, kind in ways.values()]

    def rows(self, products: Iterable[int], types: Iterable[LuminaireType]) -> Ints:
        pairs = list(zip(products, types, strict=True))
        rows = {pair: self._rows[_way(*pair)] for pair in dict.fromkeys(pairs)}
        return np.array([rows[pair] for pair in pairs], np.int64)


def _way(product: int, kind: LuminaireType) -> Hashable:
    """Rounded, since the same hours can be reached by several changes."""
    figures = kind.ageing.growth, kind.sudden, kind.wear_out, kind.is_constant and kind.rated_life
    return product, len(kind.ageing.draws), *(f"{figure:.6e}" for figure in figures)


def _noise(building: Building, geometry: Geometry) -> Floats:
    noise = np.zeros(len(geometry.lux_new))
    for group, row in zip(building.groups, geometry.rows[:, READABLE], strict=True):
        room, residual = group.room, group.room.model.residual
        noise[row : row + len(room.points)] = room.noise**2 + (
            0 if residual is None else np.square(residual[room.points]).sum(axis=1)
        )
    return noise


def make_shared_belief(prior: Prior, points: Ints | int = 0) -> SharedBelief:
    """Space for a belief about so many `points` a room, with none of them read."""
    geometry = prior.geometry
    shared = len(prior.variance)
    ages = len(prior.depth)
    readable = np.diff(geometry.first_point)
    errors = np.minimum(points, readable) if prior.point_variance else 0
    sizes = padded(np.diff(geometry.first) + 1 + errors)
    readings = padded(readable.max())
    born, cleaned, stamp = np.zeros((3, geometry.first[-1]), np.int64)
    return SharedBelief(
        shared=np.zeros(shared),
        shared_covariance=np.zeros((shared, shared)),
        start=np.cumsum([0, *sizes], dtype=np.int64),
        size=np.zeros(len(sizes), np.int64),
        slot=np.full(geometry.first_point[-1], UNREAD, np.int64),
        local=np.zeros(sizes.sum()),
        regression=np.zeros((shared, sizes.sum())),
        block=np.cumsum([0, *sizes**2], dtype=np.int64),
        covariance=np.zeros(np.square(sizes).sum()),
        product=prior.product.copy(),
        is_replacement=np.zeros(len(born), bool),
        born=born,
        cleaned=cleaned,
        flux=np.ones(len(born)),
        stamp=stamp,
        clock=np.zeros(2, np.int64),
        curves=np.zeros((len(prior.products), 2, ages, 5)),
        dirt=np.zeros((ages, 2)),
        scratch=np.zeros((SCRATCH_ROWS, sizes.max())),
        predicted=np.zeros(np.diff(geometry.first).max(), np.int64),
        swap=np.zeros(sizes.max(), bool),
        swap_flux=np.ones(1),
        gradient=np.zeros((4, shared)),
        posterior=np.zeros((shared + 1, shared)),
        slopes=np.zeros((readings, sizes.max())),
        cross_covariances=np.zeros((readings, sizes.max() + padded(shared + 2))),
    )


def room_part(belief: SharedBelief, room: int) -> tuple[slice, Floats]:
    """A room's states in use, as a slice of `local`, and a view of their P."""
    start, stop = belief.start[room : room + 2]
    size = belief.size[room]
    whole = belief.covariance[belief.block[room] : belief.block[room + 1]].reshape(stop - start, -1)
    return slice(start, start + size), whole[:size, :size]


def ready_for(prior: Prior, belief: SharedBelief, points: Ints) -> SharedBelief:
    """The same belief, with space for the errors of these points."""
    geometry = prior.geometry
    is_needed = belief.slot != UNREAD
    is_needed[points] = True
    needed = np.add.reduceat(is_needed, geometry.first_point[:-1], dtype=np.int64)
    if not prior.point_variance or (np.diff(geometry.first) + 1 + needed <= np.diff(belief.start)).all():
        return belief
    space = make_shared_belief(prior, needed)
    resized = ["start", "local", "regression", "block", "covariance"]
    resized += ["scratch", "swap", "slopes", "cross_covariances"]
    larger = belief._replace(**{name: getattr(space, name) for name in resized})
    for room in range(len(needed)):
        old, old_covariance = room_part(belief, room)
        new, new_covariance = room_part(larger, room)
        larger.local[new] = belief.local[old]
        larger.regression[:, new] = belief.regression[:, old]
        new_covariance[:] = old_covariance
    return larger
