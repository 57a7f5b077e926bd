"""The check, given nothing but frames and a picture."""

import cv2
import numpy as np
import pytest

from bracketry.quality import comparison
from bracketry.quality.comparison import Witnesses
from bracketry.quality.verdict import find_fallback
from tests.support.scenes import srgb_frames, textured

SCENE = textured(420, 280, stops=3) * np.float32([1.5, 1, 0.5])
FRAMES = srgb_frames([SCENE] * 3, [1 / 4, 1, 4])
SOUND = srgb_frames([SCENE**0.8], [1])[0]
WITNESSES = Witnesses(FRAMES, [np.ones(SCENE.shape[:2], bool)] * 3)


def test_another_toning_of_the_scene_has_no_fault():
    assert WITNESSES.judge(SOUND).share == 0


@pytest.mark.parametrize("top", [60, 120, 200])
def test_a_torn_patch_of_a_thousandth_of_the_picture_is_found(top):
    """A subject that only the brightest frame saw is there, whole or not at all; or garbled."""
    scene, patch = SCENE.copy(), np.s_[top : top + 11, 200:211]
    scene[patch] *= np.exp2(2.0 * (np.indices((11, 11)).sum(axis=0) // 4 % 2) - 1.5)[..., None]
    frames = [*FRAMES[:2], *srgb_frames([scene], [4])]
    witnesses, whole = (
        Witnesses(frames, [np.ones(SCENE.shape[:2], bool)] * 3),
        srgb_frames([scene**0.8], [1])[0],
    )
    assert witnesses.judge(whole).share == witnesses.judge(SOUND).share == 0
    picture = SOUND.copy()
    picture[patch] = whole[patch][::-1]
    torn = witnesses.judge(picture).torn
    assert torn[patch].mean() > 0.5 and torn.mean() < 0.004


def test_another_hue_is_found():
    picture = SOUND.copy()
    picture[:140] = SOUND[:140, :, ::-1]
    hue = WITNESSES.judge(picture).hue
    assert hue[:130].mean() > 0.6 and not hue[150:].any()


def test_a_picture_that_is_nearly_black_is_found():
    assert WITNESSES.judge(SOUND // 14).black.mean() > 0.7


def test_a_fallback_must_be_clearly_better_and_one_frame_is_the_last_resort():
    other = srgb_frames([textured(420, 280, stops=3, seed=9)], [1])[0]
    sound, broken = WITNESSES.judge(SOUND), WITNESSES.judge(other)
    assert find_fallback(WITNESSES, sound, lambda: SOUND, range(3)) is None
    assert find_fallback(WITNESSES, broken, lambda: SOUND, range(3)).only_frame is None
    assert find_fallback(WITNESSES, broken, lambda: other, range(3)).only_frame == 1


def test_colours_are_opencvs_cielab():
    picture = np.random.default_rng(0).integers(0, 256, (60, 100, 3), dtype=np.uint8)
    expected = cv2.cvtColor(picture / np.float32(255), cv2.COLOR_RGB2Lab)
    assert np.abs(comparison._colours(picture) - expected).max() < 0.6
