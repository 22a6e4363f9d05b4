"""Users' own controllers, against the built-in policies and against counts made by hand."""

import dataclasses
import functools
import gc
import itertools
import types

import numpy as np
import pandas as pd
import pytest

import optled
from optled import Action, Calendar, InputError
from optled.core import loop
from optled.core.loop import Luminaires
from optled.core.true_state import TrueState, make_true_state
from optled.core.workers import Threads
from optled.kernels.streams import root_key
from optled.lifecycle.policy.own import OwnPolicy
from optled.lifecycle.simulation.simulator import BuildingSimulator
from optled.planning.design import design_problem
from tests.cases import IDEAL, life_cycle_case, stored_trials, write_building

SHORT = {"operation.horizon": 60, "ageing.sudden_per_kh": 0.02}
NONE_DARK = SHORT | IDEAL | {"ageing.sudden_per_kh": 0}


@pytest.fixture(scope="module")
def room():
    return life_cycle_case(SHORT)


@pytest.fixture(scope="module")
def building(tmp_path_factory):
    return optled.load_case(write_building(tmp_path_factory.mktemp("building"), 2), SHORT)


def calendar(renew=24, clean=7):
    def decide(view):
        date = view.month + view.lead_time
        if date % renew == 0:
            return Action(replace=range(len(view.age)))
        return Action(clean=date % renew % clean == 0)

    return decide


def restless(view):
    """Reads, orders and waits at random, and lets the readings decide how much."""
    rng = view.rng
    if view.readings is None:
        return Action(read=rng.permutation(len(view.lux_new))[:5], wait=int(rng.integers(6)))
    kept = view.readings.sum() / view.lux_new[view.points].sum()
    rooms = len(view.cleaning_on_order)
    replace = rng.random(len(view.age)) > kept - 0.1
    return Action(replace=replace, clean=rng.random(rooms) < 0.3, flux=rng.choice(view.sizes))


@pytest.mark.parametrize("lead_time", [0, 3])
def test_skipping_through_the_compiled_world_gives_the_reference_s_run(building, lead_time):
    case = optled.load_case(building, {"operation.lead_time": lead_time, "operation.brighter": [1.2]})
    simulator = BuildingSimulator(design_problem(case, Threads()).building, detail=True)
    policy = OwnPolicy.of(restless)
    plain = [loop.run(simulator.world(run), simulator.plain_parts(policy, run)[1], 60) for run in range(6)]
    expected = simulator.pricing.price(np.array(plain))
    assert simulator.pricing.table(expected)["replacements"].min() > 10
    np.testing.assert_allclose(simulator.run([policy], 0, 6)[0], expected, rtol=1e-4, atol=1e-3)


class Counting:
    """Renews every `calls` months by counting its calls, so any state that leaks from another run shows."""

    def __init__(self, calls=25):
        self.calls = calls
        self.made = 0

    def __call__(self, view):
        self.made += 1
        return Action(replace=np.full(len(view.age), (self.made + view.lead_time) % self.calls == 0))


def table(case, policy, **options):
    return optled.simulate(case, policy, replications=4, seed=3, **options).table


@pytest.mark.parametrize("where", ["room", "building"])
def test_a_calendar_written_by_hand_equals_the_built_in_one_run_by_run(request, where):
    case = request.getfixturevalue(where)
    built_in = table(case, Calendar(24, 7))
    pd.testing.assert_frame_equal(table(case, calendar()), built_in, rtol=1e-12)
    assert built_in.cost.nunique() > 1


@pytest.mark.parametrize(
    "controller", [Counting, Counting(), Counting().__call__, functools.partial(Counting, calls=25)]
)
def test_each_run_has_a_fresh_copy(room, controller):
    pd.testing.assert_frame_equal(table(room, controller), table(room, Calendar(25)), rtol=1e-12)


