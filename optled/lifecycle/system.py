"""The owner's system: a building, and the policies that can keep it."""

from collections.abc import Callable
from dataclasses import dataclass

from optled.core.filter import FilteredPolicy
from optled.core.room import Room
from optled.core.system import AnyPolicy, Experiment
from optled.errors import InputError
from optled.lifecycle.building import Building
from optled.lifecycle.policy.own import OwnPolicy
from optled.lifecycle.policy.policies import LifeCyclePolicy
from optled.lifecycle.simulation.simulator import BuildingSimulator


@dataclass(frozen=True, eq=False)
class KeptBuilding:
    building: Building

    @property
    def counted_rooms(self) -> list[tuple[Room, int]]:
        return [(group.room, group.count) for group in self.building.groups]

    def accepted(self, policy: object, remake: Callable[[], object] | None = None) -> AnyPolicy:
        if isinstance(policy, LifeCyclePolicy):
            self.building.check_size(policy.flux, "The policy's flux")
            return policy
        if isinstance(policy, OwnPolicy):
            return policy
        if isinstance(policy, FilteredPolicy) and not isinstance(policy, type):
            if len(self.building.rooms) > 1:
                raise InputError(
                    "A Policy is for one room. In a building, use a life-cycle policy, such as Upkeep or "
                    "Calendar, or your own controller."
                )
            policy.check(self.building.groups[0].room)
            return policy.until(self.building.horizon)
        return OwnPolicy.of(policy, remake)

    def simulator(self, experiment: Experiment) -> BuildingSimulator:
        if experiment.filter == "enkf":
            raise InputError("The enkf filter is for the paper's objective. Leave out the filter.")
        assert experiment.actual is None or isinstance(experiment.actual, KeptBuilding)
        return BuildingSimulator(
            self.building,
            seed=experiment.seed,
            purpose=experiment.purpose,
            actual=experiment.actual.building if experiment.actual else None,
            ageing=experiment.ageing,
            assumed=None if isinstance(experiment.filter, str) else experiment.filter,
            detail=experiment.detail,
            chances=not experiment.counts,
        )
