"""The entries of plan.json that say what a life-cycle plan costs and saves."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from optled.arrays import Floats
from optled.core.points import visible_drops
from optled.core.system import COST
from optled.lifecycle.building import Building
from optled.lifecycle.pricing import COUNTS, LifeCyclePricing
from optled.lifecycle.search.families import FAMILIES
from optled.lifecycle.search.selection import Scored

# The ends of "9 cases in 10".
_LOW, _HIGH = 0.05, 0.95


def best_rivals(scored: Mapping[str, Scored], winner: str) -> list[str]:
    """The other families from the cheapest, those that keep to the risk first."""
    rivals = [name for name in FAMILIES if name != winner and not scored[name].is_hollow]
    return sorted(rivals, key=lambda name: (not scored[name].feasible, scored[name].outcomes[:, COST].mean()))


def whole_cost(cost: Mapping[str, Any]) -> float:
    """What policies are compared by: the total, or the upkeep where electricity has no price."""
    return float(cost.get("total", cost["mean"]))


def findings(
    building: Building, scored: Mapping[str, Scored], winner: str, factors: Sequence[dict[str, Any]]
) -> dict[str, Any]:
    """`scored` has each family, and `factors` each group's maintenance factor."""
    pricing = LifeCyclePricing(building, detail=True)
    best = scored[winner]
    cost = pricing.summarise(best.outcomes).to_json()
    alternatives = {name: alternative(pricing, one) for name, one in scored.items()}
    rival = best_rivals(scored, winner)[0]
    by_room = [factor for group, factor in zip(building.groups, factors, strict=True) for _ in group.names]
    blind_spots = (visible_drops(group.room) for group in building.groups)
    return {
        "cost": cost,
        "rooms": [
            room | {"maintenance_factor": factor} for room, factor in zip(cost["rooms"], by_room, strict=True)
        ],
        "keeps_to_risk": best.feasible,
        "alternatives": alternatives,
        "saving": whole_cost(alternatives["calendar"]) - whole_cost(cost),
        "best_rival": {"family": rival, "saving": whole_cost(alternatives[rival]) - whole_cost(cost)},
        "blind_spots": max(blind_spots, key=lambda drops: drops["worst"]),
        "by_year": _by_year(pricing, best.outcomes),
        "light": _light(pricing, best.outcomes, scored["calendar"].outcomes),
    }


def alternative(pricing: LifeCyclePricing, scored: Scored) -> dict[str, Any]:
    cost = pricing.summarise(scored.outcomes).to_json()
    del cost["rooms"], cost["notes"]
    return {
        **cost,
        "keeps_to_risk": scored.feasible,
        "policy": scored.policy.to_json(),
        **asdict(scored.policy),
    }


def _by_year(pricing: LifeCyclePricing, outcomes: Floats) -> dict[str, list[float]]:
    columns = pricing.by_year(outcomes)
    shortfall = columns.pop("shortfall")
    totals = pricing.block(outcomes, "spending").sum(axis=2)
    columns["low"], columns["high"] = np.quantile(totals, [_LOW, _HIGH], axis=0)
    columns |= zip(COUNTS, pricing.block(outcomes, "counts").mean(axis=0).T, strict=True)
    columns["shortfall"] = shortfall
    return {name: values.round(4).tolist() for name, values in columns.items()}


def _light(pricing: LifeCyclePricing, outcomes: Floats, calendar: Floats) -> dict[str, Any]:
    low, median, high = np.quantile(pricing.block(outcomes, "light"), [_LOW, 0.5, _HIGH], axis=0)
    lines = {"low": low, "median": median, "high": high}
    lines["calendar"] = np.median(pricing.block(calendar, "light"), axis=0)
    return {"months": pricing.light_months.tolist()} | {
        name: lux[pricing.kinds].round(1).tolist() for name, lux in lines.items()
    }
