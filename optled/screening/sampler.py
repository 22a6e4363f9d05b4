"""SGS-PS over a list of candidates."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from optuna import Study, Trial
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from optled.errors import InputError
from optled.screening.base import RaceSampler
from optled.screening.candidates import Candidates, Params, group_races, list_candidates, plain, spanning
from optled.screening.others import CANDIDATE
from optled.screening.races import Races
from optled.screening.results import RaceResult, StageResult
from optled.screening.rules import CONFIDENCE, Rules, whole_budget


class ScreeningSampler(RaceSampler):
    """SGS-PS: every live candidate finishes a stage, then those that are clearly worse are dropped.

    Use it with `ScreeningPruner`, and one sampler to a study. Threads and processes that share a storage
    share the work, and find the survivors that one would.

    The paper's test has no correction for many candidates, so it can drop the best one; `delta` cures that at
    the price of more replications. Either way the winner's mean is biased, so score it afresh.

    Args:
        candidates: Values for each parameter, to be crossed, or a list of parameter dictionaries. Their order
            breaks ties.
        stages: The replications that a candidate has at the end of each stage.
        alpha: The level of each one-sided paired t test or, with `delta`, of the whole race.
        race_by: Parameters whose every combination is a race of its own.
        patience: A race stops once its incumbent has stayed the same for this many further stages.
        delta: A tolerance, in the objective's unit. The race goes on, doubling the last stage if need be,
            until the incumbent is within `delta` of the best with probability `1 - alpha`. That is exact if
            paired differences are normal.
        budget: The most replications of all candidates together. Where it cannot pay for every survivor,
            those go on that are likeliest to change the pick.
        confidence: Where the costs have constraints beside them, the probability that a pick keeps to them.
    """

    _ledger: Races

    def __init__(
        self,
        candidates: Candidates,
        *,
        stages: Sequence[int] = (32, 128, 512, 2048),
        alpha: float = 0.05,
        race_by: Sequence[str] = (),
        patience: int = 8,
        delta: float | None = None,
        budget: int | None = None,
        confidence: float = CONFIDENCE,
    ) -> None:
        if delta is not None and race_by:
            raise InputError("delta's guarantee needs one race for all candidates. Remove delta or race_by.")
        if budget is not None:
            budget = whole_budget(budget)
            if delta is not None:
                raise InputError("delta's guarantee takes what it needs. Remove delta or the budget.")
            if race_by:
                raise InputError("A budget is for one race of all candidates. Remove it or race_by.")
        self._candidates = list_candidates(candidates)
        groups = group_races(self._candidates, [race_by] if isinstance(race_by, str) else race_by)
        rules = Rules(tuple(map(plain, stages)), alpha, patience, delta, budget, confidence)
        options = () if (budget, confidence) == (None, CONFIDENCE) else (budget, float(confidence))
        identity = (self._candidates, groups, rules, *options)
        super().__init__(Races(groups, rules), identity, has_budget=budget is not None)

    def races(self, study: Study) -> list[RaceResult]:
        """Each race's stages, in the order of the races' first candidates.

        Args:
            study: The study that this sampler serves. It is only read.
        """
        named = self._candidates
        with self._lock:
            self._sync(study)
            return [
                RaceResult(
                    tuple(
                        StageResult(s.replications, named[s.incumbent], tuple(named[i] for i in s.survivors))
                        for s in race.closed
                    ),
                    race.stop_reason,
                )
                for race in self._ledger.races
            ]

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if "fixed_params" in trial.system_attrs and CANDIDATE not in trial.system_attrs:
            raise InputError(
                "ScreeningSampler takes no enqueued trials. Add them to its candidates, or use RacingSampler."
            )
        super().before_trial(study, trial)

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        params = self._candidates[self._running[trial.number][0]]
        if param_name not in params:
            raise InputError(
                f"The objective asks for {param_name!r}, but candidates have {', '.join(params)}."
            )
        with suppress(ValueError):
            if param_distribution._contains(param_distribution.to_internal_repr(params[param_name])):
                return params[param_name]
        raise InputError(f"{param_name} = {params[param_name]!r} is outside {param_distribution}. Widen it.")

    def _params(self, candidate: int) -> Params:
        return self._candidates[candidate]

    def _space(self) -> Mapping[str, BaseDistribution]:
        return {name: spanning(one[name] for one in self._candidates) for name in self._candidates[0]}

    def _given(self, trial: Trial) -> Params:
        return self._candidates[self._running[trial.number][0]]

    def _completed_short(self, trial: FrozenTrial, target: int) -> None:
        raise InputError(
            f"Trial {trial.number} ended before the {target} replications that the race needs. "
            "Have the objective call run_stages, or report_costs at every stage."
        )
