"""The one pass over full-size pixels: resample, linearise and lay over, strip by strip."""

import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import cv2
import numpy as np

from bracketry.align.warp import RowWarper, Warp
from bracketry.arrays.enlarging import taps
from bracketry.jit.lanes import LANES
from bracketry.radiance import textbook
from bracketry.radiance.layer_kernel import NOISE_FIRST, NOISE_SHIFT, lay_rows
from bracketry.radiance.layers import Layers
from bracketry.radiance.photometry import Photometry
from bracketry.threads import map_threads, strips

_ROWS, _STRIPS_AT_ONCE = 16, 32
# The deviation, relative to a pixel's fullest channel, that each code of `Merged.noise` stands for.
NOISE_LEVELS = np.sqrt(
    ((np.arange(256, dtype=np.int32) + NOISE_FIRST) << NOISE_SHIFT).view(np.float32)
)


@dataclass(frozen=True)
class MergePlan:
    """All that the estimates found. Frames are numbered darkest first; maps are small."""

    photometry: Photometry
    warps: Sequence[Warp]
    trust: Sequence[np.ndarray]  # from 0 to 1
    shading: Sequence[np.ndarray | None]  # RGB gains, of any size
    map_scale: tuple[float, float]  # small pixels per full pixel, across and down
    method: str = "noise"
    fill: np.ndarray | None = None  # as `layers.lay_over` takes it


@dataclass(frozen=True)
class Merged:
    radiance: np.ndarray
    noise: np.ndarray | None  # codes into NOISE_LEVELS


def merge_frames(
    batches: Iterable[dict[int, np.ndarray]],
    shape: tuple[int, int],
    plan: MergePlan,
    *,
    with_noise: bool = False,
    progress: Callable[[float], None] = lambda _: None,
) -> Merged:
    """Radiance from frames that come a few at a time, by number, darkest first.

    The result is the same however the frames are batched.
    """
    noise = np.empty(shape, np.uint8) if with_noise else None
    merged = Merged(np.empty((*shape, 3), np.float32), noise)
    merger = _Merger(merged, plan)
    for batch in batches:
        merger.add(batch)
        progress((max(batch) + 1) / len(plan.warps))
        batch.clear()  # before the next one is decoded
    return merged


def _keep_rows(batch: dict[int, np.ndarray], number: int, rows: int) -> None:
    """Give a frame's lower rows back to the system. numpy refuses if anyone else holds it."""
    with suppress(ValueError):
        batch[number].resize((min(rows, len(batch[number])), *batch[number].shape[1:]))


def _straight_gains(values: np.ndarray) -> np.ndarray:
    """By frame and channel, if all tables are straight lines, as RAW's are; else empty."""
    gains, codes = values[:, :, 1:2], np.arange(values.shape[2], dtype=np.float32)
    straight = np.clip(codes * gains, values[:, :, :1], values[:, :, -1:])
    is_straight = np.all(np.abs(straight - values) <= 1e-6 * values)
    return np.ascontiguousarray(gains[: len(gains) * is_straight, :, 0])


class _Merger:
    def __init__(self, merged: Merged, plan: MergePlan) -> None:
        self._merged, self._plan, self._layers = merged, plan, Layers.of(plan.photometry)
        self._slopes = _straight_gains(self._layers.values)
        if plan.method != "noise":
            self._textbook = textbook.Sums(plan.method, plan.photometry)
        (height, width), (map_height, map_width) = merged.radiance.shape[:2], plan.trust[0].shape
        self._carried_row = (2, width) if plan.method == "noise" else (3 * width,)
        self._carried: np.ndarray | None = None
        self._buffers = threading.local()
        self._above, self._down = taps(height, plan.map_scale[1], map_height)
        self._left, self._across = taps(width, plan.map_scale[0], map_width)

    def add(self, batch: dict[int, np.ndarray]) -> None:
        radiance = self._merged.radiance
        if 0 in batch and len(batch) < len(self._plan.warps):
            self._carried = np.empty((len(radiance), *self._carried_row), np.float32)
        self._gather_maps(list(batch))
        # From the bottom up, so that the frames can shrink as the radiance grows.
        waiting = strips(len(radiance), _ROWS)
        while waiting:
            waiting, now = waiting[:-_STRIPS_AT_ONCE], waiting[-_STRIPS_AT_ONCE:]
            map_threads(lambda rows: self._add_strip(batch, rows), now)
            for number in batch:
                rows = self._plan.warps[number].rows_read(now[0].start, radiance.shape)
                _keep_rows(batch, number, rows)

    def _gather_maps(self, numbers: list[int]) -> None:
        """Into one array, as `lay_rows` takes them."""
        plan = self._plan
        planes = [plan.trust[number] for number in numbers]
        self._shading_at, self._fill_at = np.zeros(len(numbers), np.int64), 0
        for place, number in enumerate(numbers):
            if (gains := plan.shading[number]) is not None:
                self._shading_at[place] = len(planes)
                planes += cv2.split(cv2.resize(gains, planes[0].shape[::-1]))
        if plan.fill is not None and 0 in numbers:
            self._fill_at = len(planes)
            planes += cv2.split(plan.fill)
        self._maps = np.stack(planes)

    def _buffer(self, name: str, shape: tuple[int, ...], dtype: type | np.dtype) -> np.ndarray:
        """Memory of this thread's own, used again for each strip."""
        held = getattr(self._buffers, name, None)
        if held is None or held.shape != shape:
            held = np.empty(shape, dtype)
            setattr(self._buffers, name, held)
        return held

    def _add_strip(self, batch: dict[int, np.ndarray], rows: slice) -> None:
        merged, layers = self._merged, self._layers
        size, dtype = merged.radiance[rows].shape[:2], next(iter(batch.values())).dtype
        pixels = self._buffer("pixels", (len(batch), *size, 3), dtype)
        if not hasattr(self._buffers, "warper"):
            self._buffers.warper = RowWarper(merged.radiance.shape)
        for place, (number, frame) in enumerate(batch.items()):
            self._buffers.warper(frame, self._plan.warps[number], rows, pixels[place])
        codes, light = pixels.reshape(len(batch), size[0], -1), merged.radiance[rows]
        light = light.reshape(size[0], -1)
        lines = self._buffer("lines", (len(self._maps), self._maps.shape[2] + LANES), np.float32)
        enlarging = self._above[rows], self._down[rows], self._left, self._across, lines

        if self._plan.method != "noise":
            own = self._buffer("weights", light.shape, np.float32)
            trust = self._buffer("trust", (len(batch), *size), np.float32)
            textbook.stretch_trust(self._maps[: len(batch)], *enlarging, trust)
            weights = own if self._carried is None else self._carried[rows]
            self._textbook.add(list(batch), codes, trust, light, weights)
            return
        nothing = np.empty((size[0], 0, 0), np.float32)
        lay_rows(
            codes, min(batch),
            layers.values, self._slopes, layers.variances, layers.levels_per_code, layers.clipping,
            self._maps, self._shading_at, self._fill_at, *enlarging,
            light,
            nothing if self._carried is None else self._carried[rows],
            np.empty((size[0], 0), np.uint8) if merged.noise is None else merged.noise[rows],
        )  # fmt: skip
