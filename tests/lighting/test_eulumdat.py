import numpy as np
import pytest

from optled.errors import InputError
from optled.lighting.photometry_files import read_photometry
from tests.lighting.writers import candela, eulumdat_text, lambertian, leaning
from tests.shared_data import shared

PLAIN = eulumdat_text(lambertian, symmetry=1)


@pytest.mark.parametrize(
    ("symmetry", "intensity"),
    [
        (0, leaning(30)),
        (1, lambertian),
        (2, leaning(0)),
        (3, leaning(90)),
        (4, lambda c, g: lambertian(c, g) * (1 + np.sin(g) * np.cos(2 * c))),
    ],
)
def test_symmetries_unfold_to_the_whole_distribution(read, symmetry, intensity):
    photometry = read(eulumdat_text(intensity, symmetry=symmetry))
    assert photometry.flux == pytest.approx(1000 * np.pi, rel=1e-3)
    for azimuth in range(0, 360, 15):
        assert candela(photometry, azimuth, 40) == pytest.approx(intensity(*np.radians([azimuth, 40])))


@pytest.mark.parametrize(
    ("options", "nadir"),
    [
        ({"lamps": [(2, 3000)]}, 3000),
        ({"lamps": [(-1, 600)]}, 600),
        ({"lamps": [(1, 2000), (1, 5000), (2, 9000)]}, 2000),
        ({"factor": 0.5}, 500),
    ],
)
def test_the_first_lamp_set_scales_the_table(read, options, nadir):
    assert read(eulumdat_text(lambertian, **options)).nadir == pytest.approx(nadir)


def test_lamp_sets_listed_field_by_field(read):
    lines = eulumdat_text(lambertian, lamps=[(1, 2000), (1, 5000)]).split("\n")
    lines[26:38] = [line for pair in zip(lines[26:32], lines[32:38], strict=True) for line in pair]
    assert read("\n".join(lines)).nadir == pytest.approx(2000)


def test_openings(read):
    assert read(eulumdat_text(lambertian, size=(1200, 60))).opening == (0.06, 1.2)
    assert np.prod(read(eulumdat_text(lambertian, size=(200, 0))).opening) == pytest.approx(np.pi * 0.1**2)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.replace(".", ","),
        PLAIN.replace("\n", " \r\n").encode("cp1252"),
        PLAIN.encode("utf-16"),
        PLAIN[3:],
    ],
    ids=["decimal commas", "windows", "utf-16", "blank maker"],
)
def test_spellings_give_the_same_table(read, content):
    np.testing.assert_array_equal(read(content).candela, read(PLAIN).candela)


def test_a_file_cut_after_any_line_is_refused(read):
    lines = PLAIN.splitlines()
    for kept in range(1, len(lines)):
        with pytest.raises(InputError, match=r"cut\.ldt, line \d+: the file ends"):
            read("\n".join(lines[:kept]), "cut.ldt")


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        (3, "7", "line 3: the symmetry"),
        (3, "4", "the file ends before intensity"),
        (29, "bright", "line 29: expected a number"),
        (29, "0", "line 29: the lamps' flux"),
        (45, "5", "line 45: each C angle"),
    ],
)
def test_faults_are_refused_by_line(read, line, text, message):
    lines = PLAIN.split("\n")
    lines[line - 1] = text
    with pytest.raises(InputError, match=message):
        read("\n".join(lines))


def test_makers_files_unfold_as_eulumdat_py_does():
    reader = pytest.importorskip("pyldt").LdtReader
    paths = sorted(shared("photometry").glob("*.ldt"))
    assert paths
    for path in paths:
        theirs, ours = reader.read(path), read_photometry(path)
        expected = np.array(theirs.intensities) * theirs.header.lamp_flux[0] / 1000
        np.testing.assert_allclose(ours.candela[: len(expected), : theirs.header.ng], np.maximum(expected, 0))
