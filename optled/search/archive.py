"""Finished trials, copied from a study in memory to lasting storage.

One write for each trial is several times faster than asking and telling there, and no kill can leave a trial
half done. A resumed search finishes its trials in the same order, so those already stored are its first ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import optuna
from optuna.storages import BaseStorage
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from optled.arrays import Floats
from optled.core.system import COST, standard_error
from optled.errors import InputError
from optled.files import check_format
from optled.layout.recording import name_metrics
from optled.screening.candidates import Params
from optled.search.limit import Limit

FORMAT = 1
# optuna-dashboard does not draw much larger studies.
TRIALS_A_STUDY = 2000

_SERIES_NOTE = (
    "Each trial is a policy that the search `{name}` tried. Its value is the mean cost on the search's own "
    "runs, as many as its attribute `replications`. A pruned trial was dearer or over the limit."
)


@dataclass(frozen=True)
class Report:
    """A winner on runs that chose nothing."""

    cost: float
    se: float
    replications: int
    quantity: str  # that is limited
    amount: float

    def attributes(self) -> dict[str, float]:
        return {"reported_cost": self.cost, "reported_se": self.se, f"reported_{self.quantity}": self.amount}

    def in_words(self) -> str:
        return (
            f"The reported cost is **{self.cost:,.0f}** (standard error {self.se:,.0f}), with a "
            f"{self.quantity} of {self.amount:.3g}, from {self.replications:,} runs that chose nothing."
        )


def report_of(outcomes: Floats, limit: Limit, scrambles: int | None = None) -> Report:
    costs = outcomes[:, COST]
    amount, _ = limit.measure(outcomes)
    return Report(float(costs.mean()), standard_error(costs, scrambles), len(costs), limit.name, amount)


class Archive:
    """Studies in `storage` whose names start with `prefix`. `identity` says which run they belong to."""

    def __init__(
        self,
        storage: BaseStorage | None,
        prefix: str = "",
        identity: dict[str, Any] | None = None,
        *,
        names_metrics: bool = False,
    ) -> None:
        self.names_metrics = names_metrics
        self.storage = storage
        self.prefix = prefix
        self.identity = identity or {}
        self.trials = 0
        self._held: list[tuple[Series, FrozenTrial]] | None = None
        self._pick: FrozenTrial | None = None

    def within(self, prefix: str) -> "Archive":
        """For a part of the run, whose studies' names go on with `prefix`."""
        return Archive(self.storage, self.prefix + prefix, self.identity, names_metrics=self.names_metrics)

    def series(
        self, name: str, *, objectives: Sequence[str] = ("cost",), total: int | None = None
    ) -> "Series":
        return Series(self, name, objectives, total)

    def hold(self) -> None:
        """Keep trials back until `release`, since a stored trial cannot be changed."""
        self._held = []
        self._pick = None

    def held(self) -> list[tuple[Params, int]]:
        """The parameters and replications of each trial that is kept back."""
        return [(trial.params, trial.user_attrs["replications"]) for _, trial in self._held or ()]

    def settle(self, pick: Params | None) -> None:
        """Make `pick` the best of the held trials: a cheaper one has failed its confirmation, or had none."""
        trials = [trial for _, trial in self._held or ()]
        own = [trial for trial in trials if trial.params == pick]
        self._pick = max(own, key=lambda trial: trial.user_attrs["replications"], default=None)
        if self._pick and self._pick.state != TrialState.COMPLETE:
            self._pick.state = TrialState.COMPLETE if self._pick.values else TrialState.PRUNED
        least = self._pick.values[0] if self._pick and self._pick.values else float("inf")
        for trial in trials:
            if trial is not self._pick and trial.state == TrialState.COMPLETE and trial.values[0] <= least:
                trial.state = TrialState.PRUNED

    def release(self, report: Report | None = None) -> None:
        """Store the held trials, with `report` beside the pick."""
        held, self._held = self._held or [], None
        if report and self._pick:
            self._pick.user_attrs = self._pick.user_attrs | report.attributes()
        for series, trial in held:
            series.store(trial)
        if report and held:
            picked = "The best trial is the pick, which further runs confirmed."
            if not self._pick:
                picked = "No policy was confirmed to keep to the limit, so the nearest was reported."
            held[0][0].add_to_note(f"{picked} {report.in_words()}")

    def open_study(
        self, name: str, objectives: Sequence[str], note: str, directions: Sequence[StudyDirection] = ()
    ) -> optuna.Study:
        directions = directions or [StudyDirection.MINIMIZE] * len(objectives)
        study = optuna.create_study(
            storage=self.storage, study_name=name, directions=directions, load_if_exists=True
        )
        stored = study.user_attrs.get("run")
        remedy = "Use another storage, or delete that study."
        if stored is None and not study.get_trials(deepcopy=False):
            if self.names_metrics:
                name_metrics(study, objectives)
            _add_to_note(study, note)
            study.set_user_attr("run", {"format": FORMAT, "objectives": list(objectives), **self.identity})
            return study
        if not isinstance(stored, dict):
            raise InputError(f"The study {name!r} exists and is not optled's. {remedy}")
        check_format(stored.get("format"), FORMAT, f"The study {name!r}")
        if changed := [key for key, value in self.identity.items() if stored.get(key) != value]:
            raise InputError(f"The study {name!r} was run with a different {' and '.join(changed)}. {remedy}")
        return study


def _add_to_note(study: optuna.Study, paragraph: str) -> None:
    """The dashboard shows a study's note, and lets its user edit it."""
    from optuna_dashboard import get_note, save_note

    note = get_note(study)
    if paragraph not in note:
        save_note(study, f"{note}\n\n{paragraph}".lstrip())


class Series:
    """One search's trials. If their `total` is known, the last to finish go in the study called `name`."""

    def __init__(self, archive: Archive, name: str, objectives: Sequence[str], total: int | None) -> None:
        self._archive = archive
        self._name = name
        self._objectives = objectives
        self._total = total
        self._added = 0
        # Each part's study, and how many of its trials are still to be passed over.
        self._parts: dict[int, tuple[optuna.Study, int]] = {}
        if archive.storage is not None:
            self._open(0)

    def _open(self, part: int) -> None:
        name = self._archive.prefix + (f"{self._name}-part-{part + 1:02}" if part else self._name)
        study = self._archive.open_study(name, self._objectives, _SERIES_NOTE.format(name=self._name))
        self._parts[part] = study, len(study.get_trials(deepcopy=False))

    def add_to_note(self, paragraph: str) -> None:
        for study, _ in self._parts.values():
            _add_to_note(study, paragraph)

    def add(self, trial: FrozenTrial) -> None:
        self._archive.trials += 1
        if self._archive._held is None:
            self.store(trial)
        else:
            self._archive._held.append((self, trial))

    def store(self, trial: FrozenTrial) -> None:
        part = (self._added if self._total is None else self._total - 1 - self._added) // TRIALS_A_STUDY
        self._added += 1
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
