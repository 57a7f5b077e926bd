"""Resampling by a homography that maps reference pixels to a frame's pixels, and by flow."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from bracketry.align.flow_kernel import SHARPNESS, flow_rows
from bracketry.jit import kernel
from bracketry.jit.lanes import LANES, Lanes, clamped, load, store
from bracketry.threads import map_threads, strips

_PAD = 3
_STILL = np.eye(3)


@dataclass(frozen=True)
class Warp:
    """A reference pixel moves by the flow, and the homography takes it from there to the frame."""

    homography: np.ndarray | None = None
    flow: np.ndarray | None = None  # a small map of the whole view, in its own pixels

    @cached_property
    def planes(self) -> np.ndarray:
        """The flow across, and down."""
        assert self.flow is not None
        return np.array(cv2.split(self.flow))

    @cached_property
    def _farthest(self) -> float:
        """As a share of the view's height."""
        return 0.0 if self.flow is None else float(np.abs(self.flow).max()) / len(self.flow)

    def rows_read(self, rows: int, shape: tuple[int, ...]) -> int:
        """How many of the frame's rows, from the top, the first `rows` of the view can need."""
        lowest = rows + self._farthest * shape[0]
        if self.homography is not None:
            margin = lowest - rows
            ends = np.array([[-margin, lowest], [shape[1] + margin, lowest]])
            lowest = project(self.homography, ends)[:, 1].max()
        return max(int(lowest), 0) + 2 * _PAD


def rescale(homography: np.ndarray, factor_x: float, factor_y: float) -> np.ndarray:
    """The same motion between pictures that are `factor` times as large."""
    grow = np.array(
        [[factor_x, 0, (factor_x - 1) / 2], [0, factor_y, (factor_y - 1) / 2], [0, 0, 1]]
    )
    return grow @ homography @ np.linalg.inv(grow)


def project(homography: np.ndarray, points: np.ndarray) -> np.ndarray:
    mapped = points @ homography[:, :2].T + homography[:, 2]
    return mapped[:, :2] / mapped[:, 2:]


def corners(shape: tuple[int, ...]) -> np.ndarray:
    """Clockwise from the top left."""
    right, bottom = shape[1] - 1, shape[0] - 1
    return np.array([[0, 0], [right, 0], [right, bottom], [0, bottom]], float)


def largest_shift(homography: np.ndarray, shape: tuple[int, ...]) -> float:
    """How far, across or down, the corner that moves most is moved."""
    outline = corners(shape)
    return float(np.abs(project(homography, outline) - outline).max())


def warp_small(
    image: np.ndarray, homography: np.ndarray | None, outside: int | None = None
) -> np.ndarray:
    """Bilinear, for the copies that estimates are made on. Edges go on, unless `outside` is set."""
    if homography is None:
        return image
    return cv2.warpPerspective(
        image,
        homography,
        image.shape[1::-1],
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_REPLICATE if outside is None else cv2.BORDER_CONSTANT,
        borderValue=[outside or 0],
    )


def coverage(shape: tuple[int, int], homography: np.ndarray | None) -> np.ndarray:
    """True where the frame saw what the reference sees."""
    if homography is None:
        return np.ones(shape, bool)
    return warp_small(np.full(shape, 255, np.uint8), homography, outside=0) > 250


def common_window(
    shape: tuple[int, int], homographies: list[np.ndarray | None]
) -> tuple[slice, slice]:
    """Rows and columns of the reference that every frame covers."""
    outlines = np.array(
        [corners(shape)]
        + [project(np.linalg.inv(h), corners(shape)) for h in homographies if h is not None]
    ).round(6)
    left, right = outlines[:, [0, 3], 0].max(), outlines[:, [1, 2], 0].min()
    top, bottom = outlines[:, [0, 1], 1].max(), outlines[:, [2, 3], 1].min()
    if left >= right or top >= bottom:
        return slice(0, shape[0]), slice(0, shape[1])
    return slice(int(np.ceil(top)), int(bottom) + 1), slice(int(np.ceil(left)), int(right) + 1)


