import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optled.tables.reader import read_table
from optled.tables.writer import write_table

SAMPLE = Path(__file__).parent / "samples" / "written.csv"
COLUMNS = {"id": ["007", "=1+1", "Büro; -2", "'@x"], "x": [1.234, -2, None, np.float64(1e-7)]}


def test_frozen_sample_is_written_and_read(tmp_path):
    write_table(tmp_path / "a.csv", COLUMNS)
    assert (tmp_path / "a.csv").read_bytes() == SAMPLE.read_bytes()
    table = read_table(SAMPLE)
    assert table.column("id").text() == COLUMNS["id"]
    np.testing.assert_array_equal(table.column("x").numbers(blanks=True), [1.234, -2, np.nan, 1e-7])


texts = st.text("ab1é=+-@'\",;\t\n #", max_size=8).map(str.strip)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.lists(st.tuples(texts, st.floats(allow_nan=False, allow_infinity=False)), min_size=1, max_size=5))
def test_tables_read_back_whole_and_hold_no_formula(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    names, values = map(list, zip(*rows, strict=True))
    write_table(path, {"x": values, "name": names})
    table = read_table(path, expect=["x", "name"])
    assert table.column("name").text(blanks=True) == names
    assert table.column("x").numbers().tolist() == values
    for delimiter in ",;\t":
        with path.open(encoding="utf-8-sig", newline="") as file:
            cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row[1:]]
        assert not any(cell.lstrip(" \t").startswith(tuple("=+-@")) for cell in cells)


def test_a_failed_write_keeps_the_old_file(tmp_path):
    write_table(tmp_path / "a.csv", {"x": [1]})
    with pytest.raises(ValueError, match="shorter"):
        write_table(tmp_path / "a.csv", {"x": [1, 2], "y": [1]})
    assert (tmp_path / "a.csv").read_text() == "x\n1\n"
