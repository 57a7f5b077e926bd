"""Where frames saw different things, keep one moment.

Working outwards from that moment's frame, a neighbour whose range of radiance misses what is known
so far saw something else there. Its motion is followed if that pays, and it is distrusted on
whatever still differs; elsewhere it narrows the range for the next. So even a clipped pixel can
expose a ghost, and a still scene keeps all.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from bracketry.align.flow import find_flow, follow, torn
from bracketry.arrays.masks import disc, feathered
from bracketry.deghost.difference import Difference
from bracketry.deghost.ranges import OPEN, UNIT, Range, Slack, frame_range
from bracketry.radiance.photometry import Photometry
from bracketry.threads import map_threads

_BLOOM = UNIT // 4  # from one frame to the next
_FLOW_DOUBT = 0.75


@dataclass(frozen=True)
class View:
    """What one frame gives to the chosen moment. All maps are small."""

    frame: np.ndarray  # after its flow
    flow: np.ndarray | None
    trust: np.ndarray  # 1 use, 0 ghost, below 0 never
    moved: np.ndarray  # 255 where it saw something else
    strayed: float = 0.0  # the share of it that shows the same things lighter or darker


@dataclass(frozen=True)
class Ghosts:
    views: list[View]
    moment: int  # the frame that moving things come from

    @property
    def mask(self) -> np.ndarray:
        """255 on what moved."""
        moved = np.maximum.reduce([view.moved for view in self.views])
        return cv2.morphologyEx(moved, cv2.MORPH_CLOSE, disc(5))

    @property
    def trust(self) -> list[np.ndarray]:
        return [view.trust for view in self.views]


def find_ghosts(
    frames: Sequence[np.ndarray],
    covered: Sequence[np.ndarray],
    photometry: Photometry,
    *,
    moment: int,
    strength: float,
    flow_from: float,
) -> Ghosts:
    """`frames` are small, aligned, 8-bit and darkest first.

    Motion is followed in frames whose ghosts would cost this share of the picture, or more.
    """
    slack = Slack.suiting(photometry, strength)
    nothing = np.zeros(covered[0].shape, np.uint8)

    def bounds(frame: np.ndarray, number: int) -> Range:
        return frame_range(frame, covered[number], photometry, number, slack)

    def judge(outward: Iterable[int]) -> list[View]:
        known, inner, views = Range(start.low.copy(), start.high.copy()), frames[moment], []

        def compared(frame: np.ndarray, number: int) -> Difference:
            return Difference(known, bounds(frame, number), inner, frame, slack, strength)

        for number in outward:
            frame, flow = frames[number], None
            difference = compared(frame, number) if flow_from else None
            if difference is None or difference.loss() >= flow_from:
                flow = find_flow(*(cv2.cvtColor(f, cv2.COLOR_RGB2GRAY) for f in (inner, frame)))
            if difference is None or flow is not None:
                frame = follow(frame, flow)
                difference = compared(frame, number)
            ghost, blocked = difference.objects()
            if flow is not None:
                ghost = ghost | torn(flow)
            usable = ~(ghost & ~difference.clipped | blocked)
            # Light spreads in longer exposures, so frames far apart need not agree as closely.
            low, high = (
                (known.low - _BLOOM, known.high)
                if number < moment
                else (known.low, known.high + _BLOOM)
            )
            cv2.copyTo(cv2.max(np.maximum(low, -OPEN), difference.own.low), usable, known.low)
            cv2.copyTo(cv2.min(np.minimum(high, OPEN), difference.own.high), usable, known.high)
            trust = _trust(ghost, blocked, covered[number])
            if number > moment:  # it outweighs the frame that takes over, so its level would show
                difference.ease_off(trust, ghost)
                if flow is not None:  # and so would what the flow got wrong
                    trust *= 1 - _FLOW_DOUBT * np.minimum(cv2.magnitude(*cv2.split(flow)), 1)
            views.append(View(frame, flow, trust, difference.moved, difference.strayed))
            inner = frame
        return views

    if not strength:
        trusts = (_trust(nothing, nothing, seen) for seen in covered)
        views = [View(f, None, trust, nothing) for f, trust in zip(frames, trusts, strict=True)]
    else:
        start = bounds(frames[moment], moment)
        outwards = range(moment - 1, -1, -1), range(moment + 1, len(frames))
        darker, brighter = map_threads(judge, outwards)
        own = View(frames[moment], None, _trust(nothing, nothing, covered[moment]), nothing)
        views = [*darker[::-1], own, *brighter]
    # Where it is transparent and the others are clipped, the moment's frame is the last resort.
    np.maximum(views[moment].trust, 1e-5, out=views[moment].trust)
    return Ghosts(views, moment)


def _trust(ghost: np.ndarray, blocked: np.ndarray, covered: np.ndarray) -> np.ndarray:
    trust = feathered(ghost > 0, 3) if ghost.any() else np.ones(ghost.shape, np.float32)
    if not covered.all():
        # Never quite zero while covered: beside the border, only this frame may hold highlights.
        trust *= np.maximum(feathered(~covered, 6), 1e-3)
        trust[cv2.dilate((~covered).view(np.uint8), disc(1)) > 0] = -1
    trust[blocked > 0] = -1
    return trust
