"""What a result says about itself, as EXIF, XMP or JSON."""

import json
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from html import escape
from pathlib import Path
from typing import Any

from bracketry import __version__
from bracketry.errors import printable
from bracketry.formats.metadata import tag_numbers as tags
from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.metadata.lens_facts import CORRECTION_MARKS
from bracketry.formats.metadata.xmp import inheritance, packets
from bracketry.formats.metadata.xmp.iptc import Datasets
from bracketry.formats.metadata.xmp.packets import Node
from bracketry.formats.results import tiff_writer as tiff

SOFTWARE = f"Bracketry {__version__}"
INHERITED_IFD0 = (tags.DESCRIPTION, tags.MAKE, tags.MODEL, tags.ARTIST, tags.COPYRIGHT)

Value = str | int | bytes | tuple[Fraction, ...]
Tags = dict[int, Value]

_VERSION = 1
_DIRECTORIES = ("ifd0", "exif", "gps")
_MAX_TEXT = 600  # characters; with the next two, this keeps a block within one JPEG segment
_MAX_TAGS = 32
_MAX_SOURCES_BYTES = 30_000


@dataclass(frozen=True)
class Record:
    ifd0: Tags = field(default_factory=dict)
    exif: Tags = field(default_factory=dict)
    gps: Tags = field(default_factory=dict)
    sources: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    tag: str = ""
    properties: packets.Properties = field(default_factory=dict)  # the inherited XMP
    datasets: Datasets = field(default_factory=dict)  # the inherited IPTC
    scale: float = 1.0  # of radiance, against the reference frame's
    corrected: frozenset[str] = frozenset()  # keys of CORRECTION_MARKS
    capture: str = ""  # of radiance: what its frames told the look

    def text(self, tag: int) -> str:
        value = self.ifd0.get(tag, self.exif.get(tag))
        return value if isinstance(value, str) else ""

    @property
    def exposure(self) -> float | None:
        """That which gives the radiance's values: the reference frame's, times `scale`."""

        def number(tag: int) -> float | None:
            value = self.exif.get(tag)
            first = value[0] if isinstance(value, tuple) and value else value
            return float(first) if isinstance(first, Fraction | int) and first > 0 else None

        time, f_number, iso = map(number, (tags.EXPOSURE_TIME, tags.F_NUMBER, tags.ISO))
        exposure = FrameInfo(Path(), exposure_time=time, f_number=f_number, iso=iso).exposure
        return exposure and exposure * self.scale

    def directory(
        self, size: tuple[int, int] | None = None, *, srgb: bool = True
    ) -> dict[int, tiff.Field | tiff.Directory]:
        """IFD0 with its children. `size` is the (height, width) of a JPEG or PNG."""
        main: dict[int, tiff.Field | tiff.Directory] = {
            **_fields(self.ifd0),
            tags.ORIENTATION: tiff.shorts(1),  # upright
            0x011A: tiff.fractions(300),
            0x011B: tiff.fractions(300),
            0x0128: tiff.shorts(2),  # per inch
            0x0131: tiff.text(SOFTWARE),
        }
        exif = {
            **_fields(self.exif),
            0x9000: tiff.octets(b"0232", tags.UNDEFINED),
            0xA000: tiff.octets(b"0100", tags.UNDEFINED),
            0xA001: tiff.shorts(1 if srgb else 0xFFFF),
            0xA460: tiff.shorts(2),  # a composite image
        }
        if captured := self.text(tags.CAPTURED):  # some libraries sort by these two
            main[tags.CHANGED] = tiff.text(captured)
            exif.setdefault(tags.DIGITISED, tiff.text(captured))
        if size:
            main[0x0213] = tiff.shorts(1)  # centred chroma
            exif[0x9101] = tiff.octets(b"\1\2\3\0", tags.UNDEFINED)
            exif[0xA002], exif[0xA003] = tiff.longs(size[1]), tiff.longs(size[0])
        main[tags.EXIF_DIRECTORY] = exif
        if self.gps:
            main[tags.GPS_DIRECTORY] = _fields(self.gps)
        return main

    def xmp(self) -> bytes:
        return packets.serialise(self.nodes())

    def nodes(self) -> list[Node]:
        """The XMP properties: the inherited ones, and our own."""
        names, room = [], _MAX_SOURCES_BYTES
        for name in map(printable, self.sources):
            room -= len(f"<rdf:li>{escape(name)}</rdf:li>".encode())
            names += [name] if room >= 0 else []
        return [
            Node("xmp:CreatorTool", SOFTWARE),
            *self.properties.values(),
            *(Node(CORRECTION_MARKS[fault], "True") for fault in sorted(self.corrected)),
            Node("bracketry:Tag", printable(self.tag)),
            packets.array("bracketry:Sources", "Seq", names),
            Node("bracketry:Settings", _compact(self.settings)),
            *([Node("bracketry:Capture", printable(self.capture))] if self.capture else []),
            *([Node("bracketry:Scale", repr(self.scale))] if self.scale != 1 else []),
        ]

    def to_json(self) -> str:
        """One line of ASCII."""
        directories = {
            name: {str(tag): _to_plain(value) for tag, value in getattr(self, name).items()}
            for name in _DIRECTORIES
        }
        about = {"tag": self.tag, "sources": self.sources, "settings": self.settings}
        optional = {
            "xmp": self.properties
            and packets.serialise(self.properties.values(), wrapped=False).decode(),
            "scale": self.scale != 1 and self.scale,
            "corrected": sorted(self.corrected),
            "capture": self.capture,
        }
        stated = {key: value for key, value in optional.items() if value}
        return _compact({"version": _VERSION, **about, **directories, **stated})

    @classmethod
    def from_json(cls, line: str) -> "Record | None":
        try:
            plain = json.loads(line)
            record = cls.of_tags(
                {
                    name: {int(tag): _from_plain(value) for tag, value in plain[name].items()}
                    for name in _DIRECTORIES
                }
            )
            return replace(
                record,
                sources=tuple(map(str, plain["sources"])),
                settings=dict(plain["settings"]),
                tag=str(plain["tag"]),
                properties=inheritance.carried(packets.parse(plain.get("xmp", "").encode())),
                scale=believable_scale(plain.get("scale", 1)),
                capture=str(plain.get("capture", ""))[:_MAX_TEXT],
                corrected=frozenset(CORRECTION_MARKS).intersection(plain.get("corrected", ())),
            )
        except (ValueError, KeyError, TypeError, AttributeError, ArithmeticError, RecursionError):
            return None

    @classmethod
    def of_tags(cls, directories: dict[str, dict[int, Any]]) -> "Record":
        """From what `read_carried_tags` gives, less the values that EXIF cannot hold."""
        kept = []
        for name in _DIRECTORIES:
            given = list(directories.get(name, {}).items())[:_MAX_TAGS]
            values = {tag: _value(value) for tag, value in given if 0 <= tag <= 0xFFFF}
            kept.append({tag: value for tag, value in values.items() if value is not None})
        return cls(kept[0], kept[1], kept[2])


