"""A DNG's gains and warps, applied to photosites or to pixels at any scale."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from bracketry.formats.raw.opcodes import Curve, Gain, Shape, Warp
from bracketry.threads import map_threads, strips

_CELL = 8  # a warp is worked out this many pixels apart, and interpolated between


@dataclass(frozen=True)
class View:
    """Where an array lies in the sensor's active area, of `shape`, which opcodes measure by."""

    shape: Shape
    corner: tuple[int, int] = (0, 0)
    shrink: int = 1

    def places(self, axis: int, indices: np.ndarray) -> np.ndarray:
        return self.corner[axis] + (indices + 0.5) * self.shrink - 0.5

    def indices(self, axis: int, places: np.ndarray) -> np.ndarray:
        return (places - self.corner[axis] + 0.5) / self.shrink - 0.5


def corrected(
    pixels: np.ndarray, steps: Sequence[Gain | Warp], view: View, white: np.ndarray
) -> np.ndarray:
    """`pixels`, which may be overwritten, after each step. `white` is by channel.

    For photosites, `pixels` has one plane and `white` is the pattern's.
    """
    for step in steps:
        if isinstance(step, Warp):
            pixels = _warped(pixels, step, view, white)
        else:
            _multiply(
                pixels, step, view, np.reshape(white, (1, 1, -1)) if white.ndim < 3 else white
            )
    return pixels


def apply_curve(sites: np.ndarray, curve: Curve, black: float, white: float) -> None:
    """In place, on rows, columns and planes of codes as they are stored."""
    shares = np.clip((np.arange(65536) - black) / (white - black), 0, 1)
    mapped = np.clip(np.polyval(curve.terms[::-1], shares), 0, 1)
    table = np.rint(black + mapped * (white - black)).astype(np.uint16)
    area = sites[curve.rows, curve.columns, curve.planes]
    map_threads(lambda rows: np.copyto(area[rows], table[area[rows]]), strips(len(area)))


def _multiply(pixels: np.ndarray, gain: Gain, view: View, white: np.ndarray) -> None:
    """As the specification asks, the product clips at white. What was clipped stays so."""
    rows = _affected(gain.rows, view, 0, pixels.shape[0])
    columns = _affected(gain.columns, view, 1, pixels.shape[1])
    planes = np.arange(pixels.shape[2])[gain.planes.start : gain.planes.stop]
    if not (len(rows) and len(columns) and len(planes)):
        return
    area = pixels[_as_slice(rows), _as_slice(columns), _as_slice(planes)]
    limits = white[:, columns % white.shape[1]][..., planes].astype(np.uint16)
    grid = gain.grid[..., np.minimum(planes, gain.grid.shape[2] - 1)]
    left, right, share = _between(gain, view, 1, columns)
    lines = grid[:, left] + share[:, None] * (grid[:, right] - grid[:, left])
    above, below, down = _between(gain, view, 0, rows)

    def multiply(part: slice) -> None:
        factors = lines[below[part]] - lines[above[part]]
        factors *= down[part, None, None]
        factors += lines[above[part]]
        values, top = area[part], limits[rows[part] % len(limits)]
        factors *= values
        np.minimum(np.rint(factors, out=factors), top, out=factors)
        np.copyto(values, factors, casting="unsafe", where=values < top)

    map_threads(multiply, strips(len(rows)))


def _affected(wanted: range, view: View, axis: int, count: int) -> np.ndarray:
    places = view.corner[axis] + np.arange(count) * view.shrink
    inside = (places >= wanted.start) & (places < wanted.stop)
    return np.flatnonzero(inside & ((places - wanted.start) % wanted.step == 0))


def _as_slice(indices: np.ndarray) -> slice:
    return slice(indices[0], indices[-1] + 1, indices[1] - indices[0] if len(indices) > 1 else 1)


def _between(
    gain: Gain, view: View, axis: int, indices: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The grid's points on either side of each pixel, and how far it lies towards the second."""
    last = gain.grid.shape[axis] - 1
    shares = (view.places(axis, indices) + 0.5) / view.shape[axis]
    points = np.clip((shares - gain.origin[axis]) / gain.spacing[axis], 0, last)
    before = points.astype(np.intp)
    return before, np.minimum(before + 1, last), (points - before).astype(np.float32)


def _warped(pixels: np.ndarray, warp: Warp, view: View, white: np.ndarray) -> np.ndarray:
    height, width, depth = pixels.shape
    alike = (warp.terms == warp.terms[0]).all()
    planes = [pixels] if alike else cv2.split(pixels)
    result = np.empty_like(pixels)

    def cell_centres(axis: int, start: int, stop: int) -> np.ndarray:
        return view.places(
            axis, np.arange(start - _CELL, stop + 2 * _CELL, _CELL) + (_CELL - 1) / 2
        )

    def resample(rows: slice) -> None:
        y, x = cell_centres(0, rows.start, rows.stop)[:, None], cell_centres(1, 0, width)
        parts = []
        for number, plane in enumerate(planes):
            down, across = warp.sources(min(number, len(warp.terms) - 1), y, x)
            coarse = np.dstack([view.indices(1, across), view.indices(0, down)]).astype(np.float32)
            fine = cv2.resize(coarse, None, fx=_CELL, fy=_CELL)[_CELL:, _CELL:]
            places = fine[: rows.stop - rows.start, :width]
            parts.append(
                cv2.remap(plane, places, None, cv2.INTER_CUBIC, None, cv2.BORDER_REPLICATE)
            )
        merged = cv2.merge(parts).reshape(-1, width, depth)
        np.minimum(merged, white.astype(np.uint16), out=result[rows])

    map_threads(resample, strips(height, 128))
    return result
