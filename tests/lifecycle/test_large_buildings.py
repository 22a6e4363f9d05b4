"""A building of many rooms: their kinds, the parts that stand in for it, and its report."""

import warnings
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import optled
from optled import Calendar
from optled.core.workers import Threads
from optled.lifecycle.kinds import kinds_of
from optled.lifecycle.search.sample import _leading, fewer_of_each, sample_of
from optled.lifecycle.stress import scaled_up
from optled.report.lettering import legible
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import HALL, OFFICE, plain_text, table_under
from tests.site.sites import life_cycle_plan

LOPSIDED = np.array([[300, 50], [450, 200], [250, 350], [150, 250]])  # mean 500
MODELS = {"office": OFFICE, "hall": HALL, "lopsided": LOPSIDED, "relisted": LOPSIDED[:, ::-1]}


def case_of(folder, rooms, settings=None):
    """Each of `rooms` is a name, a model, the lux that it needs, and a count."""
    for name, lux in MODELS.items():
        by_hand.model_of(lux).save(folder / f"{name}.npz")
        (folder / f"{name}.toml").write_text(f'[observation]\nmodel = "{name}.npz"\n')
    entries = [
        {
            "name": name,
            "case": str(folder / f"{model}.toml"),
            "requirement": {"illuminance": lux},
            "count": count,
        }
        for name, model, lux, count in rooms
    ]
    return optled.load_case(by_hand.certain_tables() | {"name": "Campus", "rooms": entries}, settings)


def building_of(case):
    return life_cycle_plan(Calendar(), case).building


def mixed(repeats):
    kinds = (("lopsided", 400), ("hall", 300), ("relisted", 400), ("lopsided", 440))
    return [(f"R{at}", *kinds[at % 4], 1 + at % 3) for at in range(4 * repeats)]


def test_rooms_are_of_one_kind_if_they_differ_only_in_the_order_of_their_luminaires(tmp_path):
    assert kinds_of(building_of(case_of(tmp_path, mixed(8)))).tolist() == [0, 1, 0, 2] * 8
    assert kinds_of(building_of(case_of(tmp_path, mixed(7)))).tolist() == list(range(28))


def test_each_room_of_a_kind_has_the_cost_and_the_shortfall_that_are_worked_out_by_hand(tmp_path):
    rooms = mixed(8)
    found = optled.evaluate(case_of(tmp_path, rooms), renew=28, replications=2)
    each = [(MODELS[model], lux) for _, model, lux, count in rooms for _ in range(count)]
    life = by_hand.Life(Calendar(28), each)
    renewal = by_hand.worth_today(28)
    shared = by_hand.ENTRY + by_hand.CALL_OUT / len(each)
    assert [room["cost"] for room in found.rooms] == approx(
        [renewal * (by_hand.REPLACEMENT * lux.shape[1] + shared) for lux, _ in each]
    )
    assert [room["shortfall"]["overall"] for room in found.rooms] == approx(life.short.mean(axis=1))
    assert [room["shortfall"]["months_95"] for room in found.rooms] == approx(life.short.sum(axis=1))
    assert len({room["shortfall"]["overall"] for room in found.rooms}) == 3


def test_a_room_that_is_darker_in_truth_is_not_averaged_with_its_kind(tmp_path):
    case = case_of(tmp_path, [(f"R{at}", "office", 100, 1) for at in range(40)])
    runs = optled.simulate(case, Calendar(12), replications=1, truth={"rooms.7.operation.flux": 0.1})
    assert runs.by_year.shortfall.tolist() == [1] * by_hand.YEARS


