"""Where a result came from: gathered for the writers, and read back from any result."""

import json
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bracketry.errors import InputError
from bracketry.formats.guard import decoding
from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.metadata.lens_facts import marked_corrections
from bracketry.formats.metadata.reading import read_carried_tags
from bracketry.formats.metadata.xmp import as_exif, inheritance, packets, sphere
from bracketry.formats.metadata.xmp.embedded import find_embedded
from bracketry.formats.radiance import exr, rgbe
from bracketry.formats.results.record import Record, believable_scale


@dataclass(frozen=True)
class Provenance:
    reference: FrameInfo | None = None  # the frame whose tags are inherited
    sources: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    tag: str = ""  # the caller's own mark, which `read_tag` finds again
    keep_gps: bool = True
    origin: Path | None = None  # a radiance file whose record is carried on
    frames: tuple[Path, ...] = ()  # all of the bracket's: their XMP and IPTC count too
    scale: float = 1.0
    capture: str = ""
    corrected: frozenset[str] = frozenset()
    absent: tuple[packets.Properties, ...] = ()  # of the bracket's frames that are gone

    def inherited(self) -> inheritance.Inherited:
        first = self.reference.path if self.reference else self.origin
        if first is None:
            return inheritance.Inherited()
        return inheritance.inherit(first, self.frames, self.absent)

    def record(self, shape: tuple[int, ...] | None = None) -> Record:
        """`shape` is the result's, which a panorama's tags must state."""
        record = Record()
        if self.reference:
            record = Record.of_tags(read_carried_tags(self.reference.path))
        elif self.origin:
            record = read_record(self.origin) or record
        found = self.inherited()
        properties = record.properties | found.properties
        properties = sphere.fitted(properties, shape) if shape else properties
        stated = properties if not record.gps else found.edited
        moved = any(name.startswith("exif:GPSL") for name in stated)
        edits = Record.of_tags(
            {
                "ifd0": as_exif.exif_texts(found.edited),
                "gps": as_exif.exif_position(properties) if moved else {},
            }
        )
        return replace(
            record,
            ifd0=record.ifd0 | edits.ifd0,
            gps=(edits.gps or record.gps) if self.keep_gps else {},
            properties=properties if self.keep_gps else inheritance.without_position(properties),
            datasets=found.datasets,
            sources=record.sources or self.sources,
            settings=self.settings,
            tag=self.tag,
            scale=self.scale,
            capture=self.capture,
            corrected=record.corrected | self.corrected,
        )


def read_tag(path: Path) -> str | None:
    """The tag embedded in a result; None for any other file."""
    record = _read_own(path)
    return (record.tag or None) if record else None


def read_record(path: Path) -> Record | None:
    """From the header alone. Of another program's file, the tags that a result would inherit."""
    record = _read_own(path)
    with suppress(InputError):
        tags = Record.of_tags(read_carried_tags(path))
        return replace(record or tags, ifd0=tags.ifd0, exif=tags.exif, gps=tags.gps)
    return record


def _read_own(path: Path) -> Record | None:
    with suppress(InputError), decoding(path), Path(path).open("rb") as file:
        start = file.read(8)
        file.seek(0)
        if start.startswith(exr.MAGIC):
            return exr.read_record(file)
        if start.startswith(b"#?"):
            return rgbe.read_header(file).record
        for packet in find_embedded(file).packets:
            if packets.SPACES["bracketry"].encode() in packet:
                return _from_xmp(packets.parse(packet))
    return None


def _from_xmp(properties: packets.Properties) -> Record:
    def text(name: str) -> str:
        return packets.text_of(properties, name)

    sources = properties.get("bracketry:Sources")
    return Record(
        sources=tuple(sources.texts) if sources else (),
        settings=dict(json.loads(text("bracketry:Settings") or "{}")),
        tag=text("bracketry:Tag"),
        scale=believable_scale(text("bracketry:Scale")),
        capture=text("bracketry:Capture"),
        corrected=frozenset(marked_corrections(properties)),
    )
