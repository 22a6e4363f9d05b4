"""Correcting the model by readings of the real room.

Real light is taken to be the model's times (1 + a + l + d): a for the whole room, l for the luminaire that
gives it and d for the point that gets it. How widely l and d vary is estimated from the readings, so a room
that matches its model is left as it is.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg

from optled.arrays import Floats, Ints
from optled.core.room import Room

_ROOM_SD = 0.3
_TRIED_SD = (0.0, 0.01, 0.02, 0.04, 0.08, 0.16)


class Round(NamedTuple):
    """One day's readings, and what ageing alone says of the losses on that day."""

    points: Ints
    lux: Floats
    loss: Floats
    loss_sd: Floats


@dataclass(frozen=True, eq=False)
class Correction:
    room: Room
    error_covariance: Floats  # (points, points): the covariance of the error that remains, in lux
    ratio: float  # the room's mean illuminance over the model's


def correct(room: Room, rounds: list[Round]) -> Correction:
    """The last result is kept, since every replay of a record asks for the same one."""
    return _correct(room, tuple(tuple(tuple(part.tolist()) for part in one) for one in rounds))


@lru_cache(maxsize=1)
def _correct(room: Room, frozen: tuple[tuple[tuple[float, ...], ...], ...]) -> Correction:
    rounds = [Round(*map(np.array, one)) for one in frozen]
    model = room.model
    count = len(room.points)
    light = -model.sensitivity[room.points]
    lux_new = model.lux_new[room.points]
    points = np.concatenate([one.points for one in rounds])
    given = np.vstack([light[one.points] * (1 - one.loss) for one in rounds])
    expected = np.concatenate([lux_new[s.points] - light[s.points] @ s.loss for s in rounds])
    miss = np.concatenate([one.lux for one in rounds]) - expected
    at_point = (points[:, None] == np.arange(count)) * expected[:, None]
    by_luminaire, by_point = given @ given.T, at_point @ at_point.T
    rest = linalg.block_diag(*(_noise(room, light, lux_new, one) for one in rounds))
    rest = rest + _ROOM_SD**2 * np.outer(expected, expected)

    def factor(sds: tuple[float, ...]) -> Floats:
        return linalg.cholesky(rest + sds[0] ** 2 * by_luminaire + sds[1] ** 2 * by_point, lower=True)

    def penalised_misfit(sds: tuple[float, ...]) -> float:
        lower = factor(sds)
        white = linalg.solve_triangular(lower, miss, lower=True)
        # Each kind of difference must earn its place, as in the Bayesian information criterion.
        price = np.count_nonzero(sds) * np.log(max(len(miss), 8)) / 2
        return float(white @ white / 2 + np.log(np.diag(lower)).sum() + price)

    luminaire_sd, point_sd = sds = min(product(_TRIED_SD, repeat=2), key=penalised_misfit)
    lower = factor(sds)
    prior_sd = np.r_[_ROOM_SD, np.full(light.shape[1], luminaire_sd), np.full(count, point_sd)]
    seen = linalg.solve_triangular(lower, np.column_stack([expected, given, at_point]) * prior_sd, lower=True)
    mean = prior_sd * (seen.T @ linalg.solve_triangular(lower, miss, lower=True))
    effect = np.column_stack([lux_new, light, np.diag(lux_new)]) * prior_sd
    learned = seen @ effect.T

    own = mean[1 : 1 + light.shape[1]]
    rows = np.full(len(model.lux_new), 1 + mean[0])
    rows[room.points] += mean[1 + light.shape[1] :]
    rows = np.maximum(rows, 0.05)
    own = np.maximum(own / (1 + mean[0]), -0.95)
    corrected = replace(
        model,
        sensitivity=rows[:, None] * model.sensitivity * (1 + own),
        lux_new=rows * np.maximum(model.lux_new - model.sensitivity @ own, 0),
    )
    ratio = float(corrected.lux_new.mean() / model.lux_new.mean())
    cells = room.cells and replace(
        room.cells,
        sensitivity=(1 + mean[0]) * room.cells.sensitivity * (1 + own),
        lux_new=(1 + mean[0]) * np.maximum(room.cells.lux_new - room.cells.sensitivity @ own, 0),
    )
    return Correction(
        replace(room, model=corrected, cells=cells), effect @ effect.T - learned.T @ learned, ratio
    )


def _noise(room: Room, light: Floats, lux_new: Floats, one: Round) -> Floats:
    rows = light[one.points]
    shared: list[Floats] = [rows * one.loss_sd, room.gain_error * (lux_new[one.points] - rows @ one.loss)]
    if room.model.residual is not None:
        shared.append(room.model.residual[room.points[one.points]])
    terms = np.column_stack(shared)
    return terms @ terms.T + room.noise**2 * np.eye(len(rows))
