import optuna
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import optled
from optled.screening import ScreeningSampler, open_journal
from tests.cases import stored_trials


def own_family(limit, interval):
    return optled.Policy.periodic(first=60, interval=interval, zones=6, rule=lambda view: view.loss > limit)


@pytest.mark.parametrize(
    "options",
    [{}, {"family": "best"}, {"family": own_family, "space": {"limit": [0.1, 0.25], "interval": [6, 12]}}],
)
@pytest.mark.parametrize("sampler", ["sgs-ps", "TPESampler", "NSGAIISampler"])
def test_one_objective_runs_under_every_sampler_over_the_same_space(case_file, options, sampler):
    problem = optled.policy_problem(optled.load_case(case_file, {"search.stages": [2, 4]}), **options)
    candidates = problem.candidates()
    chosen = (
        ScreeningSampler(candidates[:8], stages=problem.stages)
        if sampler == "sgs-ps"
        else getattr(optuna.samplers, sampler)(seed=0)
    )
    study = optuna.create_study(sampler=chosen)
    study.optimize(problem.objective, n_trials=30)
    assert all(trial.params in candidates for trial in study.trials)
    assert any(study.best_value == problem.simulate([study.best_params], 0, runs).mean() for runs in (2, 4))


def test_every_policy_that_pymoo_tries_is_a_trial(case_file):
    problem = optled.policy_problem(case_file)
    result = minimize(problem, GA(pop_size=8), ("n_gen", 3), seed=1)
    assert problem.study.best_value == pytest.approx(result.F[0])
    assert problem.decode(result.X) in [trial.params for trial in problem.study.trials]


def test_searches_and_comparisons_take_samplers_and_functions(case_file, tmp_path):
    def last(problem, rng):
        return problem.candidates()[-1]

    found = optled.search_policy(
        case_file, sampler=optuna.samplers.BruteForceSampler(seed=0), out=tmp_path / "all"
    )
    assert (
        found.trials < 200
        and found.cost.mean <= 1.03 * optled.search_policy(case_file, out=tmp_path / "race").cost.mean
    )
    solvers = ["sgs-ps", optuna.samplers.RandomSampler(seed=0), last]
    compared = optled.compare_policies(case_file, solvers=solvers, seeds=[0], out=tmp_path / "compare")
    assert {row["name"] for row in compared.solvers} == {"sgs-ps", "RandomSampler", "last"}


@pytest.mark.slow
def test_importances_work_on_a_plans_layout_and_race(case_file, tmp_path):
    case = optled.load_case(case_file, {"search.bounds": False, "layout.solver": "tpe"})
    folder = optled.plan(case, family="periodic", out=tmp_path / "plan").folder
    race, layout = (
        optuna.load_study(study_name=f"small-{name}", storage=open_journal(folder / "trials.log"))
        for name in ("sgs-ps-importance", "layout")
    )
    assert len(race.get_trials(states=[optuna.trial.TrialState.COMPLETE])) == len(
        stored_trials(folder)["small-sgs-ps"]
    )
    for study in (race, layout):
        assert sum(optuna.importance.get_param_importances(study).values()) == pytest.approx(1)
