"""The natural look's curves, which fit the scene's range to a print's.

Exposures are in stops about mid-grey unless a name says otherwise.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from bracketry.tonemap.capture import Capture
from bracketry.tonemap.finish import camera
from bracketry.tonemap.finish.adjustments import Style
from bracketry.tonemap.finish.develop import Colour
from bracketry.tonemap.natural.decisions import Scene

_USUAL_CONTRAST = 1.2
_SKY, _GLOW, _CLEANED = 0.27, 0.22, 1.1
# By day, a shoulder would turn skies cyan and sunlit rock yellow. A lamp looks right so.
_TRUE_HUE, _RICH = 0.35, 0.12
_NO_CAMERA = 0.5  # the same share, where no camera chose the hues
# What daylight gets more. Chosen by blind rankings of the day and dusk scenes that are in sight.
_DAY_BRIGHTNESS, _DAY_SHADOWS, _DAY_CONTRAST, _DAY_CLARITY = 0.015, 0.08, 0.07, 0.04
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


def suited(style: Style, scene: Scene) -> Style:
    """`style` as a photographer would vary it for this kind of scene."""
    blacks, _, middle, lights, highlights = scene.tones
    mostly_shade = float(np.interp((lights - middle) - (middle - blacks), [0, 1.5], [0, 1]))
    dull = float(np.interp(highlights - blacks, [2.5, 4.5], [1, 0]))
    darker = max(np.interp(scene.night, [0, 1, 2], [0, 0.18, 0.41]), 0.03 * mostly_shade)
    lighter = (0.25 if style.neutral else 0.185) * scene.walls + _DAY_BRIGHTNESS * scene.daylit
    # Foliage and cities turn harsh with the clarity that a plain scene needs.
    clearer = 0.12 - 0.27 * max(scene.busy - scene.night, 0) + _DAY_CLARITY * scene.daylit
    return replace(
        style,
        brightness=style.brightness + lighter - darker,
        shadows=style.shadows + _DAY_SHADOWS * scene.daylit,
        contrast=style.contrast + 0.15 * scene.night + 0.3 * dull + _DAY_CONTRAST * scene.daylit,
        clarity=style.clarity + clearer,
        blacks=style.blacks
        * float(np.interp(scene.night, [0, 1, 2], [1, 1.05, 1.8]))
        * (1 + 0.3 * scene.walls * (not style.neutral)),
    )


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


def colour(scene: Scene, style: Style, capture: Capture) -> Colour:
    """A camera with a flat curve is given the colour that a usual one's contrast brings."""
    flatness = max(_USUAL_CONTRAST - camera.contrast_of(capture.curve), 0)
    return Colour(
        capture.curve,
        style.colour - 1 + flatness,
        capture.shoulder,
        sky=_SKY * (1 - scene.walls / 2),
        glow=_GLOW * (1 - scene.walls) ** 2 * (not style.neutral),
        true_hue=_NO_CAMERA if capture.curve == camera.PLAIN else _TRUE_HUE * scene.daylit,
        rich=_RICH * scene.daylit,
        cleaned=_CLEANED * style.neutral,
    )
