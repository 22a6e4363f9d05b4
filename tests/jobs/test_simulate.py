"""A researcher's own parts, through public names."""

import numpy as np
import pytest
from scipy import stats

import optled
from optled import InputError, Policy
from tests.rooms import small_model

PERIODIC = {"first": 60, "interval": 6, "zones": 3}
BUILT_IN = Policy.periodic(**PERIODIC, threshold=0.12)


@pytest.fixture(scope="module")
def case():
    ageing = {"shape": 14.933, "growth_per_kh": 0.091502, "rate": 967.05, "spread": 0.05417}
    return optled.load_case(
        {"observation": {"model": small_model()}, "ageing": ageing, "operation": {"horizon": 240}}
    )


class Wiener:
    drift, volatility = 0.004, 0.008

    def __call__(self, rng, months):
        return rng.normal(self.drift, self.volatility, months).cumsum()

    def moments(self, age):
        return self.drift * age, self.volatility**2 * age


def test_python_copies_of_the_built_in_parts_give_the_same_runs(case):
    copies = [
        Policy.periodic(**PERIODIC, rule=lambda view: view.risk > 0.12),
        Policy(lambda view: view.month + 6 if view.month else 60, 3, 0.12),
    ]
    expected = optled.simulate(case, BUILT_IN, replications=6).table
    for copy in copies:
        np.testing.assert_allclose(optled.simulate(case, copy, replications=6).table, expected)
    own, zones = (Policy(range(60, 241, 6), points, 0.12) for points in (lambda view: range(6), 6))
    assert (
        optled.simulate(case, own, replications=6).mean == optled.simulate(case, zones, replications=6).mean
    )


def test_a_trace_adds_up_to_its_row_of_the_table(case):
    runs = optled.simulate(case, BUILT_IN, replications=3)
    trace = runs.trace(2)
    assert len(trace) == 240 * 6 and trace.replaced.sum() == runs.table.replacements[2] > 0
    assert 0.85 < (abs(trace.estimate - trace.loss) < 1.96 * trace.sd).mean() <= 1
    assert len(runs.plot(2).axes) == 4
    assert max(len(repr(one)) for one in (runs, case, BUILT_IN)) < 120 and "<table" in runs._repr_html_()


def test_the_world_can_differ_while_the_filter_believes_the_case(case):
    usual, fast = (
        optled.simulate(case, BUILT_IN, truth=one).trace(0) for one in (None, {"ageing.growth_per_kh": 0.11})
    )
    early = usual.month < 60
    np.testing.assert_array_equal(usual.estimate[early], fast.estimate[early])
    assert fast.loss[early].sum() > 1.2 * usual.loss[early].sum()


def test_a_wiener_process_fails_by_its_inverse_gaussian_law(case):
    runs = optled.simulate(case, Policy([240], 1, 0.5), ageing=Wiener(), replications=100)
    # A monthly path passes the level later than a continuous one, by up to 0.583 of a step's scatter.
    mean = (0.3 + 0.583 * Wiener.volatility) / Wiener.drift - 0.5
    lives = 240 - runs.table.downtime / 6
    assert abs(lives.mean() - mean) < 4 * stats.sem(lives)


def test_an_own_model_drives_the_filter_with_honest_intervals(case):
    def coverage(filter):
        runs = optled.simulate(case, BUILT_IN, ageing=Wiener(), filter=filter, replications=8)
        traces = map(runs.trace, range(8))
        return np.mean([(abs(one.estimate - one.loss) < 1.96 * one.sd).mean() for one in traces])

    assert 0.92 < coverage(Wiener()) < 0.98 and coverage("moment") < 0.6


@pytest.mark.parametrize(
    ("policy", "options", "complaint"),
    [
        (Policy.periodic(**PERIODIC, rule=lambda view: [9]), {}, "indices below 6"),
        (Policy(lambda view: 0, 3, 0.1), {}, "later whole month"),
        (BUILT_IN, {"ageing": lambda rng, months: [0.1]}, "240 finite losses"),
        (BUILT_IN, {"truth": {"operation.horizon": 100}}, "truth must leave"),
        (optled.Calendar(60), {}, "life-cycle"),
    ],
)
def test_a_part_that_misbehaves_is_named(case, policy, options, complaint):
    with pytest.raises(InputError, match=complaint):
        optled.simulate(case, policy, replications=1, **options)


def test_a_rule_cannot_change_the_belief(case):
    with pytest.raises(ValueError, match="read-only"):
        optled.simulate(
            case, Policy.periodic(**PERIODIC, rule=lambda view: view.loss.fill(0)), replications=1
        )
