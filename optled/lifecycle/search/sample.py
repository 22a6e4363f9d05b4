"""Parts of a large building that stand in for it. Policies are always scored on the whole."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from optled.core.outcomes import simulate_policies
from optled.core.system import Experiment
from optled.core.true_ageing import Purpose
from optled.core.workers import Workers
from optled.lifecycle.building import Building, RoomGroup
from optled.lifecycle.kinds import kinds_of, pooled
from optled.lifecycle.policy.policies import NEVER_FORGO, Upkeep
from optled.lifecycle.pricing import LifeCyclePricing
from optled.lifecycle.system import KeptBuilding

_LUMINAIRES_SEARCHED = 400
# Of those, at most so many go to rooms that cannot be held, to the dearest, and to the least even.
_FOR_UNHELD, _FOR_DEAREST, _FOR_UNEVEN = 100, 100, 20
# The dearest rooms are those that cost most in so many runs of this policy.
_PILOT, _PILOT_RUNS = Upkeep(points=0, forgo=NEVER_FORGO), 32
# What is left of a building by `fewer_of_each`. It must be at least halved, or that is not worth it.
_LUMINAIRES_CONFIRMED = 1500


def sample_of(workers: Workers, building: Building, seed: int) -> Building:
    """Few enough rooms to search on, which bear their share of the crew."""
    if len(building.luminaires) <= _LUMINAIRES_SEARCHED:
        return building
    kept = sorted(
        pooled(building, kinds_of(building)).groups,
        key=lambda group: -(group.aim or group.asked).illuminance / _light(building, group),
    )
    if _luminaires(kept) > _LUMINAIRES_SEARCHED:
        kept = _thinned(kept, _telling(workers, replace(building, groups=tuple(kept)), seed))
    return _part(building, kept, _LUMINAIRES_SEARCHED)


def fewer_of_each(building: Building) -> Building:
    """Every kind of room, so that none escapes a check of the risk, but fewer of those that repeat."""
    if building.present:
        return building
    part = _part(building, pooled(building, kinds_of(building)).groups, _LUMINAIRES_CONFIRMED)
    return part if 2 * len(part.luminaires) <= len(building.luminaires) else building


def _part(building: Building, kept: Sequence[RoomGroup], luminaires: int) -> Building:
    """About so many luminaires, and at least one room of each group."""
    sample = replace(building, groups=_fewer(kept, luminaires))
    prices = building.prices
    part = len(sample.luminaires) / len(building.luminaires)
    budget = None if prices.budget is None else prices.budget * part
    return replace(
        sample,
        prices=replace(prices, visit=prices.visit * part, call_out=prices.call_out * part, budget=budget),
    )


def _fewer(groups: Sequence[RoomGroup], luminaires: int) -> tuple[RoomGroup, ...]:
    """The same share of each. Where that is under a room, a group has one at the others' expense."""
    left, whole, share = luminaires, sum(map(_in_all, groups)), 1.0
    for group in sorted(groups, key=lambda group: group.count):
        share = min(left / whole, 1)
        if share * group.count >= 1:
            break
        left, whole = left - _luminaires([group]), whole - _in_all(group)
    return tuple(replace(group, count=max(1, round(group.count * share))) for group in groups)


def _thinned(ranked: Sequence[RoomGroup], telling: set[RoomGroup]) -> list[RoomGroup]:
    """Those that are `telling`, and of the other rooms the hardest and then every so many.

    A group counts as often as it is met, so one that is much of the building is much of the sample.
    """
    rooms = [group for group in ranked for _ in range(group.count - (group in telling))]
    left = max(_LUMINAIRES_SEARCHED - _luminaires(telling), 1)
    counts = Counter([*telling, *rooms[:: max(math.ceil(_luminaires(rooms) / left), 1)]])
    return [replace(group, count=counts[group]) for group in ranked if group in counts]


def _telling(workers: Workers, building: Building, seed: int) -> set[RoomGroup]:
    """The rooms that decide a plan's cost and its risk, and that a plain sample could miss."""
    groups = building.groups
    costs = _pilot_costs(workers, building, seed)
    dearest = sorted(groups, key=lambda group: -costs[group])
    uneven = sorted(groups, key=lambda group: group.when_new[1] - group.held_to.uniformity)
    return {
        *_leading([group for group in dearest if group.aim], _FOR_UNHELD),
        *_leading([group for group in dearest if not group.aim], _FOR_DEAREST),
        *_leading(uneven, _FOR_UNEVEN),
    }


def _leading(groups: Sequence[RoomGroup], luminaires: int) -> list[RoomGroup]:
    """The first that fit in so many. One larger room at the head still counts, unless it fills a sample."""
    taken: list[RoomGroup] = []
    for group in groups:
        if _luminaires([*taken, group]) <= (luminaires if taken else _LUMINAIRES_SEARCHED):
            taken.append(group)
    return taken


def _pilot_costs(workers: Workers, building: Building, seed: int) -> dict[RoomGroup, float]:
    """The upkeep of one room of each group."""
    singles = replace(building, groups=tuple(replace(group, count=1) for group in building.groups))
    experiment = Experiment(KeptBuilding(singles), seed, Purpose.PILOT, detail=True)
    (outcomes,) = simulate_policies(workers, experiment, [_PILOT], _PILOT_RUNS, "Finding the dearest rooms")
    costs = LifeCyclePricing(singles, detail=True).block(outcomes, "group_cost").mean(axis=0)
    return dict(zip(building.groups, costs.tolist(), strict=True))


def _luminaires(groups: Iterable[RoomGroup]) -> int:
    """In one room of each."""
    return sum(len(group.room.fleet.luminaires) for group in groups)


def _in_all(group: RoomGroup) -> int:
    return group.count * _luminaires([group])


def _light(building: Building, group: RoomGroup) -> float:
    """The mean lux that it starts with."""
    if building.present and not group.renews:
        return building.present.controller.light(group.at_site)
    return group.when_new[0]
