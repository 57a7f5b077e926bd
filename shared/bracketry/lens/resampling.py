"""The one resampling that a geometry and the fringes' removal take together."""

import numpy as np

from bracketry.jit import kernel
from bracketry.lens.cubic import Weights, cubic, weights
from bracketry.lens.fringes import Fringes
from bracketry.lens.geometry import Geometry
from bracketry.lens.radial import RADII, centre_and_unit
from bracketry.threads import map_threads, strips


def resample(image: np.ndarray, geometry: Geometry, fringes: Fringes | None) -> np.ndarray:
    """`image` shows the frame's view at any size, in channels; its scale stays."""
    shape = [
        max(round(side * own / whole), 1)
        for side, own, whole in zip(geometry.shape, image.shape, geometry.view, strict=False)
    ]
    image, out = np.ascontiguousarray(image), np.empty((*shape, image.shape[2]), image.dtype)
    map_threads(
        lambda rows: resample_rows(image, geometry, fringes, out[rows], rows.start, shape[0]),
        strips(len(out)),
    )
    return out


def resample_rows(
    image: np.ndarray,
    geometry: Geometry,
    fringes: Fringes | None,
    out: np.ndarray,
    top: int,
    height: int,
) -> None:
    """Fill `out`, the rows from `top` of a result that is `height` high."""
    across, down = geometry.shape[1] / out.shape[1], geometry.shape[0] / height
    to_result = [[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2 + top * down], [0, 0, 1]]
    growth = np.ones(len(RADII))
    if geometry.bend is not None:
        growth[1:] = geometry.bend[1:] / RADII[1:]
        growth[0] = growth[1]
    scale = np.divide(image.shape[1::-1], geometry.view[::-1]) * centre_and_unit(geometry.view)[1]
    terms = fringes.terms if fringes else np.zeros((image.shape[2], 2))
    rounding = np.float32(0 if out.dtype.kind == "f" else 0.5)
    _resample(image, geometry.to_ideal @ to_result, growth, RADII[1], terms, scale, rounding, out)


@kernel
def _resample(
    source: np.ndarray,
    h: np.ndarray,
    growth: np.ndarray,
    spacing: float,
    terms: np.ndarray,
    scale: np.ndarray,
    rounding: np.float32,
    out: np.ndarray,
) -> None:
    def taps(place: int, last: int) -> tuple[np.uint64, ...]:
        return (
            np.uint64(max(place - 1, 0)),
            np.uint64(place),
            np.uint64(min(place + 1, last)),
            np.uint64(min(place + 2, last)),
        )

    def along(w: Weights, y: np.uint64, x: tuple[np.uint64, ...], channel: np.uint64) -> np.float32:
        a, b = np.float32(source[y, x[0], channel]), np.float32(source[y, x[1], channel])
        c, d = np.float32(source[y, x[2], channel]), np.float32(source[y, x[3], channel])
        return cubic(w, a, b, c, d)

    bottom, right = source.shape[0] - 1, source.shape[1] - 1
    fringed = terms.any()
    for row in range(out.shape[0]):
        for column in range(out.shape[1]):
            inverse = 1 / (h[2, 0] * column + h[2, 1] * row + h[2, 2])
            x = (h[0, 0] * column + h[0, 1] * row + h[0, 2]) * inverse
            y = (h[1, 0] * column + h[1, 1] * row + h[1, 2]) * inverse
            place = min(np.sqrt(x * x + y * y) / spacing, len(growth) - 1.001)
            entry = int(place)
            bent = growth[entry] + (place - entry) * (growth[entry + 1] - growth[entry])
            x, y = x * bent, y * bent
            for channel in range(out.shape[2]):
                if channel == 0 or fringed:
                    own = 1 + terms[channel, 0] + terms[channel, 1] * (x * x + y * y)
                    at_x = min(max(x * own * scale[0] + right / 2, 0.0), right)
                    at_y = min(max(y * own * scale[1] + bottom / 2, 0.0), bottom)
                    across = weights(np.float32(at_x - int(at_x)))
                    down = weights(np.float32(at_y - int(at_y)))
                    xs, ys = taps(int(at_x), right), taps(int(at_y), bottom)
                c = np.uint64(channel)
                out[row, column, channel] = rounding + cubic(
                    down,
                    along(across, ys[0], xs, c),
                    along(across, ys[1], xs, c),
                    along(across, ys[2], xs, c),
                    along(across, ys[3], xs, c),
                )
