import colorsys

import cv2
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from hypothesis.extra import numpy as arrays

from bracketry.threads import limited_threads
from bracketry.tonemap import miniature
from bracketry.tonemap.finish import develop
from bracketry.tonemap.finish.adjustments import PRESETS
from bracketry.tonemap.finish.film import Film
from bracketry.tonemap.fusion import mertens as fusion
from bracketry.tonemap.natural import look as natural
from bracketry.tonemap.registry import OPERATORS
from tests.tonemap.scenes import SHAPE, X, Y, coloured, room, shown, skyline, texture

WINDOW, WALL = np.s_[65:115, 95:175], np.s_[150:, :120]


@pytest.mark.parametrize("stops", [1.5, 3, 6])
def test_an_even_sky_has_no_halo_around_a_tower(stops):
    scene, sky = skyline(stops), np.s_[:157, 124:, 1]
    gains = (0.5 / 2**stops, 0.125 / 2**stops, 0.25)
    frames = [(255 * np.minimum(scene * gain, 1) ** 0.45).astype(np.uint8) for gain in gains]
    halo = np.ptp(shown(scene, bits=16)[sky])
    assert halo < 4
    assert halo < 255 * np.ptp(cv2.createMergeMertens(0, 0.2, 1).process(frames)[sky]) / 2


def test_a_wall_has_no_dark_ring_around_a_window():
    light = np.where((np.abs(X - 180) < 60) & (np.abs(Y - 100) < 50), 200 * texture(0.5), 1)
    outside = (np.abs(X - 180) > 64) | (np.abs(Y - 100) > 54)
    assert np.ptp(shown(coloured(light))[outside]) <= 4


def test_a_room_and_its_window_both_keep_their_detail():
    picture = shown(room()).mean(axis=2)
    assert 60 < picture[WALL].mean() < picture[WINDOW].mean() - 50
    assert (picture[WINDOW] > 252).mean() < 0.05
    assert min(picture[WINDOW].std(), picture[WALL].std()) > 12
    assert picture.min() < 20 and picture.max() > 240


@pytest.mark.parametrize("stops", [2, 14])
def test_a_ramp_rises_without_bands_or_reversals(stops):
    ramp = coloured(np.tile(2 ** np.linspace(0, stops, 2000), (400, 1)))
    steps = np.diff(shown(ramp, bits=16)[200, 20:-20, 1])
    assert steps.min() > 0 and steps.max() < 0.4
    assert np.abs(np.diff(steps)).max() < 0.03


@pytest.mark.parametrize(
    "colour", [(1, 0.35, 0.08), (0.15, 0.35, 1), (0.2, 1, 0.1), (1, 0.55, 0.4), (1, 0.05, 0.3)]
)
def test_hue_holds_from_shadows_to_highlights(colour):
    ramp = coloured(2 ** (X / 36), colour)
    mapped = natural.prepare(ramp)(slice(120, 121))[0, 20:-20:16]
    hue = colorsys.rgb_to_hsv(*colour)[0]
    for pixel in mapped:
        seen, saturation, _ = colorsys.rgb_to_hsv(*pixel)
        assert abs((seen - hue + 0.5) % 1 - 0.5) * 360 < 10
        assert saturation > 0.3


def test_grey_stays_grey():
    assert np.ptp(shown(coloured(room()[..., 0])), axis=2).max() == 0


@pytest.mark.parametrize("radius", [3, 20, 110])
def test_a_sun_clipped_in_every_frame_is_white(radius):
    distance = np.hypot(X - 250, Y - 50)
    glow = coloured(100 * (radius / np.maximum(distance, 1)) ** 2, (1, 0.9, 0.7))
    scene = np.minimum(skyline(3) + glow * (Y < 160)[..., None], 70)
    assert shown(scene)[(distance < radius - 1) & (Y < 150)].min() >= 250


def test_a_street_at_night_stays_darker_than_the_same_street_by_day():
    street = texture(0.7)
    lamps = (np.hypot(X % 60 - 30, Y - 130) < 4) * 200
    night = shown(coloured(np.where(Y < 90, 0.15, street + lamps)))
    day = shown(coloured(np.where(Y < 90, 4, street)))
    assert night[:80].mean() < 35 < 180 < day[:80].mean()
    assert night.mean() < 0.6 * day.mean()


@pytest.mark.parametrize("ceiling", [0.2, 0.2 * texture(0.7, seed=1)])
def test_a_room_with_a_dark_ceiling_is_not_taken_for_night(ceiling):
    light = np.where(Y < 50, ceiling, texture(0.7))
    light[70:150, 150:270] *= 60
    assert shown(coloured(light))[170:].mean() > 90


