"""A takeover of luminaires of which some had been replaced, with no record."""

import numpy as np
import pytest
from pytest import approx

from optled import Calendar, site
from optled.lifecycle.site.unrecorded import chances_of_ages
from tests.cases import life_cycle_case
from tests.site.sites import START, enter, kinds, life_cycle_plan, losses, month, readings

AGE = 252
ORIGINAL = np.full(6, AGE)
MIXED = np.array([24, AGE, AGE, AGE, 48, AGE])


def typical(plan, ages):
    """The share of their light that luminaires of these ages have lost, if all is as the case says."""
    building = plan.building
    kept = (1 - building.luminaires[0].ageing.mean_loss(ages)) * np.exp(-building.dirt.depth(ages))
    return 1 - kept * np.exp(-building.dirt.walls_depth(AGE))


def surveyed(folder, ages, *, recorded=False, dead=None, slip=None):
    case = life_cycle_case()
    plan = life_cycle_plan(Calendar(), case)
    site.init(folder, case=case, installed=START, date=month(AGE), pages=False)
    for name, age in zip(plan.ids, ages, strict=True):
        if recorded and age < AGE:
            site.replace(folder, [name], date=month(AGE - int(age)), pages=False)
    loss = typical(plan, ages)
    if dead is not None:
        loss[dead] = 1
    lux = readings(plan, loss)
    if slip:
        lux[slip] *= 10
    return enter(folder, lux, AGE)


def six_years_after_a_renewal(folder):
    site.replace(folder, [f"L0{one + 1}" for one in range(6)], date=month(AGE + 1), pages=False)
    return site.status(folder, date=month(AGE + 73), pages=False).plane.now


def newer(status):
    return [note for note in status.notes if "went in later" in note]


def test_unrecorded_replacements_do_not_flatter_a_renewal(tmp_path):
    """None of these is so much brighter than the rest as to be a finding."""
    ages = np.array([60, AGE, 90, AGE, 120, AGE])
    surveyed(tmp_path / "known", ages, recorded=True)
    surveyed(tmp_path / "unknown", ages)
    known, unknown = (six_years_after_a_renewal(tmp_path / name) for name in ("known", "unknown"))
    assert unknown.mean == approx(known.mean, rel=0.025)
    assert unknown.mean_low < known.mean_low


def test_likely_replacements_are_named_until_they_are_replaced_again(tmp_path):
    status = surveyed(tmp_path, MIXED)
    assert not status.findings and "L01 and L05 probably" in newer(status)[0]
    assert not newer(site.replace(tmp_path, ["L01", "L05"], date=month(AGE + 1), pages=False))


def test_luminaires_that_are_alike_keep_their_age(tmp_path):
    status = surveyed(tmp_path, ORIGINAL)
    assert not status.findings and not newer(status)
    assert np.ptp(losses(status)) < 0.03


def test_a_dead_luminaire_is_still_found(tmp_path):
    status = surveyed(tmp_path, MIXED, dead=2)
    assert [(one.kind, one.luminaires) for one in status.findings] == [("failed", ("L03",))]
    assert "L01 and L05 probably" in newer(status)[0]


def test_a_slip_does_not_pass_for_a_replacement(tmp_path):
    status = surveyed(tmp_path, ORIGINAL, slip="P02")
    assert kinds(status) == ["reading"] and not newer(status)


@pytest.mark.parametrize("recorded", [0, 30, 100])
def test_the_chances_of_ages_at_a_steady_rate_of_failure(recorded):
    """The age at the takeover is then geometric, up to the installation's."""
    lit, unrecorded = np.exp(-0.01), 100 - recorded
    expected = np.r_[np.zeros(recorded), (1 - lit) * lit ** np.arange(unrecorded), lit**unrecorded]
    assert chances_of_ages(100, recorded, 0.01, np.inf) == approx(expected)
