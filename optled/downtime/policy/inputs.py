"""A room and its policies, turned into the arrays that the filter and the rules read."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from optled.ageing.model import assumed_spread
from optled.arrays import Floats, Ints
from optled.core.room import Fleet, Room
from optled.downtime.filters.interface import MomentFilter
from optled.downtime.filters.state import NEGLIGIBLE, Optics, by_slot, make_optics, make_wear, slot_order
from optled.downtime.policy.decisions import FIXED_RULE, RISK_RULE, VALUE_RULE, CompiledPolicy
from optled.downtime.policy.parts import (
    ChosenPoints,
    FixedRule,
    ListedPoints,
    NoPoints,
    RiskRule,
    ValueRule,
    ZoneCycle,
)
from optled.downtime.policy.policy import Policy
from optled.downtime.policy.zones import zone_cycle
from optled.downtime.renewal.programme import fine_cells, fitting_costs, make_chain


def level(policy: Policy) -> float:
    """A built-in rule's threshold or caution."""
    rule = policy.rule
    return float(
        rule.threshold if isinstance(rule, RiskRule) else rule.caution if isinstance(rule, ValueRule) else 0
    )


def without_level(policy: Policy) -> Policy:
    """Policies that are equal after this compile alike."""
    if isinstance(policy.rule, ValueRule):
        return replace(policy, rule=ValueRule(1.0, policy.rule.blur))
    return replace(policy, rule=RiskRule(0.5)) if isinstance(policy.rule, RiskRule) else policy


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


class FilterInputs:
    """What an engineer can know of a room before reading anything."""

    def __init__(self, room: Room, *, negligible: float = NEGLIGIBLE) -> None:
        self.room = room
        self.order = slot_order(room.model.luminaires)
        self.wear = make_wear(room.fleet.ageing, self.order, learned=room.learned)
        self._negligible = negligible
        self._stride = max(1.0, min(kind.ageing.life[1] for kind in room.fleet.kinds) / 1.5)

    def optics(self, grid_indices: Ints) -> Optics:
        room = self.room
        return make_optics(
            room.model,
            grid_indices,
            self.order,
            self.wear,
            noise=room.noise,
            gain_error=room.gain_error,
            negligible=self._negligible,
        )

    def moment_filter(self, optics: Optics, *, skewed: bool) -> MomentFilter:
        most = len(self.room.points)
        depth = self.room.choices.shape[1]
        return MomentFilter(self.wear, optics, self.order, skewed=skewed, most_readings=most, notes=depth)

    def listed_points(self, policy: Policy) -> Ints:
        """The points of every visit in turn; none if the policy chooses them as it goes."""
        room = self.room
        if isinstance(policy.points, ZoneCycle):
            layout = room.model.points[room.points[: room.layout_size]]
            return zone_cycle(layout, policy.points.zones, len(policy.months)).ravel()
        return (
            np.concatenate(policy.points.visits)
            if isinstance(policy.points, ListedPoints)
            else np.zeros(0, np.int64)
        )

    def compiled(self, policy: Policy) -> CompiledPolicy:
        room = self.room
        fleet = self.room.fleet
        policy.check(room)
        if callable(policy.points):
            policy = replace(policy, points=NoPoints())
        chosen = policy.points if isinstance(policy.points, ChosenPoints) else ChosenPoints(0, 0.0, 0)
        choices = room.choices[:, : chosen.depth].T
        sensitivity = room.model.sensitivity[room.points[choices], np.arange(len(self.order))]
        information = np.where(choices < 0, -1, (sensitivity / room.noise) ** 2)
        code = RISK_RULE
        values: Floats = np.zeros((0, 0))
        if isinstance(policy.rule, ValueRule):
            code = VALUE_RULE
            values = _values(fleet, policy.months, policy.rule.blur)
        elif isinstance(policy.rule, FixedRule):
            code = FIXED_RULE
            values = np.array([np.isin(policy.months, due) for due in policy.rule.months], float)
        return CompiledPolicy(
            months=np.array([*policy.months, fleet.horizon], np.float64),
            first_reading=np.cumsum([0, *policy.readings], dtype=np.int64),
            chooses=isinstance(policy.points, ChosenPoints),
            listed=self.listed_points(policy).astype(np.int64),
            choices=by_slot(choices, self.order, -1).astype(np.int64),
            information=by_slot(information, self.order, -1),
            focus=float(chosen.focus),
            rule=code,
            values=values,
            kind=fleet.kind_index[self.order].astype(np.int64),
            downtime=float(fleet.downtime),
            stride=self._stride,
            skewed=bool(policy.skewed),
        )
