"""The paper's objective: what its cases need, and the way to the rest of the problem."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optled.errors import InputError
from optled.objective import Default, Objective

if TYPE_CHECKING:
    from optled.case.loading import Case
    from optled.core.room import Room
    from optled.core.system import System
    from optled.planning.plan import Plan, StoredPlan
    from optled.planning.problem import Problem

_DEFAULTS = {"costs.budget": Default(12600)}
_SEARCH_KEYS = ("first", "interval", "zones", "threshold", "race_by", "block_step", "filter")


class Downtime(Objective):
    name = "downtime"
    names_metrics = False  # released scripts read the column "value"
    template = Path(__file__).with_name("template.toml")
    families = plan_families = ("periodic", "best")
    own_keys = ("costs.downtime", *(f"search.{key}" for key in _SEARCH_KEYS))
    defaults = _DEFAULTS

    def check_case(self, content: Mapping[str, Any], source: object) -> None:
        if "rooms" in content:
            raise InputError(
                f"{source} has [[rooms]], but the paper's objective, downtime, is for one room. Add "
                'objective = "life-cycle" at the top, or plan each room\'s own case.'
            )

    def check_family(self, case: "Case", family: str) -> None:
        if family == "best" and case.tables.search.filter == "enkf":
            raise InputError(
                "search.filter enkf runs only the paper's policies. Ask for the family periodic."
            )

    def problem(self, case: "Case", rooms: Sequence["Room"], like: "System | None" = None) -> "Problem":
        from optled.downtime.problem import DowntimeProblem

        return DowntimeProblem(case, rooms[0])

    def open_plan(self, stored: "StoredPlan") -> "Plan":
        from optled.downtime.plan import DowntimePlan

        return DowntimePlan.opened(stored)


OBJECTIVE = Downtime()
