"""Find the size and the tags in each kind of file, by its content and without decoding pixels."""

import zlib
from io import BytesIO
from itertools import islice

from bracketry.formats.metadata import tag_numbers as tags
from bracketry.formats.metadata.box_files import read_boxes
from bracketry.formats.metadata.header import Header
from bracketry.formats.metadata.png_chunks import PNG_SIGNATURE, chunks
from bracketry.formats.metadata.rare_kinds.ciff import read_ciff
from bracketry.formats.metadata.rare_kinds.jxl_header import JXL_SIGNATURES, read_jxl
from bracketry.formats.metadata.rare_kinds.plain_files import read_bmp, read_portable, read_webp
from bracketry.formats.metadata.tiff_tags import (
    TIFF_MAGIC,
    Source,
    bare_exif,
    decode_text,
    first_directory,
)

_MOST_SEGMENTS = 4096
_JPEG_FRAME_MARKERS = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_OLYMPUS_MAGIC = (b"IIRO", b"IIRS", b"MMOR")
_LONGEST_PNG_TEXT = 1 << 20


def read_header(source: Source, *, named_raw: bool) -> Header | None:
    """None if the content is no known kind. Many RAW formats differ from TIFF by name alone."""
    start = source.read(0, 16)
    if start.startswith(b"\xff\xd8\xff"):
        return _jpeg(source, 0)
    if start.startswith(PNG_SIGNATURE):
        return _png(source)
    if start[6:14] == b"HEAPCCDR":
        return read_ciff(source)
    if start.startswith(TIFF_MAGIC + _OLYMPUS_MAGIC):
        return _tiff(source, named_raw or start[8:10] == b"CR" or start.startswith(_OLYMPUS_MAGIC))
    if start[4:8] == b"ftyp":
        return read_boxes(source)
    if start.startswith(b"IIU\0"):
        return _panasonic(source)
    if start.startswith(b"FUJIFILMCCD-RAW"):
        return _fujifilm(source)
    if start.startswith(b"\0MRM"):
        return _minolta(source)
    if start.startswith(b"FOVb"):
        return _sigma(source)
    if start.startswith(JXL_SIGNATURES):
        return read_jxl(source)
    if start.startswith(b"RIFF") and start[8:12] == b"WEBP":
        return read_webp(source)
    if start.startswith(b"BM"):
        return read_bmp(source)
    return read_portable(source) if start.startswith(b"P") else None


def _jpeg(source: Source, start: int) -> Header:
    header = Header("jpeg")
    position = start + 2
    for _ in range(_MOST_SEGMENTS):
        lead, marker, length = source.unpack(">BBH", position)
        if lead != 0xFF or marker in (0x00, 0xFF):
            # Padding or stray bytes between segments, which decoders pass over too.
            skipped = source.read(position + 1, 4096).find(b"\xff")
            if skipped < 0:
                break
            position += 1 + skipped
            continue
        if marker in (0xD9, 0xDA):
            break
        if marker in _JPEG_FRAME_MARKERS:
            header.height, header.width = source.unpack(">HH", position + 5)
        elif marker == 0xE1 and not header.main and source.read(position + 4, 4) == b"Exif":
            header.adopt(first_directory(source, position + 10))
        position += 2 + length
    return header


def _png(source: Source) -> Header:
    header = Header("png", *source.unpack(">II", 16))
    for name, position, length in islice(chunks(source), 16 * _MOST_SEGMENTS):
        if name == b"eXIf":
            header.adopt(bare_exif(source, position))
        elif name in (b"tEXt", b"iTXt", b"zTXt"):
            keyword, _, text = source.read(position, min(length, 256)).partition(b"\0")
            if keyword == b"Software":
                header.software = decode_text(text.lstrip(b"\0"))
            elif keyword.lower() in (b"raw profile type exif", b"raw profile type app1"):
                whole = source.read(position, min(length, _LONGEST_PNG_TEXT))
                profile = _hex_profile(whole[len(keyword) + 1 :], packed=name == b"zTXt")
                header.adopt(header.main or bare_exif(Source(BytesIO(profile)), 0))
    return header


def _hex_profile(text: bytes, *, packed: bool) -> bytes:
    """EXIF as ImageMagick and exiv2 put it in a PNG: a name, a length, then hexadecimal lines."""
    try:
        if packed:
            text = zlib.decompressobj().decompress(text[1:], _LONGEST_PNG_TEXT)
        return bytes.fromhex(b"".join(text.lstrip(b"\0").split()[2:]).decode())
    except (zlib.error, ValueError):
        return b""


def _tiff(source: Source, raw: bool) -> Header:
    header = Header("tiff")
    header.adopt(first_directory(source, 0))
    main = header.main
    images = [main, *main.children(tags.SUB_DIRECTORY)]
    sensor = [
        image for image in images if image.integer(tags.PHOTOMETRIC) in tags.SENSOR_PHOTOMETRICS
    ]
    if raw or sensor or tags.DNG_VERSION in main:
        header.kind = "raw"
        images = sensor or [image for image in images if not image.integer(tags.SUBFILE_TYPE) & 1]
    else:
        images = [main]
    sizes = [(image.integer(tags.WIDTH), image.integer(tags.HEIGHT)) for image in images]
    if header.kind == "raw" and not sensor:
        # IFD0 of a CR2 is a preview, which older cameras make smaller than the picture.
        sizes.append((header.exif.integer(0xA002), header.exif.integer(0xA003)))
    header.width, header.height = max(sizes, default=(0, 0))
    return header


def _panasonic(source: Source) -> Header:
    main = first_directory(source, 0)
    # Only the preview's EXIF has the maker notes.
    header = _jpeg(source, main.extent(0x2E)[0]) if 0x2E in main else Header("raw")
    if not header.exif:
        header.adopt(main)
    top, left, bottom, right = (main.integer(tag) for tag in (4, 5, 6, 7))
    header.kind, header.width, header.height = "raw", right - left, bottom - top
    if iso := main.integer(0x37) or main.integer(0x17):
        header.stated["iso"] = iso
    return header


def _fujifilm(source: Source) -> Header:
    header, records = _jpeg(source, source.unpack(">I", 84)[0]), fujifilm_records(source)
    header.kind = "raw"
    header.height, header.width = records.get(0x111) or records.get(0x100, (0, 0))  # cropped, full
    return header


def fujifilm_records(source: Source) -> dict[int, tuple[int, int]]:
    """The first two numbers of each record of a RAF file."""
    (position,) = source.unpack(">I", 92)
    (count,) = source.unpack(">I", position)
    position += 4
    records: dict[int, tuple[int, int]] = {}
    for _ in range(min(count, 256)):
        tag, length, first, second = source.unpack(">HHHH", position)
        records.setdefault(tag, (first, second))
        position += 4 + length
    return records


def _minolta(source: Source) -> Header:
    header = Header("raw")
    position = 8
    for _ in range(16):
        name, length = source.unpack(">4sI", position)
        if name == b"\0PRD":
            header.height, header.width = source.unpack(">HH", position + 20)
        elif name == b"\0TTW":
            header.adopt(first_directory(source, position + 8))
        position += 8 + length
    return header


def _sigma(source: Source) -> Header:
    header = Header("raw", *source.unpack("<II", 28))
    (table,) = source.unpack("<I", source.size - 4)
    (count,) = source.unpack("<I", table + 8)
    for index in range(min(count, 64)):
        (section,) = source.unpack("<I", table + 12 + 12 * index)
        if not header.main and source.read(section + 28, 3) == b"\xff\xd8\xff":
            header.adopt(_jpeg(source, section + 28).main)
    return header
