from itertools import combinations

import numpy as np
import pytest

from optled.core.room import Fleet, LuminaireType
from optled.downtime.renewal.unmonitored import best_block, best_by_age, block_cost
from tests.rooms import JUMPY, STEADY


def simulated_downtime(ageing, months, lives=20_000):
    """The months spent failed by this age, for each of many lives that are linear within a month."""
    rng = np.random.default_rng(months)
    shapes = np.diff(ageing.accumulated_shape(np.arange(months + 1), rng.standard_normal((lives, 1))))
    steps = rng.gamma(shapes, 1 / ageing.rate)
    return np.clip((steps.cumsum(axis=1) - ageing.failure) / (steps + 1e-300), 0, 1).sum(axis=1)


@pytest.mark.parametrize(("ageing", "interval"), [(STEADY, 95), (STEADY, 100), (JUMPY, 51), (JUMPY, 110)])
def test_block_cost_matches_simulation(ageing, interval):
    block = block_cost(Fleet((LuminaireType(ageing, 2.0),) * 3, horizon=200, downtime=0.5), interval)
    stretches = np.diff([*range(0, 200, interval), 200]).tolist()
    downtime = 3 * sum(simulated_downtime(ageing, months) for months in stretches)
    assert block.replacements == 3 * (len(stretches) - 1)
    assert block.downtime == pytest.approx(downtime.mean(), abs=4 * downtime.std() / np.sqrt(len(downtime)))
    assert block.cost == pytest.approx(2 * block.replacements + 0.5 * block.downtime)


@pytest.mark.parametrize(("ageing", "interval", "published"), [(STEADY, 75, 532.00), (JUMPY, 51, 1395.42)])
def test_the_best_block_is_the_papers(ageing, interval, published):
    block = best_block(Fleet((LuminaireType(ageing),) * 76), step=3)
    assert block.interval == interval
    assert block.cost == pytest.approx(published, rel=0.002)


def test_when_downtime_is_free_nothing_is_replaced():
    block = best_block(Fleet((LuminaireType(STEADY),), downtime=0.0))
    assert (block.interval, block.cost, block.replacements) == (600, 0, 0)


def test_replacement_by_age_is_the_best_of_all_fixed_schedules():
    kinds, horizon = (
        (LuminaireType(STEADY.with_life(0.05), 0.6), LuminaireType(JUMPY.with_life(0.06), 1.1)),
        13,
    )
    cost, ages = best_by_age(Fleet((kinds[0], kinds[1], kinds[0]), horizon))
    least = []
    for kind, chosen in zip(kinds, ages, strict=True):
        lost = [0] + [block_cost(Fleet((kind,), age), age).downtime for age in range(1, horizon + 1)]

        def cost_of(months, kind=kind, lost=lost):
            return kind.replacement * len(months) + sum(lost[age] for age in np.diff([0, *months, horizon]))

        least.append(min(cost_of(one) for size in range(7) for one in combinations(range(1, horizon), size)))
        assert chosen
        assert cost_of(np.cumsum(chosen)) == pytest.approx(least[-1])
    assert cost == pytest.approx(2 * least[0] + least[1])
