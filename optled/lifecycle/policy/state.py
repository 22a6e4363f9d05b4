"""What a life-cycle controller keeps beside its belief, and when each room next needs attention."""

import math
from typing import NamedTuple

import numpy as np

from optled.arrays import Bools, Floats, Ints
from optled.kernels.compiled import inlined, kernel
from optled.lifecycle.building import Building
from optled.lifecycle.filter import shared_filter
from optled.lifecycle.filter.forecast import darkest, mean_light, predict
from optled.lifecycle.filter.state import Prior, SharedBelief, make_prior
from optled.lifecycle.geometry import AIM_ILLUMINANCE, AIM_UNIFORMITY, MEAN, WATCHED, inner
from optled.lifecycle.policy.policies import Parameters

# Curves are tabled this far past the horizon, since a round of work may aim beyond it.
_BEYOND = 60
# Chasing more than this share of what new luminaires would surely give renews a room again and again.
_REACH = 0.96
# The entries of `ControllerState.counts`.
SOONEST, LAST_VISIT, LAST_CALL = range(3)
UNKNOWN = -1


class Model(NamedTuple):
    """What the controller knows beforehand."""

    prior: Prior
    horizon: int
    price: Floats  # by luminaire
    visit: float
    reading: float
    entry: float  # for each room entered
    call_out: float
    cleaning: float
    budget: float


class ControllerState(NamedTuple):
    due: Ints  # by room: the last month that is safe, or UNKNOWN
    hold: Ints  # no work is planned before this month
    target: Floats  # (rooms, 2): the illuminance and the uniformity that it is held to
    last_read: Ints
    cursor: Ints  # how many of its points have been read
    counts: Ints
    spent: Floats  # on monitoring
    wanted: Ints  # by room: how many points to read now
    gains: Floats  # (rooms, 2), working space
    rooms: Ints  # the visit, reading by reading
    points: Ints
    lux: Floats
    replace: Bools  # the work, by luminaire
    clean: Bools  # and by room


def make_model(building: Building, ages: int = 0) -> Model:
    prices = building.prices
    return Model(
        make_prior(building, max(building.horizon, ages) + _BEYOND),
        building.horizon,
        np.array([one.replacement for one in building.luminaires], float),
        visit=float(prices.visit),
        reading=float(prices.reading),
        entry=float(prices.room),
        call_out=float(prices.call_out),
        cleaning=float(prices.cleaning),
        budget=math.inf if prices.budget is None else float(prices.budget),
    )


def make_controller_state(model: Model) -> ControllerState:
    geometry = model.prior.geometry
    rooms, points = len(geometry.group), int(geometry.first_point[-1])
    due, hold, last_read, cursor, wanted = np.zeros((5, rooms), np.int64)
    return ControllerState(
        due=due,
        hold=hold,
        target=np.zeros((rooms, 2)),
        last_read=last_read,
        cursor=cursor,
        counts=np.zeros(3, np.int64),
        spent=np.zeros(1),
        wanted=wanted,
        gains=np.zeros((rooms, 2)),
        rooms=np.zeros(points, np.int64),
        points=np.zeros(points, np.int64),
        lux=np.zeros(points),
        replace=np.zeros(len(model.price), bool),
        clean=np.zeros(rooms, bool),
    )


@kernel
def begin(model: Model, belief: SharedBelief, state: ControllerState) -> None:
    shared_filter.start(model.prior, belief)
    state.hold[:] = state.cursor[:] = state.counts[:] = 0
    state.due[:] = state.counts[SOONEST] = state.counts[LAST_CALL] = UNKNOWN
    state.last_read[:] = 0
    state.spent[0] = 0.0
    state.replace[:] = state.clean[:] = False


@kernel
def margins(
    model: Model, belief: SharedBelief, state: ControllerState, room: int, z: float
) -> tuple[float, float, int]:
    """As of the last `predict`: the margins of mean and uniformity, as shares, and the darkest row."""
    illuminance, uniformity = state.target[room, 0] + 1e-9, state.target[room, 1] + 1e-9
    least, row = darkest(model.prior, belief, room, z, 1.02 * uniformity)
    even = least / uniformity - 1 if least < 1.02 * uniformity and uniformity > 1e-8 else 1.0
    return min(mean_light(model.prior, belief, room, z)[1] / illuminance - 1, 1.0), even, row


