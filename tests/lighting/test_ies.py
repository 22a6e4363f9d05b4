import numpy as np
import pytest

from optled.errors import InputError
from tests.lighting.writers import candela, ies_text, lambertian, leaning

PLAIN = ies_text(lambertian)
BEAM = tuple(range(-90, 91, 5))


@pytest.mark.parametrize(
    "edition", ["Maker", "IESNA91", "IESNA:LM-63-1995", "IESNA95", " IESNA: LM-63-2002", "IES:LM-63-2019"]
)
def test_every_edition_gives_the_closed_form(read, edition):
    photometry = read(ies_text(lambertian, edition=edition))
    assert photometry.flux == pytest.approx(1000 * np.pi, rel=1e-3)
    assert photometry.nadir == pytest.approx(1000)


@pytest.mark.parametrize(
    ("options", "scale"),
    [
        ({"multiplier": 2.5}, 2.5),
        ({"lumens": 9000}, 1),
        ({"factors": (0.9, 0.5), "edition": "IESNA91"}, 0.45),
        ({"factors": (0.9, 1.111), "edition": "IES:LM-63-2019"}, 0.9),
        ({"tilt": "INCLUDE\n1\n3\n0 90 180\n0.8 0.9 1"}, 0.8),
    ],
)
def test_multipliers(read, options, scale):
    assert read(ies_text(lambertian, **options)).nadir == pytest.approx(1000 * scale)


def test_tilt_file_is_looked_for_only_beside_the_file(read, tmp_path):
    text = ies_text(lambertian, tilt=r"C:\LAMPS\MH.TLT")
    with pytest.raises(InputError, match="line 3: TILT must be"):
        read(text)
    (tmp_path / "mh.tlt").write_text("1\n2\n0 90\n0.5 1\n")
    assert read(text).nadir == pytest.approx(500)


@pytest.mark.parametrize(
    ("horizontals", "intensity"),
    [
        (range(0, 91, 15), lambda c, g: lambertian(c, g) * (1 + np.sin(g) * np.cos(2 * c))),
        (range(0, 181, 15), leaning(0)),
        (range(90, 271, 15), leaning(90)),
        (range(-90, 91, 15), leaning(90)),
        (range(0, 361, 15), leaning(30)),
        (range(0, 360, 15), leaning(30)),
        (range(-180, 181, 15), leaning(30)),
    ],
)
def test_symmetries_unfold_to_the_whole_distribution(read, horizontals, intensity):
    photometry = read(ies_text(intensity, horizontals=tuple(horizontals)))
    for azimuth in range(0, 360, 15):
        assert candela(photometry, azimuth, 40) == pytest.approx(intensity(*np.radians([azimuth, 40])))


@pytest.mark.parametrize("verticals", [range(0, 91, 5), range(90, 181, 5)])
def test_a_hemisphere_is_dark_on_its_other_side(read, verticals):
    photometry = read(ies_text(lambda c, g: 100, verticals=tuple(verticals)))
    assert photometry.flux == pytest.approx(200 * np.pi, rel=1e-4)
    assert photometry.nadir == pytest.approx(100 if verticals[0] == 0 else 0)


@pytest.mark.parametrize("kind", [2, 3])
def test_types_a_and_b_match_the_same_light_in_type_c(read, kind):
    def intensity(h, v):
        x, y = (np.cos(h) * np.sin(v), -np.sin(h)) if kind == 2 else (np.sin(v), -np.cos(v) * np.sin(h))
        return leaning(30)(np.arctan2(y, x), np.arccos(np.cos(h) * np.cos(v)))

    photometry = read(ies_text(intensity, kind=kind, horizontals=BEAM, verticals=BEAM))
    assert photometry.flux == pytest.approx(1000 * np.pi, rel=5e-3)
    for azimuth in range(0, 360, 30):
        expected = leaning(30)(*np.radians([azimuth, 55]))
        assert candela(photometry, azimuth, 55) == pytest.approx(expected, abs=5)


@pytest.mark.parametrize("verticals", [BEAM, BEAM[18:]])
def test_half_a_type_b_table_is_mirrored(read, verticals):
    text = ies_text(
        lambda h, v: 1000 * np.cos(h) * np.cos(v), kind=2, horizontals=BEAM[18:], verticals=verticals
    )
    assert read(text).flux == pytest.approx(1000 * np.pi, rel=5e-3)


@pytest.mark.parametrize(
    ("size", "unit", "opening"),
    [
        ((0.3, 1.2, 0), 2, (1.2, 0.3)),
        ((1, 4, 0), 1, (1.2192, 0.3048)),
        ((0, 0, 0), 2, (0, 0)),
        ((-1, 0, 0.2), 2, (0.8862, 0.8862)),
        ((0, -1, 0), 2, (0.8862, 0.8862)),
        ((-1, -2, 0), 2, (1.7725, 0.8862)),
        ((-0.1, 1.5, -0.1), 2, (1.5, 0.1)),
        ((0, 1.5, -0.1), 2, (1.5, 0.1)),
    ],
)
def test_openings(read, size, unit, opening):
    assert read(ies_text(lambertian, size=size, unit=unit)).opening == pytest.approx(opening, abs=1e-4)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.replace(" ", ","),
        PLAIN.replace(" ", ", "),
        PLAIN.replace(".", ","),
        PLAIN.replace(" ", "\t").replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("TILT=NONE", "tilt = none") + "END\n\x1a\n",
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("cp850"),
    ],
    ids=range(9),
)
def test_spellings_give_the_same_table(read, content):
    np.testing.assert_array_equal(read(content).candela, read(PLAIN).candela)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN[:-20], "line 8: the file ends before intensity"),
        (PLAIN[:20], "line 2: the file ends with no TILT"),
        (PLAIN + "7\n", "line 9: there are more than the 37"),
        (PLAIN.replace(" 37 1 ", " 38 1 "), "line 7: each vertical angle must exceed"),
        (PLAIN.replace(" 37 1 ", " 999999999 1 "), "line 4: the number of vertical angles must be"),
        (PLAIN.replace(" 37 1 1 ", " 37 1 4 "), "line 4: the photometric type"),
        (PLAIN.replace("1000 ", "nan "), "line 8: expected a number"),
        (PLAIN.replace("1000 ", "-1000 "), "line 8: an intensity cannot be negative"),
        (ies_text(lambertian, horizontals=(0, 20, 40)), "line 7: the horizontal angles run from 0 to 40"),
        (ies_text(lambda c, g: 0), "line 8: .* 0 lm"),
    ],
    ids=range(10),
)
def test_faults_are_refused_by_line(read, text, message):
    with pytest.raises(InputError, match=rf"bad\.ies, {message}"):
        read(text, "bad.ies")
