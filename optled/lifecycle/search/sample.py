"""A larger building is searched on a sample of its rooms, and then scored whole."""

import math
from dataclasses import replace

from optled.lifecycle.building import Building, RoomGroup

_LUMINAIRES_SEARCHED = 400


def sample_of(building: Building) -> Building:
    """Few enough rooms to search on, which bear their share of the crew."""
    total = len(building.luminaires)
    if total <= _LUMINAIRES_SEARCHED:
        return building
    ranked = sorted(
        building.groups, key=lambda group: -(group.aim or group.asked).illuminance / _light(building, group)
    )
    stride = math.ceil(sum(len(group.room.fleet.luminaires) for group in ranked) / _LUMINAIRES_SEARCHED)
    kept = ranked[::stride]
    share = _LUMINAIRES_SEARCHED / sum(group.count * len(group.room.fleet.luminaires) for group in kept)
    sample = replace(
        building,
        groups=tuple(replace(group, count=max(1, round(group.count * min(share, 1)))) for group in kept),
    )
    prices = building.prices
    part = len(sample.luminaires) / total
    budget = None if prices.budget is None else prices.budget * part
    return replace(
        sample,
        prices=replace(prices, visit=prices.visit * part, call_out=prices.call_out * part, budget=budget),
    )


def _light(building: Building, group: RoomGroup) -> float:
    """The mean lux that it starts with."""
    if building.present and not group.renews:
        return building.present.controller.light(group.at_site)
    return group.when_new[0]
