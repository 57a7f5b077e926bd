"""Highlights that no frame recorded at the chosen moment, beyond "at least this bright".

That happens where the darker frames end short of the picture's edge, or had something in the way.
Left at the level at which they were clipped, they would be grey strips and shadows. They are given
the level of the highlights beside them, and never any detail. Among highlights that have detail
themselves, a hidden one is as white as the brightest, since a patch of their mean is a smudge.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from bracketry.arrays.areas import shrunk_to_about
from bracketry.arrays.masks import disc, fullest, ramp, spread
from bracketry.deghost.evidence import Evidence

_RIM = 2  # pixels around what hid a highlight, which are darker than the highlight too
_SIDE = 360
_DETAIL = (0.4, 0.8)  # deviation of ln light among the highlights around
_WHITE = 1.5  # of these deviations above their mean
# A colour with a channel this far below white is at most so far above it, in ln light.
_WEAKEST, _HEADROOM = (110, 235), (0.3, 5.0)


@dataclass(frozen=True)
class Unseen:
    gaps: np.ndarray  # where the darkest frame has nothing to show through what others clip
    lost: np.ndarray  # the part of that which they do clip
    hidden: np.ndarray  # the part of that which is not along a border
    clipped: np.ndarray  # in the frame whose moment it is
    light: np.ndarray  # what that frame says of the light where it clips
    headroom: np.ndarray  # in ln light, by how much the truth may be more

    @cached_property
    def share(self) -> np.ndarray:
        """How much of the darkest frame gives way to a fill."""
        gaps = self.gaps.astype(np.float32)
        return (gaps * np.minimum(1.5 * cv2.blur(gaps, (3, 3)), 1))[..., None]

    @property
    def black(self) -> np.ndarray | None:
        """A fill that leaves what is lost at the level at which it was clipped."""
        return np.pad(self.share, ((0, 0), (0, 0), (3, 0))) if self.gaps.any() else None


def find_unseen(evidence: Evidence, moments: np.ndarray, trust: Sequence[np.ndarray]) -> Unseen:
    shape = trust[0].shape
    clipped, blocked, held = np.zeros((3, *shape), bool)
    light, headroom = np.zeros((*shape, 3), np.float32), np.zeros(shape, np.float32)
    by_weakest = np.interp(np.arange(256), _WEAKEST, _HEADROOM).astype(np.float32)
    moments = cv2.resize(moments, shape[::-1], interpolation=cv2.INTER_NEAREST)
    for moment in filter(None, map(int, np.unique(moments))):
        own = (moments == moment) & evidence.clipped[moment]
        clipped |= own
        frame = evidence.frames[moment][own]
        light[own] = evidence.photometry.values(moment)[np.arange(3), frame]
        headroom[own] = by_weakest[frame.min(axis=1)]
        blocked |= own & (evidence.between(0, moment).moved > 0)
    for trusted, too_bright in zip(trust, evidence.clipped, strict=True):
        held |= (trusted > 0) & ~too_bright
    outside = cv2.dilate((~evidence.covered[0]).view(np.uint8), disc(1)) > 0
    gaps = (outside | (cv2.dilate(blocked.view(np.uint8), disc(_RIM)) > 0)) & (trust[0] == 0)
    lost = gaps & clipped & ~held
    return Unseen(gaps, lost, lost & ~outside, clipped, light, headroom)


def fill_for(unseen: Unseen, radiance: np.ndarray) -> np.ndarray:
    """As `layers.lay_over` takes it, from `radiance` that was merged with the black fill."""
    known = cv2.erode(unseen.clipped.view(np.uint8), disc(1))
    known &= ~cv2.dilate(unseen.lost.view(np.uint8), disc(1))
    # At the edge of a clipped area, a small pixel is darker than the large ones that are clipped.
    least, headroom = (cv2.dilate(plane, disc(2)) for plane in (unseen.light, unseen.headroom))
    excess = cv2.log(np.maximum(radiance, 1e-20) / np.maximum(least, np.float32(1e-20)))
    sums = cv2.merge([excess, np.square(excess[..., 1])]) * known[..., None]
    weight = shrunk_to_about(known.astype(np.float32), _SIDE)
    around = cv2.resize(spread(shrunk_to_about(sums, _SIDE), weight), known.shape[::-1])
    mean, deviation = around[..., :3], np.sqrt(np.maximum(around[..., 3] - around[..., 1] ** 2, 0))
    white = ramp(deviation, *_DETAIL) * np.minimum(
        cv2.blur(unseen.hidden * np.float32(3), (9, 9)), 1
    )
    wanted = mean + white[..., None] * ((fullest(mean) + _WHITE * deviation)[..., None] - mean)
    wanted *= (headroom / np.maximum(fullest(wanted), headroom + 1e-6))[..., None]
    return cv2.merge([least * cv2.exp(wanted) * unseen.share, unseen.share])
