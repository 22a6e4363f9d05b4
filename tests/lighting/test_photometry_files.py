import csv
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from optled.errors import InputError
from optled.lighting.photometry_files import read_photometry
from tests.lighting.writers import candela, eulumdat_text, ies_text, leaning
from tests.shared_data import shared

PROBLEMS = Path(__file__).parents[2] / "problems"
FEW = {"horizontals": (0, 45, 90), "verticals": (0, 30, 60, 90)}
SEEDS = [
    ies_text(leaning(0), **FEW),
    ies_text(leaning(0), tilt="INCLUDE\n1\n2\n0 90\n1 1", **FEW),
    ies_text(leaning(0), kind=2, **FEW),
    eulumdat_text(leaning(90), symmetry=3, planes=(0, 90, 180, 270)),
]
WORDS = [
    "",
    "0",
    "-1",
    "1",
    "2",
    "3",
    "90",
    "360",
    "1e9",
    "1e999",
    "1e-300",
    "nan",
    "x",
    ",",
    "TILT=",
    "\n",
    "٣",
]
FUZZ = settings(
    derandomize=True,
    deadline=None,
    max_examples=300,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


def test_makers_files():
    folder = shared("photometry")
    rows = list(csv.DictReader((folder / "expected.tsv").read_text().splitlines(), delimiter="\t"))
    assert len(rows) == 24
    for row in rows:
        photometry = read_photometry(folder / row["file"])
        assert photometry.flux == pytest.approx(float(row["flux_lm"]), rel=0.01), row["file"]
        assert photometry.nadir == pytest.approx(float(row["nadir_cd"]), rel=0.01), row["file"]


@pytest.mark.parametrize(
    ("name", "flux", "power", "area"), [("b7", 3800, 2.5, 0.36), ("d13", 2070, 6, np.pi * 0.075**2)]
)
def test_the_office_files_follow_their_formula(name, flux, power, area):
    photometry = read_photometry(PROBLEMS / f"office-{name}.ies")
    assert photometry.flux == pytest.approx(flux, rel=1e-3)
    assert candela(photometry, 10, 60) == pytest.approx(flux * (power + 1) / (2 * np.pi) / 2**power, rel=1e-4)
    assert np.prod(photometry.opening) == pytest.approx(area)


def assert_sound_or_refused(read, content):
    try:
        photometry = read(content, "fuzz.ies")
    except InputError as error:
        assert "fuzz.ies" in str(error)
    else:
        assert 0 < photometry.flux < np.inf
        assert photometry.candela.min() >= 0
        for angles, last in ((photometry.azimuths, 360), (photometry.polars, 180)):
            assert (angles[0], angles[-1]) == (0, last)
            assert np.diff(angles).min() > 0


@pytest.mark.filterwarnings("error")
@FUZZ
@given(st.sampled_from(SEEDS), st.lists(st.tuples(st.integers(0, 60), st.sampled_from(WORDS)), max_size=3))
def test_fuzzed_words(read, text, edits):
    parts = re.split(r"(\s+)", text)
    for place, word in edits:
        parts[2 * place % (len(parts) + 1)] = word
    assert_sound_or_refused(read, "".join(parts))


@pytest.mark.filterwarnings("error")
@FUZZ
@given(st.sampled_from(SEEDS), st.integers(0, 250), st.integers(0, 250), st.binary(max_size=8))
def test_fuzzed_bytes(read, text, start, length, junk):
    content = text.encode()
    assert_sound_or_refused(read, content[:start] + junk + content[start + length :])
