"""Turning and shrinking frames as their EXIF orientation asks."""

import cv2
import numpy as np

# Orientation -> (swap the axes, then reverse the rows, and reverse the columns).
_STEPS = {
    1: (False, False, False),
    2: (False, False, True),
    3: (False, True, True),
    4: (False, True, False),
    5: (True, False, False),
    6: (True, False, True),
    7: (True, True, True),
    8: (True, True, False),
}
INVERSE = {**{orientation: orientation for orientation in _STEPS}, 6: 8, 8: 6}

Cuts = tuple[float, float, float, float]  # the shares that go from the left, top, right and bottom
NO_CUTS: Cuts = (0.0, 0.0, 0.0, 0.0)


def upright_shape(shape: tuple[int, int], orientation: int) -> tuple[int, int]:
    return (shape[1], shape[0]) if orientation >= 5 else shape


def upright(pixels: np.ndarray, orientation: int) -> np.ndarray:
    swap, rows, columns = _STEPS[orientation]
    if swap:
        pixels = cv2.transpose(pixels)
    if rows or columns:
        code = -1 if rows and columns else 0 if rows else 1
        pixels = cv2.flip(pixels, code, dst=pixels if swap else None)
    return np.ascontiguousarray(pixels)


def upright_cuts(cuts: Cuts, orientation: int) -> Cuts:
    swap, rows, columns = _STEPS[orientation]
    across, down = (cuts[1::2], cuts[::2]) if swap else (cuts[::2], cuts[1::2])
    (left, right), (top, bottom) = across[:: -1 if columns else 1], down[:: -1 if rows else 1]
    return left, top, right, bottom


def composed(first: int, second: int) -> int:
    """The orientation that turns a picture as those two do, one after the other."""
    corners = np.arange(4, dtype=np.uint8).reshape(2, 2)
    turned = upright(upright(corners, first), second)
    return next(each for each in _STEPS if np.array_equal(upright(corners, each), turned))


def shrink_for(side: int, wanted: int) -> int:
    """The largest power of two that leaves `side` at least `wanted`."""
    return 1 << max(0, (side // wanted).bit_length() - 1)


def leftover(shape: tuple[int, int], orientation: int, shrink: int) -> tuple[int, int]:
    """Stored rows and columns to skip, so that blocks start at the upright top-left corner."""
    swap, rows, columns = _STEPS[orientation]
    if swap:
        rows, columns = columns, rows
    return (shape[0] % shrink if rows else 0, shape[1] % shrink if columns else 0)


def shrunk(
    pixels: np.ndarray, shape: tuple[int, int], orientation: int, shrink: int, done: int = 1
) -> np.ndarray:
    """Block means of a stored frame of `shape` that its decoder has already shrunk by `done`."""
    height, width = shape[0] // shrink, shape[1] // shrink
    if not height or not width:
        raise ValueError(f"a frame of {shape} cannot shrink by {shrink}")
    top, left = leftover(shape, orientation, shrink)
    if top % done or left % done:  # the decoder's blocks start at another corner than ours
        move = np.array([[1, 0, left / done], [0, 1, top / done]])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        size = pixels.shape[1::-1]
        pixels = cv2.warpAffine(pixels, move, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
        top = left = 0
    rest = shrink // done
    pixels = pixels[top // done :, left // done :][: height * rest, : width * rest]
    if rest == 1:
        return pixels
    return cv2.resize(pixels, (width, height), interpolation=cv2.INTER_AREA)
