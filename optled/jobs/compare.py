"""Solvers side by side on one problem."""

import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from optled.arrays import Ints
from optled.case.installation import same_places
from optled.case.loading import CaseLike, as_case
from optled.core.own_code import name_of
from optled.core.system import AnyPolicy
from optled.core.workers import Threads
from optled.errors import InputError
from optled.files import write_atomically, write_json
from optled.jobs.arguments import family_of, searched_family
from optled.jobs.room import layout_storage, problem_of
from optled.layout import comparison as layouts
from optled.layout.checks import whole_number
from optled.layout.criterion import D_OPTIMAL, Criterion, OwnCriterion
from optled.layout.recording import quiet_optuna
from optled.layout.solve import solvers_for
from optled.planning.design import design_problem, has_same_rooms
from optled.planning.plan import Plan
from optled.planning.problem import Problem
from optled.planning.saving import write_rows
from optled.planning.workspace import open_workspace
from optled.report.page import png
from optled.report.search_figures import curves_figure, policies_figure
from optled.search.archive import Archive
from optled.search.comparison import score_curves, search_curves
from optled.search.confirmation import confirmed
from optled.search.context import SearchContext
from optled.search.family import Family
from optled.search.limit import Limit
from optled.search.race import race_within_limit
from optled.search.solvers import NAMES, checked_solver
from optled.solver_run import SolverRun, named

FORMAT = 1


@dataclass(frozen=True, repr=False)
class Comparison:
    """Solvers side by side on one problem.

    Attributes:
        problem: "layout" or "policy".
        solvers: A dict for each solver, best first. It has its `name`, the `best` and `worst` of its values
            over the seeds, and its mean `value`, `seconds` and `evaluations`. For policies it also has
            `within_limit`.
        runs: One for each solver and seed, with its `name`, `seed`, `value`, `seconds` and `evaluations`. Its
            `curve` has rows of evaluations, seconds and the best value so far.
        folder: Where the files were written, or None.
        criterion: For layouts, what the values are scores by: "D", "A" or the name of a function.
    """

    problem: str
    solvers: tuple[dict[str, Any], ...]
    runs: tuple[SolverRun, ...]
    folder: Path | None
    criterion: str | None = None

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
        content = {"format": FORMAT, "problem": self.problem, "solvers": list(self.solvers), "runs": runs}
        return (
            content if self.criterion in (None, D_OPTIMAL.name) else content | {"criterion": self.criterion}
        )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _standing(runs: Sequence[SolverRun]) -> dict[str, Any]:
    """The best seed's policy, and how the worst seed's stands to the limit."""
    standings = [run.standing for run in sorted(runs, key=lambda run: run.value) if run.standing]
    if not standings:
        return {}
    best = standings[0]
    return {
        "policy": best.policy,
        "se": best.se,
        best.quantity: max(one.amount for one in standings),
        "within_limit": all(one.is_within for one in standings),
    }


def _compared(
    problem: str,
    runs: Sequence[SolverRun],
    folder: Path | None,
    limit: Limit | None = None,
    criterion: Criterion | None = None,
) -> Comparison:
    sign = -1 if problem == "layout" else 1
    rows: list[dict[str, Any]] = []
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
                **_standing(group),
            }
        )
    # However cheap, a policy that is over the limit does not come first.
    rows.sort(key=lambda row: not row.get("within_limit", True))
    comparison = Comparison(problem, tuple(rows), tuple(runs), folder, criterion.name if criterion else None)
    if folder is not None:
        write_rows(folder / "comparison.csv", rows)
        if limit and not any(run.evaluations for run in runs):
            figure = policies_figure(runs, limit)
        else:
            figure = curves_figure(runs, criterion)
        write_atomically(folder / "curves.png", png(figure))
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
    criterion: str | OwnCriterion | None = None,
) -> Comparison:
    """Run layout solvers side by side, each with the same budget.

    Their values are scores by the criterion, and the highest comes first. A case's own points are a further
    row, called "given".

    Args:
        case: A `Case`, a case file, a built-in name or a dict of the same tables. It may also be an .npz file
            with any real matrix `C`.
        solvers: Names, pymoo algorithms, Optuna samplers, or your own functions of `(problem, rng)` that
            return grid indices. By default every built-in solver that can work with the criterion.
        seeds: Each solver runs once with each of these.
        evaluations: Each run's budget, in units of the arithmetic of scoring one layout. By default 200 to
            500 for most rooms.
        out: A folder for the table, the curves and the trials. By default nothing is written.
        workers: The number of threads, by default one for each core.
        criterion: "D", "A" or a function, as for `optled.layout.LayoutProblem`. By default the case's
            `layout.criterion`, or "D", whose scores are log determinants.
    """
    problem, own = problem_of(case, criterion=criterion, workers=workers)
    if own:

        def given(problem: object, rng: object) -> Ints:
            return own.indices

        solvers = [*(solvers_for(problem) if solvers is None else solvers), given]
    runs = layouts.compare_layouts(
        problem,
        solvers=solvers,
        seeds=seeds,
        evaluations=evaluations,
        workers=workers,
        storage=layout_storage(out, None),
    )
    return _compared("layout", runs, None if out is None else Path(out), criterion=problem.criterion)


