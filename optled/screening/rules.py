"""Who survives a stage, and when a race stops.

costs  (candidates, replications): column i has the same random numbers for every candidate
lead   a candidate's mean cost less the incumbent's
se     the standard error of that paired difference
"""

from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral

import numpy as np
from scipy.special import stdtrit

from optled import limits
from optled.arrays import Bools, Floats
from optled.errors import InputError


def paired_margins(costs: Floats, reference: Floats, alpha: float) -> tuple[Floats, Floats]:
    """Each lead over `reference`, and the most that chance explains in a one-sided t test at `alpha`."""
    differences, count = costs - reference, len(reference)
    se = differences.std(axis=-1, ddof=1) / np.sqrt(count)
    return differences.mean(axis=-1), -stdtrit(count - 1, alpha) * se


@dataclass(frozen=True)
class Rules:
    """The paper's rules or, with `delta`, rules under which the pick is within `delta` of the best."""

    stages: tuple[int, ...] = (32, 128, 512, 2048)
    alpha: float = 0.05
    patience: int = 8
    delta: float | None = None

    def __post_init__(self) -> None:
        whole = all(isinstance(size, Integral) for size in self.stages)
        if not (self.stages and whole and all(a < b for a, b in pairwise((1, *self.stages)))):
            raise InputError(f"stages must be rising whole numbers from 2 up, not {list(self.stages)}.")
        if not 0 < self.alpha <= 0.5:
            raise InputError(f"alpha must be above 0 and at most 0.5, not {self.alpha}.")
        if self.patience < 1:
            raise InputError(f"patience must be at least 1 stage, not {self.patience}.")
        if self.delta is not None and not 0 < self.delta < np.inf:
            raise InputError(f"delta must be a positive cost, not {self.delta}.")

    def size(self, stage: int) -> int:
        """Replications at the end of a stage, counted from 0. Past the listed stages they double."""
        beyond = max(0, stage + 1 - len(self.stages))
        return int(self.stages[stage - beyond]) * 2**beyond

    def judge(self, costs: Floats, stage: int, entrants: int) -> tuple[int, Bools, bool]:
        """The incumbent's row, which rows survive, and whether the incumbent is surely within delta."""
        incumbent = int(costs.mean(axis=1).argmin())
        alpha = self.alpha
        if self.delta is not None:
            # Only the best candidate's tests can break the guarantee: one for each rival, at each stage.
            alpha /= max(entrants - 1, 1) * (stage + 1) * (stage + 2)
        lead, margin = paired_margins(costs, costs[incumbent], alpha)
        # With no scatter the margin is 0, which keeps an exact tie and drops anything worse.
        survives = lead <= margin
        return incumbent, survives, self.delta is not None and bool((margin - lead <= self.delta).all())

    def stop_reason(self, stage: int, survivors: int, stagnant: int, within_delta: bool) -> str | None:
        if survivors == 1:
            return "single survivor"
        if within_delta:
            return "within delta"
        if self.delta is not None:
            return "replication limit" if self.size(stage + 1) > limits.REPLICATIONS else None
        if stage + 1 == len(self.stages):
            return "replication limit"
        return "incumbent stable" if stagnant >= self.patience else None
