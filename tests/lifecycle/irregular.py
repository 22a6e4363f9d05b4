"""Small buildings without symmetry, so that no choice is a tie for rounding to break. They age fast."""

from dataclasses import replace

import numpy as np

from optled.ageing.model import AgeingModel
from optled.core.requirement import Requirement
from optled.core.room import Budget, Fleet, LuminaireType, Room
from optled.lifecycle.building import Building, Prices, RoomGroup
from optled.lifecycle.dirt import Dirt
from optled.lighting.observation import ObservationModel

HORIZON = 72
PANEL = LuminaireType(AgeingModel(40.0, 0.012, 150.0, spread=0.15), 180.0, sudden=0.002, wear_out=70.0)
# Its calibration left doubt, which a belief takes as doubt about the life.
_DRAWS = ((300.0, 0.005, 400.0, 0.1), (300.0, 0.008, 400.0, 0.2))
SPOT = LuminaireType(AgeingModel(300.0, 0.006, 400.0, spread=0.1, draws=_DRAWS), 70.0, sudden=0.004)
PRICES = Prices(visit=40, reading=1, call_out=60, cleaning=8, room=5)


def room(seed, kinds, horizon=HORIZON):
    """Five of its 24 points are the layout, and two are spare."""
    rng = np.random.default_rng(seed)
    luminaires = rng.uniform(0, 5, (len(kinds), 2))
    points = rng.uniform(0, 5, (24, 2))
    squared = np.square(points[:, None] - luminaires).sum(axis=2) + 2.2**2
    lux = rng.uniform(15e3, 25e3, len(kinds)) / squared**2.5
    model = ObservationModel(-lux, lux.sum(axis=1), points, luminaires, rng.normal(0, 2, (24, 2)))
    readable = rng.choice(24, 7, replace=False)
    choices = np.zeros((len(kinds), 1), int)
    return Room(model, Fleet(tuple(kinds), horizon), Budget(), readable, 5, choices, 4.0, gain_error=0.02)


def group(room, *, bright=0.72, even=0.5, count=1):
    """It must keep the shares `bright` and `even` of the mean and the uniformity that it has when new."""
    mean, uniformity = RoomGroup("", room).when_new
    return RoomGroup("Room", room, Requirement(bright * mean, even * uniformity), count)


def one_room(*, bright=0.72, even=0.5, horizon=HORIZON, **changes):
    groups = (group(room(1, [PANEL] * 7, horizon), bright=bright, even=even),)
    return replace(Building(groups, PRICES, Dirt(rate=0.07)), **changes)


def five_rooms(*, horizon=HORIZON, **changes):
    """Two products, rooms that are alike, and one that is held to less than it should have."""
    offices = group(room(2, [PANEL] * 4, horizon), count=2)
    hall = group(room(3, [PANEL, SPOT, SPOT, PANEL, SPOT], horizon), bright=0.76, even=0.9)
    store = group(room(4, [SPOT] * 3, horizon), bright=0.4, even=0)
    stairs = group(room(5, [SPOT, PANEL, PANEL], horizon), bright=0.85)
    aim = Requirement(0.8 * stairs.asked.illuminance, 0.9 * stairs.asked.uniformity)
    groups = (offices, hall, store, replace(stairs, aim=aim))
    return replace(Building(groups, PRICES, Dirt(rate=0.07)), **changes)


def whole_cost_rooms(*, horizon=HORIZON, **changes):
    """The panels by the window burn half as long, and the spots have constant light output."""
    panel = replace(PANEL, hours=300.0, surcharge=54.0)
    window = replace(panel, hours=150.0, ageing=PANEL.ageing.with_life(2))
    spot = replace(SPOT, hours=300.0, surcharge=60.0, rated_life=30.5, is_constant=True)
    kinds = [panel, spot, window, panel, window], [spot, window, panel]
    groups = (
        replace(group(room(seed, own, horizon), bright=0.78), watts=tuple(30.0 + 9 * np.arange(len(own))))
        for seed, own in zip((6, 7), kinds, strict=True)
    )
    prices = replace(PRICES, electricity=0.6)
    return replace(Building(tuple(groups), prices, Dirt(rate=0.07), sizes=(1.0, 1.2, 1.4)), **changes)
