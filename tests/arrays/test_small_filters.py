"""Our quicker filters against OpenCV's, which they stand in for."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from bracketry.arrays.areas import area_mean
from bracketry.arrays.boxes import box_mean
from bracketry.arrays.enlarging import taps
from bracketry.jit.lanes import LANES
from bracketry.radiance.textbook import stretch_trust

sides = st.integers(1, 70)
quick = settings(max_examples=50)


def noise(*shape):
    return np.random.default_rng(shape).uniform(0, 255, shape).astype(np.float32)


@quick
@given(sides, sides, st.sampled_from([1, 3, 9, 25]))
def test_a_box_mean_is_opencvs_blur(height, width, side):
    plane = noise(height, width)
    assert box_mean(plane, side) == pytest.approx(cv2.blur(plane, (side, side)), abs=1e-3)


@pytest.mark.parametrize("dtype, channels", [(np.uint8, (3,)), (np.int16, ()), (np.float32, ())])
@quick
@given(sides, sides, sides, sides)
def test_an_area_mean_is_opencvs_inter_area(dtype, channels, height, width, taller, wider):
    image = noise(height + taller - 1, width + wider - 1, *channels) - 99 * (dtype is np.int16)
    image = image.astype(dtype)
    expected = cv2.resize(image.astype(np.float32), (width, height), interpolation=cv2.INTER_AREA)
    found = area_mean(image, (height, width))
    assert found.dtype == dtype
    assert np.abs(found - expected).max() < (0.02 if dtype is np.float32 else 0.52)


@quick
@given(sides, sides, sides, st.integers(1, 300))
def test_a_map_is_enlarged_or_shrunk_as_opencv_does(small_height, small_width, height, width):
    small, found = noise(1, small_height, small_width), np.empty((1, height, width), np.float32)
    rows = taps(height, small_height / height, small_height)
    columns = taps(width, small_width / width, small_width)
    stretch_trust(small, *rows, *columns, np.empty((1, small_width + LANES), np.float32), found)
    assert found[0] == pytest.approx(cv2.resize(small[0], (width, height)), abs=0.02)
