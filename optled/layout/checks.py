"""Refusing a layout problem that is malformed or has no solution."""

from collections.abc import Iterable, Sequence
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from optled.arrays import Floats, Ints
from optled.errors import InputError

_LARGEST = 1e100  # squares and their sums must not overflow
_NAMES_SHOWN = 12
_GROUPS_SHOWN = 5


def real_matrix(name: str, value: ArrayLike, rows: int | None = None, columns: int | None = None) -> Floats:
    """A copy of `value` in double precision, if it is a finite matrix of the given size."""
    try:
        matrix = np.asarray(value)
    except ValueError as error:
        raise InputError(f"{name} must be a matrix, with rows of equal length.") from error
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {matrix.dtype}.")
    if matrix.ndim != 2 or rows not in (None, len(matrix)) or columns not in (None, matrix.shape[1]):
        size = f"{rows or 'any number of'} rows and {columns or 'any number of'} columns"
        raise InputError(f"{name} must be a matrix of {size}, but its shape is {matrix.shape}.")
    matrix = matrix.astype(float, order="C")
    if (bad := ~(np.abs(matrix) < _LARGEST)).any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"{name} has {matrix[row, column]} in row {row}, column {column}. "
            f"Give finite numbers smaller than {_LARGEST:g}."
        )
    return matrix


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def share(name: str, value: float) -> float:
    if not (isinstance(value, Real) and 0 <= value <= 1):
        raise InputError(f"{name} must be from 0 to 1, not {value!r}.")
    return float(value)


def grid_indices(name: str, values: Iterable[int], size: int) -> Ints:
    """The distinct `values` in order, if each is an index of a grid of `size` points."""
    if not np.iterable(values):
        raise InputError(f"{name} must be a list of grid indices, not {values!r}.")
    indices = sorted({whole_number(f"Each grid index in {name}", value, 0) for value in values})
    if indices and indices[-1] >= size:
        raise InputError(f"{name} has point {indices[-1]}, but grid indices run from 0 to {size - 1}.")
    return np.array(indices, dtype=np.intp)


def identifying_basis(rows: Floats, ids: Sequence[str], tolerance: float) -> tuple[Floats, float]:
    """An orthonormal basis of the columns of `rows`, and log det(rows' rows).

    Columns are scaled first, so that a dim luminaire is not mistaken for a hidden one.
    """
    scale = np.abs(rows).max(axis=0)
    if not scale.all():
        raise InputError(
            f"The room cannot be identified: no usable point gets light from {_names(ids, scale == 0)}. "
            "Extend the working plane, exclude fewer points, or leave those luminaires out."
        )
    basis, singular, directions = np.linalg.svd(rows / scale, full_matrices=False)
    seen = directions[singular > tolerance * singular[0]]
    if len(seen) < len(ids):
        raise InputError(
            f"The room cannot be identified: no readings can tell apart {_confounded(seen, ids)}. "
            "Check for luminaires entered twice, use a finer or wider grid, exclude fewer points, "
            "or model each such group as one luminaire."
        )
    return basis, float(2 * (np.log(singular).sum() + np.log(scale).sum()))


def _confounded(seen: Floats, ids: Sequence[str]) -> str:
    """The groups of luminaires that share a pattern of loss which no reading responds to."""
    unseen = np.abs(np.eye(len(ids)) - seen.T @ seen)
    linked = unseen > 1e-5 * unseen.max()
    _, group = connected_components(linked, directed=False)
    groups = [_names(ids, group == label) for label in np.unique(group[linked.any(axis=0)])]
    more = len(groups) - _GROUPS_SHOWN
    return "; nor ".join(groups[:_GROUPS_SHOWN]) + (f"; nor {more} more groups" if more > 0 else "")


def _names(ids: Sequence[str], chosen: ArrayLike) -> str:
    names = [ids[index] for index in np.flatnonzero(chosen).tolist()]
    more = len(names) - _NAMES_SHOWN
    listed = ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
    return f"luminaire{'s' * (len(names) > 1)} {listed}"
