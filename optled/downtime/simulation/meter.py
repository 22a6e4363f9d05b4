"""The meter's readings of one room, from the losses in the filter's slots."""

from typing import NamedTuple

import numpy as np

from optled.arrays import Floats, Ints
from optled.core.meter import add_residual, visit_key
from optled.core.room import Room
from optled.core.true_ageing import GAIN
from optled.downtime.filters.moment import dot
from optled.downtime.filters.state import NEGLIGIBLE, lit_slots
from optled.kernels.compiled import bundle, kernel
from optled.kernels.streams import Stream, branch, normal


@bundle
class Meter(NamedTuple):
    sensitivity: Floats  # (points, slots)
    lux_new: Floats
    reach: Ints  # (points, 2): the range of slots whose light is counted
    grid_index: Ints
    residual: Floats  # (points, rank)
    noise: float
    gain_error: float


def make_meter(room: Room, order: Ints, negligible: float = NEGLIGIBLE) -> Meter:
    model, points = room.model, room.points
    factor = np.zeros((len(points), 0)) if model.residual is None else model.residual[points]
    sensitivity, reach = lit_slots(model.sensitivity[points], order, negligible * room.noise)
    return Meter(
        sensitivity=sensitivity,
        lux_new=model.lux_new[points].astype(np.float64),
        reach=reach,
        grid_index=points.astype(np.int64),
        residual=np.ascontiguousarray(factor, np.float64),
        noise=float(room.noise),
        gain_error=float(room.gain_error),
    )


@kernel
def read_meter(
    meter: Meter,
    loss: Floats,
    key: Stream,
    replication: int,
    month: int,
    points: Ints,
    lux: Floats,
    count: int,
) -> None:
    key = visit_key(key, replication, month)
    for index in range(count):
        point = np.uint64(points[index])
        low, high = meter.reach[point, 0], meter.reach[point, 1]
        lux[index] = meter.lux_new[point] + dot(meter.sensitivity, points[index], loss, low, high)
    add_residual(key, meter.residual, points, lux, count)
    gain = 1 + meter.gain_error * normal(branch(key, -GAIN))[0]
    for index in range(count):
        lux[index] = gain * lux[index] + meter.noise * normal(branch(key, meter.grid_index[points[index]]))[0]
