"""The loop of `core/loop.py` made fast, for the life-cycle objective. `reference.world` defines its world."""

import math
from typing import NamedTuple

import numpy as np

from optled.arrays import Bools, Floats, Ints
from optled.core.meter import add_residual, visit_key
from optled.core.requirement import is_dim, is_uneven
from optled.core.true_state import (
    BIAS,
    DARK,
    DIRT,
    GAIN,
    LEVEL,
    POINT,
    WALLS,
    TrueAgeing,
    TrueState,
    age_to,
    install,
    value_of,
)
from optled.kernels.compiled import inlined, kernel, summing
from optled.kernels.streams import Stream, branch, normal, uniform
from optled.lifecycle.driver import dark_age
from optled.lifecycle.filter.forecast import curve_of
from optled.lifecycle.filter.shared_filter import tabulate
from optled.lifecycle.filter.state import LOSS, VISITS_MADE, SharedBelief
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
from optled.lifecycle.ledger import (
    ADDED_FLUX,
    BY_TYPE,
    CALL_OUTS,
    CLEANED,
    ENERGY,
    FIRST_SHORT,
    LIGHT,
    MISSED,
    READINGS,
    REPLACED,
    ROOMS_READ,
    ROOMS_WORKED,
    SHORT,
    VISITS,
)
from optled.lifecycle.policy.due import work_is_on
from optled.lifecycle.policy.policies import NEVER, Parameters
from optled.lifecycle.policy.reading import choose_points, learn, may_act
from optled.lifecycle.policy.state import (
    SOONEST,
    UNKNOWN,
    ControllerState,
    Model,
    begin,
    note_order,
    note_work,
)
from optled.lifecycle.policy.working import choose_work
from optled.lifecycle.unknowns import METER, SHARED

# Months between two revelations of the truth to the yardstick.
_TOLD_EVERY = 6
# Looking this far past the limit lets the months that follow be judged without looking.
_SLACK = 1.05
# A visit's streams count up from 0 for its points, and down from this for its rooms.
FIRST_ROOM = -10

_STREAMS = np.array([unknown.stream for unknown in SHARED])
_IS_PER_PRODUCT = np.array([unknown.scope == "product" for unknown in SHARED])

_dark_age = inlined(dark_age)
_is_dim = inlined(is_dim)
_is_uneven = inlined(is_uneven)


class TrueBuilding(NamedTuple):
    """The building as it really is."""

    true_ageing: TrueAgeing
    geometry: Geometry
    kind: Ints  # by luminaire, among its room's types
    kwh: Floats  # by luminaire: a month, when new
    timers: Floats  # (timers, ages): the factor of each driver that follows one. It may have no rows
    timer: Ints  # by luminaire
    sudden: Floats  # by luminaire: failures a month
    wear_out: Floats  # by luminaire
    depth: Floats  # the dirt's, by months since clean
    walls: Floats  # their depth, by month
    lead_time: int
    noise: Floats  # by group
    gain_error: float
    residual: Floats  # (readable rows, rank), from each group's READABLE
    # Whether the chance of missing the aim is counted, over all the levels that would have given the same
    # readings, in place of whether it was missed. The mean is the same, and far fewer runs show it.
    counts_chances: bool


class HiddenState(NamedTuple):
    """One run's hidden state."""

    truth: TrueState
    dark_at: Floats  # by luminaire
    cleaned: Ints
    flux: Floats  # as it was bought
    driven: Floats  # the same, times its driver's factor this month
    output: Floats  # its share of its new light, the room's level and the walls aside
    level: Floats  # by room, as a factor
    likely_level: Floats  # the same, for one who knows only all that readings could tell
    replace_at: Ints  # by luminaire: the month in which an order falls due, or NEVER
    flux_ordered: Floats
    clean_at: Ints  # by room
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
        flux=np.zeros(count),
        driven=np.zeros(count),
        output=np.zeros(count),
        level=np.zeros(rooms),
        likely_level=np.zeros(rooms),
        replace_at=np.zeros(count, np.int64),
        flux_ordered=np.zeros(count),
        clean_at=np.zeros(rooms, np.int64),
        entered=np.zeros((rooms, 2), np.int64),
        through=np.zeros(len(real.depth)),
        checked=np.zeros(count),
        floor=np.zeros(rooms),
        rows=np.zeros(1, np.int64),
    )


@inlined
def _earliest(months: Floats | Ints) -> float:
    earliest = math.inf
    for month in months:
        earliest = min(earliest, month)
    return earliest


@inlined
def _is_any(flags: Bools) -> bool:
    count = 0
    for flag in flags:
        count += flag
    return count > 0


