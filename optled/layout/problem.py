"""The choice of measurement points, as a pymoo problem.

N, J, m   candidate points, luminaires, points in a layout
A (N, J)  sensitivity over the meter's noise
U (N, r)  residual factor over the meter's noise
S         a layout; its information is A_S' inv(I + U_S U_S') A_S
Q (N, J)  an orthonormal basis of A's columns. With Q for A every log determinant falls by the
          same offset, and the arithmetic no longer depends on how well A is conditioned
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from optled import limits
from optled.arrays import Bools, Floats, Ints
from optled.blas import one_blas_thread
from optled.errors import InputError
from optled.layout.checks import grid_indices, identifying_basis, real_matrix, whole_number
from optled.layout.criterion import D_OPTIMAL, Criterion, OwnCriterion, checked_criterion

_BATCH_ENTRIES = 4_000_000
_SINGULAR = 1e-13
_LARGEST_RESIDUAL = 1e6  # times the noise: past this, I + U U' loses its I to rounding


class LayoutProblem(Problem):
    """Choose `count` rows of `sensitivity` that say most about every luminaire's loss.

    For pymoo a solution is a boolean mask over the points and the objective is minus its score. The
    one constraint counts what is wrong with a mask: points too many or too few, excluded points used,
    required points missing, and luminaires left unidentified.

    A point's grid index is its row of `sensitivity`, counted from 0.

    Args:
        sensitivity: Any real matrix, points by luminaires. For a room it is in lux per unit loss.
        noise: The standard deviation of a reading, in the unit of `sensitivity`.
        residual: A factor F, points by rank and in the same unit, of the model error's covariance `F @ F.T`.
            It is never multiplied out.
        count: The number of points in a layout, which must be at least the number of luminaires. By default
            it is that, or the number of required points if that is larger.
        excluded: Grid indices that no layout may use.
        required: Grid indices that every layout must use.
        points: The x and y of each point, in metres. Without both this and `luminaires`, the point nearest to
            a luminaire is taken to be the one that it lights most strongly.
        luminaires: The x and y of each luminaire, in metres.
        ids: The luminaires' names in messages. By default their columns, from 0.
        criterion: What is maximised, which is called the score. "D" is the log determinant of the layout's
            information about the losses. "A" is minus the trace of its inverse, which is the total variance
            of the losses. A function takes that matrix, luminaires by luminaires, and returns a number.

    Raises:
        InputError: If no layout can identify every luminaire.
    """

    criterion: Criterion
    rows: Floats  # A, with zeros for excluded points
    residual: Floats  # U
    basis: Floats  # Q
    offset: float
    points: Floats | None
    luminaires: Floats | None
    excluded: Ints
    required: Ints
    free: Bools  # neither excluded nor required
    unknowns: int  # J
    count: int  # m
    fewest: int  # the least m that can identify every luminaire
    most: int  # the points that are not excluded

    def __init__(
        self,
        sensitivity: ArrayLike,
        *,
        noise: float = 6.48,
        residual: ArrayLike | None = None,
        count: int | None = None,
        excluded: Iterable[int] = (),
        required: Iterable[int] = (),
        points: ArrayLike | None = None,
        luminaires: ArrayLike | None = None,
        ids: Sequence[str] | None = None,
        criterion: str | OwnCriterion = "D",
    ) -> None:
        self.criterion = checked_criterion(criterion)
        self.rows = real_matrix("The sensitivity C", sensitivity)
        size, self.unknowns = self.rows.shape
        _check_size(size, self.unknowns)
        if not (isinstance(noise, Real) and 1e-30 < noise < 1e30):
            raise InputError(f"The noise must be a positive number of a sensible size, not {noise!r}.")
        super().__init__(n_var=size, n_obj=1, n_ieq_constr=1, xl=0, xu=1, vtype=bool)

        self.points = None if points is None else real_matrix("points", points, size, 2)
        self.luminaires = (
            None if luminaires is None else real_matrix("luminaires", luminaires, self.unknowns, 2)
        )
        self.excluded = grid_indices("excluded", excluded, size)
        self.required = grid_indices("required", required, size)
        if len(both := np.intersect1d(self.excluded, self.required)):
            raise InputError(f"Point {both[0]} is both excluded and required. Take it off one list.")
        self.free = ~(self.mask(self.excluded) | self.mask(self.required))
        names = [str(name) for name in (range(self.unknowns) if ids is None else ids)]
        if len(names) != self.unknowns:
            raise InputError(f"There are {len(names)} ids for {self.unknowns} luminaires. Give one each.")

        self.rows /= noise
        self.rows[self.excluded] = 0
        single = np.asarray(sensitivity).dtype == np.float32
        with one_blas_thread():  # threads change the rounding, and with it a search's path
            self.residual = _residual_factor(residual, size, noise)
            self.basis, self.offset = identifying_basis(self.rows, names, 1e-7 if single else 1e-12)
            spanned = np.linalg.matrix_rank(self.basis[self.required], tol=1e-7) if len(self.required) else 0
        self.fewest = len(self.required) + self.unknowns - int(spanned)
        self.most = size - len(self.excluded)
        self.count = self._checked_count(max(self.unknowns, len(self.required)) if count is None else count)

    def mask(self, points: ArrayLike) -> Bools:
        """A layout as pymoo holds it, with a flag for each point of the grid.

        Args:
            points: The layout's grid indices, from 0.
        """
        mask = np.zeros(self.n_var, dtype=bool)
        mask[np.asarray(points, dtype=np.intp)] = True
        return mask

    def logdet(self, points: Iterable[int]) -> float:
        """A layout's log determinant, or `-inf` if it does not identify every luminaire.

        Args:
            points: Any number of grid indices, from 0. None of them may be excluded.
        """
        return float(self._logdets(self._indices(points)[None])[0])

    def score(self, points: Iterable[int]) -> float:
        """A layout's score by the criterion, or `-inf` if it does not identify every luminaire.

        Args:
            points: Any number of grid indices, from 0. None of them may be excluded.
        """
        return float(self._scores(self._indices(points)[None])[0])

    def logdets(self, masks: Bools) -> Floats:
        """The log determinant of each of many layouts. Those of one size are factorised together.

        Args:
            masks: Flags, with a row for each layout and a column for each point.
        """
        return self._by_size(masks, self._logdets)

    def scores(self, masks: Bools) -> Floats:
        """The score of each of many layouts. Those of one size are factorised together.

        Args:
            masks: Flags, with a row for each layout and a column for each point.
        """
        return self._by_size(masks, self._scores)

    def violations(self, masks: Bools) -> Ints:
        """How many excluded points each layout has, plus how many required points it lacks.

        Args:
            masks: Flags, with a row for each layout and a column for each point.
        """
        return masks[:, self.excluded].sum(axis=1) + (~masks[:, self.required]).sum(axis=1)

    def _evaluate(self, x: Bools, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        masks = x > 0.5
        values = self.scores(masks)
        out["F"] = -values
        out["G"] = np.abs(masks.sum(axis=1) - self.count) + self.violations(masks) + np.isinf(values)

    @cached_property
    def _from_losses(self) -> Floats:
        """The matrix that turns losses into coefficients of Q."""
        return self.basis.T @ self.rows

    @cached_property
    def _to_losses(self) -> Floats:
        return np.linalg.inv(self._from_losses)

    def _indices(self, points: Iterable[int]) -> Ints:
        indices = grid_indices("The layout", points, self.n_var)
        if len(barred := np.intersect1d(indices, self.excluded)):
            raise InputError(f"The layout has point {barred[0]}, which is excluded. Choose another.")
        return indices

    def _by_size(self, masks: Bools, measure: Callable[[Ints], Floats]) -> Floats:
        values = np.empty(len(masks))
        counts = masks.sum(axis=1)
        for count in np.unique(counts):
            members = np.flatnonzero(counts == count)
            layouts = np.nonzero(masks[members])[1].reshape(len(members), count)
            values[members] = self._in_batches(layouts, measure)
        return values

    def _scores_of(self, layouts: Ints) -> Floats:
        """For any number of rows of grid indices, which are not checked."""
        return self._in_batches(layouts, self._scores)

    def _in_batches(self, layouts: Ints, measure: Callable[[Ints], Floats]) -> Floats:
        count = layouts.shape[1]
        entries = max(1, count * (count + self.unknowns + self.residual.shape[1]))
        step = max(1, _BATCH_ENTRIES // entries)
        return np.concatenate([measure(layouts[at : at + step]) for at in range(0, len(layouts), step)])

    def _logdets(self, layouts: Ints) -> Floats:
        if layouts.shape[1] < self.unknowns:
            return np.full(len(layouts), -np.inf)
        pivots = _pivots(self._roots(layouts))
        with np.errstate(divide="ignore"):
            values = self.offset + 2 * np.log(pivots).sum(axis=1)
        return np.where(pivots.min(axis=1) > _SINGULAR, values, -np.inf)

    def _scores(self, layouts: Ints) -> Floats:
        if self.criterion == D_OPTIMAL or layouts.shape[1] < self.unknowns:
            return self._logdets(layouts)
        roots = self._roots(layouts)
        identifies = _pivots(roots).min(axis=1) > _SINGULAR
        roots = roots[identifies]
        scores = np.full(len(layouts), -np.inf)
        if self.criterion.function:
            scores[identifies] = [self.criterion.own_score(one.T @ one) for one in roots @ self._from_losses]
        else:
            scores[identifies] = -np.square(self._to_losses @ np.linalg.inv(roots)).sum(axis=(1, 2))
        return scores

    def _roots(self, layouts: Ints) -> Floats:
        """For each layout the triangular R, J by J, for which R'R is its information with Q for A."""
        count, rank = layouts.shape[1], self.residual.shape[1]
        Q, U = self.basis[layouts], self.residual[layouts]
        if rank >= count:
            Q = np.linalg.solve(np.linalg.cholesky(np.eye(count) + U @ U.mT), Q)
        elif rank:
            # Eliminating the residual's r coefficients first leaves the same information, with no m x m.
            prior = np.broadcast_to(np.eye(rank, rank + self.unknowns), (len(Q), rank, rank + self.unknowns))
            Q = np.concatenate([prior, np.concatenate([U, Q], axis=2)], axis=1)
        return np.asarray(np.linalg.qr(Q, mode="r"))[:, -self.unknowns :, -self.unknowns :]

    def _checked_count(self, count: int) -> int:
        count = whole_number("The number of points", count, 1)
        if count < self.fewest:
            given = f" given the {len(self.required)} required points" if self.fewest > self.unknowns else ""
            raise InputError(
                f"A layout of {count} points cannot identify {self.unknowns} luminaires{given}. "
                f"Ask for at least {self.fewest} points."
            )
        if count > self.most:
            raise InputError(f"Only {self.most} points can be used, so a layout cannot have {count}.")
        remedy = "Ask for fewer points or use a coarser grid."
        limits.check_limit("possible swaps", count * self.n_var, limits.MODEL_ENTRIES, remedy)
        return count


def _pivots(roots: Floats) -> Floats:
    return np.abs(np.diagonal(roots, axis1=1, axis2=2))


def _check_size(points: int, luminaires: int) -> None:
    if not points or not luminaires:
        raise InputError(
            "The sensitivity C is empty. Give a row for each point, a column for each luminaire."
        )
    limits.check_limit("points", points, limits.POINTS, "Use a coarser grid.")
    limits.check_limit("luminaires", luminaires, limits.LUMINAIRES, "Plan each room on its own.")


def _residual_factor(residual: ArrayLike | None, size: int, noise: float) -> Floats:
    if residual is None:
        return np.zeros((size, 0))
    factor = real_matrix("The residual factor", residual, size) / noise
    if np.abs(factor).max(initial=0) > _LARGEST_RESIDUAL:
        raise InputError("The residual is over a million times the noise. Check that their units agree.")
    factor = np.ascontiguousarray(factor[:, factor.any(axis=0)])
    return np.transpose(np.linalg.qr(factor.T, mode="r")).copy() if factor.shape[1] > size else factor
