"""What other samplers, in this process or elsewhere, are doing in the same study."""

import inspect
import os
import socket
from collections.abc import Container
from contextlib import suppress

from optuna import Study
from optuna.exceptions import UpdateFinishedTrialError
from optuna.trial import FrozenTrial, TrialState

CANDIDATE, _OWNER = "optled:candidate", "optled:owner"


def claim(study: Study, trial: FrozenTrial, candidate: int) -> None:
    study._storage.set_trial_system_attr(trial._trial_id, _OWNER, [socket.gethostname(), os.getpid()])
    study._storage.set_trial_system_attr(trial._trial_id, CANDIDATE, candidate)


def _is_orphan(trial: FrozenTrial) -> bool:
    """Whether its process is known to be gone.

    The first format names no owner, and allowed only one process.
    """
    if _OWNER not in trial.system_attrs:
        return True
    host, process = trial.system_attrs[_OWNER]
    if host != socket.gethostname() or os.name != "posix":
        return False
    try:
        os.kill(process, 0)  # signal 0 only asks whether it exists
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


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
        return trials

    def give_up(self) -> None:
        """Stop waiting for the trials now running."""
        self._given_up.update(trial.number for trial in self._running)
        self.claims = {}

    def fail_orphans(self, study: Study) -> None:
        """The costs that they stored count, and their candidates come round again."""
        for trial in filter(_is_orphan, self._running):
            with suppress(UpdateFinishedTrialError):
                study._storage.set_trial_state_values(trial._trial_id, TrialState.FAIL)
