"""The natural look's curves, which fit the scene's range to a print's.

Exposures are in stops about mid-grey unless a name says otherwise.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from bracketry.tonemap.finish.adjustments import Style
from bracketry.tonemap.natural.decisions import Scene

_STEP = 1 / 8
GRID = np.arange(-32, 32, _STEP)
# The most stops that large areas may span from one of the scene's five tones to the next.
_ROOM = np.array([1.8, 1.05, 1.0, 0.95])
_MORE_ROOM_AT_NIGHT = np.array([0.5, 0.6, 0.3, 0.5])
# Compression fades in between these ranges, in stops from blacks to highlights.
_FITS_AS_IT_IS = (4.0, 6.0)
# Shadows are never opened so far that their noise becomes the subject.
_LEAST_SLOPES = np.array([0.4, 0.38, 0.24, 0.13])


@dataclass(frozen=True)
class RangeCurves:
    """Three functions, each sampled at `GRID`."""

    exposure: np.ndarray  # of large areas, by their stops about the scene's middle tone
    detail: np.ndarray  # the contrast that detail gets at those stops; 1 is the scene's own
    dodge: np.ndarray  # stops added afterwards to a region, by its exposure


def range_curves(scene: Scene, style: Style) -> RangeCurves:
    curve = _exposure_curve(scene, style)
    return RangeCurves(curve, _detail_slopes(curve, style), _dodge(curve, scene, style))


def _exposure_curve(scene: Scene, style: Style) -> np.ndarray:
    tones = np.array(scene.tones) - scene.tones[2]
    spans = np.maximum(np.diff(tones), 0.01)
    room = _ROOM * (1 + scene.night * _MORE_ROOM_AT_NIGHT)
    room[1:3] *= 1 + 0.25 * scene.busy**2
    room[3] += 1.5 * max(scene.night - 1, 0)
    room[:2] *= 2.0**-style.shadows
    room[2:] *= 2.0**-style.highlights * (1 - 0.25 * scene.walls)
    # An even sky or a black subject ends the range early, and takes the room that is left.
    room[[1, 2]] += 0.8 * np.maximum(room - spans, 0)[[0, 3]]
    slopes = np.maximum((1 + (spans / room) ** 3) ** (-1 / 3), _LEAST_SLOPES)
    slopes += (1 - slopes) * np.interp(tones[4] - tones[0], _FITS_AS_IT_IS, [1, 0])
    bounds = np.concatenate([GRID[:1] - 1, tones, GRID[-1:] + 1])
    rises = np.diff(bounds) * np.concatenate([[0.8], slopes, [0.35]])
    kinked = np.interp(GRID, bounds, np.concatenate([[0], np.cumsum(rises)]))
    curve = cv2.GaussianBlur(kinked[None], (0, 0), 0.6 / _STEP, borderType=cv2.BORDER_REPLICATE)[0]
    return curve - np.interp(tones[1:4], GRID, curve) @ [0.25, 0.5, 0.25]


def _detail_slopes(curve: np.ndarray, style: Style) -> np.ndarray:
    flattened = 1 - np.gradient(curve, _STEP)
    # Clarity spares the shadows, where it would find noise, and makes up for the film's shoulder.
    clarity = style.clarity * np.interp(curve, [-3, -1], [0, 1])
    return 1 - 0.1 * flattened + clarity + np.interp(curve, [0, 2], [0, 0.12])


def _dodge(curve: np.ndarray, scene: Scene, style: Style) -> np.ndarray:
    def beyond(stops: np.ndarray) -> np.ndarray:
        return np.logaddexp(0, 4 * stops) / 4

    # A scene that fits as it is gets neither.
    tones = np.array(scene.tones) - scene.tones[2]
    squeezed = np.abs(tones - np.interp(tones, GRID, curve))
    dodge, burn = np.interp(squeezed[[0, 4]], [0.5, 2.5], [0, 1])
    # In dappled light, opened shade looks false.
    dodge *= 0.4 * (1 - scene.busy**2) * max(1 - scene.night, 0) * 2.0 ** min(style.shadows, 0.5)
    burn *= 0.45 * 2.0 ** min(style.highlights, 0.4)
    bright = 1.45 + 0.8 * scene.night
    return dodge * np.minimum(beyond(-1.0 - GRID), 2) - burn * np.minimum(beyond(GRID - bright), 2)
