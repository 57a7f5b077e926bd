"""A frame's metadata, from its headers alone."""

import hashlib
import os
import re
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from statistics import median
from typing import Any

from bracketry.errors import InputError
from bracketry.formats.metadata import tag_numbers as tags
from bracketry.formats.metadata.carried_tags import carried_tags
from bracketry.formats.metadata.containers import read_header
from bracketry.formats.metadata.frame_info import Composite, FrameInfo
from bracketry.formats.metadata.header import Header
from bracketry.formats.metadata.maker_notes import Notes, read_notes
from bracketry.formats.metadata.picture_data import checksum, picture_hash
from bracketry.formats.metadata.suffixes import RAW_SUFFIXES
from bracketry.formats.metadata.tiff_tags import Source
from bracketry.formats.metadata.xmp.as_facts import is_for, stated_facts
from bracketry.formats.metadata.xmp.inheritance import read_embedded, read_sidecars

_BELIEVABLE = {
    "exposure_time": (1e-7, 1e6),
    "f_number": (0.3, 2000.0),
    "iso": (0.5, 1e8),
    "focal_length": (0.1, 1e5),
    "bias": (-30.0, 30.0),
    "bracket_step": (-30.0, 30.0),
}
_DATE = re.compile(r"(\d{4})\D(\d\d)\D(\d\d)\D+(\d\d?)\D(\d\d)\D(\d\d)(?:\.(\d+))?", re.ASCII)
_UTC_OFFSET = re.compile(r"([+-])([01]\d):?([0-5]\d)", re.ASCII)
# Programs that write new pixels. Those that only copy or tag a file are not among them.
_EDITORS = re.compile(
    "photoshop|lightroom|gimp|darktable|rawtherapee|^art |capture one|affinity|luminar|dxo|on1 "
    "|pixelmator|snapseed|silkypix|aftershot|paint|krita|topaz|acdsee|irfanview|imagemagick"
    "|digital photo professional|nx studio|capture nx|imaging edge|picasa",
    re.IGNORECASE,
)
_OUR_NAMESPACE = b"urn:bracketry:xmp:"
_XMP_REACH = 1 << 17
_SAMPLE_BYTES = 8192
_SAMPLE_COUNT = 12


def read_info(path: str | os.PathLike[str]) -> FrameInfo:
    """Raises InputError for a file that is missing, empty or no picture."""
    path = Path(path)
    with opened(path) as (source, header):
        return FrameInfo(
            path,
            fingerprint=_fingerprint(source),
            shot=picture_hash(source, header),
            was_result=_holds_our_record(source, header),
            **_facts(header),
        )


def picture_checksum(path: Path) -> int:
    """Of all the picture's data, where `FrameInfo.shot` only samples it."""
    with opened(path) as (source, header):
        return checksum(source, header)


def read_carried_tags(path: str | os.PathLike[str]) -> dict[str, dict[int, Any]]:
    """The tags that a result inherits, under "ifd0", "exif" and "gps"."""
    path = Path(path)
    with opened(path) as (_, header):
        facts = _facts(header)
        if facts["is_result"]:  # a sidecar of its name may be a frame's
            return carried_tags(header, facts, {})
        # An editor that drops the maker's notes names the lens in XMP.
        facts["lens"] = facts["lens"] or stated_facts(read_embedded(path, [])[0]).get("lens", "")
        return carried_tags(header, facts, sidecar_facts(path))


def sidecar_facts(frame: Path) -> dict[str, Any]:
    """The fields of FrameInfo that a frame's sidecars state."""
    properties = read_sidecars(frame, [])
    facts = stated_facts(properties)
    if not is_for(properties, frame):
        facts.pop("orientation", None)
    return {name: value for name, value in facts.items() if _is_believable(name, value)}


def with_sidecar(info: FrameInfo) -> FrameInfo:
    """But for the orientation, which a bracket's frames must agree on: see `BracketReader`."""
    return replace(info, **sidecar_facts(info.path) | {"orientation": info.orientation})


