"""The arrays that the moment filter works on.

Luminaires sit in slots (see `tiles.slot_order`), padded to whole tiles with slots that never age. A tile is
named by its first slot.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optled.ageing.model import AgeingModel, assumed_spread
from optled.arrays import Floats, Ints
from optled.core.positions import compact_groups
from optled.downtime.filters.gamma_tables import jump_table, tail_table
from optled.kernels.compiled import bundle
from optled.kernels.lanes import WIDTH, aligned_zeros, padded
from optled.lighting.observation import ObservationModel

# A reading does not update its faintest tiles: as many as would add this share of the meter's noise if their
# luminaires were near failure and had never been read. Their estimated losses are still allowed for.
NEGLIGIBLE = 0.05
# Far tiles are left out altogether while all their light together is under this share of that.
_FAINT = 0.02
# How many room-wide patterns of the covariance are carried from one visit to the next.
KEPT = 3


@bundle
class Wear(NamedTuple):
    """What the filter assumes about ageing, by slot."""

    scale: Floats  # shape / rate
    growth: Floats
    rate: Floats
    growth_variance: Floats  # of ln g, before any reading
    failure: Floats
    luminaires: int
    learned: bool
    tail: Floats
    jumps: Floats


@bundle
class Optics(NamedTuple):
    """The points that can be read."""

    sensitivity: Floats  # (points, slots)
    lux_new: Floats
    reach: Ints  # (points, 2): the range of slots whose light is counted
    first_tile: Ints  # (points + 1,): where each point's run of `tiles` starts
    tiles: Ints  # the tiles that a reading says something about
    noise: float
    gain_error: float  # sd of the relative error that all the readings of a visit share
    residual: Floats  # (points, points) covariance; empty when readings are independent
    factor: Floats  # (points, rank): the same, as its factor
    low_rank: bool  # whether errors that readings share are taken in by `low_rank`, and not densely


@bundle
class Belief(NamedTuple):
    """Mean and covariance of every luminaire's loss.

    With learned rates, loss = w + slope * shift, where shift is ln g less its prior mean. The covariance is
    that of (w, shift), so that ageing only ever adds to its diagonal.
    """

    loss: Floats
    age: Floats
    growth: Floats  # g before the shift
    shift: Floats
    slope: Floats
    pending: Floats  # the gamma shape of jumps that readings have not yet settled; skewed filter only
    covariance: Floats  # (states, states), with states = slots, or 2 * slots when rates are learned
    marginal: Floats  # (3, slots): Var(w), Cov(w, shift), Var(shift), as of the last `summarise`
    patterns: Floats  # (KEPT + rank + 1, states), or empty: the covariance also has patterns.T @ patterns
    row: Floats  # the rest is working space
    cross: Floats
    active: Ints
    notes: Floats  # (6 or more, slots)
    factor: Floats
    white: Floats
    white_lux: Floats
    pool: Floats


def by_slot(values: ArrayLike, order: Ints, padding: float = 0.0) -> Floats:
    """Values given for each luminaire along the last axis, rearranged into slots."""
    values = np.asarray(values)
    slots = aligned_zeros(*values.shape[:-1], padded(len(order)))
    slots[..., len(order) :] = padding
    slots[..., : len(order)] = values[..., order]
    return slots


def make_wear(ageing: Sequence[AgeingModel], order: Ints, *, learned: bool) -> Wear:
    """`ageing` has one model for each luminaire."""
    spreads = {model: assumed_spread(model) if learned else 0.0 for model in set(ageing)}
    return Wear(
        scale=by_slot([model.shape / model.rate for model in ageing], order),
        growth=by_slot([model.growth for model in ageing], order),
        rate=by_slot([model.rate for model in ageing], order, 1.0),
        growth_variance=by_slot([spreads[model] ** 2 for model in ageing], order),
        failure=by_slot([model.failure for model in ageing], order, 1.0),
        luminaires=len(order),
        learned=any(spreads.values()),
        tail=tail_table(),
        jumps=jump_table(),
    )


def unread_variance(wear: Wear) -> Floats:
    """The prior variance of each loss at the age when its mean reaches the failure level."""
    slope = (wear.failure + wear.scale) * np.log1p(wear.failure / np.maximum(wear.scale, 1e-30))
    return wear.failure / wear.rate + wear.growth_variance * slope**2


def lit_slots(rows: Floats, order: Ints, negligible_lux: float) -> tuple[Floats, Ints]:
    """Rows of C by slot, and for each the range of slots whose light is worth counting."""
    sensitivity = by_slot(rows, order)
    light = np.abs(sensitivity).reshape(len(rows), -1, WIDTH).sum(axis=2, dtype=float)
    faint = _FAINT * negligible_lux
    before, after = ((np.cumsum(side, axis=1) <= faint).sum(axis=1) for side in (light, light[:, ::-1]))
    reach = np.column_stack([before, np.maximum(light.shape[1] - after, before)])
    return sensitivity, np.ascontiguousarray(reach * WIDTH, np.int64)


def make_optics(
    model: ObservationModel,
    points: Ints,
    order: Ints,
    wear: Wear,
    *,
    noise: float,
    gain_error: float = 0.0,
    negligible: float = NEGLIGIBLE,
) -> Optics:
    """The optics of the grid indices `points`. `negligible = 0` gives the exact Kalman update."""
    sensitivity, reach = lit_slots(model.sensitivity[points], order, negligible * noise)
    effect = (
        (np.square(sensitivity, dtype=float) * unread_variance(wear))
        .reshape(len(points), -1, WIDTH)
        .sum(axis=2)
    )
    ranked = np.sort(effect, axis=1)
    dropped = (np.cumsum(ranked[:, :-1], axis=1) < (negligible * noise) ** 2).sum(axis=1, keepdims=True)
    rows, tiles = np.nonzero(effect >= np.take_along_axis(ranked, dropped, axis=1))
    factor = np.zeros((len(points), 0)) if model.residual is None else model.residual[points]
    residual = factor @ factor.T if gain_error or factor.size else np.zeros((0, 0))
    return Optics(
        sensitivity=sensitivity,
        lux_new=model.lux_new[points].astype(np.float64),
        reach=reach,
        first_tile=np.searchsorted(rows, np.arange(len(points) + 1)).astype(np.int64),
        tiles=np.ascontiguousarray(tiles * WIDTH, np.int64),
        noise=float(noise),
        gain_error=float(gain_error),
        residual=residual.astype(np.float64),
        factor=np.ascontiguousarray(factor, np.float64),
        # In a small room, or with errors of high rank, the dense update is as quick, and it is exact.
        low_rank=bool(
            residual.size and negligible and len(order) > 4 * WIDTH and factor.shape[1] <= len(order) / 6
        ),
    )


def shared_errors(optics: Optics) -> int:
    return optics.factor.shape[1] + bool(optics.gain_error) if optics.low_rank else 0


def make_belief(wear: Wear, *, correlated_readings: int = 0, notes: int = 0, shared: int = 0) -> Belief:
    """Room for a belief, which `moment.start` fills. A visit may have this many correlated readings, or
    `shared` errors of low rank.
    """
    slots = len(wear.scale)
    states = 2 * slots if wear.learned else slots
    latent = KEPT + shared if shared else 0
    return Belief(
        patterns=aligned_zeros(latent, states),
        pool=np.zeros((latent + 2, latent)),
        loss=aligned_zeros(slots),
        age=aligned_zeros(slots),
        growth=aligned_zeros(slots),
        shift=aligned_zeros(slots),
        slope=aligned_zeros(slots),
        pending=aligned_zeros(slots),
        covariance=aligned_zeros(states, states),
        marginal=aligned_zeros(3, slots),
        row=aligned_zeros(states),
        cross=aligned_zeros(states),
        active=np.zeros(states // WIDTH, np.int64),
        notes=aligned_zeros(max(6, notes), slots),
        factor=np.zeros((correlated_readings, correlated_readings)),
        white=aligned_zeros(correlated_readings, slots),
        white_lux=np.zeros((2, correlated_readings)),
    )


def slot_order(luminaires: Floats) -> Ints:
    """The luminaire in each of the filter's slots. Each tile of eight slots holds neighbours."""
    whole, rest = divmod(len(luminaires), WIDTH)
    return np.concatenate(compact_groups(luminaires, [WIDTH] * whole + [rest] * (rest > 0)))
