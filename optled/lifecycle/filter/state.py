"""The life-cycle belief: a few unknowns that a building shares, and each room's own.

shared      each product's shift of ln g, the shift of ln(dirt rate), the bend of the ageing curves, then
            the meter's gain at the last few visits
local       for each room, each luminaire's loss beyond its product's curve, then the room's level
P           a room's covariance of `local`, given `shared`
regression  how `local` moves with `shared`

Given `shared`, rooms are independent, so time and memory grow with their number and no faster.
"""

from typing import NamedTuple

import numpy as np

from optled.ageing.model import assumed_spread
from optled.arrays import Bools, Floats, Ints
from optled.lifecycle.building import Building
from optled.lifecycle.geometry import READABLE, Geometry, make_geometry

# Rooms read together share a gain. Keeping the last few in the state keeps that tie between them.
_GAINS_KEPT = 4
# Variance added each month to the shifts of life and dirt, so that a wrong curve cannot make the belief sure.
_DRIFT = 0.02**2 / 12
# A rating says nothing of the curve's form. A bend of 1 makes the early loss e times as slow, for the same
# life.
_BEND_SD = 0.8
# The entries of `SharedBelief.clock`.
VISITS_MADE, LAST_UPDATE = range(2)
# The columns of `Prior.products`.
SCALE, GROWTH, RATE, OWN_VARIANCE = range(4)
# The rows of `SharedBelief.scratch`: a luminaire's output, and its derivatives in its own deviation, its
# product's shift, the dirt's and the bend; then the variance added since it was last read, and working space.
OUTPUT, BY_OWN, BY_LIFE, BY_DIRT, BY_BEND, FRESH, WEIGHT, SLOPE = range(8)


class Prior(NamedTuple):
    geometry: Geometry
    products: Floats  # (products, 4)
    product: Ints  # by luminaire
    depth: Floats  # the dirt's, by months since clean
    variance: Floats  # of `shared` at the start
    drift: float
    level_variance: float
    noise: Floats  # the variance of a reading, by row
    block: Ints  # (rooms + 1,): where each room's P starts


class SharedBelief(NamedTuple):
    shared: Floats
    shared_covariance: Floats
    local: Floats  # room r's starts at first[r] + r
    regression: Floats  # (shared, local)
    covariance: Floats  # each room's P, flat
    born: Ints  # by luminaire: the month it was fitted
    cleaned: Ints
    stamp: Ints  # its age when its room was last read; 0 if it is newer than that
    clock: Ints  # the number of visits, and the month of the last
    curves: Floats  # (products, 3, ages): the mean loss, and its derivatives in ln g and in the bend
    dirt: Floats  # (2, ages): the depth, and the share of light let through
    scratch: Floats  # the rest is working space
    swap: Bools
    gradient: Floats  # (4, shared)
    posterior: Floats  # (shared + 1, shared)
    cross_covariances: Floats  # (readings, local + shared + 2)


def make_prior(building: Building, ages: int) -> Prior:
    """Curves are tabled up to `ages` months."""
    geometry, doubt = make_geometry(building), building.doubt
    models = {
        model: index for index, model in enumerate(dict.fromkeys(one.ageing for one in building.luminaires))
    }
    own = np.array([np.mean([one.spread**2 for one in model.scenarios()]) for model in models])
    life = doubt.life**2 + np.maximum(np.square([assumed_spread(model) for model in models]) - own, 0)
    gains = [building.groups[0].room.gain_error ** 2] * (1 if len(building.rooms) == 1 else _GAINS_KEPT)
    noise = np.zeros(len(geometry.lux_new))
    for group, row in zip(building.groups, geometry.rows[:, READABLE], strict=True):
        room, residual = group.room, group.room.model.residual
        noise[row : row + len(room.points)] = room.noise**2 + (
            0 if residual is None else np.square(residual[room.points]).sum(axis=1)
        )
    return Prior(
        geometry=geometry,
        products=np.column_stack([[(m.shape / m.rate, m.growth, m.rate) for m in models], own]),
        product=np.array([models[one.ageing] for one in building.luminaires], np.int64),
        depth=building.dirt.depth(np.arange(ages + 1)),
        variance=np.r_[life, doubt.dirt**2, _BEND_SD**2 * bool(doubt.life), gains],
        drift=_DRIFT,
        level_variance=doubt.level**2,
        noise=noise,
        block=np.cumsum([0, *(np.diff(geometry.first) + 1) ** 2], dtype=np.int64),
    )


def make_shared_belief(prior: Prior, most_readings: int = 0) -> SharedBelief:
    """Room for a belief, which `shared_filter.start` fills.

    No room may have over `most_readings` at a visit.
    """
    geometry, shared, ages = prior.geometry, len(prior.variance), len(prior.depth)
    count, widest = int(geometry.first[-1]), int(np.diff(geometry.first).max()) + 1
    states, readings = (
        count + len(geometry.group),
        max(most_readings, int(np.diff(geometry.first_point).max())),
    )
    born, cleaned, stamp = np.zeros((3, count), np.int64)
    return SharedBelief(
        shared=np.zeros(shared),
        shared_covariance=np.zeros((shared, shared)),
        local=np.zeros(states),
        regression=np.zeros((shared, states)),
        covariance=np.zeros(prior.block[-1]),
        born=born,
        cleaned=cleaned,
        stamp=stamp,
        clock=np.zeros(2, np.int64),
        curves=np.zeros((len(prior.products), 3, ages)),
        dirt=np.zeros((2, ages)),
        scratch=np.zeros((8, widest)),
        swap=np.zeros(widest, bool),
        gradient=np.zeros((4, shared)),
        posterior=np.zeros((shared + 1, shared)),
        cross_covariances=np.zeros((readings, widest + shared + 2)),
    )