def test_the_sample_keeps_the_rooms_that_cost_most_or_cannot_be_held(tmp_path):
    """Neither needs much of its new light, so both rank far behind hundreds of offices."""
    building = building_of(case_of(tmp_path, [("Office", "office", 400, 1), ("Hall", "hall", 250, 1)]))
    office, hall = building.groups
    offices = [
        replace(office, asked=replace(office.asked, illuminance=lux / 10)) for lux in range(3300, 4100)
    ]
    gilded = tuple(replace(one, replacement=1e5) for one in hall.room.fleet.luminaires)
    dear = replace(
        hall, name="Dear", room=replace(hall.room, fleet=replace(hall.room.fleet, luminaires=gilded))
    )
    unheld = replace(office, name="Unheld", aim=replace(office.asked, illuminance=200))
    sample = sample_of(Threads(1), replace(building, groups=(*offices, hall, dear, unheld)), 0)
    assert {"Dear", "Unheld"} <= {group.name for group in sample.groups}
    assert 300 < len(sample.luminaires) <= 400


def unlike_offices(folder, kinds, common):
    """One room of each kind, but 500 of the kind numbered `common`."""
    building = building_of(case_of(folder, [("Office", "office", 400, 1)]))
    (office,) = building.groups
    groups = [
        replace(
            office,
            name=str(at),
            asked=replace(office.asked, illuminance=330 + at / 10),
            count=500 if at == common else 1,
        )
        for at in range(kinds)
    ]
    return replace(building, groups=tuple(groups))


@pytest.fixture
def dearer_with_lux(monkeypatch):
    monkeypatch.setattr(
        "optled.lifecycle.search.sample._pilot_costs",
        lambda workers, building, seed: {group: group.asked.illuminance for group in building.groups},
    )


@pytest.mark.parametrize(("kinds", "common"), [(400, 100), (400, 101), (400, 102), (400, 399), (120, 50)])
def test_a_kind_that_is_most_of_the_building_is_much_of_the_sample(tmp_path, dearer_with_lux, kinds, common):
    sample = sample_of(Threads(1), unlike_offices(tmp_path, kinds, common), 0)
    assert sum(group.count for group in sample.groups if group.name == str(common)) > len(sample.rooms) / 3
    assert 300 < len(sample.luminaires) <= 400


def test_many_rooms_that_cannot_be_held_leave_room_for_the_dearest_of_the_others(tmp_path, dearer_with_lux):
    building = unlike_offices(tmp_path, 900, None)
    groups = [replace(one, aim=one.asked) if at >= 700 else one for at, one in enumerate(building.groups)]
    sample = sample_of(Threads(1), replace(building, groups=tuple(groups)), 0)
    assert {str(at) for at in (*range(690, 700), *range(890, 900))} <= {one.name for one in sample.groups}


@pytest.mark.parametrize(
    ("sizes", "kept"), [([420, 20, 10], [20, 10]), ([30, 80, 10], [30, 10]), ([150, 10], [150])]
)
def test_a_hall_that_does_not_fit_keeps_no_smaller_room_out_of_the_sample(sizes, kept):
    groups = [SimpleNamespace(room=SimpleNamespace(fleet=SimpleNamespace(luminaires=[0] * n))) for n in sizes]
    assert [len(group.room.fleet.luminaires) for group in _leading(groups, 100)] == kept


def test_fewer_of_each_has_every_kind_and_its_share_of_the_crew(tmp_path):
    rooms = [("Office", "office", 400, 2997), ("Hall", "hall", 300, 2)]
    part = fewer_of_each(building_of(case_of(tmp_path, rooms)))
    assert [(group.name, group.count) for group in part.groups] == [("Office", 748), ("Hall", 1)]
    assert part.prices.call_out == approx(by_hand.CALL_OUT * 1499 / 6000)
    smaller = building_of(case_of(tmp_path, [("Office", "office", 400, 1499)]))
    assert fewer_of_each(smaller) is smaller


