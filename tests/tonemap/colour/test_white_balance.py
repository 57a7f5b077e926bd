"""White balance on rooms whose surfaces and lights are known."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from bracketry.errors import SettingsError
from bracketry.settings.loading import override
from bracketry.settings.schema import Settings
from bracketry.tonemap.colour import illuminant
from bracketry.tonemap.colour.wishes import read_point
from bracketry.tonemap.registry import OPERATORS
from tests.tonemap.scenes import X, Y, chroma, coloured, lab, texture, toned

# Linear sRGB of CIE illuminant A, of a lamp of about 3800 K, and of open shade.
TUNGSTEN, LAMP, SHADE = (1.845, 0.826, 0.233), (1.45, 0.92, 0.48), (0.85, 1, 1.35)
WOOD, FABRIC, VIEW = np.s_[190:235, 20:160], np.s_[145:175, 205:275], np.s_[45:105, 295:345]
LEFT, RIGHT = np.s_[20:120, 10:70], np.s_[10:130, 230:280]


def lounge(left=(1, 1, 1), right=None):
    """White walls, a wooden floor, a blue sofa and a view of a garden, under one or two lights."""
    surfaces = coloured(0.8 * texture(0.03, 5))
    surfaces[180:] = coloured(texture(0.3), (0.33, 0.17, 0.07))[180:]
    surfaces[140:180, 200:280] = (0.08, 0.15, 0.4)
    share = np.clip((X - 90) / 130, 0, 1)[..., None]
    scene = surfaces * (np.array(left) * (1 - share) + np.array(right or left) * share)
    scene[40:110, 290:350] = coloured(40 * texture(0.6), (0.6, 1, 0.45))[40:110, 290:350]
    return scene.astype(np.float32)


def colour_of(part):
    return lab(part.mean(axis=(0, 1)))[1:] @ [1, 1j]


def test_warmth_follows_a_glowing_body():
    warmth, greenness = illuminant.chroma(np.array(TUNGSTEN))
    assert warmth == pytest.approx(2, abs=0.05)
    assert abs(greenness) < 0.02


def test_the_default_is_as_shot():
    assert chroma(toned(lounge(LAMP))[LEFT]) > 20
    assert np.array_equal(toned(lounge(LAMP)), toned(lounge(LAMP), white_balance="as-shot"))
    assert chroma(toned(lounge(LAMP), preset="interior", white_balance="as-shot")[LEFT]) > 20


@pytest.mark.parametrize("light", [TUNGSTEN, LAMP, SHADE, (1, 1, 1)])
def test_auto_makes_walls_white(light):
    assert chroma(toned(lounge(light), white_balance="auto")[LEFT]) < 2


def test_auto_takes_no_lawn_for_the_light():
    lawn = coloured(texture(0.2), (0.3, 0.6, 0.12))
    assert np.abs(toned(lawn, white_balance="auto") - toned(lawn)).mean() < 3


@pytest.mark.parametrize("operator", OPERATORS)
def test_a_grey_point_works_for_every_operator(operator):
    scene = lounge(LAMP, SHADE)[::2, ::2].copy()
    spot = np.s_[25:35, 14:22]
    assert chroma(toned(scene, operator=operator, grey_point="0.1,0.25")[spot]) < 2
    assert chroma(toned(scene, operator=operator)[spot]) > 4


@pytest.mark.parametrize(
    ("lights", "way"),
    [
        ((LAMP, (1, 1, 1)), {}),
        ((TUNGSTEN, (1, 1, 1)), {}),
        ((LAMP, SHADE), {}),
        ((LAMP, (1, 1, 1)), {"fallback": True}),
    ],
)
def test_interior_evens_out_mixed_light_and_keeps_things_colours(lights, way):
    mixed = toned(lounge(*lights), preset="interior", **way)
    truth = toned(lounge(), preset="interior", white_balance="as-shot", **way)
    assert max(chroma(mixed[LEFT]), chroma(mixed[RIGHT])) < 10
    for part in (WOOD, FABRIC, VIEW):
        ratio = colour_of(mixed[part]) / colour_of(truth[part])
        assert 0.7 < abs(ratio) < 1.4
        assert abs(np.angle(ratio, deg=True)) < (20 if way else 15)


def test_interior_keeps_a_painted_wall_and_a_blue_sea():
    scene = lounge()
    scene[:180, :90] *= (1, 0.7, 0.3)
    scene[40:110, 290:350] *= (0.6, 0.7, 3)
    balanced, as_shot = (
        toned(scene, preset="interior", white_balance=way) for way in ("auto", "as-shot")
    )
    for part in (LEFT, VIEW):
        assert chroma(balanced[part]) > 0.85 * chroma(as_shot[part]) > 15


def test_interior_takes_the_blue_from_a_view_that_was_shot_for_lamps():
    scene = lounge((1, 1, 1), (0.6, 0.95, 1.9))
    scene[40:110, 290:350] = coloured(40 * texture(0.6), (0.6, 0.95, 1.9))[40:110, 290:350]
    assert chroma(toned(scene, preset="interior")[VIEW]) < 11 < 18 < chroma(toned(scene)[VIEW])


@pytest.mark.parametrize("operator", ["natural", "reinhard"])
def test_what_is_clipped_in_every_frame_stays_white(operator):
    scene = lounge(LAMP)
    lamp = np.hypot(X - 130, Y - 50) < 15
    scene[lamp] = 400
    assert chroma(toned(scene, operator=operator, temperature=-0.7)[lamp]) < 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("operator", ["natural", "fusion", "drago"])
@pytest.mark.parametrize("keys", [{"preset": "interior"}, {"grey_point": "1,1", "tint": 1}])
def test_odd_pictures_are_balanced_without_a_fault(operator, keys):
    for shape in ((1, 1), (1, 70), (9, 7)):
        assert toned(np.zeros((*shape, 3), np.float32), operator=operator, **keys).max() == 0
        for colour in ((1e-44,) * 3, (0, 0, 5), (3.4e38,) * 3):
            picture = toned(coloured(np.ones(shape), colour), operator=operator, **keys)
            assert np.ptp(picture, axis=(0, 1)).max() <= 1


@pytest.mark.parametrize("text", ["0.25,0.6", " .25 , .6 ", "25% 60%", "0,25; 0,6", "(0.25, 0.6)"])
def test_a_point_as_people_type_it(text):
    assert read_point(text) == (0.25, 0.6)


@pytest.mark.parametrize("text", ["120,300", "0.5", "-0.1,0.5", "nan,0", "a,b", "0.1,0.2,0.3"])
def test_a_bad_point_is_refused_with_the_settings(text):
    with pytest.raises(SettingsError, match=r"tonemap\.grey_point: .* is not a point; write"):
        override(Settings(), {"tonemap.grey_point": text})


@settings(derandomize=True)
@given(st.text("0123456789.,;% ()", max_size=10) | st.text())
def test_any_text_is_a_point_inside_the_picture_or_is_refused(text):
    try:
        point = read_point(text)
    except ValueError as error:
        assert "is not a point" in str(error)
    else:
        assert (point is None) == (not text.strip())
        assert all(0 <= share <= 1 for share in point or ())
