"""Solvers side by side on one problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from optled.case.loading import CaseLike, as_case
from optled.errors import InputError
from optled.files import write_atomically, write_json
from optled.jobs.room import is_matrix, layout_storage, problem_of
from optled.jobs.search import chosen_family, family_grid, make_context, models_of
from optled.layout import comparison as layouts
from optled.layout.checks import whole_number
from optled.layout.recording import quiet_optuna
from optled.planning import settings
from optled.planning.design import design_system
from optled.planning.saving import write_rows
from optled.planning.workspace import open_workspace
from optled.report.page import png
from optled.report.search_figures import curves_figure
from optled.search.archive import Archive
from optled.search.comparison import compare_searches
from optled.search.context import SearchContext
from optled.search.life_cycle import tune_monitored
from optled.search.periodic import search_periodic
from optled.search.solvers import NAMES, checked_solver
from optled.search.space import Space
from optled.simulation.workers import Threads
from optled.solver_run import SolverRun
from optled.system.building import Building

FORMAT = 1


@dataclass(frozen=True, repr=False)
class Comparison:
    """`solvers` has a row for each, best first: its name and its mean value, seconds and evaluations."""

    problem: str
    solvers: tuple[dict[str, Any], ...]
    runs: tuple[SolverRun, ...]
    folder: Path | None

    def __repr__(self) -> str:
        return f"Comparison({self.problem}: {', '.join(row['name'] for row in self.solvers)})"

    def _repr_html_(self) -> str:
        import pandas as pd

        return str(pd.DataFrame(self.solvers).to_html(index=False))

    def to_json(self) -> dict[str, Any]:
        """The content of comparison.json. A solver that found no usable layout has the value null."""
        runs = [
            {"name": run.name, "seed": run.seed, "value": _finite(run.value), "curve": run.curve.tolist()}
            for run in self.runs
        ]
        return {"format": FORMAT, "problem": self.problem, "solvers": list(self.solvers), "runs": runs}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _compared(problem: str, runs: Sequence[SolverRun], folder: Path | None) -> Comparison:
    sign, rows = -1 if problem == "layout" else 1, []
    groups = [[run for run in runs if run.name == name] for name in dict.fromkeys(run.name for run in runs)]
    for group in sorted(groups, key=lambda group: sign * fmean(run.value for run in group)):
        values = sorted((run.value for run in group), key=lambda value: sign * value)
        rows.append(
            {
                "name": group[0].name,
                "value": _finite(fmean(values)),
                "best": _finite(values[0]),
                "worst": _finite(values[-1]),
                "seconds": fmean(run.seconds for run in group),
                "evaluations": round(fmean(run.evaluations for run in group)),
            }
        )
    comparison = Comparison(problem, tuple(rows), tuple(runs), folder)
    if folder is not None:
        write_rows(folder / "comparison.csv", rows)
        write_atomically(folder / "curves.png", png(curves_figure(runs, problem)))
        write_json(folder / "comparison.json", comparison.to_json())
    return comparison


def compare_layouts(
    case: CaseLike,
    *,
    solvers: Sequence[Any] | None = None,
    seeds: Sequence[int] = (0, 1, 2),
    evaluations: int | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
) -> Comparison:
    """Every layout solver with the same number of evaluations. Values are log determinants.

    A solver is a name, an Optuna sampler, or your own function of (problem, rng) that returns grid indices.
    `case` may be an .npz file. The folder `out` gets the table, the curves and the trials.
    """
    problem = problem_of(case if is_matrix(case) else as_case(case), None, None, workers)
    runs = layouts.compare_layouts(
        problem,
        solvers=solvers,
        seeds=seeds,
        evaluations=evaluations,
        workers=workers,
        storage=layout_storage(out, None),
    )
    return _compared("layout", runs, None if out is None else Path(out))


def compare_policies(
    case: CaseLike,
    *,
    solvers: Sequence[Any] | None = None,
    seeds: Sequence[int] = (0, 1, 2),
    out: str | Path | None = None,
    workers: int | None = None,
) -> Comparison:
    """Every policy search, each with the replications that SGS-PS spent. Values are costs on fresh ones.

    A solver is a name, an Optuna sampler, or your own function of (problem, rng) that returns parameters. The
    folder `out` gets the table, the curves and the trials.
    """
    case, names = as_case(case), [checked_solver(one) for one in (NAMES if solvers is None else solvers)]
    seeds = [whole_number("Each seed", seed, 0) for seed in dict.fromkeys(seeds)]
    if not names or not seeds:
        raise InputError("There is nothing to compare. Give at least one solver and one seed.")
    pool, family = Threads(workers), chosen_family(case, "periodic")
    system, runs = design_system(case, pool), max(2, settings.fresh_replications(case) // 2)
    grid = family_grid(case, make_context(case, system, seeds[0], pool, Archive(None)), family)

    def screen(context: SearchContext) -> None:
        if isinstance(grid, Space):
            search_periodic(context, grid, bounds=case.tables.search.bounds)
        elif isinstance(system, Building):
            contest = settings.contest(case, context, system)
            tune_monitored(context, contest.ladders[family], contest.stages)

    def compare(archive: Archive) -> list[SolverRun]:
        def context_for(seed: int) -> SearchContext:
            own = Archive(archive.storage, f"{archive.prefix}seed-{seed}-", archive.identity)
            return make_context(case, system, seed, pool, own)

        return compare_searches(grid, context_for, screen, solvers=names, seeds=seeds, replications=runs)

    if out is None:
        with quiet_optuna():
            return _compared("policy", compare(Archive(None)), None)
    with open_workspace(case, models_of(system), job="compare", seed=seeds[0], out=out) as place:
        return _compared("policy", compare(place.archive), place.folder)
