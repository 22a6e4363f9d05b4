"""A small writer of IFC models with spaces and light fixtures. It shares no code with optled or IfcOpenShell.

    model = Model()
    model.space("1.01", rectangle(0, 0, 6, 4), long_name="Office")
    model.fixture(model.fixture_type("Panel"), (3, 2, 2.7))
    model.write("house.ifc")

Every length is given in metres, and every angle in degrees.
"""

import math
import re
from pathlib import Path

METRES = {"m": 1.0, "mm": 0.001, "ft": 0.3048}


class Raw(str):
    """Written as it is: a reference, an enumeration or a typed value."""


def rectangle(x0, y0, x1, y1):
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]


def step(value):
    """A value in the syntax of ISO 10303-21."""
    if value is None:
        return "$"
    if isinstance(value, Raw):
        return value
    if isinstance(value, str):
        text = value.replace("\\", "\\\\").replace("'", "''")
        text = re.sub("[^ -~]+", lambda run: f"\\X2\\{run[0].encode('utf-16-be').hex().upper()}\\X0\\", text)
        return f"'{text}'"
    if isinstance(value, bool):
        return ".T." if value else ".F."
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float):
        return f"{value:.15E}"
    return f"({','.join(map(step, value))})"


def typed(kind, value):
    return Raw(f"{kind.upper()}({step(value)})")


