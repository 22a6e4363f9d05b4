"""The cost of one policy."""

from pathlib import Path
from typing import cast

import numpy as np

from optled.case.loading import Case, CaseLike, as_case
from optled.errors import InputError
from optled.layout.checks import whole_number
from optled.planning.design import design, make_building
from optled.planning.plan import Plan
from optled.planning.settings import block_policy, fresh_replications
from optled.policy.building import Building
from optled.policy.policy import Policy
from optled.policy.simulator import Filter, Purpose
from optled.policy.unmonitored import Block
from optled.search.outcomes import Evaluation, evaluate_policies
from optled.search.workers import World, open_workers

_ENSEMBLE_RUNS = 64


def evaluate(
    case: CaseLike,
    *,
    first: int | None = None,
    interval: int | None = None,
    zones: int | None = None,
    threshold: float | None = None,
    plan: Plan | str | Path | None = None,
    filter: str = "moment",
    replications: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Evaluation:
    """Simulate a periodic policy, or the policy and points of a `plan`, in `case`.

    A policy that breaks the budget is simulated all the same, and `within_budget` is then false.
    """
    case, seed = as_case(case), whole_number("The seed", seed, 0)
    if filter not in ("moment", "enkf"):
        raise InputError(f"filter must be moment or enkf, not {filter!r}.")
    runs = fresh_replications(
        case, _ENSEMBLE_RUNS if filter == "enkf" and replications is None else replications
    )
    given = {"first": first, "interval": interval, "zones": zones, "threshold": threshold}
    if plan is not None:
        if any(value is not None for value in given.values()):
            raise InputError(
                "A plan has its own policy. Give the plan, or first, interval, zones and threshold."
            )
        saved = plan if isinstance(plan, Plan) else Plan.load(plan)
        building, policy = _planned_building(case, saved, workers), saved.policy
    elif first is None or interval is None or zones is None or threshold is None:
        missing = ", ".join(name for name, value in given.items() if value is None)
        raise InputError(f"The policy lacks {missing}. Give first, interval, zones and threshold, or a plan.")
    else:
        policy = Policy.periodic(
            first=whole_number("first", first, 1),
            interval=whole_number("interval", interval, 1),
            zones=whole_number("zones", zones, 1),
            threshold=float(threshold),
            horizon=case.fleet.horizon,
        )
        building = design(case, workers=workers).building
    policy.check(building)
    with open_workers(workers, scheduler) as pool:
        return evaluate_policies(
            pool, World(building, seed, Purpose.FRESH, cast(Filter, filter)), [policy], runs
        )[0]


def _planned_building(case: Case, plan: Plan, workers: int | None) -> Building:
    old, room = plan.building, case.installation
    for theirs, ours in (old.model.points, room.points), (old.model.luminaires, room.positions):
        if theirs.shape != ours.shape or not np.allclose(theirs, ours, rtol=0, atol=1e-3):
            raise InputError(
                f"The plan is for {plan.name!r}, whose points or luminaires are not those of {case.path}. "
                "Give the case that it was made for."
            )
    return make_building(case, room.model(workers=workers), old.points, old.layout_size, old.choices)


def block_replacement(case: CaseLike) -> Block:
    """The cheapest interval at which to replace every luminaire, with its exact expected cost."""
    return block_policy(as_case(case))
