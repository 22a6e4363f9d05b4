"""What a replication draws before any path: which ageing holds, and the unknowns that luminaires share."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from optled.ageing.model import AgeingModel
from optled.arrays import Floats, Ints
from optled.kernels.compiled import bundle, kernel
from optled.kernels.streams import Stream, branch, normal

# What a replication's streams are for.
DRAW, LIFE, METER, GAIN, RESIDUAL, PRODUCT, BATCH, DARK, DIRT, LEVEL = range(10)
CURVE, WALLS, BIAS, POINT, STREAMS = range(10, 15)
# For what a site has in place, beyond its unknowns.
IN_PLACE = STREAMS
# The unknowns that luminaires share, which drive most of a run's luck. A product or a room has one of each.
_SHARED = (LEVEL, BIAS, PRODUCT, DIRT, WALLS, CURVE, BATCH)
# The first few of each kind can be balanced, in so many replications.
_BALANCED_EACH, _BALANCED_RUNS = 3, 2**14
# The columns of `TrueAgeing.draws`.
SHAPE, GROWTH, RATE, SPREAD, FAILURE, TOLD = range(6)


class Purpose(IntEnum):
    """Each purpose has replications of its own, so that a winner is never scored on those that chose it."""

    FRESH = 0
    SEARCH = 1
    PILOT = 2
    CONFIRM = 3
    WHAT_IF = 4


@bundle
class TrueAgeing(NamedTuple):
    """How luminaires really age, which need not be what the controller assumes."""

    draws: Floats  # (processes, draws, 6)
    draw_count: Ints
    process: Ints  # by slot
    product: Ints  # by slot: whose shared unknowns it has
    luminaire: Ints  # by slot
    mean: Floats  # by stream: of the unknown that is drawn from it
    sd: Floats
    told: bool  # whether the filter is told each luminaire's own deviation
    balanced: Floats  # (replications, products or rooms, streams): from `balanced_normals`, or empty
    given: Floats  # (runs, values): where unknowns are drawn elsewhere, for so many replications in a row
    given_from: Ints  # by stream: its first column in `given`


def make_true_ageing(
    actual: Sequence[AgeingModel],
    assumed: Sequence[AgeingModel],
    order: Ints,
    *,
    told: bool = False,
    unknowns: Mapping[int, tuple[float, float]] | None = None,
    balanced: Floats | None = None,
    product: Ints | None = None,
) -> TrueAgeing:
    """Both sequences have a model for each luminaire, and `order` gives the luminaire in each slot.

    `unknowns` gives the mean and sd of each that is not 0, by its stream. `product` numbers each
    luminaire's, and by default each process is one.
    """
    moments = np.zeros((2, STREAMS))
    for stream, pair in (unknowns or {}).items():
        moments[:, stream] = pair
    pairs = list(zip(actual, assumed, strict=True))
    processes = {pair: index for index, pair in enumerate(dict.fromkeys(pairs))}
    draws = np.zeros((len(processes), max(len(real.scenarios()) for real, _ in processes), 6))
    for rows, (real, believed) in zip(draws, processes, strict=True):
        scenarios = real.scenarios()
        # A told rate is that of the assumed life: a life that is otherwise stays hidden.
        expected = believed.scenarios() if len(real.draws) == len(believed.draws) else [believed] * len(rows)
        for row, one, other in zip(rows, scenarios, expected, strict=False):
            growth = believed.growth * believed.typical_life / other.typical_life
            row[:] = one.shape, one.growth, one.rate, one.spread, real.failure, growth
    process = np.array([processes[pair] for pair in pairs], np.int64)
    return TrueAgeing(
        draws=draws,
        draw_count=np.array([len(real.scenarios()) for real, _ in processes], np.int64),
        process=process[order],
        product=(process if product is None else product)[order],
        luminaire=order.astype(np.int64),
        mean=moments[0],
        sd=moments[1],
        told=told,
        balanced=np.zeros((0, 0, 0)) if balanced is None else balanced,
        given=np.zeros((0, 0)),
        given_from=np.zeros(STREAMS, np.int64),
    )


def balanced_normals(rng: np.random.Generator, scrambles: int = 1) -> Floats:
    """Shared unknowns from a scrambled Sobol sequence, so that the first n runs are a fair sample for any n.

    Runs take turns among so many independent `scrambles`, whose scatter shows how exact a mean is.
    """
    from scipy.stats import qmc

    engines = [qmc.Sobol(_BALANCED_EACH * len(_SHARED), rng=rng) for _ in range(scrambles)]
    sequence = np.stack([engine.random(_BALANCED_RUNS // scrambles) for engine in engines], axis=1)
    normals = np.zeros((_BALANCED_RUNS, _BALANCED_EACH, max(_SHARED) + 1))
    normals[:, :, _SHARED] = ndtri(sequence.clip(1e-9)).reshape(_BALANCED_RUNS, _BALANCED_EACH, -1)
    return normals


@kernel
def value_of(true_ageing: TrueAgeing, key: Stream, replication: int, unknown: int, index: int) -> float:
    """A run's value of an unknown, for the product, room or point of that `index`."""
    if len(true_ageing.given):
        return true_ageing.given[
            replication % len(true_ageing.given), true_ageing.given_from[unknown] + index
        ]
    mean, sd, balanced = true_ageing.mean[unknown], true_ageing.sd[unknown], true_ageing.balanced
    if not sd:
        return mean
    if replication < balanced.shape[0] and index < balanced.shape[1] and unknown in _SHARED:
        return mean + sd * balanced[replication, index, unknown]
    stream = branch(branch(key, replication), unknown)
    return mean + sd * normal(stream if unknown == DIRT else branch(stream, index))[0]


@kernel
def fill_normals(
    true_ageing: TrueAgeing, key: Stream, replications: Ints, streams: Ints, indexes: Ints, out: Floats
) -> None:
    """A row for each replication, and a column for each stream and index.

    With means of 0 and sds of 1, these are the standard normal numbers behind each unknown and, for LIFE,
    behind the pace of each first luminaire.
    """
    for row, replication in enumerate(replications):
        for column in range(len(streams)):
            stream = branch(branch(branch(key, replication), streams[column]), indexes[column])
            if streams[column] == LIFE or streams[column] == IN_PLACE:
                out[row, column] = normal(branch(stream, 0))[0]
            else:
                out[row, column] = value_of(true_ageing, key, replication, streams[column], indexes[column])