@inlined
def _fit(
    real: TrueBuilding, hidden: HiddenState, key: Stream, replication: int, one: int, life: int, month: int
) -> None:
    install(real.true_ageing, hidden.truth, key, replication, one, life, month)
    first, stream = uniform(branch(branch(branch(branch(key, replication), DARK), one), life))
    hidden.dark_at[one] = month + _dark_age(first, uniform(stream)[0], real.sudden[one], real.wear_out[one])
    hidden.cleaned[one] = month
    hidden.replace_at[one] = NEVER


@kernel
def _start(real: TrueBuilding, hidden: HiddenState, key: Stream, replication: int) -> None:
    dirt = math.exp(value_of(real.true_ageing, key, replication, DIRT, 0))
    for age in range(len(real.depth)):
        hidden.through[age] = math.exp(-dirt * real.depth[age])
    for room in range(len(hidden.level)):
        hidden.level[room] = math.exp(value_of(real.true_ageing, key, replication, LEVEL, room))
    hidden.entered[:] = 0
    hidden.flux[:] = hidden.driven[:] = 1.0
    hidden.clean_at[:] = NEVER
    hidden.floor[:] = hidden.checked[:] = 0.0
    for one in range(len(real.kind)):
        _fit(real, hidden, key, replication, one, 0, 0)


@kernel
def _doubt_levels(
    real: TrueBuilding, hidden: HiddenState, key: Stream, replication: int, reads: bool
) -> float:
    """Fill `likely_level`, and return the sd of the logarithm of a level about it.

    Readings show only each level times the meter's error.
    """
    ageing = real.true_ageing
    level_sd, meter_sd = ageing.sd[LEVEL], ageing.sd[BIAS]
    if not reads or not level_sd:
        hidden.likely_level[:] = math.exp(ageing.mean[LEVEL])
        return level_sd
    meter = value_of(ageing, key, replication, BIAS, 0) - ageing.mean[BIAS]
    total = 0.0
    for level in hidden.level:
        total += math.log(level) - ageing.mean[LEVEL] + meter
    weight = meter_sd**2 / (level_sd**2 + len(hidden.level) * meter_sd**2)
    for room in range(len(hidden.level)):
        hidden.likely_level[room] = hidden.level[room] * math.exp(meter - weight * total)
    return level_sd * math.sqrt(weight)


@inlined
def _take_order(hidden: HiddenState, state: ControllerState, due: int) -> None:
    """What is on order already keeps its date and its flux."""
    for one in range(len(state.replace)):
        if state.replace[one]:
            if hidden.replace_at[one] == NEVER:
                hidden.flux_ordered[one] = state.flux[one]
            hidden.replace_at[one] = min(hidden.replace_at[one], due)
    for room in range(len(state.clean)):
        if state.clean[room]:
            hidden.clean_at[room] = min(hidden.clean_at[room], due)


@inlined
def _mark_due(hidden: HiddenState, state: ControllerState, month: int) -> None:
    for one in range(len(state.replace)):
        state.replace[one] = hidden.replace_at[one] <= month
        if state.replace[one]:
            state.flux[one] = hidden.flux_ordered[one]
            hidden.replace_at[one] = NEVER
    for room in range(len(state.clean)):
        state.clean[room] = hidden.clean_at[room] <= month
        if state.clean[room]:
            hidden.clean_at[room] = NEVER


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
                state.flux[one] = hidden.flux[one]
                continue
            if state.replace[one]:
                _fit(real, hidden, key, replication, one, truth.life[one] + 1, month)
                hidden.flux[one] = hidden.driven[one] = state.flux[one]
                counts[REPLACED + BY_TYPE * real.kind[one]] += 1
                counts[ADDED_FLUX + BY_TYPE * real.kind[one]] += state.flux[one] - 1
            else:
                counts[CLEANED] += 1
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
    """That a room that likely gives `lux` is under `illuminance`."""
    return 0.5 * math.erfc(math.log(max(lux, 1e-300) / illuminance) / level_doubt / math.sqrt(2))


