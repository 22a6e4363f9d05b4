"""What both samplers do: issue candidates to trials, in any number of threads and processes."""

import hashlib
import threading
import time
import warnings
from abc import abstractmethod
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import Any

import numpy as np
from optuna import Study, Trial
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.storages import InMemoryStorage
from optuna.trial import FrozenTrial, TrialState

from optled.arrays import Floats
from optled.errors import InputError
from optled.files import check_format
from optled.screening.candidates import Params
from optled.screening.costs import sign, stored_table
from optled.screening.ledger import Ledger
from optled.screening.others import CANDIDATE, NOBODY, Others, claim, was_interrupted
from optled.screening.results import Pick, pick_of

FORMAT = 1
_RACE, _WITHDRAWN = "optled:race", "optled:withdrawn"
_ATTEMPTS = 3
_LEAST_PATIENCE, _POLL_SECONDS = 2.0, 0.01


class RaceSampler(BaseSampler):
    """`identity` is all that a stored study must have in common with the sampler that resumes it."""

    def __init__(self, ledger: Ledger, identity: object, *, has_budget: bool) -> None:
        self._ledger = ledger
        self._digest = hashlib.sha256(repr(identity).encode()).hexdigest()
        self._has_budget = has_budget
        self._lock = threading.RLock()
        self._study_name: str | None = None
        self._queue: deque[int] = deque()
        self._running: dict[int, tuple[int, int]] = {}  # by trial number: its candidate, and its target
        self._finished: set[int] = set()
        self._failures: Counter[int] = Counter()
        self._others = Others()
        self._threads: dict[int, int] = {}  # by running trial
        self._is_attached = False
        self._longest_seconds = 0.0

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def result(self, study: Study) -> Pick:
        """The pick and its close rivals, or so far the leader.

        Args:
            study: The study that this sampler serves. It is only read.
        """
        with self._lock:
            self._sync(study)
            return pick_of(self._ledger, self._params, sign(study))

    @abstractmethod
    def _params(self, candidate: int) -> Params: ...

    @abstractmethod
    def _space(self) -> Mapping[str, BaseDistribution]:
        """For `screen`, if it is given none."""

    @abstractmethod
    def _completed_short(self, trial: FrozenTrial, target: int) -> None:
        """The objective returned without the replications that were asked for."""

    def _given(self, trial: Trial) -> Params:
        """What `screen` hands to the simulation."""
        return trial.params

    def _learn(self, study: Study, trial: FrozenTrial) -> bool:
        """Note what a trial says besides its costs. Give whether those are its candidate's."""
        return bool(trial.system_attrs[CANDIDATE] != NOBODY)

    def _advance(self, study: Study) -> None:
        """Give the ledger whatever it needs to go on, besides costs."""

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        self._attach(study)
        # A retry of a stale trial keeps its parameters, and so its candidate.
        if (retried := trial.system_attrs.get(CANDIDATE, NOBODY)) != NOBODY:
            with self._lock:
                self._won(study, trial, retried)
            return
        while True:
            with self._awaiting_work(study):
                if self._won(study, trial, self._next()):
                    return
                # Without a budget, doing the same work twice is better than waiting.
                if not (self._has_budget or self._has_work()):
                    return
                self._release(trial.number)
                if self._has_budget:
                    claim(study, trial, NOBODY)
            # Two that both gave way must not meet again.
            time.sleep(_POLL_SECONDS * (trial.number % 7) / 7)

    def _won(self, study: Study, trial: FrozenTrial, candidate: int) -> bool:
        """Claim a candidate, and give whether no other process has it.

        Of two that claim it at once the later trial gives way, but it may not have seen the other in time.
        So under a budget, whichever sees the other gives way.
        """
        self._running[trial.number] = candidate, self._target(candidate)
        self._threads[trial.number] = threading.get_ident()
        claim(study, trial, candidate)
        self._sync(study)
        # The race may have gone on to its next stage meanwhile, so the target is asked for again.
        is_done = len(self._ledger.table(candidate)) >= self._target(candidate)
        if is_done or candidate not in self._others.claims:
            return True
        return not self._has_budget and self._others.claims[candidate] > trial.number

    def _target(self, candidate: int) -> int:
        return 0 if self._ledger.is_out(candidate) else self._ledger.target(candidate)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        self._raise_error_if_multi_objective(study)
        return {name: self.sample_independent(study, trial, name, one) for name, one in search_space.items()}

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        with self._lock:
            if trial.number not in self._running:
                return
            try:
                self._take(study, trial)
            finally:
                candidate, target = self._release(trial.number)
                self._others.entered.add(trial.number)
            seconds = (datetime.now() - (trial.datetime_start or datetime.now())).total_seconds()
            self._longest_seconds = max(self._longest_seconds, seconds)
            if candidate != NOBODY:
                self._check_value(study, candidate, values if state == TrialState.COMPLETE else None)
                self._note_outcome(study, trial, state, candidate, target)
            self._sync(study)
            if not self._running and self._is_over():
                with suppress(RuntimeError):  # raised outside study.optimize
                    study.stop()

    def _check_value(self, study: Study, candidate: int, values: Sequence[float] | None) -> None:
        costs = sign(study) * self._ledger.table(candidate)[:, 0]
        if values and len(costs) and abs(values[0] - costs.mean()) > 1e-6 * np.abs(costs).max():
            warnings.warn(
                f"The objective returned {values[0]:g}, but the costs that were raced have the mean "
                f"{costs.mean():g}. The pick goes by those alone, so put all of the cost in them.",
                stacklevel=2,
            )

    def _note_outcome(
        self, study: Study, trial: FrozenTrial, state: TrialState, candidate: int, target: int
    ) -> None:
        self._failures[candidate] += state == TrialState.FAIL and not was_interrupted()
        is_short = len(self._ledger.table(candidate)) < target
        if is_short and state == TrialState.COMPLETE:
            self._completed_short(trial, target)
        keeps_failing = self._failures[candidate] >= _ATTEMPTS
        if keeps_failing:
            warnings.warn(f"{trial.params} keeps failing and is withdrawn.", stacklevel=2)
        if keeps_failing or (is_short and state != TrialState.FAIL):
            study._storage.set_trial_system_attr(trial._trial_id, _WITHDRAWN, True)
            self._withdraw(candidate, trial)
        elif state == TrialState.COMPLETE:
            self._finished.add(candidate)

    def _withdraw(self, candidate: int, trial: FrozenTrial) -> None:
        self._ledger.withdraw(candidate)

    def _attach(self, study: Study) -> None:
        """Take up the study in order to work on it."""
        with self._lock:
            if self._is_attached and self._study_name == study.study_name:
                return
            self._sync(study)
            if _RACE not in study._storage.get_study_system_attrs(study._study_id):
                mark: dict[str, Any] = {"format": FORMAT, "digest": self._digest}
                study._storage.set_study_system_attr(study._study_id, _RACE, mark)
            self._others.fail_orphans(study)
            self._is_attached = True

    def _sync(self, study: Study) -> None:
        """Enter what other samplers have stored. Until this one is attached, nothing is written."""
        if self._study_name is None:
            self._check_study(study)
            self._study_name = study.study_name
        elif self._study_name != study.study_name:
            raise InputError("This sampler belongs to another study. Make a new one for each study.")
        # No other process can reach a study in memory, and scanning a large one at each trial is slow.
        if not (self._is_attached and isinstance(study._storage, InMemoryStorage)):
            self._enter_others(study)
        self._advance(study)

    def _check_study(self, study: Study) -> None:
        self._raise_error_if_multi_objective(study)
        if (stored := study._storage.get_study_system_attrs(study._study_id).get(_RACE)) is None:
            return
        check_format(stored.get("format"), FORMAT, f"The study {study.study_name!r}")
        if stored["digest"] != self._digest:
            raise InputError(
                f"The study {study.study_name!r} was run with other candidates or rules: a sampler that "
                "resumes it needs the same arguments, budget and seed included. Use those, or a new study."
            )

    def _enter_others(self, study: Study) -> None:
        trials = [one for one in self._others.news(study, self._running) if self._learn(study, one)]
        for trial in trials:
            self._ledger.add(trial.system_attrs[CANDIDATE], stored_table(study, trial))
        for trial in trials:
            if trial.system_attrs.get(_WITHDRAWN):
                self._withdraw(trial.system_attrs[CANDIDATE], trial)
            elif trial.state == TrialState.COMPLETE:
                self._finished.add(trial.system_attrs[CANDIDATE])

    @contextmanager
    def _awaiting_work(self, study: Study) -> Iterator[None]:
        """Hold the lock once there is work, the race is over, or whoever has the work seems gone."""
        deadline = time.monotonic() + _LEAST_PATIENCE + 2 * self._longest_seconds
        while True:
            with self._lock:
                self._sync(study)
                threads = set(self._threads.values()) - {threading.get_ident()}
                is_alone = not self._others.claims and not threads
                # Others may be waiting for the trials that this thread holds.
                holds_trials = threading.get_ident() in self._threads.values()
                is_ready = is_alone or holds_trials or self._has_work() or self._is_over()
                if not is_ready and time.monotonic() > deadline and not self._must_wait(threads):
                    self._others.give_up()
                    is_ready = True
                if is_ready:
                    yield
                    return
            time.sleep(_POLL_SECONDS)

    def _must_wait(self, threads: set[int]) -> bool:
        """Doing again what a slow worker has claimed is never wrong, but it would overspend a budget."""
        if not self._has_budget:
            return False
        return any(one.ident in threads for one in threading.enumerate()) or self._others.any_seen_alive()

    def _release(self, number: int) -> tuple[int, int]:
        self._threads.pop(number, None)
        return self._running.pop(number)

    def _is_over(self) -> bool:
        return (
            self._ledger.is_over
            and not self._has_work()
            and not any(map(self._needs_trial, self._others.claims))
        )

    def _needs_trial(self, candidate: int) -> bool:
        ledger = self._ledger
        if ledger.is_out(candidate):
            return False
        lacking = len(ledger.table(candidate)) < ledger.target(candidate)
        return lacking or (ledger.is_settled(candidate) and candidate not in self._finished)

    def _busy(self) -> set[int]:
        return {candidate for candidate, _ in self._running.values()} | self._others.claims.keys()

    def _has_work(self) -> bool:
        """Whether a candidate needs a trial that it does not have; if so it heads the queue."""
        while self._queue and (
            self._queue[0] in self._others.claims or not self._needs_trial(self._queue[0])
        ):
            self._queue.popleft()
        if not self._queue:
            busy = self._busy()
            self._queue.extend(
                one for one in self._ledger.live() if one not in busy and self._needs_trial(one)
            )
        return bool(self._queue)

    def _next(self) -> int:
        """Optuna cannot take a trial back, so with no work left it repeats some, if that costs no budget."""
        if self._has_work():
            return self._queue.popleft()
        under_way = [] if self._has_budget else [one for one, _ in self._running.values()]
        return next(iter(under_way or sorted(self._finished)), NOBODY if self._has_budget else 0)

    def _take(self, study: Study, trial: FrozenTrial) -> int:
        """Enter what a running trial has reported, and give the number of its replications."""
        table = stored_table(study, trial)
        with self._lock:
            if self._learn(study, trial):
                self._ledger.add(self._running[trial.number][0], table)
                self._advance(study)
        return len(table)

    def _may_go_on(self, study: Study, trial: FrozenTrial) -> bool:
        with self._lock:
            reported = self._take(study, trial)
            return self._ledger.may_go_on(self._running[trial.number][0], reported)

    def _is_out(self, trial: Trial) -> bool:
        with self._lock:
            return self._ledger.is_out(self._running[trial.number][0])

    def _standing(self, trial: Trial) -> tuple[Floats, int]:
        """The table that a running trial's candidate has, and how many rows it should have."""
        with self._lock:
            candidate = self._running[trial.number][0]
            table = self._ledger.table(candidate)
            table = np.hstack([sign(trial.study) * table[:, :1], table[:, 1:]])
            return table, len(table) if self._ledger.is_out(candidate) else self._ledger.target(candidate)


def sampler_of(study: Study) -> RaceSampler:
    if not isinstance(study.sampler, RaceSampler):
        raise InputError(
            "screen needs a ScreeningSampler or a RacingSampler. With other samplers, give study.optimize "
            "an objective that calls run_stages."
        )
    return study.sampler
