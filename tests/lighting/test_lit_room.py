from dataclasses import replace

import numpy as np
import pytest

from optled.errors import InputError
from optled.lighting import radiance, simulation
from optled.lighting.enclosure import Luminaire, Obstacle
from optled.lighting.interpolation import interpolation
from optled.lighting.lit_room import LitRoom
from optled.lighting.plane import make_plane
from optled.lighting.polygons import rectangle
from tests.lighting.writers import axial, box, facing_up

LAMP = axial(opening=(0.3, 0.3))


def lit(room=None, xs=(1, 3), shape=(7, 5)):
    room = room or box(4, 3, 2.8, 0.4)
    plane = make_plane(room, np.full(2, 0.4), room.outline.max(axis=0) - 0.4, shape, height=0.8)
    return LitRoom(room, tuple(Luminaire(LAMP, x, 1.5, 2.7) for x in xs), plane)


@pytest.fixture
def forbid_radiance(monkeypatch):
    def refuse(*_):
        raise RuntimeError("Radiance ran")

    return lambda: monkeypatch.setattr(radiance, "open_tracer", refuse)


@pytest.mark.slow
def test_tiles_and_interpolation_match_one_plain_run_with_any_workers():
    corridor = lit(box(18, 3, 2.8, 0.5), xs=(2, 9, 16), shape=(35, 5))
    model = corridor.model(workers=1)
    assert corridor.model(workers=3, reuse=False).to_bytes() == model.to_bytes()
    with radiance.open_tracer(corridor.room, corridor.luminaires) as tracer:
        plain = sum(tracer.contributions(facing_up(model.points[::6], 0.8), np.arange(3), rays=4096))
    np.testing.assert_allclose(-model.sensitivity[::6], plain, atol=0.01 * plain.max())
    np.testing.assert_allclose(model.lux_new, -model.sensitivity.sum(axis=1))


def test_no_light_leaks_through_a_wall():
    wall = Obstacle(rectangle(2.2, 0, 2.3, 3), 2.8, 0.5)
    model = lit(box(4, 3, 2.8, 0.5, obstacles=(wall,)), shape=(17, 5)).model()
    beyond = model.points[:, 0] > 2.25
    assert not model.sensitivity[beyond, 0].any()
    assert not model.sensitivity[~beyond, 1].any()
    assert model.lux_new.min() > 30


def test_a_low_partition_casts_its_shadow():
    screen = Obstacle(rectangle(2, 0, 2.02, 3), 1.6, 0)
    model = lit(box(4, 3, 2.8, obstacles=(screen,)), xs=(1,), shape=(17, 1)).model()
    x = model.points[:, 0]
    assert not model.lux_new[(x > 2) & (x < 2.6)].any()
    assert model.lux_new[x > 2.9] == pytest.approx(
        1000 * 1.9**2 / (1.9**2 + (x[x > 2.9] - 1) ** 2) ** 2, rel=0.01
    )


def test_interpolation_is_exact_for_a_bilinear_field():
    plane = lit(box(9, 7, 3, obstacles=(Obstacle(rectangle(3, 2, 5, 4), 3, 0),)), shape=(23, 17)).plane
    traced, weights = interpolation(plane, 1.5, lambda starts, ends: np.ones(len(starts), dtype=bool))
    x, y = plane.points.T
    field = 1 + 2 * x - y + x * y
    np.testing.assert_allclose(weights @ field[traced], field)
    assert len(traced) < len(x) / 2


def test_bounce_effort_grows_linearly_with_the_room():
    def effort(length):
        points = np.array([(x, y) for x in np.arange(0, length, 1.5) for y in (1, 3, 5)])
        return sum(job.effort for job in simulation._bounce_jobs(points, points[::2], 3.5, 512))

    assert effort(2000) / effort(200) == pytest.approx(10, rel=0.1)


def test_the_cache_serves_only_the_same_room(forbid_radiance):
    room = lit()
    first = room.model()
    forbid_radiance()
    assert lit().model().to_bytes() == first.to_bytes()
    lamp, other = room.luminaires
    changed = [
        *(replace(room, room=replace(room.room, **{key: 0.3})) for key in ("ceiling", "walls", "floor")),
        replace(room, room=replace(room.room, height=2.9)),
        replace(room, room=replace(room.room, outline=rectangle(0, 0, 4, 3.1))),
        replace(room, room=replace(room.room, obstacles=(Obstacle(rectangle(0, 0, 0.1, 0.1), 1, 0.5),))),
        replace(room, plane=replace(room.plane, height=0.75)),
        lit(shape=(5, 7)),
        *(
            replace(room, luminaires=(lamp, replace(other, **{key: 2.5})))
            for key in ("x", "y", "height", "rotation")
        ),
        *(
            replace(room, luminaires=tuple(replace(each, photometry=photometry) for each in room.luminaires))
            for photometry in (LAMP.with_flux(3141), replace(LAMP, opening=(0.3, 0.4)))
        ),
    ]
    for each in changed:
        with pytest.raises(RuntimeError, match="Radiance ran"):
            each.model()
    for options in ({"reuse": False}, {"method": "sobol"}):
        with pytest.raises(RuntimeError, match="Radiance ran"):
            room.model(**options)


def test_a_damaged_or_unwritable_cache_only_costs_time(tmp_path, monkeypatch):
    first = lit().model().to_bytes()
    (cached,) = (tmp_path / "cache").rglob("*.npz")
    cached.write_bytes(first[:100])
    assert lit().model().to_bytes() == first
    monkeypatch.setenv("OPTLED_CACHE", str(cached))
    assert lit().model().to_bytes() == first


def test_sobol_estimates_the_same_model_with_a_residual():
    room = lit()
    exact, fitted = room.model(), room.model(method="sobol", samples=16, workers=1)
    np.testing.assert_allclose(fitted.sensitivity, exact.sensitivity, atol=0.04 * exact.lux_new.max())
    np.testing.assert_allclose(fitted.lux_new, exact.lux_new, rtol=0.04)
    assert fitted.residual.shape == (35, 13)
    assert 0.05 < fitted.held_out_error < 3
    assert room.model(method="sobol", samples=16, workers=2, reuse=False).to_bytes() == fitted.to_bytes()
    assert room.model(method="sobol", samples=16, seed=1).held_out_error != fitted.held_out_error


def test_a_dark_plane_is_refused():
    uplight = Luminaire(axial(lambda c, g: 100 * (g > 2)), 2, 1.5, 2)
    with pytest.raises(InputError, match="No light reaches"):
        replace(lit(box(4, 3, 2.8)), luminaires=(uplight,)).model()
