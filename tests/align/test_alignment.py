import cv2
import numpy as np
import pytest

import bracketry
from bracketry.align.pair import pair_motion
from bracketry.align.warp import corners, project
from bracketry_demo.camera import Shoot
from tests.support.dng import write_dng_bracket
from tests.support.scenes import (
    inner,
    reference_of,
    rms,
    settings,
    srgb_frames,
    stops_off,
    textured,
    write_pngs,
)

STOPS = (-4, -2, 0, 2, 4)


def grey(scene, time):
    return cv2.cvtColor(srgb_frames([scene], [time])[0], cv2.COLOR_RGB2GRAY)


@pytest.mark.parametrize(
    "truth",
    [
        [[1, 0, 0.4], [0, 1, -0.3], [0, 0, 1]],
        [[0.999, -0.035, 12], [0.035, 0.999, -15], [0, 0, 1]],
        [[1.004, 0.003, -6], [0.002, 0.997, 3], [1.5e-5, -1e-5, 1]],
        [[1, 0, 90], [0, 1, 40], [0, 0, 1]],
    ],
    ids=["sub-pixel", "two degrees", "perspective", "far"],
)
def test_motion_across_two_stops_is_found_to_a_fraction_of_a_pixel(truth):
    scene, truth = textured(640, 480, stops=3), np.array(truth, float)
    options = {"flags": cv2.INTER_CUBIC, "borderMode": cv2.BORDER_REFLECT}
    moved = cv2.warpPerspective(scene, truth, (640, 480), **options)
    found = pair_motion(grey(scene, 0.5), grey(moved, 2), least_shift=0.25)
    outline = corners(scene.shape)
    assert np.abs(project(found.homography, outline) - project(truth, outline)).max() < 0.2


def test_a_hand_held_bracket_with_a_passer_by_merges_sharp(tmp_path):
    shoot = Shoot(textured(), STOPS, handheld=True, moving=True, seed=3)
    frames = shoot.write(tmp_path)

    def error(*changes):
        image = bracketry.merge(frames, settings(*changes))
        view = reference_of(image, frames)
        return rms(inner(stops_off(image.radiance, shoot.truth(view))))

    assert error() < 0.05
    assert error("align.method=none", "deghost.strength=0") > 3 * error()


def test_a_hand_held_raw_bracket_with_a_passer_by_merges_sharp(tmp_path):
    shoot = Shoot(textured(), STOPS, handheld=True, moving=True, seed=3)
    frames = [
        write_dng_bracket(tmp_path, shoot.truth(n), stops=[stop], seed=n, first_number=n)[0]
        for n, stop in enumerate(STOPS)
    ]
    image = bracketry.merge(frames)
    assert rms(inner(stops_off(image.radiance, shoot.truth(reference_of(image, frames))))) < 0.07


def test_tripod_frames_are_not_resampled_though_clouds_drift(tmp_path):
    scene, clouds = textured(stops=2), textured(stops=0, seed=5)
    scenes = [scene.copy() for _ in range(3)]
    for number, own in enumerate(scenes):
        own[:190] = np.roll(clouds, 3 * number, axis=1)[:190]
    frames = write_pngs(tmp_path, srgb_frames(scenes, [0.25, 1, 4]))
    report = bracketry.merge(frames, exposures=[0.25, 1, 4]).report
    assert [(frame["used"], frame["moved"]) for frame in report["frames"]] == [(True, False)] * 3


@pytest.mark.parametrize("stranger", [0, 1, 2, 3])
def test_a_frame_of_another_scene_is_left_out_and_reported(tmp_path, stranger):
    times = [1 / 8, 1 / 2, 2, 8]
    scenes = [textured(stops=4)] * 4
    scenes[stranger] = textured(stops=4, seed=9)[:, ::-1]
    frames = write_pngs(tmp_path, srgb_frames(scenes, times))
    image = bracketry.merge(frames, exposures=times)
    assert [f["path"] for f in image.report["frames"] if not f["used"]] == [str(frames[stranger])]
    assert f"{frames[stranger].name} was left out" in image.report["doubts"][0]
    assert np.median(np.abs(stops_off(image.radiance, textured(stops=4)))) < 0.02


def test_frames_with_nothing_but_noise_to_track_are_kept(tmp_path):
    fog = np.broadcast_to(2 ** np.linspace(-7, 1, 480)[:, None], (320, 480, 3))
    random = np.random.default_rng(0)
    scenes = [fog * random.lognormal(0, 0.15, fog.shape) for _ in range(3)]
    frames = write_pngs(tmp_path, srgb_frames(scenes, [0.25, 1, 4]))
    report = bracketry.merge(frames, exposures=[0.25, 1, 4]).report
    assert [(frame["used"], frame["moved"]) for frame in report["frames"]] == [(True, False)] * 3


def shifted_bracket(folder, scene, times):
    """The darkest frame misses the reference's top 12 rows and its right 8 columns."""
    views = [scene[24:-12, 4:-36], scene[12:-24, 12:-28], scene[12:-24, 12:-28]]
    return write_pngs(folder, srgb_frames(views, times)), views[1]


def test_a_clipped_sky_shows_no_band_where_the_dark_frame_ends(tmp_path):
    scene = textured(stops=1)
    scene[:130] = (2.0, 2.4, 3.0)
    times = [0.25, 1, 4]
    frames, truth = shifted_bracket(tmp_path, scene, times)
    image = bracketry.merge(frames, settings("merge.reference=middle"), exposures=times)
    sky = np.log2(image.radiance[:100] / truth[:100])
    assert np.abs(sky - np.median(sky[40:], axis=(0, 1))).max() < 0.05


@pytest.mark.parametrize("method", ["auto", "mtb"])
def test_cropping_keeps_what_every_frame_saw(tmp_path, method):
    times = [0.25, 1, 4]
    frames, truth = shifted_bracket(tmp_path, textured(stops=2), times)
    changes = "align.crop=true", "merge.reference=middle", f"align.method={method}"
    image = bracketry.merge(frames, settings(*changes), exposures=times)
    assert image.report["frames"][0]["shift"] == pytest.approx([8, -12], abs=0.1)
    lost = np.subtract(truth.shape, image.radiance.shape)
    assert lost[0] in (12, 13, 14) and lost[1] in (8, 9, 10)
    assert image.tone_map(settings("tonemap.operator=fusion")).shape == image.radiance.shape
