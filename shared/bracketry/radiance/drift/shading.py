"""The part of two frames' ratio that is smooth across the picture, or that runs in bands.

Ratios are small RGB maps of ln light, and `weight` says how well each pixel measures them.
"""

from itertools import pairwise

import cv2
import numpy as np

from bracketry.arrays.masks import fullest, ramp
from bracketry.radiance.drift.tones import FEWEST

_BROAD = 0.09  # of the longer side: the reach of a smooth gain
_STRAYS = (0.8, 0.4)  # further from that, at first and then, a pixel moved and has no say
_DEEPEST_BAND = 1.0
_ALONG, _WIDEST_BAND = 0.1, 0.35  # of the picture: how far a band is averaged; its period
_BANDED = (0.02, 0.04)  # the RMS from which bands are taken off, and are so in full
_BANDS_EXPLAIN = (0.4, 0.6)  # likewise, of the ratio's variance
_FEWEST_TURNS = 3  # from light to dark or back


def broad_gain(ratio: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, float]:
    """As from a phone's toning or a passing cloud; and its RMS."""
    side, gain = round(_BROAD * max(weight.shape)) | 1, np.zeros_like(ratio)
    for reach in _STRAYS:
        kept = weight * np.maximum(1 - np.square(fullest(np.abs(ratio - gain)) / reach), 0) ** 2
        gain = _smoothed(ratio, kept, (side, side))
    return gain, _rms(gain[..., 1], kept)


def bands_in(ratio: np.ndarray, weight: np.ndarray) -> np.ndarray | None:
    """As from flickering light: waves along the sensor's rows, whichever way the camera stood."""
    weight = weight * (np.abs(ratio[..., 1]) < _DEEPEST_BAND)
    if (bands := _level_bands(ratio, weight)) is not None:
        return bands
    upright = _level_bands(cv2.transpose(ratio), cv2.transpose(weight))
    return None if upright is None else cv2.transpose(upright)


def _level_bands(ratio: np.ndarray, weight: np.ndarray) -> np.ndarray | None:
    (height, width), green = weight.shape, ratio[..., 1]
    sums, rows = (green * weight).sum(axis=1), weight.sum(axis=1)
    across = (1, round(_WIDEST_BAND * height) | 1)
    trend = cv2.blur(sums[:, None], across)[:, 0] / (cv2.blur(rows[:, None], across)[:, 0] + 1e-3)
    waves = (sums - trend * rows) / (rows + 0.02 * width)
    size = _rms(waves, rows)
    turns = sum(a != b for a, b in pairwise(np.sign(waves[np.abs(waves) > 0.7 * size])))
    if size <= _BANDED[0] or turns < _FEWEST_TURNS:
        return None
    explained = (size / _rms(green - trend[:, None], weight)) ** 2
    if not (share := ramp(np.array(size), *_BANDED) * ramp(np.array(explained), *_BANDS_EXPLAIN)):
        return None
    usual = np.einsum("yxc,yx->c", ratio, weight) / weight.sum()
    # A window in the wall has a steady light of its own, so bands end with their evidence.
    near = np.minimum(3 * cv2.blur(weight, (7, 7)), 1)[..., None]
    return float(share) * near * _smoothed(ratio - usual, weight, (round(_ALONG * width) | 1, 1))


def _smoothed(values: np.ndarray, weight: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """A weighted mean over about `size`, which fades to 0 far from any weight."""
    weighted = values * weight[..., None], weight
    sums, weights = (cv2.blur(cv2.blur(plane, size), size) for plane in weighted)
    return sums / (weights[..., None] + 0.02)


def _rms(values: np.ndarray, weight: np.ndarray) -> float:
    return float(np.sqrt(np.sum(values * values * weight) / (weight.sum() + FEWEST)))
