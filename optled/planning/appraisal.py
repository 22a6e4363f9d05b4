"""A policy set beside the alternatives, on replications that played no part in choosing it."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from optled.arrays import Floats
from optled.policy.parts import RiskRule, ZoneCycle
from optled.policy.points import visible_drops
from optled.policy.policy import Policy
from optled.renewal.bound import schedule_bounds
from optled.renewal.unmonitored import Block, best_by_age, block_cost
from optled.simulation.outcomes import evaluate_policies
from optled.simulation.true_state import Purpose
from optled.simulation.workers import Experiment, Workers
from optled.system.building import Requirement
from optled.system.room import Room

_LIFE_FACTORS = (0.8, 1.2)
_TRACED_LUMINAIRES = 5000


def _room(experiment: Experiment) -> Room:
    assert isinstance(experiment.system, Room)
    return experiment.system


def appraise(
    workers: Workers,
    experiment: Experiment,
    policy: Policy,
    periodic: Policy,
    block: Block,
    requirement: Requirement,
    replications: int,
) -> dict[str, Any]:
    """The entries of plan.json that say what `policy` costs and saves."""
    fleet = _room(experiment).fleet
    policies = list(dict.fromkeys([policy, periodic]))
    scores = evaluate_policies(workers, experiment, policies, replications, "Scoring the plan")
    cost = scores[0]
    monthly = tuple(range(1, fleet.horizon + 1))
    bounds = schedule_bounds(fleet, [monthly, policy.months], workers=workers.local)
    age_cost, ages = best_by_age(fleet)
    return {
        "cost": cost.to_json(),
        "block": asdict(block),
        "saving": block.cost - cost.mean,
        "total": cost.mean + cost.monitoring_cost,
        "monitoring_pays": cost.monitoring_cost > 0
        and cost.mean + cost.monitoring_cost < min(block.cost, age_cost),
        "by_age": {"cost": age_cost, "ages": ages},
        "periodic": {"policy": periodic.to_json(), "cost": scores[-1].to_json()},
        # The closed form is in continuous time, so for a life of a few months it can undercut the programme.
        "lower_bound": min(float(bounds[0]), age_cost),
        "schedule_bound": max(float(bounds[1]), min(float(bounds[0]), age_cost)),
        "other_lives": [
            _other_life(workers, experiment, policies, block, factor, max(2, replications // 4))
            for factor in _LIFE_FACTORS
        ],
        "blind_spots": visible_drops(_room(experiment)),
        "light": _light(experiment, policy, block, requirement),
    }


def _other_life(
    workers: Workers,
    experiment: Experiment,
    policies: list[Policy],
    block: Block,
    factor: float,
    replications: int,
) -> dict[str, float]:
    """Luminaires last `factor` times as long, and no policy is told."""
    actual = _room(experiment).fleet.with_life(factor)
    other = Experiment(
        _room(experiment), experiment.seed, Purpose.FRESH, actual=replace(_room(experiment), fleet=actual)
    )
    scores = evaluate_policies(workers, other, policies, replications, f"With {factor:.0%} of the life")
    return {
        "factor": factor,
        "mean": scores[0].mean,
        "se": scores[0].se,
        "periodic": scores[-1].mean,
        "block": block_cost(actual, block.interval).cost,
    }


def _light(experiment: Experiment, policy: Policy, block: Block, requirement: Requirement) -> dict[str, Any]:
    """The share of month ends at which the plane is short of its requirement."""
    model, fleet = _room(experiment).judged, _room(experiment).fleet
    runs = range(int(np.clip(_TRACED_LUMINAIRES // len(fleet.luminaires), 4, 128)))
    sensitivity = model.sensitivity.T.astype(np.float32)

    def measured(loss: Floats) -> Floats:
        lux = np.maximum(loss @ sensitivity + model.lux_new.astype(np.float32), 1e-9)
        return np.array([lux.mean(axis=1), lux.min(axis=1) / lux.mean(axis=1)], float)

    def summary(history: list[Floats]) -> dict[str, float]:
        mean, uniformity = np.stack(history, axis=1)
        return {
            "below_illuminance": float((mean < requirement.illuminance).mean()),
            "below_uniformity": float((uniformity < requirement.uniformity).mean()),
            "lowest_illuminance": float(mean.min(axis=1).mean()),
        }

    untouched, ages = (
        Policy((fleet.horizon,), ZoneCycle(1), RiskRule(0.5)),
        np.arange(fleet.horizon) % block.interval,
    )
    trace = experiment.simulator.trace
    new = measured(np.zeros((1, len(fleet.luminaires)), np.float32))[:, 0].tolist()
    return {
        "new": {"illuminance": new[0], "uniformity": new[1]},
        "plan": summary([measured(trace(policy, run).loss) for run in runs]),
        "block": summary([measured(trace(untouched, run).loss[: block.interval])[:, ages] for run in runs]),
    }
