"""What every search needs and gives."""

import time
from dataclasses import dataclass, field
from typing import Any

from optled.screening.candidates import Params
from optled.screening.rules import Rules
from optled.search.archive import Archive
from optled.search.evaluator import Evaluator


@dataclass
class SearchContext:
    """Where a search simulates and records, and the leader at each point along the way."""

    evaluator: Evaluator
    archive: Archive
    rules: Rules
    started: float = field(default_factory=time.perf_counter)
    leaders: list[tuple[int, float, Any]] = field(default_factory=list)  # replications, seconds, policy

    def note_leader(self, policy: Any) -> None:
        self.leaders.append((self.evaluator.replications, time.perf_counter() - self.started, policy))


@dataclass(frozen=True)
class Winner:
    """The winner, and for plan.json and the command line, what else the search learned."""

    params: Params
    policy: Any
    races: tuple[Params, ...] = ()
    skipped: tuple[Params, ...] = ()
    front: tuple[Params, ...] = ()
    survivors: tuple[Params, ...] = ()
