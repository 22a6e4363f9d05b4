"""What a spreadsheet makes of a cell that nobody has touched."""

import math
import re
import unicodedata

_NUMBER = re.compile(r"[+-]?\d*[.,]?\d+(?:e[+-]?\d+)?")
_MONTH = r"[^\W\d_]{3,9}\.?"
# Such as 1.10, 3-4 and Mar1, which become 01. Okt, 04/03/2026 and 1-Mar.
_LIKE_A_DATE = re.compile(
    r"\d\d?[./-]\d\d?(?:\d\d|[./-]\d{1,4}|\.)?|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[ -]?\d\d?"
)
_DATE = re.compile(
    rf"\d+[./-]\d+[./-]\d+(?: 0?0:00(?::00)?)?|\d\d?[. /-]+{_MONTH}(?:[ -]\d+)?|{_MONTH}[ -]\d+|[34]\d{{4}}"
)


def folded(name: str) -> str:
    """Equal for names that differ only in case or spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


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
    if _LIKE_A_DATE.fullmatch(written) and _DATE.fullmatch(cell):
        return True
    # An old code page has a question mark for each letter that it lacks.
    pairs = zip(written, cell, strict=False)
    return len(written) == len(cell) and all(a == b or (b == "?" and not a.isascii()) for a, b in pairs)
