"""A policy set beside the alternatives, on replications that played no part in choosing it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from optled.arrays import Floats
from optled.core.outcomes import evaluate_policies
from optled.core.points import visible_drops
from optled.core.requirement import Requirement, is_dim, is_uneven
from optled.core.room import Room
from optled.core.scoring import score_in_stages
from optled.core.system import Experiment
from optled.core.true_ageing import Purpose
from optled.core.workers import Workers
from optled.downtime.policy.parts import RiskRule, ZoneCycle
from optled.downtime.policy.policy import Policy
from optled.downtime.pricing import DowntimePricing
from optled.downtime.renewal.bound import schedule_bounds
from optled.downtime.renewal.unmonitored import Block, best_by_age, block_cost
from optled.downtime.simulation.simulator import RoomSimulator
from optled.downtime.system import SingleRoom

_LIFE_FACTORS = (0.8, 1.2)
_TRACED_LUMINAIRES = 5000


@dataclass(frozen=True)
class Appraisal:
    workers: Workers
    room: Room
    seed: int
    block: Block

    def findings(
        self, policy: Policy, periodic: Policy, requirement: Requirement, scorings: Sequence[int]
    ) -> dict[str, Any]:
        """The entries of plan.json that say what `policy` costs and saves."""
        fleet = self.room.fleet
        policies = list(dict.fromkeys([policy, periodic]))
        outcomes = score_in_stages(self.workers, self._experiment(self.room), policies, scorings)
        scores = list(map(DowntimePricing(self.room).summarise, outcomes))
        cost = scores[0]
        total = cost.mean + cost.monitoring_cost
        monthly = tuple(range(1, fleet.horizon + 1))
        any_schedule, own_schedule = schedule_bounds(
            fleet, [monthly, policy.months], workers=self.workers.local
        )
        age_cost, ages = best_by_age(fleet)
        # The closed form is in continuous time, so for a life of a few months it can undercut the programme.
        bound = min(float(any_schedule), age_cost)
        return {
            "cost": cost.to_json(),
            "block": asdict(self.block),
            "saving": self.block.cost - cost.mean,
            "total": total,
            "monitoring_pays": any(policy.readings) and total < min(self.block.cost, age_cost),
            "by_age": {"cost": age_cost, "ages": ages},
            "periodic": {"policy": periodic.to_json(), "cost": scores[-1].to_json()},
            "lower_bound": bound,
            "schedule_bound": max(float(own_schedule), bound),
            "other_lives": [
                self._other_life(policies, factor, max(2, cost.replications // 4)) for factor in _LIFE_FACTORS
            ],
            "blind_spots": visible_drops(self.room),
            "light": self._light(policy, requirement),
        }

    def _experiment(self, actual: Room) -> Experiment:
        return Experiment(SingleRoom(self.room), self.seed, Purpose.FRESH, actual=SingleRoom(actual))

    def _other_life(self, policies: list[Policy], factor: float, replications: int) -> dict[str, float]:
        """Luminaires last `factor` times as long, and no policy is told."""
        actual = replace(self.room, fleet=self.room.fleet.with_life(factor))
        label = f"With {factor:.0%} of the life"
        scores = evaluate_policies(self.workers, self._experiment(actual), policies, replications, label)
        return {
            "factor": factor,
            "mean": scores[0].mean,
            "se": scores[0].se,
            "periodic": scores[-1].mean,
            "block": block_cost(actual.fleet, self.block.interval).cost,
        }

    def _light(self, policy: Policy, requirement: Requirement) -> dict[str, Any]:
        """The share of month ends at which the plane is short of its requirement."""
        model = self.room.judged
        fleet = self.room.fleet
        runs = range(int(np.clip(_TRACED_LUMINAIRES // len(fleet.luminaires), 4, 128)))
        sensitivity = model.sensitivity.T.astype(np.float32)

        def measured(loss: Floats) -> Floats:
            """The mean and the uniformity, by month."""
            lux = np.maximum(loss @ sensitivity + model.lux_new.astype(np.float32), 1e-9)
            return np.array([lux.mean(axis=1), lux.min(axis=1) / lux.mean(axis=1)], float)

        def summary(history: list[Floats]) -> dict[str, float]:
            mean, uniformity = np.stack(history, axis=1)
            return {
                "below_illuminance": float(np.mean(is_dim(mean, requirement.illuminance))),
                "below_uniformity": float(
                    np.mean(is_uneven(uniformity * mean, mean, requirement.uniformity))
                ),
                "lowest_illuminance": float(mean.min(axis=1).mean()),
            }

        trace = RoomSimulator(self.room, seed=self.seed).trace
        untouched = Policy((fleet.horizon,), ZoneCycle(1), RiskRule(0.5))
        interval = self.block.interval
        ages = np.arange(fleet.horizon) % interval
        illuminance, uniformity = measured(np.zeros((1, len(fleet.luminaires)), np.float32))[:, 0].tolist()
        return {
            "new": {"illuminance": illuminance, "uniformity": uniformity},
            "plan": summary([measured(trace(policy, run).loss) for run in runs]),
            "block": summary([measured(trace(untouched, run).loss[:interval])[:, ages] for run in runs]),
        }
