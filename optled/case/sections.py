"""The case file as a whole, and its tables that describe neither the room nor ageing."""

from typing import Annotated, Literal

from pydantic import Field

from optled import limits
from optled.case.ageing_section import AgeingSection
from optled.case.room_sections import LuminaireSection, ObservationSection, PlaneSection, RoomSection, Text
from optled.case.search_section import SearchSection
from optled.case.section import Section

FORMAT = 1

Money = Annotated[float, Field(ge=0, le=1e12)]


class OperationSection(Section):
    hours_per_day: float = Field(12, ge=0.1, le=24)
    horizon: int = Field(600, ge=2, le=limits.HORIZON_MONTHS)


class MeterSection(Section):
    noise: float = Field(6.48, ge=1e-3, le=1e4)
    gain_error: float = Field(0, ge=0, le=0.5)


class CostsSection(Section):
    visit: Money = 50
    reading: Money = 1
    downtime: Money = 1
    replacement: Money = 1
    budget: Money = 12600


class RequirementSection(Section):
    """The defaults are those of EN 12464-1 for offices."""

    illuminance: float = Field(500, ge=0, le=1e5)
    uniformity: float = Field(0.6, ge=0, le=1)


class LayoutSection(Section):
    solver: Text | None = None
    points: Annotated[int, Field(ge=1, le=limits.POINTS)] | None = None


class CaseFile(Section):
    format: Literal[1] = 1
    name: Text | None = None
    room: RoomSection | None = None
    plane: PlaneSection = PlaneSection()
    luminaires: tuple[LuminaireSection, ...] = ()
    observation: ObservationSection | None = None
    ageing: AgeingSection | None = None
    operation: OperationSection = OperationSection()
    meter: MeterSection = MeterSection()
    costs: CostsSection = CostsSection()
    requirement: RequirementSection = RequirementSection()
    layout: LayoutSection = LayoutSection()
    search: SearchSection = SearchSection()
