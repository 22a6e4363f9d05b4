"""Life-cycle plans at work."""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import optled
from optled import Calendar, RuleOfThumb, Staggered, Survey, Upkeep, site
from optled.core.controller import Work
from optled.lifecycle.pricing import COLUMNS
from optled.lifecycle.simulation.simulator import BuildingSimulator
from tests.cases import IDEAL, life_cycle_case, run_here, write_building
from tests.marks import slow
from tests.site.sites import START, enter, life_cycle_plan, month, readings, started

POLICY = Upkeep(points=4, caution=1.5, cover=18)
SAMPLES = Path(__file__).parents[1] / "site" / "samples"


def closed_loop(folder, plan, simulator, replication):
    """The simulator's hidden world, with a site's public functions in its controller's place.

    Work is ordered the lead time before its date, and the world says when it is done.
    """
    world = simulator.world(replication, plan.policy.flux)
    status = site.init(folder, plan=plan, installed=START, pages=False)
    rooms = [one.name for one in plan.rooms]
    for at in range(1, simulator.horizon + 1):
        today = {"date": month(at), "pages": False}
        if len(dark := world.advance_to(at).replace):
            status = site.replace(folder, [plan.ids[one] for one in dark], **today)
        for turn in range(9):
            assert turn < 4, status.next_task
            if (task := status.next_task) and task.read and task.date <= month(at):
                lux = world.read(np.array([plan.labels.index(label) for label in task.read]))
                status = enter(folder, dict(zip(task.read, lux, strict=True)), at)
                continue
            order = Work()
            for task in status.coming:
                if task.date <= month(at + plan.lead_time) and not task.read:
                    ones = np.array([plan.ids.index(name) for name in task.replace], int)
                    clean = np.array(
                        [rooms.index(name) for name in task.clean_rooms or [""] * task.clean], int
                    )
                    flux = dict(zip(ones.tolist(), task.flux_by_id.values(), strict=True)) | order.flux
                    order = Work(np.union1d(order.replace, ones), np.union1d(order.clean, clean), flux=flux)
            if (due := world.order(order)).is_empty:
                break
            world.carry_out(due)
            if len(due.replace):
                status = site.replace(folder, [plan.ids[one] for one in due.replace], **today)
            if len(due.clean):
                status = site.clean(folder, filter(None, (rooms[one] for one in due.clean)), **today)
    assert status.next_task is None
    return simulator.pricing.price(world.tally()[None])[0]


@pytest.mark.parametrize(
    ("policy", "where"),
    [
        (POLICY, "room"),
        (replace(POLICY, flux=1.15), "brighter"),
        slow(Calendar(72, 18, 1.3), "brighter"),
        slow(POLICY, "fast"),
        slow(POLICY, "building"),
        (Calendar(72, 18), "room"),
        slow(Survey(24, 1.1, 4), "room"),
        (Upkeep(points=0), "room"),
        (Staggered(first=48, interval=24, share=0.25), "room"),
        slow(RuleOfThumb(interval=18, trigger=1.1, points=4), "room"),
    ],
    ids=str,
)
def test_a_site_costs_and_falls_short_as_the_simulation_does(tmp_path, policy, where):
    case = optled.load_case(write_building(tmp_path, 2)) if where == "building" else None
    if where == "brighter":
        case = life_cycle_case({"operation.brighter": 1.3, "costs.electricity": 0.2, "observation.watts": 30})
    plan = life_cycle_plan(policy, case)
    actual = (
        life_cycle_plan(policy, life_cycle_case({"ageing.rated": "L80B10 30000 h"})).building
        if where == "fast"
        else None
    )
    simulator, runs = BuildingSimulator(plan.building, actual=actual), 2 if where == "building" else 3
    at_work = np.array([closed_loop(tmp_path / str(run), plan, simulator, run) for run in range(runs)])
    simulated, short = simulator.run([policy], 0, runs)[0], COLUMNS.index("shortfall")
    assert at_work[:, 0].sum() == pytest.approx(simulated[:, 0].sum(), rel=0.03)
    assert at_work[:, short].mean() == pytest.approx(simulated[:, short].mean(), abs=0.02)


