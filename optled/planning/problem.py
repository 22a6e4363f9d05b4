"""A case under its objective: all that a search or a plan needs of a problem."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from optled.case.loading import Case
from optled.core.system import AnyPolicy, FilterChoice, System
from optled.core.workers import Workers
from optled.planning.plan import Plan
from optled.planning.room_json import Floor
from optled.planning.workspace import Workspace
from optled.screening.rules import Rules
from optled.search.archive import Archive
from optled.search.checkpoint import Checkpoint
from optled.search.context import SearchContext, Winner
from optled.search.evaluator import Evaluator
from optled.search.family import Family
from optled.search.limit import Limit
from optled.search.race import race_within_limit


@dataclass(frozen=True)
class PlanRequest:
    """`floors` has one for each group, and `origin` the entries of plan.json that say what was given."""

    family: str
    seed: int
    workers: Workers
    place: Workspace
    floors: tuple[Floor, ...]
    origin: Mapping[str, Any]


class Problem(ABC):
    """The names of families are those of the objective."""

    case: Case
    system: System
    limit: Limit
    filter: FilterChoice = "moment"

    @abstractmethod
    def default_stages(self) -> tuple[int, ...]:
        """The replications of each stage of a race, where the case gives none."""

    @abstractmethod
    def default_replications(self) -> int:
        """How many fresh runs score a policy, where the case gives no number."""

    @abstractmethod
    def family(self, context: SearchContext, name: str) -> Family:
        """For solvers that draw from it."""

    @abstractmethod
    def plan(self, request: PlanRequest) -> Plan: ...

    def check_searchable(self) -> None:  # noqa: B027
        """Refuse a [search] table that cannot be used, before any folder is claimed for it."""

    def warm_up(self) -> None:  # noqa: B027
        """Compile what `race` needs besides the simulator, so that it can be timed."""

    def race(self, context: SearchContext, name: str) -> Winner[AnyPolicy]:
        """SGS-PS over a family, on the search's own runs alone."""
        return race_within_limit(context, "sgs-ps", self.family(context, name))

    def search(self, context: SearchContext, name: str, folder: Path) -> Winner[AnyPolicy]:
        """What `optled search` runs: `race`, and whatever else makes its winner fit to use."""
        return self.race(context, name)

    def describe(self, winner: Winner[AnyPolicy]) -> list[str]:
        return [f"{key}: {value}" for key, value in winner.policy_json().items()]

    @property
    def replications(self) -> int:
        return self.case.tables.search.replications or self.default_replications()

    def context(
        self, seed: int, workers: Workers, archive: Archive, checkpoint: Checkpoint | None = None
    ) -> SearchContext:
        table = self.case.tables.search
        rules = Rules(table.stages or self.default_stages(), table.alpha, table.patience, table.delta)
        evaluator = Evaluator(
            self.system, seed, workers, checkpoint, filter=self.filter, known=self.limit.known
        )
        return SearchContext(evaluator, archive, rules, self.limit)

    @contextmanager
    def open_context(self, seed: int, workers: Workers, place: Workspace) -> Iterator[SearchContext]:
        """A context whose simulations are kept in `place`, even if the search is interrupted."""
        context = self.context(seed, workers, place.archive, place.checkpoint)
        try:
            yield context
        finally:
            context.evaluator.save()
