"""Finding a point's label or a luminaire's id as someone typed it."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

from optled.errors import InputError


def _loose(name: str) -> str:
    """A name without case, spacing or leading zeros, so that "p 7" finds P07 but 1.12 is not 11.2."""
    parts = re.findall(r"[0-9]+|[^\W_0-9]+", unicodedata.normalize("NFKC", name).casefold())
    return " ".join(part.lstrip("0") or "0" for part in parts)


def _as_number(name: str) -> str | None:
    """As a spreadsheet saves it, if that takes it for a number: 1.10 as 1.1, which is never 1.01."""
    if not (number := re.fullmatch(r"([0-9]{1,15})(?:[.,]([0-9]+))?", name)):
        return None
    return f"{int(number[1])}.{(number[2] or '').rstrip('0')}".removesuffix(".")


class Names:
    """The `names` of things called `what`. A bare number stands for the name that starts with `numbered`."""

    def __init__(self, names: Sequence[str], what: str, numbered: str = "") -> None:
        self._names = list(names)
        self._what = what
        self._numbered = numbered
        self._exact = set(names)
        self._similar: dict[str, list[str]] = {}
        self._equal: dict[str | None, list[str]] = {}
        for name in names:
            if number := _as_number(name):
                self._equal.setdefault(number, []).append(name)
            self._similar.setdefault(_loose(name), []).append(name)

    def check_distinct(self, typed: Sequence[str], place: str) -> None:
        """Refuse a table in which a spreadsheet may have saved one name as another, such as 1.10 as 1.1."""
        texts = {text.strip() for text in typed}
        for text in sorted(texts & self._exact):
            twins = self._equal.get(text, [])
            if len(twins) > 1 and len(texts & set(twins)) == 1:
                raise InputError(
                    f"{place}: the {self._what} {text} could be {' or '.join(twins)}, since a spreadsheet "
                    f"saves them alike. Write each point with its {self._what}, as in {twins[-1]}/P01."
                )

    def find(self, typed: object, place: str) -> str:
        """The name as the plan spells it. Errors start with `place`."""
        text = str(typed).strip()
        if text in self._exact:
            return text
        similar = self._similar.get(_loose(self._numbered + text if text.isdigit() else text), [])
        if number := _as_number(text):
            similar = self._equal.get(number) or [name for name in similar if not _as_number(name)]
        if len(similar) == 1 and text:
            return similar[0]
        near = similar or difflib.get_close_matches(text[:100].upper(), self._names, n=1)
        hint = f" Did you mean {' or '.join(near[:3])}?" if near else ""
        raise InputError(
            f"{place}: the plan has no {self._what} {text[:40]!r}.{hint} "
            f"Its {self._what}s run from {self._names[0]} to {self._names[-1]}."
        )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
