"""Reading a photometric file's numbers in order, so that every complaint names its line."""

import re
from collections.abc import Sequence

import numpy as np

from optled.arrays import Floats
from optled.errors import InputError

MOST_ANGLES = 3601
LARGEST = 1e10
LONGEST_OPENING = 50  # metres

_NUMBER = re.compile(r"[+-]?([0-9]{1,40}(\.[0-9]{0,40})?|\.[0-9]{1,40})([eE][+-]?0{0,4}[0-9]{1,3})?")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


class Fields:
    """A cursor over (line number, text) pairs."""

    def __init__(self, fields: Sequence[tuple[int, str]], source: object, *, line: int = 1) -> None:
        self._fields = fields
        self._source = source
        self._next = 0
        self._line = line

    def error(self, problem: str) -> InputError:
        """An error at the field that was read last."""
        return InputError(
            f"{self._source}, line {self._line}: {problem}. Mend the file or get a fresh copy from its maker."
        )

    def text(self, what: str) -> str:
        if self._next == len(self._fields):
            raise self.error(f"the file ends before {what}, so it is cut short or a count is wrong")
        self._line, text = self._fields[self._next]
        self._next += 1
        return text

    def number(self, what: str, lowest: float = -LARGEST, highest: float = LARGEST) -> float:
        text = self.text(what)
        if not is_number(text):
            raise self.error(f"expected a number for {what}, but found {text[:30]!r}")
        if not lowest <= float(text) <= highest:
            raise self.error(f"{what} must be from {lowest:g} to {highest:g}, not {text}")
        return float(text)

    def whole(self, what: str, lowest: int, highest: int) -> int:
        value = self.number(what, lowest, highest)
        if not value.is_integer():
            raise self.error(f"{what} must be a whole number, not {value:g}")
        return int(value)

    def angles(self, what: str, count: int, lowest: float, highest: float) -> Floats:
        angles: list[float] = []
        for index in range(count):
            angle = self.number(f"{what} {index + 1} of {count}", lowest, highest)
            if angles and angle < angles[-1] + 1e-4:
                raise self.error(
                    f"each {what} must exceed the one before, but {angle:g} follows {angles[-1]:g}; "
                    f"the count of {count} may be wrong"
                )
            angles.append(angle)
        return np.array(angles)

    def intensities(self, planes: int, angles: int) -> Floats:
        """The table that ends the file."""
        count, start = planes * angles, self._next
        values = np.array([self.number(f"intensity {index + 1} of {count}") for index in range(count)])
        # A goniometer's dark offset leaves slightly negative values in real files.
        if values.min() < -0.01 * max(values.max(), 0):
            self._line = self._fields[start + int(values.argmin())][0]
            raise self.error(f"an intensity cannot be negative, but one is {values.min():g}")
        for line, text in self._fields[self._next : self._next + 1]:
            if is_number(text):
                self._line = line
                raise self.error(f"there are more than the {count} intensities that the counts promise")
        return np.maximum(values, 0).reshape(planes, angles)
