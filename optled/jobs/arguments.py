"""Checks of the arguments that several jobs share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from optled import limits
from optled.case.loading import Case
from optled.case.overrides import plain
from optled.errors import InputError
from optled.layout.checks import whole_number
from optled.planning.problem import Problem
from optled.search.context import SearchContext
from optled.search.family import Family, own_family

# The defaults of `family` in the public functions. Under any objective they stand for its usual family.
_USUAL = ("periodic", "best")


def check_replications(count: int, least: int = 2) -> None:
    whole_number("replications", count, least)
    limits.check_limit("replications", count, limits.REPLICATIONS, "Ask for fewer.")


def check_family(case: Case, family: str, known: Sequence[str]) -> None:
    if family not in known:
        raise InputError(
            f"family must be {' or '.join(known)} under the {case.objective.name} objective, not {family!r}."
        )
    case.objective.check_family(case, family)


def searched_family(case: Case, family: str) -> str:
    known = case.objective.families
    if family in _USUAL and family not in known:
        family = known[0]
    check_family(case, family, known)
    return family


def family_of(
    problem: Problem,
    context: SearchContext,
    family: str | Callable[..., object],
    space: Mapping[str, Sequence[Any]] | None,
) -> Family:
    """A user's own family over `space`, or a named one with the values that `space` gives."""
    if odd := [name for name, grid in (space or {}).items() if not isinstance(grid, Iterable)]:
        raise InputError(f"space must list the values of {odd[0]}, as in [12, 24] or range(12, 49).")
    grids = {name: plain(list(grid)) for name, grid in (space or {}).items()}
    if callable(family):
        return own_family(problem.system, family, grids)
    named = problem.family(context, searched_family(problem.case, family))
    if unknown := grids.keys() - named.ranges.keys():
        raise InputError(
            f"space names {min(unknown)}, but this family's parameters are {', '.join(named.ranges)}."
        )
    return named.narrowed(grids)
