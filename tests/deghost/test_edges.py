"""No strip along an edge, where some frames end short of it."""

import cv2
import numpy as np
import pytest

import bracketry
from tests.support.scenes import settings, srgb_frames, stops_off, textured, write_pngs

TIMES = [1 / 8, 1]


def table():
    """Warm, and clipped in red and green in the bright frame, down to the picture's edge."""
    scene = textured(stops=0)
    scene[200:] = scene[200:] ** 0.05 * np.float32([2.6, 1.7, 0.5])
    return scene


def test_a_highlight_goes_on_to_the_edge_that_the_darker_frame_does_not_reach(tmp_path):
    scene = table()
    lower = cv2.warpAffine(scene, np.float32([[1, 0, 0], [0, 1, 9]]), (480, 320), borderMode=2)
    frames = write_pngs(tmp_path, srgb_frames([lower, scene], TIMES))
    image = bracketry.merge(frames, settings("merge.reference=brightest"), exposures=TIMES)
    inside, strip = (image.radiance[rows].mean(axis=(0, 1)) for rows in np.s_[280:300, 314:])
    assert image.radiance.shape == scene.shape
    assert np.abs(np.log2(strip / inside)).max() < 0.12


@pytest.fixture(scope="module")
def bordered(tmp_path_factory):
    dark, bright = srgb_frames([table()] * 2, TIMES)
    dark[:, :14], dark[-10:] = 0, 0
    return write_pngs(tmp_path_factory.mktemp("bordered"), [dark, bright])


@pytest.mark.parametrize("reference", ["", "brightest"])
def test_a_black_border_holds_no_light(bordered, reference):
    image = bracketry.merge(bordered, settings(f"merge.reference={reference}"), exposures=TIMES)
    error = stops_off(image.radiance, table())
    assert np.abs(error[:190, :14]).mean() < 0.05 and np.abs(error[-10:]).mean() < 0.5


def test_a_crop_leaves_no_black_border(bordered):
    height, width, _ = bracketry.merge(bordered, settings("align.crop=true")).radiance.shape
    assert 300 < height <= 310 and 456 < width <= 466


def test_a_black_wall_is_no_border(tmp_path):
    scene = textured(stops=0) * 10
    scene[:, :30] /= 800
    frames = write_pngs(tmp_path, srgb_frames([scene] * 2, TIMES))
    assert bracketry.merge(frames, settings("align.crop=true")).radiance.shape == scene.shape
