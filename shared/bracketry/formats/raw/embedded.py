"""The JPEG that a camera puts into a RAW file. It is found by its content, in any container."""

import io
from contextlib import suppress
from dataclasses import replace

from bracketry.formats.guard import decoding
from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.metadata.maker_notes import read_notes
from bracketry.formats.metadata.reading import opened
from bracketry.formats.pictures import jpeg_codec

_START = b"\xff\xd8\xff"
_FIRST_MARKERS = {0xC0, 0xC4, 0xDB, *range(0xE0, 0xF0)}
_QUANTISERS = 0xDB  # which the lossless JPEG of photosites lacks
_LONGEST_HEADER = 1 << 18
_MOST_TRIES = 1000


def embedded_jpeg(raw: FrameInfo) -> FrameInfo | None:
    """The largest, as a frame."""
    with decoding(raw.path):
        data = raw.path.read_bytes()
    found, offset = [], 0
    for _ in range(_MOST_TRIES):
        if not 0 < (offset := data.find(_START, offset + 1)) < len(data) - 4:
            break
        if data[offset + 3] in _FIRST_MARKERS:
            with suppress(ValueError):
                jpeg = jpeg_codec.read_header(io.BytesIO(data[offset : offset + _LONGEST_HEADER]))
                if jpeg.bits == 8 and any(marker == _QUANTISERS for marker, _ in jpeg.segments):
                    found.append((jpeg.width, jpeg.height, -offset))
    if not found:
        return None
    width, height, back = max(found)
    with opened(raw.path) as (_, header):
        adobe_rgb = read_notes(header, raw.make).adobe_rgb
    return replace(raw, kind="jpeg", width=width, height=height, offset=-back, adobe_rgb=adobe_rgb)
