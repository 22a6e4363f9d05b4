"""What a meter reads of the true light in one compiled run."""

import math

from optled.arrays import Floats, Ints
from optled.core.meter import add_residual, visit_key
from optled.core.true_ageing import BIAS, GAIN, POINT, value_of
from optled.core.true_state import loss_of
from optled.kernels.compiled import inlined, kernel
from optled.kernels.streams import Stream, branch, normal
from optled.lifecycle.geometry import MEAN, inner, readable_row, row_of
from optled.lifecycle.ledger import READINGS, ROOMS_READ, VISITS
from optled.lifecycle.simulation.hidden import HiddenState, TrueBuilding

# A visit's streams count up from 0 for its points, and down from this for its rooms.
FIRST_ROOM = -10


@inlined
def _fill_output(real: TrueBuilding, hidden: HiddenState, room: int, month: int) -> None:
    """For one month. Decisions hang on it, so only the losses and the drivers are in single precision."""
    first = real.geometry.first[room]
    for one in range(first, real.geometry.first[room + 1]):
        driven = hidden.flux[one]
        if len(real.timers):
            driven *= real.timers[hidden.timer[one], month - hidden.born[one]]
        dirt = hidden.soiling[0] * real.depth[month - hidden.cleaned[one]]
        through = math.exp(-dirt - hidden.soiling[1] * real.walls[month])
        kept = 1 - loss_of(hidden.truth, one, month)
        hidden.output[one - first] = driven * kept * through * hidden.level[room]


@kernel
def mean_lux(real: TrueBuilding, hidden: HiddenState, room: int, month: int) -> float:
    geometry = real.geometry
    _fill_output(real, hidden, room, month)
    return inner(row_of(geometry, geometry.rows[geometry.group[room], MEAN]), hidden.output)


@inlined
def _count_visit(real: TrueBuilding, hidden: HiddenState, month: int, rooms: Ints, ledger: Floats) -> None:
    ledger[0, month - real.start, VISITS] = 1
    for room in rooms:
        counts = ledger[real.ledger_row[room], month - real.start]
        counts[READINGS] += 1
        counts[ROOMS_READ] += hidden.entered[room, 0] != month and hidden.entered[room, 1] != month
        hidden.entered[room, 0] = month


@kernel
def read_rooms(
    real: TrueBuilding,
    hidden: HiddenState,
    key: Stream,
    replication: int,
    month: int,
    visit: tuple[Ints, Ints, Floats],
    ledger: Floats,
) -> None:
    """Fill a visit's lux, and count it."""
    rooms, points, lux = visit
    _count_visit(real, hidden, month, rooms, ledger)
    geometry = real.geometry
    meter = value_of(real.true_ageing, key, replication, BIAS, 0)
    errors = visit_key(key, replication, month)
    for index in range(len(rooms)):
        room = rooms[index]
        if index == 0 or room != rooms[index - 1]:
            _fill_output(real, hidden, room, month)
        hidden.rows[0] = readable_row(geometry, room, points[index])
        light = inner(row_of(geometry, hidden.rows[0]), hidden.output)
        lasting = meter + value_of(real.true_ageing, key, replication, POINT, points[index])
        lux[index] = light * math.exp(lasting)
        add_residual(branch(errors, FIRST_ROOM - room), real.residual, hidden.rows, lux[index:], 1)
        lux[index] *= 1 + real.gain_error * normal(branch(errors, -GAIN))[0]
        lux[index] += real.noise[geometry.group[room]] * normal(branch(errors, points[index]))[0]
