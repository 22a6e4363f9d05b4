import json
from pathlib import Path

import optled
from tests.cases import stored_trials


def test_searches_share_a_budget_and_are_scored_on_the_same_fresh_runs(case_file, tmp_path):
    result = optled.compare_policies(case_file, seeds=[3], out=tmp_path / "out")
    runs = {run.name: run for run in result.runs}
    assert runs.keys() == {"sgs-ps", "racing", "tpe", "tpe-wilcoxon", "nsga2", "random"}
    assert all(run.evaluations < runs["sgs-ps"].evaluations + 64 for run in result.runs)
    winner = optled.search_policy(case_file, seed=3, out=tmp_path / "alone").races[0]["winner"]
    assert runs["sgs-ps"].value == optled.evaluate(case_file, **winner, seed=3, replications=32).mean
    values = [row["value"] for row in result.solvers]
    assert values == sorted(values)
    assert len(stored_trials(tmp_path / "out")) == 6
    assert json.loads((tmp_path / "out" / "comparison.json").read_text()) == result.to_json()


def test_layouts_are_ranked_and_drawn(case_file, tmp_path):
    solvers = ["nadir", "qr", "qr-svd", "exchange"]
    result = optled.compare_layouts(
        tmp_path / "room.npz", solvers=solvers, seeds=[0, 1], out=tmp_path / "out"
    )
    assert result.solvers[0]["value"] == max(run.value for run in result.runs)
    assert (tmp_path / "out" / "curves.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "out" / "comparison.csv").read_text().count("\n") == 5


def test_the_keys_of_the_first_format_are_still_written(case_file):
    old = json.loads((Path(__file__).parent / "samples" / "comparison-1.json").read_text())
    new = optled.compare_layouts(case_file, solvers=["nadir"], seeds=[0]).to_json()
    assert old.keys() <= new.keys()
    assert all(old[key][0].keys() <= new[key][0].keys() for key in ("solvers", "runs"))
