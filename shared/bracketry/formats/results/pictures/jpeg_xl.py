"""JPEG XL results, in the container of ISO 18181-2.

imagecodecs declares all but 8-bit pixels to be linear sRGB, so its header gives way to our own. A
lossless file holds codes, which the header only names. A lossy one holds absolute colours, which a
decoder renders in the header's space: there, the encoder is given the light that it expects.
"""

import io

import numpy as np

from bracketry.formats.metadata.header import LINEAR
from bracketry.formats.metadata.rare_kinds import jxl_header
from bracketry.formats.metadata.rare_kinds.jxl_header import CHROMATICITY, ENUM, SIDE, Choices
from bracketry.formats.metadata.tiff_tags import Source
from bracketry.formats.results.pictures.box_writer import box, split
from bracketry.formats.results.pictures.labels import Labels
from bracketry.formats.results.spaces import Space
from bracketry.srgb import srgb_to_linear
from bracketry.threads import map_threads, strips, thread_count

MAX_SIDE = 1 << 18  # of the level that every decoder reads

_EFFORT = 4
_LEADING, _PIXELS = (b"JXL ", b"ftyp", b"jxll"), (b"jxlc", b"jxlp")
_RGB, _D65, _CUSTOM, _SRGB_CURVE, _RELATIVE_INTENT = 0, 1, 2, 13, 1
_PRIMARIES = {1: 1, 9: 9, 12: 11}  # JPEG XL's numbers for those of ITU-T H.273

Field = tuple[int, int]  # a value, and its count of bits


def encode(pixels: np.ndarray, space: Space, quality: int) -> bytes:
    import imagecodecs

    lossless, top = quality == 100, np.iinfo(pixels.dtype).max
    if 0 < space.gamma < 1:  # the format cannot name such a curve
        pixels = np.rint(_curve(space, top) * top).astype(pixels.dtype)[pixels]
        space = space.with_gamma(1)
    data = imagecodecs.jpegxl_encode(
        np.ascontiguousarray(pixels) if lossless else _linear_srgb(pixels, space),
        quality,
        lossless=lossless,
        effort=_EFFORT,
        photometric="rgb",
        planar=False,
        usecontainer=True,
        numthreads=thread_count(),
    )
    pieces = jxl_header.read_jxl(Source(io.BytesIO(data))).coding.pieces
    stream = b"".join(data[start:end] for start, end in pieces)
    frames = stream[jxl_header.frames_start(stream) :]
    leading = [box(name, content) for name, content in split(bytes(data)) if name in _LEADING]
    return b"".join([*leading, box(b"jxlc", _header(pixels, space, lossless=lossless), frames)])


def _curve(space: Space, top: int) -> np.ndarray:
    codes = np.arange(top + 1) / top
    return (codes**space.gamma if space.gamma else srgb_to_linear(codes)).astype(np.float32)


def _linear_srgb(pixels: np.ndarray, space: Space) -> np.ndarray:
    """Colours beyond sRGB have a negative channel."""
    import cv2

    curve, matrix = _curve(space, np.iinfo(pixels.dtype).max), np.linalg.inv(space.from_rec709)
    light = np.empty(pixels.shape, np.float32)
    map_threads(
        lambda rows: cv2.transform(curve.take(pixels[rows]), matrix, light[rows]),
        strips(len(light)),
    )
    return light


def _header(pixels: np.ndarray, space: Space, *, lossless: bool) -> bytes:
    """The signature, SizeHeader and ImageMetadata of ISO 18181-1."""
    (height, width, _), depth = pixels.shape, 8 * pixels.itemsize
    no, yes = (0, 1), (1, 1)
    fields = [(0x0AFF, 16), no, _number(height, SIDE), (0, 3), _number(width, SIDE)]
    fields += [no, no, no, (3, 2), (depth - 1, 6)]  # no defaults or extras, and whole numbers
    fields += [no if lossless and depth > 12 else yes]  # whether 16 bits suffice to decode it
    fields += [(0, 2), no if lossless else yes]  # no alpha; whether the colours are absolute
    primaries = _PRIMARIES.get(space.code, _CUSTOM)
    fields += [no, no, *(_number(code, ENUM) for code in (_RGB, _D65, primaries))]
    if primaries == _CUSTOM:
        fields += [_number(2 * round(share * 1e6), CHROMATICITY) for share in space.primaries[:6]]
    if space.gamma > 1:
        fields += [yes, (round(1e7 / space.gamma), 24)]
    else:
        fields += [no, _number(LINEAR if space.gamma else _SRGB_CURVE, ENUM)]
    fields += [_number(_RELATIVE_INTENT, ENUM), (0, 2), yes]  # no extensions or own transforms
    packed = length = 0
    for value, count in fields:
        packed, length = packed | value << length, length + count
    return packed.to_bytes(-(-length // 8), "little")


def _number(value: int, choices: Choices) -> Field:
    return next(
        (choice | (value - offset) << 2, count + 2)
        for choice, (count, offset) in enumerate(choices)
        if 0 <= value - offset < 1 << count
    )


def labelled(data: bytes, labels: Labels) -> bytes:
    found = split(data)
    return b"".join(
        [
            *(box(name, content) for name, content in found if name in _LEADING),
            box(b"Exif", bytes(4), labels.exif),
            box(b"xml ", labels.xmp),
            *(box(name, content) for name, content in found if name in _PIXELS),
        ]
    )
