"""Simulating one policy."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from optled import limits
from optled.ageing.protocol import Ageing, AssumedAgeing
from optled.case.loading import Case, CaseLike, as_case, load_case
from optled.errors import InputError
from optled.layout.checks import whole_number
from optled.planning.design import design_system, floor_of, make_building, make_room
from optled.planning.plan import Plan
from optled.planning.settings import block_policy, fresh_replications
from optled.policy.life_cycle import Calendar, LifeCyclePolicy
from optled.policy.policy import Policy
from optled.renewal.unmonitored import Block, block_cost
from optled.simulation.outcomes import evaluate_policies, simulate_policies
from optled.simulation.runs import Runs
from optled.simulation.simulator import FilterChoice
from optled.simulation.true_state import Purpose
from optled.simulation.workers import AnyPolicy, Experiment, Workers, open_workers
from optled.system.building import Building
from optled.system.room import Room

_ENSEMBLE_RUNS = 64


def simulate(
    case: CaseLike,
    policy: AnyPolicy | Plan,
    *,
    replications: int = 200,
    seed: int = 0,
    truth: Mapping[str, Any] | None = None,
    ageing: Ageing | None = None,
    filter: str | AssumedAgeing = "moment",
    workers: int | None = None,
) -> Runs:
    """Run a policy, or a plan's, in `case`. With one seed, every policy meets the same luminaires and meter
    errors.

    Args:
        case: What the controller assumes, and unless `truth` or `ageing` is given, how the world is.
        policy: A `Policy`, or under the life-cycle objective also a `Calendar`, `Survey` or `Upkeep`.
        replications: How many runs.
        seed: Fixes the result, whatever the number of workers.
        truth: Settings, as for `load_case`, that change the world while the controller still believes the
            case.
        ageing: Your own model of the true losses.
        filter: "moment", "enkf", or your own ageing model for the filter to believe.
        workers: Threads. Your own functions are only ever called from one.
    """
    case, seed = as_case(case), whole_number("The seed", seed, 0)
    limits.check_limit(
        "replications", whole_number("replications", replications, 1), limits.REPLICATIONS, "Ask for fewer."
    )
    if ageing is not None and not callable(ageing):
        raise InputError("ageing must be a function of (rng, months) that gives one luminaire's losses.")
    with open_workers(workers) as pool:
        system, runnable = _prepared(case, policy, pool)
        actual = _true_system(case, load_case(case, truth), system, workers) if truth else None
        experiment = Experiment(
            system, seed, Purpose.FRESH, cast(FilterChoice, filter), actual, ageing, detail=True
        )
        ids = tuple(name for room, count in case.groups for name in floor_of(room).ids * count)
        return Runs(
            experiment, runnable, simulate_policies(pool, experiment, [runnable], replications)[0], ids
        )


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
) -> Any:
    """The mean costs of a periodic policy, a calendar of `renew` and `clean` months, or a `plan`, in `case`.

    A policy that breaks the budget is simulated all the same, and `within_budget` is then false.
    """
    case, seed = as_case(case), whole_number("The seed", seed, 0)
    if filter not in ("moment", "enkf"):
        raise InputError(f"filter must be moment or enkf, not {filter!r}.")
    runs = fresh_replications(
        case, _ENSEMBLE_RUNS if filter == "enkf" and replications is None else replications
    )
    given = {"first": first, "interval": interval, "zones": zones, "threshold": threshold}
    periodic, calendar = any(value is not None for value in given.values()), (renew, clean) != (None, None)
    policy: AnyPolicy | Plan
    if periodic + calendar + (plan is not None) > 1:
        raise InputError(
            "A plan has its own policy. Give the plan, or first, interval, zones and threshold, or renew "
            "and clean."
        )
    if plan is not None:
        policy = plan if isinstance(plan, Plan) else Plan.load(plan)
    elif calendar:
        policy = Calendar(renew, clean)
    elif case.is_life_cycle and not periodic:
        raise InputError("There is no policy to evaluate. Give a plan, or renew and clean.")
    elif first is None or interval is None or zones is None or threshold is None:
        missing = ", ".join(name for name, value in given.items() if value is None)
        raise InputError(f"The policy lacks {missing}. Give first, interval, zones and threshold, or a plan.")
    else:
        counts = {
            name: whole_number(name, value, 1)
            for name, value in (("first", first), ("interval", interval), ("zones", zones))
        }
        policy = Policy.periodic(
            first=counts["first"], interval=counts["interval"], zones=counts["zones"], threshold=threshold
        )
    with open_workers(workers, scheduler) as pool:
        system, runnable = _prepared(case, policy, pool)
        experiment = Experiment(system, seed, Purpose.FRESH, cast(FilterChoice, filter), detail=True)
        return evaluate_policies(pool, experiment, [runnable], runs)[0]


def _prepared(case: Case, policy: AnyPolicy | Plan, pool: Workers) -> tuple[Room | Building, AnyPolicy]:
    plan, policy = (policy, policy.policy) if isinstance(policy, Plan) else (None, policy)
    if not isinstance(policy, Policy | LifeCyclePolicy):
        raise InputError(f"{policy!r} is no policy. Make one with optled.Policy, or give a plan.")
    if not case.is_life_cycle and not isinstance(policy, Policy):
        raise InputError(f'{policy} needs a case with objective = "life-cycle", which {case.name!r} is not.')
    if plan is None:
        system = design_system(case, pool)
    elif _is_alike(case, plan.building or plan.room):
        system = _fitted(case, plan.building or plan.room, pool.local)
    else:
        raise InputError(
            f"The plan {plan.name!r} has other rooms, points or luminaires than {case.path}. "
            "Give the case that it was made for."
        )
    if isinstance(policy, Policy):
        policy.check(system if isinstance(system, Room) else system.groups[0].room)
    return system, policy


def _groups(system: Room | Building) -> list[tuple[Room, int]]:
    return [(system, 1)] if isinstance(system, Room) else [(one.room, one.count) for one in system.groups]


def _is_alike(case: Case, like: Room | Building) -> bool:
    return len(_groups(like)) == len(case.groups) and all(
        count == other and theirs.shape == ours.shape and np.allclose(theirs, ours, rtol=0, atol=1e-3)
        for (old, count), (new, other) in zip(_groups(like), case.groups, strict=False)
        for theirs, ours in (
            (old.model.points, new.installation.points),
            (old.model.luminaires, new.installation.positions),
        )
    )


def _true_system(case: Case, truth: Case, assumed: Room | Building, workers: int | None) -> Room | Building:
    same_frame = (truth.fleet.horizon, truth.is_life_cycle) == (case.fleet.horizon, case.is_life_cycle)
    if not (same_frame and _is_alike(truth, assumed)):
        raise InputError("truth must leave the rooms, points, luminaires, horizon and objective as they are.")
    return _fitted(truth, assumed, workers)


def _fitted(case: Case, like: Room | Building, workers: int | None) -> Room | Building:
    """The case, read at the points of `like`."""
    rooms = [
        make_room(
            new,
            new.installation.model(workers=workers),
            (old.points, old.layout_size, old.choices),
            new.installation.cells(workers=workers) if case.is_life_cycle else None,
        )
        for (old, _), (new, _) in zip(_groups(like), case.groups, strict=True)
    ]
    if not case.is_life_cycle:
        return rooms[0]
    building = make_building(case, rooms)
    if isinstance(like, Room):
        return building
    pairs = zip(building.groups, like.groups, strict=True)
    return replace(
        building,
        groups=tuple(
            replace(new, aim=old.aim if _is_below(old.aim, new.requirement) else None) for new, old in pairs
        ),
    )


def _is_below(aim: Any, requirement: Any) -> bool:
    return (
        aim is not None
        and aim.illuminance <= requirement.illuminance
        and aim.uniformity <= requirement.uniformity
    )


def block_replacement(case: CaseLike, *, interval: int | None = None) -> Block:
    """The exact expected cost of replacing all luminaires each `interval` months, by default the best."""
    case = as_case(case)
    if case.is_life_cycle:
        raise InputError(
            "Block replacement prices downtime, the paper's objective. For a calendar, use evaluate with "
            "renew and clean."
        )
    return (
        block_policy(case)
        if interval is None
        else block_cost(case.fleet, whole_number("interval", interval, 1))
    )
