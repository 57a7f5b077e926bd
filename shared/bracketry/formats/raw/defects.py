"""Hot, stuck and dead photosites: found, told from stars and glints, and mended.

A lens spreads every point of light over the photosites beside it. A defect stands alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bracketry.formats.raw.opcodes import Opcodes
from bracketry.jit import kernel
from bracketry.threads import map_threads, strips

_SIGMAS = 10  # of the noise in the shadows, by which a defect stands out
_HOT_RATIO, _DEAD_RATIO = 1.5, 0.33  # to the neighbours of its colour
# The sharpest lens still gives the next photosite more than this share of a star's peak.
_HOT_SPILL, _DEAD_SPILL = 0.06, 0.25
_REACH = 3
_BATCH = 1 << 16


@dataclass(frozen=True)
class Mosaic:
    """Photosites as they are stored. Places in them are flat indices."""

    sites: np.ndarray
    pattern: np.ndarray
    black: np.ndarray  # by colour index


def find_defects(frames: Sequence[Mosaic], gains: np.ndarray, *, dark_current: bool) -> np.ndarray:
    """The places that are faulty in any of `frames`, which come darkest first.

    Without `dark_current` no fault grows with the exposure, so whatever does is light.
    """
    floors = [_SIGMAS * _shadow_noise(frame) for frame in frames]
    found = [_outliers(frame, floor, gains) for frame, floor in zip(frames, floors, strict=True)]
    hot, dead = (np.unique(np.concatenate(places)) for places in zip(*found, strict=True))
    if len(frames) > 1 and not dark_current:
        first, *later = (f.sites.flat[hot] - _around(f.sites, f.pattern, hot) for f in frames)
        hot = hot[np.max(later, axis=0) < 1.25 * first + floors[-1] / 2]
    return np.union1d(hot, dead)


def marked_defects(sites: np.ndarray, opcodes: Opcodes) -> np.ndarray:
    """The places that the camera lists, or marks with a value."""
    if not (opcodes.bad_values or opcodes.bad_boxes):
        return np.zeros(0, np.intp)
    bad = np.zeros(sites.shape, bool)
    for value in set(opcodes.bad_values):
        bad |= sites == value
    for boxes in opcodes.bad_boxes:
        for top, left, bottom, right in np.maximum(boxes, 0).tolist():
            bad[top:bottom, left:right] = True
    # So many are no faults: they are the black of a sensor whose black level is the mark.
    return np.flatnonzero(bad) if np.count_nonzero(bad) < bad.size / 20 else np.zeros(0, np.intp)


def mend(sites: np.ndarray, pattern: np.ndarray, places: np.ndarray) -> None:
    """In place: each of the sorted `places` takes the median of its sound neighbours."""
    sites.flat[places] = np.rint(_around(sites, pattern, places))


def _around(sites: np.ndarray, pattern: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The median of the nearest sites of each place's colour that are not among `places`."""
    height, width = sites.shape
    result = sites.flat[places].astype(np.float32)
    waiting = np.arange(len(places))
    for reach in (1 if pattern.size == 1 else 2, 6):
        down, across = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
        unsolved = [waiting[:0]]
        for part in strips(len(waiting), _BATCH // reach**2):
            y, x = (axis[:, None] for axis in np.divmod(places[waiting[part]], width))
            rows, columns = np.clip(y + down, 0, height - 1), np.clip(x + across, 0, width - 1)
            flat = rows * width + columns
            sound = places[np.minimum(np.searchsorted(places, flat), len(places) - 1)] != flat
            sound &= _colour(pattern, rows, columns) == _colour(pattern, y, x)
            ranked = np.sort(np.where(sound, sites[rows, columns], np.float32(np.inf)), axis=1)
            count = sound.sum(axis=1, keepdims=True)
            middle = np.take_along_axis(ranked, np.hstack([(count - 1) // 2, count // 2]), 1)
            solved = count[:, 0] > 0
            result[waiting[part][solved]] = middle[solved].mean(axis=1)
            unsolved.append(waiting[part][~solved])
        waiting = np.concatenate(unsolved)
    return result


def _colour(pattern: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return pattern[rows % pattern.shape[0], columns % pattern.shape[1]]


def _shadow_noise(frame: Mosaic) -> float:
    period = frame.pattern.shape[1]
    sample = frame.sites[:: len(frame.sites) // 32 | 1].astype(np.float32)
    left, right = sample[:, :-period], sample[:, period:]
    level = left + right
    steps = np.abs(left - right)[level <= np.median(level)] if level.size else np.zeros(1)
    return max(1.05 * float(np.median(steps)), 0.5)


def _outliers(frame: Mosaic, floor: float, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The hot places and the dead ones."""
    sites, step = frame.sites, max(frame.pattern.shape)
    height, width = sites.shape
    if min(height, width) <= 2 * step:
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    black, gains = frame.black.astype(np.float64), gains.astype(np.float64)

    def judge(part: slice) -> tuple[np.ndarray, np.ndarray]:
        margin = max(step, _REACH)
        top = max(part.start - margin, 0)
        band = np.ascontiguousarray(sites[top : part.stop + margin])
        flags = np.ones((part.stop - part.start, width), bool)
        _suspect(band, part.start - top, step, int(black.min()), int(floor), flags)
        places = np.flatnonzero(flags) + (part.start - top) * width
        verdicts = np.zeros(len(places), np.int8)
        pattern = np.roll(frame.pattern, -top, 0)
        _examine(band, pattern, black, gains, floor, places, *np.empty((2, 4)), verdicts)
        return places[verdicts > 0] + top * width, places[verdicts < 0] + top * width

    hot, dead = zip(*map_threads(judge, strips(height, 128)), strict=True)
    return np.concatenate(hot), np.concatenate(dead)


@kernel
def _suspect(
    band: np.ndarray, first: int, step: int, black: int, floor: int, flags: np.ndarray
) -> None:
    """A quick sieve against four sites of the same colour. The outer columns stay suspect."""
    base, least = np.int32(black), np.int32(floor)
    for row in range(len(flags)):
        y = first + row
        above = band[y - step if y >= step else y + step, step:]
        below = band[y + step if y + step < len(band) else y - step, step:]
        left, centre, right = band[y], band[y, step:], band[y, 2 * step :]
        marks = flags[row, step:]
        for x in range(len(right)):
            value = np.int32(centre[x]) - base
            high = np.int32(min(max(left[x], right[x]), max(above[x], below[x]))) - base
            low = np.int32(max(min(left[x], right[x]), min(above[x], below[x]))) - base
            hot = np.int32(value - high) > np.int32((high >> 3) + least)
            marks[x] = hot | (np.int32(low - value) > np.int32((low >> 1) + (least >> 1)))


@kernel
def _examine(
    band: np.ndarray,
    pattern: np.ndarray,
    black: np.ndarray,
    gains: np.ndarray,
    floor: float,
    places: np.ndarray,
    far_sum: np.ndarray,
    far_count: np.ndarray,
    verdicts: np.ndarray,
) -> None:
    """1 for hot and -1 for dead. Second extremes are compared, since faults come in pairs too."""
    height, width = band.shape
    rows, columns = pattern.shape
    for number in range(len(places)):
        y, x = divmod(places[number], width)
        own = pattern[y % rows, x % columns]
        value = band[y, x] - black[own]
        highest = high = -np.inf
        lowest = low = np.inf
        far_sum[:], far_count[:] = 0, 0
        for j in range(max(y - _REACH, 0), min(y + _REACH + 1, height)):
            for i in range(max(x - _REACH, 0), min(x + _REACH + 1, width)):
                colour = pattern[j % rows, i % columns]
                other, distance = band[j, i] - black[colour], max(abs(j - y), abs(i - x))
                if distance == _REACH:
                    far_sum[colour] += other
                    far_count[colour] += 1
                elif distance and colour == own:
                    high, highest = max(high, min(highest, other)), max(highest, other)
                    low, lowest = min(low, max(lowest, other)), min(lowest, other)
        if high < low:  # a corner, with too few neighbours to tell
            continue
        # On an even ground, such as a sky, far less than the full ratio shows.
        if value > high + floor + min((_HOT_RATIO - 1) * max(high, 0), 3 * (high - low)):
            sign, allowed = 1, _HOT_SPILL * (value - high)
        elif value < _DEAD_RATIO * low and value < low - floor:
            sign, allowed = -1, _DEAD_SPILL * (low - value)
        else:
            continue
        touched = 0
        for j, i in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
            if 0 <= j < height and 0 <= i < width:
                colour = pattern[j % rows, i % columns]
                lift = band[j, i] - black[colour] - far_sum[colour] / far_count[colour]
                touched += sign * lift * gains[colour] > allowed * gains[own]
        verdicts[number] = sign if touched < 2 else 0
