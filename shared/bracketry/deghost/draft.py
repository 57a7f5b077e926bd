"""The merge in miniature, with all that the full-size pass needs to know."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from bracketry.align.warp import Warp
from bracketry.arrays.masks import disc, fullest
from bracketry.deghost.evidence import Evidence
from bracketry.deghost.unseen import fill_for, find_unseen
from bracketry.denoise.visibility import avoidable_noise
from bracketry.radiance.drift.measure import Evened
from bracketry.radiance.merge import NOISE_LEVELS, Merged, MergePlan, merge_frames
from bracketry.radiance.photometry import Photometry

_WHITE = 0.98  # of the white code


@dataclass(frozen=True)
class Draft:
    """Maps are small, and lists are by frame, darkest first."""

    evidence: Evidence
    moments: np.ndarray  # coarse: the frame that moving things come from
    trust: list[np.ndarray]
    fill: np.ndarray | None
    radiance: np.ndarray
    noise: np.ndarray  # beyond the brightest frame's, as it will show, in L*
    hidden: np.ndarray  # highlights that something was in the way of

    @property
    def frames(self) -> Sequence[np.ndarray]:
        return self.evidence.frames

    @cached_property
    def clipped(self) -> np.ndarray:
        """In every frame."""
        white = _WHITE * self.evidence.photometry.sensor.white.min()
        return (
            (fullest(self.frames[0]) > white) & self.evidence.clipped[-1] & self.evidence.covered[0]
        )

    @cached_property
    def moved(self) -> np.ndarray:
        """255 on what moved."""
        moved = np.zeros(self.hidden.shape, np.uint8)
        for number in range(1, len(self.frames)):
            moved |= self.evidence.between(number - 1, number).moved
        return cv2.morphologyEx(moved, cv2.MORPH_CLOSE, disc(5))

    def without_ghosts(
        self, frames: Sequence[np.ndarray], photometry: Photometry
    ) -> list[np.ndarray]:
        """Small aligned frames, in which what is distrusted is shot again from the miniature.

        A pyramid's coarse levels would otherwise carry a ghost past its weight of 0.
        """
        mended = []
        for number, (frame, trust) in enumerate(zip(frames, self.trust, strict=True)):
            if trust.min() < 1:
                tables, size = photometry.values(number), frame.shape[1::-1]
                planes = zip(tables, cv2.split(self.radiance), strict=True)
                shot = cv2.merge(
                    [np.searchsorted(t[:-1], p).astype(frame.dtype) for t, p in planes]
                )
                kept = cv2.resize(trust, size)[..., None]
                frame = (frame * kept + cv2.resize(shot, size) * (1 - kept) + 0.5).astype(
                    frame.dtype
                )
            mended.append(frame)
        return mended


def make_draft(
    evidence: Evidence, moments: np.ndarray, trust: list[np.ndarray], evened: Evened
) -> Draft:
    frames, unseen = evidence.frames, find_unseen(evidence, moments, trust)
    plain = MergePlan(evened.photometry, [Warp()] * len(frames), trust, evened.shading, (1, 1))

    def merged(fill: np.ndarray | None) -> Merged:
        plan = replace(plain, fill=fill)
        return merge_frames([dict(enumerate(frames))], trust[0].shape, plan, with_noise=True)

    small = merged(fill := unseen.black)
    if unseen.lost.any():
        small = merged(fill := fill_for(unseen, small.radiance))
    assert small.noise is not None
    deviation = NOISE_LEVELS.take(small.noise)
    noise = avoidable_noise(fullest(small.radiance), deviation, evened.photometry)
    return Draft(evidence, moments, trust, fill, small.radiance, noise, unseen.hidden)
