"""The one pass over full-size pixels: resample, linearise, weigh and sum, strip by strip."""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bracketry.align.warp import RowWarper, Warp
from bracketry.arrays.enlarging import taps
from bracketry.jit.lanes import LANES
from bracketry.radiance import merge_kernels as kernels
from bracketry.radiance.fill_kernel import blend_fill
from bracketry.radiance.noise_kernel import NOISE_FIRST, NOISE_SHIFT, add_by_noise
from bracketry.radiance.photometry import Photometry
from bracketry.radiance.weights import classic_weights, noise_weights
from bracketry.threads import map_threads, strips

_ROWS, _STRIPS_AT_ONCE = 16, 32
_WIDE_GAP = 3.5 * math.log(2)
# The deviation, relative to a pixel's fullest channel, that each code of `Merged.noise` stands for.
NOISE_LEVELS = np.sqrt(
    ((np.arange(256, dtype=np.int32) + NOISE_FIRST) << NOISE_SHIFT).view(np.float32)
)


@dataclass(frozen=True)
class MergePlan:
    """All that the estimates found. Frames are numbered darkest first."""

    photometry: Photometry
    warps: Sequence[Warp]
    trust: Sequence[np.ndarray]  # small maps: 1 use, 0 ghost, below 0 never
    moment: int  # the frame that moving things come from
    map_scale: tuple[float, float]  # small pixels per full pixel, across and down
    method: str = "noise"
    fill: np.ndarray | None = None  # small RGB and its share, for highlights that no frame holds


@dataclass(frozen=True)
class Merged:
    radiance: np.ndarray
    noise: np.ndarray | None  # codes into NOISE_LEVELS
    clipped: np.ndarray | None  # 0 to 1: no frame that was used held some channel


