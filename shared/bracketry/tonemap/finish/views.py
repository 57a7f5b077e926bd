"""A window's view, exposed as a photograph of its own. Planes are in stops."""

import cv2
import numpy as np

from bracketry.arrays.masks import ramp
from bracketry.tonemap.filters import mean
from bracketry.tonemap.finish.adjustments import View
from bracketry.tonemap.finish.film import Film

# As shares of the picture's side: how far one exposure holds, and the size of a view's detail.
_WIDE, _NEAR = 0.08, 0.025
_COARSE = 4
_OPEN_ABOVE = (0.55, 0.25)  # of the top of the picture
_PLAIN_LEVEL = 216  # of 255. A plain sky goes no lower: it would be grey
_SCENERY = (0.03, 0.1)  # stops of texture, from a plain sky to a landscape
_LARGE = (0.03, 0.16)  # share of its surroundings, from a lamp to a window
_UNDER_THE_LEVEL = 0.8  # stops: no part of a view, such as its frame, is taken down further
_INSIDE = (0.45, 0.85)  # share of a pixel's near surroundings that is view
_DETAIL = (-2.5, 0.8)  # stops about those surroundings that are given back their contrast


def pull(
    stops: np.ndarray,
    around: np.ndarray,
    region: np.ndarray,
    rough: np.ndarray,
    film: Film,
    wanted: View,
) -> tuple[np.ndarray, np.ndarray]:
    """The stops to take from each region, and the detail to add to it.

    `around`, `region` and `rough` are the light, the exposure and the texture of a pixel's region.
    """
    view = ramp(around, *wanted.stops)
    # An open sky would be left uneven, and needs no more than the range's compression.
    view = view * float(ramp(view[: len(view) // 8 + 1].mean(), *_OPEN_ABOVE))
    share = _blurred(view, _WIDE)

    def usual(plane: np.ndarray) -> np.ndarray:
        return _blurred(plane * view, _WIDE) / (share + 1e-4)

    # One exposure for a whole view keeps its contrast.
    level, plain = map(film.stops_of_level, (wanted.level, max(_PLAIN_LEVEL, wanted.level)))
    scenery, textured = ramp(usual(rough), *_SCENERY), ramp(rough, *_SCENERY)
    whole = np.maximum(usual(region) - plain + scenery * (plain - level), 0) * ramp(share, *_LARGE)
    # A plain sky does not follow the trees below it all the way down.
    lowest = level - _UNDER_THE_LEVEL + (1 - textured) * (plain - level)
    burn = view * _lesser(whole, np.maximum(region - lowest, 0))

    near = _blurred(view, _NEAR)
    detail = stops - _blurred(stops * view, _NEAR) / (near + 1e-4)
    inside = ramp(near, *_INSIDE) * ramp(stops, wanted.stops[0] - 0.75, wanted.stops[0] + 0.75)
    inside *= scenery * textured * np.minimum(whole, 1)
    return burn, wanted.contrast * inside * np.clip(detail, *_DETAIL)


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
