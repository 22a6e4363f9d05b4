"""The confirmation of a winner, on runs that are written down: a policy is a number, which is its safety."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import optuna
import pytest
from optuna.distributions import IntDistribution
from optuna.storages import InMemoryStorage
from optuna_dashboard import get_note

from optled.search.archive import Archive, Report
from optled.search.confirmation import confirmed
from optled.search.context import SearchContext, Winner
from optled.search.family import GridFamily

LEVELS = range(12)


@dataclass(frozen=True)
class Safety:
    level: int


FAMILY = GridFamily({"level": LEVELS}, Safety)


def outcomes(policies, runs):
    """Each level costs 10 more, and is 1 safer. On the search's runs, level 2 is just safe."""
    return [np.tile([10.0 * policy.level, 2.0 - policy.level], (runs, 1)) for policy in policies]


def searched(true_excess):
    """The winner, the levels that were put to the confirming runs, and the study."""
    asked = []
    archive = Archive(InMemoryStorage())
    confirmation = SimpleNamespace(
        excess=lambda policy: asked.append(policy.level) or true_excess(policy.level)
    )
    evaluator = SimpleNamespace(outcomes=outcomes, replications=0)
    limit = SimpleNamespace(excesses=lambda policy, rows: rows[:, 1:])
    context = SearchContext(evaluator, archive, None, limit, confirmation)

    def search():
        series = archive.series("levels")
        for level in LEVELS:
            trial = optuna.trial.create_trial(
                state=optuna.trial.TrialState.COMPLETE if level == 2 else optuna.trial.TrialState.PRUNED,
                value=10 * level,
                params={"level": level},
                distributions={"level": IntDistribution(0, 11)},
                user_attrs={"replications": 16},
            )
            series.add(trial)
        return Winner({"level": 2}, Safety(2))

    winner = confirmed(context, FAMILY, search)
    archive.release(Report(1234.4, 5.6, 4096, "shortfall", 0.0456))
    return winner, asked, optuna.load_study(study_name="levels", storage=archive.storage)


@pytest.mark.parametrize(("truly_safe", "tried"), [(0, [2]), (2, [2]), (2.5, [2, 3]), (7, [2, 7])])
def test_a_winner_that_fails_gives_way_to_the_cheapest_that_is_safer_by_as_much(truly_safe, tried):
    winner, asked, study = searched(lambda level: truly_safe - level)
    assert asked == tried
    assert winner.is_within and winner.policy == Safety(tried[-1])
    assert study.best_params == winner.params == {"level": tried[-1]}
    assert len(study.trials) == len(LEVELS)


def test_the_report_stands_beside_the_pick_and_in_the_note():
    *_, study = searched(lambda level: 2.5 - level)
    reported = {"reported_cost": 1234.4, "reported_se": 5.6, "reported_shortfall": 0.0456}
    assert study.best_trial.user_attrs == {"replications": 16, **reported}
    assert "**1,234** (standard error 6), with a shortfall of 0.0456, from 4,096 runs" in get_note(study)


def test_if_none_passes_the_nearest_wins_and_no_trial_is_best():
    winner, asked, study = searched(lambda level: 0.5 + abs(level - 5) / 10)
    assert asked == [2, 3, 4, 5, 6]
    assert winner.policy == Safety(5) and not winner.is_within
    assert not study.get_trials(states=[optuna.trial.TrialState.COMPLETE])
    assert "No policy was confirmed" in get_note(study)
