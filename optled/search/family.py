"""A family of policies: the values of its parameters, and the policy that each combination stands for."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Protocol

from optled import limits
from optled.errors import InputError
from optled.screening.candidates import Params
from optled.simulation.workers import AnyPolicy


class Family(Protocol):
    @property
    def grids(self) -> Mapping[str, Sequence[Any]]: ...

    def candidates(self) -> Iterator[Params]:
        """Those that are not ruled out before any simulation."""

    def policy(self, params: Mapping[str, Any]) -> AnyPolicy: ...

    def repaired(self, params: Mapping[str, Any]) -> Params:
        """The candidate nearest to a point of the grids."""


@dataclass(frozen=True, eq=False)
class GridFamily:
    """Every combination of `grids`, made into a policy by `make(**params)`."""

    grids: Mapping[str, Sequence[Any]]
    make: Callable[..., AnyPolicy]

    def __post_init__(self) -> None:
        if not self.grids or not all(map(len, self.grids.values())):
            raise InputError("The space must give at least one value for each parameter.")

    def candidates(self) -> Iterator[Params]:
        limits.check_limit(
            "candidates", math.prod(map(len, self.grids.values())), limits.CANDIDATES, "Thin the space."
        )
        return (dict(zip(self.grids, values, strict=True)) for values in product(*self.grids.values()))

    def policy(self, params: Mapping[str, Any]) -> AnyPolicy:
        return self.make(**params)

    def repaired(self, params: Mapping[str, Any]) -> Params:
        return dict(params)
