import pytest

from optled.errors import InputError
from optled.tables.text import read_text

TEXT = 'name = "Büro"\ntemperature = "55 °C"\n'


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, ending):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("1,Светильник потолочный в коридоре\n", "cp1251"), ("1,会議室の照明器具です\n", "cp932")],
)
def test_other_scripts_are_detected(tmp_path, text, encoding):
    (tmp_path / "a").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "a") == text


def test_one_legacy_byte_does_not_spoil_utf8(tmp_path):
    (tmp_path / "a").write_bytes(TEXT.encode() + b"caf\xe9\x1a")
    assert read_text(tmp_path / "a") == TEXT + "café"


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"\x89PNG\0\0\0\rIHDR", "not a text file"), (TEXT.encode("utf-16")[:-1], "line 2")],
)
def test_binary_and_cut_files_are_refused(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a")
