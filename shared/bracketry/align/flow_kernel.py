"""The per-pixel loop that resamples a frame where its flow moves it."""

import numpy as np

from bracketry.arrays.enlarging import blend_rows, neighbours, stretched
from bracketry.jit import kernel
from bracketry.jit.lanes import (
    LANES,
    Lanes,
    any_of,
    clamped,
    counting,
    load_inside,
    load_rgb,
    real,
    rolled,
    splat,
    store,
    store_rgb,
    where,
    whole,
)

SHARPNESS = -0.6  # Keys' a: -0.5 is exact on ramps, -0.75 keeps the most detail


def flow_rows(
    source: np.ndarray,
    homography: np.ndarray,
    flow: np.ndarray,
    rows: slice,
    height: int,
    out: np.ndarray,
) -> None:
    """Sample afresh, from the frame itself, only those pixels of `out` that the flow moves.

    `out` holds `rows` of a view that is `height` high. Rows are flat, and `flow` is two planes.
    """
    above, _, down = neighbours(height, flow.shape[1])
    left, _, across = neighbours(out.shape[1] // 3, flow.shape[2])
    places = above[rows], down[rows], left, across
    sizes = (2, flow.shape[2] + LANES), 5 * LANES, 4 * LANES
    scratch = np.empty(2 * LANES, np.uint32), *(np.empty(size, np.float32) for size in sizes)
    white = np.float32(256**source.itemsize - 1)
    _sample_moved(
        source.ravel(), homography, flow, *places, rows.start, height, out, white, *scratch
    )


@kernel
def _sample_moved(
    codes: np.ndarray, h: np.ndarray, flow: np.ndarray,
    above: np.ndarray, down: np.ndarray, left: np.ndarray, across: np.ndarray,
    top: int, height: int, out: np.ndarray, white: np.float32,
    corners: np.ndarray, lines: np.ndarray, shares: np.ndarray, sums: np.ndarray,
) -> None:  # fmt: skip
    stride, width = out.shape[1], len(left)
    per_x, per_y, held = width / flow.shape[2], height / flow.shape[1], len(codes) // stride
    # A pixel's four by four taps are four rows of twelve lanes. Each lane's weight is a cubic.
    tap = real(whole(counting() / 2.99))
    unit = where(tap == 1, 1, 0)
    linear = SHARPNESS * (where(tap == 0, 1, 0) - where(tap == 2, 1, 0))
    square = _by_tap(tap, -2 * SHARPNESS, -3 - SHARPNESS, 3 + 2 * SHARPNESS, SHARPNESS)
    cube = _by_tap(tap, SHARPNESS, 2 + SHARPNESS, -2 - SHARPNESS, -SHARPNESS)
    for row in range(len(out)):
        y = top + row
        blend_rows(flow, above[row], down[row], lines)
        for x in range(0, width, LANES):
            dx, dy = stretched(lines[0], left, across, x), stretched(lines[1], left, across, x)
            moved = ~((dx == 0) & (dy == 0))
            if not any_of(moved):
                continue
            dx, dy = dx * per_x + counting(), dy * per_y
            # Measured from where (x, y) lands, so that float32 is exact enough in any picture.
            depth = h[2, 0] * x + h[2, 1] * y + h[2, 2]
            at_x = (h[0, 0] * x + h[0, 1] * y + h[0, 2]) / depth
            at_y = (h[1, 0] * x + h[1, 1] * y + h[1, 2]) / depth
            inverse = 1 / (depth + h[2, 0] * dx + h[2, 1] * dy)
            sx = ((h[0, 0] - at_x * h[2, 0]) * dx + (h[0, 1] - at_x * h[2, 1]) * dy) * inverse
            sy = ((h[1, 0] - at_y * h[2, 0]) * dx + (h[1, 1] - at_y * h[2, 1]) * dy) * inverse
            (sx, s), (sy, t) = _whole_and_part(sx, at_x), _whole_and_part(sy, at_y)
            moved &= (sx >= 1) & (sx < width - 4) & (sy >= 1) & (sy < held - 2)
            if not any_of(moved):
                continue

            lobe = SHARPNESS * t * (1 - t)
            store(corners, 0, where(moved, 3 * sx - 3, 0))
            store(corners, LANES, where(moved, sy - 1, 0))
            bend = t * t * (3 - 2 * t)
            store(shares, 0, s)
            store(shares, LANES, lobe * (1 - t))
            store(shares, 2 * LANES, 1 - bend - lobe * t)
            store(shares, 3 * LANES, bend - lobe * (1 - t))
            store(shares, 4 * LANES, lobe * t)
            for n in range(LANES):
                at, own = np.int64(corners[LANES + n]) * stride + corners[n], splat(shares[n])
                column = shares[LANES + n] * load_inside(codes, at)
                for j in range(1, 4):
                    column += shares[(j + 1) * LANES + n] * load_inside(codes, at + j * stride)
                column *= unit + own * (linear + own * (square + own * cube))
                column += rolled(column, 6)
                store(sums, 3 * n, column + rolled(column, 3))
            (r, g, b), (old_r, old_g, old_b) = load_rgb(sums, 0), load_rgb(out[row], x)
            r = where(moved, clamped(r + 0.5, 0, white), old_r)
            g = where(moved, clamped(g + 0.5, 0, white), old_g)
            store_rgb(out[row], x, r, g, where(moved, clamped(b + 0.5, 0, white), old_b))


def _by_tap(tap: Lanes, first: float, second: float, third: float, fourth: float) -> Lanes:
    return where(tap < 2, where(tap == 0, first, second), where(tap == 2, third, fourth))


def _whole_and_part(offsets: Lanes, origin: float) -> tuple[Lanes, Lanes]:
    base = np.floor(origin)
    offsets = offsets + (origin - base)
    below = real(whole(offsets))
    below -= where(below > offsets, 1, 0)
    return below + base, offsets - below
