"""Whether the true light falls short in one compiled run, judged eight months at a time."""

import math

import numpy as np

from optled.arrays import Floats
from optled.core.true_ageing import BIAS, LEVEL, value_of
from optled.core.true_state import place_in_paths
from optled.kernels.compiled import inlined, kernel
from optled.kernels.lanes import (
    WIDTH,
    Lanes,
    any_nonzero,
    exceeds,
    greater,
    lesser,
    load,
    log,
    normal_tail,
    repeat,
    splat,
    store,
)
from optled.kernels.streams import Stream
from optled.lifecycle.geometry import (
    AIM_ILLUMINANCE,
    AIM_UNIFORMITY,
    END,
    ILLUMINANCE,
    JUDGED,
    MEAN,
    UNIFORMITY,
)
from optled.lifecycle.ledger import ENERGY, FIRST_SHORT, LIGHT, MISSED, SHORT
from optled.lifecycle.simulation.hidden import HiddenState, InPlace, TrueBuilding

# The rows of `HiddenState.verdicts`.
_ENERGY, _LUX, _IS_SHORT, _SHORT, _MISSED = range(5)
_LANE_NUMBERS = np.arange(WIDTH, dtype=np.float32)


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


@inlined
def _fill_outputs(real: TrueBuilding, hidden: HiddenState, room: int, month: int, last: int) -> Lanes:
    """Fill `outputs` for the months from `month` to `last`, and return the kWh of each."""
    truth, first = hidden.truth, real.geometry.first[room]
    energy = splat(0.0)
    for j in range(real.geometry.first[room + 1] - first):
        one = np.uint64(first + j)
        driven = splat(hidden.flux[one])
        if len(real.timers):
            age = month - hidden.born[one]
            driven = driven * load(real.timers, hidden.timer[one] * real.timers.shape[1] + age)
        loss = load(truth.paths, place_in_paths(truth, first + j, last) - (last - month))
        through = load(hidden.through, month - hidden.cleaned[one])
        store(hidden.outputs, j * WIDTH, driven * (1.0 - loss) * through)
        energy = energy + driven * hidden.kwh[one]
    return energy


@inlined
def _light_at(real: TrueBuilding, hidden: HiddenState, row: int) -> Lanes:
    first = real.geometry.start[row]
    count = real.geometry.start[row + 1] - first
    # Two sums, so that no multiply-add waits for the one before.
    even = odd = splat(0.0)
    for j in range(0, count - 1, 2):
        even = even + repeat(real.light, first + j) * load(hidden.outputs, j * WIDTH)
        odd = odd + repeat(real.light, first + j + 1) * load(hidden.outputs, (j + 1) * WIDTH)
    if count % 2:
        even = even + repeat(real.light, first + count - 1) * load(hidden.outputs, (count - 1) * WIDTH)
    return even + odd


@inlined
def _least_light(
    real: TrueBuilding, hidden: HiddenState, room: int, is_live: Lanes, low: Lanes, high: Lanes
) -> Lanes:
    """The room's least light where that is between `low` and `high`. Elsewhere it is on the right side."""
    geometry = real.geometry
    rows = geometry.rows[geometry.group[room]]
    dimmest = load(hidden.outputs, 0)
    for j in range(geometry.first[room + 1] - geometry.first[room]):
        dimmest = lesser(dimmest, load(hidden.outputs, j * WIDTH))
    least = high
    for row in range(rows[JUDGED], rows[END]):
        # Rows run from dark to bright, and none dims faster than every luminaire.
        may_be_less = exceeds(least, dimmest * geometry.lux_new[row])
        if not any_nonzero(is_live * may_be_less * (1.0 - exceeds(low, least))):
            break
        least = lesser(least, _light_at(real, hidden, row))
    return least


@kernel
def _chance_dim(lux: Lanes, likely: Lanes, level_doubt: float, illuminance: float) -> Lanes:
    """With no doubt about the level, it is 1 or 0."""
    if not (level_doubt and illuminance):
        return exceeds(illuminance, lux)
    return normal_tail(log(greater(likely * (1 / illuminance), 1e-30)) * (1 / level_doubt))


@inlined
def _judge_months(real: TrueBuilding, hidden: HiddenState, room: int, month: int, count: int) -> None:
    """Fill `verdicts` for `count` months. They are `core.requirement`'s, a month to a lane."""
    group = real.geometry.group[room]
    limits = real.geometry.limits[group]
    energy = _fill_outputs(real, hidden, room, month, month + count - 1)
    mean = _light_at(real, hidden, real.geometry.rows[group, MEAN])
    aim, needed = mean * limits[AIM_UNIFORMITY], mean * limits[UNIFORMITY]
    least = _least_light(real, hidden, room, exceeds(count, load(_LANE_NUMBERS, 0)), aim, needed)
    past_walls = mean * load(hidden.past_walls, month)
    lux = past_walls * hidden.level[room]
    likely = past_walls * hidden.likely_level[room]
    is_dim = _chance_dim(lux, likely, hidden.level_doubt[room], limits[ILLUMINANCE])
    misses_aim = is_dim
    if limits[AIM_ILLUMINANCE] != limits[ILLUMINANCE]:
        misses_aim = _chance_dim(lux, likely, hidden.level_doubt[room], limits[AIM_ILLUMINANCE])
    is_uneven = exceeds(needed, least)
    store(hidden.verdicts, _ENERGY * WIDTH, energy)
    store(hidden.verdicts, _LUX * WIDTH, lux)
    store(hidden.verdicts, _IS_SHORT * WIDTH, greater(exceeds(limits[ILLUMINANCE], lux), is_uneven))
    store(hidden.verdicts, _SHORT * WIDTH, greater(is_dim, is_uneven))
    store(hidden.verdicts, _MISSED * WIDTH, greater(misses_aim, exceeds(aim, least)))


@kernel
def judge_until(real: TrueBuilding, hidden: HiddenState, room: int, last: int, ledger: Floats) -> None:
    """Enter a room's months up to `last`. No controller sees them, so they wait until the room changes."""
    verdicts, row = hidden.verdicts, real.ledger_row[room]
    for month in range(hidden.judged[room] + 1, last + 1, WIDTH):
        count = min(WIDTH, last + 1 - month)
        _judge_months(real, hidden, room, month, count)
        for lane in range(count):
            counts = ledger[row, month + lane - real.start]
            counts[ENERGY] += verdicts[_ENERGY, lane]
            counts[SHORT] += verdicts[_SHORT, lane]
            counts[MISSED] += verdicts[_MISSED, lane]
            if real.is_first[room]:
                counts[LIGHT] = verdicts[_LUX, lane]
                counts[FIRST_SHORT] = verdicts[_IS_SHORT, lane]
    hidden.judged[room] = max(hidden.judged[room], last)


@kernel
def judge_all(real: TrueBuilding, hidden: HiddenState, last: int, ledger: Floats) -> None:
    for room in range(len(hidden.level)):
        judge_until(real, hidden, room, last, ledger)
