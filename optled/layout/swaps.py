"""The price of every swap of one point for another, kept current by rank-one updates.

The criterion is log det(B_S' B_S + diag(I, 0)) - log det(U_S' U_S + I) with B = [U Q]. For either
term, with rows b and matrix M:

v_j   b_j' inv(M) b_j
g_ij  b_i' inv(M) b_j, for i in the layout

and swapping i for j multiplies det M by (1 - v_i)(1 + v_j) + g_ij^2. With m = J the first term
is det(Q_S)^2 whatever U is: then v_i = 1, g is (Q inv(Q_S))', and an update is one pivot step.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from optled.arrays import Floats, Ints
from optled.kernels.compiled import allocating
from optled.layout.problem import LayoutProblem


class Term(NamedTuple):
    """One determinant. A square term needs only `cross`, and an absent one nothing."""

    cross: Floats  # (m, N): g
    variance: Floats  # (N,): v
    rows: Floats  # (N, p): b, in coordinates where M was I at the start
    inverse: Floats  # (p, p): inv(M)


class Swaps(NamedTuple):
    points: Ints  # (m,): the grid index in each slot
    open: Floats  # (N,): 1 where a point may enter, else 0
    movable: Ints  # the slots whose point may leave
    signal: Term
    error: Term


def price_swaps(problem: LayoutProblem, points: Ints) -> Swaps:
    """Prices from scratch for a layout that identifies every luminaire."""
    points = np.array(points, dtype=np.int64)
    Q, U = problem.basis, problem.residual
    rank, nothing = U.shape[1], np.empty((0, 0))
    if len(points) == problem.unknowns:
        signal = Term(np.linalg.inv(Q[points]).T @ Q.T, np.empty(0), nothing, nothing)
    else:
        signal = _term(np.hstack([U, Q]), points, rank)
    error = _term(U, points, rank) if rank else Term(nothing, np.empty(0), nothing, nothing)
    may_enter = (problem.free & ~problem.mask(points)).astype(float)
    return Swaps(points, may_enter, np.flatnonzero(problem.free[points]), signal, error)


def _term(rows: Floats, points: Ints, rank: int) -> Term:
    size = rows.shape[1]
    root = np.linalg.qr(np.vstack([np.eye(rank, size), rows[points]]), mode="r")
    rows = rows @ solve_triangular(root, np.eye(size))
    return Term(rows[points] @ rows.T, np.einsum("ij,ij->i", rows, rows), rows, np.eye(size))


@allocating(nogil=True, error_model="numpy", inline="always")
def swap_ratios(swaps: Swaps, slot: int, out: Floats) -> None:
    """Fill `out` with the factor on the determinant if each point took `slot`: 0 where it may not."""
    may_enter, leaving = swaps.open, swaps.points[slot]
    g, v = swaps.signal.cross[slot], swaps.signal.variance
    if len(v):
        slack = max(1 - v[leaving], 0.0)
        for j in range(len(out)):
            out[j] = may_enter[j] * (slack * (1 + v[j]) + g[j] * g[j])
    else:
        for j in range(len(out)):
            out[j] = may_enter[j] * g[j] * g[j]
    v = swaps.error.variance
    if len(v):
        g, slack = swaps.error.cross[slot], max(1 - v[leaving], 1e-16)
        for j in range(len(out)):
            out[j] /= slack * (1 + v[j]) + g[j] * g[j]


@allocating(nogil=True)
def make_swap(swaps: Swaps, slot: int, entering: int) -> None:
    """Put `entering` in `slot` and update every price, in O(N (m + r))."""
    if len(swaps.signal.variance):
        _add_and_remove(swaps.signal, swaps.points, slot, entering)
    else:
        _pivot(swaps.signal.cross, slot, entering)
    if len(swaps.error.variance):
        _add_and_remove(swaps.error, swaps.points, slot, entering)
    swaps.open[swaps.points[slot]] = 1
    swaps.open[entering] = 0
    swaps.points[slot] = entering


@allocating(nogil=True, error_model="numpy")
def _pivot(cross: Floats, slot: int, entering: int) -> None:
    row = cross[slot] / cross[slot, entering]
    for k in range(len(cross)):
        _add_multiple(cross[k], -cross[k, entering], row)
    _add_multiple(cross[slot], 1.0, row)


@allocating(nogil=True, error_model="numpy")
def _add_and_remove(term: Term, points: Ints, slot: int, entering: int) -> None:
    """Sherman-Morrison twice. Adding comes first, so that M is never singular between the two."""
    cross, variance, rows, inverse = term
    leaving = points[slot]
    z = inverse @ rows[entering]
    added = rows @ z
    shrink = 1 / (1 + added[entering])
    y = inverse @ rows[leaving] - shrink * added[leaving] * z
    removed = rows @ y  # `cross` could give this too, but its rounding would then feed back and explode
    grow = 1 / (1 - removed[leaving])
    for k in range(len(inverse)):
        _add_multiple(inverse[k], -shrink * z[k], z)
        _add_multiple(inverse[k], grow * y[k], y)
    for k in range(len(cross)):
        if k != slot:
            _add_multiple(cross[k], -shrink * added[points[k]], added)
            _add_multiple(cross[k], grow * removed[points[k]], removed)
    for j in range(len(variance)):
        cross[slot, j] = shrink * added[j] + grow * removed[entering] * removed[j]
        variance[j] += grow * removed[j] ** 2 - shrink * added[j] ** 2


@allocating(nogil=True, inline="always")
def _add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for j in range(len(target)):
        target[j] += factor * source[j]
