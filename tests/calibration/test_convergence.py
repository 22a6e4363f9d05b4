import numpy as np
import pytest
from scipy import signal

from optled.calibration.convergence import diagnose


def test_effective_samples_of_an_autoregressive_chain():
    chain = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(2000, 16, 2)), axis=0)
    result = diagnose(chain, steps=2000)
    assert result.converged
    assert result.effective_samples == pytest.approx(2000 * 16 * 0.2 / 1.8, rel=0.15)


def test_chains_in_different_places_have_not_converged():
    chain = np.random.default_rng(0).normal(size=(500, 16, 2))
    chain[:, :4, 1] += 5
    assert not diagnose(chain, steps=500).converged
