"""The cells of a spreadsheet workbook: xlsx, xls or ods."""

import io
import re
import zipfile
from pathlib import Path

from optled import limits
from optled.errors import InputError
from optled.tables.table import Cell

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_UNPACKED_BYTES = 8 * limits.TEXT_BYTES
CELLS = 20_000_000


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read_sheets(content: bytes, path: Path) -> dict[str, list[list[Cell]]]:
    """Every visible sheet's rows, from cell A1. A formula gives the value that was saved with it."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if content.startswith(_ZIP):
            _check_size(content, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {
            sheet.name: [
                [_cell(value) for value in row]
                for row in book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            ]
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        }
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib or calamine, each in its own way
        raise InputError(
            f"{path} cannot be read as a workbook ({error}). Save it again as xlsx or CSV, with no password."
        ) from error


def _cell(value: object) -> Cell:
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else str(value)


def _check_size(content: bytes, path: Path) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away could exhaust the memory."""
    remedy = "Copy the table alone into a new workbook."
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check_limit(f"unpacked bytes in {path}", size, _UNPACKED_BYTES, remedy)
        for name in archive.namelist():
            if "worksheets/" not in name:
                continue
            rows, letters = 0, b""
            for match in re.finditer(rb""" r=["']([A-Z]{1,3})(\d{1,9})["']""", archive.read(name)):
                rows = max(rows, int(match[2]))
                letters = max(letters, match[1].rjust(3, b"@"))
            columns = sum((letter - ord("@")) * 26**power for power, letter in enumerate(letters[::-1]))
            limits.check_limit(f"cells in a sheet of {path}", rows * columns, CELLS, remedy)
