"""What a life-cycle controller keeps beside its belief, and when each room next needs attention."""

import math
from typing import NamedTuple

import numpy as np

from optled.arrays import Bools, Floats, Ints
from optled.kernels.compiled import inlined, kernel
from optled.policy.life_cycle import Dials
from optled.system.building import Building
from optled.system.geometry import AIM_ILLUMINANCE, AIM_UNIFORMITY, MEAN, WATCHED, inner
from optled.tracking import shared_filter
from optled.tracking.shared_forecast import darkest, look, mean_light
from optled.tracking.shared_state import Prior, SharedBelief, make_prior

# Curves are tabled this far past the horizon, since a round of work may aim beyond it.
_BEYOND = 60
# Chasing more than this share of what new luminaires would surely give renews a room again and again.
_REACH = 0.96
# The entries of `Agenda.counts`.
SOONEST, LAST_VISIT, LAST_CALL = range(3)
UNKNOWN = -1


class Terms(NamedTuple):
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


class Agenda(NamedTuple):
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


def make_terms(building: Building, ages: int = 0) -> Terms:
    prices = building.prices
    return Terms(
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


def make_agenda(terms: Terms) -> Agenda:
    geometry = terms.prior.geometry
    rooms, points = len(geometry.group), int(geometry.first_point[-1])
    due, hold, last_read, cursor, wanted = np.zeros((5, rooms), np.int64)
    return Agenda(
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
        replace=np.zeros(len(terms.price), bool),
        clean=np.zeros(rooms, bool),
    )


@kernel
def begin(terms: Terms, belief: SharedBelief, agenda: Agenda) -> None:
    shared_filter.start(terms.prior, belief)
    agenda.hold[:] = agenda.cursor[:] = agenda.counts[:] = 0
    agenda.due[:] = agenda.counts[SOONEST] = agenda.counts[LAST_CALL] = UNKNOWN
    agenda.last_read[:] = 0
    agenda.spent[0] = 0.0
    agenda.replace[:] = agenda.clean[:] = False


@kernel
def margins(
    terms: Terms, belief: SharedBelief, agenda: Agenda, room: int, z: float
) -> tuple[float, float, int]:
    """As of the last `look`: the margins of mean and uniformity, as shares, and the darkest row."""
    illuminance, uniformity = agenda.target[room, 0] + 1e-9, agenda.target[room, 1] + 1e-9
    least, row = darkest(terms.prior, belief, room, z, 1.02 * uniformity)
    even = least / uniformity - 1 if least < 1.02 * uniformity and uniformity > 1e-8 else 1.0
    return min(mean_light(terms.prior, belief, room, z)[1] / illuminance - 1, 1.0), even, row


@inlined
def _set_target(terms: Terms, belief: SharedBelief, agenda: Agenda, dials: Dials, room: int) -> None:
    prior, geometry = terms.prior, terms.prior.geometry
    group, level = geometry.group[room], geometry.first[room + 1] + room
    variance = belief.covariance[prior.block[room + 1] - 1]
    for k in range(len(belief.shared)):
        variance += belief.lean[k, level] * inner(belief.doubt[k], belief.lean[:, level])
    mean = geometry.lux_new[geometry.rows[group, MEAN]]
    surely = mean * math.exp(belief.local[level] - dials.caution * math.sqrt(max(variance, 0.0)))
    evenness = geometry.lux_new[geometry.rows[group, WATCHED]] / mean
    beyond = min(belief.local[level] + dials.forgo * math.sqrt(prior.level_variance), 0.0)
    agenda.target[room, 0] = min(geometry.limits[group, AIM_ILLUMINANCE] * math.exp(beyond), _REACH * surely)
    agenda.target[room, 1] = min(geometry.limits[group, AIM_UNIFORMITY], _REACH * evenness)


@kernel
def _margin(terms: Terms, belief: SharedBelief, agenda: Agenda, room: int, month: int, z: float) -> float:
    look(terms.prior, belief, room, month, month, False, False)
    bright, even, _ = margins(terms, belief, agenda, room, z)
    return min(bright, even)


@inlined
def _last_safe(terms: Terms, belief: SharedBelief, agenda: Agenda, room: int, now: int, z: float) -> int:
    """By false position, since the margin falls almost in a line."""
    safe, unsafe, month, step = now, terms.horizon + 1, now + 1, 32
    above = below = 0.0
    while unsafe - safe > 1:
        margin = _margin(terms, belief, agenda, room, month, z)
        if margin >= 0:
            safe, above = month, margin
        else:
            unsafe, below = month, margin
        width = unsafe - safe
        if below < 0:
            month = safe + math.floor(width * above / (above - below) + 0.5)
            month = min(max(month, safe + 1 + width // 8), unsafe - 1 - width // 8)
        else:
            month, step = min(safe + step, terms.horizon), 2 * step
    return safe


@kernel
def refresh(terms: Terms, belief: SharedBelief, agenda: Agenda, dials: Dials, now: int) -> None:
    """Work out each `due` that news has made unknown."""
    agenda.counts[SOONEST] = terms.horizon
    for room in range(len(agenda.due)):
        if agenda.due[room] == UNKNOWN:
            _set_target(terms, belief, agenda, dials, room)
            agenda.due[room] = max(
                _last_safe(terms, belief, agenda, room, now, dials.caution), agenda.hold[room]
            )
        agenda.counts[SOONEST] = min(agenda.counts[SOONEST], agenda.due[room])


@kernel
def note_work(terms: Terms, belief: SharedBelief, agenda: Agenda, month: int) -> None:
    """Believe that `replace` and `clean` were done, and clear them.

    A replacement forgets only its own pace.
    """
    first = terms.prior.geometry.first
    for room in range(len(agenda.due)):
        worked = agenda.clean[room]
        for one in range(first[room], first[room + 1]):
            if agenda.replace[one]:
                belief.born[one], belief.stamp[one], worked = month, 0, True
            if agenda.replace[one] or agenda.clean[room]:
                belief.cleaned[one], agenda.replace[one] = month, False
        if worked:
            agenda.due[room] = agenda.counts[SOONEST] = UNKNOWN
            agenda.clean[room], agenda.counts[LAST_CALL] = False, month


@kernel
def note_visit(terms: Terms, agenda: Agenda, month: int, rooms: Ints) -> None:
    for index in range(len(rooms)):
        room = rooms[index]
        agenda.spent[0] += terms.reading + terms.entry * (index == 0 or room != rooms[index - 1])
        agenda.last_read[room], agenda.cursor[room] = month, agenda.cursor[room] + 1
    agenda.spent[0] += terms.visit
    agenda.due[:] = agenda.counts[SOONEST] = UNKNOWN
    agenda.counts[LAST_VISIT] = month
