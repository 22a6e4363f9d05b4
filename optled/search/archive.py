"""Finished trials, copied from a study in memory to lasting storage.

One write for each trial is several times faster than asking and telling there, and no kill can leave a trial
half done. A resumed search finishes its trials in the same order, so those already stored are its first ones.
"""

from collections.abc import Sequence
from typing import Any

import optuna
from optuna.storages import BaseStorage
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from optled.errors import InputError
from optled.files import check_format

FORMAT = 1
# optuna-dashboard does not draw much larger studies.
TRIALS_A_STUDY = 2000


class Archive:
    """Studies in `storage` whose names start with `prefix`. `identity` says which run they belong to."""

    def __init__(
        self, storage: BaseStorage | None, prefix: str = "", identity: dict[str, Any] | None = None
    ) -> None:
        self.storage = storage
        self.prefix = prefix
        self.identity = identity or {}
        self.trials = 0

    def series(
        self, name: str, *, objectives: Sequence[str] = ("cost",), total: int | None = None
    ) -> "Series":
        return Series(self, self.prefix + name, objectives, total)

    def open_study(
        self, name: str, objectives: Sequence[str], directions: Sequence[StudyDirection] = ()
    ) -> optuna.Study:
        directions = directions or [StudyDirection.MINIMIZE] * len(objectives)
        study = optuna.create_study(
            storage=self.storage, study_name=name, directions=directions, load_if_exists=True
        )
        stored = study.user_attrs.get("run")
        remedy = "Use another storage, or delete that study."
        if stored is None and not study.get_trials(deepcopy=False):
            study.set_user_attr("run", {"format": FORMAT, "objectives": list(objectives), **self.identity})
            return study
        if not isinstance(stored, dict):
            raise InputError(f"The study {name!r} exists and is not optled's. {remedy}")
        check_format(stored.get("format"), FORMAT, f"The study {name!r}")
        if changed := [key for key, value in self.identity.items() if stored.get(key) != value]:
            raise InputError(f"The study {name!r} was run with a different {' and '.join(changed)}. {remedy}")
        return study


class Series:
    """One search's trials. If their `total` is known, the last to finish go in the study called `name`."""

    def __init__(self, archive: Archive, name: str, objectives: Sequence[str], total: int | None) -> None:
        self._archive = archive
        self._name = name
        self._objectives = objectives
        self._total = total
        self._added = 0
        self._parts: dict[
            int, tuple[optuna.Study, int]
        ] = {}  # with how many trials are still to be passed over
        if archive.storage is not None:
            self._open(0)

    def _open(self, part: int) -> None:
        name = f"{self._name}-part-{part + 1:02}" if part else self._name
        study = self._archive.open_study(name, self._objectives)
        self._parts[part] = study, len(study.get_trials(deepcopy=False))

    def add(self, trial: FrozenTrial) -> None:
        part = (self._added if self._total is None else self._total - 1 - self._added) // TRIALS_A_STUDY
        self._added += 1
        self._archive.trials += 1
        if self._archive.storage is None:
            return
        if part not in self._parts:
            self._open(part)
        study, stored = self._parts[part]
        if stored:
            self._parts[part] = study, stored - 1
        else:
            trial.system_attrs = {}
            study.add_trial(trial)
