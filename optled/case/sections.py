"""The case file as a whole, and its tables that describe neither the room nor ageing."""

import math
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, StrictInt, TypeAdapter, ValidationError, field_validator

from optled import limits
from optled.case.ageing_section import AgeingSection
from optled.case.room_sections import (
    Count,
    HoursADay,
    LuminaireSection,
    ObservationSection,
    PlaneSection,
    Position,
    ReflectanceSection,
    RoomSection,
    Text,
)
from optled.case.search_section import SearchSection
from optled.case.section import Section, as_list
from optled.objective import DEFAULT_OBJECTIVE

FORMAT = 1
# A maker's sizes are about this far apart in flux.
_SIZE_STEP, _MOST_SIZE_STEPS = 0.15, 3

Money = Annotated[float, Field(ge=0, le=1e12)]
Size = Annotated[float, Field(ge=1, le=limits.BRIGHTER)]


class OperationSection(Section):
    hours_per_day: HoursADay = 12
    days_per_year: float = Field(365.25, ge=1, le=366)
    horizon: int = Field(600, ge=2, le=limits.HORIZON_MONTHS)
    lead_time: Annotated[int, Field(ge=0, le=limits.LEAD_MONTHS)] | None = None
    flux: Annotated[float, Field(ge=limits.LEAST_FLUX, le=limits.MOST_FLUX)] | None = None
    brighter: Annotated[tuple[Size, ...], Field(min_length=1, max_length=limits.SIZES)] | None = None
    cleaning_interval: Annotated[int, Field(ge=1, le=limits.HORIZON_MONTHS)] | None = None

    @field_validator("brighter", mode="before")
    @classmethod
    def _as_sizes(cls, given: object) -> object:
        """A list gives the sizes on sale. A number is the largest, which is reached in a few even steps."""
        if not (isinstance(given, float | int) and 1 < given <= limits.BRIGHTER):
            return as_list(given)
        steps = min(math.ceil(round((given - 1) / _SIZE_STEP, 6)), _MOST_SIZE_STEPS)
        return [*(round(1 + (given - 1) * step / steps, 2) for step in range(1, steps)), given]


class MeterSection(Section):
    noise: float = Field(6.48, ge=1e-3, le=1e4)
    gain_error: float = Field(0, ge=0, le=0.5)
    bias: Annotated[float, Field(ge=0, le=0.5)] | None = None


class CostsSection(Section):
    visit: Money = 50
    reading: Money = 1
    downtime: Money = 1
    replacement: Money = 1
    budget: Money | None = None
    call_out: Money | None = None
    cleaning: Money | None = None
    room: Money | None = None
    electricity: Annotated[float, Field(ge=0, le=1e6)] | None = None
    flux_price: Annotated[float, Field(ge=0, le=1)] | None = None
    discount: Annotated[float, Field(ge=-0.1, le=0.5)] | None = None
    currency: Annotated[Text, Field(max_length=12)] | None = None


class DirtSection(Section):
    rate: float = Field(ge=0, le=2)
    power: float = Field(gt=0, le=2)
    walls: float = Field(0, ge=0, le=1)


class DoubtSection(Section):
    life: float = Field(ge=0, le=1.5)
    dirt: float = Field(ge=0, le=1.5)
    level: float = Field(ge=0, le=0.5)
    batch: float = Field(0, ge=0, le=1.5)
    curve: float = Field(0, ge=0, le=1)
    walls: float = Field(0, ge=0, le=1.5)
    points: float = Field(0, ge=0, le=0.5)


class RequirementSection(Section):
    """The defaults are those of EN 12464-1 for offices."""

    illuminance: float = Field(500, ge=0, le=1e5)
    uniformity: float = Field(0.6, ge=0, le=1)
    risk: Annotated[float, Field(gt=0, lt=1)] | None = None


_COUNT: TypeAdapter[int] = TypeAdapter(Count)
_INDICES: TypeAdapter[tuple[int, ...]] = TypeAdapter(tuple[StrictInt, ...])
_POSITIONS: TypeAdapter[tuple[Position, ...]] = TypeAdapter(tuple[Position, ...])


class LayoutSection(Section):
    solver: Text | None = None
    points: int | tuple[int, ...] | tuple[Position, ...] | None = None
    criterion: Literal["D", "A"] | None = None

    @field_validator("points", mode="before")
    @classmethod
    def _is_one_form(cls, points: object) -> object:
        """Left to the union, a slip would draw a complaint from each of its three forms."""
        if points is None or isinstance(points, bool):
            return points
        if not isinstance(points, list | tuple):
            return _COUNT.validate_python(points)
        for form in (_INDICES, _POSITIONS):
            with suppress(ValidationError):
                return form.validate_python(points)
        raise ValueError("list whole grid indices, as in [3, 17], or positions, as in [[1.5, 2], [4, 2]]")


class RoomsSection(Section):
    """Rooms of a building that are alike. The tables here are laid over the building's, key by key."""

    case: Text
    name: Text | None = None
    count: int = Field(1, ge=1, le=limits.ROOMS)
    requirement: RequirementSection | None = None
    operation: OperationSection | None = None
    reflectance: ReflectanceSection | None = None
    ageing: AgeingSection | None = None
    layout: LayoutSection | None = None


class OptionSection(Section):
    """Another product or design to compare. `optled design` checks its keys, so that a slip costs only it."""

    model_config = ConfigDict(extra="allow")

    name: Annotated[Text, Field(max_length=200)]
    set: dict[str, Any] = Field(default_factory=dict)


class CaseFile(Section):
    format: Literal[1] = 1
    name: Text | None = None
    objective: str = DEFAULT_OBJECTIVE
    rooms: Annotated[tuple[RoomsSection, ...], Field(min_length=1)] | None = None
    room: RoomSection | None = None
    plane: PlaneSection = PlaneSection()
    luminaires: tuple[LuminaireSection, ...] = ()
    types: Text | None = None
    observation: ObservationSection | None = None
    ageing: AgeingSection | None = None
    dirt: DirtSection | None = None
    doubt: DoubtSection | None = None
    operation: OperationSection = OperationSection()
    meter: MeterSection = MeterSection()
    costs: CostsSection = CostsSection()
    requirement: RequirementSection = RequirementSection()
    layout: LayoutSection = LayoutSection()
    search: SearchSection = SearchSection()
    options: Annotated[tuple[OptionSection, ...], Field(max_length=limits.OPTIONS)] | None = Field(
        None, exclude=True
    )
