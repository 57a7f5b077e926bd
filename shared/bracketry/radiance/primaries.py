"""From a camera's or a wide-gamut file's primaries to Rec.709."""

import numpy as np

from bracketry.jit import kernel
from bracketry.jit.lanes import LANES, any_of, least, load_rgb, most, store_rgb, where
from bracketry.threads import map_threads, strips


def to_rec709(radiance: np.ndarray, matrix: np.ndarray, *, in_place: bool) -> np.ndarray:
    """A colour beyond Rec.709 moves towards the grey of its luminance until it is inside."""
    out = (
        radiance
        if in_place and radiance.flags.c_contiguous
        else np.empty(radiance.shape, np.float32)
    )
    matrix = np.ascontiguousarray(matrix, np.float32)
    map_threads(
        lambda rows: _convert(radiance[rows].ravel(), matrix, out[rows].reshape(-1)),
        strips(len(radiance)),
    )
    return out


@kernel
def _convert(source: np.ndarray, m: np.ndarray, out: np.ndarray) -> None:
    for x in range(0, len(source) // 3, LANES):
        r, g, b = load_rgb(source, x)
        red = m[0, 0] * r + m[0, 1] * g + m[0, 2] * b
        green = m[1, 0] * r + m[1, 1] * g + m[1, 2] * b
        blue = m[2, 0] * r + m[2, 1] * g + m[2, 2] * b
        weakest = least(least(red, green), blue)
        if any_of(weakest < 0):
            grey = 0.2126 * red + 0.7152 * green + 0.0722 * blue
            # A camera's matrix can give a deep blue no luminance at all.
            grey = most(most(grey, 0.03 * most(most(red, green), blue)), 0)
            kept = grey / (grey - weakest)
            red = where(weakest < 0, most(grey + kept * (red - grey), 0), red)
            green = where(weakest < 0, most(grey + kept * (green - grey), 0), green)
            blue = where(weakest < 0, most(grey + kept * (blue - grey), 0), blue)
        store_rgb(out, x, red, green, blue)
