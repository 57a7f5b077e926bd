"""Headers of BMP, WebP, and the portable PPM, PGM and PFM."""

import re

from bracketry.formats.metadata.header import Header
from bracketry.formats.metadata.tiff_tags import Source, bare_exif

_BMP_HEADER_SIZES = (12, 40, 52, 56, 64, 108, 124)
_PORTABLE = re.compile(rb"P([2356Ff])\s+(\d{1,9})\s+(\d{1,9})\s+(\S+)\s")
_MOST_CHUNKS = 64


def read_bmp(source: Source) -> Header | None:
    (size,) = source.unpack("<I", 14)
    if size not in _BMP_HEADER_SIZES:
        return None
    width, height = source.unpack("<HH" if size == 12 else "<ii", 18)
    header = Header("bmp", width, abs(height))
    if size == 124 and source.read(70, 4) == b"DEBM":  # an embedded profile
        start, length = source.unpack("<II", 126)
        header.coding.profile = (14 + start, 14 + start + length)
    return header


def read_portable(source: Source) -> Header | None:
    match = _PORTABLE.match(re.sub(rb"#[^\r\n]*", b"", source.read(0, 4096)))
    if not match:
        return None
    form, width, height, top = match.groups()
    header = Header("pnm", int(width), int(height))
    if form in b"Ff":
        header.coding.floats = True
    elif top.isdigit() and len(top) < 6 and 0 < int(top) < 65536:
        # OpenCV stretches 8-bit values that are written as text, and no others.
        header.coding.top = max(int(top), 255) if form in b"23" else int(top)
    else:
        return None
    return header


def read_webp(source: Source) -> Header:
    header = Header("webp")
    position, end = 12, 8 + source.unpack("<I", 4)[0]
    header.coding.end = end
    for _ in range(_MOST_CHUNKS):
        if position + 8 > min(end, source.size):
            break
        name, length = source.unpack("<4sI", position)
        start = position + 8
        if name == b"VP8X":
            sides = source.read(start + 4, 6)
            header.width, header.height = (
                int.from_bytes(side, "little") + 1 for side in (sides[:3], sides[3:])
            )
        elif name == b"VP8 " and not header.width:  # else the canvas counts, as for a decoder
            header.width, header.height = (n & 0x3FFF for n in source.unpack("<HH", start + 6))
        elif name == b"VP8L" and not header.width:
            (packed,) = source.unpack("<I", start + 1)
            header.width, header.height = (packed & 0x3FFF) + 1, (packed >> 14 & 0x3FFF) + 1
        elif name == b"EXIF":
            header.adopt(bare_exif(source, start))
        elif name == b"ICCP":
            header.coding.profile = (start, start + length)
        header.coding.animated |= name == b"ANIM"
        if name in (b"VP8 ", b"VP8L"):
            header.coding.pieces.append((start, start + length))
        position = start + length + length % 2
    return header
