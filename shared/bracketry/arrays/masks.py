"""Shaping small masks, and soft ones."""

import cv2
import numpy as np

from bracketry.jit import kernel
from bracketry.jit.lanes import LANES, load_rgb, most, store


def ramp(values: np.ndarray, start: float, end: float) -> np.ndarray:
    """0 at `start` and 1 at `end`, with no kink at either."""
    share = np.clip((values - float(start)) / float(end - start), 0, 1)
    return share * share * (3 - 2 * share)


def disc(radius: int) -> np.ndarray:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1,) * 2)


def fullest(image: np.ndarray) -> np.ndarray:
    """The largest of each pixel's three channels."""
    out = np.empty(image.shape[:2], image.dtype)
    _fullest(image.ravel(), out.ravel())
    return out


@kernel
def _fullest(values: np.ndarray, out: np.ndarray) -> None:
    for x in range(0, len(out), LANES):
        red, green, blue = load_rgb(values, x)
        store(out, x, most(most(red, green), blue))


def seeded(seeds: np.ndarray, likely: np.ndarray) -> np.ndarray:
    """255 on every patch of `likely` that holds a seed."""
    count, patches = cv2.connectedComponents(likely.view(np.uint8))
    holds_seed = np.bincount(patches[seeds], minlength=count) >= 2
    return (holds_seed * np.uint8(255)).take(patches.view(np.int32))


def feathered(mask: np.ndarray, radius: int) -> np.ndarray:
    """0 on the mask and just beyond it, rising smoothly to 1 further out."""
    square = np.ones((2 * radius + 3,) * 2, np.uint8)
    size = (2 * radius + 1,) * 2
    outside = cv2.GaussianBlur(cv2.erode(~mask * np.uint8(255), square), size, radius / 2)
    # Squared, because the frame may carry many times the weight of the one that takes over.
    return cv2.LUT(outside, np.linspace(0, 1, 256, dtype=np.float32) ** 2)


def spread(image: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """`image` where its `weight` is near 1, elsewhere filled smoothly from there (push-pull)."""
    known = cv2.merge([weight] * 3)
    return _push_pull(image * known, known)


def _push_pull(sums: np.ndarray, weights: np.ndarray) -> np.ndarray:
    own = sums / np.maximum(weights, 1e-6)
    if min(sums.shape[:2]) < 3 or weights.min() > 0.2:
        return own
    around = _push_pull(cv2.pyrDown(sums), cv2.pyrDown(weights))
    around = cv2.pyrUp(around, dstsize=sums.shape[1::-1])
    return around + np.minimum(weights * 4, 1) * (own - around)
