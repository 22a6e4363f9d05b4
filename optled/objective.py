"""What shared code asks of a problem, and the one table that says which problems there are.

A case or a plan names its `Objective`. With the case's rooms designed, that gives a `Problem`, which has the
`System` to simulate, the families to search and the limit to keep to. The problem makes a `Plan`, which has
the report and can be followed at a site. Each step hands on an object that knows its own problem, so nothing
that is shared ever asks which it has.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from optled.errors import InputError

if TYPE_CHECKING:
    from optled.arrays import Floats
    from optled.case.ageing_section import ResolvedAgeing
    from optled.case.installation import Installation
    from optled.case.loading import Case
    from optled.case.sections import CaseFile
    from optled.core.room import LuminaireType, Room
    from optled.core.system import System
    from optled.planning.plan import Plan, StoredPlan
    from optled.planning.problem import Problem

# For a case or a plan that names none.
DEFAULT_OBJECTIVE = "downtime"
_BUILT_IN = ("optled.downtime.objective", "optled.lifecycle.objective")
_registered: dict[str, "Objective"] = {}


class Default(NamedTuple):
    """A value for a key that a case leaves out, and what the report then says, with {} for the value."""

    value: float
    sentence: str = ""
    formerly: float | None = None  # what an earlier release stored in its place


class Objective(ABC):
    """One problem. Its module is imported to read any case, so it imports the rest only when asked."""

    name: str
    template: Path  # the commented case that `optled init` writes
    families: tuple[str, ...]  # of policies that can be searched, the usual one first
    plan_families: tuple[str, ...] = ("best",)
    own_keys: tuple[str, ...] = ()  # the keys and tables of a case that no other objective uses
    defaults: Mapping[str, Default] = {}
    # Whether its studies name their metric. That renames a column of Optuna's `trials_dataframe`.
    names_metrics = True
    judges_light = False  # whether a run needs the light on the judging grid

    def check_case(self, content: Mapping[str, Any], source: object) -> None:
        """Refuse tables that are well formed, but that this objective cannot serve."""
        if "rooms" in content:
            raise InputError(f"{source} has [[rooms]], but the objective {self.name} is for one room.")

    def check_family(self, case: "Case", family: str) -> None:  # noqa: B027
        """Refuse one of this objective's families that the case rules out."""

    def check_room(self, tables: "CaseFile", installation: "Installation", watts: "Floats") -> list[str]:
        """Refuse a room that lacks what this objective needs, once its files are read. Returns any notes."""
        return []

    def luminaire_type(
        self, plain: "LuminaireType", ageing: "ResolvedAgeing", hours: float, tables: "CaseFile"
    ) -> tuple["LuminaireType", Sequence[str]]:
        """With all else that this objective simulates, and what was assumed. It burns `hours` a month."""
        return plain, ageing.assumptions

    @abstractmethod
    def problem(self, case: "Case", rooms: Sequence["Room"], like: "System | None" = None) -> "Problem":
        """`rooms` has one for each of the case's groups. `like` is the system that a plan was made for."""

    @abstractmethod
    def open_plan(self, stored: "StoredPlan") -> "Plan":
        """Rebuild a plan. A KeyError, TypeError or ValueError is reported as damage to its file."""


def register(objective: Objective) -> None:
    """Let cases and plans name a further objective."""
    _registered[objective.name] = objective


def objectives() -> dict[str, Objective]:
    built_in: list[Objective] = [import_module(module).OBJECTIVE for module in _BUILT_IN]
    return {objective.name: objective for objective in built_in} | _registered


def objective_named(name: object, source: object = None) -> Objective:
    known = objectives()
    if not isinstance(name, str) or name not in known:
        place = "" if source is None else f"{source}: "
        raise InputError(f"{place}objective must be {' or '.join(known)}, not {name!r}.")
    return known[name]
