"""What a life-cycle controller knows beforehand, and what it keeps beside its belief."""

import math
from typing import NamedTuple

import numpy as np

from optled.arrays import Bools, Floats, Ints
from optled.kernels.compiled import kernel
from optled.lifecycle.building import Building
from optled.lifecycle.filter import shared_filter
from optled.lifecycle.filter.state import Prior, SharedBelief, make_prior

# Curves are tabled this far past the horizon, since a round of work may aim beyond it.
BEYOND = 60
# The entries of `ControllerState.counts`.
SOONEST, LAST_VISIT, LAST_CALL = range(3)
UNKNOWN = -1


class Model(NamedTuple):
    prior: Prior
    horizon: int
    lead_time: int
    price: Floats  # by luminaire
    surcharge: Floats
    power_bill: Floats  # a month's electricity when new
    sizes: Floats
    rated: Floats  # (products, ages): the share of its light that a luminaire keeps, as rated
    visit: float
    reading: float
    entry: float  # for each room entered
    call_out: float
    cleaning: float
    budget: float


class ControllerState(NamedTuple):
    due: Ints  # by room: the last month that is safe, or UNKNOWN
    hold: Ints  # no work is done before this month
    target: Floats  # (rooms, 2): the illuminance and the uniformity that it is held to
    last_read: Ints
    cursor: Ints  # how many of its points have been read
    as_read: Floats  # its last readings, over what new luminaires give there
    waiting: Ints  # how many of its luminaires and cleanings are on order
    counts: Ints
    spent: Floats  # on monitoring
    replace_ordered: Bools  # by luminaire
    flux_ordered: Floats
    clean_ordered: Bools  # by room
    wanted: Ints  # by room: how many points to read now
    values: Floats  # (rooms, 2), working space
    rooms: Ints  # the visit, reading by reading
    points: Ints
    lux: Floats
    replace: Bools  # the work that is being ordered, or that has been done
    flux: Floats
    clean: Bools


def make_model(building: Building, ages: int = 0) -> Model:
    prices = building.prices
    prior = make_prior(building, max(building.horizon, ages) + BEYOND)
    examples = np.unique(prior.product, return_index=True)[1]
    losses = [building.luminaires[one].ageing.mean_loss(np.arange(len(prior.depth))) for one in examples]
    return Model(
        prior,
        building.horizon,
        building.lead_time,
        np.array([one.replacement for one in building.luminaires], float),
        surcharge=np.array([one.surcharge for one in building.luminaires], float),
        power_bill=building.kwh * (prices.electricity or 0.0),
        sizes=np.array(building.sizes, float),
        rated=prior.drive * (1 - np.array(losses)),
        visit=float(prices.visit),
        reading=float(prices.reading),
        entry=float(prices.room),
        call_out=float(prices.call_out),
        cleaning=float(prices.cleaning),
        budget=math.inf if prices.budget is None else float(prices.budget),
    )


def make_controller_state(model: Model) -> ControllerState:
    geometry = model.prior.geometry
    rooms = len(geometry.group)
    points = int(geometry.first_point[-1])
    due, hold, last_read, cursor, waiting, wanted = np.zeros((6, rooms), np.int64)
    return ControllerState(
        due=due,
        hold=hold,
        target=np.zeros((rooms, 2)),
        last_read=last_read,
        cursor=cursor,
        as_read=np.zeros(rooms),
        waiting=waiting,
        counts=np.zeros(3, np.int64),
        spent=np.zeros(1),
        replace_ordered=np.zeros(len(model.price), bool),
        flux_ordered=np.ones(len(model.price)),
        clean_ordered=np.zeros(rooms, bool),
        wanted=wanted,
        values=np.zeros((rooms, 2)),
        rooms=np.zeros(points, np.int64),
        points=np.zeros(points, np.int64),
        lux=np.zeros(points),
        replace=np.zeros(len(model.price), bool),
        flux=np.ones(len(model.price)),
        clean=np.zeros(rooms, bool),
    )


@kernel
def begin(model: Model, belief: SharedBelief, state: ControllerState) -> None:
    shared_filter.start(model.prior, belief)
    state.hold[:] = state.cursor[:] = state.last_read[:] = state.waiting[:] = state.counts[:] = 0
    state.due[:] = state.counts[SOONEST] = state.counts[LAST_CALL] = UNKNOWN
    state.spent[0] = 0.0
    state.replace[:] = state.clean[:] = state.replace_ordered[:] = state.clean_ordered[:] = False


@kernel
def note_order(model: Model, state: ControllerState) -> None:
    """Put `replace` and `clean` on order, and clear them."""
    first = model.prior.geometry.first
    for room in range(len(state.due)):
        state.clean_ordered[room] |= state.clean[room]
        state.clean[room] = False
        state.waiting[room] = state.clean_ordered[room]
        for one in range(first[room], first[room + 1]):
            if state.replace[one] and not state.replace_ordered[one]:
                state.replace_ordered[one] = True
                state.flux_ordered[one] = state.flux[one]
            state.replace[one] = False
            state.waiting[room] += state.replace_ordered[one]


@kernel
def note_work(model: Model, belief: SharedBelief, state: ControllerState, month: int) -> None:
    """Believe that `replace` and `clean` were done, and clear them.

    A replacement forgets only its own pace.
    """
    first = model.prior.geometry.first
    for room in range(len(state.due)):
        worked = state.clean[room]
        for one in range(first[room], first[room + 1]):
            if state.replace[one] or state.clean[room]:
                belief.cleaned[one] = month
            if state.replace[one]:
                belief.born[one] = month
                belief.flux[one] = state.flux[one]
                belief.stamp[one] = 0
                state.waiting[room] -= state.replace_ordered[one]
                state.replace[one] = state.replace_ordered[one] = False
                worked = True
        if state.clean[room]:
            state.waiting[room] -= state.clean_ordered[room]
            state.clean[room] = state.clean_ordered[room] = False
        if worked:
            state.due[room] = state.counts[SOONEST] = UNKNOWN
            state.counts[LAST_CALL] = month


@kernel
def note_visit(model: Model, state: ControllerState, month: int, rooms: Ints) -> None:
    for index in range(len(rooms)):
        room = rooms[index]
        state.spent[0] += model.reading + model.entry * (index == 0 or room != rooms[index - 1])
        state.last_read[room] = month
        state.cursor[room] += 1
    state.spent[0] += model.visit
    state.due[:] = state.counts[SOONEST] = UNKNOWN
    state.counts[LAST_VISIT] = month
