"""One run of a policy over the horizon, with the moment filter."""

from typing import NamedTuple

import numpy as np

from optled.arrays import Bools, Floats, Ints
from optled.compiled import inlined, kernel
from optled.policy.decisions import Routine, decide, pick_points, take_in
from optled.policy.forks import Forks, copy_belief, put_aside
from optled.policy.truth import Nature, Truth, age_to, fails_at, install, read_meter
from optled.streams import Stream
from optled.tracking import moment
from optled.tracking.state import Belief, Optics, Wear, aligned_zeros

# The columns of a run's outcome. Downtime is in luminaire-months.
COST, TRUE_POSITIVE, FALSE_POSITIVE, DOWNTIME = range(4)


class Sheet(NamedTuple):
    """One visit's working space."""

    points: Ints
    lux: Floats
    replace: Bools
    rival: Bools  # what another level would replace
    growth: Floats


class Trace(NamedTuple):
    """What happened in one run. Empty arrays record nothing."""

    points: Ints  # (readings,), visit after visit
    lux: Floats
    replaced: Bools  # (visits, slots)
    loss: Floats  # (horizon, slots): the true loss at the end of each month, before any replacement


def make_sheet(wear: Wear, optics: Optics) -> Sheet:
    points, slots = len(optics.lux_new), len(wear.scale)
    replace, rival = np.zeros((2, slots), bool)
    return Sheet(np.zeros(points, np.int64), np.zeros(points), replace, rival, aligned_zeros(slots))


def make_trace(readings: int = 0, visits: int = 0, horizon: int = 0, slots: int = 0) -> Trace:
    replaced, loss = np.zeros((visits, slots), bool), np.zeros((horizon, slots), np.float32)
    return Trace(np.zeros(readings, np.int64), np.zeros(readings), replaced, loss)


@kernel
def retire(truth: Truth, slot: int, month: float, following: float, price: float, outcome: Floats) -> None:
    """Charge a replacement in `month`, and the downtime that it ends."""
    failure = fails_at(truth, slot)
    outcome[COST] += price
    outcome[TRUE_POSITIVE if failure <= following else FALSE_POSITIVE] += 1
    outcome[DOWNTIME] += max(month - failure, 0.0)


@kernel
def close(truth: Truth, horizon: float, price: float, outcome: Floats) -> None:
    for slot in range(len(truth.row)):
        outcome[DOWNTIME] += max(horizon - fails_at(truth, slot), 0.0)
    outcome[COST] += price * outcome[DOWNTIME]


@inlined
def _trace_months(truth: Truth, trace: Trace, after: int, until: int) -> None:
    for month in range(after, min(until, len(trace.loss))):
        age_to(truth, month + 1)
        for slot in range(len(truth.row)):
            trace.loss[month, slot] = truth.loss[slot]


@inlined
def _trace_readings(trace: Trace, sheet: Sheet, first: int, count: int) -> None:
    for index in range(count if trace.lux.size else 0):
        trace.points[first + index], trace.lux[first + index] = sheet.points[index], sheet.lux[index]


@inlined
def _first_to_differ(
    wear: Wear,
    belief: Belief,
    routine: Routine,
    sheet: Sheet,
    levels: Floats,
    visit: int,
    low: int,
    high: int,
) -> int:
    """Fill `sheet.replace` for level `low`. Return the first level that decides otherwise, or else `high`.

    Both rules are monotone in their level, so if the last level agrees then all do.
    """
    now, same, differs = routine.months[visit], low, high
    decide(wear, belief, routine, levels[low], now, visit + 1, sheet.replace)
    probe = high - 1
    while probe > same:
        decide(wear, belief, routine, levels[probe], now, visit + 1, sheet.rival)
        changes = 0
        for slot in range(wear.luminaires):
            changes += sheet.replace[slot] != sheet.rival[slot]
        same, differs = (same, probe) if changes else (probe, differs)
        probe = (same + differs) // 2
    return differs


@kernel
def run_many(
    nature: Nature,
    wear: Wear,
    optics: Optics,
    routine: Routine,
    truth: Truth,
    belief: Belief,
    sheet: Sheet,
    forks: Forks,
    trace: Trace,
    prices: Floats,
    levels: Floats,
    key: Stream,
    first: int,
    outcomes: Floats,
) -> None:
    """Add to `outcomes`, of shape (levels, replications, 4), the runs from replication `first` on.

    `levels` must be sorted. Those from `low` to `high` have decided alike so far, and share the present run.
    """
    months, last = routine.months, len(routine.months) - 2
    offset = depth = 0
    while offset < outcomes.shape[1]:
        replication, resumed = first + offset, depth > 0
        depth -= resumed
        for slot in range(wear.luminaires):
            life, month = (forks.life[depth, slot], forks.installed[depth, slot]) if resumed else (0, 0)
            sheet.growth[slot] = install(nature, wear, truth, key, replication, slot, life, month)
        if resumed:
            copy_belief(belief, forks.beliefs[depth], True)
            visit, low, high = forks.place[depth, 0], forks.place[depth, 1], forks.place[depth, 2]
        else:
            moment.start(wear, belief, sheet.growth)
            visit, low, high = 0, 0, len(levels)
        unread, month = not resumed, int(months[visit]) if resumed else 0
        # The last visit decides nothing, so it is skipped unless its readings are wanted.
        while visit < last + (trace.lux.size > 0):
            if unread:
                previous, month = month, int(months[visit])
                _trace_months(truth, trace, previous, month)
                moment.advance(wear, belief, float(month - previous), routine.skewed)
                count = pick_points(wear, belief, routine, visit, sheet.points, sheet.lux)
                read_meter(nature, optics, truth, key, replication, month, sheet.points, sheet.lux, count)
                take_in(wear, optics, belief, routine.skewed, sheet.points, sheet.lux, count)
                _trace_readings(trace, sheet, routine.first_reading[visit], count)
            if visit == last:
                break
            split = _first_to_differ(wear, belief, routine, sheet, levels, visit, low, high)
            unread = split == high
            if split < high:
                for column in range(4):
                    outcomes[split, offset, column] = outcomes[low, offset, column]
                lower, upper = (low, split), (split, high)
                (low, high), larger = (lower, upper) if split - low <= high - split else (upper, lower)
                put_aside(forks, depth, truth, belief, visit, larger[0], larger[1])
                depth += 1
                continue
            for slot in range(wear.luminaires):
                if sheet.replace[slot]:
                    retire(truth, slot, months[visit], months[visit + 1], prices[slot], outcomes[low, offset])
                    growth = install(nature, wear, truth, key, replication, slot, truth.life[slot] + 1, month)
                    moment.reset(wear, belief, slot, growth)
                    if trace.replaced.size:
                        trace.replaced[visit, slot] = True
            visit += 1
        _trace_months(truth, trace, month, int(months[-1]))
        close(truth, months[-1], routine.downtime, outcomes[low, offset])
        for other in range(low + 1, high):
            for column in range(4):
                outcomes[other, offset, column] = outcomes[low, offset, column]
        offset += depth == 0
