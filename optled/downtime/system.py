"""The paper's system: one room, within a monitoring budget."""

from collections.abc import Callable
from dataclasses import dataclass

from optled.core.room import Room
from optled.core.system import Experiment
from optled.downtime.policy.policy import Policy, as_policy
from optled.downtime.simulation.simulator import RoomSimulator


@dataclass(frozen=True, eq=False)
class SingleRoom:
    room: Room

    @property
    def counted_rooms(self) -> list[tuple[Room, int]]:
        return [(self.room, 1)]

    def accepted(self, policy: object, remake: Callable[[], object] | None = None) -> Policy:
        accepted = as_policy(policy)
        accepted.check(self.room)
        return accepted.until(self.room.fleet.horizon)

    def simulator(self, experiment: Experiment) -> RoomSimulator:
        return RoomSimulator(
            self.room,
            seed=experiment.seed,
            purpose=experiment.purpose,
            filter=experiment.filter,
            actual=experiment.actual.counted_rooms[0][0] if experiment.actual else None,
            ageing=experiment.ageing,
        )
