"""From an operator's light to encoded pixels: saturation, transfer curve, finishing."""

from functools import lru_cache

import cv2
import numpy as np

from bracketry.jit import kernel
from bracketry.jit.lanes import LANES, clamped, load, look_up_pair, reinterpreted, store
from bracketry.srgb import linear_to_srgb
from bracketry.threads import map_threads, strips
from bracketry.tonemap.light import REC709_LUMINANCE
from bracketry.tonemap.operator import Mapper

# The table is indexed by a float's own bits: 128 entries in every octave, so that it is as
# exact in the deepest shadow as near white, whatever the gamma.
_ONE = 0x3F800000
_FRACTION_BITS = 16
_FRACTION_MASK = (1 << _FRACTION_BITS) - 1

_LAPLACIAN = np.array([[1, 1, 1], [1, -8, 1], [1, 1, 1]], np.float32)
_BINOMIAL = np.array([0.25, 0.5, 0.25], np.float32)
_HALO = 2  # two 3 x 3 filters in a row


def render(
    mapper: Mapper,
    shape: tuple[int, ...],
    *,
    bits: int,
    saturation: float = 1.0,
    output_gamma: float = 0.0,
    sharpen: float = 0.0,
    smooth: str = "none",
) -> np.ndarray:
    """The whole picture as uint8 or uint16 RGB. An `output_gamma` of 0 is the sRGB curve."""
    dtype = {8: np.uint8, 16: np.uint16}[bits]
    finishing = sharpen > 0 or smooth != "none"
    pixels = np.empty((*shape[:2], 3), np.uint16 if finishing else dtype)
    table = _table(float(output_gamma), int(np.iinfo(pixels.dtype).max))
    mix = saturation * np.eye(3) + (1 - saturation) * REC709_LUMINANCE

    def encode(rows: slice) -> None:
        linear: np.ndarray = np.ascontiguousarray(mapper(rows), np.float32)
        if saturation != 1:
            linear = cv2.transform(linear, mix)
        codes = pixels[rows].reshape(-1)
        _encode(linear.reshape(codes.shape), table, codes)

    map_threads(encode, strips(shape[0]))
    return _finish(pixels, dtype, sharpen, smooth) if finishing else pixels


@lru_cache(maxsize=4)
def _table(output_gamma: float, top: int) -> np.ndarray:
    """Per entry, the code (plus a half, for rounding) and its rise per unit of the fraction."""
    entries = np.arange((_ONE >> _FRACTION_BITS) + 2, dtype=np.int32) << _FRACTION_BITS
    linear = np.minimum(entries.view(np.float32), 1).astype(np.float64)
    encoded = linear ** (1 / output_gamma) if output_gamma else linear_to_srgb(linear)
    codes = encoded * top
    rises = np.diff(codes) / (1 << _FRACTION_BITS)
    rises[rises < 1e-20] = 0  # denormal floats are slow
    return np.column_stack([codes[:-1] + 0.5, rises]).astype(np.float32).reshape(-1)


@kernel
def _encode(linear: np.ndarray, table: np.ndarray, codes: np.ndarray) -> None:
    for i in range(0, codes.size, LANES):
        # Floats order as their bits do, so this clips to 0..1.
        bits = clamped(reinterpreted(load(linear, i)), 0, _ONE)
        code, rise = look_up_pair(table, bits >> _FRACTION_BITS)
        store(codes, i, code + rise * (bits & _FRACTION_MASK))


def _finish(encoded: np.ndarray, dtype: type, sharpen: float, smooth: str) -> np.ndarray:
    finished: np.ndarray = np.empty(encoded.shape, dtype)
    top = np.iinfo(dtype).max
    border = cv2.BORDER_REPLICATE

    def finish(rows: slice) -> None:
        first = max(rows.start - _HALO, 0)
        part: np.ndarray = encoded[first : rows.stop + _HALO].astype(np.float32)
        if sharpen:
            part -= sharpen * cv2.filter2D(part, -1, _LAPLACIAN, borderType=border)
        if smooth == "binomial":
            part = cv2.sepFilter2D(part, -1, _BINOMIAL, _BINOMIAL, borderType=border)
        elif smooth == "median":
            part = cv2.medianBlur(part, 3)
        part = part[rows.start - first : rows.stop - first]
        finished[rows] = np.clip(part * (top / 65535) + 0.5, 0, top)

    map_threads(finish, strips(len(encoded)))
    return finished
