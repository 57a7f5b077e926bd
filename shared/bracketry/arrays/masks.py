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
    return outside * np.float32(1 / 255)


def spread(sums: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The values that `sums` hold `weights` of; where those are small, from further around.

    This is push-pull filling (Gortler and others 1996), for any number of channels.
    """
    own = sums / np.maximum(weights, 1e-12)[..., None]
    if min(weights.shape) < 3 or weights.min() > 0.2:
        return own
    around = spread(cv2.pyrDown(sums), cv2.pyrDown(weights))
    around = cv2.pyrUp(around, dstsize=weights.shape[::-1])
    return around + np.minimum(weights * 4, 1)[..., None] * (own - around)
