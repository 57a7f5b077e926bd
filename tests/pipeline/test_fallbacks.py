import numpy as np
import pytest

import bracketry
from tests.support.scenes import settings, srgb_frames, textured, write_crushed, write_pngs


@pytest.fixture(scope="module")
def crushed(tmp_path_factory):
    return write_crushed(tmp_path_factory.mktemp("crushed"))


def hue(picture):
    red, green, _ = picture[:, -120:].reshape(-1, 3).mean(axis=0)
    return green / red


def test_a_merge_in_false_colour_makes_way_for_fusion(crushed):
    image = bracketry.merge(crushed)
    picture = image.tone_map()
    assert image.report["operator"] == "fusion"
    assert any("fusion was used" in note for note in image.report["notes"])
    assert any("HDR data is poor" in note for note in image.report["notes"])
    assert hue(picture) > hue(image.tone_map(settings("tonemap.operator=reinhard"))) + 0.1
    assert image.report["operator"] == "reinhard"


def test_a_locked_look_never_falls_back(crushed, tmp_path):
    other = bracketry.merge(write_pngs(tmp_path, srgb_frames([textured()] * 2, [1, 4])))
    other.tone_map()
    image = bracketry.merge(crushed)
    image.tone_map(
        bracketry.load_settings(None, {"tonemap.natural.lock": other.report["tone_lock"]})
    )
    assert image.report["operator"] == "natural"


@pytest.fixture(scope="module")
def restless(tmp_path_factory):
    """Half of the scene is another in each frame."""
    scenes = [textured(stops=1) for _ in range(3)]
    for number, scene in enumerate(scenes):
        scene[160:] = textured(stops=1, seed=number + 5)[160:]
    return scenes, write_pngs(tmp_path_factory.mktemp("restless"), srgb_frames(scenes, [0.5, 1, 2]))


def likeness(picture, scene):
    return np.corrcoef(picture[180:, :, 1].ravel(), np.log(scene[180:, :, 1]).ravel())[0, 1]


def test_ghosts_that_pass_unnoticed_get_a_doubt(restless):
    image = bracketry.merge(restless[1], settings("deghost.strength=0.02"), exposures=[0.5, 1, 2])
    (doubt,) = image.report["doubts"]
    assert "doubled or smeared at the bottom" in doubt


def test_ghosts_that_smear_half_the_picture_end_in_one_frame(tmp_path):
    exposures = [1.05**number for number in range(7)]
    scenes = [textured(stops=1) for _ in exposures]
    for number, scene in enumerate(scenes):
        scene[160:] = textured(stops=1, seed=number + 5)[160:]
    frames = write_pngs(tmp_path, srgb_frames(scenes, exposures))
    blind = settings("deghost.strength=0.02", "merge.reference=darkest")
    image = bracketry.merge(frames, blind, exposures=exposures)
    (doubt,) = (doubt for doubt in image.report["doubts"] if "alone was used" in doubt)
    assert doubt.startswith("0.png") and likeness(image.tone_map(), scenes[0]) > 0.95
    asked_for = image.tone_map(settings("tonemap.operator=fusion"))
    assert max(likeness(asked_for, scene) for scene in scenes) < 0.9


def test_with_deghosting_the_same_frames_merge_without_a_doubt(restless):
    scenes, frames = restless
    image = bracketry.merge(frames, exposures=[0.5, 1, 2])
    moment = scenes[int(image.report["moment"][-5])]
    assert likeness(image.tone_map(), moment) > 0.93
    assert (image.report["operator"], image.report["doubts"]) == ("natural", [])
    # Nor do the other frames show through a fusion.
    assert likeness(image.tone_map(settings("tonemap.operator=fusion")), moment) > 0.95
