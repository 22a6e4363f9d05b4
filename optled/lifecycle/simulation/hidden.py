"""A building as it really is, in one compiled run: what is in place, and the crew's work on it."""

import math
from typing import NamedTuple

import numpy as np

from optled.arrays import Floats, Ints
from optled.core.true_state import DARK, DIRT, LEVEL, TrueAgeing, TrueState, install, resume_path, value_of
from optled.kernels.compiled import bundle, inlined, kernel
from optled.kernels.streams import Stream, branch, uniform
from optled.lifecycle.driver import dark_age
from optled.lifecycle.geometry import Geometry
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

_dark_age = inlined(dark_age)


@bundle
class TrueBuilding(NamedTuple):
    """The building as it really is."""

    true_ageing: TrueAgeing
    geometry: Geometry
    kind: Ints  # by luminaire, of what is fitted in its place: among its room's types
    kwh: Floats  # by luminaire: a month, when new
    timers: Floats  # (timers, ages): the factor of each driver that follows one. It may have no rows
    timer: Ints  # by luminaire
    sudden: Floats  # by luminaire: failures a month
    wear_out: Floats  # by luminaire
    depth: Floats  # the dirt's, by months since clean
    walls: Floats  # their depth, by month
    lead_time: int
    noise: Floats  # by group
    gain_error: float
    residual: Floats  # (readable rows, rank), from each group's READABLE
    # Whether the chance of missing the aim is counted, over all the levels that would have given the same
    # readings, in place of whether it was missed. The mean is the same, and far fewer runs show it.
    counts_chances: bool


@bundle
class InPlace(NamedTuple):
    """What runs start from. The last three are a site's draws, and have no rows for a new building."""

    month: int
    born: Ints  # by luminaire
    cleaned: Ints
    flux: Floats
    kwh: Floats
    timer: Ints
    sudden: Floats
    wear_out: Floats
    dark_by: Floats  # the latest month in which it goes dark
    replace_at: Ints
    flux_ordered: Floats
    clean_at: Ints  # by room
    paths: Floats  # (runs, luminaires, 6): the arguments of `resume_path`
    likely_level: Floats  # (runs, rooms)
    level_doubt: Floats  # (rooms,)


@bundle
class HiddenState(NamedTuple):
    """One run's hidden state."""

    truth: TrueState
    dark_at: Floats  # by luminaire
    born: Ints
    cleaned: Ints
    kwh: Floats
    timer: Ints
    flux: Floats  # as it was bought
    driven: Floats  # the same, times its driver's factor this month
    output: Floats  # its share of its new light, the room's level and the walls aside
    level: Floats  # by room, as a factor
    likely_level: Floats  # the same, for one who knows only all that readings could tell
    level_doubt: (
        Floats  # the sd of a level's logarithm about that. With 0, misses are counted and not chances
    )
    replace_at: Ints  # by luminaire: the month in which an order falls due, or NEVER
    flux_ordered: Floats
    clean_at: Ints  # by room
    entered: Ints  # by room: the last month of reading, and of work
    through: Floats  # the share of light that dirt lets through, by months since clean
    checked: Floats  # 1 / output when its room's darkest point was last sought
    floor: Floats  # by room: no point was darker than this then
    rows: Ints  # working space


def make_hidden_state(real: TrueBuilding, truth: TrueState) -> HiddenState:
    count = len(real.kind)
    rooms = len(real.geometry.group)
    return HiddenState(
        truth=truth,
        dark_at=np.zeros(count),
        born=np.zeros(count, np.int64),
        cleaned=np.zeros(count, np.int64),
        kwh=np.zeros(count),
        timer=np.zeros(count, np.int64),
        flux=np.zeros(count),
        driven=np.zeros(count),
        output=np.zeros(count),
        level=np.zeros(rooms),
        likely_level=np.zeros(rooms),
        level_doubt=np.zeros(rooms),
        replace_at=np.zeros(count, np.int64),
        flux_ordered=np.zeros(count),
        clean_at=np.zeros(rooms, np.int64),
        entered=np.zeros((rooms, 2), np.int64),
        through=np.zeros(len(real.depth)),
        checked=np.zeros(count),
        floor=np.zeros(rooms),
        rows=np.zeros(1, np.int64),
    )


@inlined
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
    dirt = math.exp(value_of(real.true_ageing, key, replication, DIRT, 0))
    for age in range(len(real.depth)):
        hidden.through[age] = math.exp(-dirt * real.depth[age])
    for room in range(len(hidden.level)):
        hidden.level[room] = math.exp(value_of(real.true_ageing, key, replication, LEVEL, room))
        hidden.clean_at[room] = found.clean_at[room]
    hidden.entered[:] = 0
    hidden.floor[:] = hidden.checked[:] = 0.0
    for one in range(len(real.kind)):
        install(real.true_ageing, hidden.truth, key, replication, one, 0, found.month)
        if len(found.paths):
            resume_path(hidden.truth, one, found.paths[replication % len(found.paths), one])
        age = found.month - found.born[one]
        dark = _draw_dark(key, replication, one, 0, found.sudden[one], found.wear_out[one], age)
        hidden.dark_at[one] = min(found.born[one] + dark, found.dark_by[one])
        hidden.born[one] = found.born[one]
        hidden.cleaned[one] = found.cleaned[one]
        hidden.flux[one] = hidden.driven[one] = found.flux[one]
        hidden.kwh[one] = found.kwh[one]
        hidden.timer[one] = found.timer[one]
        hidden.replace_at[one] = found.replace_at[one]
        hidden.flux_ordered[one] = found.flux_ordered[one]


@inlined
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


@inlined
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
    ledger: Floats,
) -> None:
    """`ledger` is this month's, by group."""
    geometry, truth = real.geometry, hidden.truth
    for room in range(len(hidden.level)):
        counts = ledger[geometry.group[room]]
        worked = False
        for one in range(geometry.first[room], geometry.first[room + 1]):
            is_just_fitted = truth.life[one] > 0 and hidden.born[one] == month
            if is_just_fitted or not (state.replace[one] or state.clean[room]):
                state.flux[one] = hidden.flux[one]
                continue
            if state.replace[one]:
                _fit(real, hidden, key, replication, one, truth.life[one] + 1, month)
                hidden.flux[one] = hidden.driven[one] = state.flux[one]
                counts[REPLACED + BY_TYPE * real.kind[one]] += 1
                counts[ADDED_FLUX + BY_TYPE * real.kind[one]] += state.flux[one] - 1
            else:
                counts[CLEANED] += 1
            hidden.cleaned[one] = month
            worked = True
        if worked and hidden.entered[room, 1] != month:
            counts[ROOMS_WORKED] += 1
            counts[ROOMS_READ] -= hidden.entered[room, 0] == month
            ledger[0, CALL_OUTS] = 1
            hidden.entered[room, 1] = month