def test_it_is_called_again_with_its_readings_and_not_while_it_waits():
    calls = []

    def decide(view):
        calls.append((view.month, None if view.readings is None else view.points.tolist(), view.spent))
        if view.readings is None:
            return Action(read=[2, 0], replace=[1])
        return Action(replace=[3], clean=True, wait=28)

    runs = optled.simulate(life_cycle_case(NONE_DARK | {"costs.discount": 0}), decide, replications=1)
    assert calls == [
        (1, None, 0),
        (1, [2, 0], 42),
        (30, None, 42),
        (30, [2, 0], 84),
        (59, None, 84),
        (59, [2, 0], 126),
    ]
    assert runs.mean == 3 * (40 + 2 * 1 + 60 + 2 * 180 + 4 * 8)


def test_the_view_has_ages_prices_and_each_rooms_requirement(building):
    views = {}

    def decide(view):
        views[view.month] = view
        return Action(replace=[0, 13], clean=[2]) if view.month == 10 else Action()

    optled.simulate(optled.load_case(building, NONE_DARK), decide, replications=1)
    view = views[14]
    assert sorted(views) == list(range(1, 60))
    assert view.room_of_luminaire.tolist() == [0] * 12 + [1] * 12 + [2] * 6
    assert np.flatnonzero(view.age == 4).tolist() == [0, 13]
    assert np.flatnonzero(view.since_cleaned == 4).tolist() == [0, 13, *range(24, 30)]
    assert set(view.age) == set(view.since_cleaned) == {4, 14}
    assert view.requirement.illuminance.tolist() == [390, 390, 330]
    assert (view.prices.visit, view.prices.room, set(view.prices.replacement)) == (100, 5, {180})
    with pytest.raises(ValueError, match="read-only"):
        view.age[0] = 0
    with pytest.raises(AttributeError):
        view.month = 1


def test_work_waits_its_lead_time_and_ordering_it_again_changes_nothing():
    case = life_cycle_case(NONE_DARK | {"operation.lead_time": 3, "costs.discount": 0})
    views = {}

    def decide(view):
        views[view.month] = view
        return Action(replace=[1], clean=True) if view.month in (10, 11, 13, 57) else Action()

    runs = optled.simulate(case, decide, replications=1)
    assert runs.mean == 60 + 180 + 5 * 8
    assert [month for month, view in views.items() if view.on_order[1]] == [11, 12, 13, 58, 59]
    assert [month for month, view in views.items() if view.cleaning_on_order[0]] == [11, 12, 13, 58, 59]
    assert (views[13].age[1], views[14].age[1], views[14].since_cleaned[0]) == (13, 1, 1)


def test_the_belief_follows_the_readings_whenever_it_is_asked():
    case = life_cycle_case(NONE_DARK | {"doubt.level": 0.2, "meter.noise": 1, "meter.gain_error": 0.001})
    kept = []
    at_once = []

    def decide(view, ask):
        kept.append(view)
        if ask:
            at_once.append(view.light[0])
        return Action(read=range(6)) if view.month == 5 and view.readings is None else Action()

    runs = optled.simulate(case, lambda view: decide(view, False), replications=1, seed=1)
    before, after = kept[4:6]
    late = [view.light[0] for view in reversed(kept)]
    truth = runs.trace(0).query("month == 5").light.iloc[0]
    assert after.light[0] == pytest.approx(truth, rel=0.01) != before.light[0]
    assert before.light_sd[0] == pytest.approx(before.light[0] * (1 - np.exp(-0.2)), rel=0.02)
    assert after.light_sd[0] < 0.01 * truth
    optled.simulate(case, lambda view: decide(view, True), replications=1, seed=1)
    assert at_once == late[::-1]


def leaks(view):
    """The hidden state, and the key of its draws, among all that can be reached from `view`."""
    reached = {}
    waiting = [view, *np.atleast_1d(view.rng.bit_generator.seed_seq.entropy).tolist()]
    while waiting:
        one = waiting.pop()
        if id(one) not in reached and not isinstance(one, type | types.ModuleType):
            reached[id(one)] = one
            waiting += one.__closure__ or () if isinstance(one, types.FunctionType) else gc.get_referents(one)
    key = int(root_key(0, 0))
    return [
        one
        for one in reached.values()
        if isinstance(one, Luminaires | TrueState) or (isinstance(one, int | np.integer) and int(one) == key)
    ]


