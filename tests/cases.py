"""A small case with a ready model, and the command line as a real process."""

import subprocess
import sys

import optuna
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

from tests.rooms import small_model

CASE = """
name = "Small room"

[observation]
model = "room.npz"

[ageing]
shape = 14.933
growth_per_kh = 0.091502
rate = 967.05
spread = 0.05417

[operation]
horizon = 240

[costs]
budget = 2200

[search]
first = [30, 60, 96]
interval = [3, 6, 12, 48]
zones = [2, 6]
threshold = [0.05, 0.2, 0.6]
stages = [8, 32, 64]
replications = 64
"""
OPTLED = [sys.executable, "-m", "optled"]


def write_case(folder):
    small_model().save(folder / "room.npz")
    (folder / "small.toml").write_text(CASE)
    return folder / "small.toml"


def run(*arguments, **options):
    return subprocess.run(
        [*OPTLED, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )


def stored_trials(source):
    """Every study's trials as stock Optuna reads them from a folder or a URL, without their times."""
    storage = (
        source if isinstance(source, str) else JournalStorage(JournalFileBackend(str(source / "trials.log")))
    )
    return {
        name: [
            (trial.params, trial.state.name, trial.values, trial.intermediate_values, trial.user_attrs)
            for trial in optuna.load_study(study_name=name, storage=storage).trials
        ]
        for name in optuna.get_all_study_names(storage)
    }
