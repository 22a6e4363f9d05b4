"""Lower bounds on cost: no filter can do better than a planner who sees every loss and rate."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np

from optled.ageing.model import AgeingModel
from optled.arrays import Floats
from optled.core.room import Fleet, LuminaireType
from optled.cores import worker_count
from optled.downtime.renewal.programme import fine_cells, fitting_costs, make_chain
from optled.progress import progress

Months = tuple[int, ...]

# The grid's error falls at least in proportion to its step, so the change from a grid half as fine covers it.
_GRID_MARGIN = 1.5
_ROUNDING_MARGIN = 2e-4
_CELLS_FOR_DRAWS = 128


def _least_costs(
    fleet: Fleet, kind: LuminaireType, ageing: AgeingModel, cells: int, schedules: Sequence[Months]
) -> Floats:
    chain = make_chain(ageing, fleet.horizon, cells)
    solved: dict[Months, tuple[Months, Floats]] = {}
    costs = np.empty(len(schedules))
    # Longest first: a schedule that is the tail of one already solved needs only its first life worked out.
    for index in sorted(range(len(schedules)), key=lambda index: -len(schedules[index])):
        months = schedules[index]
        longer, known = solved.get(months[-2:], ((), None))
        tail = known if longer[-len(months) :] == months else None
        fitted = fitting_costs(chain, months, fleet.horizon, fleet.downtime, kind.replacement, tail)
        solved.setdefault(months[-2:], (months, fitted))
        costs[index] = fitted[0] - kind.replacement
    return costs


def schedule_bounds(fleet: Fleet, schedules: Sequence[Months], *, workers: int | None = None) -> Floats:
    """For each schedule, the least expected cost of any policy on it, less a tested margin for the grid."""
    jobs = [(kind, scenario) for kind in fleet.kinds for scenario in kind.ageing.scenarios()]

    def solve(job: tuple[tuple[LuminaireType, AgeingModel], int]) -> Floats:
        (kind, scenario), coarseness = job
        cells = _CELLS_FOR_DRAWS if kind.ageing.draws else fine_cells(scenario)
        share = fleet.kinds[kind] / len(kind.ageing.scenarios())
        return share * _least_costs(fleet, kind, scenario, cells // coarseness, schedules)

    totals = np.zeros((2, len(schedules)))
    with (
        ThreadPoolExecutor(worker_count(workers)) as pool,
        progress("Lower bounds", 2 * len(jobs)) as advance,
    ):
        for index, costs in enumerate(pool.map(solve, product(jobs, (1, 2)))):
            totals[index % 2] += costs
            advance(1)
    fine, coarse = totals
    return np.maximum(fine * (1 - _ROUNDING_MARGIN) - _GRID_MARGIN * np.abs(fine - coarse), 0)


def lower_bound(fleet: Fleet, *, workers: int | None = None) -> float:
    """An estimated lower bound on the expected cost of any policy, whatever its budget."""
    return float(schedule_bounds(fleet, [tuple(range(1, fleet.horizon + 1))], workers=workers)[0])
