"""Searching for a policy."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from optled import limits
from optled.case.loading import Case, CaseLike, as_case
from optled.errors import InputError
from optled.files import write_atomically, write_json
from optled.layout.checks import whole_number
from optled.layout.recording import Storage
from optled.planning import settings
from optled.planning.design import design
from optled.planning.saving import versions, write_rows
from optled.planning.workspace import Workspace, open_workspace
from optled.policy.building import Building
from optled.policy.simulator import Purpose
from optled.search.best import search_best
from optled.search.comparison import checked_sampler
from optled.search.evaluator import Evaluator
from optled.search.found import Bench, Found
from optled.search.outcomes import Evaluation, evaluate_policies
from optled.search.periodic import search_periodic
from optled.search.problem import PolicyProblem
from optled.search.sampled import search_sampled
from optled.search.space import Space
from optled.search.workers import Threads, Workers, open_workers

FORMAT = 1
_TRIALS = 200
_FRONT_REACH = 2.0  # times the budget


@dataclass(frozen=True)
class SearchResult:
    """The winner and its cost on fresh replications. `trials` and `replications` are what it took."""

    policy: dict[str, Any]
    cost: Evaluation
    trials: int
    replications: int
    races: tuple[dict[str, Any], ...]
    skipped: tuple[dict[str, Any], ...]
    front: tuple[dict[str, Any], ...]
    folder: Path

    def to_json(self) -> dict[str, Any]:
        """The content of search.json."""
        spent = {"trials": self.trials, "replications": self.replications}
        lists = {"races": list(self.races), "skipped": list(self.skipped), "front": list(self.front)}
        return {"format": FORMAT, "policy": self.policy, "cost": self.cost.to_json(), **spent, **lists}


def check_family(case: Case, family: str) -> None:
    if family not in ("periodic", "best"):
        raise InputError(f"family must be periodic or best, not {family!r}.")
    if family == "best" and case.tables.search.filter == "enkf":
        raise InputError("search.filter enkf runs only the paper's policies. Ask for the family periodic.")


@contextmanager
def open_bench(
    case: Case, building: Building, seed: int, workers: Workers, place: Workspace
) -> Iterator[Bench]:
    evaluator = Evaluator(building, seed, workers, place.checkpoint, filter=case.tables.search.filter)
    try:
        yield Bench(evaluator, place.archive, settings.search_rules(case))
    finally:
        evaluator.save()


def screen_family(case: Case, bench: Bench, space: Space, family: str, folder: Path) -> tuple[Found, Found]:
    """The winner of SGS-PS in `family`, and the periodic winner."""
    table = case.tables.search
    periodic = search_periodic(bench, space, race_by=table.race_by, bounds=table.bounds)
    write_rows(folder / "skipped.csv", periodic.skipped)
    if family == "periodic":
        return periodic, periodic
    return search_best(bench, periodic, longest_gap=settings.longest_gap(case)), periodic


def policy_json(found: Found) -> dict[str, Any]:
    """A winner with a single visit keeps the interval that the search gave it."""
    return found.policy.to_json() | {key: value for key, value in found.params.items() if key == "interval"}


def search_policy(
    case: CaseLike,
    *,
    sampler: str = "sgs-ps",
    family: str = "periodic",
    trials: int | None = None,
    out: str | Path | None = None,
    storage: Storage | None = None,
    scheduler: str | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> SearchResult:
    """Search the case's grid with sgs-ps, tpe, tpe-wilcoxon, nsga2 or random. The same call resumes.

    sgs-ps races the whole grid; the others draw `trials` policies from it, by default 200. Trials go to
    trials.log in `out`, or to any Optuna `storage`. `scheduler` is the address of a Dask scheduler.
    """
    case, seed, sampler = as_case(case), whole_number("The seed", seed, 0), checked_sampler(sampler)
    check_family(case, family)
    if sampler != "sgs-ps" and family != "periodic":
        raise InputError(f"Only sgs-ps searches the family {family}. Leave out the sampler or the family.")
    trials = _TRIALS if trials is None else whole_number("The number of trials", trials, 1)
    limits.check_limit("trials", trials, limits.TRIALS, "Ask for fewer.")
    building = design(case, workers=workers).building
    space, runs = settings.search_space(case, building), settings.fresh_replications(case)
    with (
        open_workers(workers, scheduler) as pool,
        open_workspace(case, building.model, job="search", seed=seed, out=out, storage=storage) as place,
        open_bench(case, building, seed, pool, place) as bench,
    ):
        if sampler == "sgs-ps":
            found, periodic = screen_family(case, bench, space, family, place.folder)
        else:
            found = periodic = search_sampled(bench, space, sampler, trials=trials, reach=_FRONT_REACH)
        fresh = bench.evaluator.worlds[Purpose.FRESH]
        cost = evaluate_policies(pool, fresh, [found.policy], runs, "Scoring the winner")[0]
        spent = place.archive.trials, bench.evaluator.replications
        result = SearchResult(
            policy_json(found), cost, *spent, found.races, periodic.skipped, (), place.folder
        )
        if found.front:
            result = replace(result, front=_score_front(bench, space, found, max(2, runs // 4), place.folder))
        write_json(place.folder / "search.json", result.to_json() | {"seed": seed, "versions": versions()})
        return result


def _score_front(
    bench: Bench, space: Space, found: Found, runs: int, folder: Path
) -> tuple[dict[str, Any], ...]:
    from optled.report.page import png
    from optled.report.search_figures import front_figure

    evaluator, policies = bench.evaluator, list(map(space.policy, found.front))
    scores = evaluate_policies(
        evaluator.workers, evaluator.worlds[Purpose.FRESH], policies, runs, "Scoring the front"
    )
    front = tuple(
        row | {"cost": one.mean, "se": one.se} for row, one in zip(found.front, scores, strict=True)
    )
    write_rows(folder / "front.csv", front)
    write_atomically(folder / "front.png", png(front_figure(front, space.building.budget.total)))
    return front


def policy_problem(
    case: CaseLike,
    *,
    objectives: int = 1,
    replications: int | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> PolicyProblem:
    """The case's policy problem, for your own Optuna study or pymoo run.

    `replications` is how many pymoo gets for each solution: by default, the case's first stage.
    """
    case = as_case(case)
    building = design(case, workers=workers).building
    evaluator = Evaluator(
        building, whole_number("The seed", seed, 0), Threads(workers), filter=case.tables.search.filter
    )
    runs = settings.fresh_replications(
        case, settings.search_rules(case).stages[0] if replications is None else replications
    )
    return PolicyProblem(
        settings.search_space(case, building), evaluator, replications=runs, objectives=objectives
    )
