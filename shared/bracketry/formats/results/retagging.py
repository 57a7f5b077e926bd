"""A finished result again, with what its frames now say and with the very same pixels."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from bracketry.errors import InputError
from bracketry.formats.guard import decoding
from bracketry.formats.metadata.containers import read_header
from bracketry.formats.metadata.reading import read_info
from bracketry.formats.metadata.tag_numbers import EXPOSURE_TIME, F_NUMBER, ISO
from bracketry.formats.metadata.tiff_tags import Source
from bracketry.formats.metadata.xmp import inheritance, packets
from bracketry.formats.radiance import exr, rgbe
from bracketry.formats.results.atomic import staged, writing
from bracketry.formats.results.pictures import tiff
from bracketry.formats.results.pictures.labels import Labels
from bracketry.formats.results.provenance import Provenance, read_record
from bracketry.formats.results.record import Record
from bracketry.formats.results.write import CODERS

_COLOUR_SPACE = 0xA001
_RADIANCE = (".exr", ".hdr")


def retag(
    result: Path,
    into: Path,
    frames: Sequence[Path],
    *,
    keep_gps: bool = True,
    tag: str | None = None,
    absent: Sequence[str | Path] = (),
) -> None:
    """Write `result` as the new file `into`, with the EXIF, XMP and IPTC of `frames` and sidecars.

    The reference frame is known by its exposure. The settings in the record stay, and so does the
    tag unless one is given. Raises InputError if `result` is not a result as it was written.
    `absent` speaks for frames that are gone: each by its `description_of`, or by a result.
    """
    result, into = Path(result), Path(into)
    if into.exists() and any(path.exists() and into.samefile(path) for path in (result, *frames)):
        raise ValueError(f"{into} must be a new file")
    old = read_record(result)
    if old is None or not (old.tag or old.sources or old.settings):
        raise InputError("is not a result", path=result, remedy="merge its frames again")
    infos = sorted(map(read_info, frames), key=lambda info: (info.exposure or 0, info.path.name))
    names = tuple(info.path.name for info in infos)
    middle_first = sorted(infos, key=lambda info: abs(infos.index(info) - (len(infos) - 1) / 2))
    provenance = Provenance(
        min(middle_first, key=lambda info: _unlikeness(info.exposure, old), default=None),
        # A frame that was culled is still a source.
        names if len(names) == len(old.sources) and set(names) != set(old.sources) else old.sources,
        old.settings,
        old.tag if tag is None else tag,
        keep_gps,
        origin=None if infos else result,
        frames=tuple(info.path for info in infos),
        scale=old.scale,
        capture=old.capture,
        corrected=old.corrected,
        absent=tuple(map(_said_by, absent)),
    )
    with staged([into]) as (new,), decoding(result), result.open("rb") as source:
        try:
            with writing(new) as file:
                _relabel(source, file, result, provenance, old)
        except ValueError as error:
            cause = f"cannot take new tags ({error})"
            raise InputError(cause, path=result, remedy="merge its frames again") from error


def description_of(path: Path) -> str:
    """As XMP, what a result takes from this frame; or what this result has taken."""
    record = read_record(path) if path.suffix.lower() in _RADIANCE else None
    properties = record.properties if record else inheritance.inherit(path).properties
    return packets.serialise(properties.values(), wrapped=False).decode() if properties else ""


def _said_by(frame: str | Path) -> packets.Properties:
    packet = frame if isinstance(frame, str) else description_of(frame)
    return inheritance.carried(packets.parse(packet.encode())) if packet else {}


def _relabel(
    source: BinaryIO, file: BinaryIO, result: Path, provenance: Provenance, old: Record
) -> None:
    suffix = result.suffix.lower()
    if suffix in _RADIANCE:
        record = _renewed(old, provenance)
        sphere = {name: node for name, node in old.properties.items() if node.prefix == "GPano"}
        record = replace(record, properties=record.properties | sphere)  # it states this size
        return (exr if suffix == ".exr" else rgbe).relabel(source, file, record)
    header = read_header(Source(source), named_raw=False)
    if header is None:
        raise ValueError("it is not the picture that its name says")
    shape, srgb = (header.height, header.width), header.exif.integer(_COLOUR_SPACE) == 1
    record = _renewed(old, provenance, shape)
    source.seek(0)
    if suffix in CODERS:
        file.write(CODERS[suffix].labelled(source.read(), Labels(record, shape, srgb)))
    else:
        tiff.relabel(source, file, result, record, srgb=srgb)


def _unlikeness(exposure: float | None, old: Record) -> float:
    if exposure and old.exposure:
        return round(abs(math.log(exposure * old.scale / old.exposure)), 3)
    return 0 if exposure == old.exposure else math.inf


def _renewed(old: Record, provenance: Provenance, shape: tuple[int, int] | None = None) -> Record:
    """The pixels are on the scale of the first reference, even if that frame has been culled."""
    record = provenance.record(shape)
    reference, absent = provenance.reference, len(provenance.absent)
    if (
        absent
        and reference
        and (absent >= len(provenance.frames) or _unlikeness(reference.exposure, old))
    ):
        position = (record.gps or old.gps) if provenance.keep_gps else {}
        record = replace(record, ifd0=old.ifd0 | record.ifd0, gps=position)
    kept = {tag: old.exif[tag] for tag in (EXPOSURE_TIME, F_NUMBER, ISO) if tag in old.exif}
    return replace(record, exif=record.exif | kept)
