"""The policy problem, for a user's own Optuna study or pymoo run."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from optuna import Trial
from optuna.distributions import FloatDistribution, IntDistribution
from pymoo.core.problem import Problem

from optled.arrays import Floats
from optled.errors import InputError
from optled.screening.candidates import Params, spanning
from optled.search.evaluator import Evaluator
from optled.search.space import Space


class PolicyProblem(Problem):
    """The paper's family of policies for one case. Make one with `optled.policy_problem`.

    For pymoo a solution holds a position in each of `grids`, and is rounded. The objectives are the mean
    cost and, if there are two, the monitoring cost. The constraint is the monitoring cost less the budget.
    """

    def __init__(self, space: Space, evaluator: Evaluator, *, replications: int, objectives: int = 1) -> None:
        if objectives not in (1, 2):
            raise InputError(f"objectives must be 1 or 2, not {objectives}.")
        self._space = space.with_zones() if objectives == 2 else space
        self._evaluator, self._replications = evaluator, replications
        last = np.array([len(grid) - 1 for grid in self.grids.values()])
        super().__init__(n_var=len(last), n_obj=objectives, n_ieq_constr=1, xl=0 * last, xu=last, vtype=int)

    @property
    def grids(self) -> dict[str, Sequence[Any]]:
        """The values of each parameter. Without `zones`, a schedule reads all that the budget buys."""
        return self._space.grids

    def candidates(self) -> list[Params]:
        """Every policy of the grids that is within the budget, for a `ScreeningSampler`."""
        return list(self._space.candidates())

    def suggest(self, trial: Trial) -> Params:
        """Draw first, interval, zones and threshold over the span of the grids, within the budget or not."""
        params: Params = {}
        for name in ("first", "interval", "zones", "threshold"):
            span = spanning(self.grids.get(name, (1, self._space.building.layout_size)))
            if isinstance(span, IntDistribution):
                params[name] = trial.suggest_int(name, span.low, span.high)
            elif isinstance(span, FloatDistribution):
                params[name] = trial.suggest_float(name, span.low, span.high, log=span.log)
        return params

    def decode(self, solution: Sequence[float] | Floats) -> Params:
        """The parameters of a pymoo solution."""
        places = np.clip(np.rint(np.asarray(solution, float)), self.xl, self.xu).astype(int)
        params = {name: grid[at] for (name, grid), at in zip(self.grids.items(), places, strict=True)}
        if "zones" not in params:
            params["zones"] = max(self._space.affordable(params["first"], params["interval"]), default=1)
        return params

    def monitoring_cost(self, params: Mapping[str, Any]) -> float:
        return self._space.policy(params).monitoring_cost(self._space.building.budget)

    def is_feasible(self, params: Mapping[str, Any]) -> bool:
        return self._space.building.budget.allows(self.monitoring_cost(params))

    def simulate(self, candidates: Sequence[Mapping[str, Any]], first: int, stop: int) -> Floats:
        """The costs of replications `first` to `stop`, a row for each candidate, on common random numbers."""
        if not 0 <= first < stop:
            raise InputError(f"Replications {first} to {stop} are no range. They count from 0.")
        return self._evaluator.costs([self._space.policy(one) for one in candidates], stop)[:, first:]

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        population = [self.decode(solution) for solution in x]
        spent = np.array([self.monitoring_cost(params) for params in population])
        means = self.simulate(population, 0, self._replications).mean(axis=1)
        out["F"] = np.column_stack([means, spent][: self.n_obj])
        out["G"] = spent - self._space.building.budget.total * (1 + 1e-12)
