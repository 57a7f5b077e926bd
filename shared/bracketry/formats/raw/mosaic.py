"""From photosites to RGB: levels, binning and the care of saturated sites."""

import cv2
import numpy as np

from bracketry.jit import kernel
from bracketry.threads import map_threads, strips

_NEIGHBOURS = np.ones((3, 3), np.uint8)


def histograms(sites: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    """(4, 65536) counts of each colour's values. `pattern` tiles the 2-D `sites` with colours."""

    def count(rows: slice) -> np.ndarray:
        counts = np.zeros((4, 65536), np.int64)
        _count(sites[rows], rows.start, pattern, counts)
        return counts

    return np.sum(map_threads(count, strips(len(sites), 1024)), axis=0)


@kernel
def _count(sites: np.ndarray, top: int, pattern: np.ndarray, counts: np.ndarray) -> None:
    rows, columns = pattern.shape
    for y in range(sites.shape[0]):
        for first in range(columns):
            own = counts[pattern[(top + y) % rows, first]]
            for x in range(first, sites.shape[1], columns):
                own[sites[y, np.uint64(x)]] += 1


def apply_tables(sites: np.ndarray, pattern: np.ndarray, tables: np.ndarray) -> None:
    """In place: each site through the (4, 65536) table of its colour."""
    map_threads(
        lambda rows: _look_up(sites[rows], rows.start, pattern, tables), strips(len(sites), 256)
    )


@kernel
def _look_up(sites: np.ndarray, top: int, pattern: np.ndarray, tables: np.ndarray) -> None:
    rows, columns = pattern.shape
    for y in range(sites.shape[0]):
        for first in range(columns):
            table = tables[pattern[(top + y) % rows, first]]
            for x in range(first, sites.shape[1], columns):
                sites[y, np.uint64(x)] = table[sites[y, np.uint64(x)]]


def binned(sites: np.ndarray, pattern: np.ndarray, shrink: int) -> np.ndarray | None:
    """Each colour's mean in every block; None if some block would lack a colour."""
    rows, columns = pattern.shape
    colours = int(pattern.max()) + 1
    one_hot = np.tile(pattern[..., None] == np.arange(colours), (shrink, shrink, 1))
    counts = one_hot.reshape(rows, shrink, columns, shrink, colours).sum(axis=(1, 3))
    if not counts.all():
        return None
    height, width = sites.shape[0] // shrink, sites.shape[1] // shrink
    repeats = -(-width // columns)
    shares = np.tile(1 / counts, (1, repeats, 1)).astype(np.float32)
    result = np.empty((height, width, colours), np.uint16)

    def bin_rows(part: slice) -> None:
        sums = np.empty((colours, width), np.int64)
        _bin(sites, pattern, shares, shrink, part.start, sums, result[part])

    map_threads(bin_rows, strips(height))
    return result


@kernel
def _bin(
    sites: np.ndarray,
    pattern: np.ndarray,
    shares: np.ndarray,
    shrink: int,
    top: int,
    sums: np.ndarray,
    result: np.ndarray,
) -> None:
    rows, columns = pattern.shape
    height, width, colours = result.shape
    power = int(np.log2(shrink) + 0.5)
    for block in range(top, top + height):
        sums[:] = 0
        for y in range(block * shrink, (block + 1) * shrink):
            for first in range(columns):
                line = sums[pattern[y % rows, first]]
                for x in range(first, width * shrink, columns):
                    line[x >> power] += sites[y, x]
        for c in range(colours):
            for x in range(width):
                result[block - top, x, c] = sums[c, x] * shares[block % rows, x, c] + 0.5


def _limits(pattern: np.ndarray, white: np.ndarray, width: int) -> np.ndarray:
    """Where each site saturates, for the rows of one pattern."""
    return np.tile(white.astype(np.uint16)[pattern], -(-width // pattern.shape[1]))[:, :width]


def _saturated(sites: np.ndarray, rows: slice, limits: np.ndarray) -> np.ndarray:
    """0 or 1 for each site of `rows`."""
    own = limits[np.arange(rows.start, rows.stop) % len(limits)]
    return np.greater_equal(sites[rows], own).view(np.uint8)


def _reach(saturated: np.ndarray) -> slice | None:
    """The columns that hold saturated sites, and those that may lie beside one or its neighbour."""
    left, _, width, _ = cv2.boundingRect(saturated.max(axis=0, keepdims=True))
    return slice(max(left - 2, 0), left + width + 2) if width else None


def _with_neighbours(part: slice, height: int) -> tuple[slice, slice]:
    """The rows with one more on each side, and where `part` lies among those."""
    top = max(part.start - 1, 0)
    return slice(top, min(part.stop + 1, height)), slice(part.start - top, part.stop - top)


def raise_saturated(sites: np.ndarray, pattern: np.ndarray, white: np.ndarray) -> None:
    """In place: a saturated site takes its brightest neighbour's value.

    After white balance green clips lower than red and blue. Left so, a white lamp is magenta to
    the demosaic, which draws that colour into the pixels around it.
    """
    limits = _limits(pattern, white, sites.shape[1])

    def raised(part: slice) -> tuple[slice, np.ndarray] | None:
        saturated = _saturated(sites, part, limits)
        if not (columns := _reach(saturated)):
            return None
        rows, inner = _with_neighbours(part, len(sites))
        brightest = cv2.dilate(sites[rows, columns], _NEIGHBOURS)[inner]
        return columns, cv2.copyTo(brightest, saturated[:, columns], sites[part, columns].copy())

    parts = strips(len(sites), 64)
    for part, found in zip(parts, map_threads(raised, parts), strict=True):
        if found:
            sites[part, found[0]] = found[1]


def mark_saturated(
    pixels: np.ndarray, sites: np.ndarray, pattern: np.ndarray, white: np.ndarray
) -> None:
    """In place: no channel is above `white`, and one is `white` where its sites were saturated.

    That is where all of its neighbouring sites were. The merge takes `white` for a lower bound,
    so the rim of a saturated patch must not claim it.
    """
    tiled = np.tile(pattern, -(-sites.shape[1] // pattern.shape[1]))[:, : sites.shape[1]]
    limits, by_site = white[: pixels.shape[2]].tolist(), _limits(pattern, white, sites.shape[1])
    ceiling = np.tile(np.rint(limits).astype(np.uint16), (sites.shape[1], 1))

    def mark(part: slice) -> None:
        np.minimum(pixels[part], ceiling, out=pixels[part])
        rows, inner = _with_neighbours(part, len(sites))
        saturated = _saturated(sites, rows, by_site)
        if not (columns := _reach(saturated)):
            return
        saturated = saturated[:, columns]
        colours = tiled[np.arange(rows.start, rows.stop) % len(pattern), columns]
        marks = []
        for colour in range(len(limits)):
            own = (colours == colour).view(np.uint8)
            near = cv2.dilate(own & saturated, _NEIGHBOURS)
            near = cv2.subtract(near, cv2.dilate(own & ~saturated, _NEIGHBOURS))
            marks.append(np.multiply(near[inner], int(limits[colour]), dtype=np.uint16))
        cv2.max(pixels[part, columns], cv2.merge(marks), dst=pixels[part, columns])

    map_threads(mark, strips(len(sites), 32))
