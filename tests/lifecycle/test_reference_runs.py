"""Whole compiled runs against the reference: on the same random numbers, and in law."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher
from numpy.testing import assert_allclose
from scipy import stats

from optled.ageing.model import bent_loss
from optled.core import loop
from optled.lifecycle.dirt import Dirt
from optled.lifecycle.filter.state import Prior
from optled.lifecycle.geometry import Geometry
from optled.lifecycle.policy.controller import UpkeepController
from optled.lifecycle.policy.policies import Calendar, RuleOfThumb, Staggered, Survey, Upkeep
from optled.lifecycle.policy.state import Model, make_model
from optled.lifecycle.reference.drawn import DrawnLuck, DrawnLuminaires, drawn_world
from optled.lifecycle.reference.run import reference_controller, reference_run
from optled.lifecycle.simulation.simulator import BuildingSimulator
from optled.lifecycle.unknowns import NO_DOUBT, Doubt
from tests.lifecycle.irregular import PRICES, five_rooms, one_room, whole_cost_rooms
from tests.marks import slow

MONITORED = Upkeep(caution=1.0, cover=12, points=3, first=8, longest_gap=12, worth=4.0, rest=4)
FAMILIES = [
    Calendar(25, 9),
    Staggered(first=10, interval=7, share=0.3, clean=2, last=45),
    Survey(9, 1.1, points=3),
    RuleOfThumb(interval=6, trigger=1.1, restore=1.08, clean=14, points=3),
    replace(MONITORED, points=0),
    MONITORED,
]
# These seeds are fixed, but a change to the streams draws afresh, and should seldom fail by chance.
UNLIKELY = 1e-4


def family(policy):
    return policy.family


def assert_same_runs(building, policy, runs, actual=None):
    """Costs, each year's counts and shortfalls, and each month's light. The compiled ledger is in singles."""
    simulator = BuildingSimulator(building, actual=actual, detail=True)
    ledgers = [
        loop.run(simulator.world(run, policy.flux), reference_controller(building, policy), building.horizon)
        for run in range(runs)
    ]
    compiled, plain = simulator.run([policy], 0, runs)[0], simulator.pricing.price(np.array(ledgers))
    # The lux that are missing are small differences of those singles.
    missing = [simulator.pricing.block(one, "missing") for one in (compiled, plain)]
    assert_allclose(*missing, rtol=1e-5, atol=1e-3)
    missing[0][:] = missing[1]
    assert_allclose(compiled, plain, rtol=1e-6)


@pytest.mark.parametrize("runs", [1, slow(6)])
@pytest.mark.parametrize("policy", FAMILIES, ids=family)
def test_a_compiled_run_is_the_references(policy, runs):
    assert_same_runs(five_rooms(horizon=60, lead_time=0), policy, runs)


@pytest.mark.parametrize("runs", [1, slow(6)])
@pytest.mark.parametrize("policy", FAMILIES, ids=family)
def test_it_is_so_in_a_world_that_is_not_as_assumed(policy, runs):
    building = five_rooms(horizon=60)
    shift = Doubt(life=0.2, dirt=0.3, level=-0.03, batch=-0.2, curve=0.2, walls=0.4, points=0.01, meter=0.04)
    actual = replace(building, shift=shift, lead_time=4, dirt=Dirt(0.09, 0.5, 0.08))
    assert_same_runs(building, policy, runs, actual)


@pytest.mark.parametrize("lead_time", [0, 2])
@pytest.mark.parametrize("runs", [1, slow(4)])
@pytest.mark.parametrize("policy", FAMILIES, ids=family)
def test_it_is_so_with_electricity_sizes_timers_and_a_window_row(policy, runs, lead_time):
    assert_same_runs(whole_cost_rooms(horizon=60, lead_time=lead_time), replace(policy, flux=1.2), runs)


@pytest.mark.parametrize(
    "policy",
    [
        Calendar(),
        Calendar(None, 7),
        Calendar(12, 4),
        Staggered(first=1, interval=2, share=0.1, clean=None),
        Staggered(first=3, interval=3, share=1.0),
        Survey(2, 1.3, points=9),
        RuleOfThumb(interval=2, trigger=1.2, restore=1.5, clean=None),
    ],
    ids=repr,
)
def test_it_is_so_for_rules_at_their_edges(policy):
    """Rounds come faster than orders are carried out, and the budget runs out."""
    assert_same_runs(one_room(horizon=36, lead_time=3, prices=replace(PRICES, budget=600)), policy, 2)


@pytest.mark.parametrize("curve", [-0.6, 0.5])
def test_the_compiled_paths_bend_as_equation_2_says(curve):
    def losses(shift):
        building = one_room(horizon=144, doubt=Doubt(curve=0), shift=replace(NO_DOUBT, curve=shift))
        luminaires = BuildingSimulator(building).world(0).luminaires
        return np.array([luminaires.loss(month) for month in range(145)])

    wear = losses(0.0)
    is_known = wear < 1
    assert wear[is_known].max() > 0.9
    assert_allclose(losses(curve)[is_known], bent_loss(wear[is_known], np.exp(curve)), rtol=1e-5, atol=1e-12)


def path_features(luminaires):
    """Each shows another part of equations 1 and 2. Luminaires 0 and 3 are panels, and 1 and 2 are spots."""
    early, before, late = (np.log(luminaires.loss(month)) for month in (8, 23, 24))
    luminaires.fit(np.arange(5), 24)
    renewed = np.log(luminaires.loss(48))
    return {
        "life": late[0],
        "life in doubt": late[1],
        "own pace": late[1] - late[2],
        "products": late[0] - late[1],
        "curve": (late - early).mean(),
        "steps": late[0] - before[0],
        "batch": (renewed - late)[[1, 2, 4]].mean(),
    }


@pytest.mark.parametrize("runs", [800, slow(4000)])
def test_the_compiled_paths_have_the_law_of_equations_1_and_2(runs):
    hall = five_rooms(horizon=48, doubt=Doubt(batch=0.3), shift=replace(NO_DOUBT, batch=0.2))
    hall = replace(hall, groups=hall.groups[1:2])
    simulator = BuildingSimulator(hall)
    keys = simulator.real.true_ageing, simulator.key
    rng = np.random.default_rng(0)
    compiled = [path_features(loop.Luminaires(*keys, run, 48, None)) for run in range(runs)]
    plain = [path_features(DrawnLuminaires(hall, DrawnLuck(hall, rng), rng)) for _ in range(runs)]
    for name in plain[0]:
        samples = ([one[name] for one in features] for features in (compiled, plain))
        assert stats.ks_2samp(*samples).pvalue > UNLIKELY, name


@pytest.mark.parametrize("runs", [100, slow(800)])
def test_compiled_runs_have_the_law_of_runs_in_plain_numpy(runs):
    building = one_room(bright=0.8, horizon=24, doubt=Doubt(meter=0.1))
    policy = Survey(12, 1.0, points=2)
    simulator = BuildingSimulator(building, detail=True)
    pricing = simulator.pricing
    rng = np.random.default_rng(0)
    plain = pricing.price(np.array([reference_run(building, policy, rng) for _ in range(runs)]))
    compiled = simulator.run([policy], 0, 20 * runs)[0]

    def features(outcomes):
        table = pricing.table(outcomes)
        light = pricing.block(outcomes, "light")[:, 0]
        return table["cost"], table["shortfall"], light[:, 0], light[:, 11] / light[:, 0], light[:, 23]

    for samples in zip(features(compiled), features(plain), strict=True):
        assert stats.ks_2samp(*samples).pvalue > UNLIKELY


@pytest.mark.parametrize("policy", [FAMILIES[0], FAMILIES[2], slow(MONITORED)], ids=family)
@pytest.mark.parametrize("make", [one_room, five_rooms])
def test_counted_chances_have_the_mean_of_plain_counts(make, policy):
    shift = replace(NO_DOUBT, level=0.03, meter=0.05)
    building = make(horizon=36, doubt=Doubt(level=0.1, meter=0.08), shift=shift)

    def shares(**how):
        simulator = BuildingSimulator(building, detail=True, **how)
        outcomes = simulator.run([policy], 0, 3000)[0]
        return np.hstack(
            [simulator.pricing.block(outcomes, name).mean(axis=2) for name in ("short", "missed")]
        )

    chances, counts = shares(chances=True), shares()
    difference = chances - counts
    assert (np.abs(difference.mean(axis=0)) < 4 * stats.sem(difference) + 1e-4).all()
    assert chances[:, 0].var() < 0.9 * counts[:, 0].var()


class KernelCalled(Exception):
    pass


@pytest.fixture
def no_kernels(monkeypatch):
    """Every name for a kernel, or for the arrays that kernels read, in every module."""

    def refuse(*arguments, **options):
        raise KernelCalled

    def switch_off():
        for name, module in list(sys.modules.items()):
            if name.startswith("optled."):
                for key, value in list(vars(module).items()):
                    if isinstance(value, Dispatcher) or any(value is one for one in (Geometry, Prior, Model)):
                        monkeypatch.setattr(module, key, refuse)

    return switch_off


@pytest.mark.parametrize("policy", FAMILIES, ids=family)
def test_a_reference_run_calls_no_kernel(policy, no_kernels):
    building = one_room(bright=0.85, horizon=26)
    no_kernels()
    controller = reference_controller(building, policy)
    loop.run(drawn_world(building, np.random.default_rng(0)), controller, building.horizon)
    controller.estimates()
    controller.trace_columns()
    assert controller.belief.cleaned.any()


def test_a_call_to_a_kernel_would_be_noticed(no_kernels):
    building = one_room()
    simulator = BuildingSimulator(building)
    no_kernels()
    with pytest.raises(KernelCalled):
        simulator.world(0)
    with pytest.raises(KernelCalled):
        UpkeepController(simulator.model, MONITORED)
    with pytest.raises(KernelCalled):
        make_model(building)
