"""One run of a policy over the horizon, with the moment filter."""

from typing import Any, NamedTuple

import numpy as np

from optled.arrays import Bools, Floats, Ints
from optled.compiled import inlined, kernel
from optled.policy.decisions import Routine, decide, pick_points, take_in
from optled.policy.truth import Nature, Truth, age_to, fails_at, install, read_meter
from optled.streams import Stream
from optled.tracking import moment
from optled.tracking.state import Belief, Optics, Wear, aligned_zeros

# The columns of a run's outcome. Downtime is in luminaire-months.
COST, TRUE_POSITIVE, FALSE_POSITIVE, DOWNTIME = range(4)
# For a literal 0, Numba would compile `install` a second time.
_FIRST: Any = np.int64(0)


class Sheet(NamedTuple):
    """One visit's working space."""

    points: Ints
    lux: Floats
    replace: Bools
    growth: Floats


class Trace(NamedTuple):
    """What happened in one run. Empty arrays record nothing."""

    points: Ints  # (readings,), visit after visit
    lux: Floats
    replaced: Bools  # (visits, slots)
    loss: Floats  # (horizon, slots): the true loss at the end of each month, before any replacement


def make_sheet(wear: Wear, optics: Optics) -> Sheet:
    points, slots = len(optics.lux_new), len(wear.scale)
    return Sheet(np.zeros(points, np.int64), np.zeros(points), np.zeros(slots, bool), aligned_zeros(slots))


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


@kernel
def run_many(
    nature: Nature,
    wear: Wear,
    optics: Optics,
    routine: Routine,
    truth: Truth,
    belief: Belief,
    sheet: Sheet,
    trace: Trace,
    prices: Floats,
    levels: Floats,
    key: Stream,
    first: int,
    outcomes: Floats,
) -> None:
    """Add to `outcomes`, of shape (levels, replications, 4), the runs from replication `first` on."""
    months, visits = routine.months, len(routine.months) - 1
    for run in range(outcomes.shape[1] * len(levels)):
        offset, which = divmod(run, len(levels))
        replication, outcome = first + offset, outcomes[which, offset]
        for slot in range(wear.luminaires):
            sheet.growth[slot] = install(nature, wear, truth, key, replication, slot, _FIRST, _FIRST)
        moment.start(wear, belief, sheet.growth)
        month = 0
        # The last visit decides nothing, so it is skipped unless its readings are wanted.
        for visit in range(visits if trace.lux.size else visits - 1):
            previous, month = month, int(months[visit])
            _trace_months(truth, trace, previous, month)
            moment.advance(wear, belief, float(month - previous), routine.skewed)
            count = pick_points(wear, belief, routine, visit, sheet.points, sheet.lux)
            read_meter(nature, optics, truth, key, replication, month, sheet.points, sheet.lux, count)
            take_in(wear, optics, belief, routine.skewed, sheet.points, sheet.lux, count)
            for index in range(count if trace.lux.size else 0):
                at = routine.first_reading[visit] + index
                trace.points[at], trace.lux[at] = sheet.points[index], sheet.lux[index]
            if visit == visits - 1:
                break
            decide(wear, belief, routine, levels[which], months[visit], visit + 1, sheet.replace)
            for slot in range(wear.luminaires):
                if sheet.replace[slot]:
                    retire(truth, slot, months[visit], months[visit + 1], prices[slot], outcome)
                    growth = install(nature, wear, truth, key, replication, slot, truth.life[slot] + 1, month)
                    moment.reset(wear, belief, slot, growth)
                    if trace.replaced.size:
                        trace.replaced[visit, slot] = True
        _trace_months(truth, trace, month, int(months[visits]))
        close(truth, months[visits], routine.downtime, outcome)