def merge_frames(
    batches: Iterable[dict[int, np.ndarray]],
    shape: tuple[int, int],
    plan: MergePlan,
    *,
    with_noise: bool = False,
    with_clipped: bool = False,
    progress: Callable[[float], None] = lambda _: None,
) -> Merged:
    """Radiance from frames that come a few at a time, by number, brightest first.

    The sums are the same however the frames are batched.
    """
    merged = Merged(
        np.empty((*shape, 3), np.float32),
        np.empty(shape, np.uint8) if with_noise else None,
        np.empty(shape, np.float32) if with_clipped else None,
    )
    merger = _Merger(merged, plan)
    for batch in batches:
        merger.add(batch)
        progress(1 - min(batch) / len(plan.warps))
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
        self._merged, self._plan = merged, plan
        width = merged.radiance.shape[1]
        self._tally_row = (4, width) if plan.method == "noise" else (3 * width,)
        self._carried: np.ndarray | None = None
        self._buffers = threading.local()

        photometry, sensor = plan.photometry, plan.photometry.sensor
        values = np.array([photometry.values(number) for number in range(len(plan.warps))])
        self._values = (np.log(values) if plan.method == "debevec" else values).astype(np.float32)
        self._gains = _straight_gains(self._values)
        # Eight-bit codes look their weights up directly; deeper ones by their share of white.
        deep = sensor.response.shape[1] > 256
        top = 1023 if deep else int(sensor.white.min())
        self._scales = np.ceil(top * 65536 / sensor.white).astype(np.int64)
        knee, clip = sensor.fade
        self._knee, self._clip = math.ceil(knee * top), math.ceil(clip * top)
        self._shoulder = sensor.light(np.array([knee, clip - 0.06, clip])).astype(np.float32)
        # What is clipped sets a floor for darker frames. A frame brighter than the moment's may
        # hold a ghost, so it does that only across a wide gap.
        steps = np.diff(photometry.log_exposures)
        self._bounding = int(np.max(np.flatnonzero(steps > _WIDE_GAP) + 1, initial=plan.moment))
        if plan.method == "noise":
            levels = np.minimum(np.arange(1024 if deep else 256) / top, 1)
            self._weights = noise_weights(photometry, levels)
        else:
            self._weights = classic_weights(plan.method, sensor, photometry.log_exposures)
        height, width = merged.radiance.shape[:2]
        map_height, map_width = plan.trust[0].shape
        self._above, self._down = taps(height, plan.map_scale[1], map_height)
        self._left, self._across = taps(width, plan.map_scale[0], map_width)

    def add(self, batch: dict[int, np.ndarray]) -> None:
        radiance = self._merged.radiance
        if len(self._values) - 1 in batch and 0 not in batch:
            self._carried = np.empty((len(radiance), *self._tally_row), np.float32)
        self._trust = np.stack([self._plan.trust[number] for number in batch])
        # From the bottom up, so that the frames can shrink as the radiance grows.
        waiting = strips(len(radiance), _ROWS)
        while waiting:
            waiting, now = waiting[:-_STRIPS_AT_ONCE], waiting[-_STRIPS_AT_ONCE:]
            map_threads(lambda rows: self._add_strip(batch, rows), now)
            for number in batch:
                rows = self._plan.warps[number].rows_read(now[0].start, radiance.shape)
                _keep_rows(batch, number, rows)

    def _buffer(self, name: str, shape: tuple[int, ...], dtype: type | np.dtype) -> np.ndarray:
        """Memory of this thread's own, used again for each strip."""
        held = getattr(self._buffers, name, None)
        if held is None or held.shape != shape:
            held = np.empty(shape, dtype)
            setattr(self._buffers, name, held)
        return held

    def _add_strip(self, batch: dict[int, np.ndarray], rows: slice) -> None:
        plan, sums = self._plan, self._merged.radiance[rows]
        size, dtype = sums.shape[:2], next(iter(batch.values())).dtype
        pixels = self._buffer("pixels", (len(batch), *size, 3), dtype)
        if not hasattr(self._buffers, "warper"):
            self._buffers.warper = RowWarper(self._merged.radiance.shape)
        lines = self._buffer("lines", (len(batch), self._trust.shape[2] + LANES), np.float32)
        trust = self._trust, self._above[rows], self._down[rows], self._left, self._across, lines
        for place, (number, frame) in enumerate(batch.items()):
            self._buffers.warper(frame, plan.warps[number], rows, pixels[place])

        if self._carried is None:
            tally = self._buffer("tally", (size[0], *self._tally_row), np.float32)
        else:
            tally = self._carried[rows]
        add = self._add_by_noise if plan.method == "noise" else self._add_by_channel
        add(list(batch), pixels.reshape(len(batch), size[0], -1), trust, rows, tally)

    def _add_by_noise(
        self,
        numbers: list[int],
        codes: np.ndarray,
        trust: tuple[np.ndarray, ...],
        rows: slice,
        tally: np.ndarray,
    ) -> None:
        plan, merged = self._plan, self._merged
        radiance = merged.radiance[rows].reshape(len(tally), -1)
        if self._carried is None and plan.fill is None and merged.clipped is None:
            tally = np.empty((len(tally), 0, 0), np.float32)  # nobody will read it
        noise = np.empty((len(tally), 0), np.uint8) if merged.noise is None else merged.noise[rows]
        marks = np.array([numbers[0], plan.moment, self._bounding, self._knee, self._clip])
        tables = self._values, self._gains, self._weights, self._scales, marks, self._shoulder
        add_by_noise(codes, *trust, *tables, radiance, tally, noise)
        if numbers[-1]:
            return
        if merged.clipped is not None:
            merged.clipped[rows] = tally[:, 3]
        if plan.fill is None:
            return
        above = self._above[rows]
        shared = plan.fill[above[0] : above[-1] + 1, :, 3].max(axis=0) > 0
        if shared.any():
            places = above, self._down[rows], self._left, self._across
            columns = np.flatnonzero(shared[self._left])
            white = self._values[plan.moment, :, -1] * self._shoulder[1]
            blend_fill(radiance, tally, plan.fill, white, *places, columns, np.empty((2, 4)))

    def _add_by_channel(
        self,
        numbers: list[int],
        codes: np.ndarray,
        trust: tuple[np.ndarray, ...],
        rows: slice,
        tally: np.ndarray,
    ) -> None:
        sums = self._merged.radiance[rows].reshape(tally.shape)
        if numbers[0] == len(self._values) - 1:
            sums.fill(0)
            tally.fill(0)
        stretched = self._buffer("trust", (len(codes), len(tally), len(self._left)), np.float32)
        kernels.stretch_trust(*trust, stretched)
        for own, number, trusted in zip(codes, numbers, stretched, strict=True):
            kernels.add_by_channel(
                own, self._values[number], self._weights[number], trusted, sums, tally
            )
        if not numbers[-1]:
            sums /= np.maximum(tally, np.finfo(np.float32).tiny)
            if self._plan.method == "debevec":
                np.exp(sums, out=sums)
