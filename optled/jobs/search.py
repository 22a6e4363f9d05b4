"""Searching for a policy."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import optuna

from optled import limits
from optled.case.loading import Case, CaseLike, as_case
from optled.case.overrides import plain
from optled.errors import InputError
from optled.files import write_atomically, write_json
from optled.layout.checks import whole_number
from optled.layout.recording import Storage, quiet_optuna
from optled.lighting.observation import ObservationModel
from optled.planning import settings
from optled.planning.design import design_system
from optled.planning.saving import versions, write_rows
from optled.planning.workspace import Workspace, open_storage, open_workspace
from optled.policy import life_cycle
from optled.policy.policy import Policy
from optled.search.archive import Archive
from optled.search.best import search_best, unmonitored, wide_grid
from optled.search.checkpoint import Checkpoint
from optled.search.context import SearchContext, Winner
from optled.search.evaluator import Evaluator
from optled.search.family import Family, GridFamily
from optled.search.life_cycle import ladders
from optled.search.periodic import search_periodic
from optled.search.problem import PolicyProblem
from optled.search.solvers import PolicySolver, checked_solver, run_solver
from optled.search.space import Space, make_space
from optled.simulation.outcomes import evaluate_policies
from optled.simulation.true_state import Purpose
from optled.simulation.workers import AnyPolicy, Threads, Workers, open_workers
from optled.solver_run import named
from optled.system.building import Building
from optled.system.room import Room

FORMAT = 1
_TRIALS = 200
_LIFE_CYCLE = ("monitored", "unmonitored", "survey", "calendar")
_FRONT_REACH = 2.0  # times the budget


@dataclass(frozen=True, repr=False)
class SearchResult:
    """The winner and its cost on fresh replications. `trials` and `replications` are what it took."""

    policy: dict[str, Any]
    cost: Any
    trials: int
    replications: int
    races: tuple[dict[str, Any], ...]
    skipped: tuple[dict[str, Any], ...]
    front: tuple[dict[str, Any], ...]
    folder: Path

    def __repr__(self) -> str:
        return f"SearchResult({self.policy['family']}, cost {self.cost.mean:.6g}, {self.trials} trials)"

    def to_json(self) -> dict[str, Any]:
        """The content of search.json."""
        spent = {"trials": self.trials, "replications": self.replications}
        lists = {"races": list(self.races), "skipped": list(self.skipped), "front": list(self.front)}
        return {"format": FORMAT, "policy": self.policy, "cost": self.cost.to_json(), **spent, **lists}


def check_family(case: Case, family: str, life_cycle: Sequence[str] = _LIFE_CYCLE) -> None:
    if family not in (known := life_cycle if case.is_life_cycle else ("periodic", "best")):
        raise InputError(
            f"family must be {' or '.join(known)}{' under the life-cycle objective' * case.is_life_cycle}, "
            f"not {family!r}."
        )
    if family == "best" and not case.is_life_cycle and case.tables.search.filter == "enkf":
        raise InputError("search.filter enkf runs only the paper's policies. Ask for the family periodic.")


def chosen_family(case: Case, family: str) -> str:
    """Under the life-cycle objective, the two names of the paper's stand for the monitored family."""
    family = "monitored" if case.is_life_cycle and family in ("periodic", "best") else family
    check_family(case, family)
    return family


def make_context(
    case: Case,
    system: Room | Building,
    seed: int,
    workers: Workers,
    archive: Archive,
    checkpoint: Checkpoint | None = None,
) -> SearchContext:
    evaluator = Evaluator(
        system,
        seed,
        workers,
        checkpoint,
        filter="moment" if case.is_life_cycle else case.tables.search.filter,
    )
    return SearchContext(evaluator, archive, settings.search_rules(case))


@contextmanager
def open_context(
    case: Case, system: Room | Building, seed: int, workers: Workers, place: Workspace
) -> Iterator[SearchContext]:
    context = make_context(case, system, seed, workers, place.archive, place.checkpoint)
    try:
        yield context
    finally:
        context.evaluator.save()


def family_grid(case: Case, context: SearchContext, family: str) -> Family:
    system = context.evaluator.system
    if isinstance(system, Building):
        return ladders(system, case.tables.search.longest_gap or settings.LONGEST_GAP)[family].family
    if not system.budget.allows(system.budget.cost(1, 1)):
        raise InputError(
            f"costs.budget is {system.budget.total:g}, which buys no visit, so there is nothing to draw "
            f"from. Use sgs-ps."
        )
    return (
        settings.search_space(case, system)
        if family == "periodic"
        else wide_grid(context, system, settings.longest_gap(case))
    )


def screen_family(
    case: Case, context: SearchContext, space: Space, family: str, folder: Path
) -> tuple[Winner, Winner]:
    """The winner of SGS-PS in `family`, and the periodic winner."""
    table, room = case.tables.search, space.room
    if not room.budget.allows(room.budget.cost(1, 1)):
        return unmonitored(room), unmonitored(room)
    periodic = search_periodic(context, space, race_by=table.race_by, bounds=table.bounds)
    write_rows(folder / "skipped.csv", periodic.skipped)
    if family == "periodic":
        return periodic, periodic
    return search_best(
        context, room, periodic, longest_gap=settings.longest_gap(case), gap_is_firm=bool(table.longest_gap)
    ), periodic


def models_of(system: Room | Building) -> list[ObservationModel]:
    return [system.model] if isinstance(system, Room) else [group.room.model for group in system.groups]


