"""The small copy on which a look is decided, of one size for a preview and for the full picture."""

import math
from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from bracketry.arrays.enlarging import neighbours
from bracketry.arrays.masks import fullest
from bracketry.threads import map_threads, strips
from bracketry.tonemap.light import REC709_LUMINANCE
from bracketry.tonemap.operator import Mapper

LUMA = np.array([REC709_LUMINANCE], np.float32)
PIXELS = 180_000
# Anything darker than this share of the brightest pixel is as good as black.
_DEEPEST = 2.0**-26


class Uncropped(NamedTuple):
    """So that a crop or an angle changes no tone, a look is decided on the view before them."""

    small: np.ndarray
    framed: Callable[[np.ndarray], np.ndarray]  # takes a map of that view to the picture's


def shape_of(shape: tuple[int, ...], pixels: int) -> tuple[int, int]:
    """The height and width in the proportions of `shape` that hold about `pixels`."""
    scale = math.sqrt(pixels / (shape[0] * shape[1]))
    return max(1, round(shape[0] * scale)), max(1, round(shape[1] * scale))


def shrink(radiance: np.ndarray, pixels: int = PIXELS) -> np.ndarray:
    """`radiance` averaged down to about `pixels`, if it has more."""
    return shrink_rows(radiance.__getitem__, radiance.shape, pixels)


def shrink_rows(source: Mapper, shape: tuple[int, ...], pixels: int = PIXELS) -> np.ndarray:
    """The same for a picture that is given row by row."""
    height, width = shape_of(shape, min(pixels, shape[0] * shape[1]))
    edges = np.arange(height + 1) * (shape[0] / height)

    def average(rows: slice) -> np.ndarray:
        # As a matrix product, the averaging of rows runs at the speed of memory.
        bounds = edges[rows.start : rows.stop + 1]
        first, last = int(bounds[0]), min(shape[0], math.ceil(bounds[-1]))
        covered = np.clip(bounds[:, None] - np.arange(first, last), 0, 1)
        shares = (np.diff(covered, axis=0) * (height / shape[0])).astype(np.float32)
        lines = shares @ source(slice(first, last)).reshape(last - first, -1)
        lines = lines.reshape(len(lines), -1, 3)
        return cv2.resize(lines, (width, len(lines)), interpolation=cv2.INTER_AREA)

    small = np.concatenate(map_threads(average, strips(height, 4)))
    return np.minimum(small, np.float32(1e38), out=small)


def brightness(rgb: np.ndarray) -> np.ndarray:
    """Halfway between luminance and the strongest channel.

    Luminance alone would leave a red sunset or a blue sky bright enough to lose its colour.
    """
    return cv2.transform(rgb, LUMA) / 2 + fullest(rgb) / 2


def warmth(rgb: np.ndarray) -> np.ndarray:
    """From -1 for pure blue to 1 for light with no blue in it."""
    return (rgb[..., 0] - rgb[..., 2]) / (fullest(rgb) + np.float32(1e-37))


def brightness_stops(small: np.ndarray) -> np.ndarray:
    """Finite even for black."""
    light = brightness(small)
    return np.log2(np.maximum(light, max(float(light.max()) * _DEEPEST, 1e-30)))


def stretch_rows(small: np.ndarray, height: int, rows: slice) -> np.ndarray:
    """`rows` of `small` (three axes) enlarged to `height`; the columns stay as they are."""
    above, below, share = (part[rows] for part in neighbours(height, len(small)))
    top = small[above]
    return top + (small[below] - top) * share[:, None, None]


def enlarge(small: np.ndarray, shape: tuple[int, ...], rows: slice) -> np.ndarray:
    """`rows` of `small` (three axes) enlarged bilinearly to `shape`."""
    lines = stretch_rows(small, shape[0], rows)
    if not len(lines):
        return np.empty((0, shape[1], small.shape[2]), np.float32)
    return cv2.resize(lines, (shape[1], len(lines))).reshape(len(lines), shape[1], -1)
