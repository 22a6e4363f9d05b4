"""The paper's surrogate: least squares from sampled losses to illuminance.

X  losses, (samples, luminaires)
Y  lux, (samples, points)
E  residuals of the fit, (samples, points); their covariance is E'E / (samples - luminaires - 1)
"""

import numpy as np

from optled.arrays import Floats
from optled.blas import one_blas_thread
from optled.errors import InputError
from optled.lighting.observation import ObservationModel

SPARE_SAMPLES = 2  # beyond the luminaires: one for the intercept and one to leave a residual


def default_samples(luminaires: int) -> int:
    """The first power of two, where Sobol points are balanced, that is half as many again as the unknowns."""
    return max(32, 1 << (3 * (luminaires + 1) // 2).bit_length())


def sobol_losses(samples: int, luminaires: int, rng: np.random.Generator) -> Floats:
    from scipy.stats import qmc

    sequence = qmc.Sobol(luminaires, seed=rng)
    return np.asarray(sequence.random_base2((samples - 1).bit_length())[:samples])


def check_samples(samples: int, luminaires: int) -> None:
    if samples < luminaires + SPARE_SAMPLES:
        raise InputError(
            f"{samples} states are too few to fit {luminaires} luminaires. "
            f"Give at least {luminaires + SPARE_SAMPLES}, and better twice as many."
        )


def fit_model(losses: Floats, lux: Floats, points: Floats, luminaires: Floats) -> ObservationModel:
    """Fit lux = C loss + b. The held-out error is that of predicting each state from all the others."""
    from sklearn.linear_model import LinearRegression

    samples, count = losses.shape
    check_samples(samples, count)
    with one_blas_thread():  # so that the last digits do not depend on the number of cores
        basis, spread, directions = np.linalg.svd(losses - losses.mean(axis=0), full_matrices=False)
        if spread[-1] <= 1e-5 * spread[0]:
            tied = np.flatnonzero(np.abs(directions[-1]) > 0.1 * np.abs(directions[-1]).max()) + 1
            raise InputError(
                f"the states never vary luminaire number {', '.join(map(str, tied[:10]))} apart from the "
                "others, so its light cannot be fitted. Add states that do."
            )
        fit = LinearRegression().fit(losses, lux)
        errors = lux - fit.predict(losses)
        # The residuals span only this many directions, so the factor needs no more columns.
        freedom = samples - count - 1
        _, sizes, patterns = np.linalg.svd(errors, full_matrices=False)
    residual = patterns[:freedom].T * sizes[:freedom] / np.sqrt(freedom)

    # Leaving a state out divides its residual by one minus its leverage; at 1 it cannot be left out.
    slack = 1 - 1 / samples - (basis**2).sum(axis=1)
    held_out = errors[slack > 1e-9] / slack[slack > 1e-9, None]
    error = float(np.sqrt(np.mean(held_out**2)))
    return ObservationModel(fit.coef_, fit.intercept_, points, luminaires, residual, error)
