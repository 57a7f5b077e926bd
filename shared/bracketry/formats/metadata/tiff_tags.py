"""TIFF directories, which EXIF, maker notes and most RAW files are made of, read on demand.

Only the tags asked for are decoded. Damage never raises: a tag that cannot be read is absent.
"""

import math
import struct
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

from bracketry.formats.metadata.tag_numbers import ASCII, RATIONAL, SIGNED_RATIONAL, UNDEFINED

TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_CODES = {
    1: "B", 2: "B", 3: "H", 4: "I", 5: "II", 6: "b", 7: "B", 8: "h", 9: "i", 10: "ii", 11: "f",
    12: "d", 13: "I", 16: "Q", 17: "q", 18: "Q", 129: "B",
}  # fmt: skip
_SIZES = {kind: struct.calcsize("<" + code) for kind, code in _CODES.items()}
_TEXT_TYPES = (ASCII, 129)
_MOST_ENTRIES = 1024
_MOST_VALUES = 256
_BIG_TIFF = 43


class Source:
    """Bounded reads from a file: past its end there are simply no bytes."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.size = file.seek(0, 2)

    def read(self, offset: int, length: int) -> bytes:
        if not 0 <= offset < self.size or length <= 0:
            return b""
        self._file.seek(offset)
        return self._file.read(min(length, self.size - offset))

    def unpack(self, layout: str, offset: int) -> tuple[Any, ...]:
        """The fields at `offset`, as zeros where the file has ended."""
        size = struct.calcsize(layout)
        return struct.unpack(layout, self.read(offset, size).ljust(size, b"\0"))


def decode_text(data: bytes) -> str:
    data = data.split(b"\0", 1)[0]
    try:
        return data.decode().strip()
    except UnicodeDecodeError:
        return data.decode("latin-1").strip()


@dataclass(frozen=True)
class Layout:
    """How a directory is to be read: its offsets count from `base`."""

    source: Source
    order: str
    base: int
    big: bool = False

    def rebased(self, base: int, order: str | None = None) -> "Layout":
        return replace(self, base=base, order=order or self.order)


class Directory:
    """One image file directory. Without a layout it is the empty one."""

    def __init__(self, layout: Layout | None = None, position: int = 0) -> None:
        self._layout = layout
        self.position = position
        self._entries: dict[int, tuple[int, int, int, int]] = {}
        self.unreadable = False  # it claims entries, but none could be read
        if layout is None:
            return
        count_code, entry_code = ("Q", "HHQQ") if layout.big else ("H", "HHII")
        (count,) = layout.source.unpack(layout.order + count_code, position)
        if count > _MOST_ENTRIES:
            self.unreadable = True
            return
        start, size, inline = (position + 8, 20, 12) if layout.big else (position + 2, 12, 8)
        table = layout.source.read(start, count * size)
        rows = struct.iter_unpack(layout.order + entry_code, table[: len(table) // size * size])
        for index, (tag, kind, number, offset) in enumerate(rows):
            if kind in _SIZES and tag not in self._entries:
                self._entries[tag] = (kind, number, offset, start + index * size + inline)
        self.unreadable = count > 0 and not self._entries

    @classmethod
    def of_entries(cls, layout: Layout, entries: list[tuple[int, int, int, int]]) -> "Directory":
        """From another parser's findings: each tag, its type, and its value's offset and length."""
        directory = cls()
        directory._layout = layout
        for tag, kind, offset, length in entries:
            if kind in _SIZES:
                number = length // _SIZES[kind]
                directory._entries[tag] = (kind, number, offset, layout.base + offset)
        return directory

    def __contains__(self, tag: int) -> bool:
        return tag in self._entries

    def __bool__(self) -> bool:
        return bool(self._entries)

    @property
    def layout(self) -> Layout:
        assert self._layout is not None, "the empty directory has no layout"
        return self._layout

    def kind(self, tag: int) -> int:
        return self._entries[tag][0] if tag in self._entries else 0

    def extent(self, tag: int) -> tuple[int, int]:
        """Where a tag's value lies in the file, and its length in bytes."""
        if tag not in self._entries:
            return 0, 0
        kind, number, offset, inline = self._entries[tag]
        length = number * _SIZES[kind]
        fits = length <= (8 if self.layout.big else 4)
        return inline if fits else self.layout.base + offset, length

    def data(self, tag: int, most: int = 2048) -> bytes:
        position, length = self.extent(tag)
        return self.layout.source.read(position, min(length, most)) if length else b""

    def text(self, tag: int) -> str:
        return decode_text(self.data(tag)) if _SIZES.get(self.kind(tag)) == 1 else ""

    def values(self, tag: int) -> tuple[Any, ...]:
        """The stored numbers; a rational gives two."""
        kind = self.kind(tag)
        if not kind or kind in _TEXT_TYPES:
            return ()
        data = self.data(tag, _MOST_VALUES * _SIZES[kind])
        code = _CODES[kind]
        count = len(data) // _SIZES[kind] * len(code)
        return struct.unpack_from(f"{self.layout.order}{count}{code[0]}", data)

    def integers(self, tag: int) -> tuple[int, ...]:
        return () if self.kind(tag) in (RATIONAL, SIGNED_RATIONAL, 11, 12) else self.values(tag)

    def integer(self, tag: int, default: int = 0) -> int:
        return next(iter(self.integers(tag)), default)

    def number(self, tag: int) -> float | None:
        """The first value, if it is finite."""
        values = self.values(tag)
        if not values:
            return None
        if self.kind(tag) in (RATIONAL, SIGNED_RATIONAL):
            return values[0] / values[1] if values[1] else None
        return float(values[0]) if math.isfinite(values[0]) else None

    def numbers(self, tag: int) -> tuple[float, ...]:
        """All the values; none unless each is finite."""
        values = self.values(tag)
        if self.kind(tag) in (RATIONAL, SIGNED_RATIONAL):
            pairs = zip(values[::2], values[1::2], strict=True)
            values = tuple(top / bottom if bottom else math.nan for top, bottom in pairs)
        return values if all(map(math.isfinite, values)) else ()

    def children(self, tag: int) -> list["Directory"]:
        """The directories that a tag points to."""
        if self.kind(tag) == UNDEFINED:
            return [Directory(self.layout, self.extent(tag)[0])]
        offsets = self.integers(tag)[:16]
        return [Directory(self.layout, self.layout.base + at) for at in offsets if at]

    def child(self, tag: int) -> "Directory":
        return next(iter(self.children(tag)), EMPTY)


EMPTY = Directory()


def byte_order(mark: bytes) -> str | None:
    return {b"II": "<", b"MM": ">"}.get(mark[:2])


def bare_exif(source: Source, position: int) -> Directory:
    """EXIF in a chunk, which some writers start as in a JPEG."""
    return first_directory(source, position + (6 if source.read(position, 4) == b"Exif" else 0))


def first_directory(source: Source, position: int) -> Directory:
    """The first directory of the TIFF structure that starts at `position`."""
    order = byte_order(source.read(position, 2))
    if order is None:
        return EMPTY
    magic, offset, big_offset = source.unpack(order + "HIQ", position + 2)
    big = magic == _BIG_TIFF
    return Directory(
        Layout(source, order, position, big), position + (big_offset if big else offset)
    )
