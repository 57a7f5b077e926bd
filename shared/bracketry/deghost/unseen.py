"""Highlights that no frame recorded at the chosen moment, beyond "at least this bright".

That happens where the darker frames end short of the picture's edge, or had something in the way.
Left at the level at which they were clipped, they would be grey strips and shadows. They are given
the level of the highlights beside them, and never any detail.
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
_NEARLY_WHITE, _HOVERING = 205, (0.45, 0.2)  # a code; and the share of such pixels around
_NEAR, _FEW = 101, 20  # pixels, among which a twentieth are enough to go by
_SIDE = 360
# In ln light, how far a channel may be raised: from least to most over these of its codes.
_LEAST, _MOST, _OWN = 0.15, 5.0, (200, 250)
_UNLIKE = (45, 12)  # codes by which the weakest channel is below that of the highlights around


@dataclass(frozen=True)
class Unseen:
    gaps: np.ndarray  # where the darkest frame has nothing to show through what others clip
    lost: np.ndarray  # the part of that which they do clip
    dim: np.ndarray  # darker, in the darkest frame, than around it
    hidden: np.ndarray  # the part of that which is not along a border
    clipped: np.ndarray  # in the frame whose moment it is
    light: np.ndarray  # what that frame says of the light where it clips
    headroom: np.ndarray  # in ln light, by how much the truth may be more
    weakest: np.ndarray  # that frame's code in its weakest channel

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
    light, headroom = np.zeros((2, *shape, 3), np.float32)
    weakest, by_code = np.zeros(shape, np.float32), _MOST * ramp(np.arange(256), *_OWN) ** 2
    moments = cv2.resize(moments, shape[::-1], interpolation=cv2.INTER_NEAREST)
    for moment in filter(None, map(int, np.unique(moments))):
        own = (moments == moment) & evidence.clipped[moment]
        clipped |= own
        frame = evidence.frames[moment][own]
        light[own] = evidence.photometry.values(moment)[np.arange(3), frame]
        # What hovers about white is not far above it, and would be mottled if its peaks were.
        nearly = (moments == moment) & (fullest(evidence.frames[moment]) > _NEARLY_WHITE)
        hovering = cv2.blur((nearly & ~own).astype(np.float32), (7, 7))[own]
        headroom[own] = by_code[frame] * ramp(hovering, *_HOVERING)[:, None]
        weakest[own] = frame.min(axis=1)
        blocked |= nearly & (evidence.between(0, moment).moved > 0) & evidence.darker(0, moment)
    for trusted, too_bright in zip(trust, evidence.clipped, strict=True):
        held |= (trusted > 0) & ~too_bright
    blocked = evidence.in_the_way(0, blocked, clipped & (trust[0] == 0))
    outside = cv2.dilate((~evidence.covered[0]).view(np.uint8), disc(1)) > 0
    gaps = (outside | (cv2.dilate(blocked.view(np.uint8), disc(_RIM)) > 0)) & (trust[0] == 0)
    lost = gaps & clipped & ~held
    return Unseen(
        gaps,
        lost,
        evidence.dim(0) if lost.any() else lost,
        lost & ~outside,
        clipped,
        light,
        headroom,
        weakest,
    )


def fill_for(unseen: Unseen, radiance: np.ndarray) -> np.ndarray:
    """As `layers.lay_over` takes it, from `radiance` that was merged with the black fill."""
    inside = cv2.erode(unseen.clipped.view(np.uint8), disc(1)) > 0
    known = inside & (cv2.dilate(unseen.lost.view(np.uint8), disc(_RIM)) == 0) & ~unseen.dim
    # At the edge of a clipped area, a small pixel is darker than the large ones that are clipped.
    least, headroom = cv2.dilate(unseen.light, disc(2)), cv2.dilate(unseen.headroom, disc(1))
    excess = cv2.log(np.maximum(radiance, 1e-20) / np.maximum(least, np.float32(1e-20)))
    sums = shrunk_to_about(cv2.merge([excess, unseen.weakest]) * known[..., None], _SIDE)
    wanted = cv2.resize(
        spread(sums, shrunk_to_about(known.astype(np.float32), _SIDE)), known.shape[::-1]
    )
    # What has more colour than the highlights beside it is another thing, and not as bright.
    alike = ramp(wanted[..., 3] - cv2.dilate(unseen.weakest, disc(2)), *_UNLIKE)[..., None]
    # With no highlight near it, nothing says what colour it has.
    near = np.minimum(_FEW * cv2.blur(known.astype(np.float32), (_NEAR, _NEAR)), 1)[..., None]
    gains = near * wanted[..., :3] + (1 - near) * fullest(wanted[..., :3])[..., None]
    wanted = np.minimum(gains, _LEAST + headroom * alike)
    return cv2.merge([least * cv2.exp(wanted) * unseen.share, unseen.share])