@summing
def _judge(
    real: TrueBuilding, hidden: HiddenState, month: int, walls: float, ledger: Floats, level_doubt: float
) -> None:
    """With a `level_doubt` above 0, a month's miss is its chance."""
    geometry, truth = real.geometry, hidden.truth
    for one in range(len(hidden.output) if len(real.timers) else 0):
        hidden.driven[one] = hidden.flux[one] * real.timers[real.timer[one], month - truth.installed[one]]
    for one in range(len(hidden.output)):
        through = hidden.through[np.uint64(month - hidden.cleaned[one])]
        hidden.output[one] = hidden.driven[one] * (1 - truth.loss[one]) * through
    for room in range(len(hidden.level)):
        group = geometry.group[room]
        limits = geometry.limits[group]
        mean = inner(row_of(geometry, geometry.rows[group, MEAN]), hidden.output[geometry.first[room] :])
        least = _least_light(geometry, hidden, room, limits[UNIFORMITY] * mean)
        lux = mean * walls * hidden.level[room]
        counts = ledger[group, month]
        first, last = geometry.first[room], geometry.first[room + 1]
        counts[ENERGY] += inner(real.kwh[first:last], hidden.driven[first:])
        is_short = _is_dim(lux, limits[ILLUMINANCE]) or _is_uneven(least, mean, limits[UNIFORMITY])
        counts[SHORT] += is_short
        if _is_uneven(least, mean, limits[AIM_UNIFORMITY]):
            counts[MISSED] += 1
        elif level_doubt and limits[AIM_ILLUMINANCE]:
            likely = mean * walls * hidden.likely_level[room]
            counts[MISSED] += _chance_dim(likely, limits[AIM_ILLUMINANCE], level_doubt)
        else:
            counts[MISSED] += _is_dim(lux, limits[AIM_ILLUMINANCE])
        if room == 0 or geometry.group[room - 1] != group:
            counts[LIGHT] = lux
            counts[FIRST_SHORT] = is_short


@kernel
def _read_rooms(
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
    if belief.clock[VISITS_MADE] == 0:
        belief.shared_covariance[:] = belief.covariance[:] = 0.0
        for unknown in range(METER):
            for one in range(len(real.kind)):
                index = real.true_ageing.product[one] * _IS_PER_PRODUCT[unknown]
                value = value_of(real.true_ageing, key, replication, _STREAMS[unknown], index)
                belief.shared[prior.entry[unknown, prior.product[one]]] = value
        belief.clock[VISITS_MADE] = 1
        tabulate(prior, belief, len(prior.depth))
    for room in range(len(hidden.level)):
        first, last = prior.geometry.first[room], prior.geometry.first[room + 1]
        local = belief.local[belief.start[room] :]
        for one in range(first, last):
            belief.stamp[one] = age = month - belief.born[one]
            curve = curve_of(prior, belief, one, belief.born[one] > 0)
            local[one - first] = hidden.truth.loss[one] - curve[age, LOSS]
        local[last - first] = math.log(hidden.level[room])


@inlined
def _count_visit(geometry: Geometry, hidden: HiddenState, month: int, rooms: Ints, ledger: Floats) -> None:
    ledger[0, month, VISITS] = 1
    for room in rooms:
        counts = ledger[geometry.group[room], month]
        counts[READINGS] += 1
        counts[ROOMS_READ] += hidden.entered[room, 0] != month and hidden.entered[room, 1] != month
        hidden.entered[room, 0] = month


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
    lateness = real.lead_time - model.lead_time
    for offset in range(len(ledgers)):
        replication = start + offset
        ledger = ledgers[offset]
        _start(real, hidden, key, replication)
        begin(model, belief, state)
        soiling = math.exp(value_of(real.true_ageing, key, replication, WALLS, 0))
        level_doubt = 0.0
        if real.counts_chances and not parameters.told:
            level_doubt = _doubt_levels(real, hidden, key, replication, parameters.points > 0)
        next_dark = _earliest(hidden.dark_at)
        next_work = math.inf
        for month in range(1, model.horizon + 1):
            if next_dark <= month:
                for one in range(len(real.kind)):
                    state.replace[one] = hidden.dark_at[one] <= month
                    state.flux[one] = parameters.flux
                _carry_out(real, hidden, state, key, replication, month, ledger)
                note_work(model, belief, state, month)
                next_dark = _earliest(hidden.dark_at)
            age_to(hidden.truth, month)
            walls = math.exp(-soiling * real.walls[month])
            _judge(real, hidden, month, walls, ledger, level_doubt)
            if parameters.told and (
                month % _TOLD_EVERY == 1 or work_is_on(model, belief, state, parameters, month)
            ):
                _reveal(real, hidden, model, belief, key, replication, month)
                state.due[:] = state.counts[SOONEST] = UNKNOWN
            if may_act(model, state, parameters, month):
                count = choose_points(model, belief, state, parameters, month)
                if count:
                    visit = state.rooms[:count], state.points[:count], state.lux[:count]
                    _read_rooms(real, hidden, key, replication, month, walls, visit)
                    _count_visit(real.geometry, hidden, month, visit[0], ledger)
                    learn(model, belief, state, parameters, month, visit)
                due = choose_work(model, belief, state, parameters, month) + lateness
                if _is_any(state.replace) or _is_any(state.clean):
                    _take_order(hidden, state, due)
                    note_order(model, state)
                    next_work = min(next_work, due)
            if next_work <= month < model.horizon:
                _mark_due(hidden, state, month)
                _carry_out(real, hidden, state, key, replication, month, ledger)
                note_work(model, belief, state, month)
                next_dark = _earliest(hidden.dark_at)
                next_work = min(_earliest(hidden.replace_at), _earliest(hidden.clean_at))
