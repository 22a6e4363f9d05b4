"""A small case with a ready model, and the command line in this process or its own."""

import io
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from unittest.mock import patch

import optuna
import pytest
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

import optled
from optled.cli import main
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
BUILDING = """
objective = "life-cycle"
rooms = [
  {{ name = "Class", case = "large.toml", count = {classrooms} }},
  {{ name = "Office", case = "small.toml", requirement = {{ illuminance = 330 }} }},
]
ageing = {{ rated = "L80B10 50000 h" }}
operation = {{ horizon = 240 }}
requirement = {{ illuminance = 390, uniformity = 0.3 }}
costs = {{ visit = 100, reading = 1, room = 5, replacement = 180, call_out = 120, cleaning = 8 }}
search = {{ stages = [16, 64], replications = 256 }}
"""
# The settings that take the ordinary errors out of a life-cycle case.
IDEAL = {
    **dict.fromkeys(("doubt.batch", "doubt.curve", "doubt.walls", "doubt.points"), 0),
    **dict.fromkeys(("dirt.walls", "meter.bias", "operation.lead_time"), 0),
    "ageing.driver_hours": float("inf"),
}
OPTLED = [sys.executable, "-m", "optled"]


def write_case(folder):
    small_model().save(folder / "room.npz")
    (folder / "small.toml").write_text(CASE)
    return folder / "small.toml"


def run(*arguments, **options):
    return subprocess.run(
        [*OPTLED, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )


def run_here(*arguments):
    """As `run`, without the seconds that a new process spends on imports."""
    words = ["optled", *map(str, arguments)]
    with (
        patch.object(sys, "argv", words),
        redirect_stdout(io.StringIO()) as output,
        redirect_stderr(io.StringIO()) as errors,
        pytest.raises(SystemExit) as stop,
    ):
        main()
    return subprocess.CompletedProcess(words, stop.value.code, output.getvalue(), errors.getvalue())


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
        if not name.endswith("-importance")
    }


def life_cycle_case(settings=None, across=3, along=2):
    """A room of about 450 lx when new, without files."""
    tables = {
        "name": "Small room",
        "objective": "life-cycle",
        "observation": {"model": small_model(across, along)},
        "ageing": {"rated": "L80B10 50000 h"},
        "operation": {"horizon": 240},
        "requirement": {"illuminance": 0.76 * small_model(across, along).lux_new.mean(), "uniformity": 0.3},
        "costs": {"visit": 40, "reading": 1, "replacement": 180, "call_out": 60, "cleaning": 8},
        "search": {"stages": [16, 64], "replications": 256},
    }
    return optled.load_case(tables, settings)


def write_building(folder, classrooms=3):
    small_model(4, 3).save(folder / "large.npz")
    small_model().save(folder / "small.npz")
    for name in ("large", "small"):
        (folder / f"{name}.toml").write_text(f'[observation]\nmodel = "{name}.npz"\n')
    (folder / "building.toml").write_text(BUILDING.format(classrooms=classrooms))
    return folder / "building.toml"
