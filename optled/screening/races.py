"""The ledger of races over a fixed list of candidates."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from optled.arrays import Floats
from optled.errors import InputError
from optled.screening import feasibility
from optled.screening.halving import losses_of, most_promising
from optled.screening.ledger import Lead, Ledger
from optled.screening.rules import Rules, judge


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
    size: int  # of the open stage
    spent: int  # by the end of the open stage
    cut: int = 0  # candidates that only the budget dropped
    closed: list[ClosedStage] = field(default_factory=list)
    bounds: dict[int, Floats] = field(default_factory=dict)  # of those that were last judged
    events: feasibility.Events = field(default_factory=feasibility.Events)
    stagnant: int = 0
    stop_reason: str | None = None


class Races(Ledger):
    """`groups` lists the candidates of each race."""

    def __init__(self, groups: Sequence[Sequence[int]], rules: Rules) -> None:
        super().__init__()
        self.rules = rules
        first = rules.size(0)
        self.races = [Race(len(one), list(one), set(one), first, first * len(one)) for one in groups]
        self._race_of = {candidate: race for race in self.races for candidate in race.live}
        self._dropped: set[int] = set()
        if rules.budget is not None and (needed := first * len(self._race_of)) > rules.budget:
            raise InputError(
                f"A budget of {rules.budget:,} is too small for the first stage, which needs {needed:,}: "
                f"{first} for each of {len(self._race_of):,} candidates. Raise it, make the first of the "
                "stages smaller, or use RacingSampler."
            )

    @property
    def is_over(self) -> bool:
        return all(race.stop_reason for race in self.races)

    def live(self) -> Iterable[int]:
        return (candidate for race in self.races for candidate in race.live)

    def is_out(self, candidate: int) -> bool:
        return candidate in self._dropped or candidate in self._withdrawn or candidate not in self._race_of

    def is_settled(self, candidate: int) -> bool:
        return self._race_of[candidate].stop_reason is not None

    def target(self, candidate: int) -> int:
        race = self._race_of[candidate]
        # Means from races of different lengths do not compare: the shortest would win by luck.
        return self.rules.stages[-1] if race.stop_reason and len(self.races) > 1 else race.size

    def lead(self) -> Lead:
        bounds = {one: bound for race in self.races for one, bound in race.bounds.items()}
        runs = {one: min(len(self.table(one)), self.target(one)) for one in bounds}
        feasible = [one for one in self.live() if one in bounds and feasibility.excess(bounds[one]) <= 0]
        shared = min((runs[one] for one in feasible), default=0)
        leader = min(feasible, key=lambda one: self.table(one)[:shared, 0].mean(), default=None)
        return Lead(leader, bounds, runs)

    def _settle(self, candidate: int) -> None:
        race = self._race_of[candidate]
        if not self._is_waiting(candidate, race.size):
            race.waiting.discard(candidate)
        while not race.waiting and race.stop_reason is None:
            self._close(race)

    def _close(self, race: Race) -> None:
        rules, stage = self.rules, len(race.closed)
        judged = [one for one in race.live if len(self.table(one)) >= race.size]
        if not judged:
            race.live, race.stop_reason = [], "all withdrawn"
            return
        tables = self._stacked(judged, race.size)
        is_last = stage + 1 >= len(rules.stages) or self._left(race) < 2
        # Those that the budget cut lost to these partly by luck, so they count as contenders.
        contenders = (len(judged) + race.cut) * len(self.races)
        level = rules.constraint_level(contenders, is_last=is_last)
        # Only delta goes past the listed stages, with candidates that are proven feasible by then.
        if is_beyond := stage >= len(rules.stages):
            tables = tables[:, :, :1]
            race.events = feasibility.Events()
        race.events.note(tables)
        verdict = judge(tables, rules.cost_level(stage, race.entrants), level, race.events)
        incumbent = judged[verdict.incumbent]
        bounds = [race.bounds[one] for one in judged] if is_beyond else verdict.bounds
        race.bounds = dict(zip(judged, bounds, strict=True))
        race.stagnant = race.stagnant + 1 if race.closed and race.closed[-1].incumbent == incumbent else 0
        if is_last:
            verdict = replace(verdict, survives=verdict.survives & verdict.is_feasible)
        race.stop_reason = rules.stop_reason(stage, race.size, verdict, race.stagnant, is_last=is_last)
        size = race.size
        if race.stop_reason:
            rows = np.flatnonzero(verdict.survives & verdict.is_feasible).tolist()
        else:
            rows = self._open_next(race, tables, np.flatnonzero(verdict.survives).tolist(), contenders)
        survivors = [judged[row] for row in rows]
        self._dropped |= set(race.live) - set(survivors)
        race.closed.append(ClosedStage(size, incumbent, tuple(survivors)))
        race.live = survivors
        race.waiting = {one for one in survivors if self._is_waiting(one, race.size)}

    def _left(self, race: Race) -> float:
        return np.inf if self.rules.budget is None else self.rules.budget - race.spent

    def _open_next(self, race: Race, tables: Floats, rows: list[int], contenders: int) -> list[int]:
        """Size the next stage, and give those of `rows` that the budget can take to it."""
        stage = len(race.closed) + 1
        step = self.rules.size(stage) - race.size
        if self.rules.budget is not None:
            left = int(self._left(race))
            # As in successive halving, the stages to come get equal shares.
            count = min(len(rows), max(2, left // (len(self.rules.stages) - stage) // step))
            step = min(step, left // count)
            if count < len(rows):
                reachable = min(self.rules.stages[-1], race.size + left // 2)
                level = self.rules.constraint_level(contenders, is_last=True)
                race.cut += len(rows) - count
                losses = losses_of(tables[rows], feasibility.margins(tables[rows], level, reachable))
                rows = [rows[at] for at in sorted(most_promising(losses, range(len(rows)), count))]
        race.size += step
        race.spent += step * len(rows)
        return rows
