"""The loop of `loop.py` made fast, for the life-cycle objective.

`BuildingWorld` is this world in plain NumPy.
"""

import math
from typing import NamedTuple

import numpy as np

from optled.arrays import Floats, Ints
from optled.core.meter import add_residual, visit_key
from optled.core.requirement import is_dim, is_uneven
from optled.core.true_state import (
    DARK,
    DIRT,
    GAIN,
    LEVEL,
    TrueAgeing,
    TrueState,
    age_to,
    install,
    life_shift,
    shared_normal,
)
from optled.kernels.compiled import inlined, kernel, summing
from optled.kernels.streams import Stream, branch, normal, uniform
from optled.lifecycle.filter.shared_filter import tabulate
from optled.lifecycle.filter.state import VISITS_MADE, SharedBelief
from optled.lifecycle.geometry import (
    AIM_ILLUMINANCE,
    AIM_UNIFORMITY,
    END,
    ILLUMINANCE,
    JUDGED,
    MEAN,
    READABLE,
    UNIFORMITY,
    Geometry,
    inner,
    row_of,
)
from optled.lifecycle.ledger import (
    CALL_OUTS,
    CLEANED,
    LIGHT,
    MISSED,
    READINGS,
    REPLACED,
    ROOMS_READ,
    ROOMS_WORKED,
    SHORT,
    VISITS,
)
from optled.lifecycle.policy.policies import Parameters
from optled.lifecycle.policy.reading import choose_points, learn, may_act, work_is_on
from optled.lifecycle.policy.state import SOONEST, UNKNOWN, ControllerState, Model, begin, note_work
from optled.lifecycle.policy.working import choose_work

# Months between two revelations of the truth to the yardstick.
_TOLD_EVERY = 6
# Looking this far past the limit lets the months that follow be judged without looking.
_SLACK = 1.05

_is_dim = inlined(is_dim)
_is_uneven = inlined(is_uneven)


class TrueBuilding(NamedTuple):
    """The building as it really is."""

    true_ageing: TrueAgeing
    geometry: Geometry
    kind: Ints  # by luminaire, among its room's types
    sudden: Floats  # by luminaire: failures a month
    depth: Floats  # the dirt's, by months since clean
    dirt_doubt: float
    level_doubt: float
    noise: Floats  # by group
    gain_error: float
    residual: Floats  # (readable rows, rank), from each group's READABLE
    # Whether a policy that cannot know a room's level has the chance of missing the aim counted, over all
    # levels, in place of whether it did. The mean is the same, and far fewer runs show it.
    counts_chances: bool


class HiddenState(NamedTuple):
    """One run's hidden state."""

    truth: TrueState
    dark_at: Floats  # by luminaire
    cleaned: Ints
    output: Floats  # its share of its new light, the room's level aside
    level: Floats  # by room, as a factor
    entered: Ints  # by room: the last month of reading, and of work
    through: Floats  # the share of light that dirt lets through, by months since clean
    checked: Floats  # 1 / output when its room's darkest point was last sought
    floor: Floats  # by room: no point was darker than this then
    rows: Ints  # working space


def make_hidden_state(real: TrueBuilding, truth: TrueState) -> HiddenState:
    count = len(real.kind)
    rooms = len(real.geometry.group)
    return HiddenState(
        truth=truth,
        dark_at=np.zeros(count),
        cleaned=np.zeros(count, np.int64),
        output=np.zeros(count),
        level=np.zeros(rooms),
        entered=np.zeros((rooms, 2), np.int64),
        through=np.zeros(len(real.depth)),
        checked=np.zeros(count),
        floor=np.zeros(rooms),
        rows=np.zeros(1, np.int64),
    )


@inlined
def _earliest(months: Floats) -> float:
    earliest = math.inf
    for month in months:
        earliest = min(earliest, month)
    return earliest


@inlined
def _fit(
    real: TrueBuilding, hidden: HiddenState, key: Stream, replication: int, one: int, life: int, month: int
) -> None:
    install(real.true_ageing, hidden.truth, key, replication, one, life, month)
    u = uniform(branch(branch(branch(branch(key, replication), DARK), one), life))[0]
    hidden.dark_at[one] = month - math.log(u) / (real.sudden[one] + 1e-300)
    hidden.cleaned[one] = month


