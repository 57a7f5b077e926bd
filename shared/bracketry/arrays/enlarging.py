"""A small map's values at full size, bilinearly."""

from functools import lru_cache

import numpy as np

from bracketry.jit.lanes import LANES, Lanes, load, look_up, splat, store, where


def taps(count: int, scale: float, small_count: int) -> tuple[np.ndarray, np.ndarray]:
    """For each full-size pixel, the small pixel before it and how far it is towards the next."""
    position = np.clip((np.arange(count) + 0.5) * scale - 0.5, 0, small_count - 1)
    before = position.astype(np.uint32)
    return before, (position - before).astype(np.float32)


@lru_cache(maxsize=8)
def neighbours(size: int, small: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each of `size` pixels, the two of `small` around it and the second one's share."""
    first, share = taps(size, small / size, small)
    return first, np.minimum(first + 1, small - 1), share


def blend_rows(smalls: np.ndarray, above: int, down: float, lines: np.ndarray) -> None:
    """One full-size row's line of each of the small maps. `lines` are LANES longer than those."""
    height, width = smalls.shape[1:]
    for number in range(len(smalls)):
        upper, lower = smalls[number, above], smalls[number, min(above + 1, height - 1)]
        for x in range(0, width, LANES):
            store(lines[number], x, load(upper, x) + down * (load(lower, x) - load(upper, x)))
        store(lines[number], width, splat(lines[number, width - 1]))


def stretched(line: np.ndarray, left: np.ndarray, across: np.ndarray, x: int) -> Lanes:
    """Such a line's values at the full-size pixels from `x` on."""
    first, last = left[np.uint64(x)], left[np.uint64(min(x + LANES, len(left)) - 1)]
    places, here, there = load(left, x), splat(line[first]), splat(line[first + 1])
    if last - first < LANES // 2:  # choosing among a few is quicker than looking each up
        for place in range(first + 1, last + 1):
            here, there = (
                where(places < place, here, there),
                where(places < place, there, line[place + 1]),
            )
    else:
        here, there = look_up(line, places), look_up(line, places + 1)
    return here + load(across, x) * (there - here)
