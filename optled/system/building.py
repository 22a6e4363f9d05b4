"""A building under the life-cycle objective: rooms, and the one crew that keeps them.

A room is a building of one.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from optled.ageing.dirt import Dirt
from optled.arrays import Floats, Ints
from optled.lighting.observation import ObservationModel
from optled.system.room import LuminaireType, Room

# A room that is too uneven even when new is held to this share of the uniformity that it has.
UNIFORMITY_KEPT = 0.9


@dataclass(frozen=True)
class Requirement:
    """The least mean in lux, the least ratio of minimum to mean, and the share of a year's months that may
    miss.
    """

    illuminance: float = 500.0
    uniformity: float = 0.6
    risk: float = 0.05


@dataclass(frozen=True)
class Doubt:
    """Standard deviations, in logarithms, of what nobody knows beforehand."""

    life: float = 0.35
    dirt: float = 0.5
    level: float = 0.05
    batch: float = 0.0  # of replacements against the first luminaires; the controller does not allow for it


@dataclass(frozen=True)
class Prices:
    visit: float
    reading: float
    call_out: float
    cleaning: float
    room: float = 0.0
    discount: float = 0.03
    budget: float | None = None
    currency: str = ""

    def weights(self, horizon: int) -> Floats:
        """What a payment counts for in each month from 0."""
        return (1 + self.discount) ** (-np.arange(horizon + 1) / 12)

    def yearly(self, present: float, horizon: int) -> float:
        """The even spending a year that has this present value."""
        return 12 * present / float(self.weights(horizon)[1:].sum())


@dataclass(frozen=True, eq=False)
class RoomGroup:
    """`count` rooms that are alike, and so share one model and layout.

    `aim` is what the policy is held to where the requirement is out of reach.
    """

    name: str
    room: Room
    asked: Requirement = field(default_factory=Requirement)
    count: int = 1
    aim: Requirement | None = None

    @cached_property
    def when_new(self) -> tuple[float, float]:
        """The mean illuminance and the uniformity."""
        lux = self.room.judged.lux_new
        return float(lux.mean()), max(float(lux.min() / lux.mean()), 0.0)

    @property
    def requirement(self) -> Requirement:
        asked, uniformity = self.asked, self.when_new[1]
        if uniformity >= asked.uniformity:
            return asked
        return Requirement(asked.illuminance, UNIFORMITY_KEPT * uniformity, asked.risk)

    @property
    def names(self) -> list[str]:
        return room_names(self.name, self.count)


def room_names(name: str, count: int) -> list[str]:
    return [f"{name} {number + 1:0{len(str(count))}}" for number in range(count)] if count > 1 else [name]


@dataclass(frozen=True, eq=False)
class Building:
    groups: tuple[RoomGroup, ...]
    prices: Prices
    dirt: Dirt = field(default_factory=Dirt)
    doubt: Doubt = field(default_factory=Doubt)

    @property
    def horizon(self) -> int:
        return self.groups[0].room.fleet.horizon

    @property
    def years(self) -> int:
        return -(-self.horizon // 12)

    @cached_property
    def rooms(self) -> list[RoomGroup]:
        """Each room's group."""
        return [group for group in self.groups for _ in range(group.count)]

    @cached_property
    def luminaires(self) -> list[LuminaireType]:
        """Room after room."""
        return [kind for group in self.rooms for kind in group.room.fleet.luminaires]


def contributions(model: ObservationModel, points: Ints | slice = slice(None)) -> Floats:
    """Each luminaire's lux at each point, scaled to add up to the new light even in a fitted model."""
    light = np.maximum(-model.sensitivity[points].astype(float), 0)
    return light * (np.maximum(model.lux_new[points], 0) / np.maximum(light.sum(axis=1), 1e-30))[:, None]