@kernel
def _start(real: TrueBuilding, hidden: HiddenState, key: Stream, replication: int) -> None:
    dirt = math.exp(real.dirt_doubt * shared_normal(real.true_ageing, key, replication, DIRT, 0))
    for age in range(len(real.depth)):
        hidden.through[age] = math.exp(-dirt * real.depth[age])
    for room in range(len(hidden.level)):
        level = shared_normal(real.true_ageing, key, replication, LEVEL, room)
        hidden.level[room] = math.exp(real.level_doubt * level)
    hidden.entered[:] = 0
    hidden.floor[:] = hidden.checked[:] = 0.0
    for one in range(len(real.kind)):
        _fit(real, hidden, key, replication, one, 0, 0)


@kernel
def _carry_out(
    real: TrueBuilding,
    hidden: HiddenState,
    state: ControllerState,
    key: Stream,
    replication: int,
    month: int,
    ledger: Floats,
) -> None:
    geometry, truth = real.geometry, hidden.truth
    for room in range(len(hidden.level)):
        counts = ledger[geometry.group[room], month]
        worked = False
        for one in range(geometry.first[room], geometry.first[room + 1]):
            if truth.installed[one] == month or not (state.replace[one] or state.clean[room]):
                continue
            if state.replace[one]:
                _fit(real, hidden, key, replication, one, truth.life[one] + 1, month)
            counts[REPLACED + real.kind[one] if state.replace[one] else CLEANED] += 1
            hidden.cleaned[one] = month
            worked = True
        if worked and hidden.entered[room, 1] != month:
            counts[ROOMS_WORKED] += 1
            counts[ROOMS_READ] -= hidden.entered[room, 0] == month
            ledger[0, month, CALL_OUTS] = 1
            hidden.entered[room, 1] = month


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
    """That a room whose model gives `lux` is under `illuminance`."""
    return 0.5 * math.erfc(math.log(max(lux, 1e-300) / illuminance) / level_doubt / math.sqrt(2))


@summing
def _judge(geometry: Geometry, hidden: HiddenState, month: int, ledger: Floats, level_doubt: float) -> None:
    """With a `level_doubt` above 0, a month's miss is its chance."""
    for one in range(len(hidden.output)):
        hidden.output[one] = (1 - hidden.truth.loss[one]) * hidden.through[
            np.uint64(month - hidden.cleaned[one])
        ]
    for room in range(len(hidden.level)):
        group = geometry.group[room]
        limits = geometry.limits[group]
        mean = inner(row_of(geometry, geometry.rows[group, MEAN]), hidden.output[geometry.first[room] :])
        least = _least_light(geometry, hidden, room, limits[UNIFORMITY] * mean)
        lux = mean * hidden.level[room]
        counts = ledger[group, month]
        counts[SHORT] += _is_dim(lux, limits[ILLUMINANCE]) or _is_uneven(least, mean, limits[UNIFORMITY])
        if _is_uneven(least, mean, limits[AIM_UNIFORMITY]):
            counts[MISSED] += 1
        elif level_doubt and limits[AIM_ILLUMINANCE]:
            counts[MISSED] += _chance_dim(mean, limits[AIM_ILLUMINANCE], level_doubt)
        else:
            counts[MISSED] += _is_dim(lux, limits[AIM_ILLUMINANCE])
        if room == 0 or geometry.group[room - 1] != group:
            counts[LIGHT] = lux


