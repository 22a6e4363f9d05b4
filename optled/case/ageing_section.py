"""The [ageing] table of a case file, and the model that it stands for."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, field_serializer, field_validator, model_validator

from optled.ageing.model import DAYS_PER_MONTH, AgeingModel
from optled.ageing.rated import Rating, parse_rating, rated_assumptions, rated_model
from optled.case.section import ColumnNames, Section
from optled.errors import InputError

Shape = Annotated[float, Field(ge=1e-6, le=1e10)]
Growth = Annotated[float, Field(ge=1e-9, le=100)]
Rate = Annotated[float, Field(ge=1e-2, le=1e9)]
Spread = Annotated[float, Field(ge=0, le=2)]
Name = Annotated[str, Field(min_length=1)]

# A type of luminaire takes these from [ageing], unless it gives its own.
INHERITED = frozenset({"failure", "rates", "sudden_per_kh", "driver_hours"})
_PARAMETERS = ("shape", "growth_per_kh", "rate")
_DATA_OPTIONS = (
    *("celsius", "unit_column", "hours_column", "celsius_column", "output_column", "loss_column"),
    *("scale", "columns"),
)
_SHORTEST_LIFE_HOURS, _LONGEST_LIFE_HOURS = 100, 1e9


class AgeingSection(Section):
    """One of three forms: the process's parameters, a `rated` life, or test `data` to fit."""

    shape: Shape | None = None
    growth_per_kh: Growth | None = None
    rate: Rate | None = None
    spread: Spread | None = None
    draws: Annotated[tuple[tuple[Shape, Growth, Rate, Spread], ...], Field(max_length=1024)] = ()

    rated: str | None = None

    data: Name | None = None
    celsius: Annotated[float, Field(ge=-60, le=300)] | None = None
    columns: ColumnNames | None = None
    unit_column: Name | None = None
    hours_column: Name | None = None
    celsius_column: Name | None = None
    output_column: Name | None = None
    loss_column: Name | None = None
    scale: Literal["fraction", "percent", "absolute"] | None = None

    variance_factor: Annotated[float, Field(ge=1e-3, le=1e4)] = 1.0
    failure: Annotated[float, Field(ge=0.01, le=0.95)] = 0.3
    sudden_per_kh: Annotated[float, Field(ge=0, le=1)] | None = None
    driver_hours: Annotated[float, Field(ge=1000, allow_inf_nan=True)] | None = None
    rates: Literal["learned", "known"] = "learned"

    @field_validator("rated")
    @classmethod
    def _readable(cls, rated: str | None) -> str | None:
        if rated is not None:
            parse_rating(rated)
        return rated

    @field_serializer("driver_hours", when_used="json-unless-none")
    def _without_infinity(self, hours: float) -> float | str:
        """JSON has no such number."""
        return hours if math.isfinite(hours) else "inf"

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        explicit = self._given(*_PARAMETERS, "spread", "draws")
        forms = explicit[:1] + self._given("rated", "data")
        if len(forms) != 1:
            raise ValueError(
                (f"{' and '.join(forms)} cannot go together. " if forms else "")
                + 'Give one of: rated = "L80B10 50000 h"; data = "FILE"; or shape, growth_per_kh and rate.'
            )
        if self.data is None and (stray := self._given(*_DATA_OPTIONS)):
            raise ValueError(f"{stray[0]} applies only to data. Remove it.")
        if self.output_column and self.loss_column:
            raise ValueError("output_column and loss_column cannot go together. Remove one.")
        if explicit and (missing := [name for name in _PARAMETERS if name not in explicit]):
            raise ValueError(f"{explicit[0]} also needs {' and '.join(missing)}.")
        for shape, growth, rate, _ in self._rows() if explicit else ():
            hours = 1000 * math.log1p(self.failure * rate / shape) / growth
            if not _SHORTEST_LIFE_HOURS <= hours <= _LONGEST_LIFE_HOURS:
                raise ValueError(
                    f"shape {shape:g}, growth_per_kh {growth:g} and rate {rate:g} give a life of {hours:.3g} "
                    "hours. Check them: growth is per 1000 hours, and loss is a fraction."
                )
        return self

    def _given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) not in (None, ())]

    def _rows(self) -> list[tuple[float, float, float, float]]:
        """The central parameters, then the draws."""
        assert self.shape and self.growth_per_kh and self.rate
        return [(self.shape, self.growth_per_kh, self.rate, self.spread or 0.0), *self.draws]


@dataclass(frozen=True)
class ResolvedAgeing:
    """`section` gives the same `model` from explicit parameters, so it needs no data file."""

    model: AgeingModel
    assumptions: tuple[str, ...]
    section: AgeingSection
    rating: Rating | None = None


def resolve_ageing(section: AgeingSection, *, folder: Path, hours_per_day: float) -> ResolvedAgeing:
    """The model for luminaires lit `hours_per_day`. A `data` path is relative to `folder`."""
    if not 0 < hours_per_day <= 24 * 366 / 365.25:
        raise InputError(f"hours_per_day must be above 0 and at most 24, not {hours_per_day:g}.")
    kh_per_month = hours_per_day * DAYS_PER_MONTH / 1000
    kept = section.model_dump(include={"variance_factor", *INHERITED})
    assumptions: tuple[str, ...] = ()
    rating = None
    if section.rated is not None:
        rating = parse_rating(section.rated)
        met = rated_model(rating, hours_per_day=hours_per_day, failure=section.failure)
        assumptions = rated_assumptions(rating, failure=section.failure)
        growth = met.growth / kh_per_month
        if section.sudden_per_kh is None:
            kept["sudden_per_kh"] = rating.sudden_per_kh
        if section.driver_hours is None:
            kept["driver_hours"] = rating.driver_hours
        section = AgeingSection(
            shape=met.shape, growth_per_kh=growth, rate=met.rate, spread=met.spread, **kept
        )
    elif section.data is not None:
        from optled.calibration.cache import cached_fit

        path = folder / section.data
        options = section.model_dump(include={*_DATA_OPTIONS, "failure"})
        parameters, assumptions = cached_fit(path, **options)
        # The fit is kept by content, so it may know the file by another name.
        assumptions = tuple(
            re.sub(r"^.*?: took ", lambda _: f"{path.name}: took ", note) for note in assumptions
        )
        try:
            section = AgeingSection(**parameters | kept)
        except ValidationError as error:
            raise InputError(
                f"{path} gives a life too short or too long to plan for. Check celsius, and "
                "look at the fit with optled calibrate."
            ) from error

    factor = section.variance_factor
    if factor != 1:
        assumptions += (f"The variance of each luminaire's loss is multiplied by {factor:g}.",)
    central, *draws = (
        (shape / factor, growth * kh_per_month, rate / factor, spread)
        for shape, growth, rate, spread in section._rows()
    )
    return ResolvedAgeing(AgeingModel(*central, section.failure, tuple(draws)), assumptions, section, rating)
