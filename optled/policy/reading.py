"""Whether a life-cycle policy reads this month, in which rooms and at which points."""

import math

from optled.arrays import Floats, Ints
from optled.kernels.compiled import inlined, kernel
from optled.policy.agenda import LAST_CALL, LAST_VISIT, SOONEST, UNKNOWN, Agenda, Terms, note_visit, refresh
from optled.policy.life_cycle import CALENDAR, SURVEY, UPKEEP, Dials
from optled.system.geometry import READABLE
from optled.tracking import shared_filter
from optled.tracking.shared_forecast import look, mean_light
from optled.tracking.shared_state import SharedBelief

# So many rooms tell most of what a visit can about the shared unknowns.
_WITNESSES = 3
# A room that has gone this many longest gaps unread joins the next visit.
_FORGOTTEN = 3
# About how far one point's relative light is from the plane's.
_POINT_SD = 0.02
# What is learned pays back over about so many months, so it is worth less nearer the horizon.
_PAYBACK = 96


@inlined
def work_is_on(terms: Terms, belief: SharedBelief, agenda: Agenda, dials: Dials, month: int) -> bool:
    """Whether a room is due, or one nearly is and the crew has been called anyway."""
    if agenda.counts[SOONEST] == UNKNOWN:
        refresh(terms, belief, agenda, dials, month)
    soonest = agenda.counts[SOONEST]
    return soonest < terms.horizon and soonest <= month + dials.ahead * (agenda.counts[LAST_CALL] == month)


@inlined
def _latest_visit(agenda: Agenda, dials: Dials) -> int:
    last = agenda.counts[LAST_VISIT]
    return last + dials.longest_gap if last else min(dials.first, dials.longest_gap)


@inlined
def may_act(agenda: Agenda, dials: Dials, month: int) -> bool:
    """A quick look that rules out most months."""
    if dials.family == CALENDAR:
        return month % dials.renew % dials.clean == 0
    if dials.family == SURVEY:
        return month >= agenda.counts[LAST_VISIT] + dials.interval
    due = agenda.counts[SOONEST] <= month + dials.ahead * (agenda.counts[LAST_CALL] == month)
    return due or (dials.points > 0 and month >= _latest_visit(agenda, dials))


@inlined
def _points_in(terms: Terms, dials: Dials, room: int) -> int:
    return min(dials.points, terms.prior.geometry.layout[terms.prior.geometry.group[room]])