def policy_json(found: Winner) -> dict[str, Any]:
    """A winner with a single visit keeps the interval that the search gave it."""
    if not isinstance(found.policy, Policy):
        return life_cycle.to_json(found.policy)
    return found.policy.to_json() | {key: value for key, value in found.params.items() if key == "interval"}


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
    """Search the case's grid with sgs-ps, tpe, tpe-wilcoxon, nsga2 or random. The same call resumes.

    sgs-ps races the whole grid; the others draw `trials` policies from it, by default 200. `sampler` may also
    be an Optuna sampler, or your own function of (problem, rng) that returns parameters. Under the life-cycle
    objective `family` is monitored, unmonitored, survey or calendar. Trials go to trials.log in `out`, or to
    any Optuna `storage`. `scheduler` is the address of a Dask scheduler.
    """
    case, seed, sampler = as_case(case), whole_number("The seed", seed, 0), checked_solver(sampler)
    family, (name,) = chosen_family(case, family), named([sampler])
    trials = _TRIALS if trials is None else whole_number("The number of trials", trials, 1)
    limits.check_limit("trials", trials, limits.TRIALS, "Ask for fewer.")
    with open_workers(workers, scheduler) as pool:
        system, runs = design_system(case, pool), settings.fresh_replications(case)
        space = settings.search_space(case, system) if isinstance(system, Room) else None
        with (
            open_workspace(
                case, models_of(system), job="search", seed=seed, out=out, storage=storage
            ) as place,
            open_context(case, system, seed, pool, place) as context,
        ):
            if sampler != "sgs-ps":
                grid = family_grid(case, context, family)
                label = name if family in ("periodic", "monitored") else f"{family}-{name}"
                found = periodic = run_solver(
                    context, grid, sampler, label, trials=trials, reach=_FRONT_REACH
                )
            elif isinstance(system, Building):
                scored = settings.contest(case, context, system).enter(family)
                found = periodic = Winner(scored.params, scored.policy)
            elif space:
                found, periodic = screen_family(case, context, space, family, place.folder)
            fresh = context.evaluator.experiments[Purpose.FRESH]
            cost = evaluate_policies(pool, fresh, [found.policy], runs, "Scoring the winner")[0]
            spent = place.archive.trials, context.evaluator.replications
            front = _score_front(context, grid, found, max(2, runs // 4), place.folder) if found.front else ()
            result = SearchResult(
                policy_json(found), cost, *spent, found.races, periodic.skipped, front, place.folder
            )
            write_json(
                place.folder / "search.json", result.to_json() | {"seed": seed, "versions": versions()}
            )
            return result


def _score_front(
    context: SearchContext, family: Family, found: Winner, runs: int, folder: Path
) -> tuple[dict[str, Any], ...]:
    from optled.report.page import png
    from optled.report.search_figures import front_figure

    evaluator, system = context.evaluator, context.evaluator.system
    policies = [
        family.policy({name: row[name] for name in (*family.grids, "zones") if name in row})
        for row in found.front
    ]
    scores = evaluate_policies(
        evaluator.workers, evaluator.experiments[Purpose.FRESH], policies, runs, "Scoring the front"
    )
    front = tuple(
        row | {"cost": one.mean, "se": one.se} for row, one in zip(found.front, scores, strict=True)
    )
    write_rows(folder / "front.csv", front)
    limit = (
        system.budget.total if isinstance(system, Room) else min(group.asked.risk for group in system.groups)
    )
    write_atomically(folder / "front.png", png(front_figure(front, limit)))
    return front


def policy_problem(
    case: CaseLike,
    *,
    family: str | Callable[..., AnyPolicy] = "periodic",
    space: Mapping[str, Sequence[Any]] | None = None,
    objectives: int = 1,
    replications: int | None = None,
    storage: Storage | None = None,
    study_name: str | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> PolicyProblem:
    """The case's policy problem, for your own Optuna study or pymoo run.

    Args:
        case: What to search in.
        family: A name, as for `search_policy`, or your own function that makes a policy from keyword
            parameters.
        space: The values of each parameter: all of your own family's, or some of a named one's.
        objectives: 2 adds the monitoring cost or, under the life-cycle objective, the worst year's shortfall.
        replications: How many pymoo gets for each solution: by default the case's first stage, or under the
            life-cycle objective its last.
        storage: Where `problem.study` keeps the policies that pymoo tries. By default in memory.
        study_name: That study's name.
        seed: Fixes the random numbers that every policy shares.
        workers: Threads.
    """
    case, pool = as_case(case), Threads(workers)
    if objectives not in (1, 2):
        raise InputError(f"objectives must be 1 or 2, not {objectives}.")
    context = make_context(
        case, design_system(case, pool), whole_number("The seed", seed, 0), pool, Archive(None)
    )
    values = {name: plain(list(grid)) for name, grid in (space or {}).items()}
    grid = (
        GridFamily(values, family)
        if callable(family)
        else _narrowed(family_grid(case, context, chosen_family(case, family)), values)
    )
    stages = context.rules.stages
    runs = settings.fresh_replications(
        case, stages[-case.is_life_cycle] if replications is None else replications
    )
    with quiet_optuna():
        study = optuna.create_study(
            storage=storage and open_storage(storage),
            study_name=study_name or f"{case.path.stem}-policies",
            directions=["minimize"] * objectives,
            load_if_exists=True,
        )
    return PolicyProblem(
        grid, context.evaluator, study, stages=stages, replications=runs, objectives=objectives
    )


def _narrowed(family: Any, values: dict[str, Any]) -> Family:
    known = ("first", "interval", "zones", "threshold") if isinstance(family, Space) else tuple(family.grids)
    if unknown := values.keys() - set(known):
        raise InputError(f"space names {min(unknown)}, but this family's parameters are {', '.join(known)}.")
    if isinstance(family, Space):
        return make_space(family.room, **family.grids | {name: sorted(grid) for name, grid in values.items()})
    return replace(family, grids=family.grids | values)
