"""What every search needs and gives."""

import time
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from optled.core.system import AnyPolicy
from optled.screening.candidates import Params
from optled.screening.rules import Rules
from optled.search.archive import Archive
from optled.search.evaluator import Evaluator
from optled.search.limit import Limit

# The replications and seconds spent so far, and the policy that was then ahead.
Leader = tuple[int, float, AnyPolicy]


@dataclass(frozen=True)
class Confirmation:
    """Runs that no search has seen, of every kind of room even where a search has only a sample of them."""

    evaluator: Evaluator
    limit: Limit
    stages: tuple[int, ...]
    margin: float  # how far inside the limit a search aims, so that its winner is likely to pass

    def excess(self, policy: AnyPolicy) -> float:
        return self.limit.check(self.evaluator, policy, self.stages)[1]


@dataclass
class SearchContext:
    """Where a search simulates and records, and the leader at each point along the way."""

    evaluator: Evaluator
    archive: Archive
    rules: Rules
    limit: Limit
    confirmation: Confirmation | None = None  # where the limit is on means
    started: float = field(default_factory=time.perf_counter)
    leaders: list[Leader] = field(default_factory=list)

    def note_leader(self, policy: AnyPolicy) -> None:
        self.leaders.append((self.evaluator.replications, time.perf_counter() - self.started, policy))


Chosen = TypeVar("Chosen", bound=AnyPolicy, covariant=True)


@dataclass(frozen=True)
class Winner(Generic[Chosen]):
    """The winner, and for plan.json and the command line, what else the search learned."""

    params: Params
    policy: Chosen
    races: tuple[Params, ...] = ()
    skipped: tuple[Params, ...] = ()
    front: tuple[Params, ...] = ()
    survivors: tuple[Params, ...] = ()
    is_within: bool = True  # if not, nothing was confirmed, and this came nearest

    def policy_json(self) -> dict[str, Any]:
        """A parameter that the policy has no use for, as a single visit's interval, is the search's."""
        content = self.policy.to_json()
        return {key: self.params.get(key) if value is None else value for key, value in content.items()}
