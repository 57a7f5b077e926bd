"""Demosaicing of Bayer sensors.

The kernels walk shifted views of rows with one index and no branches, so that they vectorise.
"""

import cv2
import numpy as np

from bracketry.jit import kernel
from bracketry.threads import map_threads, strips

_MARGIN = 10  # how far the demosaic looks; even, so that a padded strip keeps its pattern
_STRIP_ROWS = 64
_PEDESTAL = 32  # codes added under the root, so that noise at black is not averaged on a curve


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
    top_code, rounding = (65535.0, 0.5) if sites.dtype == np.uint16 else (1e30, 0.0)
    red_row, red_column = (int(i) for i in np.argwhere(pattern == 0)[0])
    parity = (red_row + red_column) % 2

    def develop(band: slice) -> None:
        # Scratch planes are reused down the band: fresh memory is slow.
        scratch = np.zeros((6, _STRIP_ROWS + 2 * _MARGIN, width + 2 * _MARGIN), np.float32)
        planes = np.empty((3, width), np.float32)
        for top in range(band.start, band.stop, _STRIP_ROWS):
            bottom = min(top + _STRIP_ROWS, band.stop)
            above, below = min(_MARGIN, top), min(_MARGIN, height - bottom)
            padded = cv2.copyMakeBorder(
                sites[top - above : bottom + below],
                *(_MARGIN - above, _MARGIN - below, _MARGIN, _MARGIN),
                cv2.BORDER_REFLECT_101,
            )
            values, across, down, rough_across, rough_down, difference = scratch[:, : len(padded)]
            np.sqrt(np.add(padded, _PEDESTAL, out=values, dtype=np.float32), out=values)
            _differences(values, parity, across, down)
            _roughness(across, 0, 1, difference[0], rough_across)
            _roughness(down, 1, 0, difference[0], rough_down)
            _blend(across, down, rough_across, rough_down, difference)
            rows = result[top:bottom].reshape(bottom - top, -1)
            _assemble(values, difference, red_row, red_column, top_code, rounding, planes, rows)

    map_threads(develop, strips(height, 8 * _STRIP_ROWS))
    return result


@kernel
def _differences(values: np.ndarray, parity: int, across: np.ndarray, down: np.ndarray) -> None:
    """Green minus the other colour of each row, and of each column."""
    half, quarter = np.float32(0.5), np.float32(0.25)
    height, width = values.shape
    for y in range(2, height - 2):
        for i in range(width - 4):
            x = i + 2
            sign = np.float32(1 - 2 * ((x + y + parity) & 1))
            centre = half * values[y, x]
            near, far = values[y, i + 1] + values[y, i + 3], values[y, i] + values[y, i + 4]
            across[y, x] = sign * (half * near - quarter * far - centre)
            near, far = values[y - 1, x] + values[y + 1, x], values[y - 2, x] + values[y + 2, x]
            down[y, x] = sign * (half * near - quarter * far - centre)


@kernel
def _roughness(plane: np.ndarray, dy: int, dx: int, sums: np.ndarray, rough: np.ndarray) -> None:
    """How much `plane` changes in one direction, over five by five sites."""
    height, width = plane.shape
    for y in range(_MARGIN - 5, height - _MARGIN + 5):
        sums[:] = 0
        for row in range(y - 2, y + 3):
            before, after = plane[row - dy, 1 - dx :], plane[row + dy, 1 + dx :]
            for i in range(width - 2):
                sums[i] += abs(after[i] - before[i])
        line = rough[y, 3:]
        for i in range(width - 6):
            line[i] = sums[i] + sums[i + 1] + sums[i + 2] + sums[i + 3] + sums[i + 4]


@kernel
def _blend(
    across: np.ndarray,
    down: np.ndarray,
    rough_across: np.ndarray,
    rough_down: np.ndarray,
    difference: np.ndarray,
) -> None:
    """Green minus red at the red sites, and green minus blue at the blue ones."""
    one, three, calm = np.float32(1), np.float32(3), np.float32(0.05)
    height, width = across.shape
    for y in range(_MARGIN - 1, height - _MARGIN + 1):
        a, rough, line = across[y, 4:], rough_across[y, 4:], difference[y, 6:]
        above, below = rough_down[y - 2, 6:], rough_down[y + 2, 6:]
        d0, d1, d2 = down[y - 2, 6:], down[y - 1, 6:], down[y, 6:]
        d3, d4 = down[y + 1, 6:], down[y + 2, 6:]
        for i in range(width - 12):
            north, south = calm + above[i], calm + below[i]
            west, east = calm + rough[i], calm + rough[i + 4]
            north, south = one / (north * north), one / (south * south)
            west, east = one / (west * west), one / (east * east)
            total = (
                north * (d2[i] + d1[i] + d0[i])
                + south * (d2[i] + d3[i] + d4[i])
                + west * (a[i + 2] + a[i + 1] + a[i])
                + east * (a[i + 2] + a[i + 3] + a[i + 4])
            )
            line[i] = total / (three * (north + south + west + east))


@kernel
def _assemble(
    values: np.ndarray,
    difference: np.ndarray,
    red_row: int,
    red_column: int,
    top_code: float,
    rounding: float,
    planes: np.ndarray,
    result: np.ndarray,
) -> None:
    """A row of `result` holds red, green and blue in turn."""
    half, quarter = np.float32(0.5), np.float32(0.25)
    least, most = np.float32(np.sqrt(_PEDESTAL)), np.float32(np.sqrt(_PEDESTAL + top_code))
    lift = np.float32(_PEDESTAL - rounding)
    width = result.shape[1] // 3
    for row in range(result.shape[0]):
        y = row + _MARGIN
        own = 0 if (row & 1) == red_row else 2  # the colour in this row beside green
        phase = red_column if own == 0 else 1 - red_column
        centre, level = values[y, _MARGIN:], difference[y, _MARGIN - 1 :]
        above, below = difference[y - 1, _MARGIN - 1 :], difference[y + 1, _MARGIN - 1 :]
        firsts, greens, seconds = planes[own], planes[1], planes[2 - own]
        for i in range(width):
            coloured, value = (i & 1) == phase, centre[i]
            corners = quarter * (above[i] + above[i + 2] + below[i] + below[i + 2])
            beside, upright = half * (level[i] + level[i + 2]), half * (above[i + 1] + below[i + 1])
            lifted = value + level[i + 1]
            firsts[i] = value if coloured else value - beside
            greens[i] = lifted if coloured else value
            seconds[i] = lifted - corners if coloured else value - upright
        line, reds, blues = result[row], planes[0], planes[2]
        for i in range(width):
            red = min(max(reds[i], least), most)
            green = min(max(greens[i], least), most)
            blue = min(max(blues[i], least), most)
            line[3 * i] = red * red - lift
            line[3 * i + 1] = green * green - lift
            line[3 * i + 2] = blue * blue - lift
