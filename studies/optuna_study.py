"""SGS-PS as an ordinary Optuna study. Afterwards: optled dashboard results/optuna_study"""

import optuna

import optled
from optled.screening import ScreeningPruner, ScreeningSampler, open_journal, run_stages

problem = optled.policy_problem("meeting-room")
study = optuna.create_study(
    study_name="meeting-room",
    storage=open_journal("results/optuna_study/trials.log"),
    sampler=ScreeningSampler(problem.candidates(), stages=(32, 128, 512)),
    pruner=ScreeningPruner(),
    load_if_exists=True,
)


def objective(trial):
    params = problem.suggest(trial)
    return run_stages(trial, lambda first, stop: problem.simulate([params], first, stop)[0])


study.optimize(objective)
print(study.best_params, optled.evaluate("meeting-room", **study.best_params).mean)
