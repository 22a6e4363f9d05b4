"""What a race has found."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from optled.screening import feasibility
from optled.screening.candidates import Params
from optled.screening.ledger import Lead, Ledger
from optled.screening.rules import paired_margins

# A rival is close unless a test at this level finds it dearer, or infeasible.
_CLOSE = 0.05


@dataclass(frozen=True)
class StageResult:
    """How one stage of a race ended.

    Attributes:
        replications: The number that each candidate had by then.
        incumbent: The parameters of the candidate with the best mean. Under constraints it is the best that
            is clearly feasible, or else the nearest to being so.
        survivors: The parameters of each candidate that was kept.
    """

    replications: int
    incumbent: Params
    survivors: tuple[Params, ...]


@dataclass(frozen=True)
class RaceResult:
    """How a race has gone so far.

    Attributes:
        stages: A `StageResult` for each stage that is closed.
        stop_reason: "single survivor", "incumbent stable", "within delta", "replication limit", "budget
            spent", "none feasible" or "all withdrawn". It is None while the race goes on.
    """

    stages: tuple[StageResult, ...]
    stop_reason: str | None


@dataclass(frozen=True)
class Rival:
    """A finalist that was not picked.

    Attributes:
        params: Its parameters.
        mean: Its mean cost, in the objective's unit.
        se: The standard error of `mean`.
        replications: The number that `mean` is of.
        bounds: An upper confidence bound on the mean of each constraint.
        lead: By how much it was worse than the pick, on the replications that both have. It is negative for
            one that was better but is not surely feasible, and NaN if there is no pick.
        lead_se: The standard error of `lead`, which pairing makes far smaller than `se`.
    """

    params: Params
    mean: float
    se: float
    replications: int
    bounds: tuple[float, ...]
    lead: float
    lead_se: float


@dataclass(frozen=True)
class Pick:
    """The best candidate so far. Its mean helped to choose it, so score it on fresh replications.

    Attributes:
        params: Its parameters, or None if no candidate is feasible at the sampler's confidence.
        mean: Its mean cost, in the objective's unit. It is NaN if there is no pick, and so is `se`.
        se: The standard error of `mean`.
        replications: The number that `mean` is of.
        bounds: An upper confidence bound on the mean of each constraint. None of them is above 0.
        rivals: A `Rival` for each finalist that is neither clearly worse nor clearly infeasible, the best
            first. If there is no pick, all the finalists, the nearest to feasible first.
        spent: The replications of all the candidates.
        is_final: Whether the search has ended.
    """

    params: Params | None
    mean: float
    se: float
    replications: int
    bounds: tuple[float, ...]
    rivals: tuple[Rival, ...]
    spent: int
    is_final: bool

    @property
    def feasible(self) -> bool:
        """Whether there is a pick."""
        return self.params is not None


def pick_of(ledger: Ledger, params: Callable[[int], Params], sign: float) -> Pick:
    """`sign` turns the ledger's costs into the objective's values."""
    lead = ledger.lead()

    def described(candidate: int) -> Rival:
        costs = ledger.table(candidate)[: lead.replications[candidate], 0]
        se = float(costs.std(ddof=1)) / math.sqrt(len(costs))
        bounds = tuple(lead.bounds[candidate].tolist())
        behind = _behind(ledger, lead, candidate)
        return Rival(dict(params(candidate)), sign * float(costs.mean()), se, len(costs), bounds, *behind)

    if lead.leader is None:
        nearest = sorted(lead.bounds, key=lambda one: float(feasibility.excess(lead.bounds[one])))
        rivals = tuple(map(described, nearest))
        return Pick(None, math.nan, math.nan, 0, (), rivals, ledger.replications, ledger.is_over)
    close = [one for one in lead.bounds if one != lead.leader and _is_close(ledger, lead, one)]
    rivals = tuple(sorted(map(described, close), key=lambda rival: rival.lead))
    best = described(lead.leader)
    return Pick(
        best.params,
        best.mean,
        best.se,
        best.replications,
        best.bounds,
        rivals,
        ledger.replications,
        ledger.is_over,
    )


def _behind(ledger: Ledger, lead: Lead, candidate: int) -> tuple[float, float]:
    if lead.leader is None:
        return math.nan, math.nan
    shared = min(lead.replications[candidate], lead.replications[lead.leader])
    differences = ledger.table(candidate)[:shared, 0] - ledger.table(lead.leader)[:shared, 0]
    return float(differences.mean()), float(differences.std(ddof=1)) / math.sqrt(shared)


def _is_close(ledger: Ledger, lead: Lead, candidate: int) -> bool:
    assert lead.leader is not None
    shared = min(lead.replications[candidate], lead.replications[lead.leader])
    table = ledger.table(candidate)[: lead.replications[candidate]]
    behind, margin = paired_margins(table[:shared, 0], ledger.table(lead.leader)[:shared, 0], _CLOSE)
    return bool(behind <= margin) and not feasibility.clearly_infeasible(table[None], _CLOSE)[0]
