"""Pruners that compare trials replication by replication. Both read what `report_costs` stored."""

from optuna import Study
from optuna.pruners import BasePruner
from optuna.trial import FrozenTrial

from optled.screening.base import RaceSampler
from optled.screening.costs import stored_costs
from optled.screening.rules import check_alpha, paired_margins


class ScreeningPruner(BasePruner):
    """The pruner of SGS-PS: a trial goes on only if its stage is closed and its candidate survived.

    Under `study.optimize` most trials therefore end as pruned at a stage that is still open, and
    `ScreeningSampler` or `RacingSampler` brings each survivor back as a new trial. Under any other sampler it
    acts as `PairedPruner`.
    """

    def prune(self, study: Study, trial: FrozenTrial) -> bool:
        if isinstance(study.sampler, RaceSampler):
            return not study.sampler._may_go_on(study, trial)
        return PairedPruner().prune(study, trial)


class PairedPruner(BasePruner):
    """For any sampler: prune a trial that a one-sided paired t test finds worse than the best complete one.

    Each look is a test at `alpha`, so a trial as good as the best is pruned more often than that.

    Args:
        alpha: The level of each test, a probability above 0 and at most 0.5.
    """

    def __init__(self, *, alpha: float = 0.05) -> None:
        check_alpha(alpha)
        self._alpha = alpha

    def prune(self, study: Study, trial: FrozenTrial) -> bool:
        try:
            best = stored_costs(study, study.best_trial)
        except ValueError:
            return False
        costs = stored_costs(study, trial)
        shared = min(len(costs), len(best))
        if shared < 2:
            return False
        lead, margin = paired_margins(costs[:shared], best[:shared], self._alpha)
        return bool(lead > margin)
