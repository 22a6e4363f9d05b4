"""A building as it really is, in one compiled run: what is in place, and what is on order."""

from typing import NamedTuple

import numpy as np

from optled.arrays import Bools, Floats, Ints
from optled.core.true_ageing import TrueAgeing
from optled.core.true_state import TrueState
from optled.kernels.compiled import bundle
from optled.kernels.lanes import WIDTH, aligned_zeros
from optled.lifecycle.geometry import Geometry


@bundle
class TrueBuilding(NamedTuple):
    """The building as it really is."""

    true_ageing: TrueAgeing
    geometry: Geometry
    light: Floats  # the geometry's, in single precision
    ledger_row: Ints  # by room
    is_first: Bools  # by room: whether it is the first of its row
    kind: Ints  # by luminaire, of what is fitted in its place: among its room's types
    kwh: Floats  # by luminaire: a month, when new
    timers: Floats  # (timers, ages): the factor of each driver that follows one. Padded singles; may be empty
    timer: Ints  # by luminaire
    sudden: Floats  # by luminaire: failures a month
    wear_out: Floats  # by luminaire
    depth: Floats  # the dirt's, by months since clean
    walls: Floats  # their depth, by month
    start: int  # the month of a ledger's first row
    lead_time: int
    noise: Floats  # by group
    gain_error: float
    residual: Floats  # (readable rows, rank), from each group's READABLE
    # Whether the chance of falling short is counted, over all the levels that would have given the same
    # readings, in place of whether it did. The mean is the same, and far fewer runs show it.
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
    level: Floats  # by room, as a factor
    likely_level: Floats  # the same, for one who knows only all that readings could tell
    level_doubt: (
        Floats  # the sd of a level's logarithm about that. With 0, misses are counted and not chances
    )
    replace_at: Ints  # by luminaire: the month in which an order falls due, or NEVER
    flux_ordered: Floats
    clean_at: Ints  # by room
    entered: Ints  # by room: the last month of reading, and of work
    judged: Ints  # by room: the last month that is in the ledger
    soiling: Floats  # (2,): the run's factors on the depth of the dirt and of the walls
    through: Floats  # the share of light that dirt lets through, by months since clean. Padded singles
    past_walls: Floats  # the same for the walls, by month
    rows: Ints  # the rest is working space
    output: Floats  # by luminaire of a room: its share of its modelled light
    outputs: (
        Floats  # (luminaires of a room, lanes): the same in several months, the level and the walls aside
    )
    verdicts: Floats  # (5, lanes)


def make_hidden_state(real: TrueBuilding, truth: TrueState) -> HiddenState:
    count = len(real.kind)
    rooms = len(real.geometry.group)
    largest = int(np.diff(real.geometry.first).max())
    return HiddenState(
        truth=truth,
        dark_at=np.zeros(count),
        born=np.zeros(count, np.int64),
        cleaned=np.zeros(count, np.int64),
        kwh=np.zeros(count),
        timer=np.zeros(count, np.int64),
        flux=np.zeros(count),
        level=np.zeros(rooms),
        likely_level=np.zeros(rooms),
        level_doubt=np.zeros(rooms),
        replace_at=np.zeros(count, np.int64),
        flux_ordered=np.zeros(count),
        clean_at=np.zeros(rooms, np.int64),
        entered=np.zeros((rooms, 2), np.int64),
        judged=np.zeros(rooms, np.int64),
        soiling=np.zeros(2),
        through=aligned_zeros(len(real.depth) + WIDTH),
        past_walls=aligned_zeros(len(real.walls) + WIDTH),
        rows=np.zeros(1, np.int64),
        output=np.zeros(largest),
        outputs=aligned_zeros(largest, WIDTH),
        verdicts=aligned_zeros(5, WIDTH),
    )
