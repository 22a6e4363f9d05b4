"""`optled design` in a world without luck, where each level's best calendar can be worked out by hand."""

import json
import tomllib
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import tomli_w
from pytest import approx

import optled
from optled import Calendar, InputError
from optled.core.workers import Threads
from optled.lifecycle import problem
from optled.lifecycle.buying import appraisal, choice, options
from optled.lighting.lit_room import LitRoom
from optled.planning.design import design_problem
from optled.search.context import Winner
from tests.cases import life_cycle_case, run_here, stored_trials
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import HORIZON, OFFICE, Life, output_at, worth_today
from tests.lifecycle.offers import few_runs

PRICED = {"costs.electricity": 0.4, "observation.watts": 25}
DISCOUNTED_KWH = 50 * by_hand.KILOHOURS_A_MONTH * worth_today(np.arange(1, HORIZON + 1)).sum()


def longest_renewal(share):
    """With which a room keeps this share of its new light."""
    ages = np.arange(1, HORIZON + 1)
    return max(1, int((output_at(ages, ages) >= share).sum()))


def total_by_hand(flux, *, price=0.4, replacement=180):
    life = Life(Calendar(longest_renewal(0.8 / flux)), [(flux * OFFICE, 400)])
    dearer = replacement / 180 * (1 + 0.3 * (flux - 1))
    upkeep = life.present(["call_outs"]).sum() + dearer * life.present(["replacement"]).sum()
    return 360 * dearer + upkeep + price * flux * DISCOUNTED_KWH


@contextmanager
def calendars_only():
    """Every family offers the longest calendar that holds all the rooms."""

    def search_racing(context, family, name, budget):
        groups = context.evaluator.system.building.groups
        share = max(group.held_to.illuminance / group.when_new[0] for group in groups)
        return Winner({}, Calendar(longest_renewal(share)))

    with mock.patch.object(problem, "search_racing", search_racing), by_hand.without_pictures(), few_runs():
        yield


def design(folder, settings=None, **arguments):
    with calendars_only():
        return optled.design(by_hand.office(PRICED | (settings or {})), out=folder, workers=1, **arguments)


def opening(result):
    return by_hand.plain_text((result.folder / "report.html").read_text().split("<h2>")[0])


def test_each_level_costs_what_it_does_by_hand_and_the_cheapest_is_advised(tmp_path):
    result = design(tmp_path, flux=[1.1, 1.5, 2.5])
    totals = {flux: total_by_hand(flux) for flux in (1, 1.1, 1.5, 2.5)}
    assert {one["flux"]: one["total"] for one in result.options} == approx(totals)
    assert result.best["flux"] == min(totals, key=totals.get) == 1.1
    assert result.best["purchase"] == approx(360 * 1.03)
    assert result.best["electricity"] == approx(0.44 * DISCOUNTED_KWH)
    assert result.best["rooms"][0]["sized_to"] == approx(400 / 550)
    saving = totals[1] - totals[1.1]
    assert result.to_json()["saving"]["mean"] == approx(saving)
    assert "Buy the case's luminaires at 110% flux: 2 luminaires of 27.5 W." in opening(result)
    assert f"or {saving / totals[1]:.0%}, against the case as given" in opening(result)
    assert "the cheaper in 100% of the simulated lives" in opening(result)


@pytest.mark.parametrize(("price", "side", "other"), [(0.4, "above", 1), (6, "below", 1.1)])
def test_the_choice_turns_at_the_price_where_two_totals_cross(tmp_path, price, side, other):
    result = design(tmp_path, {"costs.electricity": price}, flux=[1, 1.1, 2.5])
    crossing = (total_by_hand(1, price=0) - total_by_hand(1.1, price=0)) / (0.1 * DISCOUNTED_KWH)
    turns = result.to_json()["turns"]["electricity"]
    assert turns == dict.fromkeys(turns) | {
        side: {"at": approx(crossing), "name": "Office", "flux": other, "rooms": mock.ANY}
    }
    assert f"{crossing:.2g} in place of {price} EUR" in opening(result)


def test_the_choice_turns_at_the_life_where_two_totals_cross(tmp_path):
    """Upkeep is set to go with one over the life, so that the crossing is known."""

    def running_cost(workers, one, life, seed, runs):
        return one.cost.mean / life, True

    with mock.patch.object(choice, "_running_cost", running_cost):
        result = design(tmp_path, {"costs.electricity": 1}, flux=[1, 1.5])
    plain, bright = result.options
    life = (plain["upkeep"] - bright["upkeep"]) / (
        bright["total"] - bright["upkeep"] - plain["total"] + plain["upkeep"]
    )
    (turn,) = filter(None, result.to_json()["turns"]["life"].values())
    assert turn["at"] == approx(life, rel=0.02)
    assert f"{turn['at']:.0%} of that given" in opening(result)


