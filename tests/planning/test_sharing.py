"""Rooms that are alike share one Radiance run. Each is held to a twin that is simulated by itself."""

import csv
import json
import os
import signal
import subprocess
import time

import numpy as np
import pytest
from pytest import approx

import optled
from optled.core.workers import Threads
from optled.lighting.simulation import Simulation
from optled.planning.design import design_rooms, judged_models
from tests.cases import OPTLED
from tests.lighting.writers import ies_text, lambertian, leaning

# Nothing here has any symmetry, so a luminaire or a point that is mistaken for another shows.
OUTLINE = np.array([[0, 0], [3.6, 0], [3.6, 1.9], [2.9, 1.9], [2.9, 2.6], [0, 2.6]])
PLACES = np.array([[0.7, 0.8], [1.6, 1.9], [2.8, 0.9]])
BEAMS = {
    "round": lambertian,
    "forward": leaning(0),  # its own mirror image
    "skew": leaning(50),  # its mirror image is another luminaire
}
BUILDING = """
objective = "life-cycle"
ageing.rated = "L80B10 50000 h"
operation.horizon = 60
requirement = { illuminance = 150, uniformity = 0.2 }
costs = { visit = 100, reading = 1, replacement = 180, call_out = 120, cleaning = 8 }
search = { stages = [4], replications = 8, budget = 100 }
"""


@pytest.fixture(autouse=True)
def traced(tmp_path, monkeypatch):
    """One entry for each Radiance model that is made. They are black rooms' unless a test says otherwise."""
    monkeypatch.setenv("OPTLED_CACHE", str(tmp_path / "cache"))
    made, contributions = [], Simulation.contributions

    def counted(simulation, **options):
        made.append(simulation)
        return contributions(simulation, **options)

    monkeypatch.setattr(Simulation, "contributions", counted)
    monkeypatch.setattr("optled.lighting.simulation._DOWNLIGHT_EFFORT", (64, 1))
    return made


def room(*, turn=0, mirrored=False, at=(0, 0), order=(0, 1, 2), beam="round", **changes):
    cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    axes = np.diag([1, -1 if mirrored else 1]) @ [[cos, sin], [-sin, cos]]
    given = {"outline": OUTLINE, "places": PLACES, "height": 2.7, "walls": 0, "aim": 0, "more": ""} | changes
    return f"""
room.outline = {(given["outline"] @ axes + at).round(3).tolist()}
room.height = {given["height"]}
room.reflectance = {{ ceiling = 0, walls = {given["walls"]}, floor = 0 }}
ageing.rated = "L80B10 50000 h"
{given["more"]}
[[luminaires]]
photometry = "{beam}.ies"
positions = {(given["places"][list(order)] @ axes + at).round(3).tolist()}
ids = {json.dumps(["ABC"[one] + str(turn) for one in order])}
rotation = {turn + given["aim"]}
"""


def building(folder, *rooms):
    for name, beam in BEAMS.items():
        (folder / f"{name}.ies").write_text(ies_text(beam, horizontals=range(0, 361, 10)))
    for number, text in enumerate(rooms):
        (folder / f"{number}.toml").write_text(text)
    entries = (f'[[rooms]]\nname = "Room {at}"\ncase = "{at}.toml"\n' for at in range(len(rooms)))
    (folder / "building.toml").write_text(BUILDING + "".join(entries))
    return optled.load_case(folder / "building.toml")


def by_place(model):
    return np.lexsort(model.points.round(1).T)


def assert_same_light(shared, alone, share):
    distances = np.linalg.norm(shared.points[:, None] - alone.points, axis=2)
    assert len(shared.points) == len(alone.points) and distances.min(axis=1).max() < 0.01
    assert shared.luminaires == approx(alone.luminaires)
    expected = alone.sensitivity[distances.argmin(axis=1)]
    # A point at the edge of the corner's shadow may fall either side of it.
    assert np.quantile(np.abs(shared.sensitivity - expected), 0.97) < share * alone.lux_new.mean()
    assert shared.lux_new.mean() == approx(alone.lux_new.mean(), rel=share)


@pytest.mark.parametrize(
    ("beam", "twin"),
    [
        ("skew", {"at": (40, -7), "order": (2, 0, 1)}),
        ("skew", {"turn": 90, "order": (1, 2, 0)}),
        ("skew", {"turn": 217, "at": (3e5, 5e6)}),
        ("round", {"turn": 33, "mirrored": True, "order": (2, 1, 0), "aim": 70}),
        ("forward", {"turn": 180, "mirrored": True}),
        ("skew", {"outline": OUTLINE * [1.001, 0.999], "places": PLACES + 0.002, "height": 2.703}),
    ],
)
def test_a_twin_has_the_light_that_it_would_have_alone(tmp_path, traced, beam, twin):
    case = building(tmp_path, room(beam=beam), room(beam=beam, **twin))
    shared = design_rooms(case, Threads(1))[1].room
    assert len(traced) == 2  # the first room's two grids
    alone = case.rooms[1][0].installation
    assert_same_light(shared.model, alone.model(), 0.01)
    assert_same_light(shared.cells, alone.cells(), 0.01)
    assert len(traced) == 4


def test_a_twin_has_the_bounced_light_too(tmp_path, traced):
    case = building(tmp_path, room(walls=0.7), room(walls=0.7, turn=120, mirrored=True, order=(1, 0, 2)))
    shared = judged_models(case, Threads(1))[1]
    assert len(traced) == 1
    assert_same_light(shared, case.rooms[1][0].installation.cells(), 0.05)


