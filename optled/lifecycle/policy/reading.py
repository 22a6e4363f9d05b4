"""Whether a life-cycle policy reads this month, in which rooms and at which points."""

import math

from optled.arrays import Floats, Ints
from optled.kernels.compiled import inlined, kernel
from optled.lifecycle.filter import shared_filter
from optled.lifecycle.filter.forecast import mean_light, predict
from optled.lifecycle.filter.state import SharedBelief
from optled.lifecycle.geometry import READABLE, readable_row
from optled.lifecycle.policy.due import is_nearly_due, reach_of_order, work_is_on
from optled.lifecycle.policy.policies import CALENDAR, STAGGERED, UPKEEP, Parameters
from optled.lifecycle.policy.rules import is_round, on_calendar
from optled.lifecycle.policy.state import LAST_VISIT, SOONEST, ControllerState, Model, note_visit
from optled.lifecycle.unknowns import METER

# So many rooms tell most of what a visit can about the shared unknowns.
SAMPLE_ROOMS = 3
# A room that has gone this many longest gaps unread joins the next visit.
FORGOTTEN = 3
# About how far one point's relative light is from the plane's.
POINT_SD = 0.02
# What is learned pays back over about so many months, so it is worth less nearer the horizon.
PAYBACK = 96
# What a `worth` of None counts as.
PRICELESS = 1e12


@inlined
def _latest_visit(state: ControllerState, parameters: Parameters) -> int:
    last = state.counts[LAST_VISIT]
    return last + parameters.longest_gap if last else min(parameters.first, parameters.longest_gap)


@inlined
def may_act(model: Model, state: ControllerState, parameters: Parameters, month: int) -> bool:
    """A quick look that rules out most months."""
    if parameters.family == CALENDAR:
        for room in range(len(state.due)):
            renews, cleans = on_calendar(model, state, parameters, room, month)
            if renews or cleans:
                return True
        return False
    if parameters.family == STAGGERED:
        return is_round(model, parameters, month)
    if parameters.family != UPKEEP:
        return month >= state.counts[LAST_VISIT] + parameters.interval or month == model.start
    due = state.counts[SOONEST] <= reach_of_order(model, state, parameters, month)
    return due or (parameters.points > 0 and month >= _latest_visit(state, parameters))


@kernel
def next_action(model: Model, state: ControllerState, parameters: Parameters, start: int) -> int:
    """The first month from `start` that `may_act` does not rule out, or else the horizon."""
    for month in range(start, model.horizon):
        if may_act(model, state, parameters, month):
            return month
    return max(start, model.horizon)


@inlined
def _points_in(model: Model, parameters: Parameters, room: int) -> int:
    return min(parameters.points, model.prior.geometry.layout[model.prior.geometry.group[room]])


