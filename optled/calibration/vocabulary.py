"""What the columns of an ageing test's table are called."""

_UNIT = (
    *(
        "unit",
        "unit id",
        "unit no",
        "unit number",
        "sample",
        "sample id",
        "sample no",
        "sample number",
        "led",
        "led no",
        "dut",
    ),
    *(
        "specimen",
        "device",
        "luminaire",
        "lamp",
        "serial",
        "serial number",
        "id",
        "no",
        "nr",
        "probe",
        "prüfling",
        "échantillon",
    ),
)
_HOURS = (
    *(
        "hours",
        "hour",
        "hrs",
        "h",
        "kilohours",
        "kh",
        "operating hours",
        "test hours",
        "burning hours",
        "test time",
        "operating time",
    ),
    *(
        "elapsed time",
        "time",
        "t",
        "duration",
        "age",
        "days",
        "stunden",
        "betriebsstunden",
        "brenndauer",
        "zeit",
        "heures",
        "durée",
        "temps",
    ),
)
_CELSIUS = (
    *("celsius", "case temperature", "case temp", "temperature", "temp", "test temperature", "ts", "tc"),
    *("kelvin", "fahrenheit", "temperatur", "gehäusetemperatur"),
)
LIGHT = ("luminous flux", "flux", "lumens", "lumen", "lm", "φ", "φv", "lichtstrom", "flux lumineux")
OUTPUT = (
    *(
        "lumen maintenance",
        "luminous flux maintenance",
        "flux maintenance",
        "maintenance",
        "relative flux",
        "relative output",
    ),
    *("light output", "output", "luminosity", "lichtstromerhalt", "maintien du flux", *LIGHT),
)
LOSS = (
    "loss",
    "lumen loss",
    "lumen depreciation",
    "depreciation",
    "degradation",
    "decay",
    "increase",
    "lichtstromrückgang",
    "perte",
)
EITHER = ("percent", "%", "change", "value", "reading")
USUAL = {"unit": _UNIT, "hours": _HOURS, "celsius": _CELSIUS, "output": (*OUTPUT, *EITHER), "loss": LOSS}
# What a test reports beside the light.
_QUANTITIES = {
    *("v", "vf", "voltage", "spannung", "tension", "cct", "cri", "duv", "ma", "current", "strom", "courant"),
    *("w", "power", "efficacy", "humidity", "rh"),
}
MEANS = {"average", "avg", "mean", "mittelwert", "moyenne"}
OTHER = {*_QUANTITIES, *MEANS, "median", "min", "max", "sd", "std", "stdev", "count"}
