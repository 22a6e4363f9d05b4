"""Fitting the ageing model to the readings of a lumen maintenance test."""

import textwrap
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from optled.ageing.model import DAYS_PER_MONTH, AgeingModel
from optled.arrays import Floats
from optled.calibration import tm21
from optled.calibration.caveats import WARNING, caveats, decay_is_visible, service_temperature
from optled.calibration.likelihood import ENERGY, NOISE, SESSION
from optled.calibration.posterior import Posterior, sample_posterior
from optled.calibration.readings import Batch, read_batches
from optled.calibration.service import condense, early_change, service_models
from optled.calibration.stationary import fit_stationary
from optled.calibration.summaries import MOST_SESSIONS, aligned
from optled.calibration.vocabulary import USUAL
from optled.errors import InputError
from optled.tables.roles import Columns, named_columns

FORMAT = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration:
    """An ageing model fitted to the readings of a test.

    Attributes:
        celsius: The temperature at which the model holds, in °C. It is None if the data give none.
        hours_per_day: The operating hours a day by which lives were turned into months.
        life_interval: The 90% interval of the mean life, in months.
        decay_visible: Whether the test can tell the decay from none. If not, the life reflects the priors.
        notes: Sentences on what was assumed, and then the warnings.
    """

    model: AgeingModel
    celsius: float | None
    hours_per_day: float
    life_interval: tuple[float, float]
    decay_visible: bool
    notes: tuple[str, ...]
    tm21: tm21.Projection | None
    batches: tuple[Batch, ...] = field(repr=False)
    posterior: Posterior = field(repr=False)

    @property
    def hours_per_month(self) -> float:
        return self.hours_per_day * DAYS_PER_MONTH

    @property
    def life(self) -> tuple[float, float]:
        """The mean life in months, and its sd between luminaires.

        The mean is the posterior median. An average would follow the long lives that a short test cannot
        rule out.
        """
        return replace(self.model, draws=()).life

    @property
    def warnings(self) -> list[str]:
        """Sentences on why the fit may mislead."""
        return [note.removeprefix(WARNING) for note in self.notes if note.startswith(WARNING)]

    def to_json(self) -> dict[str, Any]:
        """Plain values. Those under `ageing` are the keys of a case file's [ageing]."""
        model, rows, convergence = self.model, self.posterior.rows, self.posterior.convergence
        central, *draws = (
            [float(f"{value:.6g}") for value in (shape, growth * 1000 / self.hours_per_month, rate, spread)]
            for shape, growth, rate, spread in (
                (model.shape, model.growth, model.rate, model.spread),
                *model.draws,
            )
        )
        ageing = dict(zip(("shape", "growth_per_kh", "rate", "spread"), central, strict=True))
        mean, sd = self.life
        return {
            "format": FORMAT,
            "ageing": {**ageing, "failure": model.failure, "draws": draws},
            "life": {
                "mean": mean,
                "sd": sd,
                "interval": list(self.life_interval),
                "mean_hours": mean * self.hours_per_month,
                "over_draws": dict(zip(("mean", "sd"), model.life, strict=True)),
            },
            "celsius": self.celsius,
            "hours_per_day": self.hours_per_day,
            "decay_visible": self.decay_visible,
            "estimates": {
                "activation_energy": _estimate(rows[:, ENERGY]) if len(self.batches) > 1 else None,
                "early_loss": _estimate(early_change(self.posterior, self.batches, self.celsius)),
                "noise": _estimate(rows[:, NOISE]),
                "session_error": _estimate(rows[:, SESSION]),
            },
            "diagnostics": {**asdict(convergence), "converged": convergence.converged},
            "tm21": self.tm21
            and {**asdict(self.tm21), "edition": tm21.EDITION, "hours": self.tm21.hours_to(model.failure)},
            "stationary": [asdict(fit) for batch in self.batches if (fit := fit_stationary(batch))],
            "assumptions": [note for note in self.notes if not note.startswith(WARNING)],
            "warnings": self.warnings,
        }

    def summary(self) -> str:
        """The result as text for a terminal."""
        result, (mean, sd), (low, high) = self.to_json(), self.life, self.life_interval
        failure, convergence = self.model.failure, self.posterior.convergence
        at = "" if self.celsius is None else f" at {self.celsius:g} °C"
        lines = [
            f"Life to L{100 - 100 * failure:.0f}{at}, lit {self.hours_per_day:g} h a day"
            + ("" if self.decay_visible else " (cannot be known from this test)"),
            f"  Mean        {mean:.1f} months ({mean * self.hours_per_month:,.0f} h), "
            f"90% interval {low:.1f} to {high:.1f}",
            f"  Scatter     {sd:.1f} months (sd between luminaires)",
            f"  {tm21.EDITION}    {self.tm21.describe(failure) if self.tm21 else 'makes no projection here'}",
            f"  Sampler     R-hat {convergence.r_hat:.2f}, "
            f"{convergence.effective_samples:.0f} effective samples",
            "",
            "[ageing]",
            *(f"{name} = {value:g}" for name, value in result["ageing"].items() if name != "draws"),
            "# These leave out the uncertainty of the fit. To carry it, give data = FILE instead.",
            "",
        ]
        return "\n".join(lines + [textwrap.fill(note, 100, subsequent_indent="  ") for note in self.notes])


