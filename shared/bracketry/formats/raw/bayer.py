"""Demosaicing of Bayer sensors."""

import cv2
import numpy as np

from bracketry.jit import kernel
from bracketry.jit.lanes import (
    LANES,
    Lanes,
    clamped,
    counting,
    load,
    load_inside,
    sqrt,
    store,
    store_rgb,
    where,
    whole,
)
from bracketry.threads import map_threads, strips

_REACH = 8  # how far the demosaic looks
_BAND_ROWS, _TILE_COLUMNS = 256, 64 * LANES
_RECENT = 8  # rows that are kept of each plane but the values
_PEDESTAL = 32  # codes added under the root, so that noise at black is not averaged on a curve
# Where each plane's rows begin in the scratch.
_ACROSS, _DOWN, _STEPS_ACROSS, _STEPS_DOWN, _TRUST_ACROSS, _TRUST_DOWN, _DIFFERENCE, _VALUES = (
    range(0, 8 * _RECENT, _RECENT)
)


def is_bayer(pattern: np.ndarray) -> bool:
    layouts = ([0, 1, 1, 2], [2, 1, 1, 0], [1, 0, 2, 1], [1, 2, 0, 1])
    return pattern.shape == (2, 2) and pattern.ravel().tolist() in layouts


def demosaic(sites: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    """RGB from white-balanced sites: 16-bit codes, or float32 on their scale and without a limit.

    Colour differences are estimated along rows and columns (Hamilton and Adams) and blended by
    how steady they are in each of four directions (after Pekkucuksen and Altunbasak, "Gradient
    based threshold free color filter array interpolation", 2010). Working on square roots keeps
    the edges of highlights from ringing into the dark beside them.
    """
    height, width = sites.shape
    result = np.empty((height, width, 3), sites.dtype)
    limits = (65535.0, 0.5) if sites.dtype == np.uint16 else (1e30, 0.0)
    red_row, red_column = (int(i) for i in np.argwhere(pattern == 0)[0])
    mirrored = np.pad(np.arange(height), _REACH, "reflect")
    # Tiles are narrow enough for all the rows in work to stay in the processor's cache.
    lefts = range(0, width, _TILE_COLUMNS)

    def develop(band: slice) -> None:
        padded = sites[mirrored[band.start : band.stop + 2 * _REACH]]
        padded = cv2.copyMakeBorder(padded, 0, 0, LANES, LANES, cv2.BORDER_REFLECT_101)
        scratch = np.zeros((_VALUES + 2 * _RECENT, _TILE_COLUMNS + 4 * LANES), np.float32)
        rows = result[band].reshape(-1, 3 * width)
        for left in lefts:
            _develop(padded, left, red_row, red_column, *limits, scratch, rows)

    map_threads(develop, strips(height, _BAND_ROWS))
    return result


@kernel
def _develop(
    padded: np.ndarray, left: int, red_row: int, red_column: int, top_code: float, rounding: float,
    planes: np.ndarray, result: np.ndarray,
) -> None:  # fmt: skip
    """One tile. All steps move down together, each a few rows behind what it is made from."""
    width = min(_TILE_COLUMNS, result.shape[1] // 3 - left)
    columns = range(LANES, width + 3 * LANES - _REACH, LANES)  # the tile begins at 2 x LANES
    is_even = (whole(counting()) & 1) == 0
    for front in range(len(padded)):
        for x in columns:
            store(
                planes[_values(front)], x, sqrt(load(padded[front], left + x - LANES) + _PEDESTAL)
            )
        sign = where(is_even, 1, -1) * (1 - 2 * ((front + red_row + red_column) & 1))
        _differences(planes, front - 2, columns, sign)
        _steps(planes, front - 3, columns)
        _trust(planes, front - 5, columns)
        _blend(planes, front - 7, columns)
        if front < 2 * _REACH:
            continue

        y = front - _REACH
        has_red = (y & 1) == red_row
        coloured = is_even if has_red == (red_column == 0) else ~is_even
        above, level = planes[_row(_DIFFERENCE, y - 1)], planes[_row(_DIFFERENCE, y)]
        below, out = planes[_row(_DIFFERENCE, y + 1)], result[y - _REACH, 3 * left :]
        darkest, lightest = np.sqrt(_PEDESTAL), np.sqrt(_PEDESTAL + top_code)
        for x in range(2 * LANES, 2 * LANES + width, LANES):
            value = load_inside(planes[_values(y)], x)
            lifted = value + load_inside(level, x)
            beside = 0.5 * _either_side(level, x, 1)
            upright = 0.5 * (load_inside(above, x) + load_inside(below, x))
            corners = 0.25 * (_either_side(above, x, 1) + _either_side(below, x, 1))
            own = clamped(where(coloured, value, value - beside), darkest, lightest)
            green = clamped(where(coloured, lifted, value), darkest, lightest)
            other = clamped(where(coloured, lifted - corners, value - upright), darkest, lightest)
            red, blue = (own, other) if has_red else (other, own)
            lift = _PEDESTAL - rounding
            store_rgb(
                out, x - 2 * LANES, red * red - lift, green * green - lift, blue * blue - lift
            )


def _values(y: int) -> int:
    return _VALUES + (y & 2 * _RECENT - 1)


def _row(plane: int, y: int) -> int:
    return plane + (y & _RECENT - 1)


def _either_side(row: np.ndarray, x: int, step: int) -> Lanes:
    return load_inside(row, x - step) + load_inside(row, x + step)


def _column(planes: np.ndarray, plane: int, y: int, x: int) -> Lanes:
    """The sum of a row and of the two before it."""
    first, second = planes[_row(plane, y - 2)], planes[_row(plane, y - 1)]
    return load_inside(first, x) + load_inside(second, x) + load_inside(planes[_row(plane, y)], x)


def _differences(planes: np.ndarray, y: int, columns: range, sign: Lanes) -> None:
    """Green minus the other colour of each row, and of each column."""
    row = planes[_values(y)]
    for x in columns:
        centre = load_inside(row, x)
        across = 0.5 * (_either_side(row, x, 1) - centre) - 0.25 * _either_side(row, x, 2)
        near = load_inside(planes[_values(y - 1)], x) + load_inside(planes[_values(y + 1)], x)
        far = load_inside(planes[_values(y - 2)], x) + load_inside(planes[_values(y + 2)], x)
        store(planes[_row(_ACROSS, y)], x, sign * across)
        store(planes[_row(_DOWN, y)], x, sign * (0.5 * (near - centre) - 0.25 * far))


def _steps(planes: np.ndarray, y: int, columns: range) -> None:
    """How much each kind of difference changes in its direction, over five sites of a row."""
    across, spare = planes[_row(_ACROSS, y)], planes[_row(_DIFFERENCE, y - 4)]
    above, below = planes[_row(_DOWN, y - 1)], planes[_row(_DOWN, y + 1)]
    for plane in (_STEPS_ACROSS, _STEPS_DOWN):
        before, after = (across, across) if plane == _STEPS_ACROSS else (above, below)
        aside = int(plane == _STEPS_ACROSS)
        for x in columns:
            store(spare, x, abs(load_inside(after, x + aside) - load_inside(before, x - aside)))
        for x in columns:
            five = load_inside(spare, x) + _either_side(spare, x, 1) + _either_side(spare, x, 2)
            store(planes[_row(plane, y)], x, five)


def _trust(planes: np.ndarray, y: int, columns: range) -> None:
    """The less they change over five by five sites, the more they count."""
    for steps, trust in ((_STEPS_ACROSS, _TRUST_ACROSS), (_STEPS_DOWN, _TRUST_DOWN)):
        next_row, last_row = planes[_row(steps, y + 1)], planes[_row(steps, y + 2)]
        for x in columns:
            rough = _column(planes, steps, y, x) + load_inside(next_row, x)
            rough += load_inside(last_row, x) + 0.05
            store(planes[_row(trust, y)], x, 1 / (rough * rough))


def _blend(planes: np.ndarray, y: int, columns: range) -> None:
    """Green minus red at the red sites, and green minus blue at the blue ones."""
    across, trust = planes[_row(_ACROSS, y)], planes[_row(_TRUST_ACROSS, y)]
    above, below = planes[_row(_TRUST_DOWN, y - 2)], planes[_row(_TRUST_DOWN, y + 2)]
    for x in columns:
        north, south = load_inside(above, x), load_inside(below, x)
        west, east = load_inside(trust, x - 2), load_inside(trust, x + 2)
        total = north * _column(planes, _DOWN, y, x) + south * _column(planes, _DOWN, y + 2, x)
        total += west * (_either_side(across, x - 1, 1) + load_inside(across, x - 1))
        total += east * (_either_side(across, x + 1, 1) + load_inside(across, x + 1))
        store(planes[_row(_DIFFERENCE, y)], x, total / (3 * (north + south + west + east)))
