"""JPEG results."""

import hashlib
import io
import struct

import numpy as np

from bracketry.formats.metadata.xmp import iptc
from bracketry.formats.metadata.xmp.embedded import JPEG_EXTENSION_MARK, JPEG_MARK
from bracketry.formats.metadata.xmp.packets import Node, serialise
from bracketry.formats.pictures import jpeg_codec
from bracketry.formats.pictures.jpeg_codec import APP1, APP2, ICC_MARK, segment
from bracketry.formats.results.pictures import gain_map
from bracketry.formats.results.pictures.labels import Labels
from bracketry.formats.results.spaces import Space

MAX_SIDE = jpeg_codec.MAX_SIDE

_APP13 = 0xED
_ROOM = 65400  # in a segment, after its marks
_START = b"\xff\xd8"


def encode(pixels: np.ndarray, space: Space, quality: int) -> bytes:
    return jpeg_codec.encode(pixels, quality, [segment(APP2, ICC_MARK + b"\1\1" + space.profile)])


def labelled(data: bytes, labels: Labels, gains: bytes = b"") -> bytes:
    """`gains` is a coded gain map; one that the file already has is kept."""
    header = jpeg_codec.read_header(io.BytesIO(data))
    gains = gains or gain_map.attached(data, header)
    end = data.index(b"\xff\xd9", header.length) + 2
    head = [segment(APP1, b"Exif\0\0" + labels.exif)]
    head += _xmp_segments(labels, gain_map.announcement(gains) if gains else [])
    if datasets := labels.record.datasets:
        resources = iptc.as_resources(iptc.serialise(datasets))
        head.append(segment(_APP13, iptc.PHOTOSHOP_MARK + resources))
    body = []
    for marker, payload in header.segments:
        if marker == APP2 and payload.startswith(ICC_MARK):
            head.append(segment(marker, payload))
        elif marker not in (APP1, APP2, _APP13):
            body.append(segment(marker, payload))
    before, after = b"".join([_START, *head]), b"".join([*body, data[header.length : end]])
    return gain_map.joined(before, after, gains) if gains else before + after


def _xmp_segments(labels: Labels, more: list[Node]) -> list[bytes]:
    """What one segment cannot hold goes into an extension, the longest properties first."""
    nodes = labels.record.nodes() + more
    moved: list[Node] = []
    longest_last = sorted(labels.record.properties.values(), key=lambda n: len(serialise([n])))
    while longest_last and (excess := len(serialise(nodes)) - (_ROOM - 200)) > 0:
        while longest_last and excess > 0:
            moved.append(longest_last.pop())
            excess -= len(serialise(moved[-1:])) - len(serialise([]))
        names = {node.name for node in moved}
        nodes = [node for node in nodes if node.name not in names]
    if not moved:
        return [segment(APP1, JPEG_MARK + serialise(nodes))]
    extension = serialise(moved, wrapped=False)
    digest = hashlib.md5(extension, usedforsecurity=False).hexdigest().upper()
    parts = [JPEG_MARK + serialise([*nodes, Node("xmpNote:HasExtendedXMP", digest)])]
    for start in range(0, len(extension), _ROOM):
        place = digest.encode() + struct.pack(">II", len(extension), start)
        parts.append(JPEG_EXTENSION_MARK + place + extension[start : start + _ROOM])
    return [segment(APP1, part) for part in parts]
