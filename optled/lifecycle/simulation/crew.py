"""Fitting and cleaning luminaires in one compiled run."""

import math

from optled.arrays import Floats
from optled.core.true_ageing import DARK, DIRT, LEVEL, WALLS, value_of
from optled.core.true_state import install, resume_path
from optled.kernels.compiled import inlined, kernel
from optled.kernels.streams import Stream, branch, uniform
from optled.lifecycle.driver import dark_age
from optled.lifecycle.ledger import (
    ADDED_FLUX,
    BY_TYPE,
    CALL_OUTS,
    CLEANED,
    REPLACED,
    ROOMS_READ,
    ROOMS_WORKED,
)
from optled.lifecycle.policy.policies import NEVER
from optled.lifecycle.policy.state import ControllerState
from optled.lifecycle.simulation.hidden import HiddenState, InPlace, TrueBuilding
from optled.lifecycle.simulation.light import judge_until

_dark_age = inlined(dark_age)


@kernel
def _draw_dark(
    key: Stream, replication: int, one: int, life: int, sudden: float, wear_out: float, age: int
) -> float:
    first, stream = uniform(branch(branch(branch(branch(key, replication), DARK), one), life))
    return _dark_age(first, uniform(stream)[0], sudden, wear_out, age)


@inlined
def _fit(
    real: TrueBuilding, hidden: HiddenState, key: Stream, replication: int, one: int, life: int, month: int
) -> None:
    install(real.true_ageing, hidden.truth, key, replication, one, life, month)
    hidden.dark_at[one] = month + _draw_dark(
        key, replication, one, life, real.sudden[one], real.wear_out[one], 0
    )
    hidden.born[one] = month
    hidden.kwh[one] = real.kwh[one]
    hidden.timer[one] = real.timer[one]
    hidden.replace_at[one] = NEVER


@kernel
def begin(real: TrueBuilding, found: InPlace, hidden: HiddenState, key: Stream, replication: int) -> None:
    dirt = hidden.soiling[0] = math.exp(value_of(real.true_ageing, key, replication, DIRT, 0))
    walls = hidden.soiling[1] = math.exp(value_of(real.true_ageing, key, replication, WALLS, 0))
    for months in range(len(real.depth)):
        hidden.through[months] = math.exp(-dirt * real.depth[months])
        hidden.past_walls[months] = math.exp(-walls * real.walls[months])
    for room in range(len(hidden.level)):
        hidden.level[room] = math.exp(value_of(real.true_ageing, key, replication, LEVEL, room))
        hidden.clean_at[room] = found.clean_at[room]
        hidden.entered[room, 0] = hidden.entered[room, 1] = 0
        hidden.judged[room] = max(found.month - 1, 0)
    for one in range(len(real.kind)):
        install(real.true_ageing, hidden.truth, key, replication, one, 0, found.month)
        if len(found.paths):
            resume_path(hidden.truth, one, found.paths[replication % len(found.paths), one])
        age = found.month - found.born[one]
        dark = _draw_dark(key, replication, one, 0, found.sudden[one], found.wear_out[one], age)
        hidden.dark_at[one] = min(found.born[one] + dark, found.dark_by[one])
        hidden.born[one] = found.born[one]
        hidden.cleaned[one] = found.cleaned[one]
        hidden.flux[one] = found.flux[one]
        hidden.kwh[one] = found.kwh[one]
        hidden.timer[one] = found.timer[one]
        hidden.replace_at[one] = found.replace_at[one]
        hidden.flux_ordered[one] = found.flux_ordered[one]


@kernel
def take_order(hidden: HiddenState, state: ControllerState, due: int) -> None:
    """What is on order already keeps its date and its flux."""
    for one in range(len(state.replace)):
        if state.replace[one]:
            if hidden.replace_at[one] == NEVER:
                hidden.flux_ordered[one] = state.flux[one]
            hidden.replace_at[one] = min(hidden.replace_at[one], due)
    for room in range(len(state.clean)):
        if state.clean[room]:
            hidden.clean_at[room] = min(hidden.clean_at[room], due)


@kernel
def mark_due(hidden: HiddenState, state: ControllerState, month: int) -> None:
    for one in range(len(state.replace)):
        state.replace[one] = hidden.replace_at[one] <= month
        if state.replace[one]:
            state.flux[one] = hidden.flux_ordered[one]
            hidden.replace_at[one] = NEVER
    for room in range(len(state.clean)):
        state.clean[room] = hidden.clean_at[room] <= month
        if state.clean[room]:
            hidden.clean_at[room] = NEVER


@kernel
def carry_out(
    real: TrueBuilding,
    hidden: HiddenState,
    state: ControllerState,
    key: Stream,
    replication: int,
    month: int,
    is_lit: bool,
    ledger: Floats,
) -> None:
    """With `is_lit`, the work comes after the month's light."""
    at = month - real.start
    geometry, truth = real.geometry, hidden.truth
    for room in range(len(hidden.level)):
        counts = ledger[real.ledger_row[room], at]
        worked = False
        for one in range(geometry.first[room], geometry.first[room + 1]):
            is_just_fitted = truth.life[one] > 0 and hidden.born[one] == month
            if is_just_fitted or not (state.replace[one] or state.clean[room]):
                state.flux[one] = hidden.flux[one]
                continue
            if not worked:
                judge_until(real, hidden, room, month - (not is_lit), ledger)
            if state.replace[one]:
                _fit(real, hidden, key, replication, one, truth.life[one] + 1, month)
                hidden.flux[one] = state.flux[one]
                counts[REPLACED + BY_TYPE * real.kind[one]] += 1
                counts[ADDED_FLUX + BY_TYPE * real.kind[one]] += state.flux[one] - 1
            else:
                counts[CLEANED] += 1
            hidden.cleaned[one] = month
            worked = True
        if worked and hidden.entered[room, 1] != month:
            counts[ROOMS_WORKED] += 1
            counts[ROOMS_READ] -= hidden.entered[room, 0] == month
            ledger[0, at, CALL_OUTS] = 1
            hidden.entered[room, 1] = month
