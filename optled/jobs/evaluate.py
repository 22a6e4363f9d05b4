"""Simulating one policy."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, cast

from optled.ageing.protocol import Ageing, AssumedAgeing
from optled.case.loading import Case, CaseLike, as_case, load_case
from optled.core.outcomes import evaluate_policies
from optled.core.runs import Runs
from optled.core.system import AnyPolicy, Experiment, FilterChoice, Summary, System
from optled.core.true_ageing import Purpose
from optled.core.workers import Workers, open_workers
from optled.downtime.policy.policy import Policy
from optled.errors import InputError
from optled.jobs.arguments import check_replications
from optled.layout.checks import whole_number
from optled.lifecycle.policy.policies import Calendar
from optled.planning.design import design_problem, has_same_rooms, problem_like
from optled.planning.plan import Plan
from optled.planning.problem import Problem

_ENSEMBLE_RUNS = 64


def simulate(
    case: CaseLike,
    policy: AnyPolicy | Plan | Callable[..., object],
    *,
    replications: int = 200,
    seed: int = 0,
    truth: Mapping[str, Any] | None = None,
    ageing: Ageing | None = None,
    filter: str | AssumedAgeing = "moment",
    workers: int | None = None,
) -> Runs:
    """Run a policy many times, and keep every run.

    With one seed, every policy meets the same luminaires and meter errors.

    Args:
        case: A `Case`, a case file, a built-in name or a dict of the same tables. It is what the controller
            assumes and, unless `truth` or `ageing` is given, how the world is.
        policy: A `Policy` or a `Plan`. Under the life-cycle objective, also a `Calendar`, `Staggered`,
            `Survey`, `RuleOfThumb` or `Upkeep`, or your own controller: a function from a `BuildingView` to
            an `Action`, or a class whose objects are such functions.
        replications: The number of runs.
        seed: Fixes the result, whatever the number of workers.
        truth: Settings, as for `load_case`, that change the world while the controller still believes the
            case.
        ageing: An `Ageing`: your own model of the true losses.
        filter: "moment", "enkf", or an `AssumedAgeing`: your own ageing model for the filter to believe.
        workers: The number of threads, by default one for each core. Your own functions are only ever called
            from one.
    """
    case = as_case(case)
    seed = whole_number("The seed", seed, 0)
    check_replications(replications, least=1)
    if ageing is not None and not callable(ageing):
        raise InputError("ageing must be a function of (rng, months) that gives one luminaire's losses.")
    with open_workers(workers) as pool:
        problem, runnable = _prepared(case, policy, pool)
        actual = _true_system(problem, load_case(case, truth), workers) if truth else None
        experiment = Experiment(
            problem.system,
            seed,
            Purpose.FRESH,
            _checked_filter(filter),
            actual,
            ageing,
            detail=True,
            counts=True,
        )
        ids = tuple(name for room, count in case.groups for name in room.installation.ids * count)
        return Runs(pool, experiment, runnable, replications, ids)


def evaluate(
    case: CaseLike,
    *,
    first: int | None = None,
    interval: int | None = None,
    zones: int | None = None,
    threshold: float | None = None,
    renew: int | None = None,
    clean: int | None = None,
    plan: Plan | str | Path | None = None,
    filter: str = "moment",
    replications: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Summary:
    """The mean cost of one policy, as an `Evaluation` or a `LifeCycleEvaluation`.

    Give a periodic policy by `first`, `interval`, `zones` and `threshold`, or a calendar by `renew` and
    `clean`, or a `plan`. A policy that breaks the budget is simulated all the same, and `within_budget` is
    then false.

    Args:
        case: A `Case`, a case file, a built-in name or a dict of the same tables.
        first: The month of the first visit.
        interval: The months between visits.
        zones: The number of points read at a visit, one in each zone of the layout.
        threshold: The probability of failing by the next visit above which a luminaire is replaced.
        renew: Under the life-cycle objective, the months between renewals of every luminaire.
        clean: Under the life-cycle objective, the months between cleanings, counted from the last renewal.
        plan: A `Plan` or its folder. It gives the policy and the points, and all else comes from `case`.
        filter: "moment", or "enkf" for the paper's ensemble Kalman filter.
        replications: The number of runs. By default as many as a plan has, or 64 with "enkf".
        seed: Fixes the result, whatever the number of workers.
        workers: The number of threads, by default one for each core.
        scheduler: The address of a Dask scheduler, whose workers then do the simulating.
    """
    case = as_case(case)
    seed = whole_number("The seed", seed, 0)
    if not isinstance(filter, str):
        raise InputError(f"filter must be moment or enkf, not {filter!r}.")
    chosen_filter = _checked_filter(filter)
    if replications is not None:
        check_replications(replications)
    elif filter == "enkf":
        replications = _ENSEMBLE_RUNS
    periodic = {"first": first, "interval": interval, "zones": zones, "threshold": threshold}
    policy = _asked_for(periodic, {"renew": renew, "clean": clean}, plan)
    with open_workers(workers, scheduler) as pool:
        problem, runnable = _prepared(case, policy, pool)
        experiment = Experiment(problem.system, seed, Purpose.FRESH, chosen_filter, detail=True)
        if replications:
            return evaluate_policies(pool, experiment, [runnable], replications)[0]
        return experiment.simulator.pricing.summarise(problem.score(pool, experiment, runnable))


def _checked_filter(filter: str | AssumedAgeing) -> FilterChoice:
    if isinstance(filter, str) and filter not in ("moment", "enkf"):
        raise InputError(f"filter must be moment or enkf, not {filter!r}.")
    return cast(FilterChoice, filter)


def _asked_for(
    periodic: dict[str, Any], calendar: dict[str, Any], plan: Plan | str | Path | None
) -> AnyPolicy | Plan:
    is_periodic, is_calendar = (
        any(value is not None for value in keys.values()) for keys in (periodic, calendar)
    )
    choices = "Give a plan, or first, interval, zones and threshold, or renew and clean."
    if sum((is_periodic, is_calendar, plan is not None)) > 1:
        raise InputError(f"That is more than one policy, and a plan has its own policy. {choices}")
    if plan is not None:
        return plan if isinstance(plan, Plan) else Plan.load(plan)
    if is_calendar:
        return Calendar(**calendar)
    if not is_periodic:
        raise InputError(f"There is no policy to evaluate. {choices}")
    if missing := [name for name, value in periodic.items() if value is None]:
        raise InputError(
            f"The policy lacks {', '.join(missing)}. Give first, interval, zones and threshold, or a plan."
        )
    return Policy.periodic(
        first=whole_number("first", periodic["first"], 1),
        interval=whole_number("interval", periodic["interval"], 1),
        zones=whole_number("zones", periodic["zones"], 1),
        threshold=periodic["threshold"],
    )


def _prepared(case: Case, given: object, pool: Workers) -> tuple[Problem, AnyPolicy]:
    """A plan is run at its own points, and any other policy at those of the case's layout."""
    if not isinstance(given, Plan):
        problem = design_problem(case, pool)
        return problem, problem.system.accepted(given)
    if not has_same_rooms(case, given.system):
        raise InputError(
            f"The plan {given.name!r} has other rooms, points or luminaires than {case.path}. "
            "Give the case that it was made for."
        )
    problem = problem_like(case, given.system, pool.local)
    return problem, problem.system.accepted(given.policy)


def _true_system(assumed: Problem, truth: Case, workers: int | None) -> System:
    case = assumed.case
    same_frame = truth.fleet.horizon == case.fleet.horizon and truth.objective is case.objective
    if not (same_frame and has_same_rooms(truth, assumed.system)):
        raise InputError("truth must leave the rooms, points, luminaires, horizon and objective as they are.")
    return problem_like(truth, assumed.system, workers).system