@kernel
def read_rooms(
    real: TrueBuilding,
    hidden: HiddenState,
    key: Stream,
    replication: int,
    month: int,
    visit: tuple[Ints, Ints, Floats],
) -> None:
    """Fill a visit's lux from `output` and `level`."""
    rooms, points, lux = visit
    geometry = real.geometry
    key = visit_key(key, replication, month)
    for index in range(len(rooms)):
        room = rooms[index]
        hidden.rows[0] = (
            geometry.rows[geometry.group[room], READABLE] + points[index] - geometry.first_point[room]
        )
        lux[index] = hidden.level[room] * inner(
            row_of(geometry, hidden.rows[0]), hidden.output[geometry.first[room] :]
        )
        add_residual(branch(key, -10 - room), real.residual, hidden.rows, lux[index:], 1)
        lux[index] *= 1 + real.gain_error * normal(branch(key, -GAIN))[0]
        lux[index] += real.noise[geometry.group[room]] * normal(branch(key, points[index]))[0]


@kernel
def _reveal(
    real: TrueBuilding,
    hidden: HiddenState,
    model: Model,
    belief: SharedBelief,
    key: Stream,
    replication: int,
    month: int,
) -> None:
    """Tell the belief the truth. Only the yardstick of perfect knowledge comes here."""
    prior = model.prior
    dirt = len(model.prior.products)
    if belief.clock[VISITS_MADE] == 0:
        belief.shared_covariance[:] = belief.covariance[:] = 0.0
        for one in range(len(real.kind)):
            belief.shared[prior.product[one]] = life_shift(
                real.true_ageing, key, replication, real.true_ageing.product[one]
            )
        belief.shared[dirt] = real.dirt_doubt * shared_normal(real.true_ageing, key, replication, DIRT, 0)
        belief.clock[VISITS_MADE] = 1
        tabulate(prior, belief)
    for room in range(len(hidden.level)):
        for one in range(prior.geometry.first[room], prior.geometry.first[room + 1]):
            belief.stamp[one] = age = month - belief.born[one]
            belief.local[one + room] = hidden.truth.loss[one] - belief.curves[prior.product[one], 0, age]
        belief.local[prior.geometry.first[room + 1] + room] = math.log(hidden.level[room])


@kernel
def run_building(
    real: TrueBuilding,
    hidden: HiddenState,
    controller: tuple[Model, SharedBelief, ControllerState, Parameters],
    key: Stream,
    start: int,
    ledgers: Floats,
) -> None:
    """Fill `ledgers`, of shape (replications, groups, months, columns), from replication `start` on."""
    model, belief, state, parameters = controller
    is_blind = not (parameters.points or parameters.told)
    unknown_level = real.level_doubt if real.counts_chances and is_blind else 0.0
    for offset in range(len(ledgers)):
        replication = start + offset
        ledger = ledgers[offset]
        next_dark = 0.0
        _start(real, hidden, key, replication)
        begin(model, belief, state)
        for month in range(1, model.horizon + 1):
            if next_dark <= month:
                for one in range(len(real.kind)):
                    state.replace[one] = hidden.dark_at[one] <= month
                _carry_out(real, hidden, state, key, replication, month, ledger)
                note_work(model, belief, state, month)
                next_dark = _earliest(hidden.dark_at)
            age_to(hidden.truth, month)
            _judge(real.geometry, hidden, month, ledger, unknown_level)
            if parameters.told and (
                month % _TOLD_EVERY == 1 or work_is_on(model, belief, state, parameters, month)
            ):
                _reveal(real, hidden, model, belief, key, replication, month)
                state.due[:] = state.counts[SOONEST] = UNKNOWN
            if not may_act(state, parameters, month):
                continue
            count = choose_points(model, belief, state, parameters, month)
            if count:
                visit = state.rooms[:count], state.points[:count], state.lux[:count]
                read_rooms(real, hidden, key, replication, month, visit)
                ledger[0, month, VISITS] = 1
                for room in visit[0]:
                    counts = ledger[real.geometry.group[room], month]
                    counts[READINGS] += 1
                    counts[ROOMS_READ] += (
                        hidden.entered[room, 0] != month and hidden.entered[room, 1] != month
                    )
                    hidden.entered[room, 0] = month
                learn(model, belief, state, parameters, month, visit)
            if choose_work(model, belief, state, parameters, month):
                _carry_out(real, hidden, state, key, replication, month, ledger)
                note_work(model, belief, state, month)
                next_dark = _earliest(hidden.dark_at)
