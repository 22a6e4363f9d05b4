"""The policy problem, for a user's own Optuna study or pymoo run."""

import threading
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import optuna
from optuna import Trial, TrialPruned
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import TrialState
from pymoo.core.problem import Problem

from optled.arrays import Floats
from optled.core.system import COST, AnyPolicy
from optled.errors import InputError
from optled.screening import ScreeningSampler, run_stages
from optled.screening.base import RaceSampler
from optled.screening.candidates import Params, plain, spanning
from optled.screening.costs import ConstrainedCosts
from optled.search.context import SearchContext
from optled.search.family import Family


class PolicyProblem(Problem):
    """One family of policies for one case, for Optuna or pymoo. Make one with `optled.policy_problem`.

    For pymoo a solution holds a position in each of `grids`, and is rounded. The objectives are the mean cost
    and, if there are two, the limited quantity: the monitoring cost, or under the life-cycle objective the
    worst year's shortfall. The constraint is its excess over the limit.

    Attributes:
        stages: The case's number of replications at the end of each stage.
        study: An Optuna study with a trial for each policy that pymoo or `simulate` has had simulated.
    """

    def __init__(
        self,
        family: Family,
        context: SearchContext,
        study: optuna.Study,
        *,
        replications: int,
        objectives: int = 1,
        records_all: bool = False,
    ) -> None:
        self.stages = tuple(context.rules.stages)
        self.study = study
        self._family = family.for_front() if objectives == 2 else family
        self._evaluator = context.evaluator
        self._limit = context.limit
        self._replications = replications
        self._records_all = records_all
        self._policies: dict[str, AnyPolicy] = {}
        self._recorded = {
            (repr(trial.params), trial.user_attrs.get("replications"))
            for trial in study.get_trials(deepcopy=False)
        }
        self._suggested: set[str] = set()
        self._lock = threading.RLock()
        self._spans = {name: spanning(values) for name, values in self._family.ranges.items()}
        last = np.array([len(grid) - 1 for grid in self.grids.values()])
        super().__init__(n_var=len(last), n_obj=objectives, n_ieq_constr=1, xl=0 * last, xu=last, vtype=int)

    def __deepcopy__(self, memo: dict[int, Any]) -> "PolicyProblem":
        return self  # pymoo copies its algorithm, and the record of trials must not fork with it

    def __repr__(self) -> str:
        return f"PolicyProblem({', '.join(f'{len(grid)} of {name}' for name, grid in self.grids.items())})"

    @property
    def grids(self) -> dict[str, Sequence[Any]]:
        """The values of each parameter.

        Without `zones`, a periodic schedule reads all that the budget buys.
        """
        return dict(self._family.grids)

    def candidates(self) -> list[Params]:
        """Every policy of the grids that is not known to be over the budget, for a `ScreeningSampler`."""
        return list(self._family.candidates())

    def policy(self, params: Mapping[str, Any]) -> AnyPolicy:
        """The policy that some parameters stand for, to give to `optled.simulate`.

        Args:
            params: A value for each of the family's parameters, by name.
        """
        with self._lock:
            if (key := self._key(params)) not in self._policies:
                self._policies[key] = self._family.policy({name: params[name] for name in self._spans})
            return self._policies[key]

    def suggest(self, trial: Trial) -> Params:
        """A trial's parameters. Under every sampler they are one of `candidates`, which the trial records.

        Args:
            trial: The running Optuna trial.
        """
        if not isinstance(trial.study.sampler, ScreeningSampler) and not trial.params:
            drawn = {name: self._nearest(name, self._drawn(trial, name)) for name in self.grids}
            # Optuna has no way to repair a draw, so the repaired one is given to it as if it had been
            # enqueued.
            trial._fixed_params = self._family.repaired(drawn) | trial._fixed_params
        params = {name: trial._suggest(name, span) for name, span in self._spans.items()}
        if not self._records_all:
            self._suggested.add(self._key(params))
        return params

    def objective(self, trial: Trial) -> Any:
        """An objective for any sampler. With two directions it also gives the limited quantity.

        A policy that is over the limit is pruned, unless the study has two directions.

        Args:
            trial: The running Optuna trial.
        """
        params = self.suggest(trial)
        if self._limit.is_on_means and isinstance(trial.study.sampler, RaceSampler):
            return self._raced(trial, params)
        amount, excess = self._limit.check(self._evaluator, self.policy(params), self.stages)
        trial.set_user_attr(self._limit.name, amount)
        if excess > 0 and len(trial.study.directions) == 1:
            trial.set_constraint("limit", excess)
            raise TrialPruned
        mean = run_stages(
            trial, lambda first, stop: np.asarray(self.simulate([params], first, stop)[0]), stages=self.stages
        )
        return mean if len(trial.study.directions) == 1 else (mean, amount)

    def _raced(self, trial: Trial, params: Params) -> float:
        """The sampler races the limit with the cost, on the runs that it asks for."""
        try:
            return run_stages(trial, lambda first, stop: self.simulate([params], first, stop)[0])
        finally:
            if runs := trial.storage.get_trial(trial._trial_id).last_step:
                amount, _ = self._limit.check(self._evaluator, self.policy(params), (runs,))
                trial.set_user_attr(self._limit.name, amount)

    def decode(self, solution: Sequence[float] | Floats | None) -> Params:
        """The parameters of a pymoo solution.

        Args:
            solution: A position in each of `grids`, from 0.
        """
        if solution is None:
            raise InputError(
                "There is no solution to decode: pymoo gives None if none keeps to the limit. Add safer "
                "values to the space, or give more replications, since a risk is judged with a margin."
            )
        places = np.clip(np.rint(np.asarray(solution, float)), self.xl, self.xu).astype(int)
        params = {name: grid[at] for (name, grid), at in zip(self.grids.items(), places, strict=True)}
        return self._family.completed(params)

    def monitoring_cost(self, params: Mapping[str, Any]) -> float:
        """What a policy spends on visits and readings, in the case's currency.

        Under the life-cycle objective it is a mean present cost. With your own parts it is the most of any
        run.

        Args:
            params: A value for each of the family's parameters, by name.
        """
        return self._limit.monitoring_cost(self._evaluator, self.policy(params), self._replications)

    def is_feasible(self, params: Mapping[str, Any]) -> bool:
        """Whether a policy keeps to the budget or, under the life-cycle objective, to the risk.

        Args:
            params: A value for each of the family's parameters, by name.
        """
        _, excess = self._limit.check(self._evaluator, self.policy(params), self.stages)
        return excess <= 0

    def simulate(self, candidates: Sequence[Mapping[str, Any]], first: int, stop: int) -> Floats:
        """The cost of each run on common random numbers, with a row for each candidate.

        Under the life-cycle objective the array brings each run's shortfall with it, so that `screen` and
        `run_stages` hold their pick to the risk. An array that you compute from it does not.

        Args:
            candidates: The parameters of each policy.
            first: The first replication, counted from 0.
            stop: The replication after the last.
        """
        if not 0 <= first < stop:
            raise InputError(f"Replications {first} to {stop} are no range. They count from 0.")
        policies = list(map(self.policy, candidates))
        outcomes = self._evaluator.outcomes(policies, stop)
        costs = np.array([rows[:, COST] for rows in outcomes])
        for params, row in zip(candidates, costs, strict=True):
            if self._key(params) not in self._suggested:  # that one is a trial of the user's own study
                self._record(params, row)
        if not self._limit.is_on_means:
            return costs[:, first:]
        excesses = np.array(
            [self._limit.excesses(*pair)[first:] for pair in zip(policies, outcomes, strict=True)]
        )
        return ConstrainedCosts.of(np.concatenate([costs[:, first:, None], excesses], axis=2))

    def _key(self, params: Mapping[str, Any]) -> str:
        return repr(self._plain(params))

    def _plain(self, params: Mapping[str, Any]) -> Params:
        if missing := [name for name in self._spans if name not in params]:
            raise InputError(f"The parameters lack {missing[0]}. They are {', '.join(self._spans)}.")
        return {name: plain(params[name]) for name in self._spans}

    def _drawn(self, trial: Trial, name: str) -> Any:
        span = self._spans[name]
        if span.single():
            return self.grids[name][0]
        if name in trial.relative_params:
            return trial.relative_params[name]
        return trial.study.sampler.sample_independent(
            trial.study, trial.storage.get_trial(trial._trial_id), name, span
        )

    def _nearest(self, name: str, value: Any) -> Any:
        if isinstance(self._spans[name], CategoricalDistribution):
            return value
        return min(self.grids[name], key=lambda one: abs(one - value))

    def _record(self, params: Mapping[str, Any], costs: Floats) -> None:
        amount, excess = self._limit.check(self._evaluator, self.policy(params), (len(costs),))
        stored = self._plain(params)
        spans = {
            name: span if _holds(span, stored[name]) else spanning([stored[name]])
            for name, span in self._spans.items()
        }
        with self._lock:
            if (key := (repr(stored), len(costs))) not in self._recorded:
                self._recorded.add(key)
                # The dashboard takes any complete trial for a possible best.
                complete = excess <= 0 and len(costs) >= self._replications
                values = [float(costs.mean()), amount][: self.n_obj]
                attributes = {"replications": len(costs), "cost": values[0], self._limit.name: amount}
                state, kept = (TrialState.COMPLETE, values) if complete else (TrialState.PRUNED, None)
                self.study.add_trial(
                    optuna.trial.create_trial(
                        state=state, values=kept, params=stored, distributions=spans, user_attrs=attributes
                    )
                )

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        population = [self.decode(solution) for solution in x]
        means = self.simulate(population, 0, self._replications).mean(axis=1)
        amount, out["G"] = np.transpose(
            [
                self._limit.check(self._evaluator, self.policy(params), (self._replications,))
                for params in population
            ]
        )
        out["F"] = np.column_stack([means, amount][: self.n_obj])


def _holds(span: BaseDistribution, value: Any) -> bool:
    try:
        return span._contains(span.to_internal_repr(value))
    except ValueError:
        return False
