import json

import numpy as np
import pytest

import bracketry
from tests.support.needs import photos

ANSWERS = json.loads((photos() / "groups.json").read_text())["folders"]
BRACKETS = [(folder, names) for folder, answers in ANSWERS.items() for names in answers[0]]


@pytest.mark.parametrize("folder, names", BRACKETS, ids=[f"{f}-{n[0]}" for f, n in BRACKETS])
def test_every_real_bracket_becomes_a_photograph(folder, names):
    image = bracketry.merge([photos() / "brackets" / folder / name for name in names])
    assert np.isfinite(image.radiance).all() and image.radiance.min() >= 0
    assert all(frame["used"] for frame in image.report["frames"])
    grey = image.tone_map()[::4, ::4].mean(axis=2)
    assert image.report["operator"] == "natural"
    assert np.quantile(grey, 0.01) < 70 and np.quantile(grey, 0.999) > 150
    assert np.mean(grey > 253) < 0.05 + image.report["clipped_share"]


def test_the_arm_of_the_dark_frame_does_not_show_on_the_window():
    image = bracketry.merge(photos() / "brackets/aeb_canon_1000d_pingpong")
    assert image.report["moment"].endswith("Img2.JPG")
    behind_the_bat, beside = image.radiance[150:200, 615:640], image.radiance[60:110, 680:760]
    assert 0.7 < behind_the_bat.mean() / beside.mean() < 1.4


@pytest.mark.parametrize("folder", ["memorial", "sculpture_garden"])
def test_lists_of_reciprocals_beside_the_frames_are_believed(folder):
    report = bracketry.merge(photos() / "no_exif" / folder).report
    assert report["exposure_source"] == "list"
    steps = np.diff([frame["ev"] for frame in report["frames"]])
    assert steps == pytest.approx(np.ones(len(steps)), abs=0.15)


@pytest.mark.parametrize("name", ["moving/night_crowd", "wide_gap/Candle", "wide_gap/Chair"])
def test_a_wide_gap_is_not_taken_for_motion_nor_left_to_one_frame(name):
    image = bracketry.merge(photos() / "hard" / name, max_side=400)
    assert image.report["ghosted_share"] < 0.1
    assert not any("alone" in doubt for doubt in image.report["doubts"])
    assert image.tone_map().std() > 45


def test_the_white_van_is_not_painted_over():
    light = bracketry.merge(photos() / "hard/moving/white_van", max_side=900).radiance[..., 1]
    height, width = light.shape
    windscreen = light[
        round(0.62 * height) : round(0.635 * height), round(0.535 * width) : round(0.555 * width)
    ]
    assert windscreen.min() > 0.6 * np.median(windscreen) > 0.5  # the road, from the dark frame
