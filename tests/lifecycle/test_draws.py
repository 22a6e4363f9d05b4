"""Runs that start from a site, against the exact posterior by brute force, and against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from optled import Calendar, Upkeep
from optled.core.true_ageing import Purpose
from optled.lifecycle.simulation.present import Present
from optled.lifecycle.simulation.simulator import BuildingSimulator
from optled.lifecycle.site.renewal import value_of_knowing
from optled.lifecycle.site.tracker import UpkeepTracker
from optled.lifecycle.stress import WORLDS
from tests.cases import life_cycle_case
from tests.site.sites import life_cycle_plan

AGE = 144
LIT = {"ageing.sudden_per_kh": 0, "ageing.driver_hours": np.inf, "operation.horizon": 60}


def from_a_site(settings, share=None, *, renews=False):
    """The small room at `AGE`, where every point has read this share of its new light."""
    building = life_cycle_plan(Calendar(), life_cycle_case(settings)).building
    building = replace(building, history=replace(building.history, start=AGE))
    controller = UpkeepTracker(building, Calendar()).controller
    controller.advance_to(AGE)
    room = building.groups[0].room
    if share:
        controller.update(np.arange(6), share * room.model.lux_new[room.points[:6]])
    groups = (replace(building.groups[0], renews=renews),)
    return replace(building, groups=groups, present=Present(controller, np.zeros(0, int)))


def light_of(building, months, **options):
    simulator = BuildingSimulator(building, detail=True, **options)
    light = simulator.pricing.block(simulator.run([Calendar()], 0, 4000)[0], "light")
    return np.log(light[:, 0, np.array(months) - 1] + 1e-9).T


def by_brute_force(room, share):
    """The log light a month and five years on, kept and then renewed, in prior draws; and their weights."""
    rng = np.random.default_rng(0)
    count = 200_000
    ageing = room.fleet.ageing[0]
    life, batch, curve, dirt, walls, level = rng.normal(0, [0.35, 0.15, 0.3, 0.5, 0.5, 0.05], (count, 6)).T[
        ..., None
    ]

    def outputs(shift, ages, months):
        growth = ageing.growth * np.exp(shift + ageing.spread * rng.standard_normal((count, 6)))
        shapes = np.diff([ageing.shape * np.expm1(growth * age) for age in (0, *ages)], axis=0)
        wears = rng.gamma(shapes, 1 / ageing.rate).cumsum(axis=0)
        for wear, age, month in zip(wears, ages, months, strict=True):
            depth = 0.04 * np.exp(dirt) * (age / 12) ** 0.6 + 0.05 * np.exp(walls) * (1 - np.exp(-month / 60))
            yield (1 - np.minimum(0.2 * (wear / 0.2) ** np.exp(curve), 0.999)) * np.exp(level - depth)

    months = (AGE, AGE + 1, AGE + 60)
    now, *later = outputs(life, months, months)
    later += outputs(life + batch, (59,), (AGE + 60,))
    rows = -room.model.sensitivity[room.points[:6]]
    read = share * rows.sum(axis=1)
    covariance = 0.03**2 + 0.02**2 + np.diag(0.05**2 + (6.48 / read) ** 2)
    weights = stats.multivariate_normal(np.log(read), covariance).pdf(np.log(now @ rows.T))
    return np.log(np.array(later) @ -room.model.sensitivity.mean(axis=0)), weights


@pytest.mark.parametrize("share", [0.6, 0.75])
def test_the_light_now_later_and_after_renewal_is_that_of_the_exact_posterior(share):
    kept = from_a_site(LIT, share)
    ours = [*light_of(kept, [1, 60]), *light_of(from_a_site(LIT, share, renews=True), [60])]
    exact, weights = by_brute_force(kept.groups[0].room, share)
    # The belief is normal, and the exact posterior has a shorter dark tail. docs/later-plans.md gives these
    # bounds.
    for drawn, true, within in zip(ours, exact, (0.007, 0.06, 0.022), strict=True):
        quantiles = np.quantile(true, [0.1, 0.5, 0.9], weights=weights, method="inverted_cdf")
        assert np.quantile(drawn, [0.1, 0.5, 0.9]) == approx(quantiles, abs=within)


def test_an_old_driver_goes_dark_as_its_age_says():
    building = from_a_site(
        {"ageing.driver_hours": 50_000, "operation.horizon": 12, "ageing.sudden_per_kh": 0}
    )
    simulator = BuildingSimulator(building, detail=True)
    replaced = simulator.pricing.summarise(simulator.run([Calendar()], 0, 8000)[0]).replacements
    before, after = (0.9 ** ((months * 365.25 / 50_000) ** 3) for months in (AGE, AGE + 12))
    assert replaced == approx(6 * (1 - after / before), abs=0.015)


@pytest.mark.parametrize("reads", [False, True])
def test_chances_of_a_miss_have_the_mean_of_the_misses(reads):
    building = from_a_site(LIT | {"requirement.illuminance": 300, "operation.horizon": 12}, 0.72)
    simulator = BuildingSimulator(building, purpose=Purpose.SEARCH, detail=True)
    policy = Upkeep(caution=-3, longest_gap=3) if reads else Calendar()
    outcomes = simulator.run([policy], 0, 8000)[0]
    chances, misses = (simulator.pricing.block(outcomes, name)[:, 0, 0] for name in ("missed", "short"))
    assert 0.05 < misses.mean() < 0.8 and chances.std() < 0.95 * misses.std()
    in_the_first_month = (
        simulator.pricing.block(outcomes, "light")[:, 0, 0] < 300
    )  # not held against the risk
    assert chances.mean() == approx(misses.mean() - in_the_first_month.mean() / 12, abs=0.01)


def test_a_worse_world_must_still_fit_the_readings_but_a_high_meter_hides_in_them():
    building = from_a_site(LIT, 0.7)
    usual = light_of(building, [1])[0].mean()
    moved = {
        name: light_of(building, [1], actual=WORLDS[name].make(building))[0].mean() - usual
        for name in ("twice the dirt", "dirtier walls", "meter reads high")
    }
    assert moved == approx({"twice the dirt": 0, "dirtier walls": 0, "meter reads high": -0.046}, abs=0.014)


def test_the_worth_of_a_reading_is_that_of_the_normal_loss_integral():
    rng = np.random.default_rng(0)
    seen, unseen = rng.standard_normal((2, 100_000))
    worth = value_of_knowing(50 + 100 * seen + 300 * unseen, seen, seen)
    assert worth == approx(100 * (stats.norm.pdf(0.5) - 0.5 * stats.norm.sf(0.5)), abs=1)