@kernel
def _appraise(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, room: int, month: int
) -> None:
    """Set the room's `values`: what it is worth that other rooms are read, and what more that it is too."""
    prior, geometry = model.prior, model.prior.geometry
    predict(prior, belief, room, min(month + parameters.cover // 2 + 1, model.horizon), month, False, False)
    lux, _, own, shared = mean_light(prior, belief, room, 0.0)
    # No reading can tell the meter from the level, so this much of the variance stays.
    meter = prior.variance[prior.entry[METER, 0]]
    lasting = meter * prior.level_variance / (meter * len(state.due) + prior.level_variance + 1e-300)
    shared = max(shared - lasting, 0.0)
    gain = prior.variance[-1]
    noise = prior.noise[geometry.rows[geometry.group[room], READABLE]]
    error = gain + (noise / lux**2 + POINT_SD**2) / _points_in(model, parameters, room)
    unread = own + shared * (gain + own / SAMPLE_ROOMS) / (shared + gain + own / SAMPLE_ROOMS + 1e-300)
    read = min(unread, (own + shared) * error / (own + shared + error))
    value = (
        min(parameters.worth, PRICELESS) * model.price[geometry.first[room] : geometry.first[room + 1]].sum()
    )
    value *= min(1.0, (model.horizon - month) / PAYBACK)
    state.values[room, 0] = value * (math.sqrt(lasting + own + shared) - math.sqrt(lasting + unread))
    state.values[room, 1] = value * (math.sqrt(lasting + unread) - math.sqrt(lasting + read))


@kernel
def _choose_rooms(
    model: Model,
    belief: SharedBelief,
    state: ControllerState,
    parameters: Parameters,
    month: int,
    overdue: bool,
) -> None:
    wanted, surplus, chosen = state.wanted, -model.visit, 0
    for room in range(len(wanted)):
        state.values[room, 0] = state.values[room, 1] = -1.0
        rested = state.cursor[room] == 0 or month - state.last_read[room] >= parameters.rest
        if rested and is_nearly_due(model, state, parameters, room, month):
            _appraise(model, belief, state, parameters, room, month)
            surplus += state.values[room, 0]
        price = model.entry + model.reading * _points_in(model, parameters, room)
        # A room's own level is in doubt until it has been read, whatever the others say.
        forgotten = month - state.last_read[room] >= FORGOTTEN * parameters.longest_gap
        if state.values[room, 1] > price or forgotten or (overdue and state.cursor[room] == 0):
            wanted[room], chosen = _points_in(model, parameters, room), chosen + 1
            surplus += max(state.values[room, 1], 0.0) - price
    for _ in range(SAMPLE_ROOMS - chosen):
        stalest = -1
        for room in range(len(wanted)):
            free = not wanted[room] and (overdue or state.values[room, 1] >= 0)
            if free and (stalest < 0 or state.last_read[room] < state.last_read[stalest]):
                stalest = room
        if stalest >= 0:
            wanted[stalest] = _points_in(model, parameters, stalest)
            surplus += max(state.values[stalest, 1], 0.0) - model.entry - model.reading * wanted[stalest]
    if surplus <= 0 and not overdue:
        wanted[:] = 0


@kernel
def choose_points(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, month: int
) -> int:
    """Fill the state's `rooms` and `points`, and return how many there are."""
    if not parameters.points or month + model.lead_time >= model.horizon:
        return 0
    geometry, gap = model.prior.geometry, month - state.counts[LAST_VISIT]
    if parameters.family != UPKEEP:
        if gap < parameters.interval:
            return 0
        for room in range(len(state.wanted)):
            state.wanted[room] = _points_in(model, parameters, room)
    else:
        overdue = month >= _latest_visit(state, parameters)
        if not (work_is_on(model, belief, state, parameters, month) or overdue) or gap == 0:
            return 0
        state.wanted[:] = 0
        _choose_rooms(model, belief, state, parameters, month, overdue)
    count, left = 0, model.budget * (1 + 1e-12) - state.spent[0] - model.visit
    for room in range(len(state.wanted)):
        price, group = model.entry + model.reading * state.wanted[room], geometry.group[room]
        if state.wanted[room] and price <= left:
            left -= price
            start = 0 if parameters.same_points else state.cursor[room]
            for index in range(start, start + state.wanted[room]):
                point = geometry.turn[geometry.rows[group, READABLE] + index % geometry.layout[group]]
                state.rooms[count], state.points[count] = room, geometry.first_point[room] + point
                count += 1
    return count


@kernel
def learn(
    model: Model,
    belief: SharedBelief,
    state: ControllerState,
    parameters: Parameters,
    month: int,
    visit: tuple[Ints, Ints, Floats],
) -> None:
    """Take in a visit's rooms, points and lux.

    A policy without a belief only notes each room's readings over their new light.
    """
    rooms, points, lux = visit
    note_visit(model, state, month, rooms)
    if parameters.family == UPKEEP:
        shared_filter.update(model.prior, belief, month, rooms, points, lux)
    geometry = model.prior.geometry
    read = new = 0.0
    for index in range(len(rooms)):
        room = rooms[index]
        if index and room != rooms[index - 1]:
            read = new = 0.0
        read += lux[index]
        new += geometry.lux_new[readable_row(geometry, room, points[index])]
        state.as_read[room] = read / (new + 1e-300)
