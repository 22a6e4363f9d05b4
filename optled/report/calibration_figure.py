"""The picture of a calibration: the fit against each batch's readings, then the projection."""

import io
import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from optled.ageing.model import AgeingModel
from optled.ageing.rated import PROJECTION_LIMIT
from optled.arrays import Floats
from optled.calibration.fit import Calibration
from optled.calibration.service import early_change, typical_loss
from optled.calibration.summaries import aligned, session_hours
from optled.errors import InputError
from optled.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIT, _TM21, _DATA = "#0072b2", "#d55e00", "#999999"
_FORMATS = ("png", "svg", "pdf")


def save_calibration_figure(calibration: Calibration, path: str | Path) -> None:
    """Draw a fit against each batch's readings, and its projection to the end of life.

    Args:
        calibration: What `calibrate` gave.
        path: The file to write. Its ending, .png, .svg or .pdf, decides the format.
    """
    from matplotlib.figure import Figure

    path = Path(path)
    if (kind := path.suffix.lower().lstrip(".")) not in _FORMATS:
        raise InputError(f"Cannot draw {path}. End its name with .png, .svg or .pdf.")
    count = len(calibration.batches)
    across = min(count, 3)
    down = math.ceil(count / across)
    figure = Figure(figsize=(10, 3.2 * down + 3.8), layout="constrained")
    grid = figure.add_gridspec(down + 1, across, height_ratios=[*[1] * down, 1.2])
    for index in range(count):
        _draw_batch(figure.add_subplot(grid[divmod(index, across)]), calibration, index)
    figure.axes[0].legend(frameon=False, fontsize="small")
    _draw_projection(figure.add_subplot(grid[-1, :]), calibration)
    for axes in figure.axes:
        axes.set(xlabel="Thousands of operating hours", ylabel="Output (% of first)")
        axes.spines[["top", "right"]].set_visible(False)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=130)
    write_atomically(path, buffer.getvalue())


def _draw_band(axes: "Axes", hours: Floats, losses: Floats, label: str) -> None:
    low, middle, high = 100 * (1 - np.quantile(losses, [0.05, 0.5, 0.95], axis=0))
    axes.fill_between(hours / 1000, low, high, color=_FIT, alpha=0.25, linewidth=0, zorder=2)
    axes.plot(hours / 1000, middle, color=_FIT, label=label)


def _draw_fit(axes: "Axes", calibration: Calibration, celsius: float | None, hours: Floats) -> None:
    early = early_change(calibration.posterior, calibration.batches, celsius)
    _draw_band(
        axes, hours, typical_loss(calibration.posterior, celsius, early, hours), "Fit, with 90% interval"
    )


def _draw_batch(axes: "Axes", calibration: Calibration, index: int) -> None:
    batch = calibration.batches[index]
    for number, unit in enumerate(batch.units[:200]):
        hours, output = np.r_[0, unit.hours] / 1000, 100 * (1 - np.r_[0, unit.loss])
        axes.plot(hours, output, color=_DATA, linewidth=0.5, zorder=1, label=None if number else "Each unit")
    _draw_fit(axes, calibration, batch.celsius, np.linspace(0, batch.duration, 120))
    means = 100 * (1 - np.nanmean(aligned(batch)[1], axis=0))
    axes.plot(session_hours(batch) / 1000, means, "o", color="black", markersize=3, label="Mean reading")
    axes.set_title("Test" if batch.celsius is None else f"Test at {batch.celsius:g} °C", loc="left")


def _draw_projection(axes: "Axes", calibration: Calibration) -> None:
    model, tested = calibration.model, calibration.posterior.duration
    low, high = np.multiply(calibration.life_interval, calibration.hours_per_month)
    hours = np.linspace(0, max(min(1.2 * high, 30 * tested), tested), 300)
    floor = 100 * (1 - model.failure)
    axes.axvspan(0, tested / 1000, color=_DATA, alpha=0.15, linewidth=0, label="Hours tested")
    _draw_fit(axes, calibration, calibration.celsius, hours)
    planned = 100 * (1 - _mean_loss(model, hours / calibration.hours_per_month))
    axes.plot(hours / 1000, planned, color="black", linewidth=1, label="Model used for planning")
    if (curve := calibration.tm21) is not None:
        output = 100 * curve.initial * np.exp(np.minimum(-curve.decay * hours, 10))
        label = "TM-21" + ("" if curve.celsius == calibration.celsius else f" at {curve.celsius:g} °C")
        axes.plot(hours / 1000, output, "--", color=_TM21, label=label)
    if PROJECTION_LIMIT * tested < hours[-1]:
        label = f"{PROJECTION_LIMIT} times the hours tested"
        axes.axvline(PROJECTION_LIMIT * tested / 1000, color=_DATA, linestyle="-.", label=label)
    axes.axhline(floor, color="black", linewidth=0.8, linestyle=":", label="Failure")
    axes.set(xlim=(0, hours[-1] / 1000), ylim=(max(floor - 10, 0), 105))
    at = "" if calibration.celsius is None else f" at {calibration.celsius:g} °C"
    life = f"mean life {low:,.0f} to {high:,.0f} h (90%)" if calibration.decay_visible else "no visible decay"
    axes.set_title(f"Projection{at}: {life}", loc="left")
    axes.legend(frameon=False, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))


def _mean_loss(model: AgeingModel, months: Floats) -> Floats:
    return model.accumulated_shape(months) / model.rate
