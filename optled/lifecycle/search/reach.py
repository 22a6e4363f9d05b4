"""What upkeep can hold a room to, where its requirement is too much."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from optled.arrays import Floats
from optled.core.outcomes import simulate_policies
from optled.core.requirement import Requirement
from optled.core.system import Experiment
from optled.core.true_ageing import Purpose
from optled.core.workers import Workers
from optled.lifecycle.building import Building, RoomGroup
from optled.lifecycle.kinds import kinds_of, pooled
from optled.lifecycle.policy.policies import NEVER_FORGO, Calendar, Upkeep
from optled.lifecycle.search.risk import RiskLimit
from optled.lifecycle.system import KeptBuilding

_REACH_RUNS = 256
# The most that anyone would do: all new each year, or read and mend twice a year.
_SAFEST = (
    Calendar(12, 3),
    Upkeep(
        caution=2.5, cover=6, first=1, longest_gap=6, rest=3, worth=None, same_points=True, forgo=NEVER_FORGO
    ),
)
# A room whose requirement is out of reach is held to the first of these shares of its new light that is not.
_FALLBACKS = (0.8, 0.7, 0.55, 0.4, 0.2)


def within_reach(workers: Workers, building: Building, seed: int) -> tuple[Building, list[dict[str, Any]]]:
    """The building with an aim for each group that no policy can hold, and what to say of those groups."""
    kinds = kinds_of(building)
    groups = list(pooled(building, kinds).groups)
    notices: dict[int, dict[str, Any]] = {}
    doubtful = list(range(len(groups)))
    for share in _FALLBACKS:
        tried = replace(building, groups=tuple(replace(groups[at], count=1) for at in doubtful))
        least_risk = dict(zip(doubtful, _least_risk(workers, tried, seed).tolist(), strict=True))
        doubtful = [at for at in doubtful if least_risk[at] > groups[at].asked.risk]
        if not doubtful:
            break
        for at in doubtful:
            group = groups[at]
            aim = _aim(group, share)
            groups[at] = replace(group, aim=aim)
            notice = notices.setdefault(at, {"least_risk": least_risk[at]})
            notice["held_to"] = asdict(aim)
            notice["extra_flux"] = group.asked.illuminance / aim.illuminance - 1 if aim.illuminance else 0.0
    own = list(zip(building.groups, kinds.tolist(), strict=True))
    return (
        replace(building, groups=tuple(replace(group, aim=groups[kind].aim) for group, kind in own)),
        [{"room": group.name, **notices[kind]} for group, kind in own if kind in notices],
    )


def _least_risk(workers: Workers, building: Building, seed: int) -> Floats:
    """Each group's worst year under the safest policies, which are tried in turn until one is enough."""
    experiment = Experiment(KeptBuilding(building), seed, Purpose.PILOT)
    allowed = np.array([group.asked.risk for group in building.groups])
    least = np.ones(len(allowed))
    for policy in _SAFEST:
        if (least > allowed).any():
            outcomes = simulate_policies(
                workers,
                experiment,
                [replace(policy, flux=building.sizes[-1])],
                _REACH_RUNS,
                "Checking what is within reach",
            )
            least = np.minimum(least, RiskLimit(building).risk_of(outcomes[0]).missed.max(axis=1))
    return least


def _aim(group: RoomGroup, share: float) -> Requirement:
    """`share` of the new light. Uniformity wears far less than the mean, so it gives way half as far."""
    lux, uniformity = group.when_new
    needed = group.requirement
    return Requirement(
        min(needed.illuminance, share * lux),
        min(needed.uniformity, (1 + share) / 2 * uniformity),
        needed.risk,
    )
