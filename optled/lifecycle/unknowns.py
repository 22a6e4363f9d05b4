"""What nobody knows beforehand. Each unknown is normal, in logarithms, and is drawn once for a run.

The world draws from this table and the belief lays out its state by it. One more shared unknown is one more
row and its term in the light: docs/life-cycle-equations.md ends with the steps.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from optled.core import true_ageing


@dataclass(frozen=True)
class Doubt:
    """The standard deviation of each unknown."""

    life: float = 0.35  # a shift of ln g
    dirt: float = 0.5
    level: float = 0.05  # the real room against its model
    batch: float = 0.15  # a further shift of ln g for replacements
    curve: float = 0.3  # the shape of the ageing curve
    walls: float = 0.5
    points: float = 0.05  # a point's lasting error
    meter: float = 0.03  # the meter's


NO_DOUBT = Doubt(0, 0, 0, 0, 0, 0, 0, 0)


class Unknown(NamedTuple):
    name: str  # in `Doubt`
    stream: int  # of its random numbers
    scope: Literal["product", "building", "room", "point"]  # what has one of its own
    is_pace: bool = False  # whether a loss grows with its exponential
    drifts: bool = False  # whether the belief lets it wander, so that a wrong model cannot make it sure


# Those that rooms share. All but the last change the light itself.
SHARED = (
    Unknown("life", true_ageing.PRODUCT, "product", is_pace=True, drifts=True),
    Unknown("batch", true_ageing.BATCH, "product", is_pace=True),
    Unknown("curve", true_ageing.CURVE, "product"),
    Unknown("dirt", true_ageing.DIRT, "building", is_pace=True, drifts=True),
    Unknown("walls", true_ageing.WALLS, "building", is_pace=True),
    Unknown("meter", true_ageing.BIAS, "building"),
)
# Their rows, for kernels.
LIFE, BATCH, CURVE, DIRT, WALLS, METER = range(len(SHARED))

UNKNOWNS = (
    *SHARED,
    Unknown("level", true_ageing.LEVEL, "room"),
    Unknown("points", true_ageing.POINT, "point"),
)
