"""The case file's [room], [plane], [[luminaires]] and [observation] tables."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, TypeAdapter, field_validator, model_validator

from optled import limits
from optled.case.ageing_section import AgeingSection
from optled.case.section import ColumnNames, NonNegative, Section, as_list
from optled.lighting import polygons
from optled.lighting.lit_room import MOST_SAMPLES
from optled.lighting.photometry_files import MOST_LUMENS

LONGEST_ROOM = 2000  # metres
TALLEST_ROOM = 100
MOST_CORNERS = 1000
MOST_OBSTACLES = 1000


def _ordered(box: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    if box[0] > box[2] or box[1] > box[3]:
        raise ValueError("a rectangle is [x0, y0, x1, y1], with the smaller x and y first")
    return box


Coordinate = Annotated[float, Field(ge=-1e8, le=1e8)]
Position = tuple[Coordinate, Coordinate]
Rectangle = Annotated[tuple[Coordinate, Coordinate, Coordinate, Coordinate], AfterValidator(_ordered)]
Length = Annotated[float, Field(ge=0.001, le=1e8)]
Count = Annotated[int, Field(ge=1, le=limits.POINTS)]
Reflectance = Annotated[float, Field(ge=0, le=0.95)]
Watts = Annotated[float, Field(gt=0, le=1e5)]
HoursADay = Annotated[float, Field(ge=0.1, le=24)]
Text = Annotated[str, Field(min_length=1, max_length=4096, pattern=r"^[^\x00]*$")]
_PLACES: TypeAdapter[object] = TypeAdapter(Annotated[tuple[Position, ...], Field(min_length=1)] | Text | None)


class ReflectanceSection(Section):
    ceiling: Reflectance = 0.7
    walls: Reflectance = 0.5
    floor: Reflectance = 0.2


class PartitionSection(Section):
    """A straight wall inside the room. By default it reaches the ceiling and reflects as the walls do."""

    start: Position
    end: Position
    thickness: Length = 0.1
    height: Length | None = None
    reflectance: Reflectance | None = None

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if np.hypot(*np.subtract(self.end, self.start)) < 0.001:
            raise ValueError("start and end are the same place; give the partition's two ends")
        return self


class ColumnSection(Section):
    position: Position
    size: tuple[Length, Length] | None = None
    diameter: Length | None = None
    height: Length | None = None
    reflectance: Reflectance | None = None

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        if (self.size is None) == (self.diameter is None):
            raise ValueError("give either size = [x, y] or diameter")
        return self


class RoomSection(Section):
    size: tuple[Length, Length, Length] | None = None
    outline: Annotated[tuple[Position, ...], Field(max_length=MOST_CORNERS)] | None = None
    height: Length | None = None
    reflectance: ReflectanceSection = ReflectanceSection()
    partitions: tuple[PartitionSection, ...] = Field((), max_length=MOST_OBSTACLES)
    columns: tuple[ColumnSection, ...] = Field((), max_length=MOST_OBSTACLES)
    scene: Text | None = None

    @field_validator("outline")
    @classmethod
    def _is_a_polygon(cls, outline: tuple[Position, ...] | None) -> tuple[Position, ...] | None:
        if outline is None:
            return None
        # Drawing programs often repeat the first corner at the end.
        following = outline[1:] + outline[:1]
        corners = tuple(a for a, b in zip(outline, following, strict=True) if not np.allclose(a, b, 0, 1e-6))
        if len(corners) < 3:
            raise ValueError("an outline needs at least three different corners")
        if crossing := polygons.crossing_edges(np.array(corners)):
            first, second = (list(corners[edge]) for edge in crossing)
            raise ValueError(f"the walls from {first} and {second} cross; list the corners in order")
        if polygons.area(np.array(corners)) < 0.01:
            raise ValueError("the outline encloses no floor; list its corners in order, in metres")
        return corners

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        if self.size is not None and (self.outline is not None or self.height is not None):
            raise ValueError("size = [x, y, height] is the whole shape; remove it, or outline and height")
        if self.outline is not None and self.height is None:
            raise ValueError("an outline needs the room's height too")
        if self.size is None and self.outline is None and self.scene is None:
            raise ValueError("give size = [x, y, height], or outline and height, or scene")
        height = self.size[2] if self.size else self.height or 0
        length = max(self.size[:2]) if self.size else np.ptp(self.outline or [0], axis=0).max()
        if height > TALLEST_ROOM or length > LONGEST_ROOM:
            raise ValueError(
                f"a room may be {LONGEST_ROOM} m long and {TALLEST_ROOM} m high at most; "
                "its lengths are in metres, not millimetres"
            )
        return self


class PlaneSection(Section):
    height: NonNegative = 0.8
    margin: NonNegative | None = None
    area: Rectangle | None = None
    spacing: Length | None = None
    shape: tuple[Count, Count] | None = None
    exclude: tuple[Rectangle, ...] = Field((), max_length=10_000)
    require: tuple[Position, ...] = Field((), max_length=10_000)

    @model_validator(mode="after")
    def _has_one_grid(self) -> Self:
        if self.margin is not None and self.area is not None:
            raise ValueError("give margin or area, not both")
        if self.spacing is not None and self.shape is not None:
            raise ValueError("give spacing or shape, not both")
        return self


class LuminaireSection(Section):
    """One type of luminaire and where it hangs."""

    photometry: Text
    name: Text | None = None
    flux: Annotated[float, Field(ge=1e-3, le=MOST_LUMENS)] | None = None
    height: Length | None = None
    rotation: float = Field(0, ge=-360, le=360)
    lengthwise: bool | None = None  # the rotation is that of the long side, and not of C0
    positions: tuple[Position, ...] | str | None = None
    units: Literal["m", "cm", "mm", "ft", "in"] | None = None
    columns: ColumnNames | None = None
    grid: tuple[Count, Count] | None = None
    area: Rectangle | None = None
    ids: tuple[Text, ...] | None = None
    ageing: AgeingSection | None = None
    replacement: Annotated[float, Field(ge=0, le=1e12)] | None = None
    watts: Watts | None = None
    hours_per_day: HoursADay | None = None

    @field_validator("positions", mode="before")
    @classmethod
    def _is_a_list_or_a_path(cls, positions: object) -> object:
        """One plain complaint, where the union would make one for each of its members."""
        try:
            _PLACES.validate_python(positions)
        except ValueError:
            raise ValueError('give pairs of numbers, [[x, y], ...], or a file, "positions.csv"') from None
        return positions

    @model_validator(mode="after")
    def _has_one_placing(self) -> Self:
        if (self.positions is None) == (self.grid is None):
            raise ValueError("give either positions or grid = [along x, along y]")
        if self.area is not None and self.grid is None:
            raise ValueError("area is what a grid fills; remove it, or give grid in place of positions")
        if self.units is not None and self.positions is None:
            raise ValueError("units applies to positions only; remove it")
        return self


class ObservationSection(Section):
    model: Text | None = None
    table: Text | None = None
    luminaires: Text | None = None
    points: Text | None = None
    columns: ColumnNames | None = None
    method: Literal["contribution", "sobol"] = "contribution"
    samples: Annotated[int, Field(ge=3, le=MOST_SAMPLES)] | None = None
    prebuilt: Text | None = None
    watts: tuple[Watts, ...] | None = None
    hours_per_day: tuple[HoursADay, ...] | None = None

    _listed = field_validator("watts", "hours_per_day", mode="before")(as_list)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.model is not None and self.table is not None:
            raise ValueError("give a ready model or a table to fit, not both")
        if len({self.table is None, self.luminaires is None, self.points is None}) > 1:
            raise ValueError("a fit needs three files: table, luminaires and points")
        if (self.model or self.table) and (self.method == "sobol" or self.samples):
            raise ValueError("method and samples are for simulating a room; remove them, or model or table")
        if not (self.model or self.table) and (self.watts or self.hours_per_day):
            raise ValueError(
                "watts and hours_per_day are for a ready model here; give them in [[luminaires]]"
            )
        return self
