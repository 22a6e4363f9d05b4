"""The true light in one compiled run: whether it falls short, and what a meter reads of it."""

import math

import numpy as np

from optled.arrays import Floats, Ints
from optled.core.meter import add_residual, visit_key
from optled.core.requirement import is_dim, is_uneven
from optled.core.true_state import BIAS, GAIN, LEVEL, POINT, value_of
from optled.kernels.compiled import inlined, kernel, summing
from optled.kernels.streams import Stream, branch, normal
from optled.lifecycle.geometry import (
    AIM_ILLUMINANCE,
    AIM_UNIFORMITY,
    END,
    ILLUMINANCE,
    JUDGED,
    MEAN,
    UNIFORMITY,
    Geometry,
    inner,
    readable_row,
    row_of,
)
from optled.lifecycle.ledger import ENERGY, FIRST_SHORT, LIGHT, MISSED, SHORT
from optled.lifecycle.simulation.hidden import HiddenState, InPlace, TrueBuilding

# Looking this far past the limit lets the months that follow be judged without looking.
_SLACK = 1.05
# A visit's streams count up from 0 for its points, and down from this for its rooms.
FIRST_ROOM = -10

_is_dim = inlined(is_dim)
_is_uneven = inlined(is_uneven)


@kernel
def doubt_levels(
    real: TrueBuilding, found: InPlace, hidden: HiddenState, key: Stream, replication: int, reads: bool
) -> None:
    """Fill `likely_level` and `level_doubt`. Readings show only each level times the meter's error."""
    if len(found.likely_level):
        for room in range(len(hidden.level)):
            hidden.likely_level[room] = found.likely_level[replication % len(found.likely_level), room]
            hidden.level_doubt[room] = found.level_doubt[room]
        return
    ageing = real.true_ageing
    level_sd, meter_sd = ageing.sd[LEVEL], ageing.sd[BIAS]
    if not reads or not level_sd:
        hidden.likely_level[:] = math.exp(ageing.mean[LEVEL])
        hidden.level_doubt[:] = level_sd
        return
    meter = value_of(ageing, key, replication, BIAS, 0) - ageing.mean[BIAS]
    total = 0.0
    for level in hidden.level:
        total += math.log(level) - ageing.mean[LEVEL] + meter
    weight = meter_sd**2 / (level_sd**2 + len(hidden.level) * meter_sd**2)
    for room in range(len(hidden.level)):
        hidden.likely_level[room] = hidden.level[room] * math.exp(meter - weight * total)
    hidden.level_doubt[:] = level_sd * math.sqrt(weight)


@summing
def _least_light(geometry: Geometry, hidden: HiddenState, room: int, enough: float) -> float:
    """The room's least light.

    Above `enough` it is only a bound, since no point dims faster than every luminaire.
    """
    first = geometry.first[room]
    last = geometry.first[room + 1]
    rows = geometry.rows[geometry.group[room]]
    output = hidden.output[first:last]
    checked = hidden.checked[first:last]
    fallen = 0
    for j in range(len(output)):
        fallen += output[j] * checked[j] * hidden.floor[room] < enough
    if not fallen:
        return enough
    dimmest = 1.0
    least = _SLACK * enough
    for j in range(len(output)):
        dimmest = min(dimmest, output[j])
        checked[j] = 1 / max(output[j], 1e-12)
    for row in range(rows[JUDGED], rows[END]):
        if geometry.lux_new[row] * dimmest >= least:
            break
        least = min(least, inner(row_of(geometry, row), output))
    hidden.floor[room] = least
    return least


@inlined
def _chance_dim(lux: float, illuminance: float, level_doubt: float) -> float:
    """That a room that likely gives `lux` is under `illuminance`."""
    return 0.5 * math.erfc(math.log(max(lux, 1e-300) / illuminance) / level_doubt / math.sqrt(2))


@summing
def judge(real: TrueBuilding, hidden: HiddenState, month: int, walls: float, ledger: Floats) -> None:
    """`ledger` is this month's, by group."""
    geometry, truth = real.geometry, hidden.truth
    for one in range(len(hidden.output) if len(real.timers) else 0):
        hidden.driven[one] = hidden.flux[one] * real.timers[hidden.timer[one], month - hidden.born[one]]
    for one in range(len(hidden.output)):
        through = hidden.through[np.uint64(month - hidden.cleaned[one])]
        hidden.output[one] = hidden.driven[one] * (1 - truth.loss[one]) * through
    for room in range(len(hidden.level)):
        group = geometry.group[room]
        limits = geometry.limits[group]
        mean = inner(row_of(geometry, geometry.rows[group, MEAN]), hidden.output[geometry.first[room] :])
        least = _least_light(geometry, hidden, room, limits[UNIFORMITY] * mean)
        lux = mean * walls * hidden.level[room]
        counts = ledger[group]
        first, last = geometry.first[room], geometry.first[room + 1]
        counts[ENERGY] += inner(hidden.kwh[first:last], hidden.driven[first:])
        is_short = _is_dim(lux, limits[ILLUMINANCE]) or _is_uneven(least, mean, limits[UNIFORMITY])
        counts[SHORT] += is_short
        if _is_uneven(least, mean, limits[AIM_UNIFORMITY]):
            counts[MISSED] += 1
        elif hidden.level_doubt[room] and limits[AIM_ILLUMINANCE]:
            likely = mean * walls * hidden.likely_level[room]
            counts[MISSED] += _chance_dim(likely, limits[AIM_ILLUMINANCE], hidden.level_doubt[room])
        else:
            counts[MISSED] += _is_dim(lux, limits[AIM_ILLUMINANCE])
        if room == 0 or geometry.group[room - 1] != group:
            counts[LIGHT] = lux
            counts[FIRST_SHORT] = is_short


@kernel
def read_rooms(
    real: TrueBuilding,
    hidden: HiddenState,
    key: Stream,
    replication: int,
    month: int,
    walls: float,
    visit: tuple[Ints, Ints, Floats],
) -> None:
    """Fill a visit's lux from `output` and `level`."""
    rooms, points, lux = visit
    geometry = real.geometry
    meter = value_of(real.true_ageing, key, replication, BIAS, 0)
    errors = visit_key(key, replication, month)
    for index in range(len(rooms)):
        room = rooms[index]
        hidden.rows[0] = readable_row(geometry, room, points[index])
        light = inner(row_of(geometry, hidden.rows[0]), hidden.output[geometry.first[room] :])
        lasting = meter + value_of(real.true_ageing, key, replication, POINT, points[index])
        lux[index] = light * walls * hidden.level[room] * math.exp(lasting)
        add_residual(branch(errors, FIRST_ROOM - room), real.residual, hidden.rows, lux[index:], 1)
        lux[index] *= 1 + real.gain_error * normal(branch(errors, -GAIN))[0]
        lux[index] += real.noise[geometry.group[room]] * normal(branch(errors, points[index]))[0]
