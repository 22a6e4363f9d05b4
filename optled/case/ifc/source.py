"""A user's IFC file, unpacked and in the plain ASCII that the standard asks for."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from optled import limits
from optled.errors import InputError
from optled.files import read_bytes
from optled.tables.text import decode

_BYTES_IN_MEMORY = 15  # for each in the file
_EXPORT_LESS = "Export only its spaces and light fixtures, or each wing by itself."
_LINE = re.compile(rb";\s*#(\d+)\s*=\s*IFC(SPACE|LIGHTFIXTURE)\s*\(")


def models_in(path: Path) -> Iterator[tuple[str, bytes]]:
    """The name and the content of the file's model, or of each model in an archive."""
    if path.is_file() and zipfile.is_zipfile(path):
        yield from _unpacked(path)
        return
    if path.is_file():
        _check_size(str(path), path.stat().st_size)
    yield path.name, _plain(read_bytes(path, limit=limits.IFC_BYTES), path)


def declared(content: bytes) -> dict[int, str]:
    """Whether each such line is a "space" or a "luminaire", by its number. A parser drops damaged ones."""
    kinds = {b"SPACE": "space", b"LIGHTFIXTURE": "luminaire"}
    return {int(number): kinds[entity] for number, entity in _LINE.findall(content)}


def check_counts(name: str, kinds: list[str]) -> None:
    limits.check_limit(f"spaces in {name}", kinds.count("space"), limits.ROOMS, _EXPORT_LESS)
    limits.check_limit(
        f"light fixtures in {name}", kinds.count("luminaire"), limits.BUILDING_LUMINAIRES, _EXPORT_LESS
    )


def _check_size(name: str, size: int) -> None:
    limits.check_limit(f"bytes in {name}", size, limits.IFC_BYTES, _EXPORT_LESS)
    limits.check_memory(name, _BYTES_IN_MEMORY * size, _EXPORT_LESS)


def _unpacked(path: Path) -> Iterator[tuple[str, bytes]]:
    try:
        with zipfile.ZipFile(path) as archive:
            # macOS adds a hidden twin of each file.
            members = [
                member
                for member in archive.infolist()
                if member.filename.lower().endswith(".ifc") and not Path(member.filename).name.startswith(".")
            ]
            if not members:
                raise InputError(f"{path} is an archive with no .ifc file in it. Export the model as .ifc.")
            _check_size(f"{path}, unpacked,", sum(member.file_size for member in members))
            for member in members:
                name = Path(member.filename).name
                yield name, _plain(archive.read(member), path / name)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise InputError(f"{path} cannot be unpacked ({error}). Export it again, as .ifc.") from error


def _plain(content: bytes, path: Path) -> bytes:
    if b"ISO-10303-21" not in content[:8192].replace(b"\x00", b""):
        raise InputError(
            f"{path} is not an IFC file in text form, or is a damaged archive. Export it as .ifc or .ifczip."
        )
    if not content.isascii() or b"\x00" in content:
        content = re.sub(r"[^\x00-\x7f]", _escaped, decode(content, path)).encode()
    if b"END-ISO-10303-21" not in content[-4096:]:
        raise InputError(f"{path} is cut short. Copy or export it again.")
    return content[content.index(b"ISO-10303-21") :]


def _escaped(letter: re.Match[str]) -> str:
    """As ISO 10303-21 writes it. Some exporters leave such letters raw, and the parser then drops them."""
    code = ord(letter[0])
    return f"\\X2\\{code:04X}\\X0\\" if code <= 0xFFFF else f"\\X4\\{code:08X}\\X0\\"
