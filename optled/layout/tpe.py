"""The layout problem as an Optuna objective, and its solution by TPE."""

import copy
from collections.abc import Iterator

import numpy as np
import optuna
from optuna.samplers import BaseSampler
from optuna.trial import BaseTrial

from optled.layout.direct import remoteness
from optled.layout.effort import MOST_TRIALS, Candidate, Effort
from optled.layout.problem import LayoutProblem
from optled.layout.recording import quiet_optuna

_TRIALS = 300
_PARAMETERS = 40_000  # suggested in a whole run, which ends it sooner in a large room


class LayoutObjective:
    """An objective to maximise with any Optuna sampler: `study.optimize(LayoutObjective(problem))`.

    Each free place in the layout belongs to a luminaire, in turn. Its parameter `reach_k` runs from 0, the
    nearest point not yet taken, to 1, the farthest. Half of that range covers the nearest quarter of a
    luminaire's share of the points. So every trial has the right points, every layout can be reached, and
    close values mean similar layouts. The grid indices are stored in the trial's user attribute `points`.

    Args:
        problem: The problem whose layouts are drawn and scored.
    """

    def __init__(self, problem: LayoutProblem) -> None:
        self.problem = problem
        free = np.flatnonzero(problem.free)
        distance = remoteness(problem)
        self._nearest = free[np.argsort(distance[:, free], axis=1, kind="stable")]
        self._near = max(1, len(free) / problem.unknowns / 4)
        # Luminaires that are far from the required points get their places first.
        neglect = distance[:, problem.required].min(axis=1, initial=np.inf)
        owners = np.argsort(-neglect, kind="stable")
        self._owners = np.resize(owners, problem.count - len(problem.required))

    def __call__(self, trial: BaseTrial) -> float:
        """Draw one layout, and return its score by the problem's criterion.

        Args:
            trial: The Optuna trial that suggests each `reach_k`.
        """
        taken = self.problem.mask(self.problem.required)
        for place, owner in enumerate(self._owners):
            left = self._nearest[owner][~taken[self._nearest[owner]]]
            # An integer rank on a log scale would be plainer, but TPE is then 20 times as slow.
            reach = trial.suggest_float(f"reach_{place}", 0, 1)
            rank = int(reach / ((1 - reach) / self._near + reach / len(left)))
            taken[left[min(rank, len(left) - 1)]] = True
        points = np.flatnonzero(taken)
        trial.set_user_attr("points", points.tolist())
        return self.problem.score(points)


def tpe(problem: LayoutProblem, effort: Effort, sampler: BaseSampler | None = None) -> Iterator[Candidate]:
    """Yield the layout of each trial, under TPE or a copy of `sampler`."""
    trials = min(effort.evaluations or min(_TRIALS, _PARAMETERS // problem.count + 20), MOST_TRIALS)
    seed = int(np.random.SeedSequence(effort.seed).generate_state(1)[0])  # TPE takes only 32 bits
    objective = LayoutObjective(problem)
    with quiet_optuna():
        study = optuna.create_study(
            direction="maximize", sampler=copy.deepcopy(sampler) or optuna.samplers.TPESampler(seed=seed)
        )
    for number in range(1, trials + 1):
        trial = study.ask()
        value = objective(trial)
        with quiet_optuna():
            study.tell(trial, value)
        points = np.array(trial.user_attrs["points"])
        yield Candidate(points, value, number, number / trials, trial.params, trial.distributions)
