import optuna
import pytest

from optled.search.sampled import SAMPLERS, search_sampled
from tests.search.contexts import context_for, small_space


def searched(sampler, **options):
    space = small_space()
    context = context_for(space, **options)
    found = search_sampled(context, space, sampler, trials=40, reach=2)
    return space, context, found, optuna.load_study(study_name=sampler, storage=context.archive.storage)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_best_is_within_the_budget_and_near_the_true_best(sampler):
    space, context, found, study = searched(sampler)
    feasible = list(space.candidates())
    assert len(study.trials) == 40
    assert all(trial.params in feasible for trial in study.trials if trial.state.name == "COMPLETE")
    assert min(study.best_trials, key=lambda trial: trial.values[0]).params == found.params
    means = context.evaluator.costs(list(map(space.policy, feasible)), 64).mean(axis=1)
    assert (means < means[feasible.index(found.params)]).mean() < 0.15


@pytest.mark.parametrize("sampler", ["tpe", "nsga2"])
def test_the_seed_alone_fixes_the_trials(sampler):
    def trials(**options):
        return [(trial.params, trial.values) for trial in searched(sampler, **options)[3].trials]

    assert trials(workers=1) == trials(workers=3) != trials(seed=2**40)


def test_the_front_is_undominated_and_goes_past_the_budget():
    _, _, found, study = searched("nsga2")
    seen = {(trial.user_attrs["monitoring_cost"], trial.user_attrs["cost"]) for trial in study.trials}
    undominated = {a for a in seen if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in seen)}
    assert {(row["monitoring_cost"], row["cost"]) for row in found.front} == undominated
    assert {row["within_budget"] for row in found.front} == {True, False}
