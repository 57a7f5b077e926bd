"""The tags that a result inherits from its reference frame."""

from fractions import Fraction
from typing import Any

from bracketry.formats.metadata import tag_numbers as tags
from bracketry.formats.metadata.header import Header
from bracketry.formats.metadata.maker_notes import notes_directory
from bracketry.formats.metadata.optics.lens_names import LENS_RANGE, lens_name, lens_range
from bracketry.formats.metadata.tiff_tags import Directory

_FOCAL_LENGTH_35MM, _TIME_ZONE, _SUB_SECONDS = 0xA405, 0x9011, 0x9291
# Digitising time, time zones, sub-seconds, owner, body serial, lens make and lens serial.
_EXIF_TEXTS = (tags.DIGITISED, 0x9011, 0x9012, 0x9291, 0x9292, 0xA430, 0xA431, 0xA433, 0xA435)
_EXIF_FRACTIONS = {
    tags.EXPOSURE_TIME: "exposure_time",
    tags.F_NUMBER: "f_number",
    tags.FOCAL_LENGTH: "focal_length",
}
_GPS_TEXTS = (1, 3, 8, 9, 10, 12, 14, 16, 18, 19, 21, 23, 25, 29)
_GPS_FRACTION_COUNTS = {
    2: 3,
    4: 3,
    6: 1,
    7: 3,
    11: 1,
    13: 1,
    15: 1,
    17: 1,
    20: 3,
    22: 3,
    24: 1,
    31: 1,
}
_GPS_VERSION, _GPS_LATITUDE, _GPS_LONGITUDE, _GPS_BELOW_SEA = 0, 2, 4, 5


def carried_tags(
    header: Header, own: dict[str, Any], beside: dict[str, Any]
) -> dict[str, dict[int, Any]]:
    """From FrameInfo's fields, as the file and as its sidecar state them.

    Each tag has the type that EXIF prescribes, whatever the file held, so it can be written.
    """
    facts = own | beside
    main = {tag: header.main.text(tag) for tag in (tags.DESCRIPTION, tags.ARTIST, tags.COPYRIGHT)}
    main |= {tags.MAKE: facts["make"], tags.MODEL: facts["model"]}
    exif: dict[int, Any] = {tag: header.holder(tag).text(tag) for tag in _EXIF_TEXTS}
    if facts["captured"]:
        exif[tags.CAPTURED] = facts["captured"].isoformat(" ", "seconds").replace("-", ":")
    if beside.get("timed_finely"):
        exif[_SUB_SECONDS] = f"{facts['captured'].microsecond:06}".rstrip("0").ljust(2, "0")
    if (offset := beside.get("utc_offset")) is not None:
        hours, minutes = divmod(abs(offset) // 60, 60)
        exif[_TIME_ZONE] = f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"
    for tag, name in _EXIF_FRACTIONS.items():
        if facts[name]:
            exif[tag] = Fraction(facts[name]).limit_denominator(int(1e7 / max(facts[name], 1)))
    exif[tags.ISO] = min(round(facts["iso"] or 0), 0xFFFF)
    exif[_FOCAL_LENGTH_35MM] = header.exif.integer(_FOCAL_LENGTH_35MM) & 0xFFFF
    maker, notes = notes_directory(header, own["make"])
    exif[tags.LENS] = lens_name(facts["lens"], header, maker, notes)
    if any(numbers := lens_range(header, maker, notes)):
        exif[LENS_RANGE] = tuple(Fraction(number).limit_denominator(10_000) for number in numbers)
    directories = {"ifd0": main, "exif": exif, "gps": _position(header.gps)}
    return {
        name: {tag: value for tag, value in held.items() if value or isinstance(value, Fraction)}
        for name, held in directories.items()
    }


def _position(gps: Directory) -> dict[int, Any]:
    found = {tag: _fractions(gps, tag, count) for tag, count in _GPS_FRACTION_COUNTS.items()}
    if not (found[_GPS_LATITUDE] and found[_GPS_LONGITUDE]):
        return {}
    found |= {tag: gps.text(tag) for tag in _GPS_TEXTS}
    found[_GPS_VERSION] = b"\2\3\0\0"
    if _GPS_BELOW_SEA in gps:
        found[_GPS_BELOW_SEA] = bytes([gps.integer(_GPS_BELOW_SEA) & 1])
    return found


def _fractions(directory: Directory, tag: int, count: int) -> Any:
    values = directory.values(tag)
    rational = directory.kind(tag) in (tags.RATIONAL, tags.SIGNED_RATIONAL)
    if not rational or len(values) != 2 * count or min(values) < 0:
        return None
    pairs = zip(values[::2], values[1::2], strict=True)
    found = tuple(Fraction(top, bottom) if bottom else Fraction(0) for top, bottom in pairs)
    return found if count > 1 else found[0]
