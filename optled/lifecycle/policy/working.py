"""Whom a life-cycle policy replaces this month, and which rooms it cleans."""

import math

from optled.kernels.compiled import inlined, kernel
from optled.lifecycle.filter.forecast import predict
from optled.lifecycle.filter.state import OUTPUT, SLOPE, WEIGHT, SharedBelief
from optled.lifecycle.geometry import AIM_ILLUMINANCE, MEAN, inner, row_of
from optled.lifecycle.policy.policies import CALENDAR, SURVEY, Parameters
from optled.lifecycle.policy.reading import on_calendar, work_is_on
from optled.lifecycle.policy.state import LAST_VISIT, SOONEST, UNKNOWN, ControllerState, Model, margins

# The least months between two rounds of work in a room.
LEAST_PAUSE = 3
# A replacement outlasts a cleaning only if about so many months are left.
_LASTING = 120
# Work that costs over this share of renewing the room is compared with buying fewer months.
_LARGE_SHARE_OF_RENEWAL = 0.4


@inlined
def _add_best(
    model: Model,
    belief: SharedBelief,
    room: int,
    row: int,
    evenness: float,
    need: float,
    span: tuple[int, int],
) -> int:
    """Mark those that add most to a row for their price, until `need` lux are found. Returns how many.

    A luminaire would be replaced some time anyway, so its gain counts for about half as long as it has
    lasted.
    """
    prior, geometry = model.prior, model.prior.geometry
    light, mean = row_of(geometry, row), row_of(geometry, geometry.rows[geometry.group[room], MEAN])
    first, gain, score, added = geometry.first[room], belief.scratch[WEIGHT], belief.scratch[SLOPE], 0
    age = min(span[1] - span[0], len(prior.depth) - 1)
    for j in range(len(light)):
        new = (1 - belief.curves[prior.product[first + j], 0, age]) * belief.dirt[1, age]
        gain[j] = max(light[j] - evenness * mean[j], 0.0) * (new - belief.scratch[OUTPUT, j])
        lasting = min((span[1] - belief.born[first + j]) / 2, model.horizon - span[0])
        score[j] = 0.0 if belief.swap[j] else gain[j] * lasting / (model.price[first + j] + 1e-9)
    while added == 0 or need > 0:
        best = 0
        for j in range(len(light)):
            best = j if score[j] > score[best] else best
        if not score[best] > 0 or gain[best] < 1e-9:
            break
        belief.swap[best], score[best], need, added = True, 0.0, need - gain[best], added + 1
    return added


@kernel
def _cheapest(
    model: Model,
    belief: SharedBelief,
    state: ControllerState,
    parameters: Parameters,
    room: int,
    span: tuple[int, int],
    clean: bool,
) -> float:
    """Fill `swap` with replacements that make the room safe over `span`, and return the cost with the
    cleaning.
    """
    (now, until), geometry = span, model.prior.geometry
    first, mean_row = geometry.first[room], geometry.rows[geometry.group[room], MEAN]
    belief.swap[:] = False
    while True:
        predict(model.prior, belief, room, until, now, True, clean)
        bright, even, row = margins(model, belief, state, room, parameters.caution)
        if bright >= 0 and even >= 0:
            break
        # Replacing also removes doubt, so only most of what is lacking is sought before looking again.
        need = -0.75 * bright * inner(row_of(geometry, mean_row), belief.scratch[OUTPUT])
        uneven = even < 0
        if not _add_best(
            model,
            belief,
            room,
            row if uneven else mean_row,
            state.target[room, 1] * uneven,
            0.0 if uneven else need,
            span,
        ):
            return math.inf
    lasting = min(1.0, (model.horizon - now) / _LASTING) if parameters.finish else 1.0
    cleaning, cost = clean * model.cleaning * (1 + (parameters.thrift - 1) * lasting), 0.0
    for j in range(geometry.first[room + 1] - first):
        cost += model.price[first + j] if belief.swap[j] else cleaning
    return cost


@kernel
def _plan_room(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, room: int, now: int
) -> bool:
    first, last = model.prior.geometry.first[room], model.prior.geometry.first[room + 1]
    left, months, least, worked = model.horizon - now, parameters.cover, math.inf, False
    if parameters.finish and left < 3 * parameters.cover:
        months = math.ceil(left / max(1, round(left / parameters.cover)))
    overhead = model.entry + model.call_out / len(state.due)
    while months:
        cheapest = math.inf
        for option in range(2 if model.prior.depth[-1] > 0 else 1):
            cost = _cheapest(model, belief, state, parameters, room, (now, now + months), option == 1)
            cheapest = min(cheapest, cost)
            if (cost + overhead) / months < least:
                least, state.clean[room], worked = (cost + overhead) / months, option == 1, option == 1
                for one in range(first, last):
                    state.replace[one] = belief.swap[one - first]
                    worked |= state.replace[one]
        if cheapest <= _LARGE_SHARE_OF_RENEWAL * model.price[first:last].sum() or (
            months < 2 * LEAST_PAUSE and least < math.inf
        ):
            break
        months //= 2
    return worked


@kernel
def choose_work(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, month: int
) -> bool:
    """Fill the state's `replace` and `clean`, and return whether there is anything to do."""
    geometry, worked = model.prior.geometry, False
    if month >= model.horizon:
        return False
    if parameters.family == CALENDAR:
        renews, cleans = on_calendar(parameters, month)
        worked = renews or cleans
        if worked:
            state.replace[:] = renews
            state.clean[:] = cleans
    elif parameters.family == SURVEY:
        for room in range(len(state.due) if state.counts[LAST_VISIT] == month else 0):
            group = geometry.group[room]
            lux = state.gains[room, 0] * geometry.lux_new[geometry.rows[group, MEAN]]
            renew = lux < state.gains[room, 1] * parameters.trigger * geometry.limits[group, AIM_ILLUMINANCE]
            state.replace[geometry.first[room] : geometry.first[room + 1]] = renew
            state.clean[room], worked = not renew, True
    elif work_is_on(model, belief, state, parameters, month):
        for room in range(len(state.due)):
            if (
                state.due[room] <= min(month + parameters.ahead, model.horizon - 1)
                and state.hold[room] <= month
            ):
                worked |= _plan_room(model, belief, state, parameters, room, month)
                state.hold[room] = month + min(LEAST_PAUSE, parameters.cover)
                state.due[room] = state.counts[SOONEST] = UNKNOWN
    return worked
