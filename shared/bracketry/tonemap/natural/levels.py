"""The natural look's last decisions, made on the compressed miniature: exposure, white, black."""

import cv2
import numpy as np

from bracketry.arrays.masks import ramp
from bracketry.tonemap.finish.adjustments import Style
from bracketry.tonemap.finish.film import Film
from bracketry.tonemap.miniature import LUMA, brightness
from bracketry.tonemap.natural.decisions import Levels, Scene

# How far a stop of exposure moves a usual picture's mean encoded value.
BRIGHTNESS_PER_STOP = 0.17
_USUAL_WHITE = 3.3
# In stops about mid-grey.
_SHIFTS, _WHITES = (-3.0, 2.2), (1.9, 4.0)
_BLACKS = (-7.0, -2.0)  # before the style's own: mist has no black, and is not given one
_ENDS = (1, 99.7)  # percent of the picture below its black, and below its white
_ABOVE_THE_LIGHTS = 0.4
_NO_PICTURE = 2.5  # stops below the scene's blacks: an empty border
# Where the lights would stay under this many stops (fog, snow), the picture goes that share of
# the way there, up to so far.
_HIGH_KEY, _TOWARDS_HIGH_KEY, _MOST_HIGH_KEY = 2.6, 0.5, 0.9
_VIEW_IGNORED = ((0.1, 0.4), (0.0, 0.85))  # by how much wall there is
_BY_LUMINANCE = 0.7
_RECORDED = (0.5, 2.5)  # stops above the floor
_BY_CHANCE = (0.001, 0.004)  # of the picture: a smaller plateau need not be white


def find_levels(
    small: np.ndarray,
    stops: np.ndarray,
    toned: np.ndarray,
    scene: Scene,
    style: Style,
    plateau: np.ndarray,
    floor: float,
) -> Levels:
    """`small` is RGB radiance; `stops` and `toned` are its brightness before and after.

    `plateau` is what is clipped in every frame, and under `floor` nothing was recorded.
    """
    has_picture = stops >= min(scene.tones[0] - scene.tones[2] - _NO_PICTURE, stops.max())
    darkest, brightest = np.percentile(toned[has_picture], _ENDS)
    clipped = np.inf
    if plateau.any():
        clipped = np.percentile(toned[plateau], 2) + np.interp(plateau.mean(), _BY_CHANCE, [2, 0])
    white = min(brightest + _ABOVE_THE_LIGHTS, clipped)

    # The eye goes by luminance, and a view that is pulled down says little of the room.
    sample = np.flatnonzero(has_picture)[::17]
    rgb = small.reshape(-1, 1, 3)[sample]
    darker = np.log2((cv2.transform(rgb, LUMA) + 1e-37) / (brightness(rgb) + 1e-37)).ravel()
    weights = 1 - np.interp(scene.walls, *_VIEW_IGNORED) * ramp(
        stops.ravel()[sample], *style.view.stops
    )
    weights *= ramp(stops.ravel()[sample] - max(floor, -100), *_RECORDED) + 1e-3
    film = Film(_USUAL_WHITE, style.contrast)
    shift = style.corrected * brightening(
        toned.ravel()[sample] + _BY_LUMINANCE * darker, film, style.brightness, weights
    )
    shift = np.clip(shift, *_SHIFTS)
    shift += np.clip(_TOWARDS_HIGH_KEY * (_HIGH_KEY - white - shift), 0, _MOST_HIGH_KEY) * max(
        1 - scene.night, 0
    )
    if clipped > darkest + 2:  # not merely a blank picture
        shift = max(shift, min(_WHITES[0] - clipped, 2))
    black = np.clip(darkest + shift, *_BLACKS) + np.log2(style.blacks)
    return Levels(float(shift), float(np.clip(white + shift, *_WHITES)), float(black))


def brightening(
    toned: np.ndarray, film: Film, wanted: float, weights: np.ndarray | None = None
) -> float:
    """The stops that give these exposures a mean encoded value that is `wanted`."""
    shifts = np.linspace(-5, 5, 21)
    tones = np.quantile(toned, np.linspace(0.02, 0.98, 25), method="inverted_cdf", weights=weights)
    means = np.mean(film(np.exp2(np.clip(tones + shifts[:, None], -30, 30))) ** (1 / 2.2), axis=1)
    return float(np.interp(wanted, means, shifts))
