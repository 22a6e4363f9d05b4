"""The sampler, which issues candidates and keeps the ledger that the pruner reads."""

import hashlib
import threading
import warnings
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from optled.arrays import Floats
from optled.errors import InputError
from optled.files import check_format
from optled.screening.candidates import Candidates, Params, group_races, list_candidates
from optled.screening.costs import sign, stored_costs
from optled.screening.ledger import Ledger
from optled.screening.rules import Rules

FORMAT = 1
_RACE, _CANDIDATE, _WITHDRAWN = "optled:race", "optled:candidate", "optled:withdrawn"
_ATTEMPTS = 3


@dataclass(frozen=True)
class StageResult:
    replications: int
    incumbent: Params
    survivors: tuple[Params, ...]


@dataclass(frozen=True)
class RaceResult:
    """The stages closed so far. `stop_reason` is None while the race goes on."""

    stages: tuple[StageResult, ...]
    stop_reason: str | None


class ScreeningSampler(BaseSampler):
    """SGS-PS: every live candidate finishes a stage, then those that are clearly worse are dropped.

    Use it with `ScreeningPruner`, and one sampler to a study. One process should run the study: a second
    would give the same survivors but repeat work.

    The paper's test has no correction for many candidates, so it can drop the best one; `delta` cures that
    at the price of more replications. Either way the winner's mean is biased, so score it afresh.

    Args:
        candidates: Values for each parameter, to be crossed, or a list of parameter dictionaries.
            Their order breaks ties.
        stages: The replications that a candidate has at the end of each stage.
        alpha: The level of each one-sided paired t test or, with `delta`, of the whole race.
        race_by: Parameters whose every combination is a race of its own.
        patience: A race stops once its incumbent has stayed the same for this many further stages.
        delta: Go on, doubling the last stage if need be, until the incumbent is within `delta` of the best
            with probability 1 - alpha. That is exact if paired differences are normal.
    """

    def __init__(
        self,
        candidates: Candidates,
        *,
        stages: Sequence[int] = (32, 128, 512, 2048),
        alpha: float = 0.05,
        race_by: Sequence[str] = (),
        patience: int = 8,
        delta: float | None = None,
    ) -> None:
        if delta is not None and race_by:
            raise InputError("delta's guarantee needs one race for all candidates. Remove delta or race_by.")
        self._candidates = list_candidates(candidates)
        self._groups = group_races(self._candidates, [race_by] if isinstance(race_by, str) else race_by)
        self._ledger = Ledger(self._groups, Rules(tuple(map(_plain, stages)), alpha, patience, delta))
        self._lock = threading.RLock()
        self._study_name: str | None = None
        self._queue: deque[int] = deque()
        self._running: dict[int, tuple[int, int]] = {}  # by trial number: its candidate, and its target
        self._finished: set[int] = set()
        self._failures: Counter[int] = Counter()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def races(self, study: Study) -> list[RaceResult]:
        """Each race's stages, in the order of the races' first candidates."""
        named = self._candidates
        with self._lock:
            self._attach(study)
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
        with self._lock:
            self._attach(study)
            if "fixed_params" in trial.system_attrs:
                raise InputError("SGS-PS takes no enqueued trials. Add them to its candidates instead.")
            candidate = self._next()
            if candidate is None:
                # Optuna cannot take a trial back, so it goes to a candidate that others are finishing.
                busy = [one for one, _ in self._running.values()]
                candidate = next(iter(busy or sorted(self._finished)), 0)
            target = 0 if self._ledger.is_out(candidate) else self._ledger.target(candidate)
            self._running[trial.number] = candidate, target
        study._storage.set_trial_system_attr(trial._trial_id, _CANDIDATE, candidate)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return {}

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

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        with self._lock:
            if trial.number not in self._running:
                return
            self._take(study, trial)
            candidate, target = self._running.pop(trial.number)
            self._failures[candidate] += state == TrialState.FAIL
            short = len(self._ledger.costs(candidate)) < target
            if short and state == TrialState.COMPLETE:
                raise InputError(
                    f"Trial {trial.number} ended before the {target} replications that the race needs. "
                    "Have the objective call run_stages, or report_costs at every stage."
                )
            if self._failures[candidate] >= _ATTEMPTS:
                warnings.warn(f"{self._candidates[candidate]} keeps failing and is withdrawn.", stacklevel=2)
            if self._failures[candidate] >= _ATTEMPTS or (short and state == TrialState.PRUNED):
                study._storage.set_trial_system_attr(trial._trial_id, _WITHDRAWN, True)
                self._ledger.withdraw(candidate)
            elif state == TrialState.COMPLETE:
                self._finished.add(candidate)
            if not self._running and not self._has_work():
                with suppress(RuntimeError):  # raised outside study.optimize
                    study.stop()

    def _attach(self, study: Study) -> None:
        """Rebuild the ledger from what the study already holds."""
        if self._study_name is not None:
            if self._study_name != study.study_name:
                raise InputError("This sampler belongs to another study. Make a new one for each study.")
            return
        self._raise_error_if_multi_objective(study)
        storage, problem = study._storage, (self._candidates, self._groups, self._ledger.rules)
        digest = hashlib.sha256(repr(problem).encode()).hexdigest()
        stored = storage.get_study_system_attrs(study._study_id).get(_RACE)
        if stored is None:
            storage.set_study_system_attr(study._study_id, _RACE, {"format": FORMAT, "digest": digest})
        else:
            check_format(stored.get("format"), FORMAT, f"The study {study.study_name!r}")
            if stored["digest"] != digest:
                raise InputError(
                    f"The study {study.study_name!r} was run with other candidates or rules. Use a new one."
                )
        trials = [one for one in study.get_trials(deepcopy=False) if _CANDIDATE in one.system_attrs]
        for trial in trials:
            self._ledger.add(trial.system_attrs[_CANDIDATE], stored_costs(study, trial))
        for trial in trials:
            if trial.system_attrs.get(_WITHDRAWN):
                self._ledger.withdraw(trial.system_attrs[_CANDIDATE])
            if trial.state == TrialState.COMPLETE:
                self._finished.add(trial.system_attrs[_CANDIDATE])
            if trial.state == TrialState.RUNNING:
                # Its process is gone. The costs that it stored count, and the candidate comes round again.
                storage.set_trial_state_values(trial._trial_id, TrialState.FAIL)
        self._study_name = study.study_name

    def _needs_trial(self, candidate: int) -> bool:
        ledger = self._ledger
        if ledger.is_out(candidate):
            return False
        lacking = len(ledger.costs(candidate)) < ledger.target(candidate)
        return lacking or (ledger.is_settled(candidate) and candidate not in self._finished)

    def _has_work(self) -> bool:
        """Whether a candidate needs a trial that it does not have; if so it heads the queue."""
        while self._queue and not self._needs_trial(self._queue[0]):
            self._queue.popleft()
        if not self._queue:
            busy = {one for one, _ in self._running.values()}
            live = (one for race in self._ledger.races for one in race.live if one not in busy)
            self._queue.extend(filter(self._needs_trial, live))
        return bool(self._queue)

    def _next(self) -> int | None:
        return self._queue.popleft() if self._has_work() else None

    def _take(self, study: Study, trial: FrozenTrial) -> Floats:
        """Enter what a running trial has reported."""
        costs = stored_costs(study, trial)
        with self._lock:
            self._ledger.add(self._running[trial.number][0], costs)
        return costs

    def _may_go_on(self, study: Study, trial: FrozenTrial) -> bool:
        with self._lock:
            return self._ledger.may_go_on(self._running[trial.number][0], len(self._take(study, trial)))

    def _standing(self, study: Study, number: int) -> tuple[Floats, int]:
        """The costs that a running trial's candidate has, and how many it should have."""
        with self._lock:
            candidate = self._running[number][0]
            costs = sign(study) * self._ledger.costs(candidate)
            return costs, len(costs) if self._ledger.is_out(candidate) else self._ledger.target(candidate)


def _plain(size: Any) -> Any:
    return size.item() if hasattr(size, "item") else size


def sampler_of(study: Study) -> ScreeningSampler:
    if not isinstance(study.sampler, ScreeningSampler):
        raise InputError("This needs a study with a ScreeningSampler. With other samplers use PairedPruner.")
    return study.sampler
