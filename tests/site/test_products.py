"""Another product goes in, with unknowns of its own."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from optled import Calendar, InputError, Upkeep, site
from tests.cases import life_cycle_case
from tests.lifecycle.by_hand import output_at
from tests.site.sites import enter, kinds, life_cycle_plan, month, office_site, readings, started

CLEAN = {"dirt.rate": 0, "dirt.walls": 0, "doubt.level": 0.01, "meter.bias": 0.005}


def test_it_ages_by_its_own_rating(tmp_path):
    office_site(tmp_path, Calendar())
    site.replace(tmp_path, "L02", date=month(4), flux="110%", rated="L90B50 7305 h", pages=False)
    status = site.status(tmp_path, date=month(24), pages=False)
    assert status.luminaires[1].loss == approx(0.1, abs=0.002)
    assert status.plane.now.mean == approx(
        250 * (output_at(24, 24) + 1.1 * 0.9 * output_at(0, 20)), rel=0.002
    )
    assert site.log(tmp_path)[-1]["summary"] == "L02, with a flux of 110%, rated L90B50 7305 h"


@pytest.mark.parametrize("rated", ["L90B50 100000 h", "L80B10 50000 h"])
def test_what_was_learned_of_the_old_product_is_not_held_against_it(tmp_path, rated):
    plan = life_cycle_plan(Upkeep(points=6), life_cycle_case(CLEAN))
    new = np.arange(6) < 3
    statuses = {}
    for name, options in (("told", {"rated": rated}), ("untold", {})):
        folder = started(tmp_path / name, plan)
        for at in (12, 24, 36):  # the first luminaires last less than half as long as rated
            enter(folder, readings(plan, at * 0.003), at)
        site.replace(folder, plan.ids[:3], date=month(37), pages=False, **options)
        statuses[name] = site.status(folder, date=month(97), pages=False)
    assert statuses["told"].luminaires[0].loss < 0.09 < 0.12 < statuses["untold"].luminaires[0].loss
    assert statuses["told"].luminaires[5].loss == approx(statuses["untold"].luminaires[5].loss)
    status = enter(
        tmp_path / "told", readings(plan, np.where(new, 0.04, statuses["told"].luminaires[5].loss)), 97
    )
    assert kinds(status) == []
    old, own = (line for line in status.learned if "lasting" in line)
    assert "L04, L05 and L06 are lasting less long" in old and "L01, L02 and L03 are" in own


@pytest.mark.parametrize("more", ["", ", driver 50000 h / 10%"])
def test_a_driver_s_life_is_said_to_be_unused(tmp_path, more):
    office_site(tmp_path, Calendar())
    status = site.replace(tmp_path, "L01", date=month(4), rated=f"L80B50 100000 h{more}", pages=False)
    assert any("driver life" in note for note in status.notes) == bool(more)


def test_a_rating_that_cannot_be_used_is_refused(tmp_path):
    office_site(tmp_path / "a", Calendar())
    with pytest.raises(InputError, match="very long"):
        site.replace(tmp_path / "a", "L01", date=month(4), rated="very long", pages=False)
    with pytest.raises(InputError, match="the same product"):
        site.replace(started(tmp_path / "b"), "L01", date=month(4), rated="L90B50 7305 h", pages=False)
    assert len(site.log(tmp_path / "a")) == len(site.log(tmp_path / "b")) == 1


def test_a_stored_takeover_opens_whole(tmp_path):
    """The office of unknown age, renewed with a product of 110% flux that ages half as fast."""
    shutil.copy(Path(__file__).parent / "samples" / "takeover-3.sqlite", tmp_path / "site.sqlite")
    kinds_entered = ["installation", "visit", "plan", "replacement", "replacement"]
    assert [entry["kind"] for entry in site.log(tmp_path)] == kinds_entered
    status = site.status(tmp_path, date=month(36), pages=False)
    outputs = output_at(15, 30) + 0.9 * output_at(0, 20)
    assert status.has_plan and status.plane.now.mean == approx(275 * outputs, rel=0.002)
