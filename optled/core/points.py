"""Which points a policy can read: the layout, and spare points under each luminaire."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from optled.arrays import Ints
from optled.core.positions import along_long_side
from optled.core.room import Room
from optled.lighting.observation import ObservationModel

CHOICES = 5
# About how well a neighbour's loss is known, which is how much it blurs a reading.
_NEIGHBOUR_DOUBT = 0.03


def readable_points(
    model: ObservationModel, layout: Ints, *, noise: float, excluded: Sequence[int] | Ints = ()
) -> tuple[Ints, Ints]:
    """`Room.points` and `Room.choices`. No point is among the choices of two luminaires."""
    layout = np.asarray(layout)[along_long_side(model.points[layout])]
    power = np.square(model.sensitivity, dtype=np.float32)
    clarity = power / (noise**2 + _NEIGHBOUR_DOUBT**2 * (power.sum(axis=1, keepdims=True) - power))
    choices = np.full((power.shape[1], max(CHOICES, -(-len(layout) // power.shape[1]))), -1)
    # Layout points are shared out first, a round at a time, so that every one of them can be read.
    left = np.arange(len(layout))
    depth = 0
    while len(left):
        rows, owners = linear_sum_assignment(np.log(clarity[layout[left]] + 1e-30), maximize=True)
        choices[owners, depth] = left[rows]
        left = np.delete(left, rows)
        depth = depth + 1
    # A spare point is worth its walk only if it is nearly as good as the luminaire's best.
    worthwhile = clarity.max(axis=0) / 4
    clarity[layout] = clarity[np.asarray(excluded, int)] = 0
    points = list(layout)
    for depth in range(1, CHOICES):
        for luminaire, column in enumerate(clarity.T):
            best = column.argmax()
            if choices[luminaire, depth] < 0 and column[best] > worthwhile[luminaire]:
                choices[luminaire, depth] = len(points)
                points.append(best)
                clarity[best] = 0
    return np.array(points), choices


def visible_drops(room: Room) -> dict[str, float]:
    """The sudden loss in one luminaire that readings of the whole layout just show, for the typical and the
    worst.

    It stands four standard deviations out, with the other losses and the level of light in doubt.
    """
    rows = room.readable[: room.layout_size]
    new = room.model.lux_new[room.points[: room.layout_size]]
    errors = (
        _NEIGHBOUR_DOUBT**2 * rows @ rows.T + 0.05**2 * np.outer(new, new) + room.noise**2 * np.eye(len(new))
    )
    drops = np.minimum(4 / np.sqrt((rows * np.linalg.solve(errors, rows)).sum(axis=0) + 1e-12), 1)
    return {"typical": round(float(np.median(drops)), 3), "worst": round(float(drops.max()), 3)}
