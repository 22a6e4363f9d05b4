"""A building under the life-cycle objective: rooms, and the one crew that keeps them.

A room is a building of one.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from optled.arrays import Floats, Ints
from optled.core.requirement import Requirement
from optled.core.room import LuminaireType, Room, room_names
from optled.errors import InputError
from optled.lifecycle.dirt import Dirt
from optled.lifecycle.unknowns import NO_DOUBT, Doubt
from optled.lighting.observation import ObservationModel

if TYPE_CHECKING:
    from optled.lifecycle.simulation.present import Present

# A room that is too uneven even when new is held to this share of the uniformity that it has.
UNIFORMITY_KEPT = 0.9
LEAD_TIME = 1


@dataclass(frozen=True)
class Prices:
    """In the case's currency. A replacement's price belongs to its type of luminaire."""

    visit: float  # once in a month with readings
    reading: float  # for each point
    call_out: float  # once in a month with work
    cleaning: float  # for each luminaire
    room: float = 0.0  # for each room entered in a month
    discount: float = 0.03  # a year
    budget: float | None = None  # for monitoring, in every run
    currency: str = ""
    electricity: float | None = None  # for each kWh, if it counts at all

    def monitoring(self, readings: int, rooms: int) -> float:
        """What one visit counts for against the budget."""
        return self.visit + self.reading * readings + self.room * rooms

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
    watts: tuple[float, ...] = ()  # each luminaire's when new, if they are known
    own_names: tuple[str, ...] = ()  # of its rooms, if they are not numbered from `name`
    at_site: int = 0  # with a `Building.present`: the site's room that these start as
    renews: bool = False  # likewise: whether all its luminaires are ordered anew at the start

    @cached_property
    def when_new(self) -> tuple[float, float]:
        """The mean illuminance and the uniformity."""
        lux = self.room.judged.lux_new
        return float(lux.mean()), max(float(lux.min() / lux.mean()), 0.0)

    @property
    def requirement(self) -> Requirement:
        asked = self.asked
        uniformity = self.when_new[1]
        if uniformity >= asked.uniformity:
            return asked
        return Requirement(asked.illuminance, UNIFORMITY_KEPT * uniformity, asked.risk)

    @property
    def remarks(self) -> list[str]:
        """Whoever reads a shortfall must first be told if it is not of what was asked."""
        if self.requirement == self.asked:
            return []
        return [
            f"{self.name} has a uniformity of {self.when_new[1]:.2f} when new, under the "
            f"{self.asked.uniformity:g} required, so it is held to {self.requirement.uniformity:.2f}. It "
            "needs a more even layout."
        ]

    @property
    def kwh(self) -> Floats:
        """What each luminaire draws in a month when new."""
        hours = np.array([kind.hours for kind in self.room.fleet.luminaires])
        return hours * (self.watts or 0.0) / 1000

    @property
    def purchase(self) -> float:
        """Of one room's first luminaires."""
        return sum(kind.replacement for kind in self.room.fleet.luminaires)

    @property
    def held_to(self) -> Requirement:
        return self.aim or self.requirement

    @property
    def names(self) -> list[str]:
        return list(self.own_names) or room_names(self.name, self.count)


@dataclass(frozen=True)
class History:
    """What a site's other years add to the model of one plan's building."""

    start: int = 0  # the site's month in which this plan begins
    ages: int = 0  # the oldest that any luminaire or the site itself may be, in months
    types: tuple[tuple[int, LuminaireType], ...] = ()  # all that it has had, each after its product's number
    numbers: tuple[tuple[Hashable, int], ...] = ()  # of this plan's own products
    further_meters: tuple[float, ...] = ()  # the sd of each one's lasting error


@dataclass(frozen=True, eq=False)
class Building:
    groups: tuple[RoomGroup, ...]
    prices: Prices
    dirt: Dirt = field(default_factory=Dirt)
    doubt: Doubt = field(default_factory=Doubt)
    lead_time: int = LEAD_TIME  # months from an order to the work
    # The mean of each unknown. It is not 0 only in a world that stresses a plan, and no belief is told.
    shift: Doubt = NO_DOUBT
    sizes: tuple[float, ...] = (1.0,)  # the fluxes that a replacement may have, rising from the case's own
    history: History = History()
    present: "Present | None" = None  # what runs start from, if not from a new building

    @property
    def horizon(self) -> int:
        """The months from the start."""
        return self.groups[0].room.fleet.horizon

    @property
    def years(self) -> int:
        return -(-self.horizon // 12)

    @property
    def longest_life(self) -> int:
        """The months that the oldest luminaire would have been in place by the horizon."""
        return self.horizon + (self.present.oldest if self.present else 0)

    @cached_property
    def rooms(self) -> list[RoomGroup]:
        """Each room's group."""
        return [group for group in self.groups for _ in range(group.count)]

    @cached_property
    def luminaires(self) -> list[LuminaireType]:
        """Room after room."""
        return [kind for group in self.rooms for kind in group.room.fleet.luminaires]

    @cached_property
    def products(self) -> Ints:
        """Each luminaire's, numbered as they first appear. A product's luminaires share its unknowns."""
        keys = {kind: kind.product for kind in dict.fromkeys(self.luminaires)}
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys.values()))}
        numbers |= dict(self.history.numbers)
        return np.array([numbers[keys[kind]] for kind in self.luminaires], np.int64)

    @cached_property
    def hours(self) -> Floats:
        """For which each luminaire is lit in a month."""
        return np.array([kind.hours for kind in self.luminaires])

    @cached_property
    def kwh(self) -> Floats:
        return np.concatenate([group.kwh for group in self.rooms])

    @property
    def purchase(self) -> float:
        """What a site has in place is paid for already."""
        return 0.0 if self.present else sum(group.count * group.purchase for group in self.groups)

    def check_size(self, flux: object, subject: str) -> None:
        if not (isinstance(flux, Real) and 1 <= float(flux) <= self.sizes[-1]):
            raise InputError(
                f"{subject} is {flux!r}, but operation.brighter allows a replacement from 1 to "
                f"{self.sizes[-1]:g} times the case's flux."
            )


def contributions(model: ObservationModel, points: Ints | slice = slice(None)) -> Floats:
    """Each luminaire's lux at each point, scaled to add up to the new light even in a fitted model."""
    light = np.maximum(-model.sensitivity[points].astype(float), 0)
    return light * (np.maximum(model.lux_new[points], 0) / np.maximum(light.sum(axis=1), 1e-30))[:, None]
