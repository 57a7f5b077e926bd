"""Where two frames cannot have seen the same thing: their ranges of radiance miss each other."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from bracketry.arrays.areas import shrunk_to_about
from bracketry.arrays.masks import fullest, seeded
from bracketry.deghost.ranges import OPEN, UNIT, Range, Slack, frame_range
from bracketry.jit import kernel
from bracketry.jit.lanes import LANES, Lanes, clamped, least, load_rgb, most, store
from bracketry.radiance.drift.measure import Evened
from bracketry.threads import map_threads

REACH = 3  # frames further apart share too little to be compared as a matter of course
_COARSE_SIDE = 240
_SEED_GAP, _GROWTH_GAP = 0.22, 0.06  # ln radiance between ranges that starts or extends a ghost
_BLOOM = 0.12  # more, for each frame between the two: light spreads in longer exposures
_COLOUR_GAP = 0.1  # more, where the brightness agrees and one channel does not
_WEAK = 1.6  # ln light below the fullest channel: cameras render a weaker one by its level
_NEAR_BY, _DIMMER = 13, 0.35  # pixels; ln light
_NEARLY_WHITE = 0.93  # of the white code


class Difference(NamedTuple):
    moved: np.ndarray  # 255 or 0
    share: np.ndarray  # the same on the coarse map, from 0 to 1


def coarse(values: np.ndarray) -> np.ndarray:
    """At the size at which whole things are found, as floats."""
    return shrunk_to_about(values, _COARSE_SIDE).astype(np.float32)


class Evidence:
    """Of small, aligned 8-bit frames, darkest first. At a `strength` of 0 none ever differ."""

    def __init__(
        self,
        frames: Sequence[np.ndarray],
        covered: Sequence[np.ndarray],
        evened: Evened,
        strength: float,
    ) -> None:
        self.frames, self.covered, self.photometry = frames, covered, evened.photometry
        self._strength, slack = strength, Slack.suiting(frames, evened.photometry, strength)
        self._differences: dict[tuple[int, int], Difference] = {}

        def bounds(number: int) -> Range:
            own = frame_range(frames[number], covered[number], self.photometry, number, slack)
            if (gains := evened.shading[number]) is None:
                return own
            shift = cv2.resize((UNIT * np.log(gains)).astype(np.int16), own.low.shape[1::-1])
            return Range(cv2.add(own.low, shift), cv2.add(own.high, shift))

        self._ranges = map_threads(bounds, range(len(frames)))
        white = _NEARLY_WHITE * self.photometry.sensor.white.min()
        self.clipped = [fullest(frame) > white for frame in frames]
        near = ((n, k) for n in range(len(frames)) for k in range(max(n - REACH, 0), n))
        self.prepare(near)

    def prepare(self, pairs: Iterable[tuple[int, int]]) -> None:
        map_threads(lambda pair: self.between(*pair), pairs)

    def between(self, one: int, other: int) -> Difference:
        pair = min(one, other), max(one, other)
        if pair not in self._differences:
            self._differences[pair] = self._compare(*pair)
        return self._differences[pair]

    def darker(self, number: int, than: int) -> np.ndarray:
        """Where a frame surely had less light than another."""
        return fullest(self._ranges[number].high) < fullest(self._ranges[than].low)

    def in_the_way(self, number: int, seen: np.ndarray, within: np.ndarray) -> np.ndarray:
        """What is `seen` to hide a highlight in this frame, as far `within` as it is dim there."""
        if not seen.any():
            return seen
        return seen | (seeded(seen, seen | self.dim(number) & within) > 0)

    def dim(self, number: int) -> np.ndarray:
        """Where a frame is darker than near by."""
        table = np.log(self.photometry.values(number)[1], dtype=np.float32)
        logs = cv2.LUT(fullest(self.frames[number]), table)
        return logs < cv2.dilate(logs, np.ones((_NEAR_BY, _NEAR_BY), np.uint8)) - _DIMMER

    def _compare(self, darker: int, brighter: int) -> Difference:
        gap: np.ndarray = np.empty(self.covered[0].shape, np.int16)
        ends = *self._ranges[darker], *self._ranges[brighter]
        _gap(*(end.ravel() for end in ends), UNIT * _BLOOM * (brighter - darker - 1), gap.ravel())
        gap, per_unit = cv2.blur(gap, (3, 3)), UNIT / max(self._strength, 1 / OPEN)
        seeds, moved = gap > _SEED_GAP * per_unit, np.zeros(gap.shape, np.uint8)
        if seeds.any():
            moved = seeded(seeds, gap > _GROWTH_GAP * per_unit)
        return Difference(moved, coarse(moved) / 255)


@kernel
def _gap(
    low: np.ndarray, high: np.ndarray, other_low: np.ndarray, other_high: np.ndarray,
    allowed: float, gap: np.ndarray,
) -> None:  # fmt: skip
    """By how much the ranges miss each other, in brightness or in any one channel."""
    for x in range(0, len(gap), LANES):
        lows, highs = load_rgb(low, x), load_rgb(high, x)
        others_low, others_high = load_rgb(other_low, x), load_rgb(other_high, x)
        worst = most(_top(lows) - _top(others_high), _top(others_low) - _top(highs))
        weak = least(_top(lows), _top(others_low)) - UNIT * _WEAK
        for c in range(3):
            apart = most(lows[c] - most(others_high[c], weak), others_low[c] - most(highs[c], weak))
            worst = most(worst, apart - UNIT * _COLOUR_GAP)
        store(gap, x, clamped(worst - allowed, -UNIT // 16, UNIT))


def _top(channels: tuple[Lanes, Lanes, Lanes]) -> Lanes:
    return most(most(channels[0], channels[1]), channels[2])