class Model:
    """`origin` and `turn` place the whole building in the file. `first_id` starts its GlobalIds."""

    def __init__(self, *, schema="IFC4", unit="m", origin=(0, 0, 0), turn=0, first_id=0):
        self.schema = schema
        self.unit = METRES[unit]
        self._lines = []
        self._last_id = first_id
        self._storeys = {}
        self._typed = {}
        self._bodies = {}
        world = self.axes((0, 0, 0))
        self.context = self.add("GeometricRepresentationContext", None, "Model", 3, 1e-5, world, None)
        self.metre = self.add("SIUnit", Raw("*"), Raw(".LENGTHUNIT."), None, Raw(".METRE."))
        units = self.add("UnitAssignment", [self._length_unit(unit)])
        self._project = self.rooted("Project", "Example", *[None] * 4, [self.context], units)
        self._place = self.placement(origin, turn)
        self._building = self.rooted(
            "Building", "Building", None, None, self._place, None, None, Raw(".ELEMENT."), None, None, None
        )

    def add(self, entity, *attributes):
        self._lines.append(f"#{len(self._lines) + 1}=IFC{entity.upper()}{step(attributes)};")
        return Raw(f"#{len(self._lines)}")

    def rooted(self, entity, *attributes):
        """With a GlobalId and no owner."""
        self._last_id += 1
        return self.add(entity, f"{self._last_id:022}", None, *attributes)

    def point(self, place):
        return self.add("CartesianPoint", [float(one) / self.unit for one in place])

    def direction(self, *parts):
        return self.add("Direction", [float(one) for one in parts])

    def heading(self, turn):
        return self.direction(math.cos(math.radians(turn)), math.sin(math.radians(turn)), 0)

    def axes(self, place, turn=0):
        return self.add("Axis2Placement3D", self.point(place), self.direction(0, 0, 1), self.heading(turn))

    def placement(self, place, turn=0, within=None):
        return self.add("LocalPlacement", within, self.axes(place, turn))

    def polyline(self, outline):
        corners = [self.point(corner) for corner in outline]
        return self.add("Polyline", [*corners, corners[0]])

    def prism(self, outline, height):
        profile = self.add("ArbitraryClosedProfileDef", Raw(".AREA."), None, self.polyline(outline))
        solid = self.add(
            "ExtrudedAreaSolid", profile, self.axes((0, 0, 0)), self.direction(0, 0, 1), height / self.unit
        )
        return self.add("ShapeRepresentation", self.context, "Body", "SweptSolid", [solid])

    def shape(self, *representations):
        return self.add("ProductDefinitionShape", None, None, representations)

    def storey(self, name, elevation=0.0):
        """Later spaces and fixtures that name it stand on it."""
        if name not in self._storeys:
            place = self.placement((0, 0, elevation), within=self._place)
            storey = self.rooted(
                "BuildingStorey", name, None, None, place, None, None, Raw(".ELEMENT."), elevation / self.unit
            )
            self._storeys[name] = storey, place, [], []
        return self._storeys[name]

    def space(
        self, name, outline, *, height=2.8, long_name=None, storey="Ground", kind="INTERNAL", shape=None
    ):
        _, within, spaces, _ = self.storey(storey)
        place = self.placement((0, 0, 0), within=within)
        shape = shape or self.shape(self.prism(outline, height))
        classes = Raw(".ELEMENT."), Raw(f".{kind}.")
        spaces.append(self.rooted("Space", name, None, None, place, shape, long_name, *classes, None))
        return spaces[-1]

    def fixture_type(
        self, name, *, description=None, kind="DIRECTIONSOURCE", sets=None, tag=None, element_type=None
    ):
        attributes = name, description, None, sets, None, tag, element_type, Raw(f".{kind}.")
        made = self.rooted("LightFixtureType", *attributes)
        self._typed[made] = []
        return made

    def fixture(
        self, kind, place, *, size=(0.6, 0.6, 0.05), turn=0, mapped_turn=0, tag=None, name=None,
        storey="Ground", placement=None,
    ):  # fmt: skip
        """`place` is the middle of its underside. `size` may be None, for no body."""
        _, within, _, fixtures = self.storey(storey)
        placement = placement or self.placement(place, turn, within)
        shape = size and self.shape(self._mapped(size, mapped_turn))
        if self.schema == "IFC2X3":
            made = self.rooted("FlowTerminal", name, None, None, placement, shape, tag)
        else:
            made = self.rooted("LightFixture", name, None, None, placement, shape, tag, None)
        fixtures.append(made)
        if kind:
            self._typed[kind].append(made)
        return made

    def properties(self, owner, name, **values):
        """Each value is made by `typed`."""
        parts = [self.add("PropertySingleValue", key, None, value, None) for key, value in values.items()]
        self.define(owner, self.rooted("PropertySet", name, None, parts))

    def define(self, owner, definition):
        self.rooted("RelDefinesByProperties", None, None, [owner], definition)

    def aggregate(self, whole, parts):
        self.rooted("RelAggregates", None, None, whole, parts)

    def map_conversion(self, origin, turn=0):
        """Where the file's own origin and x axis lie on a map in metres."""
        crs = self.add("ProjectedCRS", "EPSG:25832", *[None] * 5, self.metre)
        x_axis = math.cos(math.radians(turn)), math.sin(math.radians(turn))
        self.add("MapConversion", self.context, crs, *map(float, origin), *x_axis, self.unit)

    def write(self, path):
        """Call it once."""
        self.aggregate(self._project, [self._building])
        self.aggregate(self._building, [storey for storey, *_ in self._storeys.values()])
        for storey, _, spaces, fixtures in self._storeys.values():
            if spaces:
                self.aggregate(storey, spaces)
            if fixtures:
                self.rooted("RelContainedInSpatialStructure", None, None, fixtures, storey)
        for kind, fixtures in self._typed.items():
            if fixtures:
                self.rooted("RelDefinesByType", None, None, fixtures, kind)
        head = [
            "ISO-10303-21;",
            "HEADER;",
            "FILE_DESCRIPTION((''),'2;1');",
            "FILE_NAME('','2026-01-01T00:00:00',(''),(''),'','','');",
            f"FILE_SCHEMA(('{self.schema}'));",
            "ENDSEC;",
            "DATA;",
        ]
        Path(path).write_text("\n".join([*head, *self._lines, "ENDSEC;", "END-ISO-10303-21;", ""]))
        return Path(path)

    def _length_unit(self, unit):
        length = Raw(".LENGTHUNIT.")
        if unit == "m":
            return self.metre
        if unit == "mm":
            return self.add("SIUnit", Raw("*"), length, Raw(".MILLI."), Raw(".METRE."))
        factor = self.add("MeasureWithUnit", typed("IfcLengthMeasure", self.unit), self.metre)
        exponents = self.add("DimensionalExponents", 1, 0, 0, 0, 0, 0, 0)
        return self.add("ConversionBasedUnit", exponents, length, "FOOT", factor)

    def _mapped(self, size, turn):
        """Fixtures of one size share their body, as exporters have it."""
        if size not in self._bodies:
            length, width, height = size
            body = self.prism(rectangle(-length / 2, -width / 2, length / 2, width / 2), height)
            self._bodies[size] = self.add("RepresentationMap", self.axes((0, 0, 0)), body)
        target = self.add(
            "CartesianTransformationOperator3D",
            self.heading(turn),
            self.heading(turn + 90),
            self.point((0, 0, 0)),
            1.0,
            self.direction(0, 0, 1),
        )
        item = self.add("MappedItem", self._bodies[size], target)
        return self.add("ShapeRepresentation", self.context, "Body", "MappedRepresentation", [item])
