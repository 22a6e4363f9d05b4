"""The random numbers of one compiled run, for the reference world."""

import numpy as np

from optled.arrays import Floats
from optled.core.true_ageing import DARK, GAIN, METER, RESIDUAL, TrueAgeing, value_of
from optled.kernels.streams import Stream, keyed_draws
from optled.lifecycle.simulation.meter import FIRST_ROOM
from optled.lifecycle.unknowns import Unknown


class KeyedLuck:
    def __init__(self, true_ageing: TrueAgeing, key: Stream, replication: int) -> None:
        self._true_ageing = true_ageing
        self._key = key
        self._replication = replication

    def _draws(self, path: tuple[int, ...], count: int) -> tuple[Floats, Floats]:
        normals, uniforms = np.empty((2, count))
        keyed_draws(self._key, np.array([self._replication, *path], np.int64), normals, uniforms)
        return normals, uniforms

    def unknown(self, unknown: Unknown, index: int) -> float:
        return value_of(self._true_ageing, self._key, self._replication, unknown.stream, index)

    def going_dark(self, luminaire: int, life: int) -> Floats:
        return self._draws((DARK, luminaire, life), 2)[1]

    def gain(self, month: int) -> float:
        return self._draws((METER, month, -GAIN), 1)[0][0]

    def noise(self, month: int, point: int) -> float:
        return self._draws((METER, month, point), 1)[0][0]

    def residual(self, month: int, room: int, rank: int) -> Floats:
        return self._draws((METER, month, FIRST_ROOM - room, -RESIDUAL), rank)[0]
