from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import special

from optled.core.room import Fleet, LuminaireType
from optled.core.system import COST
from optled.downtime.policy.parts import ChosenPoints, Every, RiskRule, ValueRule
from optled.downtime.policy.policy import Policy
from optled.downtime.renewal.bound import lower_bound, schedule_bounds
from optled.downtime.renewal.programme import fine_cells, fitting_costs, make_chain
from optled.downtime.renewal.unmonitored import block_cost
from optled.downtime.simulation.simulator import RoomSimulator
from tests.rooms import JUMPY, STEADY, small_room

UNCERTAIN = replace(STEADY, draws=tuple((14.0, STEADY.growth * pace, 900.0, 0.03) for pace in (0.9, 1.15)))


def programme_cost(ageing, months, horizon, downtime=1.0, replacement=1.0):
    chain = make_chain(ageing, horizon, fine_cells(ageing))
    return fitting_costs(chain, months, horizon, downtime, replacement)[0] - replacement


def best_by_simulation(ageing, months, horizon, downtime, replacement, lives=30_000):
    """The cost, on fresh lives, of the best level to replace at for each pair of fitting month and visit.

    Every level is tried on simulated lives. With one rate for all, a rule of this form is optimal.
    """
    rng = np.random.default_rng(0)
    steps = rng.gamma(np.diff(ageing.accumulated_shape(np.arange(horizon + 1))), size=(2, lives, horizon))
    loss = steps.cumsum(axis=2)
    lost = downtime * np.clip((loss - ageing.rate * ageing.failure) / (steps + 1e-300), 0, 1).cumsum(axis=2)

    @cache
    def from_fitting(start):
        cost = lost[..., horizon - start - 1]
        for visit in reversed([month for month in months[:-1] if month > start]):
            seen = loss[..., visit - start - 1]
            renewed = lost[..., visit - start - 1] + replacement + from_fitting(visit)[:, None]
            order = np.argsort(-seen[0])
            savings = np.cumsum((cost - renewed)[0, order])
            if savings.max() > 0:
                cost = np.where(seen >= seen[0, order[savings.argmax()]], renewed, cost)
        return cost.mean(axis=1)

    return from_fitting(0)[1]


@pytest.mark.parametrize("ageing", [STEADY, JUMPY])
@pytest.mark.parametrize("months", [tuple(range(1, 25)), (4, 7, 8, 11, 15, 16, 20, 22), (12, 24)])
def test_the_programme_finds_the_best_rule_of_a_planner_who_sees_the_loss(ageing, months):
    ageing = replace(ageing.with_life(0.1), spread=0.0)
    found = programme_cost(ageing, months, 24, 1.5, 0.8)
    assert found == pytest.approx(best_by_simulation(ageing, months, 24, 1.5, 0.8), rel=0.015)


@pytest.mark.parametrize("ageing", [STEADY, JUMPY, replace(STEADY, spread=0.15)])
def test_with_no_chance_to_replace_it_is_the_expected_downtime(ageing):
    never = block_cost(Fleet((LuminaireType(ageing),), 110), 110).cost
    assert programme_cost(ageing, (110,), 110) == pytest.approx(never, rel=0.003)


def test_with_one_chance_it_matches_an_integral_over_loss_and_rate():
    z, quantiles, ahead = np.linspace(-4, 4, 33), (np.arange(200) + 0.5) / 200, np.arange(8) + 0.5
    shapes = STEADY.accumulated_shape(84, z)[:, None]
    hidden = np.maximum(STEADY.rate * STEADY.failure - special.gammaincinv(shapes, quantiles), 0)
    to_come = STEADY.accumulated_shape(84 + ahead, z[:, None]) - shapes
    waiting = special.gammaincc(to_come[:, None], hidden[..., None]).sum(axis=2)
    choice = np.average(np.minimum(waiting, 1).mean(axis=1), weights=np.exp(-(z**2) / 2))
    so_far = block_cost(Fleet((LuminaireType(STEADY),), 84), 84).cost
    assert programme_cost(STEADY, (84, 92), 92) == pytest.approx(so_far + choice, rel=0.01)


@pytest.mark.parametrize("ageing", [STEADY, JUMPY])
def test_the_margin_covers_a_much_finer_grid_and_is_small(ageing):
    schedules = [Every(n, n).months(240) for n in (3, 12, 40, 75)]
    chain = make_chain(ageing, 240, 3 * fine_cells(ageing))
    finer = np.array([fitting_costs(chain, months, 240, 1.0, 1.0)[0] - 1 for months in schedules])
    ratio = schedule_bounds(Fleet((LuminaireType(ageing),), 240), schedules) / finer
    assert ((ratio > 0.98) & (ratio <= 1)).all()


@pytest.mark.parametrize(
    "kinds",
    [
        [LuminaireType(STEADY)],
        [LuminaireType(JUMPY)],
        [LuminaireType(STEADY, 3.0), LuminaireType(JUMPY.with_life(0.7), 0.5)],
        [LuminaireType(UNCERTAIN)],
    ],
    ids=["steady", "jumpy", "two kinds", "draws"],
)
@pytest.mark.parametrize("interval", [2, 9])
def test_a_policy_with_a_nearly_perfect_meter_comes_close_to_the_bound_but_not_below(kinds, interval):
    room = small_room(4, 2, learned=False, kinds=kinds, noise=0.1, downtime=2.0)
    months, points = Every(interval, interval).months(240), ChosenPoints(8, 0.0, 1)
    rules = [ValueRule(1.0, 0.0), *map(RiskRule, (0.02, 0.1, 0.3))]
    costs = RoomSimulator(room).run([Policy(months, points, rule) for rule in rules], 0, 600)[..., COST]
    mean, error = costs.mean(axis=1), costs.std(axis=1) / np.sqrt(600)
    bound = schedule_bounds(room.fleet, [months])[0]
    assert (mean + 3 * error > bound).all()
    assert mean[0] < 1.04 * bound + 3 * error[0]


def test_bounds_do_not_depend_on_the_other_schedules_or_the_workers():
    fleet = Fleet((LuminaireType(STEADY), LuminaireType(JUMPY)), 240)
    schedules = [Every(first, interval).months(240) for interval in (6, 12) for first in (96, 6, 12, 45)]
    schedules += [(30, 234, 240), (240,)]
    alone = [schedule_bounds(fleet, [months], workers=1)[0] for months in schedules]
    np.testing.assert_allclose(schedule_bounds(fleet, schedules, workers=2), alone, rtol=1e-12)
    assert lower_bound(fleet) < min(alone)
