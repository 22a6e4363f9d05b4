"""A user's own Radiance scene, checked before Radiance sees it."""

import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from optled import files, limits
from optled.errors import InputError
from optled.lighting.photometry_fields import is_number
from optled.tables.text import read_text

ALLOW_COMMANDS = "OPTLED_ALLOW_SCENE_COMMANDS"

_WORD = re.compile(r""""[^"\n]*"(?=\s|$)|'[^'\n]*'(?=\s|$)|\S+""")


@dataclass(frozen=True)
class UserScene:
    path: Path
    text: str
    digest: str | None  # None if the scene runs commands, whose output cannot be known beforehand


class _RunsCommands(Exception):
    pass


def read_scene(path: Path) -> UserScene:
    """Read a .rad file. One that can run commands is refused unless the environment allows it.

    That is no key of the case file, which could then grant it to itself.
    """
    text = read_text(path)
    try:
        primitives = list(_primitives(_Words(text, path)))
    except _RunsCommands as found:
        if os.environ.get(ALLOW_COMMANDS) == "1":
            return UserScene(path.resolve(), text, None)
        raise InputError(
            f"{found} Expand the scene with `xform`, or, if you trust it, set {ALLOW_COMMANDS}=1."
        ) from None
    if not primitives:
        raise InputError(f"{path} describes nothing. Give a Radiance scene with materials and surfaces.")
    # Radiance gets our rewriting, which has no "!" in it, so it cannot find a command that we missed.
    text = "".join(" ".join(words) + "\n" for words, _ in primitives)
    digest = hashlib.sha256(text.encode())
    for name in sorted({name.strip("\"'") for _, strings in primitives for name in strings}):
        if os.path.isfile(path.parent / name):  # noqa: PTH113 - unlike Path's, it takes any string
            digest.update(
                hashlib.sha256(files.read_bytes(path.parent / name, limit=limits.MODEL_BYTES)).digest()
            )
    return UserScene(path.resolve(), text, digest.hexdigest())


class _Words:
    def __init__(self, text: str, path: Path) -> None:
        self._lines = enumerate(text.split("\n"), 1)
        self._rest: list[str] = []
        self._path = path
        self.place = str(path)

    def more(self) -> bool:
        """Pass over comments, and say whether a word follows."""
        while not self._rest or self._rest[-1].startswith("#"):
            number, line = next(self._lines, (0, ""))
            if not number:
                return False
            self.place, self._rest = f"{self._path}, line {number}", _WORD.findall(line)[::-1]
        return True

    def take(self) -> str:
        if not self.more():
            raise InputError(f"{self.place}: the scene ends in the middle of an object. Is it cut short?")
        if "!" in self._rest[-1]:
            raise _RunsCommands(f'{self.place}: "!" makes Radiance run a command on your computer.')
        return self._rest.pop()

    def take_list(self) -> list[str]:
        count = self.take()
        if not re.fullmatch(r"[0-9]{1,9}", count):
            raise InputError(
                f"{self.place}: expected a count of arguments, but found {count[:30]!r}. "
                "Check the scene with Radiance's `oconv`."
            )
        return [count, *(self.take() for _ in range(int(count)))]


def _primitives(words: _Words) -> Iterator[tuple[list[str], list[str]]]:
    """Each primitive's words, and those among them that may name files."""
    while words.more():
        modifier, kind, name = words.take(), words.take(), words.take()
        # An instance loads an octree, which may list commands of its own.
        if "instance" in kind:
            raise _RunsCommands(
                f"{words.place}: an instance can make Radiance run commands on your computer."
            )
        if kind == "alias":
            head, strings, numbers = [modifier, kind, name, words.take()], [], []
        else:
            head, strings, numbers = [modifier, kind, name], words.take_list(), words.take_list()
            numbers += words.take_list()
        if not all(map(is_number, numbers)):
            raise InputError(f"{words.place}: {name[:30]!r} has text among its numbers. Check its counts.")
        if any(_loose_quote(word) for word in head + strings):
            raise InputError(f"{words.place}: {name[:30]!r} has a stray quotation mark. Remove it.")
        yield head + strings + numbers, strings[1:]


def _loose_quote(word: str) -> bool:
    """Radiance would split such a word differently from us."""
    return word[0] in "\"'" and (len(word) < 2 or word[-1] != word[0] or word[0] in word[1:-1])
