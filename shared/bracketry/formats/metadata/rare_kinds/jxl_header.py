"""Headers of JPEG XL files (ISO/IEC 18181), which imagecodecs decodes but does not describe."""

from contextlib import suppress
from io import BytesIO

from bracketry.formats.metadata.box_files import boxes
from bracketry.formats.metadata.header import LINEAR, Coding, Header
from bracketry.formats.metadata.tiff_tags import Source, first_directory

JXL_SIGNATURES = (b"\xff\x0a", b"\0\0\0\x0cJXL \r\n\x87\n")

# A number's first two bits choose one of four (count of bits, offset).
Choices = tuple[tuple[int, int], ...]
SIDE: Choices = ((9, 1), (13, 1), (18, 1), (30, 1))
_PREVIEW_SIDE: Choices = ((6, 1), (8, 65), (10, 321), (12, 1345))
_PREVIEW_EIGHTHS: Choices = ((0, 16), (0, 32), (5, 1), (9, 33))
ENUM: Choices = ((0, 0), (0, 1), (4, 2), (6, 18))
CHROMATICITY: Choices = ((19, 0), (19, 1 << 19), (20, 1 << 20), (21, 1 << 21))
_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_WHITES = {10: (1 / 3, 1 / 3), 11: (0.314, 0.351)}
_D65 = (0.3127, 0.3290)
_CUSTOM, _GREY, _ALPHA, _SPOT, _FILTER_ARRAY = 2, 1, 0, 2, 5
_LONGEST_EXIF = 1 << 20


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._rest = int.from_bytes(data, "little")
        self.taken = 0

    def take(self, count: int = 1) -> int:
        value = self._rest & ((1 << count) - 1)
        self._rest >>= count
        self.taken += count
        return value

    def number(self, choices: Choices) -> int:
        count, offset = choices[self.take(2)]
        return offset + self.take(count)


def read_jxl(source: Source) -> Header:
    header = Header("jxl")
    pieces = header.coding.pieces
    if source.read(0, 2) == JXL_SIGNATURES[0]:
        pieces.append((0, source.size))
    else:
        for name, (start, end) in boxes(source, (0, source.size)):
            if name in (b"jxlc", b"jxlp"):
                pieces.append((start + 4 * (name == b"jxlp"), end))
            elif name == b"Exif":
                _adopt_exif(header, source, start)
            elif name == b"brob" and source.read(start, 4) == b"Exif":
                packed = source.read(start + 4, min(end - start - 4, _LONGEST_EXIF))
                _adopt_exif(header, Source(BytesIO(_unpacked(packed))), 0)
            header.coding.holds_jpeg |= name == b"jbrd"
    bits = _Bits(b"".join(source.read(start, min(end - start, 2048)) for start, end in pieces[:4]))
    if bits.take(16) == 0x0AFF:
        header.height, header.width = _size(bits)
        # As in a HEIC, the EXIF orientation only repeats the picture's own.
        header.stated["orientation"] = 1 if bits.take() else _metadata(bits, header.coding)
    return header


def frames_start(codestream: bytes) -> int:
    """The length of the header that libjxl gives an upright still with no profile."""
    bits = _Bits(codestream[2:64])
    _size(bits)
    if not bits.take():
        _metadata(bits, Coding())
        bits.take(2)  # no extensions
    bits.take()  # the usual transforms
    return 2 + -(-bits.taken // 8)


def _adopt_exif(header: Header, source: Source, start: int) -> None:
    header.adopt(first_directory(source, start + 4 + source.unpack(">I", start)[0]))


def _unpacked(packed: bytes) -> bytes:
    import imagecodecs

    with suppress(imagecodecs.BrotliError):
        return bytes(imagecodecs.brotli_decode(packed, out=_LONGEST_EXIF))
    return b""


def _size(bits: _Bits) -> tuple[int, int]:
    small = bits.take()

    def side() -> int:
        return 8 * (bits.take(5) + 1) if small else bits.number(SIDE)

    height, ratio = side(), bits.take(3)
    return height, height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side()


def _metadata(bits: _Bits, coding: Coding) -> int:
    """Fills in `coding`, and gives the orientation."""
    orientation = 1
    if bits.take():
        orientation += bits.take(3)
        if bits.take():
            _size(bits)
        if bits.take():
            side = _PREVIEW_EIGHTHS if bits.take() else _PREVIEW_SIDE
            bits.number(side)
            if not bits.take(3):
                bits.number(side)
        if bits.take():
            coding.animated = True
            return orientation
    coding.floats, coding.top = _depth(bits)
    bits.take()
    for _ in range(bits.number(((0, 0), (0, 1), (4, 2), (12, 1)))):
        _extra_channel(bits, coding)
    lossy = bits.take()
    if not bits.take():
        _colour(bits, coding, lossy=bool(lossy))
    return orientation


def _depth(bits: _Bits) -> tuple[bool, int]:
    if bits.take():
        bits.number(((0, 32), (0, 16), (0, 24), (6, 1)))
        bits.take(4)
        return True, 255
    return False, 2 ** bits.number(((0, 8), (0, 10), (0, 12), (6, 1))) - 1


def _extra_channel(bits: _Bits, coding: Coding) -> None:
    if bits.take():
        return
    kind = bits.number(ENUM)
    _depth(bits)
    bits.number(((0, 0), (0, 3), (0, 4), (3, 1)))
    bits.take(8 * bits.number(((0, 0), (4, 0), (5, 16), (10, 48))))  # its name
    if kind == _ALPHA:
        coding.premultiplied = bool(bits.take())
    elif kind == _SPOT:
        bits.take(64)
    elif kind == _FILTER_ARRAY:
        bits.number(((0, 1), (2, 0), (4, 3), (8, 19)))


def _colour(bits: _Bits, coding: Coding, *, lossy: bool) -> None:
    def points(count: int) -> tuple[float, ...]:
        packed = [bits.number(CHROMATICITY) for _ in range(2 * count)]
        return tuple(((n >> 1) ^ -(n & 1)) / 1e6 for n in packed)

    has_profile, model = bits.take(), bits.number(ENUM)
    if has_profile:  # it is packed with the pixels; libjxl decodes a lossy file to linear light
        coding.transfer, coding.hidden_profile = (LINEAR, False) if lossy else (0, True)
        return
    code = bits.number(ENUM)
    white = points(1) if code == _CUSTOM else _WHITES.get(code, _D65)
    code = 1 if model == _GREY else bits.number(ENUM)
    if code == _CUSTOM:
        coding.chromaticities = points(3) + white
    coding.primaries = 12 if (code, white) == (11, _D65) else code
    if bits.take():
        coding.gamma = 1e7 / max(bits.take(24), 1e6)
    else:
        coding.transfer = bits.number(ENUM)
    bits.number(ENUM)  # the rendering intent
