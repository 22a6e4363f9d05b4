"""From the posterior to the gamma process at the service temperature."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optled.ageing.model import AgeingModel, shape_gained
from optled.arrays import Floats
from optled.calibration.likelihood import BEND, LOSS, RATE, SETTLING, SPREAD, STRETCH
from optled.calibration.posterior import Posterior
from optled.calibration.readings import Batch

_DRAWS = 64
_LEAST_BEND = 1e-3  # a straight line, in effect


def early_change(posterior: Posterior, batches: Sequence[Batch], celsius: float | None) -> Floats:
    """Each row's early change: linear between tested temperatures, and the nearest one's beyond them."""
    tested = [batch.celsius or 0.0 for batch in batches]
    return posterior.early @ [np.interp(celsius or 0.0, tested, one) for one in np.eye(len(tested))]


def typical_loss(posterior: Posterior, celsius: float | None, early: Floats, hours: Floats) -> Floats:
    """A median unit's mean loss, rows by hours. `hours` is one series for all rows, or one for each.

    A decay that slows is not trusted to go on slowing: after the test it follows its tangent.
    """
    rows, times = posterior.rows[:, :, None], hours / posterior.duration
    curve = shape_gained(1.0, rows[:, BEND], 0, times) / np.expm1(rows[:, BEND])
    tangent = 1 - (times - 1) * rows[:, BEND] / np.expm1(-rows[:, BEND])
    curve = np.where((rows[:, BEND] < 0) & (times > 1), tangent, curve)
    process = rows[:, LOSS] * posterior.speed(celsius)[:, None] * curve
    return process - early[:, None] * np.expm1(-((times / rows[:, SETTLING]) ** rows[:, STRETCH]))


def service_models(
    posterior: Posterior, celsius: float | None, early: Floats, *, failure: float, hours_per_month: float
) -> list[AgeingModel]:
    """A model for each row of the posterior.

    The process can neither change early nor slow down. An early gain is left out, which is cautious.
    Otherwise time is scaled until the process fails when the fitted curve does.
    """
    rows = posterior.rows
    bend = np.maximum(rows[:, BEND], _LEAST_BEND)
    shape = rows[:, LOSS] * rows[:, RATE] / np.expm1(bend)
    rate = rows[:, RATE] / posterior.speed(celsius)
    exponent = np.log1p(failure * rate / shape)
    low, high = np.zeros(len(rows)), 100 * exponent / bend * posterior.duration
    for _ in range(50):
        middle = (low + high) / 2
        failed = typical_loss(posterior, celsius, np.maximum(early, 0), middle[:, None])[:, 0] > failure
        low, high = np.where(failed, low, middle), np.where(failed, middle, high)
    table = np.column_stack([shape, exponent / high * hours_per_month, rate, rows[:, SPREAD]])
    return [AgeingModel(a, g, b, s, failure) for a, g, b, s in table.tolist()]


def condense(models: Sequence[AgeingModel]) -> AgeingModel:
    """One model: draws at even quantiles of the mean life, about central values with the median life."""
    ordered = sorted(models, key=lambda model: model.life[0])
    table = np.array([(m.shape, m.growth, m.rate, m.spread) for m in ordered])
    count = len(table)
    draws = table[((np.arange(_DRAWS) + 0.5) * count / _DRAWS).astype(int)]
    # Shape, growth and rate trade off, so their separate medians would not belong together.
    shape, growth, rate, spread = table[2 * count // 5 : 3 * count // 5].T
    central_rate = float(np.median(rate))
    central = AgeingModel(
        float(np.median(shape / rate)) * central_rate,
        float(np.median(growth)),
        central_rate,
        float(np.median(spread)),
        ordered[0].failure,
    )
    central = central.with_life(ordered[count // 2].life[0] / central.life[0])
    return replace(central, draws=tuple((a, g, b, s) for a, g, b, s in draws.tolist()))
