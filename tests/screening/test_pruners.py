import numpy as np
import optuna
import pytest

from optled.screening import PairedPruner, report_costs


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_pairing_sees_a_gap_far_below_the_noise(direction):
    sign, rng = 1 if direction == "minimize" else -1, np.random.default_rng(0)
    shared = rng.normal(0, 100, 64)
    study = optuna.create_study(direction=direction, pruner=PairedPruner())

    def pruned(gap, size):
        trial = study.ask()
        mean = report_costs(trial, sign * (shared + gap + rng.normal(0, 0.1, 64))[:size])
        verdict = trial.should_prune()
        study.tell(trial, mean) if size == 64 else study.tell(trial, state=optuna.trial.TrialState.PRUNED)
        return verdict

    assert [pruned(0, 64), pruned(1, 8), pruned(-1, 8), pruned(1, 1)] == [False, True, False, False]
