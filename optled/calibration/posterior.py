"""The priors, and sampling the posterior with emcee.

The sampler's coordinates are the columns of `likelihood`: the first five as logarithms, the rest as they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from optled import limits
from optled.arrays import Floats
from optled.calibration.convergence import Convergence, diagnose
from optled.calibration.likelihood import (
    BEND,
    EARLY,
    ENERGY,
    LOSS,
    NOISE,
    OFFSET,
    OWN_EARLY,
    RATE,
    SESSION,
    SETTLING,
    SPREAD,
    STRETCH,
    evaluate,
)
from optled.calibration.readings import Batch
from optled.calibration.summaries import scatter_weight, summarise
from optled.progress import progress

BOLTZMANN = 8.617333e-5  # eV per kelvin

_LOGS = slice(LOSS, STRETCH + 1)
_ERRORS = slice(NOISE, OWN_EARLY + 1)
_WALKERS = 48
_STEPS = 400  # in a round, after which convergence is judged
_USUAL_ROUNDS, _ROUNDS = 6, 16
_PATTERNS = 300
_THIN = 4
_KEPT = 1024


@dataclass(frozen=True)
class Posterior:
    """Equally likely rows of parameters, and with each the early change of every batch."""

    rows: Floats
    early: Floats
    duration: float
    reference: float | None  # °C
    scatter_weight: float
    convergence: Convergence

    def speed(self, celsius: float | None) -> Floats:
        """How many times greater the loss is at `celsius` than at the reference temperature."""
        return np.exp(-self.rows[:, ENERGY] * coldness(celsius, self.reference))


def coldness(celsius: float | None, reference: float | None) -> float:
    if celsius is None or reference is None:
        return 0.0
    return (1 / (celsius + 273.15) - 1 / (reference + 273.15)) / BOLTZMANN


class _Density:
    def __init__(self, batches: Sequence[Batch]) -> None:
        self.duration = max(batch.duration for batch in batches)
        known = [batch.celsius for batch in batches if batch.celsius is not None]
        self.reference = float(np.mean(known)) if known else None
        self.weight = scatter_weight(batches)
        self.summaries = [
            summarise(batch, duration=self.duration, coldness=coldness(batch.celsius, self.reference))
            for batch in batches
        ]
        patterns = sum(len(summary.counts) for summary in self.summaries)
        remedy = "Round the hours to those of the test's plan, or fit fewer units."
        limits.check_limit("different sets of reading times", patterns, _PATTERNS, remedy)
        settling = min(700 / self.duration, 0.15)
        # centre, scale, least, greatest. Normal in the sampler's coordinates, but Cauchy for the errors.
        table = np.empty((ENERGY + 1, 4))
        table[LOSS] = 0.03, 2.5, 1e-4, 2
        # Were straight-line decay at the edge of this range, its life would always lie above the interval.
        table[BEND] = 0.5, 1.5, -4, 8
        table[RATE] = 1000, 3.0, 1, 1e6
        table[SETTLING] = settling, 0.8, settling / 30, 0.3
        table[EARLY] = 0.005, 2.0, 1e-5, 1
        table[STRETCH] = 1, 0.3, 0.3, 2
        table[SPREAD] = 0, 0.3, 0, 1
        table[[NOISE, OFFSET]] = 0, 0.005, 0, 0.5
        table[[SESSION, OWN_EARLY]] = 0, 0.002, 0, 0.5
        table[ENERGY] = 0.3, 0.4, -1, 2
        table[_LOGS, [0, 2, 3]] = np.log(table[_LOGS, [0, 2, 3]])
        self.centre, self.scale, self.least, self.greatest = table.T

    def __call__(self, points: Floats) -> Floats:
        inside = ((points >= self.least) & (points <= self.greatest)).all(axis=1)
        squares = ((points[inside] - self.centre) / self.scale) ** 2
        squares[:, _ERRORS] = 2 * np.log1p(squares[:, _ERRORS])
        rows = _natural(points[inside])
        density = np.full(len(points), -np.inf)
        density[inside] = sum(evaluate(rows, s, self.weight)[0] for s in self.summaries) - squares.sum(1) / 2
        return np.where(np.isnan(density), -np.inf, density)


def _natural(points: Floats) -> Floats:
    rows = points.copy()
    rows[:, _LOGS] = np.exp(rows[:, _LOGS])
    return rows


def _start(density: _Density, rng: np.random.Generator) -> Floats:
    """Walkers scattered about the best of several climbs, so that none is stranded on a minor peak."""
    scale = density.scale
    least, greatest = density.least + 0.01 * scale, density.greatest - 0.01 * scale
    probes = np.vstack([np.zeros(len(scale)), 1e-5 * np.eye(len(scale))])

    def descent(x: Floats) -> tuple[float, Floats]:
        values = np.minimum(-density((x + probes) * scale), 1e100)
        return values[0], (values[1:] - values[0]) / 1e-5

    guesses = density.centre + scale * rng.standard_normal((200, len(scale)))
    guesses[:, SPREAD:ENERGY] = np.abs(guesses[:, SPREAD:ENERGY])
    guesses = np.clip(guesses, least, greatest)
    bounds = optimize.Bounds(least / scale, greatest / scale)
    climbs = [
        optimize.minimize(descent, guess / scale, jac=True, bounds=bounds, options={"maxfun": 150})
        for guess in guesses[np.argsort(-density(guesses))[:4]]
    ]
    peak = min(climbs, key=lambda climb: climb.fun).x * scale
    points = peak + 0.05 * scale * rng.standard_normal((_WALKERS, len(scale)))
    points = density.least + np.abs(points - density.least)
    return density.greatest - np.abs(density.greatest - points)


def sample_posterior(batches: Sequence[Batch], *, seed: int) -> Posterior:
    """Sample in rounds until the chains agree, or until the limit. `convergence` says which."""
    import emcee

    rng = np.random.default_rng(seed)
    density = _Density(batches)
    # Shorter jumps than the default suit the skewed scales of errors that are near zero.
    moves = [(emcee.moves.DEMove(sigma=0.2), 0.5), (emcee.moves.DEMove(sigma=0.2, gamma0=0.25), 0.5)]
    sampler = emcee.EnsembleSampler(_WALKERS, ENERGY + 1, density, moves=moves, vectorize=True)
    stream = np.random.RandomState(rng.integers(2**32)).get_state()
    state = emcee.State(_start(density, rng), random_state=stream)
    with progress("Fitting the ageing model", _USUAL_ROUNDS) as advance:
        for finished in range(1, _ROUNDS + 1):
            state = sampler.run_mcmc(state, _STEPS // _THIN, thin_by=_THIN, skip_initial_state_check=True)
            advance(1)
            chain = sampler.get_chain(discard=sampler.iteration // 3)
            convergence = diagnose(chain, steps=finished * _STEPS)
            if finished >= 3 and convergence.converged:
                break
    points = chain.reshape(-1, ENERGY + 1)
    rows = _natural(points[rng.choice(len(points), _KEPT, replace=False)])
    early = np.transpose([rng.normal(*evaluate(rows, s, density.weight)[1:]) for s in density.summaries])
    return Posterior(rows, early, density.duration, density.reference, density.weight, convergence)
