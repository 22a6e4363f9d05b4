"""Whether a sampler's chains agree, judged on the worst of the parameters."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from optled.arrays import Floats


@dataclass(frozen=True)
class Convergence:
    """The walkers of an ensemble are not independent, so `r_hat` alone would flatter it."""

    r_hat: float
    effective_samples: float
    steps: int
    walkers: int

    @property
    def converged(self) -> bool:
        return self.r_hat <= 1.1 and self.effective_samples >= 400


def diagnose(chain: Floats, *, steps: int) -> Convergence:
    """Split R-hat and effective sample size, on normal scores. `chain` is draws x walkers x parameters."""
    from emcee.autocorr import integrated_time

    length, walkers, size = chain.shape
    ranks = stats.rankdata(chain.reshape(-1, size), axis=0).reshape(chain.shape)
    scores = special.ndtri((ranks - 0.5) / (length * walkers))
    half = length // 2
    halves = np.concatenate([scores[:half], scores[-half:]], axis=1)
    within = np.maximum(halves.var(axis=0, ddof=1).mean(axis=0), 1e-12)
    r_hat = np.sqrt((half - 1) / half + halves.mean(axis=0).var(axis=0, ddof=1) / within)
    with np.errstate(invalid="ignore"):  # a walker that never moved has no autocorrelation
        memory = np.nan_to_num(integrated_time(scores, tol=0), nan=length)
    return Convergence(float(r_hat.max()), float(length * walkers / max(memory.max(), 1)), steps, walkers)
