"""Growing a layout point by point, with every next point priced by a rank-one update.

Until the rows A_S span all luminaires, the score is the paper's log det(W W'), which is
log det(A_S A_S') - log det(I + U_S U_S'). From there on it is the criterion itself, which is
log det(B_S' B_S + diag(0, I)) - log det(I + U_S U_S') with B = [A U]. A new point multiplies each
of these determinants by the variance of its reading given the readings before it.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import solve_triangular

from optled.arrays import Bools, Floats, Ints
from optled.layout.problem import LayoutProblem

_NEGLIGIBLE = 1e-13  # of a variance, where downdating leaves only rounding
_STALE = 1e-6


@dataclass(frozen=True, eq=False)
class _Readings:
    """Readings `rows @ z + noise` of a standard normal z, whose covariance is now I - known' known."""

    rows: Floats
    noise: float
    known: Floats
    variance: Floats  # of each row @ z
    scale: float  # the largest variance when they were last computed in full

    @classmethod
    def of(cls, rows: Floats, noise: float, known: Floats | None = None) -> Self:
        variance = np.einsum("ij,ij->i", rows, rows)
        return cls(rows, noise, rows[:0] if known is None else known, variance, variance.max())

    def given(self, point: int) -> Self:
        direction = self._unknown(self.rows[point])
        if self.noise:
            direction /= np.sqrt(self.noise + self.variance[point])
        else:
            direction = self._unknown(direction)  # Gram-Schmidt needs a second pass to stay orthogonal
            direction /= np.linalg.norm(direction)
        known = np.vstack([self.known, direction])
        variance = np.maximum(self.variance - (self.rows @ direction) ** 2, 0)
        after = replace(self, known=known, variance=variance)
        if not self.noise and len(known) < len(direction) and variance.max() < _STALE * self.scale:
            return self.of(after._unknown(after._unknown(self.rows)), 0, known)
        return after

    def _unknown(self, rows: Floats) -> Floats:
        return rows - rows @ self.known.T @ self.known


@dataclass(frozen=True, eq=False)
class PartialLayout:
    """Some points and their score, which is comparable between layouts grown from one start."""

    problem: LayoutProblem
    points: tuple[int, ...]
    score: float
    open: Bools
    signal: _Readings
    error: _Readings

    @classmethod
    def start(cls, problem: LayoutProblem, rows: Floats, *, correlated: bool = True) -> Self:
        """The required points. `rows` is A, or another basis of its columns."""
        residual = problem.residual if correlated else problem.residual[:, :0]
        layout = cls(problem, (), 0.0, problem.free, _Readings.of(rows, 0), _Readings.of(residual, 1))
        for point in problem.required:
            layout = layout.add(point)
        return replace(layout, score=0.0)

    @property
    def spans(self) -> bool:
        """Whether the points identify every luminaire."""
        return self.signal.noise > 0

    def gains(self) -> Floats:
        """What each point would add to the score: -inf if it is not open or adds nothing."""
        signal = self.signal.noise + self.signal.variance
        useful = self.open & (self.spans | (signal > _NEGLIGIBLE * self.signal.scale))
        return np.log(signal / (1 + self.error.variance), out=np.full(len(signal), -np.inf), where=useful)

    def add(self, point: int) -> Self:
        points, signal, score = (*self.points, int(point)), self.signal, -np.inf
        error = self.error.given(point) if self.error.rows.size else self.error
        if self.spans or signal.variance[point] > _NEGLIGIBLE * signal.scale:
            ratio = (signal.noise + signal.variance[point]) / (1 + self.error.variance[point])
            score, signal = self.score + np.log(ratio), signal.given(point)
        if not self.spans and len(signal.known) == self.problem.unknowns and len(points) < self.problem.count:
            signal = self._spanning(points)
        still_open = self.open.copy()
        still_open[point] = False
        return replace(self, points=points, score=score, open=still_open, signal=signal, error=error)

    def finish(self) -> Ints:
        """The full layout that always takes the best next point."""
        layout = self
        while len(layout.points) < self.problem.count:
            candidates = np.flatnonzero(layout.open)
            layout = layout.add(candidates[layout.gains()[candidates].argmax()])
        return np.sort(layout.points)

    def _spanning(self, points: tuple[int, ...]) -> _Readings:
        rows = np.hstack([self.error.rows, self.problem.basis])
        prior = np.eye(self.error.rows.shape[1], rows.shape[1])
        root = np.linalg.qr(np.vstack([prior, rows[list(points)]]), mode="r")
        return _Readings.of(solve_triangular(root, rows.T, trans="T").T, 1)
