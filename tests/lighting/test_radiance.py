"""Radiance's light against closed forms and CIE 171:2006."""

import csv
import importlib.util
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from optled.errors import InputError
from optled.lighting.enclosure import Luminaire
from optled.lighting.lit_room import LitRoom
from optled.lighting.photometry_files import read_photometry
from optled.lighting.plane import make_plane
from optled.lighting.radiance import open_tracer, programs_folder
from optled.lighting.user_scene import UserScene
from tests.lighting.writers import axial, box, eulumdat_text, facing_up, ies_text, lambertian, leaning
from tests.marks import slow
from tests.shared_data import shared


def direct(room, luminaires, sensors):
    with open_tracer(room, luminaires) as tracer:
        return tracer.contributions(np.array(sensors, dtype=float), np.arange(len(luminaires)))[0]


def cie(name):
    rows = list(csv.DictReader((shared("cie171") / name).read_text().splitlines()))
    return {key: np.array([float(row[key]) for row in rows]) for key in rows[0] if key != "point"}


def emitted_flux(photometry):
    """Illuminance summed over a distant sphere."""
    polar, azimuth = np.meshgrid(np.radians(np.arange(0.5, 180)), np.radians(np.arange(3, 360, 10)))
    out = np.stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), -np.cos(polar)], -1)
    sensors = np.concatenate([45 + 40 * out, -out], axis=-1).reshape(-1, 6)
    lux = direct(
        replace(box(90, 90, 90), scene=UserScene(Path.cwd() / "none", "", None)),
        [Luminaire(photometry, 45, 45, 45)],
        sensors,
    )[:, 0]
    return 40**2 * lux @ np.sin(polar).ravel() * np.radians(1) * np.radians(10)


def test_makers_files_emit_their_flux():
    folder = shared("photometry")
    for row in csv.DictReader((folder / "expected.tsv").read_text().splitlines(), delimiter="\t"):
        flux = emitted_flux(read_photometry(folder / row["file"]))
        assert flux == pytest.approx(float(row["flux_lm"]), rel=0.02), row["file"]


@pytest.mark.parametrize("size", [(0, 0, 0), (-0.2, 0, 0.3), (0, -0.1, 0), (0.05, 1.5, 0.1)])
def test_any_opening_emits_its_flux_up_and_down(read, size):
    assert emitted_flux(read(ies_text(lambda c, g: 100, size=size))) == pytest.approx(400 * np.pi, rel=0.005)


@pytest.mark.parametrize("rotation", [0, 90, -35])
@pytest.mark.parametrize(
    ("text", "lean"),
    [
        (ies_text(leaning(30), horizontals=tuple(range(0, 361, 15))), 30),
        (ies_text(leaning(90), horizontals=tuple(range(90, 271, 15))), 90),
        (eulumdat_text(leaning(30)), 30),
        (eulumdat_text(leaning(90), symmetry=3), 90),
    ],
    ids=["ies", "ies 90 to 270", "eulumdat", "eulumdat symmetry 3"],
)
def test_lopsided_light_points_the_right_way(read, text, lean, rotation):
    azimuths = np.radians(np.arange(0, 360, 45))
    ring = 4 + 2 * np.column_stack([np.cos(azimuths), np.sin(azimuths)])
    lux = direct(box(8, 8, 3.5), [Luminaire(read(text), 4, 4, 3, rotation)], facing_up(ring, 1))[:, 0]
    expected = leaning(lean + rotation)(azimuths, np.pi / 4) * np.cos(np.pi / 4) / 8
    np.testing.assert_allclose(lux, expected, rtol=0.01)


@pytest.mark.parametrize("rotation", [0, 30])
@pytest.mark.parametrize(
    ("text", "axis"),
    [(ies_text(lambertian, size=(0.05, 2, 0)), 0), (eulumdat_text(lambertian, size=(2000, 50)), 90)],
    ids=["ies", "eulumdat"],
)
def test_the_long_side_of_a_linear_luminaire(read, text, axis, rotation):
    angles = np.radians(axis + rotation + np.array([0, 90]))
    points = 4 + 0.8 * np.column_stack([np.cos(angles), np.sin(angles)])
    lux = direct(box(8, 8, 3.5), [Luminaire(read(text), 4, 4, 3, rotation)], facing_up(points, 2.5))[:, 0]
    along = np.linspace(-1, 1, 2001)
    squares = np.array([(along - 0.8) ** 2, along**2 + 0.8**2]) + 0.25
    np.testing.assert_allclose(lux, (1000 * 0.25 / squares**2).mean(axis=1), rtol=0.01)


