import optuna
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import optled
from optled.screening import ScreeningPruner, ScreeningSampler, run_stages


def test_stock_pymoo_finds_the_best_feasible_policy(case_file):
    problem = optled.policy_problem(case_file)
    result = minimize(problem, GA(pop_size=30), ("n_gen", 12), seed=0)
    assert problem.is_feasible(problem.decode(result.X))
    assert result.F[0] == pytest.approx(problem.simulate(problem.candidates(), 0, 8).mean(axis=1).min())


def test_two_objectives_give_a_front_within_the_budget(case_file):
    problem = optled.policy_problem(case_file, objectives=2)
    result = minimize(problem, NSGA2(pop_size=20), ("n_gen", 5), seed=0)
    spent = [problem.monitoring_cost(problem.decode(x)) for x in result.X]
    assert spent == result.F[:, 1].tolist() and len(set(spent)) > 1 and max(spent) <= 2200


def test_plain_optimize_finds_what_the_command_finds(case_file, tmp_path):
    problem = optled.policy_problem(case_file)
    study = optuna.create_study(
        sampler=ScreeningSampler(problem.candidates(), stages=(8, 32, 64)), pruner=ScreeningPruner()
    )

    def objective(trial):
        params = problem.suggest(trial)
        return run_stages(trial, lambda first, stop: problem.simulate([params], first, stop)[0])

    study.optimize(objective)
    result = optled.search_policy(case_file, out=tmp_path / "out")
    assert study.best_params == result.races[0]["winner"]
    assert study.best_value == result.races[0]["mean"]