def test_a_life_is_tried_in_the_world_and_in_the_belief_alike():
    policy = optled.Upkeep(points=0, caution=0, cover=12)
    case = by_hand.office(PRICED)
    one = mock.Mock(
        building=design_problem(case, Threads(1)).building, upkeep=mock.Mock(policy=policy), scored={}
    )
    shorter = by_hand.office(PRICED | {"ageing.growth_per_kh": 2 * case.content["ageing"]["growth_per_kh"]})
    expected = optled.simulate(shorter, policy, replications=1).table.total[0] - 360
    assert choice._running_cost(Threads(1), one, 0.5, 0, 2) == (approx(expected), True)


@pytest.mark.parametrize("price", [0.4, 6])
def test_by_default_it_walks_to_a_level_that_is_cheaper_than_those_beside_it(tmp_path, price):
    result = design(tmp_path, {"costs.electricity": price})
    levels = [one["flux"] for one in result.options]
    assert min(levels) < result.best["flux"] < max(levels) and 1 in levels
    assert result.best["total"] == approx(min(total_by_hand(flux, price=price) for flux in levels))
    fine = min(total_by_hand(flux, price=price) for flux in np.arange(0.9, 1.7, 0.05))
    assert result.best["total"] <= 1.03 * fine


def test_options_are_compared_and_those_that_cannot_be_are_named_with_the_cause(tmp_path):
    given = [
        {"name": "<b>Cheap $x^$", "set": {"costs": {"replacement": 100}}},
        {"name": "Much the same", "set": {"costs.replacement": 101}},
        {"name": "Slip", "set": {"costs.replacment": 1}},
        {"name": "Dim", "set": {"operation.flux": 0.5}},
        {"name": "Brief", "set": {"operation.horizon": 12}},
        {"name": "Dim", "set": {}},
    ]
    result = design(tmp_path, {"options": given}, flux=1)
    by_name = {one["name"]: one for one in result.options}
    assert result.best == by_name["<b>Cheap $x^$"]
    assert result.best["total"] == approx(total_by_hand(1, replacement=100))
    assert [one["equal_to_best"] for one in result.options] == [False, True, True, False]
    assert not by_name["Dim"]["keeps_to_risk"]
    for words in (
        'Equal to it, as far as the runs can tell: "Much the same".',
        "Did you mean replacement",
        "Dim cannot be chosen, even at 100% flux. Office cannot be kept at 400 lx",
        "Brief was left out. It changes operation.horizon",
        "another option has that name",
    ):
        assert words in opening(result)
    assert "<b>Cheap" not in (tmp_path / "report.html").read_text()


def test_where_nothing_holds_the_room_nothing_is_advised(tmp_path):
    result = design(tmp_path / "dim", {"requirement.illuminance": 900}, flux=[1.1])
    assert result.best is result.case is None and not (result.folder / "best.toml").exists()
    assert "none can be advised" in opening(result)
    listed = (result.folder / "report.html").read_text().partition("All that was tried")[2]
    assert "it gives 500 lx when new" in listed and "it gives 550 lx when new" in listed
    assert design(tmp_path / "walk", {"requirement.illuminance": 900}).best["flux"] > 900 / 500


def test_every_room_that_stands_in_a_design_s_way_is_named(tmp_path):
    by_hand.school(tmp_path)
    (tmp_path / "office.toml").write_text('[observation]\nmodel = "office.npz"\nwatts = 25\n')
    asked = {"A": 900, "B": 300, "C": 800}
    rooms = [
        {"name": one, "case": "office.toml", "requirement": {"illuminance": asked[one]}} for one in asked
    ]
    tables = by_hand.certain_tables() | {"rooms": rooms}
    tables["costs"]["electricity"] = 0.4
    (tmp_path / "school.toml").write_text(tomli_w.dumps(tables))
    with calendars_only():
        said = opening(optled.design(tmp_path / "school.toml", flux=1, out=tmp_path / "out", workers=1))
    assert "A cannot be kept at 900 lx" in said and "Nor can C be held." in said


def test_the_best_case_is_one_that_evaluates_to_its_figure(tmp_path):
    result = design(tmp_path, {"options": [{"name": "Cheap", "set": {"costs.replacement": 100}}]}, flux=[1.5])
    assert "options" not in tomllib.loads(result.case.read_text())
    cost = optled.evaluate(result.case, renew=result.best["policy"]["renew"])
    assert cost.total == approx(total_by_hand(1.5, replacement=100)) == result.best["total"]


