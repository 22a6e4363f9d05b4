"""Whether a life-cycle policy reads this month, in which rooms and at which points."""

import math

from optled.arrays import Floats, Ints
from optled.kernels.compiled import inlined, kernel
from optled.lifecycle.filter import shared_filter
from optled.lifecycle.filter.forecast import mean_light, predict
from optled.lifecycle.filter.state import SharedBelief
from optled.lifecycle.geometry import READABLE
from optled.lifecycle.policy.policies import CALENDAR, SURVEY, UPKEEP, Parameters, calendar_work
from optled.lifecycle.policy.state import (
    LAST_CALL,
    LAST_VISIT,
    SOONEST,
    UNKNOWN,
    ControllerState,
    Model,
    note_visit,
    refresh,
)

# So many rooms tell most of what a visit can about the shared unknowns.
_SAMPLE_ROOMS = 3
# A room that has gone this many longest gaps unread joins the next visit.
_FORGOTTEN = 3
# About how far one point's relative light is from the plane's.
_POINT_SD = 0.02
# What is learned pays back over about so many months, so it is worth less nearer the horizon.
_PAYBACK = 96

_calendar_work = inlined(calendar_work)


@inlined
def work_is_on(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, month: int
) -> bool:
    """Whether a room is due, or one nearly is and the crew has been called anyway."""
    if state.counts[SOONEST] == UNKNOWN:
        refresh(model, belief, state, parameters, month)
    soonest = state.counts[SOONEST]
    return soonest < model.horizon and soonest <= month + parameters.ahead * (
        state.counts[LAST_CALL] == month
    )


@inlined
def _latest_visit(state: ControllerState, parameters: Parameters) -> int:
    last = state.counts[LAST_VISIT]
    return last + parameters.longest_gap if last else min(parameters.first, parameters.longest_gap)


@inlined
def on_calendar(parameters: Parameters, month: int) -> tuple[bool, bool]:
    """`calendar_work` in a simulation, where all earlier work was done on its date."""
    since_renewal = (month - 1) % parameters.renew + 1
    since_cleaning = (since_renewal - 1) % parameters.clean + 1
    return _calendar_work(since_renewal, since_cleaning, parameters.renew, parameters.clean)


@inlined
def may_act(state: ControllerState, parameters: Parameters, month: int) -> bool:
    """A quick look that rules out most months."""
    if parameters.family == CALENDAR:
        renews, cleans = on_calendar(parameters, month)
        return renews or cleans
    if parameters.family == SURVEY:
        return month >= state.counts[LAST_VISIT] + parameters.interval
    due = state.counts[SOONEST] <= month + parameters.ahead * (state.counts[LAST_CALL] == month)
    return due or (parameters.points > 0 and month >= _latest_visit(state, parameters))


@inlined
def _points_in(model: Model, parameters: Parameters, room: int) -> int:
    return min(parameters.points, model.prior.geometry.layout[model.prior.geometry.group[room]])


@kernel
def _appraise(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, room: int, month: int
) -> None:
    """Set the room's `gains`: what it is worth that other rooms are read, and what more that it is itself."""
    prior, geometry = model.prior, model.prior.geometry
    predict(prior, belief, room, min(month + parameters.cover // 2 + 1, model.horizon), month, False, False)
    lux, _, own, shared = mean_light(prior, belief, room, 0.0)
    gain, noise = prior.variance[-1], prior.noise[geometry.rows[geometry.group[room], READABLE]]
    error = gain + (noise / lux**2 + _POINT_SD**2) / _points_in(model, parameters, room)
    unread = own + shared * (gain + own / _SAMPLE_ROOMS) / (shared + gain + own / _SAMPLE_ROOMS + 1e-300)
    read = min(unread, (own + shared) * error / (own + shared + error))
    value = min(parameters.worth, 1e12) * model.price[geometry.first[room] : geometry.first[room + 1]].sum()
    value *= min(1.0, (model.horizon - month) / _PAYBACK)
    state.gains[room, 0] = value * (math.sqrt(own + shared) - math.sqrt(unread))
    state.gains[room, 1] = value * (math.sqrt(unread) - math.sqrt(read))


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
        state.gains[room, 0] = state.gains[room, 1] = -1.0
        rested = state.cursor[room] == 0 or month - state.last_read[room] >= parameters.rest
        if rested and state.due[room] <= min(month + parameters.ahead, model.horizon - 1):
            _appraise(model, belief, state, parameters, room, month)
            surplus += state.gains[room, 0]
        price = model.entry + model.reading * _points_in(model, parameters, room)
        # A room's own level is in doubt until it has been read, whatever the others say.
        forgotten = month - state.last_read[room] >= _FORGOTTEN * parameters.longest_gap
        if state.gains[room, 1] > price or forgotten or (overdue and state.cursor[room] == 0):
            wanted[room], chosen = _points_in(model, parameters, room), chosen + 1
            surplus += max(state.gains[room, 1], 0.0) - price
    for _ in range(_SAMPLE_ROOMS - chosen):
        stalest = -1
        for room in range(len(wanted)):
            free = not wanted[room] and (overdue or state.gains[room, 1] >= 0)
            if free and (stalest < 0 or state.last_read[room] < state.last_read[stalest]):
                stalest = room
        if stalest >= 0:
            wanted[stalest] = _points_in(model, parameters, stalest)
            surplus += max(state.gains[stalest, 1], 0.0) - model.entry - model.reading * wanted[stalest]
    if surplus <= 0 and not overdue:
        wanted[:] = 0


@kernel
def choose_points(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, month: int
) -> int:
    """Fill the state's `rooms` and `points`, and return how many there are."""
    if parameters.family == CALENDAR or not parameters.points or month >= model.horizon:
        return 0
    geometry, gap = model.prior.geometry, month - state.counts[LAST_VISIT]
    if parameters.family == SURVEY:
        if gap < parameters.interval:
            return 0
        for room in range(len(state.wanted)):
            state.wanted[room] = _points_in(model, parameters, room)
    else:
        overdue = month >= _latest_visit(state, parameters)
        if not (work_is_on(model, belief, state, parameters, month) or overdue) or (
            gap == 0 and state.spent[0]
        ):
            return 0
        state.wanted[:] = 0
        _choose_rooms(model, belief, state, parameters, month, overdue)
    count, left = 0, model.budget * (1 + 1e-12) - state.spent[0] - model.visit
    for room in range(len(state.wanted)):
        price, group = model.entry + model.reading * state.wanted[room], geometry.group[room]
        if state.wanted[room] and price <= left:
            left -= price
            for index in range(state.cursor[room], state.cursor[room] + state.wanted[room]):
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

    A survey only notes each room's readings over their new light.
    """
    (rooms, points, lux), geometry = visit, model.prior.geometry
    note_visit(model, state, month, rooms)
    if parameters.family == UPKEEP:
        shared_filter.update(model.prior, belief, month, rooms, points, lux)
        return
    state.gains[:] = 0.0
    for index in range(len(rooms)):
        room = rooms[index]
        row = geometry.rows[geometry.group[room], READABLE] + points[index] - geometry.first_point[room]
        state.gains[room, 0] += lux[index]
        state.gains[room, 1] += geometry.lux_new[row]
