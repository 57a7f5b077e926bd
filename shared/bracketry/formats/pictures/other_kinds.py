"""Frames off the fast path: BMP, WebP and PNM by imageio, AVIF and JPEG XL by imagecodecs."""

from io import BytesIO
from typing import BinaryIO

import cv2
import numpy as np

from bracketry.errors import InputError
from bracketry.formats.metadata import containers
from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.metadata.header import HOLE, Header
from bracketry.formats.metadata.tiff_tags import Source
from bracketry.formats.pictures import jpeg_codec
from bracketry.formats.pictures.pixel_header import EXPORT_AGAIN, PixelHeader, described
from bracketry.formats.pictures.samples import full_range

KINDS = ("bmp", "webp", "avif", "pnm", "jxl")
_LONGEST_PROFILE = 16 << 20
# Lossy WebP and JPEG XL code an even area as zeros, up to a byte for 10,000 pixels.
_PIXELS_PER_ZERO = 4000


def read_header(info: FrameInfo) -> PixelHeader:
    with info.path.open("rb") as file:
        header = _container(info, file)
        start, end = header.coding.profile
        profile = Source(file).read(start, min(end - start, _LONGEST_PROFILE))
    coding = header.coding
    if coding.animated:
        raise InputError("is an animation", path=info.path, remedy=EXPORT_AGAIN)
    if coding.top > 65535:
        raise InputError("has more than 16 bits", path=info.path, remedy=EXPORT_AGAIN)
    if coding.hidden_profile and coding.holds_jpeg:
        import imagecodecs

        jpeg = imagecodecs.jpegxl_decode_jpeg(info.path.read_bytes(), numthreads=1)
        profile, coding.hidden_profile = jpeg_codec.read_header(BytesIO(jpeg)).icc, False
    return described(info, (header.height, header.width), coding, profile)


def read_pixels(info: FrameInfo, _shrink: int) -> tuple[np.ndarray, int]:
    data = info.path.read_bytes()
    header = _container(info, BytesIO(data))
    _check_whole(data, header)
    pixels = _decode(data, info.kind)
    return (pixels if header.coding.floats else full_range(pixels, header.coding.top)), 1


def _container(info: FrameInfo, file: BinaryIO) -> Header:
    header = containers.read_header(Source(file), named_raw=False)
    if header is None or header.kind != info.kind:
        raise InputError("changed while it was read", path=info.path, remedy="try again")
    return header


def _check_whole(data: bytes, header: Header) -> None:
    """None of these has a checksum, and zeros often decode."""
    pieces = header.coding.pieces
    if max([header.coding.end, *(end for _, end in pieces)]) > len(data):
        raise ValueError("it ends early")
    hole = bytes(max(len(HOLE), header.width * header.height // _PIXELS_PER_ZERO))
    if any(data.find(hole, start, end) >= 0 for start, end in pieces):
        raise ValueError("part of it is still zeros")


def _decode(data: bytes, kind: str) -> np.ndarray:
    import imagecodecs

    if kind == "jxl":
        return imagecodecs.jpegxl_decode(data, keeporientation=True, numthreads=1)
    if kind == "avif":
        return imagecodecs.avif_decode(data, 0, numthreads=1)
    import imageio.v3 as imageio

    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    # imageio's default plugin, Pillow, would cut a deep PPM to 8 bits without a word.
    try:
        return imageio.imread(
            data, plugin="opencv", extension=f".{kind}", index=0, flags=cv2.IMREAD_UNCHANGED
        )
    except (ValueError, cv2.error) as error:
        raise ValueError("its pixels cannot be decoded") from error
