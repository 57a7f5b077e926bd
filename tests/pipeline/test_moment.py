"""A person who waves in front of a bright window, in two coarse JPEGs far apart."""

import cv2
import numpy as np
import pytest

import bracketry
from bracketry_demo.camera import Shoot
from tests.support.scenes import reference_of, rms, settings, stops_off, textured

COARSE = {"quality": 75, "chroma": "4:2:0"}


def room(window=np.s_[20:200, 90:390]):
    scene = textured(stops=1) / 2
    scene[window] *= 40
    return scene


@pytest.fixture(scope="module")
def waving(tmp_path_factory):
    shoot = Shoot(room(), (-5, 0), moving=True, jointed=True)
    frames = shoot.write(tmp_path_factory.mktemp("waving"), **COARSE)
    return shoot, frames, bracketry.merge(frames, settings("merge.reference=brightest"))


def body(shoot, moment):
    changed = np.any(shoot.truth(moment) != shoot.radiance, axis=2)
    return cv2.erode(changed.view(np.uint8), np.ones((7, 7))) > 0


def test_the_person_comes_whole_from_a_set_reference(waving):
    shoot, frames, image = waving
    assert reference_of(image, frames) == 1
    assert image.report["moment"] == image.report["reference"]
    error = stops_off(image.radiance, shoot.truth(1), body(shoot, 1))
    assert (
        np.quantile(np.abs(error[body(shoot, 1)]), 0.9) < 0.2
    )  # the rest is ringing at his outline


def test_the_other_pose_leaves_no_shadow_on_the_window(waving):
    shoot, _, image = waving
    window = np.zeros(shoot.radiance.shape[:2], bool)
    window[30:190, 100:380] = True
    elsewhere = cv2.dilate(body(shoot, 1).view(np.uint8), np.ones((17, 17))) == 0
    error = stops_off(image.radiance, shoot.truth(1), window & elsewhere)
    assert abs(error[body(shoot, 0) & window & elsewhere].mean()) < 0.6  # he is 5 stops darker


def test_a_doubt_tells_where_highlights_were_filled_in(waving):
    report = waving[2].report
    (placed,) = (entry for entry in report["doubt_places"] if "motion hid" in entry["doubt"])
    assert placed["doubt"] in report["doubts"]
    left, top, width, height = np.multiply(placed["box"], (480, 320, 480, 320))
    assert left > 80 and top > 10 and left + width < 400 and top + height < 210


def test_a_preview_chooses_alike_and_a_set_reference_is_kept(waving):
    _, frames, _ = waving
    preview, whole = bracketry.merge(frames, max_side=120), bracketry.merge(frames)
    assert reference_of(preview, frames) == reference_of(whole, frames)
    assert reference_of(bracketry.merge(frames, settings("merge.reference=darkest")), frames) == 0


@pytest.mark.parametrize(("stop", "moment"), [(-4, 0), (-8, 1)])
def test_he_comes_from_the_frame_that_holds_the_window_if_that_shows_him_too(
    tmp_path, stop, moment
):
    frames = Shoot(room(), (stop, 0), moving=True, jointed=True).write(tmp_path, **COARSE)
    assert reference_of(bracketry.merge(frames), frames) == moment


def test_a_sunlit_subject_comes_from_a_frame_that_holds_it(tmp_path):
    scene = textured(stops=1)
    scene[100:220, 150:330] *= 12  # it is lit like the middle, which clips at stop 0
    shoot = Shoot(scene, (-2, 0, 2), moving=True)
    frames = shoot.write(tmp_path)
    image = bracketry.merge(frames)
    assert reference_of(image, frames) == 0
    held = shoot.subject_path(0) & (shoot.truth(0).max(axis=2) < 3.5)
    assert rms(stops_off(image.radiance, shoot.truth(0))[held]) < 0.1
