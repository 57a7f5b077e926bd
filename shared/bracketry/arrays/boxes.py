"""The mean over a square about each pixel: OpenCV's `blur`, several times as fast on floats."""

import numpy as np

from bracketry.jit import kernel
from bracketry.jit.lanes import LANES, load, load_inside, store


def box_mean(plane: np.ndarray, side: int) -> np.ndarray:
    """`side` is odd. The float32 plane is mirrored at its borders."""
    plane, out = np.ascontiguousarray(plane), np.empty(plane.shape, np.float32)
    _average(plane, side, np.zeros(plane.shape[1] + side + LANES, np.float32), out)
    return out


@kernel
def _average(plane: np.ndarray, side: int, line: np.ndarray, out: np.ndarray) -> None:
    (height, width), reach = plane.shape, side // 2
    for y in range(height):
        for x in range(0, width, LANES):
            store(line, reach + x, load(plane[y], x))
        for j in range(1, reach + 1):
            above, below = plane[_mirrored(y - j, height)], plane[_mirrored(y + j, height)]
            for x in range(0, width, LANES):
                store(
                    line, reach + x, load_inside(line, reach + x) + load(above, x) + load(below, x)
                )
        for i in range(1, reach + 1):
            line[reach - i] = line[reach + _mirrored(-i, width)]
            line[reach + width - 1 + i] = line[reach + _mirrored(width - 1 + i, width)]
        for x in range(0, width, LANES):
            total = load_inside(line, x)
            for i in range(x + 1, x + side, 2):
                total += load_inside(line, i) + load_inside(line, i + 1)
            store(out[y], x, total * (1 / side**2))


def _mirrored(place: int, count: int) -> int:
    period = max(2 * count - 2, 1)
    return min(place % period, -place % period)
