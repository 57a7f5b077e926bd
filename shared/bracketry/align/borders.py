"""Black borders, as a program leaves them on frames that it has aligned. They hold no light.

What is lit in such a frame is a convex patch. A side of it is a border, and not a black wall, if
another frame shows the scene going on across it.
"""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from bracketry.arrays.masks import disc

_BLACK, _LIT = 4, 8  # codes
_WIDEST = 0.15  # of the picture
_SHORTEST = 0.05  # of the longer side
_ASIDE = 4  # pixels from a side, at which its inside and its outside are read
_UNBROKEN = 8  # codes between the two, in a frame that has no border there
_MARGIN = 2  # pixels that the border's edge has darkened


def lit_area(greys: Sequence[np.ndarray], number: int) -> np.ndarray | None:
    """255 inside the borders of one of these 8-bit frames, darkest first; None if it has none."""
    grey = greys[number]
    rims = grey[0], grey[-1], grey[:, 0], grey[:, -1]
    if min(grey.shape) < 8 * _ASIDE or max(np.mean(rim <= _BLACK) for rim in rims) < 0.2:
        return None
    # A JPEG rings beside a border, by a share of the step.
    lit = grey > np.maximum(cv2.dilate(grey, np.ones((17, 17), np.uint8)) // 3, _BLACK)
    outlines = cv2.findContours(lit.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    if not outlines:
        return None
    corners = cv2.approxPolyDP(cv2.convexHull(np.vstack(outlines)), 1.5, True)[:, 0].astype(float)
    area = np.full(grey.shape, 255, np.uint8)
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        if (length := np.hypot(*(end - start))) < _SHORTEST * max(grey.shape):
            continue
        along = (end - start) / length
        outward = np.array([along[1], -along[0]])
        outward *= np.sign(outward @ (start - corners.mean(axis=0)))
        if _is_border(greys, number, np.linspace(start, end, int(length)), outward):
            far = 2.0 * max(grey.shape)
            line = np.array([start - far * along, end + far * along]) + 0.5 * outward
            outside = np.zeros_like(area)
            beyond = np.vstack([line, line[::-1] + far * outward])
            cv2.fillConvexPoly(outside, beyond.round().astype(np.int32), 255)
            if cv2.mean(outside)[0] < 255 * _WIDEST:
                area &= ~outside
    if area.all():
        return None
    # Where a border meets a corner or tapers off, its side is too short to be found.
    beside = cv2.erode(area, np.ones((2 * round(_SHORTEST * max(grey.shape)) + 1,) * 2, np.uint8))
    hull = cv2.fillConvexPoly(np.zeros_like(area), corners.astype(np.int32), [255])
    area[(beside == 0) & (hull == 0) & (grey <= _BLACK)] = 0
    return cv2.erode(area, disc(_MARGIN))


def narrowed(
    window: tuple[slice, slice], shape: tuple[int, int], covered: np.ndarray
) -> tuple[slice, slice]:
    """`window`, less what a small map leaves uncovered; as it is, if that would take half."""
    top, bottom, left, right = 0, len(covered), 0, covered.shape[1]
    while (inside := covered[top:bottom, left:right]).size > covered.size / 2:
        shares = [side.mean() for side in (inside[0], inside[-1], inside[:, 0], inside[:, -1])]
        if min(shares) == 1:
            ends = (
                (top, bottom, shape[0] / len(covered)),
                (left, right, shape[1] / covered.shape[1]),
            )
            rows, columns = (
                slice(max(own.start, math.ceil(start * scale)), min(own.stop, int(stop * scale)))
                for own, (start, stop, scale) in zip(window, ends, strict=True)
            )
            return rows, columns
        worst = int(np.argmin(shares))
        top, bottom = top + (worst == 0), bottom - (worst == 1)
        left, right = left + (worst == 2), right - (worst == 3)
    return window


def _is_border(
    greys: Sequence[np.ndarray], number: int, points: np.ndarray, outward: np.ndarray
) -> bool:
    last = np.array(greys[0].shape[::-1]) - 1
    inside, outside = (
        tuple(np.clip(points + aside * outward, 0, last).round().astype(int).T[::-1])
        for aside in (-_ASIDE, _ASIDE)
    )
    own = greys[number]
    steps = (own[inside] >= _LIT) & (own[outside] <= np.maximum(own[inside] // 6, _BLACK))
    if steps.sum() < _SHORTEST * max(own.shape):
        return False
    for other, grey in enumerate(greys):
        within, beyond = grey[inside][steps].astype(int), grey[outside][steps]
        # A frame that is much brighter clips a black wall too.
        tells = _LIT <= np.median(within) < (256 if abs(other - number) == 1 else 250)
        if tells and np.median(within - beyond) <= min(_UNBROKEN, np.median(within) / 3):
            return True
    return False