def test_overlapping_luminaires_do_not_hide_each_other():
    panel = axial(opening=(1.2, 0.6))
    luminaires = [Luminaire(panel, x, 2, 2.9) for x in (2, 2, 2.4)]
    sensors = facing_up([(1, 1), (2, 2)], 0.8)
    alone = np.hstack([direct(box(4, 4, 3), [each], sensors) for each in luminaires])
    np.testing.assert_allclose(direct(box(4, 4, 3), luminaires, sensors), alone, rtol=1e-5)


def test_more_luminaires_than_one_run_takes():
    photometry = axial()
    positions = np.array([(1 + x, 1 + y) for x in range(55) for y in range(20)])
    lux = direct(
        box(56, 21, 4), [Luminaire(photometry, *xy, 3.8) for xy in positions], facing_up([(50, 9)], 0.8)
    )
    np.testing.assert_allclose(lux[0], 9000 / (9 + ((positions - (50, 9)) ** 2).sum(axis=1)) ** 2, rtol=0.002)


def point_source():
    case = cie("tc5_2_point_source.csv")
    points = 2 + np.column_stack([case["x_m"], case["y_m"]])
    lux = direct(box(4, 4, 4), [Luminaire(axial(), 2, 2, 3.5)], facing_up(points, 0.5))
    return lux[:, 0], case["ref_lux"]


def area_source():
    case = cie("tc5_3_area_source.csv")
    sensors = np.column_stack([case[key] for key in ("x_m", "y_m", "z_m", "nx", "ny", "nz")])
    lux = direct(box(4, 4, 3.01), [Luminaire(axial(opening=(1, 1)), 2, 2, 3)], sensors)
    return lux[:, 0], case["ref_lux"]


@pytest.mark.parametrize("case", [point_source, area_source])
def test_cie_5_2_and_5_3(case):
    np.testing.assert_allclose(*case(), rtol=0.01)


@cache
def mean_indirect_in_a_cube(reflectance):
    """CIE case 5.8 through the whole simulation. By symmetry the floor's mean is every surface's."""
    room = box(4, 4, 4, reflectance)
    lamp = Luminaire(axial(lambda c, g: 10000 / (4 * np.pi)), 2, 2, 2)
    plane = make_plane(room, np.full(2, 0.1), np.full(2, 3.9), (20, 20), height=0.001)
    distances = np.sqrt(((plane.points - 2) ** 2).sum(axis=1) + 1.999**2)
    return (LitRoom(room, (lamp,), plane).model().lux_new - 10000 / (4 * np.pi) * 1.999 / distances**3).mean()


@pytest.mark.parametrize("reflectance", [0.05, slow(0.5), slow(0.8)])
def test_interreflection_conserves_flux(reflectance):
    expected = 10000 / 96 * reflectance / (1 - reflectance)
    assert mean_indirect_in_a_cube(reflectance) == pytest.approx(expected, rel=0.03)


@pytest.mark.slow
def test_cie_5_8_interreflection():
    for reflectance, expected in zip(*cie("tc5_8_interreflection.csv").values(), strict=True):
        if reflectance <= 0.8:
            assert mean_indirect_in_a_cube(reflectance) == pytest.approx(expected, rel=0.03, abs=0.01)


def test_without_pyradiance_the_path_is_searched(monkeypatch, tmp_path):
    programs = programs_folder()
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    monkeypatch.setenv("PATH", str(programs))
    assert direct(box(4, 4, 3), [Luminaire(axial(), 2, 2, 2)], facing_up([(2, 2)], 1)) == pytest.approx(
        1000, 0.01
    )
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="needs Radiance"):
        programs_folder()
