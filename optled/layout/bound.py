"""An upper bound on the score of every feasible layout.

w (N,)    weights from 0 to 1 that sum to m: a layout with fractions of points
T (r, J)  the regression of Q on U under w
M (J, J)  the information of w, which is E' diag(w) E + T'T with E = Q - U T
d (N,)    e_j' inv(M) e_j, the slope of log det M in w_j

The information X of a layout S is the least, over T, of E_S' E_S + T'T, so any T overstates it.
The inequality of the means gives log det X <= log det M + J log(tr(inv(M) X) / J) for any M. That
trace is at most tr(inv(M) T'T), plus d over the required points, plus the largest d among the free
ones. So every w gives a valid bound, and better weights only tighten it.

For the total variance t(M) = tr(K inv(M) K'), where K turns coefficients of Q into losses, Cauchy and
Schwarz give -log t(X) <= -log t(M) + log tr(G X), with G = inv(M) K'K inv(M) / t(M). That is the same
bound, with -log t for log det, G for inv(M), and 1 for the degree J.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular

from optled.arrays import Bools, Floats
from optled.layout.criterion import A_OPTIMAL
from optled.layout.problem import LayoutProblem

_TOLERANCE = 1e-4  # between the bound and the relaxation's own value
_WORK = 4e11  # multiply-adds, after which the bound is returned as it stands
_ROUNDS = 40
_STEPS = 25
_MOMENTUM = 0.9
_SMALL = 1e-4  # a weight that is left out of a round unless its slope is high
_RESIDUAL_RANK = 128


def upper_bound(problem: LayoutProblem) -> float:
    """No layout of `problem` has a larger score by "D" or "A". Depends on no solver and no seed."""
    K = problem._to_losses if problem.criterion == A_OPTIMAL else None
    degree = problem.unknowns if K is None else 1
    usable = ~problem.mask(problem.excluded)
    places = problem.count - len(problem.required)
    if places == 0 or problem.count == problem.most:
        return problem.score(np.flatnonzero(usable) if places else problem.required)
    Q, U, free = problem.basis[usable], _leading(problem.residual[usable]), problem.free[usable]
    weights = np.where(free, places / free.sum(), 1.0)
    bound, work = np.inf, 0.0
    for round_ in range(_ROUNDS):
        value, slopes, constant = _information(Q, U, K, weights)
        largest = np.sort(slopes[free])[-places:]
        trace = constant + slopes[~free].sum() + largest.sum()
        bound = min(bound, value + degree * np.log(trace / degree))
        if bound - value < _TOLERANCE or work > _WORK:
            break
        active = (weights > _SMALL * places / free.sum()) | (slopes >= largest[0])
        steps = min(_STEPS, 5 * (round_ + 1))  # early rounds are short, since most points soon drop out
        start = np.maximum(weights[active], _SMALL * places / free.sum())
        weights = np.zeros(len(Q))
        weights[active] = _ascend(Q[active], U[active], K, start, free[active], places, steps)
        work += 1.5 * (len(Q) + steps * active.sum()) * (Q.shape[1] + U.shape[1]) ** 2
    return float(problem.offset + bound if K is None else -np.exp(-bound))


def _leading(U: Floats) -> Floats:
    """The residual's main directions. Leaving out noise only adds information, so the bound holds."""
    if U.shape[1] <= _RESIDUAL_RANK:
        return U
    return U @ np.linalg.eigh(U.T @ U).eigenvectors[:, -_RESIDUAL_RANK:]


def _information(Q: Floats, U: Floats, K: Floats | None, weights: Floats) -> tuple[float, Floats, float]:
    """log det M, d, and tr(inv(M) T'T). With K, their like for the total variance."""
    T, E = np.zeros((0, Q.shape[1])), Q
    if U.shape[1]:
        weighted = U.T * weights
        T = cho_solve(cho_factor(np.eye(U.shape[1]) + weighted @ U), weighted @ Q)
        E = Q - U @ T
    used = weights > 0
    rows = np.vstack([E[used] * np.sqrt(weights[used, None]), T])
    M = rows.T @ rows
    M.flat[:: len(M) + 1] *= 1 + 1e-12  # any M gives a bound, and this one surely has a factor
    root = np.linalg.cholesky(M)
    whitened = solve_triangular(root, np.vstack([E, T]).T, lower=True, check_finite=False)
    if K is None:
        value = 2 * np.log(root.diagonal()).sum()
    else:
        spread = solve_triangular(root, K.T, lower=True).T
        variance = np.square(spread).sum()
        value = -np.log(variance)
        whitened = spread @ whitened / np.sqrt(variance)
    slopes = np.einsum("ij,ij->j", whitened, whitened)
    return value, slopes[: len(E)], slopes[len(E) :].sum()


def _ascend(
    Q: Floats, U: Floats, K: Floats | None, weights: Floats, free: Bools, places: int, steps: int
) -> Floats:
    """Multiply each weight by its slope, with momentum that is dropped when a step goes downhill."""
    weights = weights.copy()
    weights[free] = _capped(weights[free], places)
    best, best_value, best_slopes = weights, -np.inf, weights
    velocity = np.ones(free.sum())
    power = 1.0 if K is None else 0.5  # the variance's slope goes as a weight's inverse square
    for _ in range(steps):
        value, slopes, _ = _information(Q, U, K, weights)
        if value >= best_value:
            velocity = weights[free] / best[free]
            best, best_value, best_slopes = weights, value, slopes
        else:
            power /= 2 if (velocity == 1).all() else 1
            velocity = np.ones(free.sum())
        factor = best_slopes[free] ** power * np.clip(velocity, 0.1, 10) ** _MOMENTUM
        weights = best.copy()
        weights[free] = _capped(best[free] * factor, places)
    return best


def _capped(weights: Floats, total: int) -> Floats:
    """min(1, c weights), with c such that they sum to `total`. No weight reaches 0."""
    weights = np.maximum(weights, 1e-30 * weights.max() + 1e-200)
    rising = np.sort(weights)
    # With the k largest held at 1, the rest share total - k. The right k gives the largest scale.
    scales = (total - np.arange(total)) / np.cumsum(rising)[::-1][:total]
    return np.minimum(1, scales.max() * weights)