def test_a_part_s_stress_table_is_scaled_to_each_policy_s_whole_cost():
    rows = [
        {"world": "as assumed", "mean": 10, "rivals": {"calendar": {"mean": 20}, "none": {"mean": 0}}},
        {"world": "dusty", "mean": 15, "rivals": {"calendar": {"mean": 22}, "none": {"mean": 0}}},
    ]
    _, dusty = scaled_up(rows, [{"mean": 40}, {"mean": 100}, {"mean": 0}], 7)
    assert dusty == {
        "world": "dusty",
        "mean": 60,
        "rivals": {"calendar": {"mean": 110}, "none": {"mean": 0}},
        "rooms": 7,
    }


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """Six kinds of office, two halls that cannot be held, and one that costs most. A part confirms it."""
    folder = tmp_path_factory.mktemp("campus")
    rooms = [(f"Office {at}", "office", 300 + 10 * (at % 6), 1) for at in range(36)]
    rooms += [("会議室", "hall", 600, 1), ("غرفة", "hall", 600, 1), ("Aula", "hall", 340, 1)]
    case = case_of(folder, rooms, {"costs.currency": "円", "search.budget": 100})
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.filterwarnings("error", message=".*Glyph")
        patch.setattr("optled.lifecycle.search.sample._LUMINAIRES_CONFIRMED", 16)
        return case, optled.plan(case, out=folder / "plan", workers=1)


def test_a_plan_that_a_part_confirms_is_scored_on_the_whole(planned):
    case, plan = planned
    found = plan.findings
    assert found["keeps_to_risk"] and found["stress"][0]["rooms"] == 8
    assert optled.evaluate(case, plan=plan.folder).mean == found["cost"]["mean"]
    assert found["stress"][0]["mean"] == approx(found["cost"]["mean"])
    assert [notice["room"] for notice in found["out_of_reach"]] == ["会議室", "غرفة"]
    assert [lux[0] for lux in found["light"]["median"]] == approx(
        by_hand.output_at(1, 1) * np.array([500] * 36 + [400] * 3), abs=0.1
    )


def test_the_report_opens_with_the_rooms_that_cannot_be_held_and_then_the_dearest(planned):
    page = (planned[1].folder / "report.html").read_text(encoding="utf-8")
    opening = table_under("", page.replace("<h1>", "<h2>"))
    assert "Of the 39 rooms, 2 cannot be held" in plain_text(page.split("<table>")[0])
    assert [row[:2] for row in opening[:2]] == [["会議室 cannot be held and غرفة", "2"], ["Aula", "1"]]
    assert len(opening) == 6 and opening[2][0].startswith("Office")
    text = plain_text(page)
    assert text.count("cannot be kept at") == 1 and "The same goes for 1 more like it." in text
    assert "Without the rooms that cannot be held, it is 0.0%." in text
    assert all(f"<bdi>Office {at}</bdi></figcaption>" in page for at in range(36))


def test_the_report_of_thousands_of_unlike_rooms_stays_under_5_mb(planned):
    plan, count = planned[1], 3000
    office, *_, unheld, _, _ = plan.building.groups
    groups = [
        replace(
            office, name=f"Office {at} of the east wing", asked=replace(office.asked, illuminance=at / 10)
        )
        for at in range(count)
    ]
    groups.append(unheld)
    found = plan.findings
    rooms = [found["rooms"][0] | {"name": group.name, "cost": -at} for at, group in enumerate(groups)]
    light = {"months": list(range(1, 55))}
    light |= dict.fromkeys(("low", "median", "high", "calendar"), [[420.0] * 54] * len(groups))
    large = replace(
        plan,
        building=replace(plan.building, groups=tuple(groups)),
        floors=(plan.floors[0],) * len(groups),
        findings=found | {"rooms": rooms, "light": light},
    )
    page = large.report()
    assert len(page.encode()) < 5e6
    assert f'id="room-{count}"' in page and "Only 1,000 of the 3,001 kinds" in page


@pytest.mark.parametrize(("text", "shown"), [("Büro €", "Büro €"), ("Зал", "Зал"), ("円", ""), ("ريال", "")])
def test_a_figure_has_only_words_that_it_can_draw(text, shown):
    assert legible(text, "") == shown