def relative_exposures(infos: Sequence[FrameInfo]) -> list[float | None]:
    """Time x ISO / N^2. A frame that states no ISO or aperture takes that of the others."""
    iso = median([info.iso for info in infos if info.iso] or [100.0])
    f_number = median([info.f_number for info in infos if info.f_number] or [1.0])
    return [
        info.exposure_time * (info.iso or iso) / (info.f_number or f_number) ** 2
        if info.exposure_time
        else None
        for info in infos
    ]


@contextmanager
def opened(path: Path) -> Iterator[tuple[Source, Header]]:
    try:
        # Checked before opening, which would wait for ever on a named pipe.
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError("not a regular file", path=path, remedy="name a picture file")
        with path.open("rb") as file:
            source = Source(file)
            yield source, _checked_header(source, path)
    except FileNotFoundError:
        raise InputError("no such file", path=path, remedy="check the name") from None
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
        raise InputError(cause, path=path, remedy="check its permissions and its disk") from error


def _checked_header(source: Source, path: Path) -> Header:
    if not source.size:
        raise InputError("the file is empty", path=path, remedy="copy it again")
    header = read_header(source, named_raw=path.suffix.lower() in RAW_SUFFIXES)
    if header is None:
        cause = "not a JPEG, PNG, TIFF, HEIC or RAW picture, nor another kind that can be read"
        raise InputError(cause, path=path, remedy="leave it out, or copy it again")
    if min(header.width, header.height) <= 0:
        if header.kind != "raw" or not header.main:
            cause = f"the {header.kind.upper()} header is truncated or damaged"
            raise InputError(cause, path=path, remedy="copy it again")
        header.width = header.height = 0
    return header


def _fingerprint(source: Source) -> str:
    """A hash of the length and of blocks from start to end. Ledgers store it: keep it as it is."""
    digest = hashlib.sha256(source.size.to_bytes(8))
    if source.size <= _SAMPLE_COUNT * _SAMPLE_BYTES:
        digest.update(source.read(0, source.size))
    else:
        for index in range(_SAMPLE_COUNT):
            position = (source.size - _SAMPLE_BYTES) * index // (_SAMPLE_COUNT - 1)
            digest.update(source.read(position, _SAMPLE_BYTES))
    return digest.hexdigest()[:32]


def _holds_our_record(source: Source, header: Header) -> bool:
    """Editors put their own name in EXIF, but most pass on XMP that they do not know."""
    if header.kind == "raw" or 0x927C in header.exif:  # no result has maker notes
        return False
    if header.kind == "tiff":
        return _OUR_NAMESPACE in header.main.data(tags.XMP, _XMP_REACH)
    return _OUR_NAMESPACE in source.read(0, _XMP_REACH)


def _facts(header: Header) -> dict[str, Any]:
    def number(tag: int) -> float | None:
        return header.holder(tag).number(tag)

    main, exif = header.main, header.exif
    make = main.text(tags.MAKE)
    notes = read_notes(header, make)
    orientation = main.integer(tags.ORIENTATION)
    shutter_value, aperture_value = number(0x9201), number(0x9202)
    captured, timed_finely = _capture_time(header)
    software = main.text(0x0131) or header.software
    facts = {
        "kind": header.kind,
        "width": header.width,
        "height": header.height,
        "orientation": orientation if 1 <= orientation <= 8 else 1,
        "captured": captured,
        "timed_finely": timed_finely,
        "utc_offset": _utc_offset(header),
        "exposure_time": number(tags.EXPOSURE_TIME) or _power_of_two(shutter_value, -1),
        "f_number": number(tags.F_NUMBER) or _power_of_two(aperture_value, 0.5),
        "iso": _iso(header, notes),
        "make": make,
        "model": main.text(tags.MODEL),
        "lens": (exif.text(tags.LENS) or notes.lens).strip("-"),
        "is_result": software.startswith("Bracketry"),
        "exported": header.kind != "raw" and bool(_EDITORS.search(software)),
        "adobe_rgb": header.kind != "raw" and _marked_adobe_rgb(header, notes),
        "serial": exif.text(0xA431) or notes.serial or main.text(0xC62F),
        "focal_length": number(tags.FOCAL_LENGTH),
        "bias": number(0x9204),
        "metered": _is_metered(header),
        "flash": bool(header.holder(0x9209).integer(0x9209) & 1),
        "bracketing": notes.bracketing,
        "bracket_step": notes.bracket_step,
        "sequence": notes.sequence,
        "sequence_length": notes.sequence_length,
        "counter": notes.counter,
        "composite": _composite(header, notes),
    } | header.stated
    if exif.integer(0xA402) == 2 and facts["bracketing"] != "other":  # ExposureMode: auto bracket
        facts["bracketing"] = "exposure"
    for name in _BELIEVABLE:
        value = facts[name]
        facts[name] = float(value) if value is not None and _is_believable(name, value) else None
    return facts