@kernel
def _appraise(
    terms: Terms, belief: SharedBelief, agenda: Agenda, dials: Dials, room: int, month: int
) -> None:
    """Set the room's `gains`: what it is worth that other rooms are read, and what more that it is itself."""
    prior, geometry = terms.prior, terms.prior.geometry
    look(prior, belief, room, min(month + dials.cover // 2 + 1, terms.horizon), month, False, False)
    lux, _, own, shared = mean_light(prior, belief, room, 0.0)
    gain, noise = prior.variance[-1], prior.noise[geometry.rows[geometry.group[room], READABLE]]
    error = gain + (noise / lux**2 + _POINT_SD**2) / _points_in(terms, dials, room)
    unread = own + shared * (gain + own / _WITNESSES) / (shared + gain + own / _WITNESSES + 1e-300)
    read = min(unread, (own + shared) * error / (own + shared + error))
    value = min(dials.worth, 1e12) * terms.price[geometry.first[room] : geometry.first[room + 1]].sum()
    value *= min(1.0, (terms.horizon - month) / _PAYBACK)
    agenda.gains[room, 0] = value * (math.sqrt(own + shared) - math.sqrt(unread))
    agenda.gains[room, 1] = value * (math.sqrt(unread) - math.sqrt(read))


@kernel
def _choose_rooms(
    terms: Terms, belief: SharedBelief, agenda: Agenda, dials: Dials, month: int, overdue: bool
) -> None:
    wanted, surplus, chosen = agenda.wanted, -terms.visit, 0
    for room in range(len(wanted)):
        agenda.gains[room, 0] = agenda.gains[room, 1] = -1.0
        rested = agenda.cursor[room] == 0 or month - agenda.last_read[room] >= dials.rest
        if rested and agenda.due[room] <= min(month + dials.ahead, terms.horizon - 1):
            _appraise(terms, belief, agenda, dials, room, month)
            surplus += agenda.gains[room, 0]
        price = terms.entry + terms.reading * _points_in(terms, dials, room)
        # A room's own level is in doubt until it has been read, whatever the others say.
        forgotten = month - agenda.last_read[room] >= _FORGOTTEN * dials.longest_gap
        if agenda.gains[room, 1] > price or forgotten or (overdue and agenda.cursor[room] == 0):
            wanted[room], chosen = _points_in(terms, dials, room), chosen + 1
            surplus += max(agenda.gains[room, 1], 0.0) - price
    for _ in range(_WITNESSES - chosen):
        stalest = -1
        for room in range(len(wanted)):
            free = not wanted[room] and (overdue or agenda.gains[room, 1] >= 0)
            if free and (stalest < 0 or agenda.last_read[room] < agenda.last_read[stalest]):
                stalest = room
        if stalest >= 0:
            wanted[stalest] = _points_in(terms, dials, stalest)
            surplus += max(agenda.gains[stalest, 1], 0.0) - terms.entry - terms.reading * wanted[stalest]
    if surplus <= 0 and not overdue:
        wanted[:] = 0


@kernel
def choose_points(terms: Terms, belief: SharedBelief, agenda: Agenda, dials: Dials, month: int) -> int:
    """Fill the agenda's `rooms` and `points`, and return how many there are."""
    if dials.family == CALENDAR or not dials.points or month >= terms.horizon:
        return 0
    geometry, gap = terms.prior.geometry, month - agenda.counts[LAST_VISIT]
    if dials.family == SURVEY:
        if gap < dials.interval:
            return 0
        for room in range(len(agenda.wanted)):
            agenda.wanted[room] = _points_in(terms, dials, room)
    else:
        overdue = month >= _latest_visit(agenda, dials)
        if not (work_is_on(terms, belief, agenda, dials, month) or overdue) or (gap == 0 and agenda.spent[0]):
            return 0
        agenda.wanted[:] = 0
        _choose_rooms(terms, belief, agenda, dials, month, overdue)
    count, left = 0, terms.budget * (1 + 1e-12) - agenda.spent[0] - terms.visit
    for room in range(len(agenda.wanted)):
        price, group = terms.entry + terms.reading * agenda.wanted[room], geometry.group[room]
        if agenda.wanted[room] and price <= left:
            left -= price
            for index in range(agenda.cursor[room], agenda.cursor[room] + agenda.wanted[room]):
                point = geometry.turn[geometry.rows[group, READABLE] + index % geometry.layout[group]]
                agenda.rooms[count], agenda.points[count] = room, geometry.first_point[room] + point
                count += 1
    return count


@kernel
def learn(
    terms: Terms,
    belief: SharedBelief,
    agenda: Agenda,
    dials: Dials,
    month: int,
    visit: tuple[Ints, Ints, Floats],
) -> None:
    """Take in a visit's rooms, points and lux.

    A survey only notes each room's readings over their new light.
    """
    (rooms, points, lux), geometry = visit, terms.prior.geometry
    note_visit(terms, agenda, month, rooms)
    if dials.family == UPKEEP:
        shared_filter.take_in(terms.prior, belief, month, rooms, points, lux)
        return
    agenda.gains[:] = 0.0
    for index in range(len(rooms)):
        room = rooms[index]
        row = geometry.rows[geometry.group[room], READABLE] + points[index] - geometry.first_point[room]
        agenda.gains[room, 0] += lux[index]
        agenda.gains[room, 1] += geometry.lux_new[row]
