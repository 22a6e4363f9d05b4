"""A policy search given by name, as an Optuna sampler or as a user's own function."""

import copy
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import optuna
from optuna.samplers import BaseSampler

from optled.core.system import AnyPolicy
from optled.errors import InputError
from optled.screening import RacingSampler, ScreeningSampler
from optled.search.confirmation import confirmed
from optled.search.context import SearchContext, Winner
from optled.search.family import Family
from optled.search.problem import PolicyProblem
from optled.search.racing import search_racing
from optled.search.sampled import SAMPLERS, search_sampled

NAMES = ("sgs-ps", "racing", *SAMPLERS)
# A function is given the problem and a generator, and returns the parameters of its choice.
PolicySolver = str | BaseSampler | Callable[[PolicyProblem, np.random.Generator], Mapping[str, Any]]


def checked_solver(solver: PolicySolver) -> PolicySolver:
    if isinstance(solver, ScreeningSampler):
        raise InputError('Ask for "sgs-ps" by name, or run your ScreeningSampler on optled.policy_problem.')
    if not (
        solver in NAMES
        or isinstance(solver, BaseSampler)
        or (callable(solver) and not isinstance(solver, type))
    ):
        raise InputError(
            f"There is no policy search {solver!r}. Choose from {', '.join(NAMES)}, or give an Optuna "
            "sampler or a function of (problem, rng)."
        )
    return solver


def run_solver(
    context: SearchContext,
    family: Family,
    solver: PolicySolver,
    name: str,
    *,
    budget: int,
    trials: int,
    is_budget_firm: bool = False,
    reach: float = 1.0,
) -> Winner[AnyPolicy]:
    """Any solver but SGS-PS. Racing spends `budget`. Samplers draw `trials`, within it if it is firm."""

    def search() -> Winner[AnyPolicy]:
        if isinstance(solver, RacingSampler):
            own = solver._with(budget, context.evaluator.seed) if is_budget_firm else copy.deepcopy(solver)
            return search_racing(context, family, name, budget, own)
        if solver == "racing":
            return search_racing(context, family, name, budget)
        if isinstance(solver, str | BaseSampler):
            most = budget if is_budget_firm else math.inf
            return search_sampled(
                context, family, solver, trials=trials, replications=most, reach=reach, name=name
            )
        return _run_function(context, family, solver, name)

    return confirmed(context, family, search)


def _run_function(
    context: SearchContext,
    family: Family,
    solver: Callable[[PolicyProblem, np.random.Generator], Mapping[str, Any]],
    name: str,
) -> Winner[AnyPolicy]:
    stages = context.rules.stages
    study = optuna.create_study()
    problem = PolicyProblem(family, context, study, replications=stages[0], records_all=True)
    params = solver(problem, np.random.default_rng(context.evaluator.seed))
    if not isinstance(params, Mapping) or not problem.is_feasible(params):
        raise InputError(
            f"The solver {name} gave {params!r}. It must give the parameters of a feasible policy."
        )
    problem.simulate([params], 0, stages[0])
    series = context.archive.series(name)
    for trial in study.get_trials():
        series.add(trial)
    context.note_leader(problem.policy(params))
    return Winner(dict(params), problem.policy(params))