def test_a_skew_beam_is_not_shared_with_its_mirror_image(tmp_path, traced):
    first, mirrored = judged_models(
        building(tmp_path, room(beam="skew"), room(beam="skew", mirrored=True)), Threads(1)
    )
    assert len(traced) == 2
    assert np.abs(np.sort(first.lux_new) / np.sort(mirrored.lux_new) - 1).max() > 0.05


@pytest.mark.parametrize(
    "other",
    [
        {"beam": "skew"},
        {"aim": 180},
        {"aim": 5},
        {"height": 2.75},
        {"walls": 0.1},
        {"outline": OUTLINE * [1.01, 1]},
        {"places": PLACES + np.array([[0, 0], [0.03, 0], [0, 0]])},
        {"more": "plane.height = 0.75"},
        {"more": "plane.margin = 0.3"},
        {"more": "room.columns = [{ position = [1.8, 1.0], diameter = 0.3 }]"},
    ],
    ids=str,
)
def test_any_other_difference_gets_its_own_model(tmp_path, traced, other):
    judged_models(building(tmp_path, room(beam="forward"), room(**{"beam": "forward"} | other)), Threads(1))
    assert len(traced) == 2


def test_points_that_a_twin_excludes_are_not_read_there(tmp_path):
    case = building(tmp_path, room(), room(at=(10, 0), more="plane.exclude = [[10, 0, 11.5, 3]]"))
    first, twin = (one.room for one in design_rooms(case, Threads(1)))
    assert first.model.points[first.points, 0].min() < 1.5 < twin.model.points[twin.points, 0].min() - 10


def test_each_room_keeps_its_own_places_and_ids_in_the_plan(tmp_path):
    case = building(tmp_path, room(), room(turn=90, mirrored=True, at=(20, 30), order=(2, 0, 1)))
    optled.plan(case, out=tmp_path / "plan", workers=1)
    plan = optled.Plan.load(tmp_path / "plan")
    assert plan.ids == tuple(f"Room {one}" for one in ("0/A0", "0/B0", "0/C0", "1/C90", "1/A90", "1/B90"))
    assert plan.rooms[1].room.model.luminaires == approx(PLACES[[2, 0, 1], ::-1] + [20, 30])
    with (tmp_path / "plan" / "points.csv").open() as file:
        rows = list(csv.DictReader(file))
    first, twin = (
        np.array([[float(row[key]) for key in ("x", "y", "lux_new")] for row in rows if row["room"] == name])
        for name in ("Room 0", "Room 1")
    )
    # A mirror image and a quarter turn exchange x and y.
    laid = first[:, [1, 0, 2]] + [20, 30, 0]
    assert np.array(sorted(twin.round(2).tolist())) == approx(
        np.array(sorted(laid.round(2).tolist())), abs=0.011
    )
    again = optled.evaluate(case, plan=plan, replications=8)
    assert again.mean == approx(plan.findings["cost"]["mean"])


def test_a_room_that_a_few_millimetres_give_another_grid_is_read_on_its_twin_s(tmp_path, traced):
    def box(length, **options):
        outline = np.array([[0, 0], [length, 0], [length, 2.6], [0, 2.6]])
        return room(outline=outline, more="plane.spacing = 0.5", **options)

    case = building(tmp_path, box(3.998), box(4.003, turn=90))
    assert [len(own.installation.points) for own, _ in case.rooms] == [7 * 5, 8 * 5]
    plan = optled.plan(case, out=tmp_path / "plan", workers=1)
    points = plan.rooms[1].room.model.points
    assert len(traced) == 2 and len(points) == 7 * 5
    assert [*points.min(axis=0), *points.max(axis=0)] == approx([-2.1, 0.5, -0.5, 3.5], abs=0.005)
    assert optled.evaluate(case, plan=plan, replications=8).mean == approx(plan.findings["cost"]["mean"])


def test_the_number_of_workers_does_not_change_the_rooms(tmp_path, monkeypatch):
    case = building(tmp_path, *(room(height=2.5 + 0.1 * step, walls=0.5) for step in range(8)))
    made = []
    for workers in 1, 2:
        monkeypatch.setenv("OPTLED_CACHE", str(tmp_path / f"cache-{workers}"))
        made.append([model.to_bytes() for model in judged_models(case, Threads(workers))])
    assert made[0] == made[1] and len(set(made[0])) == 8


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_after_a_kill_the_finished_rooms_are_not_simulated_again(tmp_path, traced):
    count = 8
    case = building(tmp_path, *(room(height=2.5 + 0.1 * step) for step in range(count)))
    models = tmp_path / "cache" / "models"
    command = [*OPTLED, "plan", tmp_path / "building.toml", "--out", tmp_path / "plan", "--workers=1"]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}) as process:
        while process.poll() is None and len(list(models.glob("[!.]*.npz"))) < 3:
            time.sleep(0.01)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    finished = len(list(models.glob("[!.]*.npz")))
    design_rooms(case, Threads(1))
    assert 3 <= finished < 2 * count and len(traced) == 2 * count - finished


def test_progress_counts_the_distinct_rooms(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("OPTLED_PROGRESS")
    monkeypatch.setattr("optled.progress._SECONDS_BETWEEN_LINES", 0)
    rooms = [room(height=2.5 + 0.1 * step, turn=turn) for step in range(4) for turn in (0, 90)]
    judged_models(building(tmp_path, *rooms), Threads(1))
    lines = [line.split(",")[0] for line in capsys.readouterr().err.splitlines()]
    assert lines == [f"Judging the light when new: {share}%" for share in (25, 50, 75)]
