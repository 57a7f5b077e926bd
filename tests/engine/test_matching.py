import numpy as np
import pytest

import bracketry
from bracketry.engine.matching import Cast, aim_for, cast_of, is_exterior, lock_level, matched
from bracketry.settings.loading import override
from bracketry.settings.schema import Settings
from bracketry_demo.camera import write_bracket
from bracketry_demo.scene import render_scene
from tests.support.scenes import garden


def room(wall):
    """A wall, with a red sofa, a dark floor and a window."""
    picture = np.full((100, 150, 3), wall, np.uint8)
    picture[40:75, :70], picture[75:], picture[10:35, 100:] = (220, 60, 50), 30, (200, 225, 255)
    return picture


def test_the_cast_is_the_walls_and_not_the_furnitures():
    assert cast_of(room((180, 180, 180)))[1:] == pytest.approx((0, 0), abs=0.5)
    assert cast_of(room((195, 180, 150))).b > 12
    assert cast_of(room(200)).lightness > cast_of(room(170)).lightness + 5
    glazed = room(180)
    glazed[:40, 40:] = 255
    assert cast_of(glazed).lightness < cast_of(room(180)).lightness + 1


def test_tone_locks_are_ranked_by_the_light_of_their_scenes(tmp_path):
    levels = []
    for gain in (1, 4):
        image = bracketry.merge(write_bracket(tmp_path / str(gain), render_scene(160) * gain))
        image.tone_map()
        levels.append(lock_level(image.report["tone_lock"]))
    assert levels[1] - levels[0] == pytest.approx(2, abs=0.5)


@pytest.mark.parametrize("operator", ["natural", "fusion"])
def test_a_room_in_other_light_is_brought_to_the_aim(tmp_path, operator):
    scene, settings = render_scene(160), override(Settings(), {"tonemap.operator": operator})
    plain = bracketry.merge(write_bracket(tmp_path / "plain", scene))
    warm = bracketry.merge(write_bracket(tmp_path / "warm", scene * np.float32([1.2, 1, 0.75])))
    aim = cast_of(plain.tone_map(override(settings, {"tonemap.exposure": 0.5})))

    def distance(chosen):
        return np.linalg.norm(np.subtract(cast_of(warm.tone_map(chosen)), aim))

    changes = matched(warm, settings, aim)
    assert distance(override(settings, changes)) < 1.5 < 6 < distance(settings)
    assert changes["tonemap.temperature"] < 0 < changes["tonemap.exposure"]


def test_the_ideal_darkens_no_room_and_leaves_paint_its_colour(tmp_path):
    image = bracketry.merge(write_bracket(tmp_path, render_scene(160)))
    interior = override(Settings(), {"tonemap.preset": "interior"})
    plain = cast_of(image.tone_map(interior))
    assert aim_for(image, interior, None).lightness > plain.lightness
    bright = override(interior, {"tonemap.shadows": 1, "tonemap.whites": 1, "tonemap.blacks": 1})
    assert aim_for(image, bright, None).lightness >= cast_of(image.tone_map(bright)).lightness
    aim = aim_for(image, interior, Cast(40, plain.a + 30, plain.b))
    assert aim == pytest.approx((40, plain.a + 6, plain.b))


def test_a_garden_is_an_exterior_and_a_room_is_none(tmp_path):
    assert is_exterior(bracketry.merge(write_bracket(tmp_path / "out", garden(160))))
    assert not is_exterior(bracketry.merge(write_bracket(tmp_path / "in", render_scene(160))))


def test_a_gentle_match_stops_short_of_an_aim_that_takes_much_exposure(tmp_path):
    image = bracketry.merge(write_bracket(tmp_path, render_scene(160)))
    aim = cast_of(image.tone_map(override(Settings(), {"tonemap.exposure": 1.5})))
    assert matched(image, Settings(), aim)["tonemap.exposure"] == pytest.approx(1.5, abs=0.2)
    assert matched(image, Settings(), aim, gently=True)["tonemap.exposure"] == 0.7
