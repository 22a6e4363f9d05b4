"""The sampler, which issues candidates and keeps the ledger that the pruner reads."""

import hashlib
import math
import threading
import time
import warnings
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.storages import InMemoryStorage
from optuna.trial import FrozenTrial, TrialState

from optled.arrays import Floats
from optled.errors import InputError
from optled.files import check_format
from optled.screening.candidates import Candidates, Params, group_races, list_candidates
from optled.screening.costs import sign, stored_costs
from optled.screening.ledger import Ledger
from optled.screening.others import CANDIDATE, Others, claim, was_interrupted
from optled.screening.rules import Rules

FORMAT = 1
_RACE, _WITHDRAWN = "optled:race", "optled:withdrawn"
_ATTEMPTS = 3
# Doing again what a silent process has claimed wastes time, but is never wrong.
_LEAST_PATIENCE, _POLL_SECONDS = 2.0, 0.01


@dataclass(frozen=True)
class StageResult:
    """How one stage of a race ended.

    Attributes:
        replications: The number that each candidate had by then.
        incumbent: The parameters of the candidate with the best mean.
        survivors: The parameters of each candidate that was kept, the incumbent among them.
    """

    replications: int
    incumbent: Params
    survivors: tuple[Params, ...]


@dataclass(frozen=True)
class RaceResult:
    """How a race has gone so far.

    Attributes:
        stages: A `StageResult` for each stage that is closed.
        stop_reason: "single survivor", "incumbent stable", "within delta", "replication limit" or "all
            withdrawn". It is None while the race goes on.
    """

    stages: tuple[StageResult, ...]
    stop_reason: str | None


class ScreeningSampler(BaseSampler):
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
        self._others = Others()
        self._threads: dict[int, int] = {}  # by running trial
        self._marked, self._longest = False, 0.0

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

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
            raise InputError("SGS-PS takes no enqueued trials. Add them to its candidates instead.")
        self._attach(study)
        # A retry of a stale trial keeps its parameters, and so its candidate.
        retried = trial.system_attrs.get(CANDIDATE)
        while True:
            with self._awaiting_work(study, at_once=retried is not None):
                candidate = self._next() if retried is None else retried
                target = 0 if self._ledger.is_out(candidate) else self._ledger.target(candidate)
                self._running[trial.number] = candidate, target
                self._threads[trial.number] = threading.get_ident()
                claim(study, trial, candidate)
                self._sync(study)
                # Of two processes that claim a candidate at once, the later trial gives way.
                if (
                    retried is not None
                    or self._others.claims.get(candidate, math.inf) > trial.number
                    or not self._has_work()
                ):
                    return
                self._release(trial.number)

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
            candidate, target = self._release(trial.number)
            self._others.entered.add(trial.number)
            self._longest = max(
                self._longest, (datetime.now() - (trial.datetime_start or datetime.now())).total_seconds()
            )
            self._failures[candidate] += state == TrialState.FAIL and not was_interrupted()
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
            self._sync(study)
            if not self._running and self._is_over():
                with suppress(RuntimeError):  # raised outside study.optimize
                    study.stop()

    def _attach(self, study: Study) -> None:
        """Take up the study in order to work on it."""
        with self._lock:
            if self._marked and self._study_name == study.study_name:
                return
            self._sync(study)
            if _RACE not in study._storage.get_study_system_attrs(study._study_id):
                study._storage.set_study_system_attr(
                    study._study_id, _RACE, {"format": FORMAT, "digest": self._digest()}
                )
            self._others.fail_orphans(study)
            self._marked = True

    def _digest(self) -> str:
        return hashlib.sha256(repr((self._candidates, self._groups, self._ledger.rules)).encode()).hexdigest()

    def _sync(self, study: Study) -> None:
        """Enter what other samplers have stored. This never writes."""
        if self._study_name is None:
            self._raise_error_if_multi_objective(study)
            if (stored := study._storage.get_study_system_attrs(study._study_id).get(_RACE)) is not None:
                check_format(stored.get("format"), FORMAT, f"The study {study.study_name!r}")
                if stored["digest"] != self._digest():
                    raise InputError(
                        f"The study {study.study_name!r} was run with other candidates or rules. Use a new "
                        f"one."
                    )
            self._study_name = study.study_name
        elif self._study_name != study.study_name:
            raise InputError("This sampler belongs to another study. Make a new one for each study.")
        elif self._marked and isinstance(study._storage, InMemoryStorage):
            return  # no other process can reach it, and scanning a large race at each trial is slow
        trials = self._others.news(study, self._running)
        for trial in trials:
            self._ledger.add(trial.system_attrs[CANDIDATE], stored_costs(study, trial))
        for trial in trials:
            if trial.system_attrs.get(_WITHDRAWN):
                self._ledger.withdraw(trial.system_attrs[CANDIDATE])
            if trial.state == TrialState.COMPLETE:
                self._finished.add(trial.system_attrs[CANDIDATE])

    @contextmanager
    def _awaiting_work(self, study: Study, *, at_once: bool = False) -> Iterator[None]:
        """Hold the lock once there is work, the race is over, or whoever has the work seems gone."""
        deadline, me = time.monotonic() + _LEAST_PATIENCE + 2 * self._longest, threading.get_ident()
        while True:
            with self._lock:
                self._sync(study)
                alone = not self._others.claims and set(self._threads.values()) <= {me}
                if (
                    not (ready := at_once or alone or self._has_work() or self._is_over())
                    and time.monotonic() > deadline
                ):
                    self._others.give_up()
                    ready = True
                if ready:
                    yield
                    return
            time.sleep(_POLL_SECONDS)

    def _release(self, number: int) -> tuple[int, int]:
        self._threads.pop(number, None)
        return self._running.pop(number)

    def _is_over(self) -> bool:
        return (
            not self._has_work()
            and not any(map(self._needs_trial, self._others.claims))
            and all(race.stop_reason for race in self._ledger.races)
        )

    def _needs_trial(self, candidate: int) -> bool:
        ledger = self._ledger
        if ledger.is_out(candidate):
            return False
        lacking = len(ledger.costs(candidate)) < ledger.target(candidate)
        return lacking or (ledger.is_settled(candidate) and candidate not in self._finished)

    def _has_work(self) -> bool:
        """Whether a candidate needs a trial that it does not have; if so it heads the queue."""
        while self._queue and (
            self._queue[0] in self._others.claims or not self._needs_trial(self._queue[0])
        ):
            self._queue.popleft()
        if not self._queue:
            busy = {one for one, _ in self._running.values()} | self._others.claims.keys()
            live = (one for race in self._ledger.races for one in race.live if one not in busy)
            self._queue.extend(filter(self._needs_trial, live))
        return bool(self._queue)

    def _next(self) -> int:
        """Optuna cannot take a trial back, so with no work left it goes to a candidate that is being
        finished.
        """
        if self._has_work():
            return self._queue.popleft()
        return next(iter([one for one, _ in self._running.values()] or sorted(self._finished)), 0)

    def _take(self, study: Study, trial: FrozenTrial) -> Floats:
        """Enter what a running trial has reported."""
        costs = stored_costs(study, trial)
        with self._lock:
            self._ledger.add(self._running[trial.number][0], costs)
        return costs

    def _may_go_on(self, study: Study, trial: FrozenTrial) -> bool:
        with self._lock:
            reported = len(self._take(study, trial))
            return self._ledger.may_go_on(self._running[trial.number][0], reported)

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
        raise InputError(
            "screen needs a ScreeningSampler. With other samplers, give study.optimize an objective that "
            "calls run_stages."
        )
    return study.sampler
