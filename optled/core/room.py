"""One room: its luminaires, the points that can be read, its meter and its budget."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from optled.ageing.model import AgeingModel
from optled.arrays import Floats, Ints
from optled.layout.result import Layout
from optled.lighting.observation import ObservationModel

_ROUNDING = 1 + 1e-12

Amount = TypeVar("Amount", float, Floats)


@dataclass(frozen=True)
class LuminaireType:
    """Luminaires that age alike and cost the same to replace."""

    ageing: AgeingModel
    replacement: float = 1.0
    sudden: float = 0.0  # the rate at which one goes dark, a month
    wear_out: float = math.inf  # the months by which a tenth of the drivers have worn out
    hours: float = 0.0  # lit in a month, if that is known
    rated_life: float = math.inf  # in months
    is_constant: bool = False  # whether its driver cancels the rated curve until then
    surcharge: float = 0.0  # what as much flux again would add to `replacement`

    @property
    def product(self) -> Hashable:
        """Equal for types that age alike in each hour that they are lit."""
        if not self.hours:
            return self.ageing
        ageing = self.ageing
        return ageing.shape, f"{ageing.growth / self.hours:.6e}", ageing.rate, ageing.spread, ageing.failure

    def lit_for(self, hours: float) -> "LuminaireType":
        """The same luminaire at so many hours a month."""
        if hours == self.hours:
            return self
        longer = self.hours / hours
        return replace(
            self,
            ageing=self.ageing.with_life(longer),
            sudden=self.sudden / longer,
            wear_out=self.wear_out * longer,
            rated_life=self.rated_life * longer,
            hours=hours,
        )

    def drive(self, age: ArrayLike) -> Floats:
        """The driver's factor on its flux and its power. It follows a timer, whatever the real loss is."""
        if not self.is_constant:
            return np.ones(np.shape(age))
        return 1 / (1 - self.ageing.mean_loss(np.minimum(age, self.rated_life)))


@dataclass(frozen=True)
class Fleet:
    """The luminaires and what their upkeep costs. Policies that never measure need no more than this."""

    luminaires: tuple[LuminaireType, ...]
    horizon: int = 600
    downtime: float = 1.0

    @cached_property
    def kinds(self) -> dict[LuminaireType, int]:
        """How many luminaires there are of each kind."""
        return {kind: self.luminaires.count(kind) for kind in dict.fromkeys(self.luminaires)}

    @cached_property
    def kind_index(self) -> Ints:
        order = {kind: index for index, kind in enumerate(self.kinds)}
        return np.array([order[kind] for kind in self.luminaires])

    @property
    def ageing(self) -> list[AgeingModel]:
        return [kind.ageing for kind in self.luminaires]

    def with_life(self, factor: float) -> "Fleet":
        scaled = {
            kind: replace(kind, ageing=kind.ageing.with_life(factor), rated_life=kind.rated_life * factor)
            for kind in self.kinds
        }
        return replace(self, luminaires=tuple(scaled[kind] for kind in self.luminaires))


@dataclass(frozen=True)
class Budget:
    """What monitoring costs, and how much of it may be bought."""

    visit: float = 50.0
    reading: float = 1.0
    total: float = 12600.0

    def cost(self, visits: Amount, readings: Amount) -> Amount:
        """`readings` counts those of all the visits together."""
        return self.visit * visits + self.reading * readings

    def excess(self, cost: float) -> float:
        """How far `cost` is over the budget, with rounding allowed for."""
        return cost - self.total * _ROUNDING

    def allows(self, cost: float) -> bool:
        return self.excess(cost) <= 0

    @property
    def buys_a_visit(self) -> bool:
        return self.allows(self.cost(1, 1))

    def most_readings(self, visits: int, limit: int) -> int:
        """How many points each of `visits` visits can read, up to `limit`."""
        spare = self.total * _ROUNDING / visits - self.visit
        return 0 if spare < 0 else int(min(limit, spare / self.reading if self.reading else limit))


@dataclass(frozen=True, eq=False)
class Room:
    """A room with its layout, luminaires, meter and budget.

    `points` lists the grid indices that a policy may read: the layout's `layout_size`, then spare ones.
    `choices[j]` gives the positions in `points` from which luminaire j is seen best, padded with -1.
    """

    model: ObservationModel
    fleet: Fleet
    budget: Budget
    points: Ints
    layout_size: int
    choices: Ints
    noise: float = 6.48
    gain_error: float = 0.0
    learned: bool = True
    cells: ObservationModel | None = None  # the light at the centres of EN 12464-1's cells
    own_layout: Layout | None = None  # the layout with its scores, if the case gave its points

    @property
    def judged(self) -> ObservationModel:
        """Where the requirement applies. A ready model is judged on all its points."""
        return self.cells or self.model

    @property
    def judged_in_words(self) -> str:
        """A sentence that says which grid `judged` is."""
        count = len(self.judged.points)
        if self.cells is None:
            return f"The light is judged on the observation model's own grid, of {count:,} points."
        return f"The light is judged on a grid of {count:,} points, one in each cell of EN 12464-1."

    @cached_property
    def readable(self) -> Floats:
        """The rows of C for `points`."""
        return self.model.sensitivity[self.points]


def room_names(name: str, count: int) -> list[str]:
    return [f"{name} {number + 1:0{len(str(count))}}" for number in range(count)] if count > 1 else [name]
