"""The candidates of a race, from a grid or a list."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from optled import limits
from optled.errors import InputError

Params = dict[str, Any]
Candidates = Mapping[str, Iterable[Any]] | Sequence[Mapping[str, Any]]


def plain(value: Any) -> Any:
    """With NumPy's numbers made Python's, which Optuna's storages need."""
    return value.item() if hasattr(value, "item") else value


def list_candidates(candidates: Candidates) -> list[Params]:
    if isinstance(candidates, Mapping):
        grids = [list(values) for values in candidates.values()]
        limits.check_limit("candidates", math.prod(map(len, grids)), limits.CANDIDATES, "Thin the grid.")
        candidates = [dict(zip(candidates, values, strict=True)) for values in product(*grids)]
    listed = [{name: plain(value) for name, value in one.items()} for one in candidates]
    if not listed or not listed[0]:
        raise InputError("There are no candidates. Give at least one value for each parameter.")
    if any(one.keys() != listed[0].keys() for one in listed):
        raise InputError(
            f"Every candidate must have the same parameters as the first: {', '.join(listed[0])}."
        )
    return listed


def group_races(candidates: Sequence[Params], race_by: Sequence[str]) -> list[list[int]]:
    if unknown := [name for name in race_by if name not in candidates[0]]:
        raise InputError(f"race_by names {unknown[0]!r}, but the parameters are {', '.join(candidates[0])}.")
    groups: dict[tuple[Any, ...], list[int]] = {}
    for index, one in enumerate(candidates):
        groups.setdefault(tuple(one[name] for name in race_by), []).append(index)
    return list(groups.values())


def spanning(values: Iterable[Any]) -> BaseDistribution:
    """A distribution that holds every value, and that a dashboard can plot."""
    distinct = list(dict.fromkeys(values))
    types = set(map(type, distinct))
    if types == {int}:
        return IntDistribution(min(distinct), max(distinct))
    if types <= {int, float}:
        return FloatDistribution(min(distinct), max(distinct), log=0 < 30 * min(distinct) < max(distinct))
    return CategoricalDistribution(distinct)


def around(centre: Params, **grids: Iterable[Any]) -> list[Params]:
    """`centre` first, so that it wins a tie, and then every combination of the grids."""
    points = [
        centre,
        *(centre | dict(zip(grids, values, strict=True)) for values in product(*grids.values())),
    ]
    return list({tuple(one.values()): one for one in points}.values())
