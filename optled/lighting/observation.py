"""The linear model from each luminaire's loss to the illuminance at each point."""

from dataclasses import dataclass

from optled.arrays import Floats


@dataclass(frozen=True, eq=False)
class ObservationModel:
    """lux = sensitivity @ loss + lux_new, plus a residual with covariance residual @ residual.T."""

    sensitivity: Floats  # (points, luminaires), lux per unit loss, negative: the paper's C
    lux_new: Floats  # (points,): the paper's b
    points: Floats  # (points, 2), metres
    luminaires: Floats  # (luminaires, 2), metres
    residual: Floats | None = None  # (points, rank)
