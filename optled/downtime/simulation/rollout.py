"""The loop of `loop.py` made fast, for built-in policies under the moment filter."""

from typing import NamedTuple

import numpy as np

from optled.arrays import Bools, Floats, Ints
from optled.core.true_ageing import TrueAgeing
from optled.core.true_state import TrueState, age_to, fails_at, install
from optled.downtime.filters import moment
from optled.downtime.filters.skewed import update
from optled.downtime.filters.state import Belief, Optics, Wear
from optled.downtime.policy.decisions import CompiledPolicy, decide, pick_points
from optled.downtime.simulation.forks import Forks, copy_belief, put_aside
from optled.downtime.simulation.meter import Meter, read_meter
from optled.kernels.compiled import bundle, inlined, kernel
from optled.kernels.lanes import aligned_zeros
from optled.kernels.streams import Stream

# The columns of a run's tally. Downtime is in luminaire-months, and REPLACED is followed by one for each
# type.
TRUE_POSITIVE, FALSE_POSITIVE, DOWNTIME, VISITS, READINGS, REPLACED = range(6)


@bundle
class Sheet(NamedTuple):
    """One visit's working space."""

    points: Ints
    lux: Floats
    replace: Bools
    rival: Bools  # what another level would replace
    growth: Floats


@bundle
class Trace(NamedTuple):
    """What happened in one run. Empty arrays record nothing."""

    points: Ints  # (readings,), visit after visit
    lux: Floats
    replaced: Bools  # (visits, slots)
    loss: Floats  # (horizon, slots): the true loss at the end of each month, before any replacement


@bundle
class Setting(NamedTuple):
    """The hidden world, and what the filter assumes of it."""

    true_ageing: TrueAgeing
    meter: Meter
    wear: Wear
    optics: Optics


@bundle
class Scratch(NamedTuple):
    """All that a run writes to."""

    truth: TrueState
    belief: Belief
    sheet: Sheet
    forks: Forks
    trace: Trace


def make_sheet(wear: Wear, optics: Optics) -> Sheet:
    points, slots = len(optics.lux_new), len(wear.scale)
    replace, rival = np.zeros((2, slots), bool)
    return Sheet(np.zeros(points, np.int64), np.zeros(points), replace, rival, aligned_zeros(slots))


def make_trace(readings: int = 0, visits: int = 0, horizon: int = 0, slots: int = 0) -> Trace:
    replaced = np.zeros((visits, slots), bool)
    loss = np.zeros((horizon, slots), np.float32)
    return Trace(np.zeros(readings, np.int64), np.zeros(readings), replaced, loss)


@kernel
def retire(truth: TrueState, slot: int, month: float, following: float, tally: Floats) -> None:
    """Count a replacement in `month`, and the downtime that it ends."""
    failure = fails_at(truth, slot, following)
    tally[TRUE_POSITIVE if failure <= following else FALSE_POSITIVE] += 1
    tally[DOWNTIME] += max(month - failure, 0.0)


@kernel
def close(truth: TrueState, horizon: float, kind: Ints, tally: Floats) -> None:
    for slot in range(len(truth.row)):
        tally[DOWNTIME] += max(horizon - fails_at(truth, slot, horizon), 0.0)
        tally[REPLACED + kind[slot]] += truth.life[slot]


@inlined
def _trace_months(truth: TrueState, trace: Trace, after: int, until: int) -> None:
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
    compiled: CompiledPolicy,
    sheet: Sheet,
    levels: Floats,
    visit: int,
    low: int,
    high: int,
) -> int:
    """Fill `sheet.replace` for level `low`. Return the first level that decides otherwise, or else `high`.

    Both rules are monotone in their level, so if the last level agrees then all do.
    """
    now = compiled.months[visit]
    same = low
    differs = high
    decide(wear, belief, compiled, levels[low], now, visit + 1, sheet.replace)
    probe = high - 1
    while probe > same:
        decide(wear, belief, compiled, levels[probe], now, visit + 1, sheet.rival)
        changes = 0
        for slot in range(wear.luminaires):
            changes += sheet.replace[slot] != sheet.rival[slot]
        same, differs = (same, probe) if changes else (probe, differs)
        probe = (same + differs) // 2
    return differs


@kernel
def run_many(
    setting: Setting,
    compiled: CompiledPolicy,
    scratch: Scratch,
    levels: Floats,
    key: Stream,
    start: int,
    outcomes: Floats,
) -> None:
    """Add to `outcomes`, of shape (levels, replications, columns), the tallies from replication `start` on.

    `levels` must be sorted. Those from `low` to `high` have decided alike so far, and share the present run.
    """
    true_ageing, meter, wear, optics = setting.true_ageing, setting.meter, setting.wear, setting.optics
    truth, belief, sheet = scratch.truth, scratch.belief, scratch.sheet
    forks, trace = scratch.forks, scratch.trace
    months = compiled.months
    last = len(compiled.months) - 2
    offset = depth = 0
    while offset < outcomes.shape[1]:
        replication = start + offset
        resumed = depth > 0
        depth -= resumed
        for slot in range(wear.luminaires):
            life, month = (forks.life[depth, slot], forks.installed[depth, slot]) if resumed else (0, 0)
            sheet.growth[slot] = install(true_ageing, truth, key, replication, slot, life, month)
        if resumed:
            copy_belief(belief, forks.beliefs[depth], True)
            visit, low, high = forks.place[depth, 0], forks.place[depth, 1], forks.place[depth, 2]
        else:
            moment.start(wear, belief, sheet.growth)
            visit = 0
            low = 0
            high = len(levels)
        unread = not resumed
        month = int(months[visit]) if resumed else 0
        # The last visit decides nothing, so it is skipped unless its readings are wanted.
        while visit < last + (trace.lux.size > 0):
            if unread:
                previous = month
                month = int(months[visit])
                _trace_months(truth, trace, previous, month)
                moment.advance(wear, belief, float(month - previous), compiled.skewed)
                count = pick_points(wear, belief, compiled, visit, sheet.points, sheet.lux)
                age_to(truth, month)
                read_meter(meter, truth.loss, key, replication, month, sheet.points, sheet.lux, count)
                update(wear, optics, belief, compiled.skewed, sheet.points, sheet.lux, count)
                _trace_readings(trace, sheet, compiled.first_reading[visit], count)
            if visit == last:
                break
            split = _first_to_differ(wear, belief, compiled, sheet, levels, visit, low, high)
            unread = split == high
            if split < high:
                for column in range(outcomes.shape[2]):
                    outcomes[split, offset, column] = outcomes[low, offset, column]
                lower, upper = (low, split), (split, high)
                (low, high), larger = (lower, upper) if split - low <= high - split else (upper, lower)
                put_aside(forks, depth, truth, belief, visit, larger[0], larger[1])
                depth += 1
                continue
            for slot in range(wear.luminaires):
                if sheet.replace[slot]:
                    retire(truth, slot, months[visit], months[visit + 1], outcomes[low, offset])
                    growth = install(true_ageing, truth, key, replication, slot, truth.life[slot] + 1, month)
                    moment.reset(wear, belief, slot, growth)
                    if trace.replaced.size:
                        trace.replaced[visit, slot] = True
            visit += 1
        _trace_months(truth, trace, month, int(months[-1]))
        close(truth, months[-1], compiled.kind, outcomes[low, offset])
        for other in range(low + 1, high):
            for column in range(outcomes.shape[2]):
                outcomes[other, offset, column] = outcomes[low, offset, column]
        offset += depth == 0
