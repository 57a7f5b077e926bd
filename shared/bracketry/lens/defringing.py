"""Removes fringes where nothing else moves, strip by strip."""

import math

import cv2
import numpy as np

from bracketry.jit import kernel
from bracketry.lens.cubic import cubic, weights
from bracketry.lens.fringes import COLOUR_BLUR, Fringes, colour_of
from bracketry.lens.radial import centre_and_unit
from bracketry.threads import map_threads, strips

_BAND_ROWS = 96
_RUN = 32  # pixels that share one shift
_FLOOR = 2e-4  # of white: about the darkest step of a JPEG


def reach(fringes: Fringes, shape: tuple[int, ...]) -> int:
    """How many rows above and below a pixel are read."""
    return math.ceil(fringes.largest_shifts(shape).max()) + 2 + fringes.soft * COLOUR_BLUR // 2


def defringe(image: np.ndarray, fringes: Fringes) -> None:
    """In place, so that no second picture is held."""
    margin, bands = reach(fringes, image.shape), strips(len(image), _BAND_ROWS)
    # A band's neighbours may be done before it is.
    borders = [
        (image[max(rows.start - margin, 0) : rows.start].copy(), image[rows.stop :][:margin].copy())
        for rows in bands
    ]

    def correct(number: int) -> None:
        rows, (above, below) = bands[number], borders[number]
        defringe_rows(above, image[rows], below, rows.start, image.shape, fringes)

    map_threads(correct, range(len(bands)))


def defringe_rows(
    above: np.ndarray,
    band: np.ndarray,
    below: np.ndarray,
    top: int,
    shape: tuple[int, ...],
    fringes: Fringes,
) -> None:
    """Correct `band`, the rows from `top` of a picture of `shape`, in place."""
    centre, unit = centre_and_unit(shape)
    whole_codes = band.dtype.kind != "f"
    floor = np.float32(1 if whole_codes else _FLOOR)
    rows, line = slice(len(above), len(above) + len(band)), np.empty(_RUN + 3, np.float32)

    def corrected(channel: int) -> np.ndarray:
        parts = [part[..., channel] for part in (above, band, below)]
        plane = source = np.concatenate(parts, dtype=np.float32)
        if not (terms := fringes.terms[channel]).any():
            return plane[rows]
        if fringes.soft:
            source = colour_of(cv2.log(np.add(np.abs(plane, out=plane), floor, out=plane)))
        moved = np.empty(band.shape[:2], np.float32)
        _shift(source, top - len(above), moved, top, terms, centre, unit, line)
        if fringes.soft:
            moved -= source[rows]
            cv2.exp(moved, moved)
            moved *= plane[rows]
            moved -= floor
        return moved

    limits = np.array([0.5, np.iinfo(band.dtype).max] if whole_codes else [0, np.inf], np.float32)
    _replace(band, corrected(0), corrected(2), bool(fringes.colour_alone(shape)), limits)


@kernel
def _replace(
    band: np.ndarray, red: np.ndarray, blue: np.ndarray, keep_luminance: bool, limits: np.ndarray
) -> None:
    of_red, of_green, of_blue = np.float32(0.2126), np.float32(0.7152), np.float32(0.0722)
    zero, tiny, rounding, white = np.float32(0), np.float32(1e-30), limits[0], limits[1]
    for y in range(band.shape[0]):
        for x in range(band.shape[1]):
            r, g, b = max(red[y, x], zero), np.float32(band[y, x, 1]), max(blue[y, x], zero)
            before = of_red * np.float32(band[y, x, 0]) + of_blue * np.float32(band[y, x, 2])
            gain = (before + of_green * g + tiny) / (of_red * r + of_blue * b + of_green * g + tiny)
            gain = min(max(gain, np.float32(0.5)), np.float32(2))
            gain = gain if keep_luminance else np.float32(1)
            band[y, x, 0] = min(r * gain + rounding, white)
            band[y, x, 1] = min(g * gain + rounding, white)
            band[y, x, 2] = min(b * gain + rounding, white)


@kernel
def _shift(
    part: np.ndarray,
    first: int,
    out: np.ndarray,
    top: int,
    terms: np.ndarray,
    centre: np.ndarray,
    unit: float,
    line: np.ndarray,
) -> None:
    last_row, last_column = part.shape[0] - 1, part.shape[1] - 1
    for row in range(out.shape[0]):
        y = top + row - centre[1]
        for start in range(0, out.shape[1], _RUN):
            count = min(_RUN, out.shape[1] - start)
            x = start + (count - 1) / 2 - centre[0]
            growth = terms[0] + terms[1] * (x * x + y * y) / (unit * unit)
            whole_x, whole_y = np.floor(x * growth), np.floor(y * growth)
            across = weights(np.float32(x * growth - whole_x))
            down = weights(np.float32(y * growth - whole_y))
            at, left = top + row - first + int(whole_y), start + int(whole_x) - 1
            a, b = min(max(at - 1, 0), last_row), min(max(at, 0), last_row)
            c, d = min(max(at + 1, 0), last_row), min(max(at + 2, 0), last_row)
            if left >= 0 and left + count + 2 <= last_column:  # adjacent samples vectorise
                for i in range(count + 3):
                    n = np.uint64(left + i)
                    line[i] = cubic(down, part[a, n], part[b, n], part[c, n], part[d, n])
            else:
                for i in range(count + 3):
                    n = np.uint64(min(max(left + i, 0), last_column))
                    line[i] = cubic(down, part[a, n], part[b, n], part[c, n], part[d, n])
            for i in range(count):
                value = cubic(across, line[i], line[i + 1], line[i + 2], line[i + 3])
                out[row, np.uint64(start + i)] = value