def compare_policies(
    case: CaseLike,
    *,
    solvers: Sequence[Any] | None = None,
    seeds: Sequence[int] = (0, 1, 2),
    out: str | Path | None = None,
    workers: int | None = None,
    family: str | Callable[..., object] = "periodic",
    space: Mapping[str, Sequence[Any]] | None = None,
    policies: Sequence[object] | Mapping[str, object] = (),
) -> Comparison:
    """Run policy searches side by side, each with as many replications as SGS-PS spent.

    Their values are their winners' costs on the same fresh runs. Each row also has its best `policy` and that
    cost's `se`; the limited quantity on those runs, `monitoring_cost` or the worst year's `shortfall`; and
    `within_limit`. Rows that are over the limit come last.

    Args:
        case: A `Case`, a case file, a built-in name or a dict of the same tables.
        solvers: Names as for `search_policy`, Optuna samplers, or your own functions of `(problem, rng)` that
            return parameters. By default every built-in search, or none if `policies` are given.
        seeds: Each search runs once with each of these. The fresh runs are those of the first.
        out: A folder for the table, the curves and the trials. By default nothing is written.
        workers: The number of threads, by default one for each core.
        family: What the solvers search, as for `policy_problem`.
        space: The values to try of its parameters, as for `policy_problem`.
        policies: Policies or controllers that need no search, as `simulate` takes them, to score on the same
            runs. A mapping gives them names.
    """
    case = as_case(case)
    if not isinstance(policies, Mapping | Sequence):
        policies = [policies]
    is_usual = family == "periodic" and not space
    if solvers is None:
        solvers = () if policies and is_usual else NAMES
    solvers = [checked_solver(one) for one in solvers]
    seeds = [whole_number("Each seed", seed, 0) for seed in dict.fromkeys(seeds)]
    if not (solvers or policies) or not seeds:
        raise InputError("There is nothing to compare. Give at least one solver and one seed.")
    pool = Threads(workers)
    problem = design_problem(case, pool)
    given = dict(policies) if isinstance(policies, Mapping) else named(policies)
    if shared := given.keys() & named(solvers).keys():
        raise InputError(
            f"A solver and a policy are both called {min(shared)}. Give the policy another name."
        )
    accepted = {name: _accepted(problem, policy) for name, policy in given.items()}
    replications = max(2, problem.replications // 2)
    plain_context = problem.context(seeds[0], pool, Archive(None))
    searched = family_of(problem, plain_context, family, space) if solvers else None

    # Another family's trials go beside those that the folder has, and not among them.
    label = "" if is_usual or not searched else _label(family, searched)

    def compare(archive: Archive) -> list[SolverRun]:
        def context_for(seed: int) -> SearchContext:
            return problem.context(seed, pool, archive.within(f"{label}seed-{seed}-"))

        curves = {}
        if searched:
            screen = _screening(problem, family, searched, is_whole=not space)
            curves = search_curves(searched, context_for, screen, named(solvers), seeds)
        curves |= {(name, seeds[0]): [(0, 0.0, policy)] for name, policy in accepted.items()}
        return score_curves(plain_context, curves, replications)

    if out is None:
        with quiet_optuna():
            return _compared("policy", compare(Archive(None)), None)
    with open_workspace(case, problem.system, job="compare", seed=seeds[0], out=out) as place:
        return _compared("policy", compare(place.archive), place.folder, problem.limit)


def _accepted(problem: Problem, given: object) -> AnyPolicy:
    if not isinstance(given, Plan):
        return problem.system.accepted(given)
    rooms = zip(given.system.counted_rooms, problem.system.counted_rooms, strict=False)
    same_points = all(
        np.array_equal(old.points, new.points) and same_places(old.model.points, new.model.points)
        for (old, _), (new, _) in rooms
    )
    if not (has_same_rooms(problem.case, given.system) and same_points):
        raise InputError(
            f"The plan {given.name!r} has other rooms or points than this case, so it cannot share its runs. "
            "Give its policy, or use evaluate."
        )
    return problem.system.accepted(given.policy)


def _label(asked: str | Callable[..., object], family: Family) -> str:
    digest = hashlib.sha256(repr(dict(family.grids)).encode()).hexdigest()[:8]
    return f"{asked if isinstance(asked, str) else name_of(asked)}-{digest}-"


def _screening(
    problem: Problem, asked: str | Callable[..., object], family: Family, *, is_whole: bool
) -> Callable[[SearchContext], object]:
    """SGS-PS as the problem runs it on a whole family of its own, and else a plain race."""
    if callable(asked) or not is_whole:
        return lambda context: confirmed(
            context, family, lambda: race_within_limit(context, "sgs-ps", family)
        )
    problem.warm_up()
    return lambda context: problem.race(context, searched_family(problem.case, asked))