class RowWarper:
    """Bicubic resampling of one strip at a time."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._height, width = shape[:2]
        self._line = np.empty((width + 2 * _PAD) * 3, np.float32)
        self._column = np.arange(width, dtype=np.float32).repeat(3)

    def __call__(self, frame: np.ndarray, warp: Warp, rows: slice, out: np.ndarray) -> None:
        source, target = frame.reshape(len(frame), -1), out.reshape(len(out), -1)
        homography = _STILL if warp.homography is None else np.ascontiguousarray(warp.homography)
        if warp.homography is None:
            out[:] = frame[rows]
        else:
            white = np.float32(256**frame.itemsize - 1)
            _warp_rows(source, homography, rows.start, target, self._line, self._column, white)
        if warp.flow is not None:
            flow_rows(source, homography, warp.planes, rows, self._height, target)


def warp_frame(frame: np.ndarray, warp: Warp) -> np.ndarray:
    """A whole RGB frame, resampled exactly as the merge resamples it."""
    if warp.homography is None and warp.flow is None:
        return frame
    warped = np.empty_like(frame)
    map_threads(
        lambda rows: RowWarper(frame.shape)(frame, warp, rows, warped[rows]), strips(len(frame))
    )
    return warped


@kernel
def _warp_rows(
    source: np.ndarray,
    h: np.ndarray,
    top: int,
    out: np.ndarray,
    line: np.ndarray,
    column: np.ndarray,
    white: np.float32,
) -> None:
    # An output row is a straight, nearly level line in the source. Interpolating down onto that
    # line and then along it leaves long runs of adjacent samples, which vectorise: several times
    # as fast as OpenCV's general bicubic warp.
    height, width = source.shape[0], source.shape[1] // 3
    # Over so many pixels, perspective bends a run by a hundredth of a pixel.
    straight = 1 + np.sqrt(0.01 / (abs(h[2, 0] / h[2, 2]) + 1e-9))
    for row in range(out.shape[0]):
        bx = h[0, 1] * (top + row) + h[0, 2]
        by = h[1, 1] * (top + row) + h[1, 2]
        bw = h[2, 1] * (top + row) + h[2, 2]
        slope = (h[1, 0] * bw - by * h[2, 0]) / (h[0, 0] * bw - bx * h[2, 0])

        x = 0
        while x < width:
            position = (by + slope * (x * bw - bx)) / bw
            whole = int(np.floor(position))
            part = position - whole
            room = 1 - part if slope > 0 else part
            run = int(min(room / (abs(slope) + 1e-12) + 1, width - x))
            a = source[min(max(whole - 1, 0), height - 1), 3 * x :]
            b = source[min(max(whole, 0), height - 1), 3 * x :]
            c = source[min(max(whole + 1, 0), height - 1), 3 * x :]
            d = source[min(max(whole + 2, 0), height - 1), 3 * x :]
            onto = line[3 * (x + _PAD) :]
            # What is written past a run's end is replaced by the next run.
            for i in range(0, 3 * run, LANES):
                t = part + slope * load(column, i)
                store(onto, i, _between(load(a, i), load(b, i), load(c, i), load(d, i), t))
            x += run
        for i in range(3 * _PAD):
            line[i] = line[3 * _PAD + i % 3]
            line[3 * (width + _PAD) + i] = line[3 * (width + _PAD - 1) + i % 3]

        x = 0
        while x < width:
            depth = h[2, 0] * x + bw
            position = (h[0, 0] * x + bx) / depth
            drift = (h[0, 0] - h[2, 0] * position) / depth - 1
            inside = -1 <= position < width
            position = min(max(position, -1.0), float(width))
            whole = int(np.floor(position))
            part = position - whole
            room = 1 - part if drift > 0 else part
            run = int(min(room / (abs(drift) + 1e-12) + 1, straight, width - x, width - whole))
            run = run if inside else 1
            first = 3 * (whole + _PAD - 1)
            e, f, g, k = line[first:], line[first + 3 :], line[first + 6 :], line[first + 9 :]
            into = out[row, 3 * x :]
            for i in range(0, 3 * run, LANES):
                t = part + drift * load(column, i)
                value = _between(load(e, i), load(f, i), load(g, i), load(k, i), t)
                store(into, i, clamped(value + 0.5, 0, white))
            x += run


def _between(p0: Lanes, p1: Lanes, p2: Lanes, p3: Lanes, t: Lanes) -> Lanes:
    """The cubic through four samples, `t` of the way from the second to the third."""
    lobes = SHARPNESS * (1 - t) * ((1 - t) * (p0 - p2) + t * (p3 - p1))
    return p1 + t * (t * (3 - 2 * t) * (p2 - p1) + lobes)
