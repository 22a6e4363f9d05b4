import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optled.ageing.model import AgeingModel

OFFICE = (14.933, 0.033421, 967.05, 0.05417)
ENLARGED = (14.933 / 150, 0.033421, 967.05 / 150, 0.05417)


def simulated_lives(draws, count=6000, step=0.25):
    rng = np.random.default_rng(0)
    shape, growth, rate, spread = np.array(draws)[np.arange(count) % len(draws)].T
    growth = growth * rng.lognormal(0, spread)
    loss, lives = np.zeros(count), np.full(count, step / 2)
    for age in np.arange(0, 400, step):
        loss += rng.gamma(shape * np.exp(growth * age) * np.expm1(growth * step)) / rate
        if (loss >= 0.3).all():
            break
        lives += step * (loss < 0.3)
    return lives


@pytest.mark.parametrize("draws", [[OFFICE], [ENLARGED], [OFFICE, (25_000, 1e-4, 1000, 0.2)]])
def test_life_matches_simulated_paths(draws):
    model = AgeingModel(*draws[0], draws=tuple(draws) if len(draws) > 1 else ())
    lives = simulated_lives(draws)
    assert model.life[0] == pytest.approx(lives.mean(), rel=0.01)
    assert model.life[1] == pytest.approx(lives.std(), rel=0.04)
    assert model.failed_by(np.quantile(lives, [0.1, 0.5, 0.9])) == pytest.approx([0.1, 0.5, 0.9], abs=0.025)


def test_stationary_life_has_its_closed_form():
    # For a large level x, the first passage of a standard gamma process has mean x + 1/2, variance x - 1/12.
    assert AgeingModel(1e9, 1e-9, 100).life == pytest.approx((30.5, np.sqrt(30 - 1 / 12)), rel=1e-5)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(-2, 5), st.floats(0, 5), st.floats(0, 0.4))
def test_mean_life_is_the_area_under_the_survival_curve(log_shape, log_rate, spread):
    model = AgeingModel(10**log_shape, 0.01, 10**log_rate, spread)
    ages = np.linspace(0, model.life_quantile(1 - 1e-6), 400)
    assert model.life[0] == pytest.approx(np.trapezoid(1 - model.failed_by(ages), ages), rel=5e-3)
    assert model.with_life(2).life == pytest.approx(np.multiply(2, model.life))


def test_an_unreachable_quantile_is_refused():
    with pytest.raises(ValueError, match="between 0 and 1"):
        AgeingModel(*OFFICE).life_quantile(1.5)