def test_nothing_that_the_view_holds_leads_to_the_truth(room):
    views = []

    def decide(view):
        views.append(view)
        return Action(read=[0]) if view.readings is None else Action(wait=30)

    optled.simulate(room, decide, replications=1)
    assert views[-1].light.size
    assert not leaks(views[-1])
    truth = make_true_state(1, 12)
    for planted in (lambda: truth, root_key(0, 0)):
        assert leaks(dataclasses.replace(views[-1], _belief=planted))


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (None, "Return an optled.Action"),
        (Action(replace=[6]), "distinct indices below 6"),
        (Action(replace=[-1]), "distinct indices below 6"),
        (Action(replace=[0.5]), "flag for each luminaire"),
        (Action(replace=[[0], [1, 2]]), "flag for each luminaire"),
        (Action(read=[1, 1]), "flag for each point"),
        (Action(read=[0]), "view.readings is None"),
        (Action(read=range(6)), "over costs.budget, 45"),
        (Action(clean="yes"), "True or False"),
        (Action(clean=[True] * 6), "6 flags for 1 room"),
        (Action(replace=3), "no flat list"),
        (Action(clean=[1]), "indices below 1"),
        (Action(clean=np.zeros(1, np.int8)), "could be flags or indices"),
        (Action(wait=-1), "0 or more"),
        (Action(wait=1.5), "whole number"),
    ],
)
def test_a_bad_action_is_named_with_its_month_and_remedy(action, words):
    case = life_cycle_case(SHORT | {"costs.budget": 45})
    with pytest.raises(InputError, match=f"In month 7 .*{words}"):
        optled.simulate(case, lambda view: action if view.month == 7 else Action(), replications=1)


@pytest.mark.parametrize(
    ("given", "words"),
    [(3, "is no policy"), (lambda: Action(), "takes one argument"), (Calendar, "cannot be called")],
)
def test_what_is_no_controller_is_refused(room, given, words):
    with pytest.raises(InputError, match=words):
        optled.simulate(room, given)


def test_the_papers_objective_says_what_it_takes_instead(case_file):
    with pytest.raises(InputError, match='needs a case with objective = "life-cycle"'):
        optled.simulate(case_file, calendar())


def random_controller(view):
    return Action(replace=view.rng.random(len(view.age)) < 0.03)


def random_policy(draw):
    return optled.Policy.periodic(first=6, interval=6, zones=2, rule=lambda view: draw(view) < 0.3)


def test_a_trace_is_the_run_that_the_table_counted(room, case_file):
    own_rule = random_policy(lambda view: view.rng.random(6))
    for case, policy in ((room, random_controller), (room, own_rule), (case_file, own_rule)):
        runs = optled.simulate(case, policy, replications=3)
        assert runs.table.replacements.nunique() > 1
        assert [runs.trace(run).replaced.sum() for run in (2, 0, 2)] == runs.table.replacements[
            [2, 0, 2]
        ].tolist()


def test_a_run_that_cannot_be_repeated_has_no_trace(room, case_file):
    rng = np.random.default_rng(0)
    # The same number of replacements at the same cost, but of other luminaires.
    turns = itertools.count()
    unrepeatable = [
        (case_file, random_policy(lambda view: rng.random(6)), None),
        (life_cycle_case(NONE_DARK), lambda view: Action(replace=[next(turns)], wait=60), None),
        (room, Calendar(), lambda _, months: rng.random() * 1e-6 * np.arange(months)),
    ]
    for case, policy, ageing in unrepeatable:
        runs = optled.simulate(case, policy, replications=2, ageing=ageing)
        with pytest.raises(InputError, match=r"Replication 1 cannot be traced.*view\.rng"):
            runs.trace(1)


