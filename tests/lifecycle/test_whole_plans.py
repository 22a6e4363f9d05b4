import json

import pytest

import optled
from optled import InputError
from tests.cases import life_cycle_case, run_here, stored_trials, write_building

RIVALS = {"calendar", "staggered", "survey", "rule_of_thumb", "unmonitored"}


def test_the_plan_is_the_cheapest_that_keeps_to_the_risk_and_evaluates_to_its_figure(tmp_path):
    case = life_cycle_case(across=5, along=4)
    plan = optled.plan(case, out=tmp_path).to_json()
    cost, others = plan["cost"], plan["alternatives"]
    assert others.keys() >= RIVALS | {"perfect_knowledge", "do_nothing"}
    assert all(others[name]["shortfall"]["worst_year"] <= 0.05 for name in RIVALS)
    assert cost["shortfall"]["worst_year"] <= 0.05 < others["do_nothing"]["shortfall"]["worst_year"]
    assert others["perfect_knowledge"]["mean"] < cost["mean"] < min(others[name]["mean"] for name in RIVALS)
    assert others["monitored"]["forgo"] == others["unmonitored"]["forgo"] == 100
    assert sum(cost["breakdown"].values()) == pytest.approx(cost["mean"])
    assert optled.evaluate(case, plan=tmp_path).mean == cost["mean"]
    trials = stored_trials(tmp_path)
    assert sum(len(one) for name, one in trials.items() if "layout" not in name) == plan["search"]["trials"]
    assert optled.plan(case, out=tmp_path, workers=1).to_json() == plan and stored_trials(tmp_path) == trials


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"costs.visit": 1e5}, "Measuring does not pay"),
        ({"costs.budget": 0}, "The budget allows no visit"),
        ({"ageing.rated": "L95B50 200000 h", "dirt.rate": 0}, "Plan no work"),
        ({"requirement.illuminance": 900}, "cannot be kept at 900 lx"),
        ({"requirement.uniformity": 0.9}, "so it is held to"),
    ],
)
def test_the_advice_at_the_edges(tmp_path, settings, words):
    plan = optled.plan(life_cycle_case(settings | {"name": "<b>$x^$"}), out=tmp_path).to_json()
    for family in (plan["policy"]["family"], plan["best_rival"]["family"]):
        assert (
            family in ("do_nothing", "calendar", "staggered", "unmonitored")
            or plan["alternatives"][family]["visits"]
        )
    page = (tmp_path / "report.html").read_text()
    assert words in page.split("<h2>")[0] and "<b>$x" not in page


def test_a_building_keeps_every_rooms_own_risk(tmp_path):
    done = run_here("plan", write_building(tmp_path), "--out", tmp_path / "plan", "--json")
    plan = json.loads(done.stdout)
    assert [room["name"] for room in plan["rooms"]] == ["Class 1", "Class 2", "Class 3", "Office"]
    assert (
        max(room["shortfall"]["worst_year"] for room in plan["rooms"])
        == plan["cost"]["shortfall"]["worst_year"]
        <= 0.05
    )
    assert sum(room["cost"] for room in plan["rooms"]) == pytest.approx(plan["cost"]["mean"])
    assert len(list((tmp_path / "plan").glob("model*.npz"))) == 2
    with pytest.raises(InputError, match="is for one room"):
        optled.load_case(tmp_path / "building.toml", {"objective": "downtime"})


@pytest.mark.parametrize("sampler", ["sgs-ps", "tpe", "nsga2"])
def test_every_search_finds_a_policy_near_the_risk(tmp_path, sampler):
    found = optled.search_policy(life_cycle_case(), sampler=sampler, trials=30, out=tmp_path)
    assert found.policy["family"] == "monitored" and found.cost.shortfall["worst_year"] < 0.12
    assert sum(map(len, stored_trials(tmp_path).values())) == found.trials


def test_init_writes_a_case_that_loads_and_bad_figures_are_named(tmp_path):
    assert run_here("init", tmp_path / "room.toml", "--objective", "life-cycle").returncode == 0
    assert optled.load_case(tmp_path / "room.toml").objective.name == "life-cycle"
    with pytest.raises(InputError, match="risk"):
        optled.load_case(tmp_path / "room.toml", {"requirement.risk": 5})
    with pytest.raises(InputError, match="needs your own prices"):
        optled.load_case("meeting-room", {"objective": "life-cycle"})
