"""A meter and its certificate, as an engineer states them."""

from datetime import date
from numbers import Real

from optled.errors import InputError
from optled.site.record.diary import Entry

_LONGEST_NAME = 100


def meter_name(given: object) -> str:
    name = " ".join(str(given).split())
    if not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(
            f"Give the meter a name of 1 to {_LONGEST_NAME} characters, such as its serial number."
        )
    return name


def meter_entry(name: str, day: date, factor: float | None, bias: float | None) -> Entry:
    content = {
        "name": meter_name(name),
        "factor": _within("factor", factor, 0.5, 2, "For a meter that reads 4% low it is 1.04."),
        "bias": _within("bias", bias, 0, 0.5, "It is a share, so 1% is 0.01."),
    }
    return Entry("meter", day, content)


def _within(name: str, value: object, low: float, high: float, hint: str) -> float | None:
    if value is None:
        return None
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise InputError(f"The meter's {name} must be from {low:g} to {high:g}, not {value!r}. {hint}")
    return float(value)
