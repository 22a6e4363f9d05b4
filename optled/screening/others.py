"""What other samplers, in this process or elsewhere, are doing in the same study."""

import inspect
import os
import socket
from collections.abc import Container
from contextlib import suppress
from datetime import datetime

import psutil
from optuna import Study
from optuna.exceptions import UpdateFinishedTrialError
from optuna.trial import FrozenTrial, TrialState

CANDIDATE, _OWNER = "optled:candidate", "optled:owner"
# The candidate of a trial that has none.
NOBODY = -1
_CLOCK_SECONDS = 2.0  # how far off the start of a process may be known


def claim(study: Study, trial: FrozenTrial, candidate: int) -> None:
    study._storage.set_trial_system_attr(trial._trial_id, _OWNER, [socket.gethostname(), os.getpid()])
    study._storage.set_trial_system_attr(trial._trial_id, CANDIDATE, candidate)


def _is_alive(trial: FrozenTrial) -> bool | None:
    """Whether its process still runs, or None if that cannot be seen from here.

    The first format names no owner, and allowed only one process.
    """
    if _OWNER not in trial.system_attrs:
        return False
    host, number = trial.system_attrs[_OWNER]
    # Another sampler of this very process may be at work, or may have been abandoned.
    if host != socket.gethostname() or number == os.getpid():
        return None
    try:
        process = psutil.Process(number)
        if process.status() == psutil.STATUS_ZOMBIE:
            return False
        # A process that began after the trial has only inherited the number, unless the clock was moved.
        began = (trial.datetime_start or datetime.now()).timestamp()
        return process.create_time() <= began + _CLOCK_SECONDS or None
    except psutil.Error as error:
        return False if isinstance(error, psutil.NoSuchProcess) else None


def _is_orphan(trial: FrozenTrial) -> bool:
    return _is_alive(trial) is False


def was_interrupted() -> bool:
    """Whether Ctrl-C ended the trial now being told.

    Optuna hands a sampler no exception, so look at its frame.
    """
    frame = inspect.currentframe()
    while frame and not isinstance(frame.f_locals.get("func_err"), KeyboardInterrupt):
        frame = frame.f_back
    return frame is not None


class Others:
    def __init__(self) -> None:
        self.claims: dict[int, int] = {}  # by candidate: the first running trial that has it
        self.entered: set[int] = set()  # finished trials whose costs are in the ledger
        self._running: list[FrozenTrial] = []
        self._given_up: set[int] = set()

    def news(self, study: Study, own: Container[int]) -> list[FrozenTrial]:
        """Others' trials that may have costs not yet entered."""
        trials = [
            trial
            for trial in study._storage.get_all_trials(study._study_id, deepcopy=False)
            if trial.number not in self.entered
            and trial.number not in own
            and CANDIDATE in trial.system_attrs
        ]
        self.entered.update(trial.number for trial in trials if trial.state.is_finished())
        self._running = [trial for trial in trials if trial.state == TrialState.RUNNING]
        alive = [one for one in self._running if one.number not in self._given_up and not _is_orphan(one)]
        self.claims = {trial.system_attrs[CANDIDATE]: trial.number for trial in reversed(alive)}
        self.claims.pop(NOBODY, None)
        return trials

    def any_seen_alive(self) -> bool:
        return any(_is_alive(trial) for trial in self._running if trial.number in self.claims.values())

    def give_up(self) -> None:
        """Stop waiting for the trials now running."""
        self._given_up.update(trial.number for trial in self._running)
        self.claims = {}

    def fail_orphans(self, study: Study) -> None:
        """The costs that they stored count, and their candidates come round again."""
        for trial in filter(_is_orphan, self._running):
            with suppress(UpdateFinishedTrialError):
                study._storage.set_trial_state_values(trial._trial_id, TrialState.FAIL)
