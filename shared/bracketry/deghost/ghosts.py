"""How far each frame is trusted at each place, given the moment that the place is taken from.

Working outwards from the moment's frame, a frame is a ghost where it differs from one nearer to
that which is no ghost there itself. Scattered differences are closed into whole things, with the
seam laid where frames agree, and trust fades in beyond it.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

import cv2
import numpy as np

from bracketry.arrays.masks import disc, feathered, fullest
from bracketry.deghost.evidence import REACH, Evidence, coarse
from bracketry.deghost.seams import cheapest_mask
from bracketry.threads import map_threads

# Per pixel of a coarse map: dropping a frame that agrees; keeping one that differs; and a seam's
# length where frames agree, and more where they do not.
_DROPPED, _KEPT_GHOST, _SEAM, _SEAM_IN_MOTION = 0.05, 3.0, 0.7, 3.0
_ALONG_THE_EDGE = 0.5  # or the picture's edge would be a seam that costs nothing
_GHOST_FADE, _BORDER_FADE, _MOMENT_FADE = 3, 6, 2  # pixels
_AROUND = 8  # pixels of a coarse map beyond a moment's region, in which its ghosts still matter
_TIPS = 25  # pixels across, in which thin parts of a thing are too faint to differ
_BLACK, _UNSEEN_REACH = 24, 6  # a code; pixels


def find_trust(
    evidence: Evidence, moments: np.ndarray, spoiled: Sequence[np.ndarray | None]
) -> list[np.ndarray]:
    """Maps from 0 to 1. `moments` is a coarse map of frame numbers.

    `spoiled` is 255 where following a frame's motion has torn it.
    """
    shape = evidence.covered[0].shape
    trust = [np.zeros(shape, np.float32) for _ in evidence.frames]
    for moment in map(int, np.unique(moments)):
        region = (moments == moment).astype(np.float32)
        share = cv2.blur(cv2.resize(region, shape[::-1]), (2 * _MOMENT_FADE + 1,) * 2)
        matters = cv2.dilate(region, disc(_AROUND))
        evidence.prepare((moment, number) for number in range(len(trust)) if number != moment)
        trust[moment] += share
        sides = [_ghosts(evidence, moment, step, matters, spoiled) for step in (-1, 1)]
        for number, ghost in chain(*map_threads(list, sides)):
            trust[number] += share * feathered(ghost > 0, _GHOST_FADE) if ghost.any() else share
    for own, covered in zip(trust, evidence.covered, strict=True):
        np.minimum(own, 1, out=own)
        if not covered.all():
            own *= _fading_out(covered)
    return trust


def _fading_out(covered: np.ndarray) -> np.ndarray:
    inside = cv2.distanceTransform(covered.view(np.uint8), cv2.DIST_C, 3)
    return np.clip((inside - 1) / (2 * _BORDER_FADE), 0, 1)


def _ghosts(
    evidence: Evidence,
    moment: int,
    step: int,
    matters: np.ndarray,
    spoiled: Sequence[np.ndarray | None],
) -> Iterator[tuple[int, np.ndarray]]:
    """255 on the ghosts of each darker frame, or with a `step` of 1 each brighter one."""
    count, own = len(evidence.frames), evidence.frames[moment]
    inner = {moment: np.zeros(own.shape[:2], np.uint8)}
    black = fullest(own) < evidence.photometry.sensor.black.max() + _BLACK
    black = (black & evidence.covered[moment]) * np.uint8(255)
    for number in range(moment + step, count if step > 0 else -1, step):
        moved = np.zeros_like(black)
        for other in {moment, *list(inner)[-REACH:]}:
            moved |= evidence.between(other, number).moved & ~inner[other]
        if not number and moved.any():
            clipped, tips = evidence.clipped[moment], np.ones((_TIPS, _TIPS), np.uint8)
            hiding = (moved > 0) & clipped & evidence.darker(0, moment)
            near = (cv2.dilate(moved, tips) > 0) & clipped
            moved |= evidence.in_the_way(0, hiding, near) * np.uint8(255)
        share = coarse(moved) / 255 * matters
        if share.any():
            # A thing that the moment's frame clips shows its outline against the frame beyond.
            beyond = (
                evidence.between(number, number + step).share
                if 0 <= number + step < count
                else share
            )
            moved |= _whole_things(share, np.maximum(share, beyond), own.shape[1::-1])
            # In a shadow that the moment hardly shows, a ghost may reach further than can be seen.
            moved |= cv2.dilate(moved, disc(_UNSEEN_REACH)) & black
        if (torn := spoiled[number]) is not None:
            moved |= torn
        inner[number] = moved
        yield number, moved


def _whole_things(share: np.ndarray, motion: np.ndarray, size: tuple[int, ...]) -> np.ndarray:
    area = _DROPPED * (1 - share) - _KEPT_GHOST * share
    area[[0, -1]] += _ALONG_THE_EDGE
    area[:, [0, -1]] += _ALONG_THE_EDGE
    whole = cheapest_mask(area, _SEAM + _SEAM_IN_MOTION * motion)
    return (cv2.resize(whole, size) > 0.5) * np.uint8(255)
