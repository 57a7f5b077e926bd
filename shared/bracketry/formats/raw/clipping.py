"""Where a sensor really saturates, which may be well below the level that its file states.

A scene's histogram thins out towards its top. A saturated sensor's ends in a spike or, where the
photosites' wells differ, in a narrow heap. So does that of an even lamp, which a darker frame gives
away: it shows nothing brighter than the heap stands for.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_LOWEST = 0.55  # of the stated range; no sensor saturates below it
_HARMLESS = 0.98  # above it, taking a lamp for clipped changes nothing that shows
_SHUTTER_ERROR = 0.1  # of the ratio between two stated exposures
_SPIKE = 0.002  # of the range; the noise of light makes a wider heap


class Heap(NamedTuple):
    """In codes above black."""

    colour: int
    foot: float
    middle: float
    top: float


class Histogram:
    def __init__(self, counts: np.ndarray, black: float, stated_white: float) -> None:
        """`counts` has a row for each colour, and a column for each code."""
        self.black, self.span = black, stated_white - black
        self._below = np.cumsum(counts[counts.any(axis=1)], axis=1)
        hot_pixels = 4 + self._below[:, -1] // 50_000
        pairs = zip(self._below, hot_pixels, strict=True)
        self.tops = [int(np.searchsorted(below, below[-1] - hot)) for below, hot in pairs]

    @property
    def ends_early(self) -> bool:
        """In a heap that only a darker frame can tell from a lamp."""
        return any(heap.foot <= _HARMLESS * self.span for heap in self.heaps())

    def heaps(self) -> Iterator[Heap]:
        black, span = self.black, self.span
        for colour, (total, top) in enumerate(zip(self._below, self.tops, strict=True)):
            if top - black < max(_LOWEST * span, 0.85 * (max(self.tops) - black)):
                continue
            for width in sorted({1, *(max(1, int(span * 0.04 / 1.4**step)) for step in range(12))}):
                heap = total[top] - total[top - width]
                # Against a wider stretch, since compression leaves gaps between the codes in use.
                reach = max(width, int(span * 0.004), 1)
                before = total[top - width] - total[max(top - width - reach, 0)]
                if heap >= 16 and heap > 4 * before:
                    middle = int(np.searchsorted(total, total[top] - heap // 2))
                    yield Heap(colour, top - 2 * (width - 1) - black, middle - black, top - black)
                    break


def saturation(frame: Histogram, darker: Histogram | None, ratio: float) -> float:
    """The code from which sites count as clipped. `darker` had `ratio` times less exposure."""
    heaps = list(frame.heaps())

    def is_clipping(heap: Heap) -> bool:
        if heap.foot > _HARMLESS * frame.span:
            return True
        if darker is None or len(darker.tops) != len(frame.tops):
            return _is_no_lamp(heap, heaps, frame.span)
        seen = (darker.tops[heap.colour] - darker.black) / darker.span * frame.span * ratio
        noise = (heap.top - heap.middle) * np.sqrt(ratio)
        return abs(seen - heap.middle - noise / 2) > _SHUTTER_ERROR * heap.middle + noise

    return frame.black + min([frame.span, *(heap.foot for heap in heaps if is_clipping(heap))])


def _is_no_lamp(heap: Heap, heaps: list[Heap], span: float) -> bool:
    """From one frame: too narrow for light, or at one level in three of the colours."""
    level = [other for other in heaps if abs(other.middle / heap.middle - 1) < 0.01]
    return heap.top - heap.middle < _SPIKE * span or len(level) >= 3
