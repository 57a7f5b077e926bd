"""Frames that differ although nothing moved."""

import cv2
import numpy as np
import pytest

import bracketry
from bracketry.radiance.drift.tones import Matches, matched
from tests.support.dng import write_dng_bracket
from tests.support.scenes import rms, settings, srgb_frames, stops_off, textured, write_pngs

TIMES = [1 / 4, 1, 4]
Y, X = np.indices((320, 480))


def merged(folder, scenes, times=TIMES, *changes, **options):
    frames = write_pngs(folder, srgb_frames(scenes, times))
    return bracketry.merge(frames, settings(*changes), **{"exposures": None, **options})


@pytest.mark.parametrize("along", [Y, X], ids=["level", "upright"])
def test_bands_give_way_to_the_frame_that_has_none(tmp_path, along):
    scene = textured(stops=0) ** 0.3 / 5
    waves = [1 + depth * np.sin(along / 11 + n)[..., None] for n, depth in enumerate((0.4, 0.3, 0))]
    image = merged(tmp_path, [scene * wave for wave in waves], exposures=TIMES)
    assert rms(stops_off(image.radiance, scene)) < 0.09  # the bands are 0.3
    assert any("flickering light" in note for note in image.report["notes"])
    assert image.report["ghosted_share"] < 0.01


def test_a_mask_leaves_no_step_where_a_phone_toned_each_frame_its_own_way(tmp_path):
    sky = textured(stops=1) ** 0.15 / 5
    toned = [
        2 ** (0.4 * np.sin(X / 130 + 2 * n) * np.cos(Y / 110 + n))[..., None] for n in range(3)
    ]
    scenes = [sky * own for own in toned]
    scenes[0] = scenes[0] ** 0.8
    scenes[2][150:170, 230:250] /= 8  # a bird, so that this frame is masked out around it
    frames = write_pngs(tmp_path, srgb_frames(scenes, TIMES))
    image = bracketry.merge(frames, settings("merge.reference=middle"))
    unmasked = bracketry.merge(frames, settings("merge.reference=middle", "deghost.strength=0"))
    patch = np.abs(cv2.blur(stops_off(image.radiance, unmasked.radiance), (5, 5)))
    patch[145:175, 225:255] = 0
    assert 0 < patch.max() < 0.06
    assert image.report["ghosted_share"] < 0.01 and image.report["doubts"] == []


def test_a_frame_whose_toe_is_crushed_does_not_pass_for_motion(tmp_path):
    scene = textured(stops=5) * 4
    dark, bright = srgb_frames([scene, scene], [1 / 40, 1])
    dark = np.uint8(255 * (dark / 255) ** 2.2 + 0.5)
    image = bracketry.merge(write_pngs(tmp_path, [dark, bright]))
    shown = bright.max(axis=2) < 230
    assert image.report["ghosted_share"] < 0.02
    assert np.corrcoef(np.log(image.radiance[shown, 1]), np.log(scene[shown, 1]))[0, 1] > 0.98


def test_frames_of_great_contrast_are_not_read_as_thirty_stops(tmp_path):
    scene = (textured(stops=12) / 0.15) ** 2.2
    image = merged(tmp_path, [scene] * 6, [32.0**n for n in range(-3, 3)])
    evs = [frame["ev"] for frame in image.report["frames"]]
    assert np.ptp(evs) < 16 and np.median(image.tone_map()) > 70


@pytest.mark.parametrize("stated", [True, False])
def test_eight_bit_frames_of_linear_light_are_known_as_such(tmp_path, stated):
    scene = textured(stops=4)
    frames = write_pngs(tmp_path, [np.uint8(255 * (scene * t).clip(0, 1) + 0.5) for t in TIMES])
    image = bracketry.merge(frames, exposures=TIMES if stated else None)
    assert image.report["response"]["method"] == "linear"
    assert rms(stops_off(image.radiance, scene)) < 0.05


def test_a_blurred_long_exposure_does_not_soften_the_result(tmp_path):
    scene = textured(stops=1) / 3
    image = merged(tmp_path, [scene, scene, cv2.GaussianBlur(scene, (0, 0), 1.6)], exposures=TIMES)
    assert rms(stops_off(image.radiance, scene)) < 0.05  # the blur is 0.11


def test_raw_frames_that_a_filter_tinted_merge_to_one_colour(tmp_path):
    wall = np.repeat(textured(stops=7)[..., 1:2], 3, axis=2)
    plain = write_dng_bracket(tmp_path / "plain", wall, stops=(-3, 0))
    tinted = write_dng_bracket(
        tmp_path / "tinted", wall * np.float32([1.12, 1, 0.9]), stops=(-3, 0)
    )
    image = bracketry.merge([tinted[0], plain[1]])
    held = image.radiance[:, 60:420].reshape(320, 12, 30, 3)
    assert np.ptp(np.log2(np.median(held[..., 0] / held[..., 2], axis=(0, 2)))) < 0.08


def test_a_channel_that_the_gamut_cuts_off_tints_no_shadow():
    """A blue sky has no red at all in the darker frame, and some in the brighter."""
    own = np.log(np.tile((np.arange(256) + 1.0) ** 2.2, (3, 1)))
    bright = np.tile(np.arange(20.0, 240, 8), (3, 1))
    dark = bright / 2
    dark[0, :10] = 0
    bent = matched(own, own - 2.2 * np.log(2), Matches(dark, bright), np.zeros(3), gently=True)
    assert np.abs(bent[0] - bent[1])[:20].max() < 0.3
