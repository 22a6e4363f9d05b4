"""Small layout problems, with the criterion as the paper writes it and its optimum by brute force."""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from optled.layout import LayoutProblem

quick = settings(derandomize=True, deadline=None, max_examples=40, database=None)


@dataclass(frozen=True)
class Small:
    C: np.ndarray
    F: np.ndarray
    noise: float
    count: int
    excluded: tuple
    required: tuple

    def problem(self, criterion="D"):
        return LayoutProblem(
            self.C,
            noise=self.noise,
            residual=self.F,
            count=self.count,
            excluded=self.excluded,
            required=self.required,
            criterion=criterion,
        )

    def whitened(self, points):
        H, F = self.C[list(points)], self.F[list(points)]
        return np.linalg.solve(np.linalg.cholesky(F @ F.T + self.noise**2 * np.eye(len(H))), H)

    def score(self, points):
        """The paper's g: the criterion once there is a point for each luminaire."""
        return 2 * np.log(np.linalg.svd(self.whitened(points), compute_uv=False)).sum()

    def information(self, points):
        H, F = self.C[list(points)], self.F[list(points)]
        return H.T @ np.linalg.inv(F @ F.T + self.noise**2 * np.eye(len(H))) @ H

    def best_by(self, function, count=None):
        places = (count or self.count) - len(self.required)
        layouts = (self.required + rest for rest in combinations(self.free(), places))
        return max(function(self.information(points)) for points in layouts)

    def free(self):
        return [point for point in range(len(self.C)) if point not in self.excluded + self.required]

    def optimum(self, count=None):
        places = (count or self.count) - len(self.required)
        return max(self.score(self.required + rest) for rest in combinations(self.free(), places))

    def allows(self, points, count=None):
        chosen = set(points)
        sized = len(points) == len(chosen) == (count or self.count)
        return sized and chosen >= set(self.required) and not chosen & set(self.excluded)


def minus_variance(information):
    return -np.trace(np.linalg.inv(information))


def least_eigenvalue(information):
    return np.linalg.eigvalsh(information)[0]


def small(seed=0, *, size=12, luminaires=3, extra=0, rank=0, excluded=0, required=0):
    rng = np.random.default_rng(seed)
    order, count = rng.permutation(size).tolist(), luminaires + extra
    C, F = 5 * rng.normal(size=(size, luminaires)), rng.normal(size=(size, rank))
    return Small(C, F, 1.5, count, tuple(order[:excluded]), tuple(order[::-1][: min(required, count)]))


smalls = st.builds(
    small,
    st.integers(0, 10_000),
    size=st.integers(9, 11),
    luminaires=st.integers(1, 4),
    extra=st.integers(0, 3),
    rank=st.sampled_from([0, 0, 1, 3, 14]),
    excluded=st.integers(0, 2),
    required=st.integers(0, 5),
)


def room(columns=3, rows=2, **options):
    """Lambertian luminaires on a 2 m grid, 2 m above a plane with a point every 0.5 m."""
    luminaires = 1.0 + 2 * np.array(list(product(range(columns), range(rows))))
    points = 0.5 * np.array(list(product(range(4 * columns + 1), range(4 * rows + 1))))
    C = -4000 / (4 + ((points[:, None] - luminaires) ** 2).sum(axis=2)) ** 2
    return LayoutProblem(C, points=points, luminaires=luminaires, **options)


def signs(n):
    """Every vector of n signs that starts with +1."""
    return LayoutProblem([(1, *rest) for rest in product((1, -1), repeat=n - 1)], noise=1)
