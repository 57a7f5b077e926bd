"""JPEG, strictly decoded and quickly encoded, by libjpeg-turbo."""

import io
import re
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
import simplejpeg

from bracketry.formats.metadata.header import HOLE
from bracketry.threads import map_threads, strips

APP0, APP1, APP2, APP14 = 0xE0, 0xE1, 0xE2, 0xEE
MAX_SIDE = 65500
ICC_MARK = b"ICC_PROFILE\0"

_BASELINE, _EXTENDED, _HUFFMAN, _SCAN, _RESTART_INTERVAL = 0xC0, 0xC1, 0xC4, 0xDA, 0xDD
_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {_HUFFMAN, 0xC8, 0xCC}
_START, _END = b"\xff\xd8", b"\xff\xd9"
_MAX_SEGMENTS = 4096
_MAX_STRAY_BYTES = 65536
_HOLES = re.compile(HOLE + b"+")
_SURPLUS = re.compile(r"(\d+) extraneous bytes before marker 0xd9")
_BAND_ROWS = 64  # so that a band of the widest JPEG stays within one restart interval


@dataclass(frozen=True)
class JpegHeader:
    segments: list[tuple[int, bytes]]  # marker and payload, up to the first scan's own
    length: int
    bits: int
    height: int
    width: int
    channels: int

    @property
    def icc(self) -> bytes:
        parts = [data[12:] for m, data in self.segments if m == APP2 and data.startswith(ICC_MARK)]
        return b"".join(part[2:] for part in sorted(parts))


def segment(marker: int, payload: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(payload) + 2) + payload


def read_header(file: BinaryIO) -> JpegHeader:
    """Everything before the pixels. Raises ValueError."""
    if file.read(2) != _START:
        raise ValueError("it does not start as a JPEG does")
    segments: list[tuple[int, bytes]] = []
    while not segments or segments[-1][0] != _SCAN:
        marker = _next_marker(file)
        size = int.from_bytes(file.read(2)) - 2
        payload = file.read(max(size, 0))
        if len(payload) != size or len(segments) > _MAX_SEGMENTS:
            raise ValueError("it ends before its pixels start")
        segments.append((marker, payload))
    frame = next((data for marker, data in segments if marker in _FRAME_MARKERS), b"")
    if len(frame) < 6:
        raise ValueError("its header gives no size")
    return JpegHeader(segments, file.tell(), *struct.unpack_from(">BHHB", frame))


def _next_marker(file: BinaryIO) -> int:
    previous = b""
    for _ in range(_MAX_STRAY_BYTES):
        byte = file.read(1)
        if not byte:
            break
        if previous == b"\xff" and byte not in b"\x00\xff":
            return byte[0]
        previous = byte
    raise ValueError("it ends before its pixels start")


