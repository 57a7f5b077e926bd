"""The per-pixel loop that resamples a frame where its flow moves it."""

import numpy as np

from bracketry.jit import kernel
from bracketry.jit.lanes import (
    LANES,
    Lanes,
    any_of,
    clamped,
    counting,
    load,
    load_inside,
    load_rgb,
    look_up_pair,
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
    top: int,
    height: int,
    out: np.ndarray,
) -> None:
    """Sample afresh, from the frame itself, only those pixels of `out` that the flow moves.

    Rows are flat. `out` holds those from `top` of a view that is `height` high.
    """
    flow, white = flow.reshape(len(flow), -1), np.float32(np.iinfo(source.dtype).max)
    scratch = (np.empty(size, np.float32) for size in (flow.shape[1], 4 * LANES, 4 * LANES))
    corners = np.empty(2 * LANES, np.uint32)
    _sample_moved(source.ravel(), homography, flow, top, height, out, white, corners, *scratch)


@kernel
def _sample_moved(
    codes: np.ndarray,
    h: np.ndarray,
    flow: np.ndarray,
    top: int,
    height: int,
    out: np.ndarray,
    white: np.float32,
    corners: np.ndarray,
    line: np.ndarray,
    taps: np.ndarray,
    sums: np.ndarray,
) -> None:
    stride, rows, columns = out.shape[1], len(flow), flow.shape[1] // 2
    width, held = stride // 3, len(codes) // stride
    per_x, per_y = width / columns, height / rows
    # A pixel's four by four taps are four rows of twelve lanes. Each lane's weight is a cubic.
    tap = real(whole(counting() / 2.99))
    unit = where(tap == 1, 1, 0)
    linear = SHARPNESS * (where(tap == 0, 1, 0) - where(tap == 2, 1, 0))
    square = _by_tap(tap, -2 * SHARPNESS, -3 - SHARPNESS, 3 + 2 * SHARPNESS, SHARPNESS)
    cube = _by_tap(tap, SHARPNESS, 2 + SHARPNESS, -2 - SHARPNESS, -SHARPNESS)
    for row in range(len(out)):
        y = top + row
        place = min(max((y + 0.5) / per_y - 0.5, 0.0), rows - 1.0)
        upper, lower = flow[int(place)], flow[min(int(place) + 1, rows - 1)]
        for i in range(0, len(line), LANES):
            store(
                line, i, load(upper, i) + (place - int(place)) * (load(lower, i) - load(upper, i))
            )
        for x in range(0, width, LANES):
            first = int(max((x + 0.5) / per_x - 0.5, 0.0))
            is_near = int((x + LANES) / per_x) + 2 - first <= LANES // 2
            if is_near and not any_of(~(load(line, 2 * first) == 0)):
                continue
            cell = clamped((counting() + (x + 0.5)) * (1 / per_x) - 0.5, 0, columns - 1)
            (ax, ay), (bx, by) = look_up_pair(line, cell), look_up_pair(line, whole(cell) + 1)
            across = cell - whole(cell)
            dx, dy = (
                (ax + across * (bx - ax)) * per_x + counting(),
                (ay + across * (by - ay)) * per_y,
            )
            # Measured from where (x, y) lands, so that float32 is exact enough in any picture.
            depth = h[2, 0] * x + h[2, 1] * y + h[2, 2]
            at_x = (h[0, 0] * x + h[0, 1] * y + h[0, 2]) / depth
            at_y = (h[1, 0] * x + h[1, 1] * y + h[1, 2]) / depth
            inverse = 1 / (depth + h[2, 0] * dx + h[2, 1] * dy)
            sx = ((h[0, 0] - at_x * h[2, 0]) * dx + (h[0, 1] - at_x * h[2, 1]) * dy) * inverse
            sy = ((h[1, 0] - at_y * h[2, 0]) * dx + (h[1, 1] - at_y * h[2, 1]) * dy) * inverse
            (sx, s), (sy, t) = _whole_and_part(sx, at_x), _whole_and_part(sy, at_y)
            moved = ~((ax == 0) & (ay == 0) & (bx == 0) & (by == 0))
            moved &= (sx >= 1) & (sx < width - 4) & (sy >= 1) & (sy < held - 2)
            if not any_of(moved):
                continue

            lobe = SHARPNESS * t * (1 - t)
            store(corners, 0, where(moved, 3 * sx - 3, 0))
            store(corners, LANES, where(moved, sy - 1, 0))
            store(taps, 0, s)
            store(taps, LANES, lobe * (1 - t))
            store(taps, 2 * LANES, t * t * (3 - 2 * t) - lobe * (1 - t))
            store(taps, 3 * LANES, lobe * t)
            for n in range(LANES):
                at, own = np.int64(corners[LANES + n]) * stride + corners[n], splat(taps[n])
                second = load_inside(codes, at + stride)
                column = second + taps[LANES + n] * (load_inside(codes, at) - second)
                column += taps[2 * LANES + n] * (load_inside(codes, at + 2 * stride) - second)
                column += taps[3 * LANES + n] * (load_inside(codes, at + 3 * stride) - second)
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
