"""A window's view, or a bright sky, exposed as a photograph of its own. Planes are in stops."""

import cv2
import numpy as np

from bracketry.arrays.masks import ramp
from bracketry.tonemap.filters import mean
from bracketry.tonemap.finish.adjustments import View
from bracketry.tonemap.finish.film import Film

# No part of a view stays much above an 8-bit level, or so far above the view's mean. It is
# rounded off over the levels of the knee. A plain sky goes no lower: it would be grey.
_HIGHEST, _ABOVE_MEAN, _KNEE = 218, 46, 22
# As shares of the picture's side: how far one exposure holds, and the size of a view's detail.
_WIDE, _NEAR = 0.08, 0.025
_COARSE = 4


def pull(
    stops: np.ndarray,
    around: np.ndarray,
    region: np.ndarray,
    rough: np.ndarray,
    lamplit: np.ndarray,
    film: Film,
    wanted: View,
) -> tuple[np.ndarray, np.ndarray]:
    """The stops to take from each region, and the detail to add to it.

    `around`, `region` and `rough` are the light, the exposure and the texture of a pixel's region.
    `lamplit` is 1 where a pixel has the colour of a lamp that may shine.
    """
    view = ramp(around, *wanted.stops)
    share = _blurred(view, _WIDE)

    def usual(plane: np.ndarray) -> np.ndarray:
        return _blurred(plane * view, _WIDE) / (share + 1e-4)

    top = min(_HIGHEST, wanted.level + _ABOVE_MEAN)
    level, knee, highest = map(film.stops_of_level, (wanted.level, top - _KNEE, top))
    # One exposure for a whole view keeps its contrast.
    scenery = ramp(usual(rough), 0.03, 0.1) * ramp(share, 0.05, 0.3)
    whole = np.maximum(usual(region) - highest, 0) * share / (share + 0.04)
    whole += scenery * np.clip(usual(region) - level, 0, max(highest - level, 0))
    # The frame is as bright as the view's darker parts, and must not end up darker than the wall.
    # Nor does a plain sky follow the trees below it all the way down.
    lowest = level - 0.8 + ramp(rough, 0.06, 0.015) * max(knee - level + 0.8, 0)
    burn = view * _lesser(whole, np.maximum(region - lowest, 0))

    over = np.maximum(region - burn - knee, 0)
    rest = view * (over - (highest - knee) * np.tanh(over / (highest - knee)))
    # The sun gives up no more than the sky around it does.
    burn += _lesser(rest, 2 * _blurred(rest, _WIDE) / (share + 0.04))

    # What is small and warm is a lamp, and would look unlit.
    held = 1 - usual(lamplit) * ramp(share, 0.36, 0.16)
    burn *= held

    near = _blurred(view, _NEAR)
    detail = stops - _blurred(stops * view, _NEAR) / (near + 1e-4)
    inside = ramp(near, 0.45, 0.85) * ramp(stops, wanted.stops[0] - 0.7, wanted.stops[0] + 0.8)
    inside *= scenery * ramp(rough, 0.03, 0.1) * np.minimum(whole, 1) * held
    return burn, wanted.contrast * inside * np.clip(detail, -2.5, 0.8)


def lamp_colour(small: np.ndarray) -> np.ndarray:
    """1 where the light is as warm as a lamp's and 0 where it is daylight's."""
    red, blue = small[..., 0], small[..., 2]
    return ramp(np.minimum(blue, red) / np.maximum(red, 1e-38), 0.95, 0.7)


def _blurred(plane: np.ndarray, reach: float) -> np.ndarray:
    height, width = plane.shape
    size = (-(-width // _COARSE), -(-height // _COARSE))
    small = cv2.resize(plane, size, interpolation=cv2.INTER_AREA)
    radius = round(reach * small.size**0.5)
    return cv2.resize(mean(mean(small, radius), radius), (width, height))


def _lesser(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The minimum of two planes that are not negative, without its kink."""
    ratio = np.square(np.minimum(first, second) / (np.maximum(first, second) + 1e-6))
    return np.minimum(first, second) / np.sqrt(np.sqrt(1 + ratio * ratio))
