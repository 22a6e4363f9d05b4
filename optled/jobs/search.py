"""Searching for a policy."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import optuna

from optled import limits
from optled.case.loading import CaseLike, as_case
from optled.core.outcomes import evaluate_policies
from optled.core.system import AnyPolicy, Summary
from optled.core.true_ageing import Purpose
from optled.core.workers import Threads, open_workers
from optled.errors import InputError
from optled.files import write_atomically, write_json
from optled.jobs.arguments import check_replications, family_of, searched_family
from optled.layout.checks import whole_number
from optled.layout.recording import Storage, quiet_optuna
from optled.planning.design import design_problem
from optled.planning.problem import Problem
from optled.planning.saving import versions, write_rows
from optled.planning.workspace import open_storage, open_workspace
from optled.search.archive import Archive, report_of
from optled.search.context import SearchContext, Winner
from optled.search.problem import PolicyProblem
from optled.search.solvers import PolicySolver, checked_solver, run_solver
from optled.solver_run import named

FORMAT = 1
_TRIALS = 200
_FRONT_REACH = 2.0  # times the limit


@dataclass(frozen=True, repr=False)
class SearchResult:
    """The winner of a search, and what it took to find it.

    Attributes:
        policy: The winner's family and parameters, as in plan.json.
        cost: Its `Evaluation` or `LifeCycleEvaluation`, from fresh runs.
        trials: The number of trials that were recorded.
        replications: The number of runs that the search spent.
        races: For SGS-PS, a dict for each race, with its `winner`, `mean`, `stages` and `stop_reason`.
        skipped: A dict for each schedule that was ruled out, whole or for its fewer zones.
        front: For NSGA-II, a dict for each policy of the front.
        folder: Where the result and the trials were written.
        steps: The winner in words, as the terminal shows it.
        within_limit: Whether it keeps to the budget or the risk. If no policy was confirmed to keep to the
            risk, this is False and the winner is the one that came nearest.
    """

    policy: dict[str, Any]
    cost: Summary
    trials: int
    replications: int
    races: tuple[dict[str, Any], ...]
    skipped: tuple[dict[str, Any], ...]
    front: tuple[dict[str, Any], ...]
    folder: Path
    steps: tuple[str, ...] = ()
    within_limit: bool = True

    def __repr__(self) -> str:
        return f"SearchResult({self.policy['family']}, cost {self.cost.mean:.6g}, {self.trials} trials)"

    def to_json(self) -> dict[str, Any]:
        """The content of search.json."""
        spent = {"trials": self.trials, "replications": self.replications}
        lists = {"races": list(self.races), "skipped": list(self.skipped), "front": list(self.front)}
        found = {"policy": self.policy, "cost": self.cost.to_json(), "within_limit": self.within_limit}
        return {"format": FORMAT, **found, **spent, **lists}


def search_policy(
    case: CaseLike,
    *,
    sampler: PolicySolver = "sgs-ps",
    family: str = "periodic",
    trials: int | None = None,
    out: str | Path | None = None,
    storage: Storage | None = None,
    scheduler: str | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> SearchResult:
    """Search a case's policies for the cheapest, and score the winner on fresh runs.

    After an interruption the same call resumes.

    Args:
        case: A `Case`, a case file, a built-in name or a dict of the same tables.
        sampler: "sgs-ps" races the whole grid, and "racing" races in rounds within `search.budget`. A
            life-cycle family is too large to list, so there both do the latter. "tpe", "tpe-wilcoxon",
            "nsga2" and "random" draw from the grid. It may also be an Optuna sampler, or your own function of
            `(problem, rng)` that gets a `PolicyProblem` and returns parameters.
        family: "periodic" or "best". Under the life-cycle objective, "monitored", "unmonitored", "survey",
            "calendar", "staggered" or "rule_of_thumb"; there the first two names stand for "monitored".
        trials: The number of policies that a sampler draws, by default 200. The races do not use it.
        out: The folder to write. By default CASE-search, with a number added if that holds another run.
        storage: An Optuna storage or its URL, to take the trials in place of trials.log in `out`.
        scheduler: The address of a Dask scheduler, whose workers then do the simulating.
        seed: Fixes the result, whatever the number of workers.
        workers: The number of threads, by default one for each core.
    """
    case = as_case(case)
    seed = whole_number("The seed", seed, 0)
    sampler = checked_solver(sampler)
    family = searched_family(case, family)
    trials = _TRIALS if trials is None else whole_number("The number of trials", trials, 1)
    limits.check_limit("trials", trials, limits.TRIALS, "Ask for fewer.")
    with open_workers(workers, scheduler) as pool:
        problem = design_problem(case, pool)
        problem.check_searchable()
        with (
            open_workspace(case, problem.system, job="search", seed=seed, out=out, storage=storage) as place,
            problem.open_context(seed, pool, place) as context,
        ):
            if sampler == "sgs-ps":
                found = problem.search(context, family, place.folder)
            else:
                found = _sample(problem, context, family, sampler, trials, place.folder)
            fresh = context.evaluator.experiments[Purpose.FRESH]
            outcomes = problem.score(pool, fresh, found.policy)
            cost = fresh.simulator.pricing.summarise(outcomes)
            place.archive.release(report_of(outcomes, problem.limit, fresh.simulator.pricing.scrambles))
            result = SearchResult(
                policy=found.policy_json(),
                cost=cost,
                trials=place.archive.trials,
                replications=context.evaluator.replications,
                races=found.races,
                skipped=found.skipped,
                front=found.front,
                folder=place.folder,
                steps=tuple(problem.describe(found)),
                within_limit=found.is_within and not problem.limit.is_clearly_over(outcomes),
            )
            write_json(
                place.folder / "search.json", result.to_json() | {"seed": seed, "versions": versions()}
            )
            return result


def _sample(
    problem: Problem, context: SearchContext, name: str, sampler: PolicySolver, trials: int, folder: Path
) -> Winner[AnyPolicy]:
    """The winner of any solver but SGS-PS. Its front, if it has one, is scored on fresh runs and saved."""
    from optled.report.page import png
    from optled.report.search_figures import front_figure

    family = problem.family(context, name)
    (solver,) = named([sampler])
    label = solver if name == problem.case.objective.families[0] else f"{name}-{solver}"
    budget = problem.budget(name)
    found = run_solver(context, family, sampler, label, budget=budget, trials=trials, reach=_FRONT_REACH)
    if not found.front:
        return found
    evaluator = context.evaluator
    names = family.for_sampling().ranges
    policies = [family.policy({key: row[key] for key in names}) for row in found.front]
    fresh = evaluator.experiments[Purpose.FRESH]
    runs = max(2, problem.replications // 4)
    scores = evaluate_policies(evaluator.workers, fresh, policies, runs, "Scoring the front")
    front = tuple(
        row | {"cost": one.mean, "se": one.se} for row, one in zip(found.front, scores, strict=True)
    )
    write_rows(folder / "front.csv", front)
    write_atomically(folder / "front.png", png(front_figure(front, context.limit)))
    return replace(found, front=front)


def policy_problem(
    case: CaseLike,
    *,
    family: str | Callable[..., object] = "periodic",
    space: Mapping[str, Sequence[Any]] | None = None,
    objectives: int = 1,
    replications: int | None = None,
    storage: Storage | None = None,
    study_name: str | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> PolicyProblem:
    """The search for a case's policy, as a problem for your own Optuna study or pymoo run.

    Args:
        case: A `Case`, a case file, a built-in name or a dict of the same tables.
        family: A name, as for `search_policy`, or your own function or class that makes a policy or a
            controller from keyword parameters.
        space: The values to try of each parameter, by name: of all of your own family's, or of some of a
            named one's.
        objectives: 1 for the cost alone. 2 adds the monitoring cost or, under the life-cycle objective, the
            worst year's shortfall.
        replications: The number of runs that pymoo gets for each solution. By default the case's first stage,
            or under the life-cycle objective its last.
        storage: An Optuna storage or its URL, where `problem.study` keeps the policies that pymoo tries. By
            default they are kept in memory.
        study_name: That study's name. By default CASE-policies.
        seed: Fixes the random numbers that every policy shares.
        workers: The number of threads, by default one for each core.
    """
    case, pool = as_case(case), Threads(workers)
    if objectives not in (1, 2):
        raise InputError(f"objectives must be 1 or 2, not {objectives}.")
    seed = whole_number("The seed", seed, 0)
    if replications is not None:
        check_replications(replications)
    problem = design_problem(case, pool)
    context = problem.context(seed, pool, Archive(None))
    searched = family_of(problem, context, family, space)
    runs = replications or context.limit.replications(context.rules.stages)
    with quiet_optuna():
        study = optuna.create_study(
            storage=storage and open_storage(storage),
            study_name=study_name or f"{case.path.stem}-policies",
            directions=["minimize"] * objectives,
            load_if_exists=True,
        )
    return PolicyProblem(searched, context, study, replications=runs, objectives=objectives)
