"""Where the next round's candidates go, by a surrogate of the cost and one of each constraint.

Everything is local to the incumbent. Distances are in a frame that the best candidates span, so that a
slanting valley looks round to the surrogates, and moves follow it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr

from optled.arrays import Floats, Ints
from optled.screening.estimates import MOST_CONSTRAINTS
from optled.screening.space import Cube
from optled.screening.surrogate import Surrogate

# The surrogates are fitted to so many candidates near the incumbent, which keeps their time constant.
_MOST_POINTS = 100
# The frame's sides are so many standard deviations of the best candidates, which are at least `_LEAST_SD`.
_FRAME_SDS, _LEAST_SD = 6.0, 0.02
# The correlation of two neighbours' errors, which come from the same replications.
_SHARED_ERROR = 0.5
# A column is linear up to this quantile of its distances from the origin, then logarithmic, and then capped.
_LINEAR_QUANTILE, _CAP = 0.4, 3.0
_POOL = 100
_CLIMBS = 4
# A surrogate of a few points is too sure of itself, so its doubt counts this many times.
_BOLDNESS = 1.5
# This share of a batch are each the best of a few points that lie at least `_FAR` from the optimum.
_FAR_SHARE, _FEW, _FAR = 0.4, 8, 0.06
# Rungs lie at these multiples of the step to the limit, and within so much of a parameter's range.
_SAFER_STEPS, _BOLDER_STEPS = np.geomspace(0.25, 4, 6), np.array([0.5, 1.2])
_LONGEST_STEP = 0.3


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known of every candidate so far, with a column for the cost and for each constraint."""

    rows: Floats  # (candidates, parameters): positions
    means: Floats  # (candidates, columns). A constraint's includes the margin that a pick must keep
    scatter: Floats  # (candidates, columns): the sd of a replication, once paired with the incumbent's
    replications: Floats  # (candidates,)
    incumbent: int


class _Frame:
    def __init__(self, cube: Cube, best: Floats, centre: Floats) -> None:
        """`best` are positions, the best first."""
        self._is_number = ~cube.is_choice
        offsets = np.nan_to_num(best - centre)[:, self._is_number]
        weights = np.log(len(best) + 0.5) - np.log(np.arange(1, len(best) + 1))
        covariance = (offsets.T * weights) @ offsets / weights.sum()
        # Few candidates say little of many correlations.
        shrinkage = min(1.0, len(centre) / 30)
        covariance = (1 - shrinkage) * covariance + np.diag(shrinkage * covariance.diagonal() + _LEAST_SD**2)
        variances, directions = np.linalg.eigh(covariance)
        self.axes = directions * np.sqrt(variances)
        self._to_frame = directions / np.sqrt(variances) / _FRAME_SDS

    def gaps(self, rows: Floats, others: Floats) -> Floats:
        """As `Cube.squared_gaps`, along the frame's axes."""
        first, second = np.nan_to_num(rows, nan=0.5), np.nan_to_num(others, nan=0.5)
        numbers = [(one[:, self._is_number] @ self._to_frame).T for one in (first, second)]
        gaps = (numbers[0][:, :, None] - numbers[1][:, None, :]) ** 2
        if self._is_number.all():
            return gaps
        choices = [one[:, ~self._is_number].T for one in (first, second)]
        return np.concatenate([gaps, choices[0][:, :, None] != choices[1][:, None, :]])


class _Column:
    """A surrogate of one column, squashed far from 0, so that bad candidates do not blur the good ones."""

    def __init__(
        self, gaps: Floats, correlation: Floats, means: Floats, scatter: Floats, replications: Floats
    ) -> None:
        distances = np.abs(means) + scatter / np.sqrt(replications)
        self._scale = float(np.quantile(distances, _LINEAR_QUANTILE) or distances.max() or 1)
        usual_scatter = float(np.quantile(scatter, 0.25))
        self.noise = (usual_scatter / self._scale) ** 2
        # A few replications can agree by chance, so three of the usual scatter count with them.
        variances = (scatter**2 + 3 * usual_scatter**2 / replications) / replications
        squashed = self.squashed(means)
        errors = np.sqrt(variances / (self._scale**2 + means**2)) * (1 - (squashed / _CAP) ** 2)
        self.surrogate = Surrogate(gaps, squashed, correlation * np.outer(errors, errors))

    def squashed(self, values: Floats) -> Floats:
        return _CAP * np.tanh(np.arcsinh(values / self._scale) / _CAP)