def test_late_partial_and_early_work_move_the_next_task(tmp_path):
    plan = life_cycle_plan(Calendar(60, 24))
    assert site.status(started(tmp_path, plan), pages=False).next_task.date == month(24)
    late = site.status(tmp_path, date=month(30), pages=False)
    assert (late.next_task.date, late.next_task.clean) == (month(30), True) and "due since" in late.notes[0]
    assert site.clean(tmp_path, date=month(30), pages=False).next_task.date == month(54)
    site.clean(tmp_path, date=month(54), pages=False)
    assert site.replace(tmp_path, plan.ids[:4], date=month(60), pages=False).next_task.replace == plan.ids[4:]
    unmonitored = started(tmp_path / "other", life_cycle_plan(Upkeep(points=0)))
    due = site.status(unmonitored, pages=False).next_task.date
    assert site.replace(unmonitored, plan.ids[:3], date=month(20), pages=False).next_task.date > due


def test_what_one_room_teaches_moves_the_others(tmp_path):
    plan = life_cycle_plan(POLICY, optled.load_case(write_building(tmp_path)))
    before = site.status(started(tmp_path / "site", plan), date=month(48), pages=False)
    part = plan.rooms[0]
    rows = [
        f"{room},{label},{lux}"
        for room in ("Class 1", "class 2")
        for label, lux in readings(plan, 0.24, labels=part.labels[:6]).items()
    ]
    (tmp_path / "lux.csv").write_text("\n".join(["room,point,lux", *rows]))
    after = site.visit(tmp_path / "site", tmp_path / "lux.csv", date=month(48))
    assert after.rooms[2].plane.now.mean < before.rooms[2].plane.now.mean - 15
    order = list(csv.DictReader((tmp_path / "site" / "work-order.csv").read_text().splitlines()))
    assert [row["room"] for row in order] == sorted(row["room"] for row in order) and len(
        {row["room"] for row in order}
    ) > 2
    assert all(row["reason"] and row["place"] for row in order)
    assert len(after.spending) == 5 and after.spending[0] >= 180 * len(after.replace) > 0


@pytest.mark.parametrize("installed", [None, START])
def test_an_old_installation_starts_from_one_survey(tmp_path, installed):
    plan = life_cycle_plan(POLICY)
    status = site.init(
        tmp_path, plan=plan, installed=installed, survey=readings(plan, 0.4, seed=0), date=month(110)
    )
    assert status.plane.now.mean == pytest.approx(0.6 * plan.rooms[0].room.model.lux_new.mean(), rel=0.03)
    assert status.plane.now.meets_illuminance is False and status.next_task.clean
    assert "lasting" in (tmp_path / "status.html").read_text()


def test_the_command_line_cleans_and_gives_the_next_task(tmp_path):
    started(tmp_path, life_cycle_plan(Calendar(60, 24)))
    done = run_here("site", "clean", tmp_path, "--date", month(24), "--json", "--no-pages")
    assert json.loads(done.stdout)["next_task"] == {
        "date": str(month(48)),
        "read": [],
        "replace": [],
        "clean": True,
        "clean_rooms": [],
        "flux": [],
        "cost": 60 + 6 * 8,
    }


def test_a_record_of_the_first_format_takes_a_cleaning_and_keeps_the_rest(tmp_path):
    shutil.copy(SAMPLES / "site-1.sqlite", tmp_path / "site.sqlite")
    before, status = site.log(tmp_path), site.status(tmp_path, pages=False)
    assert site.clean(tmp_path, date=status.date, pages=False).luminaires == status.luminaires
    assert site.log(tmp_path)[:-1] == before


def test_a_plan_and_a_record_of_the_second_format_open_whole(tmp_path):
    folder = SAMPLES.parents[1] / "planning" / "samples" / "plan-2"
    content = json.loads((folder / "plan.json").read_text())
    assert optled.Plan.load(folder).to_json() == content
    cost = optled.evaluate(optled.load_case(folder / "building.toml", IDEAL), plan=folder, seed=1)
    assert cost.mean == pytest.approx(content["cost"]["mean"], abs=5 * content["cost"]["se"])
    shutil.copy(SAMPLES / "site-2.sqlite", tmp_path / "site.sqlite")
    assert [entry["kind"] for entry in site.log(tmp_path)] == [
        "installation",
        "visit",
        "replacement",
        "cleaning",
    ]
    assert len(site.status(tmp_path, pages=False).rooms) == 3