def test_each_kind_of_room_gets_its_own_flux(tmp_path, monkeypatch):
    """The hall is over-lit, and the offices are not."""
    said = []
    monkeypatch.setattr(appraisal, "announce", said.append)
    by_hand.school(tmp_path)
    for name in ("office", "hall"):
        (tmp_path / f"{name}.toml").write_text(f'[observation]\nmodel = "{name}.npz"\nwatts = 25\n')
    rooms = [{"case": "office.toml", "count": 2}, {"case": "hall.toml", "requirement": {"illuminance": 150}}]
    tables = by_hand.certain_tables() | {"rooms": rooms}
    tables["costs"]["electricity"] = 0.4
    (tmp_path / "school.toml").write_text(tomli_w.dumps(tables))
    with calendars_only():
        result = optled.design(tmp_path / "school.toml", out=tmp_path / "deep" / "out", workers=1)
    offices, hall = result.best["rooms"]
    assert offices["flux"] > 1 > hall["flux"]
    assert any(line.endswith("at a flux of 100%") for line in said)
    assert any(line.endswith(f"at fluxes of {offices['flux']:.0%}, {hall['flux']:.0%}") for line in said)
    assert result.best["flux"] == approx((4 * offices["flux"] + 3 * hall["flux"]) / 7, abs=1e-4)
    assert tomllib.loads(result.case.read_text())["rooms"][0]["case"] == "../../office.toml"
    assert optled.evaluate(result.case, renew=result.best["policy"]["renew"]).total == approx(
        result.best["total"]
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["office-life-cycle"], "needs the price of a kWh"),
        (["meeting-room"], 'objective = "life-cycle"'),
        (["office-whole-cost", "--flux", "bright"], "Write it like --flux 1,1.1,1.2"),
        (["office-whole-cost", "--flux", "115"], "from 0.1 to 10"),
    ],
)
def test_what_cannot_be_designed_is_refused_before_a_folder_is_made(tmp_path, arguments, words):
    done = run_here("design", *arguments, "--out", tmp_path / "out")
    assert done.returncode == 2 and words in done.stderr and not (tmp_path / "out").exists()


def test_a_design_and_a_plan_do_not_overwrite_each_others_report(tmp_path):
    design(tmp_path, flux=1)
    with pytest.raises(InputError, match="holds a design"):
        optled.plan(by_hand.office(PRICED), out=tmp_path)


def test_the_command_traces_the_room_no_more_for_more_levels(tmp_path):
    optled.init_case(tmp_path / "room.toml", objective="life-cycle")
    brief = ["--set=search.replications=2", "--set=operation.horizon=24", "--set=room.size=[7.1, 5.3, 2.8]"]
    with (
        calendars_only(),
        mock.patch.object(LitRoom, "_summed", autospec=True, side_effect=LitRoom._summed) as traced,
    ):
        done = run_here(
            "design", tmp_path / "room.toml", "--flux=90%,1.2", "--out", tmp_path / "out", "--json", *brief
        )
        found = json.loads(done.stdout)
        assert optled.build_model(found["best_case"]).lux_new.mean() > 0
    assert traced.call_count == 2  # its readable points and its cells
    assert [one["flux"] for one in found["options"]] == [0.9, 1, 1.2]
    assert found["options"][2]["rooms"][0]["luminaires"] == [
        {"name": None, "count": 6, "lumens": approx(1.2 * 4400), "watts": approx(1.2 * 32)}
    ]


@pytest.mark.slow
def test_a_real_search_stores_its_trials_and_resumes_to_the_same_result(tmp_path):
    case = life_cycle_case(PRICED | {"operation.brighter": 1.3, "search.replications": 64})
    with by_hand.without_pictures():
        whole = optled.design(case, flux=[1.2], out=tmp_path / "whole", workers=2).to_json()
        stop = mock.patch.object(appraisal, "_starts_from", side_effect=[{}, KeyboardInterrupt])
        with stop, pytest.raises(KeyboardInterrupt):
            optled.design(case, flux=[1.2], out=tmp_path / "cut", workers=1)
        assert stored_trials(tmp_path / "cut")
        resumed = optled.design(case, flux=[1.2], out=tmp_path / "cut", workers=1).to_json()
    assert resumed["options"] == whole["options"]
    assert stored_trials(tmp_path / "cut") == stored_trials(tmp_path / "whole")
    assert sum(map(len, stored_trials(tmp_path / "cut").values())) == whole["trials"]


def test_design_json_keeps_every_key_of_its_first_format(tmp_path):
    def keys(value, path=""):
        if isinstance(value, list):
            return {key for item in value for key in keys(item, path)}
        items = value.items() if isinstance(value, dict) else ()
        return {path, *(key for name, item in items for key in keys(item, f"{path}.{name}"))}

    frozen = json.loads((Path(__file__).parents[1] / "jobs" / "samples" / "design-1.json").read_text())
    design(tmp_path, flux=[1.1, 2.5])
    assert keys(json.loads((tmp_path / "design.json").read_text())) >= keys(frozen)


