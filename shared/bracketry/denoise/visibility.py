"""How strongly noise will show once the picture is tone-mapped.

Tone mapping brings every region towards the middle tone, so relative noise counts nearly in full
wherever it is, but for what stays black.
"""

import cv2
import numpy as np

from bracketry.arrays.masks import ramp
from bracketry.radiance.photometry import Photometry

_BLACK = 0.06  # of the middle tone: what is darker than this stays dark in any look
_LEAST_MIDDLE = 0.04  # of the brightest frame's white: no look lifts less than this to mid-grey
_LIGHTNESS = 22  # L* per unit of ln light, at mid-grey
_KEPT_CONTRAST = 0.15  # the power of the light that is left between regions
_SHADOWS = 1 / 16  # of the brightest frame's white
_GRAIN = 1.5  # L*
_SHOWS = (0.5, 1.0)  # L* from which noise is smoothed, and is smoothed in full
_LEAST_NOISY = 2e-3  # of the picture


def middle_tone(brightness: np.ndarray, white: float) -> float:
    """Of a small map of radiance, whose brightest frame clips at `white`."""
    sample = np.maximum(brightness[::4, ::4], 1e-30)
    return max(float(np.exp(np.log(sample).mean())), _LEAST_MIDDLE * white)


def visible_noise(brightness: np.ndarray, noise: np.ndarray, middle: float) -> np.ndarray:
    """In units of L*, from a small map of radiance and one of its relative deviation."""
    level = cv2.blur(brightness, (3, 3)) / np.float32(middle)
    shown = (
        cv2.pow(np.clip(level, _BLACK, 2), _KEPT_CONTRAST) * level / (level + np.float32(_BLACK))
    )
    return _LIGHTNESS * np.minimum(noise, 1) * shown


def avoidable_noise(
    brightness: np.ndarray, deviation: np.ndarray, photometry: Photometry
) -> np.ndarray:
    """In L*, what a ghost, a border or a gap has left, and a shadow's beyond a fine grain."""
    level, white = np.linspace(0, 1, 256), photometry.whites[-1]
    lights = np.maximum(level**2, 1e-6)  # a table by the root of the light
    variance = photometry.variance(len(photometry.speeds) - 1, level)
    least = np.interp(lights, photometry.sensor.light(level), variance) / lights**2
    entries = cv2.convertScaleAbs(
        cv2.sqrt(np.minimum(brightness / np.float32(white), 1)), alpha=255
    )
    usual = cv2.LUT(entries, (1.5 * least * (lights < 4 * _SHADOWS)).astype(np.float32))
    excess = cv2.sqrt(np.maximum(deviation * deviation - usual, 0))
    shown = visible_noise(brightness, np.ones_like(deviation), middle_tone(brightness, white))
    return np.maximum(shown * np.minimum(excess, 1), shown * np.minimum(deviation, 1) - _GRAIN)


def smoothing_for(visible: np.ndarray) -> np.ndarray | None:
    """From 0 to 1, for a small map of noise in L*; None if next to none shows."""
    noise = cv2.blur(np.minimum(visible, 3), (5, 5))
    if np.mean(noise > _SHOWS[1]) < _LEAST_NOISY:
        return None
    return ramp(cv2.dilate(noise, np.ones((3, 3), np.uint8)), *_SHOWS)
