"""A world's random numbers and ageing paths, drawn from a NumPy generator."""

from collections.abc import Hashable

import numpy as np

from optled.ageing.model import shape_gained
from optled.arrays import Floats, Ints
from optled.lifecycle.building import Building
from optled.lifecycle.reference import light
from optled.lifecycle.reference.world import BuildingWorld, Luck, true_unknowns
from optled.lifecycle.unknowns import Unknown


class DrawnLuck:
    """Each number is drawn when it is first asked for, and then kept."""

    def __init__(self, building: Building, rng: np.random.Generator) -> None:
        self._building = building
        self._rng = rng
        self._normals: dict[Hashable, float] = {}
        self._uniforms: dict[Hashable, Floats] = {}

    def _normal(self, *question: Hashable) -> float:
        if question not in self._normals:
            self._normals[question] = self._rng.standard_normal()
        return self._normals[question]

    def unknown(self, unknown: Unknown, index: int) -> float:
        mean = getattr(self._building.shift, unknown.name)
        sd = getattr(self._building.doubt, unknown.name)
        return mean + sd * self._normal(unknown, index)

    def going_dark(self, luminaire: int, life: int) -> Floats:
        if (luminaire, life) not in self._uniforms:
            self._uniforms[luminaire, life] = 1 - self._rng.random(2)  # never 0, which has no logarithm
        return self._uniforms[luminaire, life]

    def gain(self, month: int) -> float:
        return self._normal("gain", month)

    def noise(self, month: int, point: int) -> float:
        return self._normal("noise", month, point)

    def residual(self, month: int, room: int, rank: int) -> Floats:
        return np.array([self._normal("residual", month, room, term) for term in range(rank)])


class DrawnLuminaires:
    """The losses of equations 1 and 2. A luminaire's whole path is drawn when it is fitted."""

    def __init__(self, building: Building, luck: Luck, rng: np.random.Generator) -> None:
        count = len(building.luminaires)
        self.told: Floats = np.zeros(count)
        self._rng = rng
        self._unknown = true_unknowns(building, luck)
        # Where a calibration left the process in doubt, one number picks every product's scenario.
        pick = rng.random()
        scenarios = [one.ageing.scenarios() for one in building.luminaires]
        self._models = [choices[int(pick * len(choices))] for choices in scenarios]
        self._ages = np.arange(building.horizon)
        self._fitted = np.zeros(count, int)
        self._paths = np.zeros((count, building.horizon + 1))
        self.fit(np.arange(count), 0)

    def loss(self, month: int) -> Floats:
        return self._paths[np.arange(len(self._paths)), month - self._fitted]

    def fit(self, luminaires: Ints, month: int) -> None:
        self._fitted[luminaires] = month
        for one in luminaires.tolist():
            model = self._models[one]
            unknown = {name: values[one] for name, values in self._unknown.items()}
            own_pace = np.exp(model.spread * self._rng.standard_normal())
            growth = model.growth * light.pace(unknown, month > 0) * own_pace  # (1)
            steps = self._rng.gamma(shape_gained(model.shape, growth, self._ages, 1), 1 / model.rate)  # (1)
            self._paths[one, 1:] = light.loss(unknown, steps.cumsum())  # (2)


def drawn_world(building: Building, rng: np.random.Generator, spare: float = 1.0) -> BuildingWorld:
    luck = DrawnLuck(building, rng)
    return BuildingWorld(building, DrawnLuminaires(building, luck, rng), luck, spare)
