"""A case under its objective: all that a search or a plan needs of a problem."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from optled.arrays import Floats
from optled.case.loading import Case
from optled.core.scoring import score_in_stages
from optled.core.system import AnyPolicy, Experiment, FilterChoice, System
from optled.core.true_ageing import Purpose
from optled.core.workers import Workers
from optled.errors import InputError
from optled.planning.plan import Plan
from optled.planning.room_json import Floor
from optled.planning.workspace import Workspace
from optled.screening.rules import Rules
from optled.search.archive import Archive
from optled.search.checkpoint import Checkpoint
from optled.search.confirmation import confirmed
from optled.search.context import Confirmation, SearchContext, Winner
from optled.search.evaluator import Evaluator
from optled.search.family import Family
from optled.search.limit import Limit
from optled.search.race import race_within_limit

# By default a search by racing may spend what so many scorings of a winner do.
_BUDGET_IN_SCORINGS = 4
# A winner is confirmed on half the runs that score it, unless that leaves fewer than these.
_FEWEST_TO_CONFIRM = 512
# Fewer runs than these say too little of their own error for a scoring to stop.
_FEWEST_TO_STOP = 128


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

    def unplanned(self, floors: tuple[Floor, ...], origin: Mapping[str, Any]) -> Plan:
        """The rooms and prices with no policy, from which a site's own plan is made."""
        raise InputError(
            f"{self.case.name} has the objective {self.case.objective.name}, which plans only for new "
            "luminaires. To plan from a site as it is, give a case with your own prices and the objective of "
            "the built-in office-life-cycle."
        )

    def check_searchable(self) -> None:  # noqa: B027
        """Refuse a [search] table that cannot be used, before any folder is claimed for it."""

    def warm_up(self) -> None:  # noqa: B027
        """Compile what `race` needs besides the simulator, so that it can be timed."""

    def race(self, context: SearchContext, name: str) -> Winner[AnyPolicy]:
        """SGS-PS over a family, on the search's own runs alone."""
        family = self.family(context, name)
        return confirmed(context, family, lambda: race_within_limit(context, "sgs-ps", family))

    def search(self, context: SearchContext, name: str, folder: Path) -> Winner[AnyPolicy]:
        """What `optled search` runs: `race`, and whatever else makes its winner fit to use."""
        return self.race(context, name)

    def describe(self, winner: Winner[AnyPolicy]) -> list[str]:
        return [f"{key}: {value}" for key, value in winner.policy_json().items()]

    @property
    def replications(self) -> int:
        return self.case.tables.search.replications or self.default_replications()

    @property
    def scorings(self) -> tuple[int, ...]:
        """The numbers of runs at which a scoring may stop. A case that gives one gets just so many."""
        most = self.replications
        if self.case.tables.search.replications:
            return (most,)
        return (*(runs for runs in (most // 4, most // 2) if runs >= _FEWEST_TO_STOP), most)

    def score(self, workers: Workers, experiment: Experiment, policy: AnyPolicy) -> Floats:
        """The outcomes of as many runs as a plan has."""
        return score_in_stages(workers, experiment, [policy], self.scorings)[0]

    def budget(self, family: str) -> int:
        """The replications of a `RacingSampler`'s search of a family, named or not."""
        return self.case.tables.search.budget or self.default_budget(family)

    def default_budget(self, family: str) -> int:
        return _BUDGET_IN_SCORINGS * self.replications

    def confirmation(self, seed: int, workers: Workers, checkpoint: Checkpoint | None) -> Confirmation | None:
        if not self.limit.is_on_means:
            return None
        evaluator = Evaluator(self.system, seed, workers, checkpoint, purpose=Purpose.CONFIRM)
        runs = max(self.replications // 2, min(self.replications, _FEWEST_TO_CONFIRM))
        stages = (max(2, runs // 4), runs)
        return Confirmation(evaluator, self.limit, stages, self.limit.margin(self.replications))

    def context(
        self, seed: int, workers: Workers, archive: Archive, checkpoint: Checkpoint | None = None
    ) -> SearchContext:
        table = self.case.tables.search
        rules = Rules(table.stages or self.default_stages(), table.alpha, table.patience, table.delta)
        evaluator = Evaluator(
            self.system, seed, workers, checkpoint, filter=self.filter, known=self.limit.known
        )
        return SearchContext(
            evaluator, archive, rules, self.limit, self.confirmation(seed, workers, checkpoint)
        )

    @contextmanager
    def open_context(self, seed: int, workers: Workers, place: Workspace) -> Iterator[SearchContext]:
        """A context whose simulations are kept in `place`, even if the search is interrupted."""
        context = self.context(seed, workers, place.archive, place.checkpoint)
        try:
            yield context
        finally:
            context.evaluator.save()
            if context.confirmation:
                context.confirmation.evaluator.save()
