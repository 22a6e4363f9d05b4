"""Who survives a stage, and when a race stops.

tables  (candidates, replications, columns): the cost, and then each constraint. Replication i has the same
        random numbers for every candidate
lead    a candidate's mean cost less the incumbent's
se      the standard error of that paired difference
"""

from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Integral, Real

import numpy as np
from scipy.special import stdtrit

from optled import limits
from optled.arrays import Bools, Floats
from optled.errors import InputError
from optled.screening import feasibility

CONFIDENCE = 0.95


def paired_margins(costs: Floats, reference: Floats, alpha: float) -> tuple[Floats, Floats]:
    """Each lead over `reference`, and the most that chance explains in a one-sided t test at `alpha`."""
    differences, count = costs - reference, len(reference)
    se = differences.std(axis=-1, ddof=1) / np.sqrt(count)
    return differences.mean(axis=-1), -stdtrit(count - 1, alpha) * se


@dataclass(frozen=True, eq=False)
class Judgement:
    """Of one stage. Each array has a row for each candidate."""

    incumbent: int  # the cheapest that is clearly feasible, or else the nearest to being so
    bounds: Floats  # on the mean of each constraint
    is_feasible: Bools  # clearly so
    survives: Bools
    lead: Floats
    margin: Floats


def judge(tables: Floats, alpha: float, level: float, events: feasibility.Events) -> Judgement:
    """Drop what is clearly infeasible, or clearly dearer than a candidate that is clearly feasible.

    The tests that drop a candidate are at `alpha`, and the proof that one is feasible at `level`.
    """
    costs = tables[:, :, 0]
    bounds = feasibility.upper_bounds(tables, level, events.unseen(tables))
    is_feasible = feasibility.excess(bounds) <= 0
    incumbent = feasibility.best_row(costs.mean(axis=1), bounds)
    lead, margin = paired_margins(costs, costs[incumbent], alpha)
    survives = ~feasibility.clearly_infeasible(tables, alpha)
    if is_feasible[incumbent]:
        # With no scatter the margin is 0, which keeps an exact tie and drops anything worse.
        survives &= lead <= margin
    return Judgement(incumbent, bounds, is_feasible, survives, lead, margin)


def whole_budget(budget: float) -> int:
    if isinstance(budget, bool) or not isinstance(budget, Real) or not 0 < budget < np.inf or budget % 1:
        raise InputError(f"budget must be a whole number of replications above 0, not {budget!r}.")
    return int(budget)


def check_alpha(alpha: float) -> None:
    if not 0 < alpha <= 0.5:
        raise InputError(f"alpha must be above 0 and at most 0.5, not {alpha}.")


@dataclass(frozen=True)
class Rules:
    """The paper's rules or, with `delta`, rules under which the pick is within `delta` of the best."""

    stages: tuple[int, ...] = (32, 128, 512, 2048)
    alpha: float = 0.05
    patience: int = 8
    delta: float | None = None
    # Stored studies are known by a digest of the repr, which must stay as it was without these.
    budget: int | None = field(default=None, repr=False)
    confidence: float = field(default=CONFIDENCE, repr=False)

    def __post_init__(self) -> None:
        whole = all(isinstance(size, Integral) for size in self.stages)
        if not (self.stages and whole and all(a < b for a, b in pairwise((1, *self.stages)))):
            raise InputError(f"stages must be rising whole numbers from 2 up, not {list(self.stages)}.")
        check_alpha(self.alpha)
        feasibility.check_confidence(self.confidence)
        if self.patience < 1:
            raise InputError(f"patience must be at least 1 stage, not {self.patience}.")
        if self.delta is not None and not 0 < self.delta < np.inf:
            raise InputError(f"delta must be a positive cost, not {self.delta}.")

    def size(self, stage: int) -> int:
        """Replications at the end of a stage, counted from 0. Past the listed stages they double."""
        beyond = max(0, stage + 1 - len(self.stages))
        return int(self.stages[stage - beyond]) * 2**beyond

    def cost_level(self, stage: int, entrants: int) -> float:
        if self.delta is None:
            return self.alpha
        # Only the best candidate's tests can break the guarantee: one for each rival, at each stage.
        return self.alpha / (max(entrants - 1, 1) * (stage + 1) * (stage + 2))

    def constraint_level(self, contenders: int, *, is_last: bool) -> float:
        """Any contender may pass by luck at any stage. The last stage, which decides most, gets half."""
        earlier = len(self.stages) - 1
        share = 1.0 if not earlier else 0.5 if is_last else 0.5 / earlier
        return feasibility.level_each(1 - self.confidence, contenders / share)

    def stop_reason(
        self, stage: int, size: int, judged: Judgement, stagnant: int, *, is_last: bool
    ) -> str | None:
        """`is_last` says that the listed stages, or the budget, end here."""
        survivors = judged.survives
        if not judged.is_feasible[judged.incumbent]:
            return "none feasible" if is_last or not survivors.any() else None
        if survivors.sum() == 1:
            return "single survivor"
        if self.delta is not None:
            if (judged.margin - judged.lead <= self.delta)[survivors].all():
                return "within delta"
            return "replication limit" if self.size(stage + 1) > limits.REPLICATIONS else None
        if is_last:
            return "replication limit" if size == self.stages[-1] else "budget spent"
        return "incumbent stable" if stagnant >= self.patience else None
