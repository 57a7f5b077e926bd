"""Frames that are already pictures. JPEG, PNG, TIFF and HEIC are decoded here."""

import io
import math
import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from bracketry.errors import InputError
from bracketry.formats.guard import damaged, decoding
from bracketry.formats.metadata.box_files import check_heic
from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.metadata.header import HOLE, Coding
from bracketry.formats.metadata.png_chunks import LONGEST_CHUNK, check_png, leading_chunks
from bracketry.formats.metadata.reading import opened
from bracketry.formats.pictures import head_start, jpeg_codec, other_kinds, samples
from bracketry.formats.pictures.pixel_header import (
    CODED_PRIMARIES,
    EXPORT_AGAIN,
    PixelHeader,
    described,
)
from bracketry.formats.upright import INVERSE, shrunk, upright, upright_shape

_PREMULTIPLIED, _ALPHA = 1, 2  # of a TIFF's extra samples
_LZW, _LZW_END = 5, 257
_UNSPECIFIED = 2  # in ITU-T H.273


class Decoded(NamedTuple):
    """Upright, and in the file's own colour space."""

    pixels: np.ndarray  # uint8 or uint16 RGB
    opacity: np.ndarray | None
    peak: int  # the highest code of a 16-bit file, before it was shrunk; else 65535


def read_header(info: FrameInfo) -> PixelHeader:
    with decoding(info.path):
        return _KINDS[info.kind][0](info)


