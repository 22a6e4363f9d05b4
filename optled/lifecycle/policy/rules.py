"""The work of the policies that keep no belief. They use only dates and the last readings."""

import math

from optled.kernels.compiled import inlined, kernel
from optled.lifecycle.filter.state import OUTPUT, SharedBelief
from optled.lifecycle.geometry import AIM_ILLUMINANCE, MEAN, inner, row_of
from optled.lifecycle.policy.policies import CALENDAR, NEVER, STAGGERED, SURVEY, Parameters, calendar_work
from optled.lifecycle.policy.state import ControllerState, Model, first_work

# Work of so many months before a staggered round counts towards it.
EARLY = 2

_calendar_work = inlined(calendar_work)
_first_work = inlined(first_work)


@inlined
def on_calendar(
    model: Model, state: ControllerState, parameters: Parameters, room: int, month: int
) -> tuple[bool, bool]:
    """`calendar_work` in a simulation, where all work is done on its date."""
    if month < _first_work(model):
        return False, False
    since_renewal, since_cleaning = month - state.renewed[room], month - state.cleaned[room]
    return _calendar_work(since_renewal, since_cleaning, parameters.renew, parameters.clean)


@inlined
def is_round(model: Model, parameters: Parameters, month: int) -> bool:
    since_first = month - model.start - parameters.first
    return since_first >= 0 and since_first % parameters.interval == 0


@inlined
def _oldest(model: Model, belief: SharedBelief, state: ControllerState, room: int) -> int:
    """Of those not yet chosen, and in the order of the rota among equals. -1 if there is none."""
    geometry = model.prior.geometry
    oldest = -1
    for turn in range(geometry.first[room], geometry.first[room + 1]):
        one = geometry.first[room] + geometry.rota[turn]
        if not state.replace[one] and (oldest < 0 or belief.born[one] < belief.born[oldest]):
            oldest = one
    return oldest


@inlined
def _since_cleaned(model: Model, belief: SharedBelief, room: int, month: int) -> int:
    """Of the room's dirtiest luminaire."""
    first = model.prior.geometry.first
    longest = 0
    for one in range(first[room], first[room + 1]):
        longest = max(longest, month - belief.cleaned[one])
    return longest


@inlined
def _stagger(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, room: int, month: int
) -> None:
    first, last = model.prior.geometry.first[room], model.prior.geometry.first[room + 1]
    since_start = month - model.start
    rounds = (since_start - parameters.first) // parameters.interval
    early = min(EARLY, parameters.interval - 1, since_start - 1)
    each = parameters.share * (last - first) * (since_start <= parameters.last)
    # Fractions of a luminaire are carried from round to round.
    count = math.floor((rounds + 1) * each + 0.5) - math.floor(rounds * each + 0.5)
    for one in range(first, last):
        count -= month - belief.born[one] <= early
    for _ in range(min(count, last - first)):
        state.replace[_oldest(model, belief, state, room)] = True
    is_its_turn = parameters.clean < NEVER and rounds % parameters.clean == 0
    is_dirty = count < last - first and _since_cleaned(model, belief, room, month) > early
    state.clean[room] = is_its_turn and is_dirty


@inlined
def _follow_rule_of_thumb(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, room: int, month: int
) -> None:
    prior, geometry = model.prior, model.prior.geometry
    first = geometry.first[room]
    light = row_of(geometry, geometry.rows[geometry.group[room], MEAN])
    state.clean[room] = prior.depth[-1] > 0 and _since_cleaned(model, belief, room, month) >= parameters.clean
    output = belief.scratch[OUTPUT]
    before = 0.0
    for j in range(len(light)):
        kept = belief.flux[first + j] * model.rated[belief.product[first + j], month - belief.born[first + j]]
        dirty = kept * math.exp(-prior.depth[month - belief.cleaned[first + j]])
        before += light[j] * dirty
        output[j] = kept if state.clean[room] else dirty
    after = inner(light, output)
    lux = _mean_as_read(model, state, room)
    wanted = parameters.restore * _trigger(model, parameters, room)
    for _ in range(len(light)):
        if lux * after >= wanted * before and before > 0:
            break
        one = _oldest(model, belief, state, room)
        state.replace[one] = True
        after += light[one - first] * (parameters.flux - output[one - first])


@inlined
def _mean_as_read(model: Model, state: ControllerState, room: int) -> float:
    geometry = model.prior.geometry
    return state.as_read[room] * geometry.lux_new[geometry.rows[geometry.group[room], MEAN]]


@inlined
def _trigger(model: Model, parameters: Parameters, room: int) -> float:
    geometry = model.prior.geometry
    return parameters.trigger * geometry.limits[geometry.group[room], AIM_ILLUMINANCE]


@kernel
def follow_rule(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, month: int
) -> None:
    """Fill the state's `replace` and `clean`."""
    first = model.prior.geometry.first
    state.flux[:] = parameters.flux
    for room in range(len(state.due)):
        everyone = state.replace[first[room] : first[room + 1]]
        if parameters.family == CALENDAR:
            renews, cleans = on_calendar(model, state, parameters, room, month)
            everyone[:] = renews
            state.clean[room] = cleans
            if renews:
                state.renewed[room] = month
            if renews or cleans:
                state.cleaned[room] = month
        elif parameters.family == STAGGERED:
            if is_round(model, parameters, month):
                _stagger(model, belief, state, parameters, room, month)
        elif state.cursor[room] and state.last_read[room] == month and not state.waiting[room]:
            is_low = _mean_as_read(model, state, room) < _trigger(model, parameters, room)
            if parameters.family == SURVEY:
                everyone[:] = is_low
                state.clean[room] = not is_low
            elif is_low:
                _follow_rule_of_thumb(model, belief, state, parameters, room, month)
