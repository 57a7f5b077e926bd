"""Smaller copies by the mean of each area: OpenCV's INTER_AREA, several times as fast."""

from functools import lru_cache

import numpy as np

from bracketry.jit import kernel
from bracketry.jit.lanes import LANES, load, look_up, splat, store, where


def area_mean(image: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Of the same type and channels. `shape` is no larger than the image's."""
    if image.shape[:2] == shape:
        return image
    out = np.empty((*shape, *image.shape[2:]), image.dtype)
    rows, channels = np.ascontiguousarray(image).reshape(len(image), -1), out[0, 0].size
    down, across = _shares(len(image), shape[0], 1), _shares(image.shape[1], shape[1], channels)
    rounding, line = 0.5 * (image.dtype.kind != "f"), np.empty(rows.shape[1], np.float32)
    _average_areas(rows, *down, *across, channels, rounding, line, out.reshape(len(out), -1))
    return out


def shrunk_to_about(image: np.ndarray, side: int) -> np.ndarray:
    """Shrunk by the whole number that brings its longer side nearest to `side`."""
    height, width = image.shape[:2]
    step = max(round(max(height, width) / side), 1)
    return area_mean(image, (max(height // step, 1), max(width // step, 1)))


@lru_cache(maxsize=32)
def _shares(size: int, small: int, channels: int) -> tuple[np.ndarray, np.ndarray]:
    """For each new value, the first old one that it covers, and the shares from there on."""
    edges = np.arange(small + 1) * size / small
    firsts = edges[:-1].astype(np.int32)
    steps = np.arange((np.ceil(edges[1:]) - firsts).max())[:, None]
    shares = np.clip(edges[1:] - firsts - steps, 0, 1) - np.clip(edges[:-1] - firsts - steps, 0, 1)
    places = (firsts[:, None] * channels + np.arange(channels, dtype=np.int32)).ravel()
    return places, (shares * small / size).astype(np.float32).repeat(channels, axis=1)


@kernel
def _average_areas(
    rows: np.ndarray, tops: np.ndarray, down: np.ndarray, lefts: np.ndarray, across: np.ndarray,
    channels: int, rounding: float, line: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    for y in range(len(out)):
        count = min(len(down), len(rows) - tops[y])
        for x in range(0, len(line), LANES):
            total = splat(0)
            for step in range(count):
                total += down[step, y] * load(rows[tops[y] + step], x)
            store(line, x, total)
        for x in range(0, len(lefts), LANES):
            total, left = splat(0), load(lefts, x)
            for step in range(len(across)):
                total += load(across[step], x) * look_up(line, left + step * channels)
            store(out[y], x, total + where(total < 0, -rounding, rounding))
