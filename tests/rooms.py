"""Small synthetic buildings, lit by a closed form so that no test waits for Radiance."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from optled.ageing.model import DAYS_PER_MONTH, AgeingModel
from optled.core.points import readable_points
from optled.core.room import Budget, Fleet, LuminaireType, Room
from optled.lighting.observation import ObservationModel

# The office's ageing at 12 hours a day, and the same with 150 times the variance.
STEADY = AgeingModel(shape=14.933, growth=0.091502e-3 * 12 * DAYS_PER_MONTH, rate=967.05, spread=0.05417)
JUMPY = replace(STEADY, shape=STEADY.shape / 150, rate=STEADY.rate / 150)

_PITCH, _DROP, _CANDELA = 2.4, 2.2, 1800.0


def _grid(xs, ys):
    return np.array([(x, y) for x in xs for y in ys])


def small_model(across=3, along=2, *, residual=0.0):
    """Downlights over a grid three times as fine. `residual` is the sd in lux of a smooth error."""
    luminaires = _PITCH * _grid(np.arange(across) + 0.5, np.arange(along) + 0.5)
    points = _PITCH / 3 * _grid(np.arange(3 * across) + 0.5, np.arange(3 * along) + 0.5)
    squared = np.square(points[:, None] - luminaires).sum(axis=2) + _DROP**2
    lux = _CANDELA * (_DROP**2 / squared) ** 1.5 / squared
    x, y = points.T / _PITCH
    waves = residual / np.sqrt(2) * np.column_stack([np.cos(x), np.sin(x), np.cos(y), np.sin(y)])
    return ObservationModel(-lux, lux.sum(axis=1), points, luminaires, waves if residual else None)


def room_of(model, fleet, *, layout=None, budget=None, noise=6.48, gain_error=0.0, learned=True):
    """Unless a `layout` is given, it is the point nearest to each luminaire."""
    if layout is None:
        layout = [np.square(model.points - place).sum(axis=1).argmin() for place in model.luminaires]
    points, choices = readable_points(model, np.asarray(layout), noise=noise)
    return Room(model, fleet, budget or Budget(), points, len(layout), choices, noise, gain_error, learned)


def small_room(
    across=3,
    along=2,
    learned=True,
    horizon=240,
    *,
    ageing=STEADY,
    kinds=None,
    downtime=1.0,
    budget=None,
    noise=6.48,
    gain_error=0.0,
    residual=0.0,
):
    """`kinds`, if given, go to the luminaires in turn. The default budget reads everything each 6 months."""
    count = across * along
    kinds = kinds or [LuminaireType(ageing)]
    return room_of(
        small_model(across, along, residual=residual),
        Fleet(tuple(kinds[index % len(kinds)] for index in range(count)), horizon, downtime),
        budget=budget or Budget(total=(50.0 + count) * max(horizon // 6, 1)),
        noise=noise,
        gain_error=gain_error,
        learned=learned,
    )


@cache
def office_room(*, learned=False, ageing=STEADY):
    """The shipped office, read under each luminaire."""
    model = ObservationModel.load(Path(__file__).parents[1] / "problems" / "office.npz")
    return room_of(model, Fleet((LuminaireType(ageing),) * len(model.luminaires)), learned=learned)
