"""Whole objects from scattered evidence: the mask whose outline runs where the frames agree.

It minimises the cost of its area plus that of its outline. Relaxed to values from 0 to 1 that is a
convex problem (Chan, Esedoglu and Nikolova 2006), solved by Chambolle and Pock's iteration (2011).
"""

import cv2
import numpy as np

from bracketry.jit import kernel
from bracketry.jit.lanes import LANES, clamped, load_inside, most, sqrt, store

_WORK = 2_000_000  # pixels times rounds, on each level
_STEP = 0.35


def cheapest_mask(area: np.ndarray, outline: np.ndarray) -> np.ndarray:
    """From 0 to 1. `area` is each pixel's cost of lying inside, `outline` that of a seam there."""
    if min(area.shape) > 48:
        # A coarser solution carries across the picture what the iteration would pass on slowly.
        half = area.shape[1] // 2, area.shape[0] // 2
        coarse = (
            cv2.resize(costs, half, interpolation=cv2.INTER_AREA) for costs in (2 * area, outline)
        )
        mask = cv2.resize(cheapest_mask(*coarse), area.shape[::-1])
    else:
        mask = (area < 0).astype(np.float32)
    # Flat, with room before and after, so that the loops run through without a break.
    width, size = area.shape[1], area.size
    planes = np.zeros((7, size + 2 * (width + LANES)), np.float32)
    costs, limits, links, found, ahead = planes[:5, width : width + size].reshape(5, *area.shape)
    costs[:], limits[:], found[:], ahead[:], links[:, :-1] = area, outline, mask, mask, _STEP
    _relax(*planes, width, size, min(max(_WORK // size, 50), 400))
    return found.copy()


@kernel
def _relax(
    area: np.ndarray, outline: np.ndarray, links: np.ndarray, mask: np.ndarray, ahead: np.ndarray,
    across: np.ndarray, down: np.ndarray, width: int, size: int, rounds: int,
) -> None:  # fmt: skip
    """The picture begins at `width`. `links` is 0 where a pixel has none to its right."""
    for _ in range(rounds):
        for i in range(size, size + width):  # the last row lies below itself
            ahead[i + width] = ahead[i]
        for i in range(width, width + size, LANES):
            own, limit = load_inside(ahead, i), load_inside(outline, i)
            p = load_inside(across, i) + load_inside(links, i) * (load_inside(ahead, i + 1) - own)
            q = load_inside(down, i) + _STEP * (load_inside(ahead, i + width) - own)
            shrink = limit / sqrt(most(p * p + q * q, limit * limit + 1e-20))
            store(across, i, p * shrink)
            store(down, i, q * shrink)
        for i in range(width, width + size, LANES):
            pull = load_inside(across, i) - load_inside(across, i - 1) - load_inside(area, i)
            pull += load_inside(down, i) - load_inside(down, i - width)
            own = load_inside(mask, i)
            new = clamped(own + _STEP * pull, 0, 1)
            store(ahead, i, new + new - own)
            store(mask, i, new)
