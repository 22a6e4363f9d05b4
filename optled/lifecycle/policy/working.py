"""Whom a life-cycle policy replaces, and which rooms it cleans.

A `span` is the month in which the work is done, and the month until which it should keep the room safe.
"""

import math

from optled.kernels.compiled import inlined, kernel
from optled.lifecycle.filter.forecast import luminaires_in, predict, predict_some, walls_depth
from optled.lifecycle.filter.state import ADDED, LOSS, OUTPUT, PAYS, SLOPE, WEIGHT, Prior, SharedBelief
from optled.lifecycle.geometry import MEAN, inner, row_of
from optled.lifecycle.policy.due import bright_margin, even_margin, is_nearly_due, work_is_on
from optled.lifecycle.policy.policies import CALENDAR, STAGGERED, UPKEEP, Parameters
from optled.lifecycle.policy.rules import follow_rule
from optled.lifecycle.policy.state import SOONEST, UNKNOWN, ControllerState, Model

# The least months between two rounds of work in a room.
LEAST_PAUSE = 3
# With fewer than this many rounds left, they are sized to end at the horizon.
LAST_ROUNDS = 3
# A replacement outlasts a cleaning only if about so many months are left.
LASTING = 120
# Work that costs over this share of renewing the room is compared with buying fewer months.
LARGE_SHARE_OF_RENEWAL = 0.4
# Replacing also removes doubt, so only this share of the missing light is sought before looking again.
SHARE_SOUGHT = 0.75
# However much electricity a replacement saves, it counts as this share of its price.
LEAST_NET_COST = 0.25


@inlined
def _months_gained(model: Model, belief: SharedBelief, one: int, span: tuple[int, int]) -> float:
    """It would be replaced some time anyway, so the gain counts for half as long as it has lasted."""
    done, until = span
    return min((until - belief.born[one]) / 2, model.horizon - done)


@inlined
def _cost_of_replacing(
    model: Model, belief: SharedBelief, state: ControllerState, one: int, span: tuple[int, int]
) -> float:
    """With one of `swap_flux`: its price, and what it adds to the electricity while its light counts."""
    done, until = span
    flux = belief.swap_flux[0]
    price = model.price[one] + model.surcharge[one] * (flux - 1)
    drive = model.prior.drive
    oldest = drive.shape[1] - 1
    new = model.kwh[one] * flux * drive[model.prior.product[one], min(until - done, oldest)]
    old = (
        state.kwh[one] * belief.flux[one] * drive[belief.product[one], min(until - belief.born[one], oldest)]
    )
    months = _months_gained(model, belief, one, span)
    return max(price + (new - old) * model.electricity * months, LEAST_NET_COST * price)


@inlined
def _appraise_replacements(
    model: Model, belief: SharedBelief, state: ControllerState, room: int, span: tuple[int, int]
) -> None:
    """Fill ADDED and PAYS, with the end of `span` predicted."""
    prior, scratch = model.prior, belief.scratch
    done, until = span
    age = min(until - done, len(prior.depth) - 1)
    through = belief.swap_flux[0] * belief.dirt[age, 1] * math.exp(-walls_depth(prior, belief, until))
    for j in range(luminaires_in(prior, room)):
        one = prior.geometry.first[room] + j
        new = (1 - belief.curves[prior.product[one], 1, age, LOSS]) * through
        scratch[ADDED, j] = new * prior.drive[prior.product[one], age] - scratch[OUTPUT, j]
        cost = _cost_of_replacing(model, belief, state, one, span)
        scratch[PAYS, j] = _months_gained(model, belief, one, span) / (cost + 1e-9)


@kernel
def _add_best(
    prior: Prior,
    belief: SharedBelief,
    room: int,
    row: int,
    evenness: float,
    need: float,
    span: tuple[int, int],
) -> int:
    """Swap those that add most to a row for their price, until `need` lux are found. Returns how many."""
    geometry, scratch = prior.geometry, belief.scratch
    done, until = span
    light = row_of(geometry, row)
    mean = row_of(geometry, geometry.rows[geometry.group[room], MEAN])
    gain, score = scratch[WEIGHT], scratch[SLOPE]
    for j in range(len(light)):
        gain[j] = max(light[j] - evenness * mean[j], 0.0) * scratch[ADDED, j]
        score[j] = gain[j] * scratch[PAYS, j]
    added = 0
    while added == 0 or need > 0:
        best, highest = 0, 0.0
        for j in range(len(light)):
            if score[j] > highest:
                best, highest = j, score[j]
        if not highest > 0 or gain[best] < 1e-9:
            break
        belief.swap[best] = True
        predict_some(prior, belief, room, until, done, True, False, best, best + 1)
        score[best] = scratch[ADDED, best] = 0.0
        need -= gain[best]
        added += 1
    return added


