"""What a life-cycle controller knows beforehand, and what it keeps beside its belief."""

import math
from typing import NamedTuple

import numpy as np

from optled.arrays import Bools, Floats, Ints
from optled.kernels.compiled import bundle, kernel
from optled.lifecycle.building import Building
from optled.lifecycle.filter.state import Prior, SharedBelief, Ways, make_prior

# Curves are tabled this far past the horizon, since a round of work may aim beyond it.
BEYOND = 60
# The entries of `ControllerState.counts`.
SOONEST, LAST_VISIT, LAST_CALL = range(3)
UNKNOWN = -1


@bundle
class Model(NamedTuple):
    prior: Prior
    start: int
    horizon: int  # like every month here, counted from the site's month 0
    lead_time: int
    price: Floats  # by luminaire
    surcharge: Floats
    kwh: Floats  # a month, when new
    sizes: Floats
    rated: Floats  # (products, ages): the share of its light that a luminaire keeps, as rated
    visit: float
    reading: float
    entry: float  # for each room entered
    call_out: float
    cleaning: float
    electricity: float
    budget: float


@bundle
class ControllerState(NamedTuple):
    due: Ints  # by room: the last month that is safe, or UNKNOWN
    guess: Ints  # where the search for `due` begins
    hold: Ints  # no work is done before this month
    target: Floats  # (rooms, 2): the illuminance and the uniformity that it is held to
    last_read: Ints
    renewed: Ints  # the months that a calendar counts from
    cleaned: Ints
    cursor: Ints  # how many of its points have been read
    as_read: Floats  # its last readings, over what new luminaires give there
    waiting: Ints  # how many of its luminaires and cleanings are on order
    counts: Ints
    spent: Floats  # on monitoring
    kwh: Floats  # by luminaire: a month, for the one in place when new and at a flux of 1
    replace_ordered: Bools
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


def make_model(building: Building) -> Model:
    prices = building.prices
    history = building.history
    horizon = history.start + building.horizon
    prior = make_prior(building, max(horizon, history.ages) + BEYOND)
    losses = [kind.ageing.mean_loss(np.arange(len(prior.depth))) for kind in Ways(building).types]
    return Model(
        prior,
        history.start,
        horizon,
        building.lead_time,
        np.array([one.replacement for one in building.luminaires], float),
        surcharge=np.array([one.surcharge for one in building.luminaires], float),
        kwh=building.kwh,
        sizes=np.array(building.sizes, float),
        rated=prior.drive * (1 - np.array(losses)),
        visit=float(prices.visit),
        reading=float(prices.reading),
        entry=float(prices.room),
        call_out=float(prices.call_out),
        cleaning=float(prices.cleaning),
        electricity=float(prices.electricity or 0.0),
        budget=math.inf if prices.budget is None else float(prices.budget),
    )


def first_work(model: Model) -> int:
    """The earliest month. A new building's dates are known before it is built, but a later plan's are not."""
    return model.start + model.lead_time if model.start else 1


def make_controller_state(model: Model) -> ControllerState:
    geometry = model.prior.geometry
    rooms = len(geometry.group)
    points = int(geometry.first_point[-1])
    hold, last_read, renewed, cleaned, cursor, waiting, wanted = np.zeros((7, rooms), np.int64)
    counts = np.zeros(3, np.int64)
    counts[[SOONEST, LAST_CALL]] = UNKNOWN
    return ControllerState(
        due=np.full(rooms, UNKNOWN, np.int64),
        guess=np.zeros(rooms, np.int64),
        hold=hold,
        target=np.zeros((rooms, 2)),
        last_read=last_read,
        renewed=renewed,
        cleaned=cleaned,
        cursor=cursor,
        as_read=np.zeros(rooms),
        waiting=waiting,
        counts=counts,
        spent=np.zeros(1),
        kwh=model.kwh.copy(),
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
                belief.product[one] = model.prior.product[one]
                belief.is_replacement[one] = month > 0
                belief.born[one] = month
                state.kwh[one] = model.kwh[one]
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
