"""The wider family: packed visits, chosen points, the value rule and the skewed filter.

Its grid is too large to cross. So SGS-PS races one group of parameters at a time around the best so far, and
the winner finally meets the best periodic policy.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from optled.arrays import Floats
from optled.policy.building import Building
from optled.policy.packing import packed_months, replacement_rate
from optled.policy.points import CHOICES
from optled.policy.policy import ChosenPoints, Policy, ValueRule
from optled.policy.simulator import Purpose
from optled.screening.candidates import Params
from optled.search.found import Bench, Found
from optled.search.race import race

# A life with fewer mean jumps than this is far from normal between two visits.
_FEW_JUMPS = 40


@dataclass(frozen=True, eq=False)
class WideFamily:
    """`rate` is the expected number of replacements in each month."""

    building: Building
    rate: Floats
    longest_gap: float

    @cached_property
    def most_visits(self) -> int:
        return self.visits_with(1)

    def visits_with(self, readings: float) -> int:
        """How many visits of so many readings the budget buys."""
        budget = self.building.budget
        each = budget.visit + budget.reading * max(readings, 1)
        return int(np.clip(budget.total / each + 1e-9 if each else math.inf, 1, self.building.fleet.horizon))

    def policy(self, params: Mapping[str, Any]) -> Policy:
        months = packed_months(
            self.rate, params["visits"], packing=params["packing"], longest_gap=self.longest_gap
        )
        available = int(np.sum(self.building.choices[:, : params["depth"]] >= 0))
        points = ChosenPoints(
            self.building.budget.most_readings(len(months), available), params["focus"], params["depth"]
        )
        return Policy(months, points, ValueRule(params["caution"], params["blur"]), params["skewed"])


def _around(centre: Params, **grids: Iterable[Any]) -> list[Params]:
    """`centre` first, so that it wins a tie, and then every combination of the grids."""
    points = [
        centre,
        *(centre | dict(zip(grids, values, strict=True)) for values in product(*grids.values())),
    ]
    return list({tuple(one.values()): one for one in points}.values())


def _scaled(value: float, *factors: float) -> list[float]:
    return [float(f"{value * factor:.2g}") for factor in factors]


def search_best(bench: Bench, periodic: Found, *, longest_gap: float) -> Found:
    building, pilot = bench.evaluator.building, bench.evaluator.worlds[Purpose.PILOT].simulator
    models = [kind.ageing for kind in building.fleet.kinds]
    jumpy = any(model.rate * model.failure < _FEW_JUMPS for model in models)
    blur = min(
        0.08, *(max(0.2 * math.sqrt(model.failure / model.rate), 0.03 * model.failure) for model in models)
    )
    even = WideFamily(building, np.ones(building.fleet.horizon), longest_gap)
    counts = sorted(
        {even.visits_with(share * len(building.fleet.luminaires)) for share in (0.1, 0.3, 0.6, 1, 1.7)}
    )
    start = {"visits": counts[len(counts) // 2], "packing": 0.0, "focus": 3.0, "depth": CHOICES}
    start |= {"caution": 1.0, "blur": _scaled(blur, 1)[0], "skewed": jumpy}

    family = replace(even, rate=replacement_rate(pilot, even.policy(start)))
    grid = _around(start, visits=counts, packing=(0.0, 0.3, 0.6, 1.0), focus=(1.0, 6.0))
    found = race(bench, "best-1-visits", grid, family.policy)

    now = found.params
    grid = _around(
        now,
        caution=(0.7, 1.0, 1.4),
        blur=_scaled(now["blur"], 0.4, 1, 1.6),
        focus=_scaled(now["focus"], 0.5, 1, 2),
    )
    if jumpy:
        grid.append(now | {"skewed": False})
    found = race(bench, "best-2-rule", [*grid, now | {"depth": 1}], family.policy)

    now = found.params
    counts = [int(np.clip(round(now["visits"] * share), 1, family.most_visits)) for share in (0.88, 1, 1.12)]
    packings = [round(max(0.0, now["packing"] + step), 2) for step in (-0.15, 0, 0.15, 0.4)]
    found = race(bench, "best-3-visits", _around(now, visits=counts, packing=packings), family.policy)

    finalists = {"periodic": periodic, "best": found}
    final = race(
        bench,
        "best-4-final",
        [{"family": name} for name in finalists],
        lambda one: finalists[one["family"]].policy,
    )
    return finalists[final.params["family"]]