@pytest.mark.parametrize("where", ["room", "building"])
def test_a_family_of_controllers_meets_the_built_in_ones_random_numbers(request, where):
    case = request.getfixturevalue(where)
    space = {"renew": [24, 40]}
    candidates = [{"renew": 24}, {"renew": 40}]
    built_in = optled.policy_problem(case, family=Calendar, space=space).simulate(candidates, 1, 3)
    own = optled.policy_problem(case, family=Counting, space={"calls": [24, 40]})
    assert own.simulate([{"calls": 24}, {"calls": 40}], 1, 3) == pytest.approx(built_in, rel=1e-12)
    assert table(case, own.policy({"calls": 24})).cost.tolist() == table(case, Counting(24)).cost.tolist()


def test_a_comparison_searches_controllers_and_scores_given_ones(tmp_path):
    # With nothing in doubt, dirt takes the light under 90% in the seventh month after a cleaning or renewal.
    sure = {f"doubt.{name}": 0 for name in ("life", "dirt", "level")}
    settings = (
        NONE_DARK | sure | {"operation.horizon": 12, "ageing.rated": "L99B50 200000 h", "dirt.rate": 0.15}
    )
    new = 0.9 / 0.76 * life_cycle_case().tables.requirement.illuminance
    case = life_cycle_case(
        settings | {"requirement.illuminance": new, "search.stages": [16], "search.replications": 8}
    )
    compared = optled.compare_policies(
        case,
        solvers=["sgs-ps"],
        seeds=[0],
        family=Counting,
        space={"calls": [3, 6, 9]},
        policies={"mine": Counting(6), "built-in": Calendar(6), "nothing": Calendar()},
        out=tmp_path,
    )
    rows = {row["name"]: row for row in compared.solvers}
    once = (60 + 6 * 180) / 1.03**0.5
    assert [rows[name]["value"] for name in ("sgs-ps", "mine", "built-in")] == pytest.approx([once] * 3)
    assert rows["sgs-ps"]["policy"] == "Counting(calls=6)"
    assert compared.solvers[-1] is rows["nothing"]
    assert (rows["nothing"]["shortfall"], rows["nothing"]["within_limit"]) == (0.5, False)


def test_a_familys_function_is_made_anew_for_each_run(room):
    def make(calls):
        counting = Counting(calls)
        return lambda view: counting(view)

    problem = optled.policy_problem(room, family=make, space={"calls": [25]})
    assert table(room, problem.policy({"calls": 25})).cost.tolist() == pytest.approx(
        table(room, Calendar(25)).cost
    )


@pytest.mark.parametrize(("family", "space"), [(calendar(), None), (Counting, {"cals": [3]})])
def test_a_family_that_cannot_take_its_space_is_refused_at_once(room, family, space):
    with pytest.raises(InputError, match=r"cannot be called.*space names"):
        optled.policy_problem(room, family=family, space=space)


def test_two_families_keep_their_trials_apart_in_one_folder(tmp_path):
    settings = {"operation.horizon": 6, "requirement.illuminance": 1, "requirement.risk": 0.5}
    case = life_cycle_case(settings | {"search.stages": [4], "search.replications": 4})
    for calls in ([4, 5], [1, 2, 3]):
        options = {"family": Counting, "space": {"calls": calls}, "policies": Calendar()}
        compared = optled.compare_policies(case, solvers=["sgs-ps"], seeds=[0], out=tmp_path, **options)
        assert {row["name"] for row in compared.solvers} == {"sgs-ps", "Calendar"}
    tried = [sorted(trial[0]["calls"] for trial in study) for study in stored_trials(tmp_path).values()]
    assert sorted(tried) == [[1, 2, 3], [4, 5]]


def test_a_function_that_keeps_state_between_runs_is_warned_of(room):
    last = 0

    def decide(view):
        nonlocal last
        last = view.month
        return Action(wait=60)

    with pytest.warns(UserWarning, match="decide assigns to last, which carries over"):
        optled.simulate(room, decide, replications=1)
