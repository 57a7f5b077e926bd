"""What it would cost to take a place from one frame's moment.

Where nothing moved, all moments give the same picture. Where something did, a moment costs the
noise of the frames that agree with it, and the highlights that none of them holds. Costs are per
pixel of a coarse map, where 1 is spoiled. They were set by eye on the bench's moving scenes, and
checked on its simulated tail.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import cv2
import numpy as np

from bracketry.arrays.masks import disc, fullest, ramp
from bracketry.deghost.evidence import REACH, Evidence, coarse

# The relative deviations from which noise costs (less is smoothed away) and costs in full.
_NOISE, _GRAINY = (0.1, 0.55), 2.0
_NOISE_AT_A_BORDER = 0.3  # there it is little noticed
_LOST_PLAIN, _LOST_DETAIL = 0.3, 2.5  # a highlight that is lost among plain ones; among detail
_NO_PIXELS = 2.0  # in a black border of the moment's own frame
_DETAIL = 0.25  # ln light between neighbours that is detail in full
_OUTLINE = 2  # pixels around a difference, in which a clipped thing may go on unseen
_TOGETHER = 0.025  # of the longer side: differences this near are of one thing
_MOVED = 1 / 3  # of a pixel: with so much, all of it counts as moved


class Costs:
    """Maps are coarse, and lists are by frame, darkest first."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.count, photometry = evidence, len(evidence.frames), evidence.photometry
        self.clipped = [coarse(clipped * np.uint8(255)) / 255 for clipped in evidence.clipped]
        self.covered = [coarse(covered * np.uint8(255)) / 255 for covered in evidence.covered]
        level = np.minimum(np.arange(256) / photometry.sensor.white.min(), 1)
        light = photometry.sensor.light(level)
        self.logs: list[np.ndarray] = []  # of the light
        self.noise: list[np.ndarray] = []
        for number, frame in enumerate(evidence.frames):
            codes = coarse(fullest(frame)).astype(np.uint8)
            cost = _GRAINY * ramp(np.sqrt(photometry.variance(number, level)) / light, *_NOISE)
            self.noise.append(cv2.blur(cost.astype(np.float32).take(codes), (3, 3)))
            self.logs.append(
                np.log(light * photometry.whites[number], dtype=np.float32).take(codes)
            )
        still = self.logs[0]
        for own, clipped in zip(self.logs[1:], self.clipped[1:], strict=True):
            still = np.where(clipped > _MOVED, np.maximum(still, own), own)
        self._detail = np.minimum(cv2.morphologyEx(still, cv2.MORPH_GRADIENT, disc(1)) / _DETAIL, 1)
        self._near = max(round(_TOGETHER * max(still.shape)), 1)

    @cached_property
    def motion(self) -> np.ndarray:
        """From 0 to 1, between any two frames."""
        pairs = ((n, k) for n in range(self.count) for k in range(max(n - REACH, 0), n))
        return np.max([np.zeros_like(self._detail), *(self._moved(*p) for p in pairs)], axis=0)

    @cached_property
    def things(self) -> np.ndarray:
        """A number for each thing that moved, with the places near by where it was; 0 elsewhere."""
        moved = cv2.morphologyEx(
            (self.motion > _MOVED).view(np.uint8), cv2.MORPH_CLOSE, disc(self._near)
        )
        moved = cv2.dilate(moved, disc(_OUTLINE + 1))
        things = np.zeros(moved.shape, np.int32)
        outlines = cv2.findContours(moved, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
        for number, outline in enumerate(outlines, 1):
            cv2.fillPoly(things, [outline], [number])
        return things

    def of_moment(self, moment: int, covered: Sequence[np.ndarray]) -> np.ndarray:
        clipped = self.clipped[moment]
        held = (1 - clipped) * covered[moment]
        noise = self.noise[moment] * held
        for number, ghost in self._ghosts(moment):
            shows = (1 - self.clipped[number]) * covered[number]
            if number > moment:
                noise -= np.maximum(noise - self.noise[number], 0) * shows * (1 - ghost)
            else:
                held = np.maximum(held, shows * (1 - cv2.dilate(ghost, disc(_OUTLINE))))
        if moment < self.count - 1:
            noise *= 1 - (1 - _NOISE_AT_A_BORDER) * (1 - covered[moment + 1])
        # What is clipped in the darkest frame too is no moment's loss.
        lost = (1 - held) * (1 - self.clipped[0] * covered[0] * clipped)
        # With no highlight around it to go by, a lost one is half way between plain and detail.
        known, side = cv2.erode(clipped * held, disc(1)), (2 * self._near + 1,) * 2
        detail = (cv2.blur(self._detail * known, side) + 0.005) / (cv2.blur(known, side) + 0.01)
        loss = lost * (_LOST_PLAIN + (_LOST_DETAIL - _LOST_PLAIN) * detail)
        return noise + loss + _NO_PIXELS * (1 - covered[moment])

    def blindness(self, number: int) -> np.ndarray:
        """From 0 to 1, where a frame is too white or too black to show what moved."""
        return np.maximum(self.clipped[number], self.noise[number] / _GRAINY)

    def _moved(self, one: int, other: int) -> np.ndarray:
        return np.minimum(self.evidence.between(one, other).share / _MOVED, 1)

    def _ghosts(self, moment: int) -> Iterator[tuple[int, np.ndarray]]:
        """Roughly what `ghosts` would find, from 0 to 1, for each other frame."""
        for outward in (range(moment - 1, -1, -1), range(moment + 1, self.count)):
            inner = {moment: np.zeros_like(self._detail)}
            for number in outward:
                near = list(inner)[-REACH:]
                ghost = np.min([inner[n] for n in near], axis=0)  # nothing is left to vouch for it
                for other in near:
                    ghost = np.maximum(ghost, self._moved(other, number) * (1 - inner[other]))
                inner[number] = cv2.morphologyEx(ghost, cv2.MORPH_CLOSE, disc(2))
                yield number, inner[number]
