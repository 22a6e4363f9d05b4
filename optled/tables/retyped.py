"""What a spreadsheet makes of a cell that nobody has touched."""

import math
import re
import unicodedata

from optled.tables.as_date import is_taken_for

_NUMBER = re.compile(r"[+-]?\d*[.,]?\d+(?:e[+-]?\d+)?")


def folded(name: str) -> str:
    """Equal for names that differ only in case or spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def is_zero(cell: str) -> bool:
    return is_retyped("0", cell)


def is_retyped(written: str, cell: str) -> bool:
    """Whether `cell` is `written`, or what opening and saving its file can have made of it."""
    written, cell = folded(written), folded(cell)
    if _NUMBER.fullmatch(written) and _NUMBER.fullmatch(cell):
        ours, theirs = (float(text.replace(",", ".")) for text in (written, cell))
        # Where a point groups thousands, 1.001 is saved as 1001.
        if ours == theirs or (re.fullmatch(r"\d+\.\d{3}", written) and round(1000 * ours) == theirs):
            return True
        # A long number is shown, and saved, to six digits.
        if "e" in cell and abs(ours) >= 1e11 and math.isclose(ours, theirs, rel_tol=1e-5):
            return True
    if is_taken_for(written, cell):
        return True
    # An old code page has a question mark for each letter that it lacks.
    pairs = zip(written, cell, strict=False)
    return len(written) == len(cell) and all(a == b or (b == "?" and not a.isascii()) for a, b in pairs)
