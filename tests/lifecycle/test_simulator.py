"""The life-cycle world against closed forms and its plain twin, and the belief against the truth."""

import numpy as np
import pytest
from scipy import stats

import optled
from optled import Calendar, RuleOfThumb, Staggered, Survey, Upkeep
from optled.core import loop
from optled.core.workers import Threads
from optled.lifecycle.simulation.simulator import BuildingSimulator
from optled.planning.design import design_problem
from tests.cases import IDEAL, life_cycle_case, write_building
from tests.rooms import small_model

CERTAIN = IDEAL | {"doubt.life": 0, "doubt.dirt": 0, "doubt.level": 0, "ageing.sudden_per_kh": 0}
NEW = small_model().lux_new.mean()


def ageless(rng, months):
    return np.zeros(months)


def test_a_calendar_costs_its_discounted_payments():
    runs = optled.simulate(life_cycle_case(CERTAIN), Calendar(72, 30), replications=2)
    renewals, cleanings = np.array([72, 144, 216]), np.array([30, 60, 102, 132, 174, 204])
    exact = (60 + 6 * 180) * (1.03 ** (-renewals / 12)).sum() + (60 + 6 * 8) * (
        1.03 ** (-cleanings / 12)
    ).sum()
    assert runs.table.cost.tolist() == pytest.approx([exact] * 2)


def test_sudden_failures_come_at_their_rate_in_operating_hours():
    case = life_cycle_case(
        IDEAL | {"ageing.sudden_per_kh": 0.05, "operation.days_per_year": 200, "costs.discount": 0}
    )
    table, chance = (
        optled.simulate(case, Calendar(), replications=2000).table,
        -np.expm1(-0.05 * 12 * 200 / 12e3),
    )
    assert abs(table.replacements.mean() - 6 * 240 * chance) < 4 * table.replacements.sem()
    assert abs(table.call_outs.mean() - 60 * 240 * (1 - (1 - chance) ** 6)) < 4 * table.call_outs.sem()


def test_dirt_follows_its_curve_and_a_cleaning_comes_after_the_judging():
    trace = optled.simulate(
        life_cycle_case(CERTAIN), Calendar(None, 24), ageing=ageless, replications=1
    ).trace(0)
    assert trace.light.to_numpy() == pytest.approx(
        NEW * np.exp(-0.04 * (((trace.month - 1) % 24 + 1) / 12) ** 0.6)
    )


@pytest.mark.parametrize(
    ("doubt", "exact"),
    [
        ({"doubt.level": 0.2, "dirt.rate": 0}, stats.norm.cdf(np.log(0.76) / 0.2)),
        (
            {"doubt.dirt": 0.8, "dirt.rate": 0.15, "dirt.power": 1e-6},
            stats.norm.sf(np.log(-np.log(0.76) / 0.15) / 0.8),
        ),
    ],
)
def test_shared_doubt_makes_rooms_short_as_often_as_it_should(doubt, exact):
    case = life_cycle_case(CERTAIN | doubt | {"ageing.rated": "L99B50 1000000 h", "operation.horizon": 12})
    short = optled.simulate(case, Calendar(), replications=4000).table.shortfall
    assert abs(short.mean() - exact) < 4 * short.sem()


def test_a_products_life_is_shifted_once_for_all_its_luminaires():
    case = life_cycle_case(CERTAIN | {"doubt.life": 0.35, "operation.horizon": 48})
    runs = optled.simulate(case, Calendar(24), replications=60)
    logs = np.log(
        [
            runs.trace(run).query("month in (24, 48)").loss.to_numpy().reshape(2, 6).mean(axis=1)
            for run in range(60)
        ]
    )
    assert logs.std() == pytest.approx(0.35, rel=0.25) and np.corrcoef(logs.T)[0, 1] > 0.9


POLICIES = [
    Calendar(72, 18),
    Staggered(first=40, interval=20, share=0.2),
    Survey(18, 1.05, 4),
    RuleOfThumb(trigger=1.08),
    Upkeep(),
    Upkeep(same_points=True, cleaning_lasts=0.7),
    Upkeep(points=0),
]


@pytest.mark.parametrize("policy", POLICIES, ids=lambda policy: policy.family)
def test_the_run_that_is_traced_month_by_month_is_the_compiled_one(policy, tmp_path):
    building = design_problem(optled.load_case(write_building(tmp_path)), Threads(1)).building
    simulator = BuildingSimulator(building, detail=True)
    plain = np.array([loop.run(*simulator.plain_parts(policy, run), 240) for run in range(3)])
    np.testing.assert_allclose(
        simulator.run([policy], 0, 3)[0], simulator.pricing.price(plain), rtol=1e-4, atol=1e-3
    )


@pytest.mark.slow
def test_the_beliefs_intervals_on_the_light_cover_95_times_in_100():
    """A miss lasts for years, so it takes this many runs to know the share to one point."""
    runs = optled.simulate(life_cycle_case(), Upkeep(points=6), replications=256)
    traces = [runs.trace(run).query("luminaire == 0") for run in range(len(runs))]
    assert 0.92 < np.mean([one.light.between(one.light_low, one.light_high).mean() for one in traces]) < 0.98
    widths = np.mean([(one.light_high - one.light_low).to_numpy() for one in traces], axis=0)
    # Readings cannot take away the meter's own error.
    assert widths[120:].mean() < 0.7 * widths[:20].mean()


def test_a_budget_and_the_longest_gap_hold_in_every_run():
    case = life_cycle_case({"costs.budget": 150, "costs.discount": 0})
    assert 100 < optled.simulate(case, Upkeep(worth=None)).table.monitoring.max() <= 150
    trace = optled.simulate(life_cycle_case(), Upkeep(worth=0.0, longest_gap=30), replications=1).trace(0)
    assert np.diff([0, *trace.month[trace.readings > 0].unique(), 240]).max() == 30


def test_work_is_brought_forward_to_share_a_call_out(tmp_path):
    case = optled.load_case(write_building(tmp_path, 8))
    alone, shared = (optled.simulate(case, Upkeep(ahead=months)).table.call_outs.mean() for months in (0, 12))
    assert shared < 0.8 * alone


def test_workers_change_nothing(tmp_path):
    case = optled.load_case(write_building(tmp_path))
    assert optled.simulate(case, Upkeep(), workers=1).table.equals(
        optled.simulate(case, Upkeep(), workers=3).table
    )


def test_the_belief_learns_a_decay_that_speeds_up():
    case, policy = life_cycle_case(across=5, along=4), Upkeep(caution=1.0, cover=18)
    runs = optled.simulate(case, policy, truth={"ageing.rated": "L95B10 25000 h / L80B10 50000 h"})
    assert runs.table.shortfall.mean() < 0.08
