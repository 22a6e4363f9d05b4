"""What one per cent of light costs in upkeep, and so what a calibrated meter would save."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from optled.core.outcomes import simulate_policies
from optled.core.system import COST, Experiment
from optled.core.true_ageing import Purpose
from optled.core.workers import Workers
from optled.lifecycle.building import Building
from optled.lifecycle.policy.policies import LifeCyclePolicy
from optled.lifecycle.search.risk import RiskLimit
from optled.lifecycle.system import KeptBuilding

# The sd of a meter's lasting error after a calibration, whose certificate typically says 2% at two sd.
CALIBRATED = 0.01
# A policy is let aim so many per cent lower, to see what that saves. Less would be lost in the runs' luck.
_STEP = 2
# Beyond so many such steps either way, the line through two of them says nothing.
_MOST_STEPS = 2


class _Outcome(NamedTuple):
    cost: float
    risk: float  # the worst room's share of all months, as a normal quantile: nearly linear in the light


def value_of_light(
    workers: Workers,
    building: Building,
    policy: LifeCyclePolicy,
    *,
    reads: bool,
    seed: int,
    runs: int,
    whole: float | None = None,
) -> dict[str, Any]:
    """Present costs. `policy` must follow the light that it is asked for. `reads` is of the plan.

    If `building` is only a part, `whole` is what the policy costs in all of it.
    """

    def outcome(actual: Building, per_cent_lower: float) -> _Outcome:
        believed = KeptBuilding(_aiming_at(actual, 1 - per_cent_lower / 100))
        experiment = Experiment(believed, seed, Purpose.WHAT_IF, actual=KeptBuilding(actual))
        (outcomes,) = simulate_policies(workers, experiment, [policy], runs, "Pricing the light")
        risk = RiskLimit(actual).risk_of(outcomes).missed.mean(axis=1).max()
        return _Outcome(float(outcomes[:, COST].mean()), float(ndtri(np.clip(risk, 1e-6, 1 - 1e-6))))

    planned = outcome(building, 0)
    one_per_cent = (planned.cost - outcome(building, _STEP).cost) / _STEP
    saving = None
    if reads and building.doubt.meter > CALIBRATED:
        calibrated = replace(building, doubt=replace(building.doubt, meter=CALIBRATED))
        saving = max(
            planned.cost - _cost_at(planned.risk, outcome(calibrated, 0), outcome(calibrated, _STEP)), 0.0
        )
    scale = whole / planned.cost if whole and planned.cost else 1.0
    return {"one_per_cent": scale * max(one_per_cent, 0.0), "calibration": saving and scale * saving}


def _aiming_at(building: Building, share: float) -> Building:
    groups = (
        replace(group, aim=replace(group.held_to, illuminance=share * group.held_to.illuminance))
        for group in building.groups
    )
    return replace(building, groups=tuple(groups))


def _cost_at(risk: float, usual: _Outcome, bolder: _Outcome) -> float:
    steps = (risk - usual.risk) / (bolder.risk - usual.risk) if bolder.risk > usual.risk else 0.0
    return usual.cost + float(np.clip(steps, -_MOST_STEPS, _MOST_STEPS)) * (bolder.cost - usual.cost)
