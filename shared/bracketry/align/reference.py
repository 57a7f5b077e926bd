"""Which frame's view the others are moved to."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bracketry.align.chain import Motion
from bracketry.align.warp import largest_shift
from bracketry.arrays.masks import fullest, ramp

_DARK, _CLIPPING = (0, 70), (225, 255)  # codes over which a pixel gains and loses its worth
_OFF_CENTRE = 0.8  # the share of the scene that a frame a whole bracket from the middle must gain


def best_exposed(frames: Sequence[np.ndarray], clipping: float) -> int:
    """The frame that holds most of the scene; in a close call the middle one, or the darker.

    `clipping` is what a clipped pixel costs, where a black one costs 1.
    """
    codes = np.arange(256)
    worth = ramp(codes, *_DARK) - clipping * ramp(codes, *_CLIPPING)
    held = np.array([worth.take(fullest(frame[::4, ::4])).mean() for frame in frames])
    off_centre = np.abs(np.arange(len(frames)) + 0.05 - (len(frames) - 1) / 2) / len(frames)
    return int(np.argmax(held - _OFF_CENTRE * off_centre))


def seen_from(
    motions: Sequence[Motion], old: int, new: int, shape: tuple[int, ...], least_shift: float
) -> list[Motion]:
    """Motions from frame `old`, as they are from frame `new`."""
    moved, own = list(motions), motions[new].homography
    for number, motion in enumerate(motions):
        if own is not None and not motion.left_out:
            total = (np.eye(3) if motion.homography is None else motion.homography) @ np.linalg.inv(
                own
            )
            is_far = largest_shift(total, shape) >= least_shift
            moved[number] = replace(motion, homography=total if is_far else None)
    moved[old] = replace(motions[new], homography=moved[old].homography)
    moved[new] = Motion()
    return moved