def calibrate(
    path: str | Path,
    *,
    celsius: float | None = None,
    hours_per_day: float = 12.0,
    failure: float = 0.3,
    seed: int = 0,
    unit_column: str | None = None,
    hours_column: str | None = None,
    celsius_column: str | None = None,
    output_column: str | None = None,
    loss_column: str | None = None,
    scale: str | None = None,
    columns: Columns = None,
) -> Calibration:
    """Fit the ageing model to the readings of a lumen maintenance test.

    The life's interval holds only if the curve keeps its form beyond the end of the test. Columns are found
    by their headers, and need naming only where that fails.

    Args:
        path: A table with a row for each reading, for each unit or for each time.
        celsius: The temperature in service, in °C, at the point where the test measured it. By default the
            coolest tested.
        hours_per_day: The operating hours a day, by which lives are turned into months.
        failure: The loss that counts as failure, as a share of the new light. 0.3 is L70.
        seed: Fixes the sampling of the posterior.
        unit_column: The header of the column that names the tested unit.
        hours_column: The header of the column of operating time.
        celsius_column: The header of the column of test temperature.
        output_column: The header of the column of light output, which falls.
        loss_column: In its place, the header of a column of degradation, which rises.
        scale: What the readings are: "fraction", "percent" or "absolute". By default it is inferred.
        columns: Headers by role, as in `{"hours": "Time"}`. The roles are `unit`, `hours`, `celsius`,
            `output` and `loss`, and also `ignore` and `only`.
    """
    _check("celsius", 0 if celsius is None else celsius, -60, 300)
    _check("hours_per_day", hours_per_day, 0.01, 24)
    _check("failure", failure, 0.01, 0.95)
    _check("seed", seed, 0, 2**64)
    single = {
        "unit": unit_column,
        "hours": hours_column,
        "celsius": celsius_column,
        "output": output_column,
        "loss": loss_column,
    }
    names = named_columns(columns, USUAL) | {role: [name] for role, name in single.items() if name}
    if "output" in names and "loss" in names:
        raise InputError("Name an output column or a loss column, not both.")
    path = Path(path)
    is_loss = "loss" in names if names.keys() & {"loss", "output"} else None
    batches, notes = read_batches(path, names, is_loss=is_loss, scale=scale)
    celsius, temperature_notes = service_temperature(batches, celsius)
    nearest = min(batches, key=lambda batch: abs((batch.celsius or 0) - (celsius or 0)))

    posterior = sample_posterior(batches, seed=seed)
    hours_per_month = hours_per_day * DAYS_PER_MONTH
    early = early_change(posterior, batches, celsius)
    models = service_models(posterior, celsius, early, failure=failure, hours_per_month=hours_per_month)
    lives = np.array([model.life[0] for model in models])
    notes = [
        *_describe(batches, posterior.duration),
        *notes,
        *temperature_notes,
        *caveats(posterior, batches, nearest, early, lives * hours_per_month),
    ]
    low, high = _estimate(lives)["interval"]
    return Calibration(
        model=condense(models),
        celsius=celsius,
        hours_per_day=hours_per_day,
        life_interval=(low, high),
        decay_visible=decay_is_visible(posterior, nearest),
        notes=tuple(sorted(notes, key=lambda note: note.startswith(WARNING))),
        tm21=tm21.interpolate([p for batch in batches if (p := tm21.project(batch))], celsius),
        batches=batches,
        posterior=posterior,
    )


def _check(name: str, value: float, least: float, greatest: float) -> None:
    if not least <= value <= greatest:
        raise InputError(f"{name} must be from {least:g} to {greatest:g}, not {value}.")


def _estimate(values: Floats) -> dict[str, Any]:
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95]).tolist()
    return {"median": median, "interval": [low, high]}


def _describe(batches: tuple[Batch, ...], duration: float) -> list[str]:
    units = [unit for batch in batches for unit in batch.units]
    readings = sum(len(unit.hours) for unit in units)
    tested = ", ".join(f"{batch.celsius:g}" for batch in batches if batch.celsius is not None)
    sentences = [
        f"Ageing is fitted to {readings:,} readings of {len(units)} unit{'s' * (len(units) > 1)} over "
        f"{duration:,.0f} h{f' at {tested} °C' if tested else ''}.",
        "Luminaires are assumed to age like the tested units, with no loss from dirt, optics or drivers.",
    ]
    if (used := sum(int(np.isfinite(aligned(batch)[1]).sum()) for batch in batches)) < readings:
        sentences.append(
            f"The fit uses {used:,} of the readings, at up to {MOST_SESSIONS} times for each unit."
        )
    return sentences
