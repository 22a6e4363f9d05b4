"""A family of policies: the values of its parameters, and the policy that each combination stands for."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any, Generic, Protocol, Self, TypeVar

from optled import limits
from optled.core.own_code import check_call
from optled.core.system import AnyPolicy, System
from optled.errors import InputError
from optled.screening.candidates import Params


class Family(Protocol):
    @property
    def grids(self) -> Mapping[str, Sequence[Any]]:
        """The values of each parameter that a solver chooses."""

    @property
    def ranges(self) -> Mapping[str, Sequence[Any]]:
        """Values that span each parameter of a candidate, which may have more than `grids`."""

    @property
    def repairs_to_limit(self) -> bool:
        """Whether all that `repaired` gives keeps to the limit."""

    @property
    def starts(self) -> Sequence[Params]:
        """Policies to try first, where something is known of good ones."""

    def candidates(self) -> Iterator[Params]:
        """Those that are not ruled out before any simulation."""

    def policy(self, params: Mapping[str, Any]) -> AnyPolicy: ...

    def completed(self, params: Mapping[str, Any]) -> Params:
        """A point of the grids, with the parameters that follow from it."""

    def repaired(self, params: Mapping[str, Any], reach: float = 1.0) -> Params:
        """The candidate nearest to a point of the grids, under `reach` times the limit."""

    def for_front(self) -> "Family":
        """With the choices that a search needs if it also minimises the limited quantity."""

    def for_sampling(self) -> "Family":
        """With all the values that a search can use if it need not list their combinations."""

    def narrowed(self, grids: Mapping[str, Sequence[Any]]) -> "Family":
        """With these values for some of its parameters."""


Made = TypeVar("Made", bound=AnyPolicy, covariant=True)


@dataclass(frozen=True, eq=False)
class GridFamily(Generic[Made]):
    """Every combination of `grids`, made into a policy by `make(**params)`."""

    grids: Mapping[str, Sequence[Any]]
    make: Callable[..., Made]
    fine_grids: Mapping[str, Sequence[Any]] | None = None
    starts: Sequence[Params] = ()
    fixed: Mapping[str, Any] = field(default_factory=dict)  # parameters that trials show but no search moves

    def __post_init__(self) -> None:
        if not self.grids or not all(map(len, self.grids.values())):
            raise InputError("The space must give at least one value for each parameter.")

    @property
    def ranges(self) -> Mapping[str, Sequence[Any]]:
        return {name: [value] for name, value in self.fixed.items()} | dict(self.grids)

    @property
    def repairs_to_limit(self) -> bool:
        return False

    def candidates(self) -> Iterator[Params]:
        count = math.prod(map(len, self.grids.values()))
        limits.check_limit("candidates", count, limits.CANDIDATES, "Thin the space.")
        return (
            self.completed(dict(zip(self.grids, values, strict=True)))
            for values in product(*self.grids.values())
        )

    def policy(self, params: Mapping[str, Any]) -> Made:
        return self.make(**params)

    def completed(self, params: Mapping[str, Any]) -> Params:
        return {**self.fixed, **params}

    def repaired(self, params: Mapping[str, Any], reach: float = 1.0) -> Params:
        return self.completed(params)

    def for_front(self) -> Self:
        return self

    def for_sampling(self) -> Self:
        return replace(self, grids=self.fine_grids or self.grids)

    def narrowed(self, grids: Mapping[str, Sequence[Any]]) -> Self:
        fine_grids = self.fine_grids and {**self.fine_grids, **grids}
        return replace(self, grids={**self.grids, **grids}, fine_grids=fine_grids)


def own_family(
    system: System, make: Callable[..., object], grids: Mapping[str, Sequence[Any]]
) -> GridFamily[AnyPolicy]:
    """A user's family. Each of its policies is made once, since only its identity tells it from another."""
    remedy = (
        "A family makes a policy or a controller from the parameters that space names, as in "
        "family=MyController, space={'interval': [12, 24]}. To score one controller, use simulate."
    )
    check_call(make, remedy, **grids)
    made: dict[str, AnyPolicy] = {}

    def policy(**params: object) -> AnyPolicy:
        key = repr(sorted(params.items()))
        if key not in made:
            given = make(**params)
            try:
                made[key] = system.accepted(given, partial(make, **params))
            except InputError as error:
                raise InputError(
                    f"Your family gave {given!r} for {params}. It must give a policy. {error}"
                ) from error
        return made[key]

    return GridFamily(grids, policy)
