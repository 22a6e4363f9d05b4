import numpy as np
from scipy import stats

from optled.screening import screen
from optled.screening.races import Races
from optled.screening.rules import Rules, paired_margins
from tests.screening.races import new_study, outcome


def test_the_margin_is_that_of_scipys_paired_test():
    costs, reference = np.random.default_rng(0).normal(size=(2, 9))
    p = stats.ttest_rel(costs, reference, alternative="greater").pvalue
    lead, margin = paired_margins(costs, reference, p)
    assert np.isclose(lead, margin)


def right_picks(rules):
    """Twenty rivals lie just over delta behind the best, which is the hardest case."""
    rng, right = np.random.default_rng(1), 0
    for _ in range(200):
        ledger = Races([range(21)], rules)
        costs = rng.normal(size=(21, 4096)) + 0.31 * (np.arange(21) != 7)[:, None]
        for candidate, row in enumerate(costs):
            ledger.add(candidate, row)
        right += ledger.races[0].stop_reason is not None and ledger.races[0].closed[-1].incumbent == 7
    return right / 200


def test_the_guarantee_holds_where_the_papers_rule_fails():
    assert right_picks(Rules((8, 32), delta=0.3)) >= 0.95 > right_picks(Rules((8, 32)))


def test_a_guaranteed_race_outlasts_its_stages_and_stops_among_equals():
    study = new_study(4, stages=(4,), delta=0.5)
    costs = np.random.default_rng(2).normal(size=(4, 4096))
    screen(study, lambda live, first, stop: costs[[one["x"] for one in live], first:stop])
    [(history, reason)] = outcome(study)
    assert reason == "within delta"
    assert [size for size, *_ in history][:3] == [4, 8, 16]
    assert study.best_params["x"] == history[-1][1]
