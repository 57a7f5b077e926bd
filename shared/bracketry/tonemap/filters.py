"""Filters that respect edges, for miniatures in stops."""

from typing import Any

import cv2
import numpy as np

from bracketry.jit import kernel
from bracketry.threads import map_threads

# Neighbours that differ by this many stops belong to different surfaces or lights.
_REGION_STEP = 0.7
_REGION_REACH = 0.1


def mean(values: np.ndarray, radius: int) -> np.ndarray:
    return cv2.blur(values, (2 * radius + 1, 2 * radius + 1))


def linear_fit(
    guide: np.ndarray, values: np.ndarray, radius: int, damping: float
) -> tuple[np.ndarray, np.ndarray]:
    """`values` as slope * guide + offset in every window (He, Sun and Tang's guided filter)."""
    mean_guide, mean_values = mean(guide, radius), mean(values, radius)
    variance = np.maximum(mean(guide * guide, radius) - mean_guide * mean_guide, 0)
    slope = (mean(guide * values, radius) - mean_guide * mean_values) / (variance + damping)
    return slope, mean_values - slope * mean_guide


def regions(planes: list[np.ndarray], stops: np.ndarray) -> list[np.ndarray]:
    """Each plane's mean over the window, wall or sky that a pixel belongs to."""
    return spread(planes, stops, step=_REGION_STEP, reach=_REGION_REACH)


def spread(
    planes: list[np.ndarray], guide: np.ndarray, *, step: float, reach: float
) -> list[np.ndarray]:
    """Average each plane within the smooth areas of `guide` (after Gastal and Oliveira 2011).

    A `step` between neighbours ends an area. `reach` is a share of the picture's side.
    """
    fading = np.float32(1 / (reach * guide.size**0.5))
    down, across = (np.square(np.diff(guide, axis=axis) / step) + fading for axis in (0, 1))
    # The shorter pass wipes out the streaks of the longer.
    passes = [
        np.exp(-np.minimum(distance * shortening, 20), dtype=np.float32)
        for shortening in (1, 3)
        for distance in (down, np.ascontiguousarray(across.T))
    ]

    def average(plane: np.ndarray) -> np.ndarray:
        plane = np.array(plane, np.float32, order="C")
        for links in passes:
            _average_down_columns(plane, links, *np.empty((2, *plane.shape), np.float32))
            plane = cv2.transpose(plane)
        return plane

    return map_threads(average, planes)


@kernel
def _average_down_columns(values: Any, links: Any, sums: Any, weights: Any) -> None:
    """A pixel counts for another by the product of the `links` between them."""
    height, width = values.shape
    one = np.float32(1)
    for x in range(width):
        sums[0, x], weights[0, x] = values[0, x], one
    for y in range(1, height):
        for x in range(width):
            sums[y, x] = values[y, x] + links[y - 1, x] * sums[y - 1, x]
            weights[y, x] = one + links[y - 1, x] * weights[y - 1, x]
    # On the way up, the last row's own sums are replaced by those of all that lies below.
    below, count = sums[height - 1], weights[height - 1]
    for x in range(width):
        own = values[height - 1, x]
        values[height - 1, x] = below[x] / count[x]
        below[x], count[x] = own, one
    for y in range(height - 2, -1, -1):
        for x in range(width):
            own, more, weight = values[y, x], links[y, x] * below[x], links[y, x] * count[x]
            values[y, x] = (sums[y, x] + more) / (weights[y, x] + weight)
            below[x], count[x] = own + more, one + weight