@kernel
def _make_safe(
    model: Model,
    belief: SharedBelief,
    state: ControllerState,
    parameters: Parameters,
    room: int,
    span: tuple[int, int],
    clean: bool,
) -> bool:
    """Fill `swap` with replacements that keep the room safe over `span`. Returns whether any do."""
    done, until = span
    prior, geometry = model.prior, model.prior.geometry
    mean_row = geometry.rows[geometry.group[room], MEAN]
    belief.swap[:] = False
    predict(prior, belief, room, until, done, False, clean)
    _appraise_replacements(model, belief, state, room, span)
    while True:
        even, row = even_margin(model, belief, state, parameters, room, until)
        need = 0.0
        if even >= 0:
            bright = bright_margin(model, belief, state, parameters, room, until)
            if bright >= 0:
                return True
            need = -SHARE_SOUGHT * bright * inner(row_of(geometry, mean_row), belief.scratch[OUTPUT])
        elif _add_best(prior, belief, room, row, state.target[room, 1], need, span):
            continue
        # Where none adds to a weak point, a new one elsewhere still removes doubt.
        if not _add_best(prior, belief, room, mean_row, 0.0, need, span):
            return False


@inlined
def _weight_of_cleaning(
    model: Model, belief: SharedBelief, parameters: Parameters, room: int, span: tuple[int, int]
) -> float:
    """A cleaning wears off, so against the replacements in `swap` it counts this many times its price."""
    done, until = span
    left = model.horizon - done
    if not parameters.cleaning_lasts:
        return 1 + (parameters.thrift - 1) * (min(1.0, left / LASTING) if parameters.finish else 1.0)
    count = luminaires_in(model.prior, room)
    gained = soiled = swapped = 0.0
    for j in range(count):
        one = model.prior.geometry.first[room] + j
        soiled += until - belief.cleaned[one]
        gained += belief.swap[j] * _months_gained(model, belief, one, span)
        swapped += belief.swap[j]
    return max(1.0, gained / max(swapped, 1.0) / min(parameters.cleaning_lasts * soiled / count, left))


@kernel
def _plan_room(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, room: int, done: int
) -> None:
    first, last = model.prior.geometry.first[room], model.prior.geometry.first[room + 1]
    left = model.horizon - done
    months = parameters.cover
    if parameters.finish and left < LAST_ROUNDS * parameters.cover:
        months = math.ceil(left / max(1, round(left / parameters.cover)))
    # The next order follows this work, and then takes its lead time.
    until_next = min(model.lead_time + 1, left)
    months = max(months, until_next)
    overhead = model.entry + model.call_out / len(state.due)
    large = LARGE_SHARE_OF_RENEWAL * model.price[first:last].sum()
    least = math.inf
    while months:
        span = (done, done + months)
        cheapest = math.inf
        for flux in model.sizes:
            belief.swap_flux[0] = flux
            cleaning = 0.0
            for option in range(2 if model.prior.depth[-1] > 0 else 1):
                is_safe = _make_safe(model, belief, state, parameters, room, span, option == 1)
                cost = 0.0 if is_safe else math.inf
                for one in range(first, last):
                    is_new = belief.swap[one - first]
                    cost += _cost_of_replacing(model, belief, state, one, span) if is_new else cleaning
                cheapest = min(cheapest, cost)
                if (cost + overhead) / months < least:
                    least = (cost + overhead) / months
                    state.guess[room] = done + months
                    state.clean[room] = option == 1
                    for one in range(first, last):
                        state.replace[one] = belief.swap[one - first]
                        state.flux[one] = flux
                cleaning = model.cleaning * _weight_of_cleaning(model, belief, parameters, room, span)
        is_shortest = months < 2 * max(LEAST_PAUSE, until_next)
        if cheapest <= large or (is_shortest and least < math.inf):
            break
        months //= 2


@kernel
def choose_work(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, month: int
) -> int:
    """Fill the state's `replace`, `flux` and `clean`. Returns the month in which the work should be done."""
    # A policy that keeps to dates orders ahead, so the lead time does not move them.
    done = month if parameters.family in (CALENDAR, STAGGERED) else month + model.lead_time
    if done >= model.horizon:
        return done
    if parameters.family != UPKEEP:
        follow_rule(model, belief, state, parameters, month)
    elif work_is_on(model, belief, state, parameters, month):
        for room in range(len(state.due)):
            if is_nearly_due(model, state, parameters, room, month) and state.hold[room] <= done:
                _plan_room(model, belief, state, parameters, room, done)
                state.hold[room] = done + min(LEAST_PAUSE, parameters.cover)
                state.due[room] = state.counts[SOONEST] = UNKNOWN
    return done
