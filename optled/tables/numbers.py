"""Numbers as people write them, with either decimal mark and any grouping of thousands."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from optled.tables.headers import known_unit

_NUMBER = re.compile(r"([+-]?) ?([.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)([eE][+-]?[0-9]+)? ?(\D*)")
_FORMS = {
    mark: re.compile(rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{3}})+)(?:[{mark}][0-9]*)?")
    for mark, group in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "º": "°"})
_IMPERIAL = re.compile(
    r"([+-]?) ?(?:(\d{1,5}(?:\.\d+)?) ?(?:'|ft)[ -]*)?"
    r"""(?:(\d{1,5}(?:\.\d+)?)?[ -]?(?:(\d\d?)/([1-9]\d?\d?))? ?(?:"|''|in))?"""
)
_LONGEST = 400


@dataclass(frozen=True, slots=True)
class Number:
    """A cell's value if the decimal mark is a point and if it is a comma; None where it cannot be."""

    point: float | None
    comma: float | None
    unit: str = ""

    @property
    def mark(self) -> str | None:
        """The decimal mark, if this cell proves it."""
        return "." if self.comma is None else "," if self.point is None else None


@lru_cache(maxsize=4096)
def parse_number(cell: str) -> Number | None:
    """The readings of a cell, or None if it is not a number."""
    if len(cell) > _LONGEST:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.translate(_TYPOGRAPHY))
    imperial = _IMPERIAL.fullmatch(
        cell.strip().replace("\u2032", "'").replace("\u201d", '"').replace("\u2044", "/")
    )
    if (
        imperial
        and any(imperial.groups()[1:])
        and (imperial[4] or not re.fullmatch(r"[^a-z]*(ft|in)", cell.strip()))
    ):
        feet, inches, above, below = (float(part or 0) for part in imperial.groups()[1:])
        length = (feet + (inches + above / (below or 1)) / 12) * (-1 if imperial[1] == "-" else 1)
        return Number(length, length, "ft")
    # A leading apostrophe is how a spreadsheet marks a number kept as text.
    match = _NUMBER.fullmatch(cell.strip().removeprefix("'"))
    if match is None:
        return None
    sign, digits, exponent, suffix = match.groups("")
    unit = known_unit(suffix) if suffix else ""
    point, comma = (
        float(sign + re.sub(rf"[^0-9{mark}]", "", digits).replace(",", ".") + exponent)
        if form.fullmatch(digits)
        else None
        for mark, form in _FORMS.items()
    )
    if exponent and point is not None and comma is not None:
        point = comma = min(point, comma, key=abs)  # nobody groups thousands before an exponent
    return None if unit is None or (point is None and comma is None) else Number(point, comma, unit)
