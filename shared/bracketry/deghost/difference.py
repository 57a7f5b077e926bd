"""How one frame differs from what is known so far, and which whole things that makes ghosts."""

import cv2
import numpy as np

from bracketry.arrays.areas import shrunk_to_about
from bracketry.arrays.masks import disc, fullest, seeded
from bracketry.deghost.ranges import OPEN, UNIT, Range, Slack, drift
from bracketry.deghost.seams import cheapest_mask
from bracketry.jit import kernel
from bracketry.jit.lanes import (
    LANES,
    Lanes,
    clamped,
    least,
    load,
    load_rgb,
    most,
    splat,
    store,
    where,
)

_SEED_GAP, _GROWTH_GAP = 0.22, 0.06  # ln radiance between ranges that starts or extends a ghost
_SEAM_SIDE = 240


class Difference:
    """`inner` is the neighbour on the way to the moment. Masks are 0 or 255."""

    def __init__(
        self,
        known: Range,
        own: Range,
        inner: np.ndarray,
        frame: np.ndarray,
        slack: Slack,
        strength: float,
    ) -> None:
        self._drift, self.strayed = drift(own, known, frame)
        self.own = Range(cv2.add(own.low, self._drift), cv2.add(own.high, self._drift))
        per_unit = UNIT / strength
        self.clipped, self._unsure = np.empty((2, *frame.shape[:2]), np.uint8)
        gap, narrowing = np.empty((2, *frame.shape[:2]), np.int16)
        # Where the detail is the same, another colour is the camera's doing.
        lenient = _same_detail(inner, frame)
        if slack.wide:
            lenient |= _where((fullest(known.high) > OPEN - UNIT) | (fullest(own.high) == OPEN))
        planes = *known, *self.own, lenient, gap, narrowing, self.clipped, self._unsure
        _compare(*(plane.ravel() for plane in planes))
        gap = cv2.blur(gap, (3, 3))
        self.moved = seeded(gap > _SEED_GAP * per_unit, gap > _GROWTH_GAP * per_unit)
        self._plainly = self.moved & _where(gap > 2 * _SEED_GAP * per_unit)
        self._gap = _coarse(np.clip(gap, 0, UNIT // 3)) / (UNIT // 3)
        self._worth = _coarse(narrowing) / UNIT

    def loss(self) -> float:
        """About the share of the picture in which the frame's light is missed."""
        moved = cv2.dilate(_coarse(self.moved) / 255, np.ones((3, 3), np.uint8))
        return float(np.mean(moved * np.minimum(0.1 + 3 * self._worth, 1)))

    def objects(self) -> tuple[np.ndarray, np.ndarray]:
        """Whole ghosts, and their part in which the frame may not even stand in for highlights."""
        moved, size = self.moved, self.moved.shape[::-1]
        if not moved.any():
            return moved, moved
        share = _coarse(moved) / 255
        highlights = _coarse(self.clipped) / 255
        area = (0.05 + self._worth * (0.02 + 0.25 * highlights)) * (1 - share) - 3 * share
        area[[0, -1]] += 0.5  # or the picture's border would be a seam that costs nothing
        area[:, [0, -1]] += 0.5
        whole = cv2.resize(cheapest_mask(area, 0.7 + 3 * self._gap), size)
        ghost = _where(whole > 0.5) | moved
        # In a shadow that the moment hardly shows, a ghost may reach further than can be seen.
        ghost |= cv2.dilate(ghost, np.ones((13, 13), np.uint8)) & self._unsure
        # The rims of what hides a highlight are bright enough to pass, and would show as scraps.
        hiding = cv2.dilate(self._plainly & self.clipped, disc(3))
        # Deep inside a solid thing, a highlight is its own or its double's.
        solid = _where(cv2.resize(cv2.blur(_coarse(self._plainly), (9, 9)), size) > 30)
        return ghost, cv2.erode(ghost, disc(2)) & solid | hiding

    def ease_off(self, trust: np.ndarray, ghost: np.ndarray) -> None:
        """Widen the seam about ghosts where the frame is lighter or darker than the others."""
        if ghost.any():
            near = cv2.blur(cv2.blur(_coarse(ghost), (21, 21)), (21, 21)) / 255
            apart = cv2.blur(np.abs(_coarse(self._drift[..., 1])), (5, 5)) / UNIT
            kept = 1 / (1 + np.square(np.square(np.minimum(4 * near, 1) * apart / 0.12)))
            if kept.min() < 0.9:
                trust *= cv2.resize(np.minimum(1.02 * kept, 1), trust.shape[::-1])


@kernel
def _compare(
    known_low: np.ndarray, known_high: np.ndarray, own_low: np.ndarray, own_high: np.ndarray,
    lenient: np.ndarray, gap: np.ndarray, narrowing: np.ndarray, clipped: np.ndarray,
    unsure: np.ndarray,
) -> None:  # fmt: skip
    """`gap` is by how much the ranges miss each other, and negative if they overlap.

    That is in the worst channel, or where `lenient` in the fullest. `narrowing` is what the frame
    would add: most to a clipped highlight, some to a noisy shadow.
    """
    for x in range(0, len(gap), LANES):
        lows, highs = load_rgb(known_low, x), load_rgb(known_high, x)
        own_lows, own_highs = load_rgb(own_low, x), load_rgb(own_high, x)
        worst = splat(-4 * OPEN)
        for c in range(3):
            worst = most(worst, most(own_lows[c] - highs[c], lows[c] - own_highs[c]))
        low, high, least_own, most_own = _top(lows), _top(highs), _top(own_lows), _top(own_highs)
        worst = where(load(lenient, x) > 0, most(least_own - high, low - most_own), worst)
        store(gap, x, clamped(worst, -UNIT // 16, UNIT))
        store(
            narrowing, x, clamped(least(high - low, 2 * UNIT) - (most_own - least_own), 0, 2 * OPEN)
        )
        store(clipped, x, where(high > OPEN - UNIT, 255, 0))
        store(unsure, x, where((high - low > 3 * UNIT // 4) & (high <= OPEN - UNIT), 255, 0))


def _top(channels: tuple[Lanes, Lanes, Lanes]) -> Lanes:
    return most(most(channels[0], channels[1]), channels[2])


def _coarse(values: np.ndarray) -> np.ndarray:
    return shrunk_to_about(values, _SEAM_SIDE).astype(np.float32)


def _same_detail(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    one, other = (_coarse(cv2.cvtColor(f, cv2.COLOR_RGB2GRAY)) for f in (first, second))
    one, other = one - cv2.blur(one, (7, 7)), other - cv2.blur(other, (7, 7))
    shared, ones, others = (cv2.blur(p, (9, 9)) for p in (one * other, one * one, other * other))
    alike = shared > 0.8 * np.sqrt(np.abs(ones * others)) + 0.05
    return cv2.resize(_where(alike), first.shape[1::-1], interpolation=cv2.INTER_NEAREST)


def _where(condition: np.ndarray) -> np.ndarray:
    return condition.view(np.uint8) * np.uint8(255)
