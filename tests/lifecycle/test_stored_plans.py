"""Life-cycle plans and runs that earlier releases stored."""

import json
from pathlib import Path

import pytest

import optled

SAMPLES = Path(__file__).parents[1] / "planning" / "samples"
CASE = SAMPLES / "plan-2" / "building.toml"


def test_a_plan_of_the_third_format_opens_whole_and_costs_what_it_said():
    content = json.loads((SAMPLES / "plan-3" / "plan.json").read_text())
    assert optled.Plan.load(SAMPLES / "plan-3").to_json() == content
    cost = optled.evaluate(SAMPLES / "plan-3" / "building.toml", plan=SAMPLES / "plan-3", seed=1)
    assert cost.total == pytest.approx(content["cost"]["total"], abs=5 * content["cost"]["total_se"])


def test_a_search_starts_beside_a_run_that_was_made_before_the_ordinary_errors(tmp_path):
    stored = json.loads((SAMPLES / "plan-2" / "plan.json").read_text())
    run = json.dumps({"format": 1, "revision": 2, "seed": 0, "case": stored["case"], "inputs": ""})
    (tmp_path / "run.json").write_text(run)
    assert optled.search_policy(CASE, sampler="random", trials=2, out=tmp_path).trials == 2
    assert (tmp_path / "run.json").read_text() == run
    with pytest.raises(optled.InputError, match="bias was"):
        optled.search_policy(optled.load_case(CASE, {"meter.bias": 0.01}), out=tmp_path)
    with pytest.raises(optled.InputError, match="horizon was 96 and is now 600"):
        optled.search_policy(optled.load_case(CASE, {"operation.horizon": None}), out=tmp_path)
