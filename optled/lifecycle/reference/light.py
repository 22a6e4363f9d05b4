"""How the unknowns change a luminaire's light. The world puts in their true values, and the belief its own.

`unknown` gives each one's value by its name, with an entry for each luminaire along the last axis. The belief
differentiates these functions with complex numbers, so they must stay analytic.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optled.ageing.model import bent_loss
from optled.arrays import Ints
from optled.lifecycle.building import Building
from optled.lifecycle.dirt import Dirt

Numbers = NDArray[Any]  # real or complex
Unknowns = Mapping[str, Numbers]


def owners(building: Building) -> dict[str, Ints]:
    """For each scope of an unknown that luminaires have: whose value each luminaire takes."""
    ageing = [one.ageing for one in building.luminaires]
    products = {model: index for index, model in enumerate(dict.fromkeys(ageing))}
    sizes = [len(group.room.fleet.luminaires) for group in building.rooms]
    return {
        "product": np.array([products[model] for model in ageing]),
        "building": np.zeros(len(ageing), np.int64),
        "room": np.repeat(np.arange(len(sizes)), sizes),
    }


def pace(unknown: Unknowns, is_replacement: Numbers | bool) -> Numbers:
    """The factor on a product's g."""
    return np.exp(unknown["life"] + is_replacement * unknown["batch"])  # (1)


def loss(unknown: Unknowns, wear: Numbers) -> Numbers:
    return bent_loss(wear, np.exp(unknown["curve"]))  # (2)


def output(unknown: Unknowns, kept: Numbers, dirt: Dirt, since_cleaned: ArrayLike, month: int) -> Numbers:
    """The share of its modelled light that a luminaire gives, if ageing has left it `kept`."""
    on_luminaire = np.exp(unknown["dirt"]) * dirt.depth(since_cleaned)
    on_walls = np.exp(unknown["walls"]) * dirt.walls_depth(month)
    return kept * np.exp(unknown["level"] - on_luminaire - on_walls)  # (4)
