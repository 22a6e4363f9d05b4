"""What can put a visit's readings off their forecast, and how likely each is beforehand.

Each cause moves the readings along one direction, by a size with a truncated normal prior. The odds are
judgements, set so that a building that follows its model almost never has a finding.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from optled.arrays import Bools, Floats, Ints

# jump: a step that the ageing model itself allows. drop, rise: a sudden change in one luminaire.
# shade, slip: one wrong reading. meter, dirt, pace, wear: all readings at once.
CauseKind = Literal["jump", "drop", "rise", "shade", "slip", "meter", "dirt", "pace", "wear"]
OF_A_LUMINAIRE = ("jump", "drop", "rise")
OF_A_READING = ("shade", "slip")
OF_AGEING = ("pace", "wear")
OF_THE_LEVEL = ("meter", "dirt", "pace", "wear")
# A reading or a luminaire has one cause at most, and the meter and dirt cannot be told apart.
_EXCLUSIVE = (OF_A_LUMINAIRE, OF_A_READING, ("meter", "dirt"), OF_AGEING)

LEVEL_ODDS = {"meter": 1e-3, "dirt": 3e-3, "pace": 1e-3, "wear": 1e-4}
_DROPS_A_MONTH, _MOST_DROPS = 5e-4, 0.03
_LEAST_DROP = 0.1
# Gamma steps have a long tail, which a normal forecast leaves out.
_TAIL = 5.5


class Forecast(NamedTuple):
    """What was expected of a visit to one room.

    Its quantities are each luminaire's loss, and last the plane's mean illuminance.
    """

    lux: Floats  # (readings,)
    covariance: Floats  # (readings, readings), without the meter's noise
    noise: float
    sensitivity: Floats  # (readings, luminaires)
    plane: Floats  # (luminaires,): the same for the plane's mean
    quantities: Floats
    variance: Floats
    cross: Floats  # (quantities, readings): their covariance with the readings
    rate: Floats  # (luminaires,): of the gamma process
    unseen: float  # months since the room was last read
    meter: float = 1.0  # the meter's lasting error as believed, which is a factor in `lux`
    meter_sd: float = 0.0  # of that error, before any reading

    def surprise(self, lux: Floats) -> float:
        """By how many standard deviations their sum is over its forecast."""
        variance = max(self.covariance.sum(), 0) + self.noise**2 * len(lux)
        return float((lux - self.lux).sum() / np.sqrt(variance))

    def misfit(self, lux: Floats) -> float:
        """The chi-square of these readings."""
        innovation = lux - self.lux
        covariance = self.covariance + self.noise**2 * np.eye(len(lux))
        return float(innovation @ np.linalg.solve(covariance, innovation))


@dataclass(frozen=True)
class Cause:
    """`index` is of its luminaire or reading. `size` is a loss, an error in lux or a share."""

    kind: CauseKind
    index: int
    size: float


def subject_of(cause: Cause) -> tuple[str, int]:
    family = (
        "luminaire" if cause.kind in OF_A_LUMINAIRE else "reading" if cause.kind in OF_A_READING else "level"
    )
    return family, cause.index


class Kinds(NamedTuple):
    """What each cause is, which depends only on the numbers of luminaires and of readings."""

    names: list[CauseKind]
    columns: dict[CauseKind, slice]
    subject: Ints  # the index of its luminaire or reading
    rivals: Ints  # equal for causes that exclude one another
    families: Bools  # (2, causes): the wrong readings, and the drops
    is_jump: Bools


@lru_cache(maxsize=256)
def kinds_of(widths: tuple[tuple[CauseKind, int], ...]) -> Kinds:
    names = [kind for kind, width in widths for _ in range(width)]
    subject = np.concatenate([np.arange(width) for _, width in widths])
    group = {kind: number for number, kinds in enumerate(_EXCLUSIVE) for kind in kinds}
    return Kinds(
        names=names,
        columns={kind: slice(names.index(kind), names.index(kind) + width) for kind, width in widths},
        subject=subject,
        rivals=len(_EXCLUSIVE) * subject + [group[kind] for kind in names],
        families=np.array([np.isin(names, OF_A_READING), np.isin(names, "drop")]),
        is_jump=np.isin(names, "jump"),
    )


class Catalogue(NamedTuple):
    """Every possible cause."""

    kinds: Kinds
    moves: Floats  # (readings, causes), for a size of 1
    effects: Floats  # (quantities, causes)
    mean: Floats
    sd: Floats
    low: Floats
    high: Floats
    odds: Floats


def list_causes(forecast: Forecast, lux: Floats, level_odds: Mapping[str, float]) -> Catalogue:
    count = len(forecast.plane)
    readings = len(lux)
    loss = np.clip(forecast.quantities[:-1], 0, 1)
    light = forecast.quantities[-1]
    sd = np.sqrt(np.maximum(forecast.variance[:-1], 0))
    expected = np.maximum(forecast.lux, forecast.noise)
    usual = _TAIL * sd + _TAIL**2 / 2 / forecast.rate
    each = np.vstack([np.eye(count), forecast.plane])
    luminaires = (forecast.sensitivity, each)
    alone = (np.eye(readings), np.zeros((count + 1, readings)))
    drops = min(_DROPS_A_MONTH * max(forecast.unseen, 1), _MOST_DROPS)

    def together(losses: Floats) -> tuple[Floats, Floats]:
        return (forecast.sensitivity @ losses)[:, None], (each @ losses)[:, None]

    def scaling(effect: float) -> tuple[Floats, Floats]:
        return expected[:, None], np.append(np.zeros(count), effect)[:, None]

    reach = np.maximum(expected, lux)
    least = np.minimum(np.maximum(_LEAST_DROP, usual), 0.6 - 0.5 * loss)
    # The direction; then the prior's mean, sd, least and greatest size, and odds.
    table: dict[CauseKind, tuple[tuple[Floats, Floats], tuple[Floats | float, ...]]] = {
        "jump": (luminaires, (0.0, usual / 2, 0.0, usual, 3e-3)),
        "drop": (luminaires, (0.4, 0.5, least, np.maximum(1.02 - loss, least + 0.02), drops)),
        "rise": (luminaires, (-loss, 0.2, -loss - 0.15, -_LEAST_DROP / 2, 1e-3 * (loss > _LEAST_DROP / 2))),
        "shade": (
            alone,
            (-0.1 * expected, 0.3 * expected, -1.1 * expected, -0.03 * expected, 0.01 / readings),
        ),
        "slip": (alone, (0.0, reach, -np.inf, np.inf, 0.005 / readings)),
        "meter": (scaling(0.0), (0.0, 0.12, -0.9, 1.5, level_odds["meter"])),
        "dirt": (scaling(light), (-0.08, 0.1, -0.9, 0.0, level_odds["dirt"])),
        "pace": (together(loss + 1e-3), (0.0, 0.8, -1.0, np.inf, level_odds["pace"])),
        "wear": (together(1.001 - loss), (0.1, 0.3, 0.0, 1.0, level_odds["wear"])),
    }
    moves, effects = (np.concatenate([pair[part] for pair, _ in table.values()], axis=1) for part in range(2))
    kinds = kinds_of(tuple((kind, some.shape[1]) for kind, ((some, _), _) in table.items()))
    priors = np.empty((5, moves.shape[1]))
    for kind, (_, prior) in table.items():
        for row, values in enumerate(prior):
            priors[row, kinds.columns[kind]] = values
    return Catalogue(kinds, moves, effects, *priors)
