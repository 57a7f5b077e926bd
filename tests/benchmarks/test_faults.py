"""Each of the bench's faults, put into a sound picture on purpose."""

import cv2
import numpy as np
import pytest

from benchmarks.bench import faults
from tests.support.scenes import srgb_frames, textured

SCENE = textured(720, 480, stops=3)
SCENE[40:140, 500:660] = (2.5, 2.5, 2.5)  # a plain lamp
SCENE[300:460, 40:300] *= np.float32([1.8, 0.7, 0.3])
SCENE[20:130, 20:150] /= 12  # and a deep shadow
FRAMES = srgb_frames([SCENE] * 3, [1 / 4, 1, 4])
SOUND = srgb_frames([SCENE], [1.3])[0]


def found(picture):
    figures = faults.find(picture, FRAMES).figures
    return {name for name, fault in faults.FAULTS.items() if fault.holds(figures[name])}


def changed(area, values):
    picture = SOUND.copy()
    picture[area] = values
    return picture


def test_another_exposure_of_the_scene_has_no_fault():
    assert found(SOUND) == set()


def test_frames_from_a_shaking_hand_are_no_fault():
    move = np.float32([[1, 0, 6], [0, 1, -4]])
    shaken = [cv2.warpAffine(f, move, (720, 480), borderMode=cv2.BORDER_REFLECT) for f in FRAMES]
    figures = faults.find(SOUND, shaken).figures
    assert figures["invented"] < 1 and figures["lost"] < 3.5


SPOILED = {
    "border": changed(np.s_[-5:], (255, 255, 0)),
    "invented": changed(np.s_[70:110, 540:620], 120),
    "lost": changed(np.s_[180:280, 300:450], 128),
    "torn": changed(np.s_[200:224, 400:424], SOUND[250:274, 440:464]),
    "specks": changed(np.s_[50:130:12, 510:650:12], (150, 150, 190)),
    "flat": np.uint8(0.3 * SOUND + 0.7 * cv2.blur(SOUND, (61, 61))),
    "hue": changed(np.s_[300:460, 40:300], SOUND[300:460, 40:300, (0, 2, 1)]),
    "veil": np.uint8(70 + SOUND * (185 / 255)),
    "lights": np.minimum(SOUND, 200),
    "level": SOUND // 8,
}


@pytest.mark.parametrize("fault", faults.FAULTS)
def test_each_fault_is_found(fault):
    assert fault in found(SPOILED[fault])


def test_a_tear_is_placed():
    (place,) = faults.find(SPOILED["torn"], FRAMES).tears
    assert place == pytest.approx([412 / 720, 212 / 480], abs=0.02)
