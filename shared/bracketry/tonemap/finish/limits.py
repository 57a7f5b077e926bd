"""The two ends of what the frames hold: what all of them clip, and what none recorded."""

import cv2
import numpy as np

from bracketry.arrays.masks import ramp

_LEAST_CLIPPED = 0.001  # of the picture
# A camera's white is not exactly where the exposures put it.
_CEILING_ERROR = 0.7
# The most exposure that light may get, by its stops above the least that was recorded.
_ABOVE_FLOOR = ((-4, 0, 3, 5), (-9, -4.5, 1, 20))


def clipping(small: np.ndarray, stops: np.ndarray, ceiling: float) -> tuple[np.ndarray, float]:
    """What is clipped in every frame, and its weakest channel in stops; infinite if little is.

    It is an even, colourless plateau. Where a lens correction has tilted that, only the frames'
    `ceiling` tells it from a view.
    """
    top = np.percentile(stops[::2], 99.8, method="nearest")
    area = np.abs(stops - top) < 0.002
    colours = small[area][::16]
    colour = np.median(colours, axis=0)
    area &= colour.min() >= 0.7 * colour.max() and top >= ceiling - _CEILING_ERROR
    just_below = np.count_nonzero((stops < top - 0.002) & (stops > top - 0.08))
    if _LEAST_CLIPPED < area.mean() < 0.9 and just_below <= 2 * np.count_nonzero(area):
        return area, float(np.log2(max(colours.min(), 1e-38)))
    if -np.inf < ceiling < top + 0.03:
        beyond = (
            np.minimum(np.minimum(small[..., 0], small[..., 1]), small[..., 2]) > 0.98 * 2**ceiling
        )
        if _LEAST_CLIPPED < beyond.mean() < 0.9:
            return beyond, ceiling
    return area, np.inf


def unrecorded(stops: np.ndarray, toned: np.ndarray, floor: float) -> np.ndarray | float:
    """Stops to take from what lies near `floor` or under it, and so is only noise."""
    if stops.min() > floor + _ABOVE_FLOOR[0][-2]:
        return 0.0
    height = cv2.medianBlur(stops, 5) - floor
    excess = cv2.medianBlur(toned, 5) - np.interp(height, *_ABOVE_FLOOR).astype(np.float32)
    # A star stands clear of the noise, and keeps its light.
    return np.maximum(excess, 0) * ramp(stops - floor, 5, 2.5)
