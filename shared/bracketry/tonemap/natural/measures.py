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
_DIM, _BRIGHT, _OPEN_AIR = 1.0, 6.0, 11.0  # light values of a lit street, a lit room, and shade
_FAINT, _UPRIGHT = 0.03, 5  # stops a pixel that make a line; its energy across over along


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
    upright: float  # the share of edges that stand upright, as a room's do
    daylight: float  # how much more light there was than rooms have; a half if unknown
    dim_outside: float  # both dim and with little that is upright
    black_above: float  # as `dark_above`, but for a top that is far darker still
    warm: float  # the colour of the brightest fifth


def texture_of(stops: np.ndarray) -> np.ndarray:
    soft = cv2.GaussianBlur(stops, (0, 0), 1.0)
    return np.abs(soft - cv2.blur(soft, (7, 7)))


def plainness(texture: np.ndarray) -> np.ndarray:
    """1 on a wall or a sky."""
    return np.maximum(1 - filters.mean(np.minimum(texture, _EDGE), 4) / _PLAIN, 0)


def measure(stops: np.ndarray, plain: np.ndarray, warmth: float, capture: Capture) -> Measures:
    middle, bright, lights = np.percentile(stops[::2, ::2], [50, 96, 99.95])
    top, bottom = np.s_[: len(stops) // 5 + 1 : 2, ::2], np.s_[len(stops) // 2 :: 2, ::2]
    light_value, metered = capture.light_value(middle), capture.metered
    tangled, upright = _edges(np.maximum(stops, middle - 5))

    def share(value: float, none: float, full: float) -> float:
        return float(np.clip((value - none) / (full - none), 0, 1))

    dim = None if light_value is None else share(light_value, _BRIGHT, _DIM)
    darker_above = middle - np.percentile(stops[top], 60)
    return Measures(
        dim=1 / 3 if dim is None else dim,
        dark_above=share(darker_above, -2.5, 2),
        pointed=share(lights - bright, 0, 7),
        bright_area=share(bright - middle, 0, 7),
        tangled=share(tangled, 0.05, 0.45),
        plain_above=float(plain[top].mean()),
        plain_below=float(plain[bottom].mean()),
        shot_dark=0.5 if metered is None else share(metered - middle, -2, 4),
        sparkle=share(lights - bright, 1, 4) * share(tangled, 0.1, 0.3),
        upright=share(upright, 0, 0.3),
        daylight=0.5 if light_value is None else share(light_value, _BRIGHT, _OPEN_AIR),
        dim_outside=(dim or 0) ** 2 * (1 - share(upright, 0, 0.3)),
        black_above=share(darker_above, 1, 4),
        warm=share(warmth, -0.4, 0.7),
    )


def _edges(stops: np.ndarray) -> tuple[float, float]:
    """By the structure tensor: the shares that have no one direction, and that stand upright."""
    soft = cv2.GaussianBlur(stops, (0, 0), 1.0)
    dx, dy = (cv2.Sobel(soft, -1, *order, scale=1 / 8) for order in ((1, 0), (0, 1)))
    xx, yy, xy = (filters.mean(product, 5)[::2, ::2] for product in (dx * dx, dy * dy, dx * dy))
    edges, lines = xx + yy > (_EDGE / 2) ** 2, xx + yy > _FAINT**2
    tangled = np.sum(edges & (np.hypot(xx - yy, 2 * xy) < (xx + yy) / 2)) / (edges.sum() + 1)
    return float(tangled), float(np.sum(lines & (xx > _UPRIGHT * yy)) / (lines.sum() + 1))