def _is_believable(name: str, value: Any) -> bool:
    return name not in _BELIEVABLE or _BELIEVABLE[name][0] <= value <= _BELIEVABLE[name][1]


def _composite(header: Header, notes: Notes) -> Composite:
    """By the maker's notes, EXIF's CompositeImage, and Apple's values of CustomRendered."""
    stated = header.exif.integer(0xA460)
    if notes.is_hdr or stated == 3 or header.exif.integer(0xA401) in (2, 3):
        return "hdr"
    return "any" if stated == 2 else ""


def _power_of_two(apex: float | None, scale: float) -> float | None:
    # Writers that know no value put 0.
    return 2 ** (apex * scale) if apex and abs(apex) < 32 else None


def _iso(header: Header, notes: Notes) -> float | None:
    iso = header.holder(tags.ISO).number(tags.ISO)
    if not iso or iso == 0xFFFF:  # the tag has 16 bits; higher speeds stand in the later ones
        wide = (header.exif.number(tag) for tag in (0x8832, 0x8833, 0x8831))
        return next(filter(None, wide), None) or notes.iso or iso or header.exif.number(0xA215)
    return iso


def _is_metered(header: Header) -> bool:
    """By ExposureProgram and ExposureMode. Fully automatic modes leave the program undefined."""
    program, mode = header.holder(0x8822).integer(0x8822, -1), header.exif.integer(0xA402, -1)
    return (2 <= program <= 8 and mode != 1) or program == mode == 0


def _marked_adobe_rgb(header: Header, notes: Notes) -> bool:
    """DCF's option file: an "uncalibrated" colour space and interoperability index R03."""
    space = header.exif.integer(0xA001)
    option_file = header.exif.child(0xA005).text(0x0001) == "R03"
    return space == 2 or (space == 0xFFFF and (option_file or notes.adobe_rgb))


def _utc_offset(header: Header) -> int | None:
    if found := _UTC_OFFSET.fullmatch(header.exif.text(0x9011)):
        return (3600 * int(found[2]) + 60 * int(found[3])) * (-1 if found[1] == "-" else 1)
    return None


def _capture_time(header: Header) -> tuple[datetime | None, bool]:
    """And whether it has a fraction of a second."""
    dates = [(tags.CAPTURED, 0x9291), (tags.DIGITISED, 0x9292)]
    if header.holder(tags.EXPOSURE_TIME).number(tags.EXPOSURE_TIME):
        # The time of the last change is a capture time only in a file that a camera made.
        dates.append((tags.CHANGED, 0x9290))
    for date_tag, fraction_tag in dates:
        match = _DATE.match(header.holder(date_tag).text(date_tag))
        if match is None:
            continue
        fraction = match[7] or header.holder(fraction_tag).text(fraction_tag)
        digits = fraction[:6] if fraction.isascii() and fraction.isdigit() else ""
        year, month, day, hour, minute, second = map(int, match.groups()[:6])
        try:
            moment = datetime(year, month, day, hour, minute, second, int(digits.ljust(6, "0")))
        except ValueError:
            continue
        return moment, bool(digits)
    return None, False
