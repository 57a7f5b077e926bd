"""A few general measurements of a scene, from which its kind is judged.

They are taken on the miniature in stops, and each is scaled to run from about 0 to 1.
"""

from typing import NamedTuple

import cv2
import numpy as np

from bracketry.tonemap import filters
from bracketry.tonemap.capture import Capture

_EDGE = 0.15  # stops of texture beyond which it counts no more
_PLAIN = 0.07  # stops of mean texture below which a surface is plain
_DIM, _BRIGHT = 1.0, 6.0  # light values of a lit street, and of a lit room


class Measures(NamedTuple):
    dim: float  # how little light there was; a third where the frames do not say
    dark_above: float  # the top of the picture against its middle tone
    pointed: float  # how far the brightest specks stand above the bright areas
    bright_area: float  # how far the bright areas stand above the middle tone
    tangled: float  # the share of edges that run in all directions, as leaves do and walls do not
    plain_above: float
    plain_below: float
    shot_dark: float  # how dark the photographer made the middle of the bracket
    sparkle: float  # both pointed and tangled, as lamps among trees are


def texture_of(stops: np.ndarray) -> np.ndarray:
    soft = cv2.GaussianBlur(stops, (0, 0), 1.0)
    return np.abs(soft - cv2.blur(soft, (7, 7)))


def plainness(texture: np.ndarray) -> np.ndarray:
    """1 on a wall or a sky."""
    return np.maximum(1 - filters.mean(np.minimum(texture, _EDGE), 4) / _PLAIN, 0)


def measure(stops: np.ndarray, plain: np.ndarray, capture: Capture) -> Measures:
    middle, bright, lights = np.percentile(stops[::2, ::2], [50, 96, 99.95])
    top, bottom = np.s_[: len(stops) // 5 + 1 : 2, ::2], np.s_[len(stops) // 2 :: 2, ::2]
    light_value, metered = capture.light_value(middle), capture.metered
    tangled = _tangled(np.maximum(stops, middle - 5))

    def share(value: float, none: float, full: float) -> float:
        return float(np.clip((value - none) / (full - none), 0, 1))

    return Measures(
        dim=1 / 3 if light_value is None else share(light_value, _BRIGHT, _DIM),
        dark_above=share(middle - np.percentile(stops[top], 60), -2.5, 2),
        pointed=share(lights - bright, 0, 7),
        bright_area=share(bright - middle, 0, 7),
        tangled=share(tangled, 0.05, 0.45),
        plain_above=float(plain[top].mean()),
        plain_below=float(plain[bottom].mean()),
        shot_dark=0.5 if metered is None else share(metered - middle, -2, 4),
        sparkle=share(lights - bright, 1, 4) * share(tangled, 0.1, 0.3),
    )


def _tangled(stops: np.ndarray) -> float:
    """By the structure tensor: of the edges, those with no one direction."""
    soft = cv2.GaussianBlur(stops, (0, 0), 1.0)
    dx, dy = (cv2.Sobel(soft, -1, *order, scale=1 / 8) for order in ((1, 0), (0, 1)))
    xx, yy, xy = (filters.mean(product, 5)[::2, ::2] for product in (dx * dx, dy * dy, dx * dy))
    edges = xx + yy > (_EDGE / 2) ** 2
    return float(np.sum(edges & (np.hypot(xx - yy, 2 * xy) < (xx + yy) / 2)) / (edges.sum() + 1))
