"""Nights stay dark, rooms stay bright, and what no frame recorded stays black."""

import cv2
import numpy as np
import pytest

import bracketry
from bracketry.tonemap.capture import Capture
from bracketry_demo.camera import write_bracket
from tests.support import needs
from tests.tonemap.scenes import X, Y, coloured, lab, shown, texture


def at_light_value(value):
    """For a scene whose middle tone is a radiance of 1."""
    return Capture(100 * 2.0 ** (3 - value), absolute=True)


def lightness(picture):
    return np.median(lab(picture)[..., 0])


def square():
    """Trees and lamps under a city's glow, which is brighter than the ground."""
    land = 70 + 25 * np.log2(texture(1, 4)[0]) < Y
    scene = coloured(np.where(land, texture(0.8, 1.2), 2.2), (1, 0.9, 0.8))
    scene[np.hypot(X % 24 - 12, Y - 170 - X % 48 // 24 * 30) < 2] = 150
    return scene


def bedroom():
    scene = coloured(np.exp2(-np.hypot(X - 120, Y - 110) / 200) * 1.6, (1, 0.8, 0.6))
    scene[170:, 60:300] *= 0.25
    scene[40:90, 220:290] *= coloured(texture(0.6))[40:90, 220:290] / 2
    scene[100:125, 110:130] *= 60
    return scene


@pytest.mark.parametrize("value", [-2, 1, 3])
def test_a_night_under_a_bright_sky_is_known_by_its_light_value(value):
    assert lightness(shown(square(), capture=at_light_value(value))) <= 40
    assert lightness(shown(square(), capture=at_light_value(12))) > 45


@pytest.mark.parametrize(("value", "darker"), [(3, 4), (-1, 20)])
def test_a_dim_room_is_no_night(value, darker):
    dim, lit = (shown(bedroom(), capture=at_light_value(v)) for v in (value, 8))
    assert lightness(dim) > max(lightness(lit) - darker, 48)


def test_an_exposure_without_its_aperture_says_nothing_of_the_light():
    assert np.array_equal(shown(square(), capture=Capture(1e4)), shown(square()))


@pytest.mark.parametrize("colour", [(1, 0.08, 0.2), (0.05, 0.3, 1), (0.1, 1, 0.2)])
def test_a_sign_keeps_its_colour(colour):
    scene = square()
    scene[130:136, 40:120] = np.array(colour) * 200
    sign = shown(scene, capture=at_light_value(1))[131:135, 45:115].mean(axis=(0, 1))
    assert sign.max() > 200 and sign.min() < 0.55 * sign.max()


@pytest.mark.parametrize("operator", ["natural", "fusion"])
def test_the_sky_around_an_eclipse_stays_black(tmp_path, operator):
    moon = np.hypot(X - 200, Y - 100) < 30
    scene = coloured(
        np.where(moon, 0.05 * texture(0.4) * 2 ** ((X - 200) / 12), 1e-6), (1, 0.6, 0.4)
    )
    settings = bracketry.load_settings(overrides={"tonemap.operator": operator})
    image = bracketry.merge(write_bracket(tmp_path, scene, stops=(-3, 0, 3)), settings)
    image.save(tmp_path / "moon.exr")
    sky = cv2.dilate(moon.astype(np.uint8), np.ones((17, 17))) == 0
    for again in (image, bracketry.open_radiance(tmp_path / "moon.exr", settings)):
        picture = again.tone_map()
        assert np.percentile(picture[sky], 90) < 12
        assert picture[moon].mean() > 90


def test_unrecorded_shadows_stay_black_beside_a_subject_and_stars_stay():
    scene = coloured(np.where(X < 200, texture(0.5), 2.0**-9 * texture(0.5, 0.5)))
    scene[50, 300] = 0.5
    assert np.median(shown(scene)[:, 210:]) > 20
    picture = shown(scene, capture=Capture(floor=-8.5), shadows=1)
    assert np.median(picture[:, 210:]) < 12
    assert picture[50, 300].min() > 100


def test_a_real_night_is_dark_from_its_frames_and_from_its_radiance_file(tmp_path):
    image = bracketry.merge(needs.photos() / "hard/look/night_campus", max_side=500)
    image.save(tmp_path / "night.exr")
    fusion = bracketry.load_settings(overrides={"tonemap.operator": "fusion"})
    again = bracketry.open_radiance(tmp_path / "night.exr")
    for picture in (image.tone_map(), image.tone_map(fusion), again.tone_map()):
        assert 15 < lightness(picture) <= 40