def believable_scale(stated: str | float) -> float:
    with suppress(ValueError):
        if 1e-20 < float(stated) < 1e20:
            return float(stated)
    return 1.0


def _compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), default=str)


def _value(given: Any) -> Value | None:
    if isinstance(given, str | bytes):
        return given[:_MAX_TEXT] or None
    if isinstance(given, int):
        return given if 0 <= given <= 0xFFFF else None
    parts = given[:8] if isinstance(given, tuple) else (given,)
    ratios = tuple(map(Fraction, parts))
    return ratios if ratios and all(0 <= ratio < 2**32 - 1 for ratio in ratios) else None


def _fields(directory: Tags) -> dict[int, tiff.Field]:
    return {tag: _field(value) for tag, value in directory.items()}


def _field(value: Value) -> tiff.Field:
    if isinstance(value, str):
        return tiff.text(value)
    if isinstance(value, bytes):
        return tiff.octets(value)
    return tiff.shorts(value) if isinstance(value, int) else tiff.fractions(*value)


def _to_plain(value: Value) -> object:
    if isinstance(value, bytes):
        return {"hex": value.hex()}
    if isinstance(value, tuple):
        return [[ratio.numerator, ratio.denominator] for ratio in value]
    return value


def _from_plain(plain: Any) -> Value:
    if isinstance(plain, dict):
        return bytes.fromhex(plain["hex"])
    if isinstance(plain, str | int):
        return plain
    return tuple(Fraction(int(top), int(bottom)) for top, bottom in plain)