def read_samples(info: FrameInfo, header: PixelHeader, shrink: int = 1) -> tuple[np.ndarray, int]:
    """As stored, and the part of `shrink` by which the decoder has made them smaller."""
    with decoding(info.path):
        if _KINDS[info.kind][0](info).shape != header.shape:
            raise InputError("changed while it was read", path=info.path, remedy="try again")
        pixels, done = _KINDS[info.kind][1](info, shrink)
    if pixels.shape[:2] != tuple(-(-side // done) for side in header.shape):
        raise damaged(info.path, "its pixels do not fit its header")
    return pixels, done


def read_pixels(
    info: FrameInfo, header: PixelHeader, orientation: int, shrink: int, float_white: float = 1.0
) -> Decoded:
    pixels, done = read_samples(info, header, shrink)
    whole_numbers = pixels.dtype == np.uint16
    if pixels.dtype.kind == "f":
        pixels = samples.quantised(pixels, float_white)
    pixels, opacity = samples.split_opacity(pixels, premultiplied=header.premultiplied)

    def placed(image: np.ndarray) -> np.ndarray:
        return upright(shrunk(image, header.shape, orientation, shrink, done), orientation)

    peak = int(pixels.max()) if whole_numbers else 65535
    return Decoded(placed(pixels), None if opacity is None else placed(opacity), peak)


def _jpeg_header(info: FrameInfo) -> PixelHeader:
    with info.path.open("rb") as file:
        file.seek(info.offset)
        header = jpeg_codec.read_header(file)
    if header.channels == 4 or header.bits == 12:
        what = "CMYK" if header.channels == 4 else "12 bit"
        raise InputError(f"is a {what} JPEG", path=info.path, remedy=EXPORT_AGAIN)
    return described(info, (header.height, header.width), Coding(), header.icc)


def _jpeg_pixels(info: FrameInfo, shrink: int) -> tuple[np.ndarray, int]:
    data = info.path.read_bytes()[info.offset :]
    ready = head_start.take(info.path, data) if shrink == 1 else None
    return jpeg_codec.decode(data, shrink) if ready is None else (ready, 1)


def _png_chunks(file: BinaryIO) -> dict[bytes, bytes]:
    return {n: data for n, data in leading_chunks(file) if n in (b"IHDR", b"iCCP", b"cICP")}


def _png_header(info: FrameInfo) -> PixelHeader:
    with info.path.open("rb") as file:
        chunks = _png_chunks(file)
    width, height, bits = struct.unpack_from(">IIB", chunks[b"IHDR"])
    packed = chunks.get(b"iCCP", b"").partition(b"\0")[2][1:]
    profile = zlib.decompressobj().decompress(packed, LONGEST_CHUNK)
    primaries, transfer = chunks.get(b"cICP", b"\0\0")[:2]
    coding = Coding(2**bits - 1, primaries=primaries, transfer=transfer)
    is_coded = primaries in CODED_PRIMARIES and transfer != _UNSPECIFIED  # this outranks a profile
    return described(info, (height, width), coding, None if is_coded else profile)


def _png_pixels(info: FrameInfo, _shrink: int) -> tuple[np.ndarray, int]:
    import imagecodecs

    data = info.path.read_bytes()
    check_png(data)
    pixels = imagecodecs.png_decode(data)
    if _png_chunks(io.BytesIO(data)).get(b"cICP", b"")[3:] == b"\0":
        samples.widen_video_range(samples.colour_planes(pixels))
    return pixels, 1


def _tiff_page(tiff: Any) -> Any:
    """The picture itself, where a thumbnail comes first."""
    first = tiff.pages.first
    others = [*(first.pages or ())[:8], *tiff.pages[1:2]] if first.is_reduced else []
    return next((page for page in others if not page.is_reduced), first)


def _tiff_header(info: FrameInfo) -> PixelHeader:
    import tifffile

    with tifffile.TiffFile(info.path) as tiff:
        page = _tiff_page(tiff)
        floats = page.sampleformat == tifffile.SAMPLEFORMAT.IEEEFP and page.photometric in (1, 2)
        is_jpeg = page.compression in (6, 7)
        usable = page.photometric in (0, 1, 2, 3) or (page.photometric == 6 and is_jpeg)
        usable &= floats or (page.sampleformat == 1 and page.bitspersample in range(1, 17))
        if not usable or page.samplesperpixel > 8 or page.imagedepth != 1:
            raise InputError(
                "is neither an RGB nor a grey TIFF", path=info.path, remedy=EXPORT_AGAIN
            )
        shape = (int(page.imagelength), int(page.imagewidth))
        if page.is_tiled and math.prod(page.chunks) > 8 * max(math.prod(shape), 1 << 22):
            raise ValueError("its tiles are larger than the picture")
        premultiplied = _PREMULTIPLIED in page.extrasamples
        coding = Coding(2**page.bitspersample - 1, floats, premultiplied)
        return described(info, shape, coding, page.iccprofile)


def tiff_samples(page: Any, file_size: int) -> np.ndarray:
    """(height, width, samples). Checked first, since tifffile fills in strips that are missing."""
    places = list(zip(page.dataoffsets, page.databytecounts, strict=True))
    if len(places) < math.prod(page.chunked) or not all(start and size for start, size in places):
        raise ValueError("some of its strips are missing")
    if any(start + size > file_size for start, size in places):
        raise ValueError("it ends early")
    if page.compression == _LZW:
        for strip, _ in page.parent.filehandle.read_segments(page.dataoffsets, page.databytecounts):
            _check_lzw(strip)
    planes = page.asarray(maxworkers=1, squeeze=False)[:, 0]
    return planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, -1)


def _check_lzw(strip: bytes) -> None:
    """Zeros decode as black, but no encoder writes so many, unless to pad after the last code."""
    if HOLE not in strip:
        return
    written = strip.rstrip(b"\0")
    last_bits = f"{int.from_bytes(written[-3:]):b}".rstrip("0")
    if HOLE in written or not last_bits.endswith(f"{_LZW_END:b}"):
        raise ValueError("part of it is still zeros")


def _tiff_pixels(info: FrameInfo, _shrink: int) -> tuple[np.ndarray, int]:
    import tifffile

    with tifffile.TiffFile(info.path) as tiff:
        page = _tiff_page(tiff)
        pixels = tiff_samples(page, tiff.filehandle.size)
        if page.photometric == tifffile.PHOTOMETRIC.PALETTE:
            pixels = page.colormap.T[pixels[..., 0].astype(np.uint16)]
            return (pixels if page.bitspersample > 8 else (pixels >> 8).astype(np.uint8)), 1
        colours = 1 if page.photometric in (0, 1) else 3
        alphas = [n for n, kind in enumerate(page.extrasamples) if kind in (_PREMULTIPLIED, _ALPHA)]
        planes = [*range(colours), *(colours + n for n in alphas[:1])]
        if len(planes) != pixels.shape[2]:
            pixels = pixels[..., planes]
        if pixels.dtype.kind != "f":
            pixels = samples.full_range(pixels, 2**page.bitspersample - 1)
        if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
            pixels[..., 0] = ~pixels[..., 0]
        return pixels, 1


def _open_heic(path: Path) -> Any:
    import pi_heif

    pi_heif.options.DECODE_THREADS = 1
    return pi_heif.open_heif(path, convert_hdr_to_8bit=False)


def _heic_header(info: FrameInfo) -> PixelHeader:
    # libheif turns the picture itself. That is undone, so that all kinds of frame vote alike.
    heic = _open_heic(info.path)
    shape = upright_shape(heic.size[::-1], info.orientation)
    coded = heic.info.get("nclx_profile", {})
    with opened(info.path) as (_, header):  # of a file with a profile too, libheif tells only that
        boxed = header.coding
    coding = Coding(
        2 ** heic.info["bit_depth"] - 1,
        premultiplied=heic.premultiplied_alpha,
        primaries=coded.get("color_primaries", boxed.primaries),
        transfer=coded.get("transfer_characteristics", boxed.transfer),
    )
    return described(info, shape, coding, heic.info.get("icc_profile"))


def _heic_pixels(info: FrameInfo, _shrink: int) -> tuple[np.ndarray, int]:
    check_heic(info.path.read_bytes())
    heic = _open_heic(info.path)
    pixels = np.ascontiguousarray(np.array(heic)[:, : heic.size[0]])
    if pixels.dtype == np.uint16:  # shifted up, so that white falls short of 65535
        pixels |= pixels >> heic.info["bit_depth"]
    return upright(pixels, INVERSE[info.orientation]), 1


_KINDS: dict[
    str,
    tuple[Callable[[FrameInfo], PixelHeader], Callable[[FrameInfo, int], tuple[np.ndarray, int]]],
] = {
    "jpeg": (_jpeg_header, _jpeg_pixels),
    "png": (_png_header, _png_pixels),
    "tiff": (_tiff_header, _tiff_pixels),
    "heic": (_heic_header, _heic_pixels),
    **dict.fromkeys(other_kinds.KINDS, (other_kinds.read_header, other_kinds.read_pixels)),
}
