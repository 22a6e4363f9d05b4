"""Whom a life-cycle policy replaces this month, and which rooms it cleans."""

import math

from optled.kernels.compiled import inlined, kernel
from optled.policy.agenda import LAST_VISIT, SOONEST, UNKNOWN, Agenda, Terms, margins
from optled.policy.life_cycle import CALENDAR, SURVEY, Dials
from optled.policy.reading import work_is_on
from optled.system.geometry import AIM_ILLUMINANCE, MEAN, inner, row_of
from optled.tracking.shared_forecast import look
from optled.tracking.shared_state import OUTPUT, SLOPE, WEIGHT, SharedBelief

# The least months between two rounds of work in a room.
LEAST_PAUSE = 3
# A replacement outlasts a cleaning only if about so many months are left.
_LASTING = 120
# Work that costs over this share of renewing the room is compared with buying fewer months.
_DEAR = 0.4


@inlined
def _add_best(
    terms: Terms,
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
    prior, geometry = terms.prior, terms.prior.geometry
    light, mean = row_of(geometry, row), row_of(geometry, geometry.rows[geometry.group[room], MEAN])
    first, gain, score, added = geometry.first[room], belief.terms[WEIGHT], belief.terms[SLOPE], 0
    age = min(span[1] - span[0], len(prior.depth) - 1)
    for j in range(len(light)):
        new = (1 - belief.curves[prior.product[first + j], 0, age]) * belief.dirt[1, age]
        gain[j] = max(light[j] - evenness * mean[j], 0.0) * (new - belief.terms[OUTPUT, j])
        lasting = min((span[1] - belief.born[first + j]) / 2, terms.horizon - span[0])
        score[j] = 0.0 if belief.swap[j] else gain[j] * lasting / (terms.price[first + j] + 1e-9)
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
    terms: Terms,
    belief: SharedBelief,
    agenda: Agenda,
    dials: Dials,
    room: int,
    span: tuple[int, int],
    clean: bool,
) -> float:
    """Fill `swap` with replacements that make the room safe over `span`, and return the cost with the
    cleaning.
    """
    (now, until), geometry = span, terms.prior.geometry
    first, mean_row = geometry.first[room], geometry.rows[geometry.group[room], MEAN]
    belief.swap[:] = False
    while True:
        look(terms.prior, belief, room, until, now, True, clean)
        bright, even, row = margins(terms, belief, agenda, room, dials.caution)
        if bright >= 0 and even >= 0:
            break
        # Replacing also removes doubt, so only most of what is lacking is sought before looking again.
        need = -0.75 * bright * inner(row_of(geometry, mean_row), belief.terms[OUTPUT])
        uneven = even < 0
        if not _add_best(
            terms,
            belief,
            room,
            row if uneven else mean_row,
            agenda.target[room, 1] * uneven,
            0.0 if uneven else need,
            span,
        ):
            return math.inf
    lasting = min(1.0, (terms.horizon - now) / _LASTING) if dials.finish else 1.0
    cleaning, cost = clean * terms.cleaning * (1 + (dials.thrift - 1) * lasting), 0.0
    for j in range(geometry.first[room + 1] - first):
        cost += terms.price[first + j] if belief.swap[j] else cleaning
    return cost


@kernel
def _plan_room(terms: Terms, belief: SharedBelief, agenda: Agenda, dials: Dials, room: int, now: int) -> bool:
    first, last = terms.prior.geometry.first[room], terms.prior.geometry.first[room + 1]
    left, months, least, worked = terms.horizon - now, dials.cover, math.inf, False
    if dials.finish and left < 3 * dials.cover:
        months = math.ceil(left / max(1, round(left / dials.cover)))
    overhead = terms.entry + terms.call_out / len(agenda.due)
    while months:
        cheapest = math.inf
        for option in range(2 if terms.prior.depth[-1] > 0 else 1):
            cost = _cheapest(terms, belief, agenda, dials, room, (now, now + months), option == 1)
            cheapest = min(cheapest, cost)
            if (cost + overhead) / months < least:
                least, agenda.clean[room], worked = (cost + overhead) / months, option == 1, option == 1
                for one in range(first, last):
                    agenda.replace[one] = belief.swap[one - first]
                    worked |= agenda.replace[one]
        if cheapest <= _DEAR * terms.price[first:last].sum() or (
            months < 2 * LEAST_PAUSE and least < math.inf
        ):
            break
        months //= 2
    return worked


@kernel
def choose_work(terms: Terms, belief: SharedBelief, agenda: Agenda, dials: Dials, month: int) -> bool:
    """Fill the agenda's `replace` and `clean`, and return whether there is anything to do."""
    geometry, worked = terms.prior.geometry, False
    if month >= terms.horizon:
        return False
    if dials.family == CALENDAR:
        worked = month % dials.renew % dials.clean == 0
        if worked:
            agenda.replace[:] = month % dials.renew == 0
            agenda.clean[:] = month % dials.renew > 0
    elif dials.family == SURVEY:
        for room in range(len(agenda.due) if agenda.counts[LAST_VISIT] == month else 0):
            group = geometry.group[room]
            lux = agenda.gains[room, 0] * geometry.lux_new[geometry.rows[group, MEAN]]
            renew = lux < agenda.gains[room, 1] * dials.trigger * geometry.limits[group, AIM_ILLUMINANCE]
            agenda.replace[geometry.first[room] : geometry.first[room + 1]] = renew
            agenda.clean[room], worked = not renew, True
    elif work_is_on(terms, belief, agenda, dials, month):
        for room in range(len(agenda.due)):
            if agenda.due[room] <= min(month + dials.ahead, terms.horizon - 1) and agenda.hold[room] <= month:
                worked |= _plan_room(terms, belief, agenda, dials, room, month)
                agenda.hold[room] = month + min(LEAST_PAUSE, dials.cover)
                agenda.due[room] = agenda.counts[SOONEST] = UNKNOWN
    return worked
