import subprocess
import sys

import optuna
import pytest

from optled import InputError
from optled.screening import open_journal
from tests.cases import stored_trials

WRITER = """
import sys, optuna
from optled.screening import open_journal
study = optuna.load_study(study_name="s", storage=open_journal(sys.argv[1]))
study.optimize(lambda trial: trial.suggest_float("x", 0, 1), n_trials=40)
"""


def add(path, value):
    study = optuna.create_study(study_name="s", storage=open_journal(path), load_if_exists=True)
    study.add_trial(optuna.trial.create_trial(value=value, user_attrs={"long": "x" * 9000}))


@pytest.mark.parametrize("lost", [1, 30, 8500])
def test_a_torn_last_line_costs_only_that_line(tmp_path, lost):
    path = tmp_path / "trials.log"
    add(path, 1.0)
    add(path, 2.0)
    path.write_bytes(path.read_bytes()[:-lost])
    add(path, 3.0)
    assert [values for _, _, values, *_ in stored_trials(tmp_path)["s"]] == [[1.0], [3.0]]


def test_two_processes_lose_no_trial(tmp_path):
    add(tmp_path / "trials.log", 0.0)
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, tmp_path / "trials.log"]) for _ in range(2)]
    assert [writer.wait(120) for writer in writers] == [0, 0]
    assert [state for _, state, *_ in stored_trials(tmp_path)["s"]] == ["COMPLETE"] * 81


def test_another_file_is_refused_and_left_alone(tmp_path):
    (tmp_path / "notes").write_text("my notes")
    with pytest.raises(InputError, match="not a sound Optuna journal"):
        open_journal(tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "my notes"
