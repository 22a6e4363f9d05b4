import csv
import json
from itertools import combinations

import numpy as np
import pytest

import optled
from optled.errors import InputError
from optled.lighting.observation import ObservationModel
from tests.cases import run_here, write_building
from tests.rooms import small_model

MINE = [0, 4, 19, 22, 44, 53]


def tables(model, **more):
    return {"observation": {"model": model}, "ageing": {"rated": "L80B10 50000 h"}, **more}


def information(model, points):
    rows = model.sensitivity[list(points)].astype(float) / 6.48
    return rows.T @ rows


@pytest.mark.parametrize(
    ("criterion", "merit"),
    [("D", lambda M: np.linalg.det(M) ** (1 / 2)), ("A", lambda M: np.linalg.det(M) / np.trace(M))],
)
def test_positions_and_indices_are_scored_against_the_true_best(criterion, merit):
    model = small_model(2, 1)  # with two luminaires, det / trace is one over the total variance
    indices = [17, 0, 7]
    best = max(merit(information(model, one)) for one in combinations(range(18), 3))
    for points, moved in (indices, 0), (model.points[indices] + [0.3, 0], 0.3):
        mine = optled.design_layout(tables(model, layout={"points": points, "criterion": criterion}))
        assert (mine.points.tolist(), mine.solver, mine.moved) == ([0, 7, 17], "given", pytest.approx(moved))
        assert mine.logdet == pytest.approx(np.linalg.slogdet(information(model, indices))[1])
        assert merit(information(model, mine.best.points)) == pytest.approx(best)
        assert mine.relative_efficiency == pytest.approx(merit(information(model, indices)) / best)
        assert mine.efficiency <= mine.relative_efficiency < 1


def test_an_argument_replaces_the_cases_points_and_serves_a_matrix(case_file):
    case = optled.load_case(case_file, {"layout.points": MINE})
    found = optled.design_layout(case, points=7)
    assert (len(found.points), found.best) == (7, None)
    from_matrix = optled.design_layout(case_file.parent / "room.npz", points=small_model().points[MINE])
    assert from_matrix.relative_efficiency == pytest.approx(optled.design_layout(case).relative_efficiency)
    by_function = optled.design_layout(case, criterion=np.trace)
    assert by_function.score == pytest.approx(np.trace(information(small_model(), MINE)))
    assert by_function.relative_efficiency is None and by_function.best.score > by_function.score


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"layout.points": [3]}, r"at least 2 points.*\[plane\] require"),
        ({"layout.points": []}, "grid indices, or as a list"),
        ({"layout.points": [3, 18]}, "from 0 to 17"),
        ({"layout.points": [3, -1]}, "0 or more"),
        ({"layout.points": [3, 9, 3]}, "3 is listed twice"),
        ({"layout.points": [1.5, 2.5]}, "whole grid indices"),
        ({"layout.points": [3, [1, 2]]}, "whole grid indices"),
        ({"layout.points": 0}, "greater than or equal to 1"),
        ({"layout.points": [[1.2, 1.2], [1.3, 1.1]]}, "same nearest grid point"),
        ({"layout.points": [[1.2, 1.2], [3600, 1200]]}, r"\[3600.0, 1200.0\] is off the working plane"),
        ({"layout.points": [[1.2, 1.2], [3.6, 3.0]]}, "off the working plane"),
        ({"layout.points": [0, 17], "plane.exclude": [[0, 0, 1, 1]]}, "0 is excluded"),
        ({"layout.points": [0, 17], "plane.require": [[1.2, 1.2]]}, r"required one at \[1.2, 1.2\]"),
    ],
)
def test_bad_points_are_refused_as_the_case_is_read(settings, message):
    with pytest.raises(InputError, match=rf"layout\.points.*{message}"):
        optled.load_case(tables(small_model(2, 1)), settings)


def test_enough_points_that_see_the_same_are_refused(tmp_path):
    light = np.array([[200.0, 100], [100, 50], [50, 300]])
    model = ObservationModel(-light, light.sum(axis=1), [[0, 0], [1, 0], [2, 0]], [[0, 0], [2, 0]])
    case = tables(model, layout={"points": [0, 1]})
    for job in optled.design_layout, lambda case: optled.plan(case, out=tmp_path):
        with pytest.raises(InputError, match="cannot tell every luminaire"):
            job(case)


def test_the_commands_read_only_those_points_and_say_how_they_score(case_file, tmp_path):
    options = [case_file, "--set", f"layout.points={MINE}", "--set", "layout.criterion=A"]
    layout = json.loads(run_here("layout", *options, "--json").stdout)
    sentence = f"Your 6 points have an A-efficiency of {layout['relative_efficiency']:.1%} against the best"
    printed = run_here("layout", *options).stdout
    variance = np.trace(np.linalg.inv(information(small_model(), MINE)))
    assert sentence in printed and f"Total variance {variance:.6g}" in printed

    out = tmp_path / "plan"
    assert sentence in run_here("plan", *options, "--out", out).stdout
    report = (out / "report.html").read_text()
    assert sentence in report and "D-efficiency" not in report
    content = json.loads((out / "plan.json").read_text())
    assert content["layout"] == layout
    assert sorted(content["building"]["points"]) == MINE
    rows = csv.DictReader((out / "points.csv").read_text(encoding="utf-8-sig").splitlines())
    assert sorted(int(row["grid_index"]) for row in rows) == MINE
    assert optled.Plan.load(out).to_json() == content


def test_a_comparison_ranks_them_by_the_criterion(case_file, tmp_path):
    options = ["--set", f"layout.points={MINE}", "--criterion", "A", "--seeds", 1, "--out", tmp_path / "out"]
    printed = run_here("compare", "layout", case_file, *options, "--solver", "exchange").stdout
    content = json.loads((tmp_path / "out" / "comparison.json").read_text())
    assert "-variance" in printed and content["criterion"] == "A"
    assert [row["name"] for row in content["solvers"]] == ["exchange", "given"]
    variance = np.trace(np.linalg.inv(information(small_model(), MINE)))
    assert content["solvers"][1]["value"] == pytest.approx(-variance)


def test_a_room_keeps_its_points_in_a_building(tmp_path):
    building = write_building(tmp_path, classrooms=2)
    with (tmp_path / "small.toml").open("a") as file:
        file.write(f"[layout]\npoints = {MINE}\n")
    spread = list(range(1, 108, 8))
    settings = {"layout.solver": "qr", "layout.points": 13}
    case = optled.load_case(building, settings | {"rooms.1.layout.points": spread})
    assert [room.own_points is None for room, _ in optled.load_case(building, settings).rooms] == [
        True,
        False,
    ]
    with pytest.raises(InputError, match=r"room Class: layout\.points: It takes at least 12"):
        optled.load_case(building, {"layout.points": MINE})

    content = optled.plan(case, out=tmp_path / "plan").to_json()
    report = (tmp_path / "plan" / "report.html").read_text()
    expected = ("Class 1 to Class 2", spread), ("Office", MINE)
    for group, (name, points) in zip(content["building"]["groups"], expected, strict=True):
        own = group["room"]["own_layout"]
        assert own["points"] == sorted(group["room"]["points"]) == points
        assert own["best"]["solver"] == "qr"
        assert (
            f"{name}: Your {len(points)} points have a D-efficiency of {own['relative_efficiency']:.1%}"
            in report
        )
