"""The loop of `loop.py` made fast, for the life-cycle objective.

`BuildingWorld` is this world in plain NumPy.
"""

import math
from typing import NamedTuple

import numpy as np

from optled.arrays import Floats, Ints
from optled.kernels.compiled import inlined, kernel, summing
from optled.kernels.streams import Stream, branch, normal, uniform
from optled.policy.agenda import SOONEST, UNKNOWN, Agenda, Terms, begin, note_work
from optled.policy.life_cycle import Dials
from optled.policy.reading import choose_points, learn, may_act, work_is_on
from optled.policy.working import choose_work
from optled.simulation.meter import add_residual, visit_key
from optled.simulation.true_state import (
    DARK,
    DIRT,
    GAIN,
    LEVEL,
    Nature,
    TrueState,
    age_to,
    install,
    life_shift,
)
from optled.system.geometry import (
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
from optled.tracking.shared_filter import tabulate
from optled.tracking.shared_state import SharedBelief

# The columns of a ledger, which has a row for each group and month. SHORT counts rooms under their
# requirement and MISSED those under their aim. LIGHT is the mean lux of the group's first room. VISITS and
# CALL_OUTS are the building's, under its first group. REPLACED is followed by one for each further type.
SHORT, MISSED, LIGHT, VISITS, CALL_OUTS, READINGS, ROOMS_READ, ROOMS_WORKED, CLEANED, REPLACED = range(10)
_TOLD_EVERY = 6
# Looking this far past the limit lets the months that follow be judged without looking.
_SLACK = 1.05


class Surroundings(NamedTuple):
    """The building as it really is."""

    nature: Nature
    geometry: Geometry
    kind: Ints  # by luminaire, among its room's types
    sudden: Floats  # by luminaire: failures a month
    depth: Floats  # the dirt's, by months since clean
    dirt_doubt: float
    level_doubt: float
    noise: Floats  # by group
    gain_error: float
    residual: Floats  # (readable rows, rank), from each group's READABLE


class Condition(NamedTuple):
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


def make_condition(real: Surroundings, truth: TrueState) -> Condition:
    count, rooms = len(real.kind), len(real.geometry.group)
    return Condition(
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
    real: Surroundings, state: Condition, key: Stream, replication: int, one: int, life: int, month: int
) -> None:
    install(real.nature, state.truth, key, replication, one, life, month)
    u = uniform(branch(branch(branch(branch(key, replication), DARK), one), life))[0]
    state.dark_at[one], state.cleaned[one] = month - math.log(u) / (real.sudden[one] + 1e-300), month


@kernel
def _start(real: Surroundings, state: Condition, key: Stream, replication: int) -> None:
    own = branch(key, replication)
    dirt = math.exp(real.dirt_doubt * normal(branch(own, DIRT))[0])
    for age in range(len(real.depth)):
        state.through[age] = math.exp(-dirt * real.depth[age])
    for room in range(len(state.level)):
        state.level[room] = math.exp(real.level_doubt * normal(branch(branch(own, LEVEL), room))[0])
    state.entered[:] = 0
    state.floor[:] = state.checked[:] = 0.0
    for one in range(len(real.kind)):
        _fit(real, state, key, replication, one, 0, 0)


@kernel
def _carry_out(
    real: Surroundings,
    state: Condition,
    agenda: Agenda,
    key: Stream,
    replication: int,
    month: int,
    ledger: Floats,
) -> None:
    geometry, truth = real.geometry, state.truth
    for room in range(len(state.level)):
        counts, worked = ledger[geometry.group[room], month], False
        for one in range(geometry.first[room], geometry.first[room + 1]):
            if truth.installed[one] == month or not (agenda.replace[one] or agenda.clean[room]):
                continue
            if agenda.replace[one]:
                _fit(real, state, key, replication, one, truth.life[one] + 1, month)
            counts[REPLACED + real.kind[one] if agenda.replace[one] else CLEANED] += 1
            state.cleaned[one], worked = month, True
        if worked and state.entered[room, 1] != month:
            counts[ROOMS_WORKED] += 1
            counts[ROOMS_READ] -= state.entered[room, 0] == month
            ledger[0, month, CALL_OUTS], state.entered[room, 1] = 1, month


@summing
def _least_light(geometry: Geometry, state: Condition, room: int, enough: float) -> float:
    """The room's least light.

    Above `enough` it is only a bound, since no point dims faster than every luminaire.
    """
    first, last, rows = geometry.first[room], geometry.first[room + 1], geometry.rows[geometry.group[room]]
    output, checked, fallen = state.output[first:last], state.checked[first:last], 0
    for j in range(len(output)):
        fallen += output[j] * checked[j] * state.floor[room] < enough
    if not fallen:
        return enough
    dimmest, least = 1.0, _SLACK * enough
    for j in range(len(output)):
        dimmest, checked[j] = min(dimmest, output[j]), 1 / max(output[j], 1e-12)
    for row in range(rows[JUDGED], rows[END]):
        if geometry.lux_new[row] * dimmest >= least:
            break
        least = min(least, inner(row_of(geometry, row), output))
    state.floor[room] = least
    return least


@summing
def _judge(geometry: Geometry, state: Condition, month: int, ledger: Floats) -> None:
    for one in range(len(state.output)):
        state.output[one] = (1 - state.truth.loss[one]) * state.through[np.uint64(month - state.cleaned[one])]
    for room in range(len(state.level)):
        group = geometry.group[room]
        limits, mean = (
            geometry.limits[group],
            inner(row_of(geometry, geometry.rows[group, MEAN]), state.output[geometry.first[room] :]),
        )
        least = _least_light(geometry, state, room, limits[UNIFORMITY] * mean)
        lux, counts = mean * state.level[room], ledger[group, month]
        counts[SHORT] += lux < limits[ILLUMINANCE] or least < limits[UNIFORMITY] * mean
        counts[MISSED] += lux < limits[AIM_ILLUMINANCE] or least < limits[AIM_UNIFORMITY] * mean
        if room == 0 or geometry.group[room - 1] != group:
            counts[LIGHT] = lux


@kernel
def read_rooms(
    real: Surroundings,
    state: Condition,
    key: Stream,
    replication: int,
    month: int,
    visit: tuple[Ints, Ints, Floats],
) -> None:
    """Fill a visit's lux from `output` and `level`."""
    (rooms, points, lux), geometry, key = visit, real.geometry, visit_key(key, replication, month)
    for index in range(len(rooms)):
        room = rooms[index]
        state.rows[0] = (
            geometry.rows[geometry.group[room], READABLE] + points[index] - geometry.first_point[room]
        )
        lux[index] = state.level[room] * inner(
            row_of(geometry, state.rows[0]), state.output[geometry.first[room] :]
        )
        add_residual(branch(key, -10 - room), real.residual, state.rows, lux[index:], 1)
        lux[index] *= 1 + real.gain_error * normal(branch(key, -GAIN))[0]
        lux[index] += real.noise[geometry.group[room]] * normal(branch(key, points[index]))[0]


@kernel
def _reveal(
    real: Surroundings, state: Condition, terms: Terms, belief: SharedBelief, own: Stream, month: int
) -> None:
    """Tell the belief the truth. Only the yardstick of perfect knowledge comes here."""
    prior, dirt = terms.prior, len(terms.prior.products)
    if belief.clock[0] == 0:
        belief.doubt[:] = belief.covariance[:] = 0.0
        for one in range(len(real.kind)):
            belief.shared[prior.product[one]] = life_shift(real.nature, own, real.nature.product[one])
        belief.shared[dirt], belief.clock[0] = real.dirt_doubt * normal(branch(own, DIRT))[0], 1
        tabulate(prior, belief)
    for room in range(len(state.level)):
        for one in range(prior.geometry.first[room], prior.geometry.first[room + 1]):
            belief.stamp[one] = age = month - belief.born[one]
            belief.local[one + room] = state.truth.loss[one] - belief.curves[prior.product[one], 0, age]
        belief.local[prior.geometry.first[room + 1] + room] = math.log(state.level[room])


@kernel
def run_building(
    real: Surroundings,
    state: Condition,
    controller: tuple[Terms, SharedBelief, Agenda, Dials],
    key: Stream,
    start: int,
    ledgers: Floats,
) -> None:
    """Fill `ledgers`, of shape (replications, groups, months, columns), from replication `start` on."""
    terms, belief, agenda, dials = controller
    for offset in range(len(ledgers)):
        replication, ledger, next_dark = start + offset, ledgers[offset], 0.0
        _start(real, state, key, replication)
        begin(terms, belief, agenda)
        for month in range(1, terms.horizon + 1):
            if next_dark <= month:
                for one in range(len(real.kind)):
                    agenda.replace[one] = state.dark_at[one] <= month
                _carry_out(real, state, agenda, key, replication, month, ledger)
                note_work(terms, belief, agenda, month)
                next_dark = _earliest(state.dark_at)
            age_to(state.truth, month)
            _judge(real.geometry, state, month, ledger)
            if dials.told and (month % _TOLD_EVERY == 1 or work_is_on(terms, belief, agenda, dials, month)):
                _reveal(real, state, terms, belief, branch(key, replication), month)
                agenda.due[:] = agenda.counts[SOONEST] = UNKNOWN
            if not may_act(agenda, dials, month):
                continue
            count = choose_points(terms, belief, agenda, dials, month)
            if count:
                visit = agenda.rooms[:count], agenda.points[:count], agenda.lux[:count]
                read_rooms(real, state, key, replication, month, visit)
                ledger[0, month, VISITS] = 1
                for room in visit[0]:
                    counts = ledger[real.geometry.group[room], month]
                    counts[READINGS] += 1
                    counts[ROOMS_READ] += state.entered[room, 0] != month and state.entered[room, 1] != month
                    state.entered[room, 0] = month
                learn(terms, belief, agenda, dials, month, visit)
            if choose_work(terms, belief, agenda, dials, month):
                _carry_out(real, state, agenda, key, replication, month, ledger)
                note_work(terms, belief, agenda, month)
                next_dark = _earliest(state.dark_at)
