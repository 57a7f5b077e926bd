"""A file's picture apart from its tags: what stays the same when a catalogue rewrites it."""

import hashlib
import zlib
from collections.abc import Callable, Iterator
from itertools import islice

from bracketry.formats.metadata import tag_numbers as tags
from bracketry.formats.metadata.box_files import Span, boxes, item_extents
from bracketry.formats.metadata.header import Header
from bracketry.formats.metadata.png_chunks import PNG_SIGNATURE, chunks
from bracketry.formats.metadata.tiff_tags import Directory, Source, byte_order, first_directory

_BLOCK_BYTES = 1 << 16
_SAMPLE_BYTES = 4096
_SAMPLE_COUNT = 8
_MOST_PARTS = 1 << 16
_END_OF_JPEG = b"\xff\xd9"
_STRIPS, _TILES = (0x111, 0x117), (0x144, 0x145)  # offsets and lengths


def picture_hash(source: Source, header: Header) -> str:
    """Empty for a blank picture, which many shots may share. Results store it: keep it as it is."""
    digest, blank = hashlib.sha256(), True
    if header.kind == "jpeg":
        # Where the picture ends is known only by reading all of it, and its noise tells enough.
        for block in _jpeg_scan(source):
            digest.update(block)
            if not (blank := _is_blank(block)):
                break
    else:
        for block in _samples(source, _spans(source, header)):
            digest.update(block)
            blank = blank and _is_blank(block)
    return "" if blank else digest.hexdigest()[:32]


def checksum(source: Source, header: Header) -> int:
    value = 0
    is_jpeg = header.kind == "jpeg"
    for block in _jpeg_scan(source, _may_end) if is_jpeg else _blocks(source, header):
        value = zlib.crc32(block, value)
    return value


def _is_blank(block: bytes) -> bool:
    return all(
        len(set(part[:512])) < 64 and len(zlib.compress(part, 1)) < 48 + len(part) / 20
        for part in (block[-_SAMPLE_BYTES:], block[:_SAMPLE_BYTES])
    )


def _jpeg_scan(source: Source, may_end: Callable[[bytes], bool] = bool) -> Iterator[bytes]:
    """Without what follows the picture: tools add and drop trailers."""
    position = 2
    for _ in range(_MOST_PARTS):
        lead, marker, length = source.unpack(">BBH", position)
        if (lead, marker) == (0xFF, 0xDA) or position >= source.size:
            break
        position += 2 + length if lead == 0xFF and marker not in (0, 0xFF) else 1
    while block := source.read(position, _BLOCK_BYTES + 1):
        end = block.find(_END_OF_JPEG) if may_end(block) else -1
        yield block[: _BLOCK_BYTES if end < 0 else end]
        if end >= 0:
            return
        position += _BLOCK_BYTES


def _may_end(block: bytes) -> bool:
    """For whole files: `bytes.find` is slow with so short a needle."""
    import numpy as np

    mark = int.from_bytes(_END_OF_JPEG, "little")
    pairs = (np.frombuffer(block, "<u2", (len(block) - n) // 2, n) for n in (0, 1))
    return any((some == mark).any() for some in pairs)


def _blocks(source: Source, header: Header) -> Iterator[bytes]:
    for start, end in _spans(source, header):
        for position in range(start, end, _BLOCK_BYTES):
            yield source.read(position, min(_BLOCK_BYTES, end - position))


def _samples(source: Source, spans: list[Span]) -> Iterator[bytes]:
    """Evenly spread over the spans, laid end to end."""
    total = sum(end - start for start, end in spans)
    yield total.to_bytes(8)
    stride, skip = max(total // _SAMPLE_COUNT, _SAMPLE_BYTES), 0
    for start, end in spans:
        for position in range(start + skip, end, stride):
            yield source.read(position, min(_SAMPLE_BYTES, end - position))
        skip = (start + skip - end) % stride


def _spans(source: Source, header: Header) -> list[Span]:
    """Of a kind that is not known here, the whole file."""
    found = islice(_stated_spans(source, header), _MOST_PARTS)
    spans, room = [], source.size  # a damaged table may name the same bytes over and over
    for start, end in found:
        if (length := min(end - start, source.size - start, room)) > 0:
            spans.append((start, start + length))
            room -= length
    return spans or [(0, source.size)]


def _stated_spans(source: Source, header: Header) -> Iterator[Span]:
    start = source.read(0, 16)
    if start.startswith(PNG_SIGNATURE):
        parts = islice(chunks(source), _MOST_PARTS)
        yield from ((at, at + length) for name, at, length in parts if name == b"IDAT")
    elif header.kind in ("heic", "avif"):  # their tags lie among the data
        yield from item_extents(source, b"hvc1" if header.kind == "heic" else b"av01")
    elif start[4:8] in (b"ftyp", b"JXL "):
        outer = boxes(source, (0, source.size))
        yield from (span for name, span in outer if name in (b"mdat", b"jxlc", b"jxlp"))
    elif start.startswith(b"RIFF"):
        yield from _webp_spans(source)
    elif start.startswith(b"FUJIFILM"):
        position, length = source.unpack(">II", 100)
        yield position, position + length
    elif start.startswith(b"\0MRM"):
        yield 8 + int.from_bytes(start[4:8]), source.size
    elif start[6:14] == b"HEAPCCDR":  # the sensor's data come first
        yield 26, 26 + 16 * _BLOCK_BYTES
    elif byte_order(start):
        yield from _tiff_spans(source, is_cr2=start[8:10] == b"CR")


def _webp_spans(source: Source) -> Iterator[Span]:
    position = 12
    for _ in range(64):
        name, length = source.unpack("<4sI", position)
        if name in (b"VP8 ", b"VP8L"):
            yield position + 8, position + 8 + length
        position += 8 + length + length % 2


def _tiff_spans(source: Source, *, is_cr2: bool) -> list[Span]:
    """The sensor's image, else the largest: developers add previews, and renew them."""
    main = first_directory(source, 0)
    if source.read(0, 4) == b"IIU\0":
        return [(main.integer(0x118) or main.integer(0x111), source.size)]
    images = [main, *main.children(tags.SUB_DIRECTORY)]
    if is_cr2 and main:
        images.append(Directory(main.layout, source.unpack(main.layout.order + "I", 12)[0]))
    sensor = [i for i in images if i.integer(tags.PHOTOMETRIC) in tags.SENSOR_PHOTOMETRICS]
    return max(map(_pieces, sensor or images), key=lambda spans: sum(b - a for a, b in spans))


def _pieces(image: Directory) -> list[Span]:
    offsets, lengths = (_numbers(image, tag) for tag in (_TILES if _TILES[0] in image else _STRIPS))
    return [(at, at + length) for at, length in zip(offsets, lengths, strict=False)]


def _numbers(image: Directory, tag: int) -> list[int]:
    """All of them, where `Directory.integers` stops early."""
    size = {tags.SHORT: 2, tags.LONG: 4, 16: 8}.get(image.kind(tag))
    if size is None:
        return []
    data = image.data(tag, size * _MOST_PARTS)
    is_big = image.layout.order == ">"
    return [
        int.from_bytes(data[at : at + size], "big" if is_big else "little")
        for at in range(0, len(data), size)
    ]
