"""The loop of `core/loop.py` made fast, for the life-cycle objective. `reference.world` defines its world."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optled.arrays import Bools, Floats, Ints
from optled.core.true_ageing import value_of
from optled.core.true_state import loss_of
from optled.kernels.compiled import bundle, inlined, kernel
from optled.kernels.streams import Stream
from optled.lifecycle.filter.forecast import curve_of
from optled.lifecycle.filter.shared_filter import tabulate
from optled.lifecycle.filter.state import LOSS, SharedBelief
from optled.lifecycle.geometry import Geometry
from optled.lifecycle.policy.controller import UpkeepController
from optled.lifecycle.policy.due import work_is_on
from optled.lifecycle.policy.policies import Parameters
from optled.lifecycle.policy.reading import choose_points, learn, may_act
from optled.lifecycle.policy.state import SOONEST, UNKNOWN, ControllerState, Model, note_order, note_work
from optled.lifecycle.policy.working import choose_work
from optled.lifecycle.simulation.crew import begin, carry_out, mark_due, take_order
from optled.lifecycle.simulation.hidden import HiddenState, InPlace, TrueBuilding
from optled.lifecycle.simulation.light import doubt_levels, judge_all
from optled.lifecycle.simulation.meter import read_rooms
from optled.lifecycle.unknowns import METER, SHARED

# Months between two revelations of the truth to the yardstick.
_TOLD_EVERY = 6
_STREAMS = np.array([unknown.stream for unknown in SHARED])


@bundle
class Compiled(NamedTuple):
    """A controller whose belief and state are views of `memory`, so that one copy starts it afresh."""

    model: Model
    belief: SharedBelief
    state: ControllerState
    parameters: Parameters
    memory: NDArray[np.uint64]
    at_start: NDArray[np.uint64]


def compiled(controller: UpkeepController) -> Compiled:
    """It takes over the controller's working space."""
    kept = SharedBelief._fields.index("scratch")
    arrays = [*controller.belief[:kept], *controller.state]
    edges = np.cumsum([0, *(-(-array.nbytes // 8) for array in arrays)]).tolist()
    memory = np.zeros(edges[-1], np.uint64)
    views = []
    for array, start in zip(arrays, edges, strict=False):
        views.append(np.ndarray(array.shape, array.dtype, memory, 8 * start))
        views[-1][...] = array
    belief = SharedBelief._make([*views[:kept], *controller.belief[kept:]])
    state = ControllerState._make(views[kept:])
    return Compiled(controller.model, belief, state, controller.parameters, memory, memory.copy())


@inlined
def _earliest(months: Floats | Ints) -> float:
    earliest = math.inf
    for month in months:
        earliest = min(earliest, month)
    return earliest


@inlined
def _is_any(flags: Bools) -> bool:
    count = 0
    for flag in flags:
        count += flag
    return count > 0


@kernel
def _reveal_shared(
    real: TrueBuilding, model: Model, belief: SharedBelief, key: Stream, replication: int
) -> None:
    """Tell the belief the truth. Only the yardstick of perfect knowledge comes here."""
    prior = model.prior
    belief.shared_covariance[:] = belief.covariance[:] = 0.0
    for unknown in range(METER):
        first = prior.entry[unknown, 0]
        for entry in range(first, prior.entry[unknown, -1] + 1):
            belief.shared[entry] = value_of(
                real.true_ageing, key, replication, _STREAMS[unknown], entry - first
            )
    tabulate(prior, belief, len(prior.depth))


@kernel
def _reveal_rooms(hidden: HiddenState, geometry: Geometry, belief: SharedBelief, month: int) -> None:
    for room in range(len(hidden.level)):
        first, last = geometry.first[room], geometry.first[room + 1]
        local = belief.local[belief.start[room] :]
        for one in range(first, last):
            belief.stamp[one] = age = month - belief.born[one]
            local[one - first] = loss_of(hidden.truth, one, month) - curve_of(belief, one)[age, LOSS]
        local[last - first] = math.log(hidden.level[room])


@kernel
def run_building(
    real: TrueBuilding,
    found: InPlace,
    hidden: HiddenState,
    controller: Compiled,
    key: Stream,
    start: int,
    ledgers: Floats,
) -> None:
    """Fill `ledgers`, of shape (replications, rows, months from the start, columns), from `start` on."""
    model, belief, state = controller.model, controller.belief, controller.state
    parameters, memory, at_start = controller.parameters, controller.memory, controller.at_start
    lateness = real.lead_time - model.lead_time
    first_month = max(model.start, 1)
    for offset in range(len(ledgers)):
        replication = start + offset
        for at in range(len(memory)):
            memory[at] = at_start[at]
        begin(real, found, hidden, key, replication)
        ledger = ledgers[offset]
        hidden.level_doubt[:] = 0.0
        if parameters.told:
            _reveal_shared(real, model, belief, key, replication)
        elif real.counts_chances:
            doubt_levels(real, found, hidden, key, replication, parameters.points > 0)
        next_dark = _earliest(hidden.dark_at)
        next_work = min(_earliest(hidden.replace_at), _earliest(hidden.clean_at))
        for month in range(first_month, model.horizon + 1):
            if next_dark <= month:
                for one in range(len(real.kind)):
                    state.replace[one] = hidden.dark_at[one] <= month
                    state.flux[one] = parameters.flux
                carry_out(real, hidden, state, key, replication, month, False, ledger)
                note_work(model, belief, state, month)
                next_dark = _earliest(hidden.dark_at)
            if parameters.told and (
                (month - first_month) % _TOLD_EVERY == 0
                or work_is_on(model, belief, state, parameters, month)
            ):
                _reveal_rooms(hidden, real.geometry, belief, month)
                state.due[:] = state.counts[SOONEST] = UNKNOWN
            if may_act(model, state, parameters, month):
                count = choose_points(model, belief, state, parameters, month)
                if count:
                    visit = state.rooms[:count], state.points[:count], state.lux[:count]
                    read_rooms(real, hidden, key, replication, month, visit, ledger)
                    learn(model, belief, state, parameters, month, visit)
                due = choose_work(model, belief, state, parameters, month) + lateness
                if _is_any(state.replace) or _is_any(state.clean):
                    take_order(hidden, state, due)
                    note_order(model, state)
                    next_work = min(next_work, due)
            if next_work <= month < model.horizon:
                mark_due(hidden, state, month)
                carry_out(real, hidden, state, key, replication, month, True, ledger)
                note_work(model, belief, state, month)
                next_dark = _earliest(hidden.dark_at)
                next_work = min(_earliest(hidden.replace_at), _earliest(hidden.clean_at))
        judge_all(real, hidden, model.horizon, ledger)
