"""What real cameras do besides following one curve."""

import numpy as np
import pytest
import tifffile

import bracketry
from bracketry.pipeline.image import origin_of
from bracketry_demo.camera import Shoot
from bracketry_demo.sensor import RESPONSES, Sensor
from tests.support.dng import write_dng_bracket
from tests.support.scenes import rms, settings, srgb_frames, stops_off, textured, write_pngs

COARSE = {"quality": 75, "chroma": "4:2:0"}


def span(image):
    return np.ptp([frame["ev"] for frame in image.report["frames"]])


def test_a_drifting_white_balance_leaves_a_grey_wall_grey(tmp_path):
    wall = np.repeat(textured(stops=8)[..., 1:2], 3, axis=2)
    image = bracketry.merge(Shoot(wall, drift=0.06).write(tmp_path))
    held = image.radiance[:, 40:400].reshape(320, 12, 30, 3)
    cast = np.log2(np.median(held[..., 0] / held[..., 2], axis=(0, 2)))
    assert np.ptp(cast) < 0.05
    assert image.report["ghosted_share"] == 0


def test_frames_that_follow_no_one_curve_are_not_taken_for_motion(tmp_path):
    scene = textured(stops=3)
    scene[:120] = 0.45  # a plain sky, which the camera holds back in one frame
    held_back = scene.copy()
    held_back[:120] *= 0.65
    frames = write_pngs(tmp_path, srgb_frames([held_back, scene, scene], [1 / 4, 1, 4]))
    assert bracketry.merge(frames, exposures=[1 / 4, 1, 4]).report["ghosted_share"] < 0.02


@pytest.mark.parametrize("gap", [4, 7])
@pytest.mark.parametrize("response", RESPONSES)
def test_two_coarse_frames_far_apart_give_the_scene(tmp_path, response, gap):
    scene = textured(stops=9) * 6
    shoot = Shoot(scene, (-gap, 0), sensor=Sensor(response))
    image = bracketry.merge(shoot.write(tmp_path, exif=False, **COARSE))
    assert span(image) == pytest.approx(gap, rel=0.35)  # without EXIF, the contrast is assumed
    held = (scene.max(axis=2) < 0.9 * 2**gap) & (scene.min(axis=2) > 0.02)
    ours, truth = (np.log2(rgb[held] + 1e-9) for rgb in (image.radiance, scene))
    assert np.corrcoef(ours[:, 1], truth[:, 1])[0, 1] > 0.99
    assert rms(np.diff(ours) - np.diff(truth)) < 0.2
    assert image.report["ghosted_share"] < 0.01


def test_frames_that_hardly_overlap_are_still_many_stops_apart(tmp_path):
    scene = textured(stops=2)
    scene[60:160, 100:300] *= 600
    image = bracketry.merge(Shoot(scene, (-10, 0)).write(tmp_path, exif=False, **COARSE))
    assert span(image) > 7
    inside = np.s_[70:150, 110:290]
    assert np.corrcoef(image.radiance[inside].ravel(), scene[inside].ravel())[0, 1] > 0.9


def test_where_red_alone_clips_the_bright_frame_still_gives_green_and_blue(tmp_path):
    scene = textured(stops=3) * np.float32([9, 2, 0.6])
    shoot = Shoot(scene, (-7, 0))
    radiance = bracketry.merge(
        shoot.write(tmp_path, quality=90), settings("merge.denoise=0")
    ).radiance
    warm = (scene[..., 0] > 1.2) & (scene[..., 1] < 0.6)
    assert np.log2(radiance[warm, 1] / scene[warm, 1]).std() < 0.15


def test_ringing_leaves_no_dark_specks_in_a_lamp(tmp_path):
    scene, times = textured(stops=1), [1 / 64, 1 / 8, 1]
    scene[100:200, 200:300] = 30
    pictures = srgb_frames([scene] * 3, times)
    for picture in pictures[1:]:
        picture[103:200:8, 203:300:8] = 225
    image = bracketry.merge(write_pngs(tmp_path, pictures), exposures=times)
    assert np.abs(stops_off(image.radiance, scene)[102:198, 202:298]).max() < 0.2


@pytest.mark.parametrize("colour", [(0.3, 0.55, 1), (1, 0.5, 0.2)], ids=["sky", "sunset"])
def test_a_raw_highlight_clipped_in_every_frame_keeps_its_hue(tmp_path, colour):
    glow = 2 ** np.linspace(0, 5, 320)[None, :, None] * np.ones((120, 1, 1)) * colour
    radiance = bracketry.merge(write_dng_bracket(tmp_path, glow.astype(np.float32))).radiance
    weak, green, strong = radiance[40:80, 4:-4].mean(axis=0)[:, np.argsort(colour)].T
    assert np.all(green < 1.02 * strong) and np.all(weak < 1.02 * green)
    assert np.diff(green[::8] / green.max()).min() > -0.03


@pytest.mark.parametrize("reference", ["darkest", "brightest"])
def test_transparent_pixels_have_no_weight(tmp_path, reference):
    scene, times = textured(stops=2), [1 / 2, 1, 2]
    frames = [tmp_path / f"{number}.tif" for number in range(3)]
    for number, picture in enumerate(srgb_frames([scene] * 3, times)):
        rgba = np.dstack([picture, np.full(picture.shape[:2], 255, np.uint8)])
        rgba[:, : 30 * abs(number - 1)] = 0
        tifffile.imwrite(frames[number], rgba, extrasamples=["unassalpha"])
    image = bracketry.merge(frames, settings(f"merge.reference={reference}"), exposures=times)
    assert rms(stops_off(image.radiance, scene)[:, :30]) < 0.05


def test_a_warm_room_does_not_pass_for_a_curve_per_channel(tmp_path):
    """The camera's saturation works on codes, so it bends the channels of a colour apart."""
    scene, times = textured() * np.float32([1.5, 1, 0.25]), [1 / 16, 1 / 4, 1, 4]
    pictures = [frame.astype(float) for frame in srgb_frames([scene] * 4, times)]
    rendered = [p + 0.4 * (p - p.mean(axis=2, keepdims=True)) for p in pictures]
    frames = write_pngs(tmp_path, [p.clip(0, 255).round().astype(np.uint8) for p in rendered])
    response = origin_of(bracketry.merge(frames, exposures=times)).response
    assert np.ptp(response[:, 20:240], axis=0).max() < 0.05


def test_a_red_that_nearly_clips_on_a_very_long_shoulder_makes_no_blot(tmp_path):
    """A raw converter's highlight recovery: the last 25 codes hold four stops."""
    stops = np.interp(np.arange(256), [0, 20, 120, 230, 255], [-16, -11.5, -7.3, -4.2, 0])
    scene = textured(stops=9)[..., 1:2] * np.float32([1, 0.03, 0.004])
    scene /= np.percentile(scene[..., 0], 99)
    shot = [np.interp(np.log2(scene) + ev, stops, np.arange(256)).round() for ev in (0, 2, 4, 6)]
    frames = write_pngs(tmp_path, np.uint8(shot))
    red = bracketry.merge(frames, exposures=[1, 4, 16, 64]).radiance[..., 0]
    top, below = (np.median(red[np.abs(shot[0][..., 0] - code) < 2]) for code in (252, 228))
    assert 1.5 < top / below < 4  # in truth 12
