import json
import os
import subprocess
import sys

import numpy as np
import pytest

from optled.case.built_in import FOLDER
from optled.cli import main
from tests.cases import run

POLICY = "--first 60 --interval 6 --zones 3 --threshold 0.2"
COST = {"mean", "se", "replacements", "true_positive", "false_positive", "downtime", "monitoring_cost"}


@pytest.fixture
def optled(case_file, monkeypatch, capsys):
    """Run a command line in this process, in the small case's folder."""
    monkeypatch.chdir(case_file.parent)

    def call(line, *more):
        monkeypatch.setattr(sys, "argv", ["optled", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return call


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        ("plan small.toml --family periodic", {"format", "policy", "cost", "block", "lower_bound", "layout"}),
        ("model small.toml --out copy.npz", {"points", "luminaires"}),
        ("layout small.toml --points 8 --solver qr --out trials", {"points", "logdet", "upper_bound"}),
        ("layout room.npz --set meter.noise=3", {"points", "logdet", "upper_bound"}),
        (f"evaluate small.toml {POLICY}", COST),
        (f"evaluate small.toml {POLICY} --filter enkf --replications 2", COST),
        ("block small.toml --set costs.downtime=2 --seed 1", {"interval", "cost"}),
        ("search small.toml", {"policy", "cost", "trials", "replications"}),
        (
            "search small.toml --sampler nsga2 --trials 25",
            {"policy", "cost", "trials", "replications", "front"},
        ),
        ("compare layout small.toml --solver nadir --solver qr --seeds 1", {"solvers"}),
        ("compare policy small.toml --solver random --seeds 1", {"solvers"}),
    ],
)
def test_a_command_prints_words_or_one_json_object(optled, line, keys):
    code, words, _ = optled(line)
    assert code == 0 and words.strip() and "{" not in words
    code, output, _ = optled(line, "--json")
    assert code == 0 and keys <= json.loads(output).keys()


def test_photometry_and_init(optled):
    assert json.loads(optled("photometry --json", FOLDER / "office-b7.ies")[1])["flux"] == pytest.approx(
        3800, rel=0.01
    )
    assert optled("init new.toml")[0] == optled("block new.toml")[0] == 0


def test_layout_takes_any_real_matrix(optled):
    np.savez("signs.npz", C=[[1, 1], [1, -1], [0.5, 0]])
    found = json.loads(optled("layout signs.npz --json")[1])
    assert (found["points"], found["logdet"]) == ([0, 1], pytest.approx(np.log(4 / 6.48**4)))


def test_a_policy_over_the_budget_is_costed_with_a_warning(optled):
    code, output, errors = optled(f"evaluate small.toml {POLICY} --set costs.budget=100 --json")
    assert (code, json.loads(output)["within_budget"], "over the budget" in errors) == (0, False, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plan nowhere.toml", "There is no case nowhere.toml"),
        ("plan room.npz", "room.npz"),
        ("plan small.toml --family fancy", "periodic or best"),
        ("plan small.toml --out small.toml", "is a file"),
        ("plan small.toml --out small.toml/deeper", "Check the path"),
        ("plan small.toml --seed -1", "seed"),
        ("plan small.toml --workers 0", "workers"),
        ("evaluate small.toml --first 60", "lacks interval, zones, threshold"),
        (f"evaluate small.toml {POLICY} --zones 7", "zones must be from 1"),
        (f"evaluate small.toml {POLICY} --threshold nan", "threshold"),
        (f"evaluate small.toml {POLICY} --replications 1", "replications"),
        (f"evaluate small.toml {POLICY} --filter magic", "moment or enkf"),
        ("evaluate small.toml --plan .", "no plan.json"),
        ("search small.toml --sampler grid", "Choose from"),
        ("search small.toml --sampler tpe --trials 0", "trials"),
        ("search small.toml --storage nonsense", "Cannot open the storage"),
        ("layout small.toml --points 2", "cannot identify"),
        ("model small.toml --out small.toml", ".npz"),
        ("compare both small.toml", "layout or policy"),
        ("dashboard .", "no trials.log"),
    ],
)
def test_bad_input_exits_2_with_its_cause(optled, line, message):
    code, output, errors = optled(line)
    assert (code, output) == (2, "") and message in errors


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "optled", "--help"], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"numpy", "numba", "optuna", "pydantic", "matplotlib"}


@pytest.mark.slow
def test_a_second_run_compiles_nothing(optled, tmp_path):
    assert optled("plan small.toml --out first")[0] == 0
    log = run("plan", "small.toml", "--out", "second", env=os.environ | {"NUMBA_DEBUG_CACHE": "1"}).stdout
    assert "data loaded from" in log and "data saved to" not in log
