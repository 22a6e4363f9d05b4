"""The cells of a spreadsheet workbook: xlsx, xls or ods."""

import io
import posixpath
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from optled import limits
from optled.errors import InputError
from optled.tables.table import Cell

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_UNPACKED_BYTES = 8 * limits.TEXT_BYTES
CELLS = 5_000_000
_REMEDY = "Copy the table alone into a new workbook."
_REFERENCE = re.compile(rb"""( r=["'])([A-Z]{0,3})(\d{1,9})(?=["'])""")
# A cell that holds an error, or a formula that was saved without its value.
_BROKEN = re.compile(
    rb"""<(?:\w+:)?c (?=[^>]*?\br=["'](\w+))(?:"""
    rb"""(?=[^>]*\bt=["']e["'])[^>]*>(?:<(?:\w+:)?f[^<]*(?:</[\w:]+>)?)?<[\w:]+>(#[^<]*)"""
    rb"""|(?![^>]*\bt=["']str)[^>]*><(?:\w+:)?f[^<]*(?:</[\w:]+>)?"""
    rb"""(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></[\w:]+>)?</(?:\w+:)?c>)"""
)

Sheet = list[tuple[int, list[Cell]]]


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read_sheets(content: bytes, path: Path) -> dict[str, Sheet]:
    """Every visible sheet's rows that hold anything, with their numbers. A formula gives its saved value."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        packed: dict[str, _Packed] = {}
        if content.startswith(_ZIP):
            content = _pack(content, path, packed)
        book, sheets, total = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}, 0
        for one in book.sheets_metadata:
            if one.visible == SheetVisibleEnum.Visible and one.typ == SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(one.name)
                total += (sheet.total_height + 1) * (sheet.total_width + 1)
                limits.check_limit(f"cells in {path}", total, CELLS, _REMEDY)
                rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
                sheets[one.name] = (
                    packed[one.name].unpacked(rows) if one.name in packed else list(enumerate(rows, 1))
                )
        return sheets
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib or calamine, each in its own way
        raise InputError(
            f"{path} cannot be read as a workbook ({error}). Save it again as xlsx or CSV, with no password."
        ) from error


def _cell(value: object) -> Cell:
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else str(value)


def _letters(number: int) -> bytes:
    return (_letters((number - 1) // 26) + bytes([65 + (number - 1) % 26])) if number else b""


class _Packed:
    """A sheet of an xlsx file without its empty rows and columns.

    Calamine loads a full rectangle, so one stray cell far away would take gigabytes. It also gives errors as
    blanks.
    """

    def __init__(self, xml: bytes) -> None:
        found = {match.group(2, 3) for match in _REFERENCE.finditer(xml)}
        self.lines = sorted({int(line) for _, line in found})
        self._row = {line: at for at, line in enumerate(self.lines)}
        self._column = {
            name: at
            for at, name in enumerate(
                sorted({name for name, _ in found if name}, key=lambda name: name.rjust(3))
            )
        }
        self.cells, self._broken = len(self.lines) * len(self._column), _BROKEN.findall(xml)
        names = {b"": b""} | {name: _letters(at + 1) for name, at in self._column.items()}
        self.xml = _REFERENCE.sub(
            lambda match: b"%s%s%d" % (match[1], names[match[2]], self._row[int(match[3])] + 1),
            re.sub(rb"<(?:\w+:)?dimension [^>]*/>", b"", xml),
        )

    def unpacked(self, rows: list[list[Cell]]) -> Sheet:
        for place, error in self._broken:
            name = place.rstrip(b"0123456789")
            row, column = self._row[int(place[len(name) :])], self._column[name]
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = (
                "#N/A" if error == b"#N/A" else f"{(error or b'#formula').decode()} in {place.decode()}"
            )
        return [(self.lines[at] if at < len(self.lines) else at + 1, row) for at, row in enumerate(rows)]


def _pack(content: bytes, path: Path, packed: dict[str, _Packed]) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check_limit(f"unpacked bytes in {path}", size, _UNPACKED_BYTES, _REMEDY)
        members = {name: archive.read(name) for name in archive.namelist()}
    if "content.xml" in members:
        limits.check_limit(f"cells in {path}", _open_document_cells(members["content.xml"]), CELLS, _REMEDY)
    if "xl/workbook.xml" not in members:
        return content
    targets = {
        one.get("Id"): one.get("Target", "")
        for one in ElementTree.fromstring(members["xl/_rels/workbook.xml.rels"])
    }
    for sheet in ElementTree.fromstring(members["xl/workbook.xml"]).findall(".//{*}sheet"):
        target = next(targets[value] for name, value in sheet.items() if name.endswith("}id"))
        if (name := posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")) in members:
            one = packed[sheet.get("name", "")] = _Packed(members[name])
            members[name] = one.xml
    limits.check_limit(f"cells in {path}", sum(one.cells for one in packed.values()), CELLS, _REMEDY)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return buffer.getvalue()


def _open_document_cells(xml: bytes) -> int:
    """The area of each sheet up to its last filled cell, added up."""
    total = 0
    for sheet in xml.split(b"<table:table ")[1:]:
        row = column = height = width = 0
        for tag, attributes in re.findall(rb"<table:(?:covered-)?table-(row|cell)\b([^>]*)>", sheet):
            repeated = int(match[1]) if (match := re.search(rb'-repeated="(\d+)', attributes)) else 1
            row, column = (row + repeated, 0) if tag == b"row" else (row, column + repeated)
            if b"value-type" in attributes:
                height, width = row, max(width, column)
        total += height * width
    return total
