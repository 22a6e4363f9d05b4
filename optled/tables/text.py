"""Decoding a text file, whichever editor or spreadsheet saved it."""

import codecs
import re
from pathlib import Path

from optled.errors import InputError
from optled.files import read_bytes

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE_BYTES = 4096


def read_text(path: Path) -> str:
    """The file's text, without a byte-order mark and with every line ending in a line feed."""
    return decode(read_bytes(path), path)


def decode(content: bytes, path: Path) -> str:
    """As `read_text`, for content already read from `path`."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _utf16(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = content[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"{path}, line {line}: the file starts as {encoding.upper()} but is damaged or cut short "
                "here. Save it again as UTF-8."
            ) from None
        text = _legacy(content)
    # DOS programs end a file with Ctrl-Z, and some pad it with zeros.
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path} is not a text file. Check the path, or save it as UTF-8 text.")
    return re.sub(r"\r\r\n|\r\n?", "\n", text)


def _utf16(content: bytes) -> str | None:
    """Unmarked UTF-16 shows itself by a zero beside every digit and Latin letter."""
    sample = content.rstrip(b"\x00")[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) <= max(len(sample) / 10, 4 * min(even, odd)):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _legacy(content: bytes) -> str:
    """Western text has lone accents, too few to detect a code page by; other scripts have whole words."""
    mixed = content.decode("utf-8", "surrogateescape")
    if len(_STRAY_BYTE.findall(mixed)) < len(re.findall("[\x80-\u024f\u2000-\u21ff]", mixed)):
        # UTF-8 with a few characters pasted in from an older file.
        return _STRAY_BYTE.sub(lambda stray: _western(bytes([ord(stray[0]) & 0xFF])), mixed)
    if re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){3}", content):
        from charset_normalizer import from_bytes

        # Rows of digits say nothing about the script and would drown the words.
        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", content)[:_SAMPLE_BYTES])
        for match in from_bytes(words, cp_isolation=["cp1252", *_OTHER_SCRIPTS]):
            try:
                return content.decode(match.encoding)
            except UnicodeDecodeError:
                continue
    return _western(content)


def _western(content: bytes) -> str:
    try:
        return content.decode("cp1252")
    except UnicodeDecodeError:
        return content.decode("latin-1")
