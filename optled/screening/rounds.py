"""The ledger of rounds. In each, new candidates race the elites of the last.

An ordinary round has three stages. After each, a third of the new candidates go on, to three times the
replications. The last round takes its finalists as far as the budget goes.

Under constraints, precision in their means is dear. So a round takes one candidate, the anchor, very far.
If that does not prove it feasible, another round tries a safer one. The last round's candidates are the
anchor's neighbours. Each constraint of theirs is estimated as the anchor's mean plus a paired difference,
which needs few replications.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from optled.arrays import Floats
from optled.screening import feasibility
from optled.screening.estimates import Standings, anchored, on_common_runs, worst_bias
from optled.screening.ledger import Lead, Ledger
from optled.screening.space import Position

ORDINARY, ANCHOR, LAST = "ordinary", "anchor", "last"
THINNING = 3
# Of the tests that drop candidates. One that is wrongly dropped can be proposed again.
_ALPHA = 0.05
# The surrogates' optimum has its neighbours' evidence too, so it wins unless it is beaten by so many
# standard errors.
_FAVOUR = 0.5
# The first anchor is chosen to fail with about this chance, the second with its square, and so on.
_CAUTION = 0.25


@dataclass(frozen=True)
class Round:
    """A study stores these fields."""

    kind: str
    # Each is an earlier candidate, or where a new one lies. The surrogates' optimum is first.
    entrants: Sequence[int | Position]
    sizes: Sequence[int]  # the replications at the end of each stage, if the budget allows
    finalists: int  # the most that are paid for in the last stage
    final_size: int  # the replications on which the pick's constraints will be judged
    prices: Sequence[float] = ()  # the penalty for a unit over each constraint, where that is known

    @property
    def entry(self) -> int:
        return self.sizes[0]


class Rounds(Ledger):
    """`risk` is the chance allowed that the pick breaks a constraint."""

    def __init__(self, budget: int, risk: float) -> None:
        super().__init__()
        self.budget = budget
        self.risk = risk
        self.rounds = 0
        self.anchors = 0  # rounds that have tried one
        self.candidates = 0
        self.spent = 0  # by the end of the open stage
        self.proposed: dict[int, Position] = {}
        self.used: dict[int, int] = {}  # what each was asked for. A replayed table may hold more
        self.elites: list[int] = []  # the incumbent is first
        self.needs_round = True
        self._spent_before_round = 0
        self.round = Round(ORDINARY, [], [0], 0, 0)
        self._live: list[int] = []
        self._waiting: set[int] = set()
        self._stage = 0
        self._size = 0
        self._favourite: int | None = None
        self._contenders = 0
        self._anchor: int | None = None
        self._tried_as_anchor: set[int] = set()
        self._events = feasibility.Events()
        self._chosen_on = 0  # the replications that had a say in the choice of the anchor
        self._is_over = False
        self._lead = Lead(None, {}, {})

    @property
    def is_over(self) -> bool:
        return self._is_over

    @property
    def is_closing(self) -> bool:
        return self.round.kind == LAST

    @property
    def left(self) -> int:
        return self.budget - self.spent

    @property
    def anchor_level(self) -> float:
        """Of the latest anchor's proof, or the first's. Those of all anchors add up to the risk."""
        return feasibility.level_each(self.risk, 2 ** max(1, self.anchors))

    @property
    def round_was_free(self) -> bool:
        """As when every candidate of a small space has been tried."""
        return self.spent == self._spent_before_round

    def live(self) -> Iterable[int]:
        return self._live

    def is_out(self, candidate: int) -> bool:
        return candidate not in self._live or candidate in self._withdrawn

    def is_settled(self, candidate: int) -> bool:
        return self._is_over

    def target(self, candidate: int) -> int:
        return self.used[candidate]

    def lead(self) -> Lead:
        return self._lead

    def runs(self, candidate: int) -> Floats:
        return self.table(candidate)[: self.used[candidate]]

    def is_refused(self, candidate: int) -> bool:
        return len(self.table(candidate)) < self.used[candidate]

    def open(self, round: Round) -> None:
        entrants = [self._entered(one) for one in round.entrants]
        self.round = round
        self.rounds += 1
        self.anchors += round.kind == ANCHOR
        self._spent_before_round = self.spent
        self.needs_round = False
        self._favourite = entrants[0] if entrants and self.elites else None
        self._stage = 0
        self._begin(list(dict.fromkeys([*self.elites, *entrants])))
        self._contenders = len(self._live)
        self._close_what_is_complete()

    def _entered(self, entrant: int | Position) -> int:
        if isinstance(entrant, int):
            return entrant
        self.proposed[self.candidates] = entrant
        self.used[self.candidates] = 0
        self.candidates += 1
        return self.candidates - 1

    def _begin(self, live: list[int]) -> None:
        """Ask for the open stage's replications, or as many as the budget has."""
        is_end = self.is_closing and self._stage == len(self.round.sizes) - 1
        size = self.budget if is_end else self.round.sizes[self._stage]
        held = sorted(self.used[one] for one in live)
        # Whichever number of them needs more, no more than the rest of the budget is shared out.
        shares = ((self.left + sum(held[:count])) // count for count in range(1, len(held) + 1))
        self._size = min([size, *shares])
        self._live = live
        for one in live:
            self.spent += max(0, self._size - self.used[one])
            self.used[one] = max(self.used[one], self._size)
        self._waiting = {one for one in live if self._is_waiting(one, self.used[one])}

    def _settle(self, candidate: int) -> None:
        if not self._is_waiting(candidate, self.used.get(candidate, 0)):
            self._waiting.discard(candidate)
        self._close_what_is_complete()

    def _close_what_is_complete(self) -> None:
        while not (self._waiting or self.needs_round or self._is_over):
            self._close()

    def _close(self) -> None:
        judged = [one for one in self._live if not self.is_refused(one)]
        self.elites = [one for one in self.elites if not self.is_refused(one)]
        if not judged:
            self._end_round([])
            return
        self._events.note(self._stacked(judged, self._size))
        stage = self._standings(judged)
        stages_left = self._stages_left
        going_on = self._going_on(stage, stages_left) if stages_left else []
        if going_on:
            if self.rounds == 1:
                self._note_lead(stage)
            if self.round.kind == ANCHOR and stages_left == 1:
                self._anchor = going_on[0]
                self._tried_as_anchor.add(self._anchor)
                self._chosen_on = self.used[self._anchor]
            self._stage += 1
            self._begin(going_on)
        else:
            self._note_lead(stage)
            self._end_round(self._best(stage))

    def _going_on(self, stage: Standings, stages_left: int) -> list[int]:
        """The candidates of the next stage, or none if it could change nothing."""
        judged = stage.candidates
        if self.round.kind == ANCHOR and stages_left == 1:
            has_failed = [one in self._tried_as_anchor for one in judged]
            return [stage.best(np.where(has_failed, np.inf, 0))]
        # The last round has nothing to save its replications for.
        is_tested = self.round.kind == ORDINARY
        survives = stage.survives(_ALPHA, self._events) | (not is_tested)
        if not survives.any() and not self.elites:
            survives[:] = True
        next_size = self.round.sizes[self._stage + 1]
        kept = [one for one in self.elites if one in judged and self._goes_free(one, next_size)]
        count = math.ceil((self._contenders - len(self.elites)) / THINNING ** (self._stage + 1))
        count = self.round.finalists if stages_left == 1 else max(count, self.round.finalists + 1)
        others = [one for one, is_in in zip(judged, survives, strict=True) if is_in and one not in kept]
        if self._favourite in others and self._favourite not in self.elites and self.columns == 1:
            others.remove(self._favourite)
            kept.append(self._favourite)
            count -= 1
        going_on = kept + stage.most_promising(others, count, kept)
        return [] if self.is_closing and len(going_on) == self.columns == 1 else going_on

    def _goes_free(self, elite: int, size: int) -> bool:
        """The incumbent stays to the end, since all are measured against it, except in the last round."""
        return self.used[elite] >= size or (elite == self.elites[0] and not self.is_closing)

    def _standings(self, candidates: list[int]) -> Standings:
        runs = [self.runs(one) for one in candidates]
        margins: Floats
        if not self.is_closing:
            tables = on_common_runs(runs, self._size)
            longest = max(runs, key=len)
            sample = longest[None] if len(longest) > self._size else tables
            margins = feasibility.margins(sample, self.anchor_level, self.round.final_size) - worst_bias(
                tables
            )
            if self.round.kind == ANCHOR:
                margins = margins + self._caution(tables, runs)
            return Standings(candidates, tables, margins, self.round.prices)
        own = self._stacked(candidates, self._size)
        size = max(self._size, self.round.sizes[-1]) if self._stages_left else self._size
        if self._anchor is None or self._anchor not in candidates:
            tables = on_common_runs(runs, self._size) if self._stages_left else own
            level = feasibility.level_each(self.risk, self.candidates)
            bias = worst_bias(tables) if self._stages_left else 0
            margins = feasibility.margins(tables, level, size, self._events.unseen(own))
            return Standings(candidates, tables, margins - bias)
        anchor, fresh = self.runs(self._anchor), self._fresh(self._anchor)
        each = feasibility.level_each(self.risk, self._contenders)
        tables, margins = anchored(own, anchor, fresh, self._events, (self.anchor_level, each), size)
        return Standings(candidates, tables, margins)

    def _caution(self, tables: Floats, runs: Sequence[Floats]) -> Floats:
        """The further margins of a would-be anchor, for how little is known of it."""
        longest = max(runs, key=len)
        level_errors = longest[:, 1:].std(axis=0) / math.sqrt(min(len(longest), self.round.final_size))
        errors = np.hypot(tables[:, :, 1:].std(axis=1) / math.sqrt(self._size), level_errors)
        # With no event yet, what tells candidates apart is that safety costs more. So the cheaper a
        # candidate, the more an unseen event counts against it.
        is_flat = np.array([(one[:, 1:] == one[0, 1:]).all(axis=0) for one in runs])
        cheapness = 1 - tables[:, :, 0].mean(axis=1).argsort().argsort()[:, None] / len(runs)
        unseen = feasibility.jumps(longest[None]) / np.array([[len(one)] for one in runs])
        return -ndtri(_CAUTION**self.anchors) * np.where(is_flat, errors + 2 * cheapness * unseen, errors)

    def _fresh(self, anchor: int) -> Floats:
        """Its runs that had no say in its choice."""
        runs = self.runs(anchor)
        return runs[min(self._chosen_on, len(runs) // 2) :]

    @property
    def _stages_left(self) -> int:
        return len(self.round.sizes) - 1 - self._stage

    def _best(self, stage: Standings) -> list[int]:
        """The incumbent, which may be a little infeasible. Then the best that is feasible, or a runner-up."""
        handicaps: Floats | float = 0.0
        if self._favourite in stage.candidates:
            handicaps = _FAVOUR * stage.errors_from(self._favourite)
        best = stage.best(handicaps)
        feasible = stage.best(handicaps, strictly=True)
        others = [one for one in stage.candidates if one != best]
        return [best, feasible] if feasible != best else [best, *stage.most_promising(others, 1, [best])]

    def _note_lead(self, stage: Standings) -> None:
        bounds = stage.bounds
        if self.round.kind == ANCHOR and not self._stages_left:
            bounds = self._bounds(self._fresh(stage.candidates[0])[None], self.anchor_level)
        elif not self.is_closing:
            # The stage's own are what the end may bring. These are what is proven now.
            level = feasibility.level_each(self.risk, self.candidates)
            bounds = self._bounds(self._stacked(stage.candidates, self._size), level)
        by_candidate = dict(zip(stage.candidates, bounds, strict=True))
        proven = (one for one in self._best(stage) if feasibility.excess(by_candidate[one]) <= 0)
        leader = next(proven, None)
        self._lead = Lead(leader, by_candidate, {one: self.used[one] for one in stage.candidates})

    def _bounds(self, tables: Floats, level: float) -> Floats:
        return feasibility.upper_bounds(tables, level, self._events.unseen(tables))

    def _end_round(self, elites: list[int]) -> None:
        self.elites = self._live = elites
        self.needs_round = not self.is_closing
        if self.is_closing:
            self._is_over = True
            if not elites:
                self._lead = Lead(None, {}, {})
            self._live = [] if self._lead.leader is None else [self._lead.leader]