def test_an_equal_option_takes_over_at_the_price_where_it_is_clearly_cheaper(tmp_path):
    frugal = {"name": "Frugal", "set": {"observation.watts": 20, "costs.replacement": 195}}
    result = design(tmp_path, {"options": [frugal]}, flux=1)
    own, other = result.options
    assert result.best == own and other["equal_to_best"]
    lead = (
        total_by_hand(1, price=0, replacement=195)
        - total_by_hand(1, price=0)
        + np.hypot(0.03 * other["upkeep"], (60 + 180) / 2)
    )
    assert result.to_json()["turns"]["electricity"]["above"]["at"] == approx(lead / (0.2 * DISCOUNTED_KWH))


def test_a_life_at_which_nothing_holds_is_no_reassurance(tmp_path):
    """A calendar that only just holds the room cannot follow a shorter life."""
    assert "were under 84% of that given, its upkeep would no longer hold" in opening(
        design(tmp_path, flux=1)
    )


def test_a_best_level_at_the_end_of_those_tried_is_said_to_be(tmp_path):
    assert "has the most flux that was tried for it" in opening(design(tmp_path / "a", flux=[1.1]))
    assert "flux that was tried for it" not in opening(design(tmp_path / "b", flux=[1.1, 1.5]))
    assert design(tmp_path / "c", {"requirement.illuminance": 0}).best["flux"] == 1


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ({"set": {"requirement.illuminance": 200}}, "changes the rooms or what they require"),
        ({"sets": {}}, "It has the key sets"),
        ({"set": {"luminaires.1.flux": 6000}}, "Set luminaires.1.watts too"),
        ({"set": {"costs.replacement": 1}}, "as in luminaires.1.replacement."),
        ({"set": {"ageing.rated": "L90 50000 h"}}, "as in luminaires.1.ageing.rated."),
    ],
)
def test_an_option_that_asks_for_less_or_changes_nothing_is_left_out(tmp_path, option, words):
    own = {"luminaires.1.replacement": 150, "luminaires.1.ageing": {"rated": "L80 50000 h"}}
    path = optled.init_case(tmp_path / "room.toml", objective="life-cycle")
    case = optled.load_case(path, own | {"options": [{"name": "Other"} | option]})
    with mock.patch.object(options.Option, "of", lambda name, *_: SimpleNamespace(name=name)):
        _, (refused,) = options.options_of(case, Threads(1))
    assert words in refused["cause"]


def test_an_option_with_other_hours_is_warned_of(tmp_path):
    sensors = {"name": "Sensors", "set": {"operation.hours_per_day": 8}}
    assert "Sensors is lit for other hours" in opening(design(tmp_path, {"options": [sensors]}, flux=1))


def test_a_search_too_short_for_all_its_starts_still_ends(tmp_path):
    case = by_hand.office(PRICED | {"operation.brighter": 1.3, "search.budget": 100})
    with by_hand.without_pictures(), few_runs():
        assert optled.design(case, flux=1, out=tmp_path, workers=1).best["total"] <= total_by_hand(1)


def test_a_level_whose_search_fails_takes_the_upkeep_of_another(tmp_path):
    def search_racing(context, family, name, budget):
        lux = context.evaluator.system.building.groups[0].when_new[0]
        return Winner({}, Calendar(3 if lux == approx(600) else longest_renewal(400 / lux)))

    with calendars_only(), mock.patch.object(problem, "search_racing", search_racing):
        result = optled.design(by_hand.office(PRICED), flux=[1.1, 1.2, 2], out=tmp_path, workers=1)
    assert result.options[2]["policy"] == result.options[1]["policy"]
    assert result.options[2]["upkeep"] < 1.05 * result.options[1]["upkeep"]


def test_another_photometric_file_brings_its_own_flux_and_watts(tmp_path):
    path = optled.init_case(tmp_path / "room.toml", objective="life-cycle")
    text = (tmp_path / "example-panel.ies").read_text()
    (tmp_path / "other.ies").write_text(text.replace("\n1 1 0\n", "\n1 1 41\n"))
    case = optled.load_case(
        path, {"options": [{"name": "B", "set": {"luminaires.1.photometry": "other.ies"}}]}
    )
    with mock.patch.object(options.Option, "of", lambda name, case, _: SimpleNamespace(name=name, case=case)):
        (_, other), _ = options.options_of(case, Threads(1))
    assert (other.case.watts[0], other.case.installation.lumens[0]) == approx((41, 3800), rel=2e-3)
