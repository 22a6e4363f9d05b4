import csv
import json

import numpy as np
import pytest

import optled
from tests.cases import stored_trials
from tests.shared_data import shared


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("family", ["periodic", "best"])
def test_the_files_agree_with_each_other_and_with_evaluate(case_file, tmp_path, family):
    out = optled.plan(case_file, out=tmp_path / "out", family=family, seed=4).folder
    plan, model = json.loads((out / "plan.json").read_text()), np.load(out / "model.npz")
    assert plan["policy"]["family"] == family
    assert optled.evaluate(case_file, plan=out, seed=4, workers=1).to_json() == plan["cost"]
    assert plan["lower_bound"] <= plan["schedule_bound"] < plan["cost"]["mean"] + 3 * plan["cost"]["se"]
    assert plan["by_age"]["cost"] <= plan["block"]["cost"] + 1e-9
    points, visits = rows(out / "points.csv"), rows(out / "visits.csv")
    assert sorted(int(row["grid_index"]) for row in points[:6]) == plan["layout"]["points"]
    for row in points:
        assert float(row["lux_new"]) == pytest.approx(model["b"][int(row["grid_index"])], abs=0.01)
    assert [int(row["month"]) for row in visits] == plan["policy"]["months"][
        : None if family == "periodic" else -1
    ]
    assert sum(50 + int(row["readings"]) for row in visits) == plan["cost"]["monitoring_cost"] <= 2200
    if family == "periodic":
        assert {label for row in visits for label in row["points"].split()} == {
            row["point"] for row in points
        }
    trials = stored_trials(out)
    assert trials.pop("small-layout")
    assert sum(map(len, trials.values())) == plan["search"]["trials"]


def test_workers_and_a_second_run_change_nothing(case_file, tmp_path):
    def planned(name, workers):
        out = optled.plan(case_file, out=tmp_path / name, workers=workers).folder
        return (out / "plan.json").read_text(), (out / "report.html").read_text(), stored_trials(out)

    assert planned("a", 1) == planned("b", 3) == planned("a", 2)


def test_other_lives_and_light_agree_with_closed_forms(case_file, tmp_path):
    ageing, model = optled.load_case(case_file).fleet.ageing[0], optled.build_model(case_file)
    # Mean light passes this level halfway through a block, since it falls with the mean loss.
    level = model.lux_new.mean() * (1 - ageing.accumulated_shape(30.5) / ageing.rate)
    case = optled.load_case(case_file, {"requirement.illuminance": level, "search.block_step": 60})
    found = optled.plan(case, out=tmp_path / "out", family="periodic").to_json()
    assert found["light"]["block"]["below_illuminance"] == pytest.approx(0.5, abs=0.02)
    shorter, longer = found["other_lives"]
    assert longer["mean"] < found["cost"]["mean"] < shorter["mean"]
    faster = optled.load_case(case_file, {"operation.hours_per_day": 15, "search.block_step": 60})
    assert shorter["block"] == pytest.approx(optled.block_replacement(faster).cost)


def test_a_new_case_plans_through_radiance(tmp_path):
    quick = {"search.stages": [4], "search.replications": 16, "search.bounds": False}
    plan = optled.plan(
        optled.load_case(optled.init_case(tmp_path / "room.toml"), quick), out=tmp_path / "out"
    )
    assert "L80B10" in (plan.folder / "report.html").read_text()
    assert 400 < plan.to_json()["light"]["new"]["illuminance"] < 800


def test_makers_files_plan_through_radiance(tmp_path):
    quick = {"search.stages": [8], "search.replications": 64, "plane.spacing": 0.8}
    case = optled.load_case(shared("../cases/classroom.toml"), quick)
    assert optled.plan(case, out=tmp_path, family="periodic").to_json()["layout"]["efficiency"] > 0.9
