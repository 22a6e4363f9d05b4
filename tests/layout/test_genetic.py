import numpy as np
from pymoo.optimize import minimize

from optled.layout import NadirSampling, PaperGA, SubsetCrossover, SwapMutation
from tests.layout.cases import room


def generations(**options):
    """Each generation's objectives, best first, and the evaluations of the whole run."""
    history = []
    result = minimize(
        room(), PaperGA(**options), seed=0, callback=lambda run: history.append(run.pop.get("F")[:, 0])
    )
    assert result.F[0] == np.min(history)
    return np.array(history), result.algorithm.evaluator.n_eval


def copying(**options):
    return generations(crossover=SubsetCrossover(prob=0), mutation=SwapMutation(prob=0), **options)


def test_elites_live_on():
    history, _ = generations(pop_size=21, elites=3, generations=30, mutation=SwapMutation(prob=1))
    assert history.shape == (31, 21)
    assert (np.diff(history[:, :3], axis=0) <= 0).all()
    assert (np.diff(history[:, 3], axis=0) > 0).any()


def test_the_best_ever_is_returned_even_without_elites():
    history, _ = generations(pop_size=10, elites=0, generations=30, mutation=SwapMutation(prob=1))
    assert history[-1, 0] > history.min()


def test_the_run_stops_at_saturation():
    best = generations(pop_size=10, saturation=7)[0][:, 0]
    assert len(best) - 1 - best.argmin() == 7


def test_a_tournament_of_everyone_is_won_by_the_best_and_copies_cost_nothing():
    history, evaluations = copying(pop_size=10, tournament=10, elites=1, diversity=0, generations=1)
    assert (history[1] == history[0, 0]).all()
    assert evaluations == 10


def test_a_restart_replaces_the_worst_when_diversity_is_low():
    clones = NadirSampling(fraction=1, swaps=(0, 0))
    history, evaluations = copying(pop_size=20, sampling=clones, restart=0.33, generations=1)
    assert (history[1] != history[0, 0]).sum() == 6
    assert evaluations == 26
