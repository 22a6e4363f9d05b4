"""Worlds that are not as a plan assumes, and what its policies come to in each. No policy is told."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from optled.core.outcomes import simulate_policies
from optled.core.system import Experiment
from optled.core.true_ageing import Purpose
from optled.core.workers import Workers
from optled.lifecycle.building import Building
from optled.lifecycle.policy.policies import LifeCyclePolicy
from optled.lifecycle.system import KeptBuilding

AS_ASSUMED = "as assumed"
_COSTS = ("mean", "total")
_KEPT = (*_COSTS, "shortfall")


class WorseWorld(NamedTuple):
    condition: str  # what follows "if"
    make: Callable[[Building], Building]


def _shifted(building: Building, **factors: float) -> Building:
    shifts = {name: math.log(factor) for name, factor in factors.items()}
    return replace(building, shift=replace(building.shift, **shifts))


def _with_dirtier_walls(building: Building) -> Building:
    return replace(building, dirt=replace(building.dirt, walls=building.dirt.walls + 0.05))


def _with_a_high_meter(building: Building) -> Building:
    return _shifted(replace(building, doubt=replace(building.doubt, meter=0.0)), meter=1.05)


# Each comes on top of the case's own doubts, but for the meter's, which is then known to be wrong.
WORLDS = {
    AS_ASSUMED: WorseWorld("all is as assumed", lambda building: building),
    "shorter life": WorseWorld("the life is 40% shorter", lambda building: _shifted(building, life=1 / 0.6)),
    "curve that speeds up": WorseWorld(
        "the loss starts slowly and speeds up", lambda building: _shifted(building, curve=2)
    ),
    "worse replacements": WorseWorld(
        "replacements last 30% less long", lambda building: _shifted(building, batch=1 / 0.7)
    ),
    "twice the dirt": WorseWorld("there is twice the dirt", lambda building: _shifted(building, dirt=2)),
    "dirtier walls": WorseWorld("the walls take another 5% of the light", _with_dirtier_walls),
    "meter reads high": WorseWorld("the meter always reads 5% high", _with_a_high_meter),
    "late work": WorseWorld(
        "all work is two months late", lambda building: replace(building, lead_time=building.lead_time + 2)
    ),
}


def stress_table(
    workers: Workers, building: Building, policies: Mapping[str, LifeCyclePolicy], seed: int, runs: int
) -> list[dict[str, Any]]:
    """A row for each world. The first of `policies` is the plan's, and the others are its rivals.

    A room that cannot be held falls short in every world, so it is judged on its aim.
    """
    groups = (replace(group, asked=group.held_to, aim=None) for group in building.groups)
    building = replace(building, groups=tuple(groups))
    rows = []
    for name, world in WORLDS.items():
        actual = KeptBuilding(world.make(building))
        experiment = Experiment(KeptBuilding(building), seed, Purpose.WHAT_IF, actual=actual, detail=True)
        outcomes = simulate_policies(workers, experiment, list(policies.values()), runs, f"What if: {name}")
        summaries = (experiment.simulator.pricing.summarise(runs).to_json() for runs in outcomes)
        own, *others = ({key: one[key] for key in _KEPT if key in one} for one in summaries)
        rivals = dict(zip(list(policies)[1:], others, strict=True))
        rows.append(
            {"world": name, "condition": world.condition, **own, "replications": runs, "rivals": rivals}
        )
    return rows


def scaled_up(
    rows: Sequence[dict[str, Any]], wholes: Sequence[Mapping[str, Any]], rooms: int
) -> list[dict[str, Any]]:
    """The table of so many `rooms` of a building, for all of it. `wholes` has each policy's costs there.

    Each world changes them in the same proportion as it does the part's.
    """
    usual = next(row for row in rows if row["world"] == AS_ASSUMED)
    own_factors, *rival_factors = (
        {key: whole[key] / part[key] for key in _COSTS if part.get(key)}
        for whole, part in zip(wholes, [usual, *usual["rivals"].values()], strict=True)
    )

    def scaled(figures: dict[str, Any], factors: dict[str, float]) -> dict[str, Any]:
        return figures | {key: factor * figures[key] for key, factor in factors.items()}

    table = []
    for row in rows:
        rivals = zip(row["rivals"].items(), rival_factors, strict=True)
        scaled_rivals = {name: scaled(figures, factors) for (name, figures), factors in rivals}
        table.append(scaled(row, own_factors) | {"rivals": scaled_rivals, "rooms": rooms})
    return table