class Proposer:
    def __init__(self, cube: Cube, evidence: Evidence, rng: np.random.Generator) -> None:
        self._cube = cube
        self._evidence = evidence
        self._rng = rng
        columns = _modelled_columns(evidence.means)
        self._incumbents_columns = columns[evidence.incumbent]
        means = np.take_along_axis(evidence.means, columns, axis=1)
        means[:, 0] -= means[evidence.incumbent, 0]
        scatter = np.take_along_axis(evidence.scatter, columns, axis=1)

        order = _by_merit(means, scatter / np.sqrt(evidence.replications)[:, None])
        self._best = evidence.rows[order[: min(8 + 3 * len(cube.names), max(3, len(order) // 2))]]
        self._frame = _Frame(cube, self._best, evidence.rows[evidence.incumbent])

        distance = self._frame.gaps(evidence.rows[[evidence.incumbent]], evidence.rows).sum(axis=0)[0]
        distance[evidence.incumbent] = -1
        near = np.argsort(distance, kind="stable")[:_MOST_POINTS]
        self._measured = evidence.rows[near]
        self._means = means[near]
        self._errors = scatter[near] / np.sqrt(evidence.replications[near, None])
        gaps = self._frame.gaps(self._measured, self._measured)
        replications = evidence.replications[near]
        correlation = _error_correlation(gaps, replications)
        self._columns = [
            _Column(gaps, correlation, column, its_scatter, replications)
            for column, its_scatter in zip(means[near].T, scatter[near].T, strict=True)
        ]

    def optima(self, margins: Floats) -> Floats:
        """The surrogates' best position for each row of further margins, one for each constraint."""
        margins = margins[:, self._incumbents_columns[1:] - 1]
        each = max(1, 4 // len(margins))
        moves = _POOL * min(len(margins), 2)
        best = self._best_of(self._measured, margins, each)
        for climb in range(_CLIMBS):
            # The best feasible point may be far off, while a short step would make the incumbent feasible.
            near = self._moved(self._measured[:1], moves // 2, 0.8**climb)
            best = self._best_of(np.vstack([best, near, self._moved(best, moves, 0.6**climb)]), margins, each)
        return best[:: len(best) // len(margins)]

    def rungs(self, errors: Floats) -> Floats:
        """The incumbent with one parameter moved by steps of many lengths. `errors` are the constraints'.

        Near the optimum every way to become safer costs about the same. So this takes the surest, by a linear
        fit. It holds where the space is too jagged for the surrogates, and pairs well with the incumbent.
        """
        incumbent = self._measured[0]
        column = 1 + (self._means[0, 1:] / np.abs(self._means[:, 1:]).mean(axis=0).clip(1e-300)).argmax()
        values = self._means[:, column]
        movable = np.flatnonzero(~self._cube.is_choice & ~np.isnan(incumbent))
        offsets = np.nan_to_num(self._measured - incumbent)[:, movable]
        slopes, slope_errors = _linear_fit(offsets, values, self._errors[:, column])
        room = np.where(slopes < 0, 1 - incumbent[movable], incumbent[movable])
        sureness = np.abs(slopes) / slope_errors * (room > _LEAST_SD)
        if not sureness.any():
            return self._measured[:0]
        surest = sureness.argmax()
        error = errors[self._incumbents_columns[column] - 1]
        safer = (max(values[0], 0) + 2 * error) * _SAFER_STEPS
        bolder = (min(values[0], 0) - error / 2) * _BOLDER_STEPS
        steps = -np.r_[safer, bolder if values[0] < error else []] / slopes[surest]
        # Where the constraint levels off, as a chance does, the fit makes the steps far too long.
        steps *= min(1, _LONGEST_STEP / (np.abs(steps).max() or 1))
        rows = np.tile(incumbent, (len(steps), 1))
        rows[:, movable[surest]] += steps
        return self._cube.snapped(rows)

    def _best_of(self, rows: Floats, margins: Floats, each: int) -> Floats:
        gaps = self._frame.gaps(rows, self._measured)
        cost, *constraints = (column.surrogate.mean(gaps) for column in self._columns)
        best = []
        for aim in margins:
            violation = np.zeros(len(rows))
            for column, predicted, margin in zip(self._columns[1:], constraints, aim, strict=True):
                violation += np.maximum(predicted + column.squashed(margin), 0)
            best.append(rows[np.lexsort([cost, violation])[:each]])
        return np.vstack(best)

    def batch(self, count: int, replications: int) -> Floats:
        """The optimum, and then the positions with most to gain, as if each before had been measured."""
        cube, evidence, rng = self._cube, self._evidence, self._rng
        optimum = self.optima(np.zeros((1, evidence.means.shape[1] - 1)))
        moves = [self._moved(optimum, 2 * _POOL), self._moved(self._best, _POOL), self._anywhere(_POOL // 4)]
        pool = np.vstack([optimum, *moves])
        gaps = self._frame.gaps(pool, self._measured)
        cost, *constraints = posteriors = [column.surrogate.posterior(gaps) for column in self._columns]
        has_feasible = all(one.mean[0] <= 0 for one in constraints)
        keys = np.array([cube.key(row) for row in pool], dtype=object)
        exhausted = {cube.key(row) for row in evidence.rows[evidence.replications >= replications]}
        is_open = np.array([key not in exhausted for key in keys])
        is_far = cube.squared_gaps(pool, optimum).mean(axis=0)[:, 0] > _FAR**2
        chosen = [0]
        while len(chosen) < count and (is_open := is_open & (keys != keys[chosen[-1:]])).any():
            to_last = self._frame.gaps(pool, pool[chosen[-1:]])
            for column, posterior in zip(self._columns, posteriors, strict=True):
                posterior.expect(chosen[-1], to_last, column.noise / replications)
            worth = sum((log_ndtr(-one.mean / one.sd) for one in constraints), np.zeros(len(pool)))
            if has_feasible:
                worth += _log_improvement(cost.mean[0] - cost.mean, _BOLDNESS * cost.sd)
            among = np.flatnonzero(is_open)
            if len(chosen) >= count * (1 - _FAR_SHARE) and (is_open & is_far).any():
                among = rng.choice(np.flatnonzero(is_open & is_far), _FEW)
            chosen.append(int(among[worth[among].argmax()]))
        return pool[chosen]

    def _moved(self, parents: Floats, count: int, reach: float = 1.0) -> Floats:
        """Steps of many sizes: most along the frame, and the rest along some of the parameters."""
        cube, rng = self._cube, self._rng
        rows = parents[rng.integers(len(parents), size=count)]
        normal = rng.standard_normal((count, len(self._frame.axes)))
        along_frame = normal @ self._frame.axes.T * _log_uniform(rng, 0.2, 2, count)
        is_moved = rng.random(normal.shape) < rng.uniform(0.3, 1.5, (count, 1))
        along_parameters = normal * is_moved * _log_uniform(rng, 0.01, 0.3, count)
        rows[:, ~cube.is_choice] += reach * np.where(
            rng.random((count, 1)) < 0.65, along_frame, along_parameters
        )
        switches = cube.is_choice & (rng.random(rows.shape) < 0.3 / max(1, cube.is_choice.sum()))
        return self._as_used(np.where(switches | np.isnan(rows), rng.random(rows.shape), rows))

    def _anywhere(self, count: int) -> Floats:
        return self._as_used(self._rng.random((count, len(self._cube.names))))

    def _as_used(self, rows: Floats) -> Floats:
        """Snapped, and without the parameters that the candidate most like each row did not use."""
        cube, tried = self._cube, self._evidence.rows
        rows = cube.snapped(rows)
        is_unused = np.isnan(tried)
        if not is_unused.any():
            return rows
        # What a space branches on is mostly a choice, and is mostly always there.
        weights = np.where(is_unused.any(axis=0), 0.1 * cube.is_choice, 1) * np.where(cube.is_choice, 100, 1)
        alike = np.tensordot(weights, cube.squared_gaps(rows, tried), 1).argmin(axis=1)
        return np.where(is_unused[alike], np.nan, rows)


def _modelled_columns(means: Floats) -> Ints:
    """(candidates, modelled columns): which of each candidate's columns stand for them."""
    if means.shape[1] <= 1 + MOST_CONSTRAINTS:
        return np.tile(np.arange(means.shape[1]), (len(means), 1))
    worst = 1 + means[:, 1:].argmax(axis=1)
    return np.column_stack([np.zeros_like(worst), worst])


def _linear_fit(offsets: Floats, values: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Slopes and their standard errors. Values far from 0 count less, since no line holds out there."""
    usual = np.median(np.abs(values)) or np.abs(values).max() or 1
    weights = 1 / (errors**2 + values**2 / 4 + usual**2 / 4)
    design = np.column_stack([offsets, np.ones(len(values))])
    covariance = np.linalg.inv((design.T * weights) @ design + np.eye(design.shape[1]) / (10 * usual) ** 2)
    return (covariance @ design.T @ (weights * values))[:-1], np.sqrt(covariance.diagonal()[:-1])


def _by_merit(means: Floats, errors: Floats) -> Ints:
    """Candidates from the best, by a cautious cost plus a penalty, in units of each column's usual size."""
    sizes = np.median(np.abs(means), axis=0)
    cautious = (means + errors) / np.where(sizes > 0, sizes, 1)
    return np.argsort(cautious[:, 0] + 2 * np.maximum(cautious[:, 1:], 0).sum(axis=1), kind="stable")


def _error_correlation(gaps: Floats, replications: Floats) -> Floats:
    """Of differences from the first point, if a replication's luck varies smoothly from place to place."""
    luck = np.exp(-gaps.sum(axis=0) / 2)
    covariance = luck - luck[0] - luck[:, :1] + 1
    sd = np.sqrt(np.maximum(covariance.diagonal(), 1e-12))
    overlap = np.sqrt(
        np.minimum.outer(replications, replications) / np.maximum.outer(replications, replications)
    )
    correlation = _SHARED_ERROR * overlap * covariance / np.outer(sd, sd)
    np.fill_diagonal(correlation, 1)
    return correlation


def _log_uniform(rng: np.random.Generator, low: float, high: float, count: int) -> Floats:
    return np.exp(rng.uniform(np.log(low), np.log(high), (count, 1)))


def _log_improvement(gain: Floats, sd: Floats) -> Floats:
    """Of the expected improvement. Far in the tail, where that underflows, it follows the normal density."""
    z = gain / sd
    near = np.maximum(z, -6)
    improvement = sd * (near * ndtr(near) + np.exp(-(near**2) / 2) / np.sqrt(2 * np.pi))
    return np.log(improvement) + (near**2 - z**2) / 2
