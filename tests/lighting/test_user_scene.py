from dataclasses import replace

import numpy as np
import pytest

from optled.errors import InputError
from optled.lighting.enclosure import Luminaire
from optled.lighting.lit_room import LitRoom
from optled.lighting.plane import make_plane
from optled.lighting.user_scene import ALLOW_COMMANDS, read_scene
from tests.lighting.writers import axial, box

GREY = "# Hello!\nvoid plastic grey\n0\n0\n5 .4 .4 .4 0 0\n"
FLOOR = "grey polygon floor 0 0 12 0 0 0  4 0 0  4 3 0  0 3 0\n"
BOX = GREY + "!genbox grey room 4 3 2.8 -i\n"


@pytest.fixture
def scene(tmp_path):
    def read(text):
        (tmp_path / "my room.rad").write_text(text)
        return read_scene(tmp_path / "my room.rad")

    return read


def model(scene):
    room = replace(box(4, 3, 2.8, 0.4), scene=scene)
    plane = make_plane(room, np.full(2, 0.5), np.array([3.5, 2.5]), (4, 3), height=0.8)
    return LitRoom(room, (Luminaire(axial(), 1.5, 1.5, 2.7),), plane).model()


def test_a_scene_stands_in_for_the_room_and_its_own_lights_are_ignored(scene, tmp_path, monkeypatch):
    monkeypatch.setenv(ALLOW_COMMANDS, "1")
    lamp = "void light lamp 0 0 3 900 900 900\nlamp sphere bulb 0 0 4 3 1 2.6 .02\n"
    lit = model(scene(BOX + lamp))
    assert not (tmp_path / "cache").exists()
    np.testing.assert_allclose(lit.lux_new, model(None).lux_new, rtol=0.03)


def test_an_open_scene_gives_direct_light(scene):
    lit = model(scene(GREY + "void alias pale grey\n" + FLOOR.replace("grey", "pale")))
    squares = 1.9**2 + ((lit.points - 1.5) ** 2).sum(axis=1)
    np.testing.assert_allclose(lit.lux_new, 1000 * 1.9**2 / squares**2, rtol=0.002)


@pytest.mark.parametrize(
    "text",
    [BOX, GREY + FLOOR.strip() + " !genbox grey b 1 1 1", GREY + "void instance chair 1 chair.oct 0 0"],
    ids=["line", "mid-line", "instance"],
)
def test_commands_need_the_users_leave(scene, text, monkeypatch):
    with pytest.raises(InputError, match=r"my room\.rad, line 6: .*OPTLED_ALLOW_SCENE_COMMANDS=1"):
        scene(text)
    monkeypatch.setenv("OPTLED_ALLOW_SCENE_COMMANDS", "1")
    assert scene(text).digest is None


def test_what_looks_like_a_comment_never_reaches_radiance(scene):
    assert "!" not in scene(GREY + "grey sphere #a 0 0 4 0 0 0 1 !genbox grey b 1 1 1\nb 0 0 4 0 0 0 1").text


def test_the_files_that_a_scene_names_are_part_of_it(scene, tmp_path):
    text = "void brightfunc tint 2 shade tint.cal 0 0\ntint plastic grey 0 0 5 .8 .8 .8 0 0\n" + FLOOR
    text += "grey polygon wall 0 0 12 0 0 0  4 0 0  4 0 3  0 0 3\n"
    lux = []
    for shade in (0.1, 1):
        (tmp_path / "tint.cal").write_text(f"shade = {shade};")
        lux.append(model(scene(text)).lux_new.mean())
    assert lux[1] > 1.03 * lux[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing", "describes nothing"),
        (GREY + FLOOR[:-5], "line 6: the scene ends"),
        ("these are not Radiance objects", "line 1: expected a count"),
        (GREY + FLOOR.replace("4 3", "4 x"), "line 6: .*text among its numbers"),
        (GREY + FLOOR.replace("floor", '"floor'), "line 6: .*quotation"),
        (FLOOR, "undefined modifier"),
    ],
)
def test_a_broken_scene_is_refused(scene, text, message):
    with pytest.raises(InputError, match=rf"my room\.rad.*{message}"):
        model(scene(text))
