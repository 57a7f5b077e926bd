import json

import numpy as np
import pytest

import bracketry
from bracketry.pipeline.stages import checking
from bracketry.pipeline.stages.ghosts import deghost
from tests.support.needs import photos

ANSWERS = json.loads((photos() / "groups.json").read_text())["folders"]
BRACKETS = [(folder, names) for folder, answers in ANSWERS.items() for names in answers[0]]


@pytest.mark.parametrize("folder, names", BRACKETS, ids=[f"{f}-{n[0]}" for f, n in BRACKETS])
def test_every_real_bracket_becomes_a_photograph(folder, names):
    image = bracketry.merge([photos() / "brackets" / folder / name for name in names])
    assert np.isfinite(image.radiance).all() and image.radiance.min() >= 0
    assert all(frame["used"] for frame in image.report["frames"])
    grey = image.tone_map()[::4, ::4].mean(axis=2)
    assert image.report["operator"] == ("fusion" if folder == "iphone_13pro_12mp" else "natural")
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


@pytest.mark.parametrize(
    "folder, spared",
    [("hard/moving/horse", 2), ("hard/moving/person_05", 0), ("no_exif/sculpture_garden", 1)],
)
def test_sketches_spare_the_moments_that_would_lose_and_no_other(folder, spared, monkeypatch):
    def merged():
        drafts = []
        monkeypatch.setattr(checking, "deghost", lambda *given: drafts.append(0) or deghost(*given))
        return bracketry.merge(photos() / folder, max_side=300).report["moment"], len(drafts)

    moment, drafts = merged()
    monkeypatch.setattr(checking, "_SKETCHY", 0)
    assert merged() == (moment, drafts + spared)
