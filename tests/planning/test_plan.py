import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import optled
from optled import InputError, Plan
from tests.cases import stored_trials

SAMPLE = Path(__file__).parent / "samples" / "plan-1"


@pytest.fixture
def sample(tmp_path):
    return Path(shutil.copytree(SAMPLE, tmp_path / "plan"))


def test_a_plan_of_the_first_format_opens_whole_and_still_costs_what_it_says(sample):
    content = json.loads((sample / "plan.json").read_text())
    assert Plan.load(sample).to_json() == content
    cost = optled.evaluate(sample / "small.toml", plan=sample, replications=2000, seed=1)
    assert cost.mean == pytest.approx(content["cost"]["mean"], abs=4 * content["cost"]["se"])
    assert (
        sum(len(trials) for name, trials in stored_trials(sample).items() if "layout" not in name)
        == content["search"]["trials"]
    )


def test_a_search_runs_again_in_the_first_releases_folder_and_keeps_its_trials(sample):
    stored, trials = json.loads((sample / "search.json").read_text()), stored_trials(sample)
    again = optled.search_policy(sample / "small.toml", out=sample).to_json()
    assert stored.keys() - {"seed", "versions"} <= again.keys()
    assert again["cost"]["mean"] == pytest.approx(stored["cost"]["mean"], abs=5 * stored["cost"]["se"])
    assert trials.items() < (both := stored_trials(sample)).items()
    assert optled.search_policy(sample / "small.toml", out=sample).to_json() == again
    assert stored_trials(sample) == both


def test_a_model_that_is_not_the_plans_own_is_refused(sample, case_file, tmp_path):
    for folder in (sample, optled.plan(case_file, out=tmp_path / "new", family="periodic").folder):
        model = optled.ObservationModel.load(folder / "model.npz")
        replace(model, lux_new=model.lux_new * 1.1).save(folder / "model.npz")
        with pytest.raises(InputError, match="not the model"):
            Plan.load(folder)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda plan: plan.update(format=4), "Upgrade optled"),
        (lambda plan: plan.pop("building"), "lacks 'building'"),
        (lambda plan: plan["building"]["points"].append(10**6), "points are not those"),
        (lambda plan: plan["building"]["choices"][0].__setitem__(0, 999), "points are not those"),
        (lambda plan: plan["building"]["luminaires"].pop(), "luminaires are not those"),
        (lambda plan: plan["building"]["kinds"][0].update(rate=-1), "out of range"),
        (lambda plan: plan["policy"]["months"].reverse(), "rising months"),
    ],
)
def test_a_damaged_plan_is_refused_before_any_kernel_sees_it(sample, change, message):
    content = json.loads((sample / "plan.json").read_text())
    change(content)
    (sample / "plan.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        Plan.load(sample)


def test_a_plan_is_refused_for_another_room(sample):
    with pytest.raises(InputError, match="Give the case that it was made for"):
        optled.evaluate("office", plan=sample)
