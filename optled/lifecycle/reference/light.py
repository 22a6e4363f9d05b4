"""How the unknowns change a luminaire's light. The world puts in their true values, and the belief its own.

`unknown` gives each one's value by its name, with an entry for each luminaire along the last axis. The belief
differentiates these functions with complex numbers, so they must stay analytic.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optled.ageing.model import bent_loss
from optled.arrays import Floats, Ints
from optled.lifecycle.building import Building
from optled.lifecycle.dirt import Dirt

Numbers = NDArray[Any]  # real or complex
Unknowns = Mapping[str, Numbers]


def owners(building: Building) -> dict[str, Ints]:
    """For each scope of an unknown that luminaires have: whose value each luminaire takes."""
    sizes = [len(group.room.fleet.luminaires) for group in building.rooms]
    return {
        "product": building.products,
        "building": np.zeros(len(building.luminaires), np.int64),
        "room": np.repeat(np.arange(len(sizes)), sizes),
    }


class Drives:
    """Each driver's factor on its flux and its power, up to the age of `oldest`."""

    def __init__(self, building: Building, oldest: int) -> None:
        kinds = {kind: index for index, kind in enumerate(dict.fromkeys(building.luminaires))}
        self._kind = np.array([kinds[kind] for kind in building.luminaires])
        self._table = np.array([kind.drive(np.arange(oldest + 1)) for kind in kinds])

    def at(self, luminaires: Ints | slice, age: Ints | int) -> Floats:
        return self._table[self._kind[luminaires], np.minimum(age, self._table.shape[1] - 1)]  # (4)


def pace(unknown: Unknowns, is_replacement: Numbers | bool) -> Numbers:
    """The factor on a product's g."""
    return np.exp(unknown["life"] + is_replacement * unknown["batch"])  # (1)


def loss(unknown: Unknowns, wear: Numbers) -> Numbers:
    return bent_loss(wear, np.exp(unknown["curve"]))  # (2)


def output(unknown: Unknowns, kept: Numbers, dirt: Dirt, since_cleaned: ArrayLike, month: int) -> Numbers:
    """The share of its modelled light that a luminaire gives, if its flux, driver and ageing leave `kept`."""
    on_luminaire = np.exp(unknown["dirt"]) * dirt.depth(since_cleaned)
    on_walls = np.exp(unknown["walls"]) * dirt.walls_depth(month)
    return kept * np.exp(unknown["level"] - on_luminaire - on_walls)  # (4)
