"""The paper's family of policies as a grid, and the grid that suits a building."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from optled import limits
from optled.core.room import Budget, Fleet, Room
from optled.downtime.policy.parts import Every, RiskRule, ZoneCycle
from optled.downtime.policy.policy import Policy
from optled.downtime.renewal.unmonitored import best_block
from optled.errors import InputError
from optled.screening.candidates import Params

_OFFICE = 76  # luminaires: the size at which the paper's replications suit


@dataclass(frozen=True, eq=False)
class Space:
    """Without `zones`, each schedule reads as many points as the budget buys."""

    room: Room
    first: tuple[int, ...]
    interval: tuple[int, ...]
    zones: tuple[int, ...] | None
    threshold: tuple[float, ...]

    @property
    def grids(self) -> dict[str, Sequence[Any]]:
        grids = {
            "first": self.first,
            "interval": self.interval,
            "zones": self.zones,
            "threshold": self.threshold,
        }
        return {name: grid for name, grid in grids.items() if grid is not None}

    @property
    def ranges(self) -> dict[str, Sequence[Any]]:
        zones = self.zones or (1, self.room.layout_size)
        return {"first": self.first, "interval": self.interval, "zones": zones, "threshold": self.threshold}

    @property
    def repairs_to_limit(self) -> bool:
        return True

    @cached_property
    def months(self) -> dict[tuple[int, int], tuple[int, ...]]:
        """The visits of each (first, interval)."""
        horizon = self.room.fleet.horizon
        return {pair: Every(*pair).months(horizon) for pair in product(self.first, self.interval)}

    def affordable(self, first: int, interval: int, budget: Budget | None = None) -> list[int]:
        """The zone counts that this schedule can pay for."""
        room = self.room
        most = (budget or room.budget).most_readings(len(self.months[first, interval]), room.layout_size)
        return [count for count in self.zones or (most,) if 1 <= count <= most]

    def schedules(self) -> list[tuple[int, int]]:
        return [pair for pair in self.months if self.affordable(*pair)]

    def candidates(self, schedules: Sequence[tuple[int, int]] | None = None) -> Iterator[Params]:
        """Every policy within the budget, in the order that breaks ties."""
        for first, interval in self.schedules() if schedules is None else schedules:
            for zones, threshold in product(self.affordable(first, interval), self.threshold):
                yield {"first": first, "interval": interval, "zones": zones, "threshold": threshold}

    def policy(self, params: Mapping[str, Any]) -> Policy:
        pair = (params["first"], params["interval"])
        horizon = self.room.fleet.horizon
        months = self.months.get(pair) or Every(*pair).months(horizon)
        return Policy(months, ZoneCycle(params["zones"]), RiskRule(params["threshold"]))

    def completed(self, params: Mapping[str, Any]) -> Params:
        if "zones" in params:
            return dict(params)
        return {**params, "zones": max(self.affordable(params["first"], params["interval"]), default=1)}

    def repaired(self, params: Mapping[str, Any], reach: float = 1.0) -> Params:
        """The nearest policy within the budget: fewer zones, or else a longer interval, or a later start."""
        budget = replace(self.room.budget, total=self.room.budget.total * reach)
        for first, interval in self.months:
            if first >= params["first"] and interval >= params["interval"]:
                counts = self.affordable(first, interval, budget)
                if counts := [count for count in counts if count <= params.get("zones", math.inf)]:
                    return {
                        "first": first,
                        "interval": interval,
                        "zones": counts[-1],
                        "threshold": params["threshold"],
                    }
        raise AssertionError("the last schedule is the cheapest, and `make_space` found it affordable")

    def narrowed(self, grids: Mapping[str, Sequence[Any]]) -> "Space":
        return make_space(self.room, **self.grids | {name: sorted(grid) for name, grid in grids.items()})

    @property
    def starts(self) -> Sequence[Params]:
        return ()

    def for_sampling(self) -> "Space":
        return self

    def for_front(self) -> "Space":
        """With a choice of zone counts, for a search that also wants cheap monitoring."""
        counts = np.geomspace(1, self.room.layout_size, 10).round().astype(int)
        return self if self.zones else replace(self, zones=tuple(np.unique(counts).tolist()))


def make_space(
    room: Room,
    *,
    first: Sequence[int] | None = None,
    interval: Sequence[int] | None = None,
    zones: Sequence[int] | None = None,
    threshold: Sequence[float] | None = None,
) -> Space:
    """Grids that are not given follow from the life distribution and the budget."""
    fleet, budget = room.fleet, room.budget
    firsts = _within("first", first, fleet.horizon, "the horizon") or _default_firsts(fleet)
    space = Space(
        room,
        firsts,
        tuple(interval or _default_intervals(room, firsts)),
        _within("zones", zones, room.layout_size, "the layout's number of points"),
        tuple(threshold or _default_thresholds(fleet)),
    )
    limits.check_limit(
        "candidates", math.prod(map(len, space.grids.values())), limits.CANDIDATES, "Thin [search]."
    )
    visits = sum(len(firsts) * (10 + fleet.horizon // gap) for gap in space.interval)
    limits.check_memory(f"{len(firsts) * len(space.interval):,} schedules", 60 * visits, "Thin [search].")
    if budget.buys_a_visit and not space.affordable(space.first[-1], space.interval[-1]):
        visits = len(space.months[space.first[-1], space.interval[-1]])
        raise InputError(
            f"No policy of [search] fits the budget of {budget.total:g}: the cheapest costs "
            f"{budget.cost(visits, visits * min(space.zones or (1,))):g}. "
            "Raise costs.budget or add a longer interval."
        )
    return space


def default_stages(fleet: Fleet) -> tuple[int, ...]:
    """A run averages over its luminaires, so a large room needs fewer runs."""
    last = int(np.clip(2 ** round(math.log2(512 * _OFFICE / len(fleet.luminaires))), 32, 2048))
    return tuple(
        size for size in (last // 64, last // 16, last // 4, last) if size >= min(32, max(last // 16, 4))
    )


def default_replications(fleet: Fleet) -> int:
    return min(4 * default_stages(fleet)[-1], 4096)


def shortest_life(fleet: Fleet) -> float:
    return min(kind.ageing.life[0] for kind in fleet.kinds)


def _within(name: str, values: Sequence[int] | None, most: int, what: str) -> tuple[int, ...] | None:
    if values is not None and min(values) > most:
        raise InputError(f"Every value of search.{name} is above {what}, {most}. Give smaller ones.")
    return None if values is None else tuple(value for value in values if value <= most)


def _default_firsts(fleet: Fleet) -> tuple[int, ...]:
    """Up to the first failures, and the month of block replacement."""
    early = min(fleet.horizon, *(kind.ageing.life_quantile(0.001) for kind in fleet.kinds))
    months = {max(1, round(share * early)) for share in (0.3, 0.6, 0.8, 0.95)}
    return tuple(sorted(months | {best_block(fleet).interval}))


def _default_intervals(room: Room, firsts: Sequence[int]) -> list[int]:
    """From the shortest that the budget allows to one at which every point is read, and a few beyond."""
    fleet, budget = room.fleet, room.budget

    def shortest(first: int, readings: int) -> int:
        visits = budget.total / budget.cost(1, readings) if budget.cost(1, readings) else math.inf
        return 1 if visits > fleet.horizon else (fleet.horizon - first) // max(1, int(visits + 1e-9)) + 1

    low = shortest(firsts[-1], 1)
    full = shortest(firsts[0], room.layout_size)
    spread = np.geomspace(low, max(1.5 * full, low + 2), 6).round().astype(int).tolist()
    return sorted({min(months, fleet.horizon) for months in (*spread, low + 1, best_block(fleet).interval)})


def _default_thresholds(fleet: Fleet) -> list[float]:
    """Around the risk at which a month's downtime costs as much as the month of life thrown away."""
    monthly = sum(count * kind.replacement / kind.ageing.life[0] for kind, count in fleet.kinds.items())
    ratio = np.clip(monthly / len(fleet.luminaires) / max(fleet.downtime, 1e-12), 1e-6, 0.5)
    odds = ratio * np.array([1.5, 3, 6, 10, 16, 27, 50])
    return sorted({float(f"{risk:.2g}") for risk in odds / (1 + odds)})
