import numpy as np
import pytest

from optled.errors import InputError
from optled.lighting.surrogate import default_samples, fit_model, sobol_losses


def problem(samples, points=30, noise=1.0):
    rng = np.random.default_rng(0)
    light = rng.uniform(50, 200, (points, 4))
    losses = sobol_losses(samples, 4, rng)
    lux = (1 - losses) @ light.T + noise * (
        rng.normal(size=(samples, points)) + rng.normal(size=(samples, 1))
    )
    return light, losses, lux


def fit(losses, lux):
    return fit_model(losses, lux, np.zeros((lux.shape[1], 2)), np.zeros((4, 2)))


def test_noise_free_states_give_the_exact_model():
    light, losses, lux = problem(6, noise=0)
    model = fit(losses, lux)
    np.testing.assert_allclose(model.sensitivity, -light)
    np.testing.assert_allclose(model.lux_new, light.sum(axis=1))


@pytest.mark.parametrize("samples", [12, 100])
def test_the_factor_and_the_held_out_error_match_direct_readings(samples):
    _, losses, lux = problem(samples)
    model = fit(losses, lux)
    design = np.column_stack([losses, np.ones(samples)])
    errors = lux - design @ np.linalg.lstsq(design, lux)[0]
    np.testing.assert_allclose(
        model.residual @ model.residual.T, errors.T @ errors / (samples - 5), atol=1e-9
    )
    assert model.residual.shape[1] == min(samples - 5, 30)
    missed = [
        lux[row] - design[row] @ np.linalg.lstsq(np.delete(design, row, 0), np.delete(lux, row, 0))[0]
        for row in range(samples)
    ]
    assert model.held_out_error == pytest.approx(np.sqrt(np.mean(np.square(missed))))


def test_states_that_cannot_identify_are_refused():
    _, losses, lux = problem(16)
    with pytest.raises(InputError, match="at least 6"):
        fit(losses[:5], lux[:5])
    losses[:, 3] = losses[:, 1]
    with pytest.raises(InputError, match="number 2, 4 apart"):
        fit(losses, lux)


def test_default_states_fill_every_stratum():
    samples = default_samples(76)
    strata = np.sort(np.floor(sobol_losses(samples, 76, np.random.default_rng(1)) * samples), axis=0)
    assert samples > 78
    assert (strata == np.arange(samples)[:, None]).all()
