"""A building and its policies, turned into the arrays that the filter and the rules read."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from optled.arrays import Floats, Ints
from optled.policy.building import Building, Fleet
from optled.policy.decisions import Routine
from optled.policy.points import CHOICES, zone_cycle
from optled.policy.policy import ChosenPoints, Policy, RiskRule, ValueRule, ZoneCycle
from optled.policy.programme import fine_cells, fitting_costs, make_chain
from optled.tracking.state import NEGLIGIBLE, Optics, assumed_spread, by_slot, make_optics, make_wear
from optled.tracking.tiles import slot_order


def level(policy: Policy) -> float:
    return float(policy.rule.threshold if isinstance(policy.rule, RiskRule) else policy.rule.caution)


def without_level(policy: Policy) -> Policy:
    """Policies that are equal after this share a routine."""
    rule = RiskRule(0.5) if isinstance(policy.rule, RiskRule) else ValueRule(1.0, policy.rule.blur)
    return Policy(policy.months, policy.points, rule, policy.skewed)


@lru_cache(maxsize=1024)
def _values(fleet: Fleet, months: tuple[int, ...], blur: float) -> Floats:
    rows = []
    for kind in fleet.kinds:
        ageing = replace(kind.ageing, spread=assumed_spread(kind.ageing), draws=())
        chain = make_chain(ageing, fleet.horizon, fine_cells(ageing) // 2, blur)
        rows.append(
            fitting_costs(chain, months, fleet.horizon, fleet.downtime, kind.replacement)[list(months)]
        )
    # Nothing can be fitted at the last visit; a finite stand-in keeps interpolation clean.
    return np.minimum(rows, 1e30)


class Observer:
    """What an engineer can know of a building before reading anything."""

    def __init__(self, building: Building, *, negligible: float = NEGLIGIBLE) -> None:
        self.building = building
        self.order = slot_order(building.model.luminaires)
        self.wear = make_wear(building.fleet.ageing, self.order, learned=building.learned)
        self._negligible = negligible
        self._stride = max(1.0, min(kind.ageing.life[1] for kind in building.fleet.kinds) / 1.5)

    def optics(self, grid_indices: Ints) -> Optics:
        building = self.building
        return make_optics(
            building.model,
            grid_indices,
            self.order,
            self.wear,
            noise=building.noise,
            gain_error=building.gain_error,
            negligible=self._negligible,
        )

    def listed_points(self, policy: Policy) -> Ints:
        """The points of every visit in turn; none if the policy chooses them as it goes."""
        building = self.building
        if isinstance(policy.points, ChosenPoints):
            return np.zeros(0, np.int64)
        if isinstance(policy.points, ZoneCycle):
            layout = building.model.points[building.points[: building.layout_size]]
            return zone_cycle(layout, policy.points.zones, len(policy.months)).ravel()
        return np.concatenate(policy.points.visits)

    def routine(self, policy: Policy) -> Routine:
        building, fleet = self.building, self.building.fleet
        policy.check(building)
        chosen = policy.points if isinstance(policy.points, ChosenPoints) else ChosenPoints(0, 0.0, 0)
        choices = building.choices[:, : min(chosen.depth, CHOICES)].T
        sensitivity = building.model.sensitivity[building.points[choices], np.arange(len(self.order))]
        information = np.where(choices < 0, -1, (sensitivity / building.noise) ** 2)
        rule = policy.rule
        values = _values(fleet, policy.months, rule.blur) if isinstance(rule, ValueRule) else np.zeros((0, 0))
        return Routine(
            months=np.array([*policy.months, fleet.horizon], np.float64),
            first_reading=np.cumsum([0, *policy.readings], dtype=np.int64),
            listed=self.listed_points(policy).astype(np.int64),
            choices=by_slot(choices, self.order, -1).astype(np.int64),
            information=by_slot(information, self.order, -1),
            focus=float(chosen.focus),
            values=values,
            kind=fleet.kind_index[self.order].astype(np.int64),
            downtime=float(fleet.downtime),
            stride=self._stride,
            skewed=bool(policy.skewed),
        )