def decode(data: bytes, shrink: int = 1) -> tuple[np.ndarray, int]:
    """RGB as stored, and the part of `shrink` (up to 8) by which it is smaller, rounded up.

    Raises ValueError wherever a viewer would fill in or shift pixels.
    """
    header = read_header(io.BytesIO(data))
    if _has_hole(data, header):
        raise ValueError("part of it is still zeros")
    shrink = min(shrink, 8)
    if min(header.height, header.width) < 64:  # several scales would round to the same size
        shrink = 1
    size = {"min_height": -(-header.height // shrink), "min_width": -(-header.width // shrink)}
    try:
        return simplejpeg.decode_jpeg(data, strict=True, **size), shrink
    except ValueError:
        data = _tidy_header(header) + data[header.length :]
    try:
        return simplejpeg.decode_jpeg(data, strict=True, **size), shrink
    except ValueError as error:
        if "subsampling" in str(error):
            return _decode_unusual_sampling(data), 1
        surplus = _SURPLUS.search(str(error))
        if not surplus or not _is_padding(data, header, int(surplus[1])):
            raise
    return simplejpeg.decode_jpeg(data, strict=False, **size), shrink


def _is_padding(data: bytes, header: JpegHeader, count: int) -> bool:
    """Some cameras pad the scan. Other bytes left over mean that the decoder lost its way."""
    end = data.find(_END, len(_tidy_header(header)))
    return count <= 8 or not any(data[end - count : end])


def _decode_unusual_sampling(data: bytes) -> np.ndarray:
    from PIL import JpegImagePlugin

    return np.array(JpegImagePlugin.JpegImageFile(io.BytesIO(data)).convert("RGB"))


def _tidy_header(header: JpegHeader) -> bytes:
    """The header without the harmless faults at which a strict decoder stops."""
    markers = {marker for marker, _ in header.segments}
    parts = [_START]
    for marker, payload in header.segments:
        if marker == _SCAN and markers & {_BASELINE, _EXTENDED}:
            payload = payload[:-3] + b"\x00\x3f\x00"  # some phones write zeros here
        if marker < APP0 or marker == APP14:
            parts.append(segment(marker, payload))
    return b"".join(parts)


def _has_hole(data: bytes, header: JpegHeader) -> bool:
    """Zeros decode as valid pixels, so the decoder alone may miss an unwritten stretch."""
    start = data.find(HOLE, header.length)
    if start < 0:
        return False
    end = data.find(_END, header.length)
    if end < 0:
        return True
    sequential = any(marker in (_BASELINE, _EXTENDED) for marker, _ in header.segments)
    if sequential and _zeros_mean_flat(header):
        return False
    scan = header.length - len(header.segments[-1][1]) - 4
    searched = header.length
    for hole in _HOLES.finditer(data, start, max(start, end)):
        scan, searched = max(scan, data.rfind(b"\xff\xda", searched, hole.start())), hole.end()
        # Of a progressive file's scans, those of the blocks' means are zeros where it is flat.
        pixels_at = scan + 2 + int.from_bytes(data[scan + 2 : scan + 4])
        first_coefficient = data[pixels_at - 3 : pixels_at - 2]
        if hole.end() < end and (sequential or first_coefficient != b"\0"):
            return True  # at the very end they may be padding, which the decoder can tell
    return False


def _zeros_mean_flat(header: JpegHeader) -> bool:
    """Optimised tables may give "no change" and "end of block" the codes made of zeros."""
    for marker, tables in header.segments:
        while marker == _HUFFMAN and len(tables) > 17:
            if tables[17] != 0:
                return False
            tables = tables[17 + sum(tables[1:17]) :]
    return True


def encode(pixels: np.ndarray, quality: int, segments: Iterable[bytes] = ()) -> bytes:
    """Baseline JPEG with `segments` first. Bands are coded on threads and joined by restarts."""
    import cv2  # not above, so that decoding can begin before it is loaded

    height, width, channels = pixels.shape
    halve_chroma = channels == 3 and quality < 90
    sampling = (
        cv2.IMWRITE_JPEG_SAMPLING_FACTOR_420
        if halve_chroma
        else cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444
    )
    options = [cv2.IMWRITE_JPEG_QUALITY, quality, cv2.IMWRITE_JPEG_SAMPLING_FACTOR, sampling]

    def encode_band(rows: slice) -> tuple[JpegHeader, memoryview]:
        band = cv2.cvtColor(pixels[rows], cv2.COLOR_RGB2BGR) if channels == 3 else pixels[rows]
        data = cv2.imencode(".jpg", band, options)[1].tobytes()  # simplejpeg's DCT is coarser
        header = read_header(io.BytesIO(data))
        return header, memoryview(data)[header.length : -2]

    bands = map_threads(encode_band, strips(height, _BAND_ROWS))
    block = 16 if halve_chroma else 8
    parts: list[bytes | memoryview] = [_START, *segments]
    for marker, payload in bands[0][0].segments:
        if marker == _BASELINE:
            payload = payload[:1] + struct.pack(">H", height) + payload[3:]
        if marker == _SCAN:
            interval = -(-width // block) * (_BAND_ROWS // block)
            parts.append(segment(_RESTART_INTERVAL, struct.pack(">H", interval)))
        if marker != APP0:
            parts.append(segment(marker, payload))
    for index, (_, scan) in enumerate(bands):
        parts += [scan, bytes([0xFF, 0xD0 + index % 8])]
    parts[-1] = _END
    return b"".join(parts)
