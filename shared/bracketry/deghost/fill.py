"""Highlights that no trusted frame holds take after the highlights around them.

That happens where the darker frames do not reach the border, or had something in the way.
"""

import cv2
import numpy as np

from bracketry.arrays.masks import disc, fullest, spread

_USUAL_EXCESS = 1.5  # over white, of a highlight with none around it


def highlight_fill(radiance: np.ndarray, holes: np.ndarray, white: float) -> np.ndarray | None:
    """A small map of R, G, B and the share to take of them. The moment's frame clips at `white`."""
    if not holes.any():
        return None
    logs = cv2.log(np.maximum(radiance / np.float32(white), np.float32(0.02)))
    # A shirt fades into its clipped part, and a sky lies evenly beside its own. The rim of a leaf
    # against the sky is bright too, but says nothing of either.
    level = fullest(logs)
    lowest = cv2.erode(level, np.ones((3, 3), np.uint8))
    steepness = np.square((cv2.dilate(level, np.ones((3, 3), np.uint8)) - lowest) / 0.4)
    telling = np.maximum(1 / (1 + steepness * steepness), np.clip(4 * lowest, 0, 1))
    weight = ~holes * np.clip(2.5 * level + 2, 0, 1) * telling
    usual = np.float32(np.log(_USUAL_EXCESS))
    around = spread(logs - usual, weight) + usual
    # What hovers about white is not far above it, and would be mottled if its peaks were.
    hovering = cv2.blur((~holes & (np.abs(level + 0.15) < 0.2)).astype(np.float32), (9, 9))
    excess = np.maximum(fullest(around), 0) * np.clip(cv2.blur(5 * hovering - 0.3, (5, 5)), 0, 1)
    highlights = cv2.exp(around - excess[..., None]) * np.float32(white)
    share = cv2.blur(
        cv2.dilate(holes.view(np.uint8) * np.uint8(255), disc(4)), (3, 3)
    ) * np.float32(1 / 255)
    return cv2.merge([*cv2.split(highlights), share])