@inlined
def _set_target(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, room: int
) -> None:
    prior, geometry = model.prior, model.prior.geometry
    group, level = geometry.group[room], geometry.first[room + 1] + room
    variance = belief.covariance[prior.block[room + 1] - 1]
    for k in range(len(belief.shared)):
        variance += belief.regression[k, level] * inner(
            belief.shared_covariance[k], belief.regression[:, level]
        )
    mean = geometry.lux_new[geometry.rows[group, MEAN]]
    surely = mean * math.exp(belief.local[level] - parameters.caution * math.sqrt(max(variance, 0.0)))
    evenness = geometry.lux_new[geometry.rows[group, WATCHED]] / mean
    beyond = min(belief.local[level] + parameters.forgo * math.sqrt(prior.level_variance), 0.0)
    state.target[room, 0] = min(geometry.limits[group, AIM_ILLUMINANCE] * math.exp(beyond), _REACH * surely)
    state.target[room, 1] = min(geometry.limits[group, AIM_UNIFORMITY], _REACH * evenness)


@kernel
def _margin(
    model: Model, belief: SharedBelief, state: ControllerState, room: int, month: int, z: float
) -> float:
    predict(model.prior, belief, room, month, month, False, False)
    bright, even, _ = margins(model, belief, state, room, z)
    return min(bright, even)


@inlined
def _last_safe(
    model: Model, belief: SharedBelief, state: ControllerState, room: int, now: int, z: float
) -> int:
    """By false position, since the margin falls almost in a line."""
    safe, unsafe, month, step = now, model.horizon + 1, now + 1, 32
    above = below = 0.0
    while unsafe - safe > 1:
        margin = _margin(model, belief, state, room, month, z)
        if margin >= 0:
            safe, above = month, margin
        else:
            unsafe, below = month, margin
        width = unsafe - safe
        if below < 0:
            month = safe + math.floor(width * above / (above - below) + 0.5)
            month = min(max(month, safe + 1 + width // 8), unsafe - 1 - width // 8)
        else:
            month, step = min(safe + step, model.horizon), 2 * step
    return safe


@kernel
def refresh(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, now: int
) -> None:
    """Work out each `due` that news has made unknown."""
    state.counts[SOONEST] = model.horizon
    for room in range(len(state.due)):
        if state.due[room] == UNKNOWN:
            _set_target(model, belief, state, parameters, room)
            state.due[room] = max(
                _last_safe(model, belief, state, room, now, parameters.caution), state.hold[room]
            )
        state.counts[SOONEST] = min(state.counts[SOONEST], state.due[room])


@kernel
def note_work(model: Model, belief: SharedBelief, state: ControllerState, month: int) -> None:
    """Believe that `replace` and `clean` were done, and clear them.

    A replacement forgets only its own pace.
    """
    first = model.prior.geometry.first
    for room in range(len(state.due)):
        worked = state.clean[room]
        for one in range(first[room], first[room + 1]):
            if state.replace[one]:
                belief.born[one], belief.stamp[one], worked = month, 0, True
            if state.replace[one] or state.clean[room]:
                belief.cleaned[one], state.replace[one] = month, False
        if worked:
            state.due[room] = state.counts[SOONEST] = UNKNOWN
            state.clean[room], state.counts[LAST_CALL] = False, month


@kernel
def note_visit(model: Model, state: ControllerState, month: int, rooms: Ints) -> None:
    for index in range(len(rooms)):
        room = rooms[index]
        state.spent[0] += model.reading + model.entry * (index == 0 or room != rooms[index - 1])
        state.last_read[room], state.cursor[room] = month, state.cursor[room] + 1
    state.spent[0] += model.visit
    state.due[:] = state.counts[SOONEST] = UNKNOWN
    state.counts[LAST_VISIT] = month
