"""The state of every race. It follows from the costs alone, in whatever order they arrive."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from optled.arrays import Floats
from optled.screening.rules import Rules


@dataclass(frozen=True)
class ClosedStage:
    replications: int
    incumbent: int
    survivors: tuple[int, ...]


@dataclass
class Race:
    entrants: int
    live: list[int]
    waiting: set[int]  # those that lack data for the open stage
    closed: list[ClosedStage] = field(default_factory=list)
    stagnant: int = 0
    stop_reason: str | None = None


class Ledger:
    """Candidates are numbers, and `groups` lists those of each race. Lower costs are better."""

    def __init__(self, groups: Sequence[Sequence[int]], rules: Rules) -> None:
        self.rules = rules
        self.races = [Race(len(group), list(group), set(group)) for group in groups]
        self._race_of = {candidate: race for race in self.races for candidate in race.live}
        self._costs: dict[int, Floats] = {}
        self._withdrawn: set[int] = set()
        self._dropped: set[int] = set()

    def costs(self, candidate: int) -> Floats:
        return self._costs.get(candidate, np.zeros(0))

    def add(self, candidate: int, costs: Floats) -> None:
        """`costs` starts at replication 0. Those already held are not changed."""
        held = self.costs(candidate)
        self._costs[candidate] = np.concatenate([held, costs[len(held) :]])
        self._settle(candidate)

    def withdraw(self, candidate: int) -> None:
        """Go on without a candidate from the first stage that it has no data for."""
        self._withdrawn.add(candidate)
        self._settle(candidate)

    def is_out(self, candidate: int) -> bool:
        return candidate in self._dropped or candidate in self._withdrawn

    def is_settled(self, candidate: int) -> bool:
        return self._race_of[candidate].stop_reason is not None

    def target(self, candidate: int) -> int:
        """How many replications a live candidate should have now."""
        race = self._race_of[candidate]
        if race.stop_reason is None:
            return self.rules.size(len(race.closed))
        # Means from races of different lengths do not compare: the shortest would win by luck.
        return self.rules.stages[-1] if len(self.races) > 1 else race.closed[-1].replications

    def may_go_on(self, candidate: int, replications: int) -> bool:
        """Whether the last stage that so many replications reach is closed, and the candidate is still in."""
        return not self.is_out(candidate) and (
            self.is_settled(candidate) or replications < self.target(candidate)
        )

    def _is_waiting(self, candidate: int, size: int) -> bool:
        return candidate not in self._withdrawn and len(self.costs(candidate)) < size

    def _settle(self, candidate: int) -> None:
        race = self._race_of[candidate]
        if not self._is_waiting(candidate, self.rules.size(len(race.closed))):
            race.waiting.discard(candidate)
        while not race.waiting and race.stop_reason is None:
            self._close(race)

    def _close(self, race: Race) -> None:
        stage, size = len(race.closed), self.rules.size(len(race.closed))
        judged = [one for one in race.live if len(self.costs(one)) >= size]
        if not judged:
            race.live, race.stop_reason = [], "all withdrawn"
            return
        row, survives, within_delta = self.rules.judge(
            np.array([self._costs[one][:size] for one in judged]), stage, race.entrants
        )
        survivors = [one for one, kept in zip(judged, survives, strict=True) if kept]
        self._dropped |= set(race.live) - set(survivors)
        race.stagnant = race.stagnant + 1 if race.closed and race.closed[-1].incumbent == judged[row] else 0
        race.closed.append(ClosedStage(size, judged[row], tuple(survivors)))
        race.live = survivors
        race.stop_reason = self.rules.stop_reason(stage, len(survivors), race.stagnant, within_delta)
        if race.stop_reason is None:
            race.waiting = {one for one in survivors if self._is_waiting(one, self.rules.size(stage + 1))}