def test_the_noise_around_the_moon_is_not_lifted():
    moon = np.hypot(X - 250, Y - 60) < 18
    picture = shown(coloured(np.where(moon, 3000 * texture(0.3), texture(0.3, 0.6))))
    assert picture[~moon].mean() < 30
    assert picture[moon].mean() > 180 and picture[moon].std() > 5


def test_snow_is_not_grey():
    assert shown(coloured(texture(0.15, 4))).mean() > 165


def test_an_empty_border_does_not_change_the_exposure():
    scene = room()
    framed = np.pad(scene, ((20, 20), (0, 0), (0, 0)))
    picture = shown(framed)
    assert picture[:20].max() == 0
    assert np.abs(picture[20:-20] - shown(scene)).mean() < 8


@pytest.mark.parametrize(("width", "tolerance"), [(720, 1.5), (360, 4)])
def test_a_preview_matches_the_full_picture(width, tolerance):
    full = room((1200, 1800))

    def reduced(image):
        return cv2.resize(image, (width, width * 2 // 3), interpolation=cv2.INTER_AREA)

    assert np.abs(shown(reduced(full)) - reduced(shown(full))).mean() < tolerance


@pytest.mark.parametrize("scale", [1e-12, 0.37, 1e20])
def test_the_scale_of_radiance_does_not_matter(scale):
    assert np.abs(shown(room() * np.float32(scale)) - shown(room())).max() <= 1


@pytest.mark.parametrize("operator", [natural, fusion])
def test_the_thread_count_does_not_matter(operator):
    pictures = []
    for count in (1, 3):
        with limited_threads(count):
            pictures.append(shown(room((500, 700)), operator, bits=16))
    assert np.array_equal(*pictures)


def _assert_displayable(operator, radiance):
    mapped = operator.prepare(radiance)(slice(0, len(radiance)))
    assert mapped.shape == radiance.shape and mapped.dtype == np.float32
    assert mapped.min() >= 0 and mapped.max() <= 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("operator", [natural, fusion])
@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (300, 1), (40, 50)])
@pytest.mark.parametrize("value", [0, 1e-44, 1, 3.4e38])
def test_constant_pictures_are_displayable(operator, shape, value):
    _assert_displayable(operator, np.full((*shape, 3), value, np.float32))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("operator", [natural, fusion])
@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    radiance=arrays.arrays(
        np.float32,
        st.tuples(st.integers(1, 20), st.integers(1, 20), st.just(3)),
        elements=st.floats(0, allow_infinity=False, width=32),
    )
)
def test_any_radiance_is_displayable(operator, radiance):
    _assert_displayable(operator, radiance)


def test_black_stays_black():
    assert shown(np.zeros((*SHAPE, 3), np.float32)).max() == 0


def test_the_kernel_agrees_with_exact_arithmetic():
    light = 2 ** np.linspace(-6, 6, 5000)[None]
    gain = np.array([[[-0.6, 0.3]]], np.float32)
    scene, film = coloured(light), Film(white=3, contrast=1.2)
    mapper = develop.developer(
        scene.__getitem__, scene.shape, gain, film, develop.Colour(), middle=1, clipped=np.inf
    )
    exposed = (light / 2) ** 0.4 * 2**0.3
    assert np.allclose(mapper(slice(0, 1))[..., 0], film(exposed), rtol=1e-3)


def test_the_miniature_is_an_area_average():
    scene = room((701, 933))
    small = miniature.shrink(scene)
    expected = cv2.resize(scene, small.shape[1::-1], interpolation=cv2.INTER_AREA)
    assert np.abs(small / expected - 1).mean() < 1e-4


def test_the_presets_differ_as_their_names_say():
    offered = next(p for p in OPERATORS["natural"].parameters if p.name == "preset").choices
    pictures = {name: shown(room(), preset=name) for name in offered}
    assert set(offered) == set(PRESETS)
    assert max(pictures, key=lambda name: pictures[name].mean()) == "interior"
    assert max(pictures, key=lambda name: np.ptp(pictures[name], axis=2).mean()) == "vivid"
    assert min(pictures, key=lambda name: pictures[name][WALL].std()) == "soft"


@pytest.mark.parametrize(("name", "module"), [("natural", natural), ("fusion", fusion)])
def test_the_defaults_that_these_tests_use_are_the_registered_ones(name, module):
    registered = {parameter.name: parameter.default for parameter in OPERATORS[name].parameters}
    assert np.array_equal(shown(room(), module), shown(room(), OPERATORS[name], **registered))
