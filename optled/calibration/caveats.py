"""Plain sentences on what a fit assumed and what its data cannot show."""

from collections.abc import Iterator, Sequence

import numpy as np

from optled.ageing.rated import PROJECTION_LIMIT
from optled.arrays import Floats
from optled.calibration.likelihood import BEND, ENERGY, LOSS, SESSION
from optled.calibration.posterior import Posterior
from optled.calibration.readings import Batch
from optled.calibration.service import early_change, typical_loss
from optled.calibration.tm21 import mean_output

WARNING = "Warning: "


def service_temperature(batches: Sequence[Batch], asked: float | None) -> tuple[float | None, list[str]]:
    """The temperature that the result can hold for, and why."""
    coolest, hottest = batches[0].celsius, batches[-1].celsius
    if coolest is None or hottest is None or len(batches) == 1:
        data = "give no temperature" if coolest is None else f"have one temperature, {coolest:g} °C"
        sentence = (
            f"{WARNING}The data {data}, so the effect of temperature cannot be known. "
            "The result holds at the test's temperature"
        )
        return coolest, [sentence + ("." if asked in (None, coolest) else f", not at {asked:g} °C.")]
    if asked is None:
        return coolest, [
            f"{WARNING}No service temperature was given, so the result is for the coolest tested, "
            f"{coolest:g} °C. Hotter luminaires fail sooner: set celsius to theirs."
        ]
    if not coolest <= asked <= hottest:
        return asked, [
            f"{WARNING}{asked:g} °C is outside the tested {coolest:g} to {hottest:g} °C, so the result "
            "rests on the Arrhenius law holding there."
        ]
    return asked, []


def decay_is_visible(posterior: Posterior, batch: Batch) -> bool:
    """Whether the data keep the batch's lasting loss clear of zero."""
    low, middle = np.quantile(posterior.rows[:, LOSS] * posterior.speed(batch.celsius), [0.05, 0.5])
    return bool(low > middle / 3 and low > 5e-4) or seen_loss(batch) > 0


def seen_loss(batch: Batch) -> float:
    """What the batch has lost by its last two readings, if that is plain whatever curve it follows."""
    output = mean_output(batch)[1]
    rough = float(np.median(np.abs(np.diff(output, 2)))) if len(output) > 2 else 0.0
    start = min(1.0, float(output[: max(len(output) // 3, 1)].mean()))  # an early drop is no lasting decay
    return 1 - float(output[-1]) if start - output[-2:].mean() > max(0.02, 4 * rough) else 0.0


def caveats(
    posterior: Posterior, batches: Sequence[Batch], nearest: Batch, early: Floats, life_hours: Floats
) -> Iterator[str]:
    """`nearest` is the batch closest to the service temperature, and `life_hours` each row's mean life."""
    low, life, high = np.quantile(life_hours, [0.05, 0.5, 0.95])
    if not decay_is_visible(posterior, nearest):
        yield (
            f"{WARNING}No lasting decay is visible above the scatter of the readings, so the life cannot be "
            "known from this test. The figures reflect the priors: use a longer test or a rated life."
        )
    elif high > 2 * low:
        yield f"{WARNING}The test fixes the mean life only loosely, between {low:,.0f} and {high:,.0f} h."
    if (lost := seen_loss(nearest)) and np.median(
        typical_loss(
            posterior,
            nearest.celsius,
            early_change(posterior, batches, nearest.celsius),
            np.array([nearest.duration]),
        )
    ) < 0.8 * lost:
        yield (
            f"{WARNING}The units lost {lost:.0%} by {nearest.duration:,.0f} h, well beyond the fitted "
            "curve. Their decay "
            "speeds up more than the model can follow, so the life given is too long. Fit that "
            "temperature alone."
        )
    if life > PROJECTION_LIMIT * nearest.duration:
        yield (
            f"{WARNING}The life of {life:,.0f} h is more than {PROJECTION_LIMIT} times the "
            f"{nearest.duration:,.0f} h tested, further than TM-21 allows a projection to go."
        )
    least, change, most = np.quantile(early, [0.05, 0.5, 0.95])
    if most < 0:
        yield f"The units brighten by {-change:.1%} at first. No credit is taken for that gain."
    elif least > 0:
        yield (
            f"{WARNING if change > 0.03 else ''}The units lose an extra {change:.1%} early on, and the model "
            "cannot slow down as they do. It is scaled to fail at the same age, so it understates the loss "
            "before that age and overstates it afterwards."
        )
    if np.quantile(posterior.rows[:, BEND], 0.95) < 0:
        yield (
            f"{WARNING}The decay slows during the test, and the model cannot. The decay is projected at "
            "its final pace, and the model is the straight line that fails at the same age."
        )
    if len(batches) > 1 and np.median(posterior.rows[:, ENERGY]) < 0:
        yield f"{WARNING}Hotter units seem to last longer. Check the temperatures and the drive currents."
    if (session := np.quantile(posterior.rows[:, SESSION], 0.05)) > 0.003:
        yield (
            f"{WARNING}Whole batches stray from the fitted curve by {session:.1%} or more: the meter drifted "
            "or the curve has another form. Look at the figure."
        )
    for batch in batches:
        hours, output = (values[:: 1 + len(values) // 200] for values in mean_output(batch))
        fitted = typical_loss(
            posterior, batch.celsius, early_change(posterior, batches, batch.celsius), hours
        )
        if (miss := np.abs(1 - output - np.median(fitted, axis=0)).mean()) > 0.02:
            at = "" if batch.celsius is None else f" at {batch.celsius:g} °C"
            yield f"{WARNING}The fit misses the mean readings{at} by {miss:.1%} of the output on average."
    if posterior.scatter_weight < 0.15:
        yield (
            f"{WARNING}A few steps are far larger than the rest, so the interval may be too narrow. "
            "Check the table for slips and for faulty units."
        )
    if (units := sum(len(batch.units) for batch in batches)) < 10:
        yield f"{WARNING}With {units} tested, the spread between luminaires is mostly assumed."
    if not posterior.convergence.converged:
        yield f"{WARNING}The sampler did not converge. Try another seed, and distrust whatever changes."
