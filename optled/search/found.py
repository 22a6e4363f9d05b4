"""What every search needs and gives."""

import time
from dataclasses import dataclass, field

from optled.policy.policy import Policy
from optled.screening.candidates import Params
from optled.screening.rules import Rules
from optled.search.archive import Archive
from optled.search.evaluator import Evaluator


@dataclass
class Bench:
    """Where a search simulates and records, and the leader at each point along the way."""

    evaluator: Evaluator
    archive: Archive
    rules: Rules
    started: float = field(default_factory=time.perf_counter)
    leaders: list[tuple[int, float, Policy]] = field(default_factory=list)  # replications, seconds, policy

    def note_leader(self, policy: Policy) -> None:
        self.leaders.append((self.evaluator.replications, time.perf_counter() - self.started, policy))


@dataclass(frozen=True)
class Found:
    """The winner, and for plan.json and the command line, what else the search learned."""

    params: Params
    policy: Policy
    races: tuple[Params, ...] = ()
    skipped: tuple[Params, ...] = ()
    front: tuple[Params, ...] = ()
