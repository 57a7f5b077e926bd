"""The fields of FrameInfo that XMP states, as after a user has corrected them in a catalogue."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from bracketry.formats.metadata.xmp.packets import Properties, text_of

# Of a field's properties, the first that is there counts.
_TEXTS = {
    "make": ("tiff:Make",),
    "model": ("tiff:Model",),
    "lens": ("exifEX:LensModel", "aux:Lens"),
}
_NUMBERS = {
    "exposure_time": ("exif:ExposureTime",),
    "f_number": ("exif:FNumber",),
    "iso": ("exifEX:PhotographicSensitivity", "exif:ISOSpeedRatings"),
    "focal_length": ("exif:FocalLength",),
}
DATES = ("exif:DateTimeOriginal", "photoshop:DateCreated")
_MOMENT = re.compile(r"\d{4}[-:]\d\d[-:]\d\d[T ]\d\d:\d\d(:\d\d([.,]\d+)?)?", re.ASCII)


def stated_facts(properties: Properties) -> dict[str, Any]:
    """Only those that are there, and can be read."""

    def first(names: tuple[str, ...]) -> str:
        return next(filter(None, (text_of(properties, name) for name in names)), "")

    facts: dict[str, Any] = {
        field: text for field, names in _TEXTS.items() if (text := first(names))
    }
    for field, names in _NUMBERS.items():
        top, _, bottom = first(names).replace(",", ".").partition("/")
        with suppress(ValueError, ZeroDivisionError):
            facts[field] = float(top) / float(bottom or 1)
    if re.fullmatch("[1-8]", orientation := text_of(properties, "tiff:Orientation")):
        facts["orientation"] = int(orientation)
    return facts | next(filter(None, (_moment(text_of(properties, name)) for name in DATES)), {})


def is_for(properties: Properties, frame: Path) -> bool:
    """IMG_1.xmp may be about a RAW file, and not about the export of that name beside it."""
    named = text_of(properties, "photoshop:SidecarForExtension")
    named = named or text_of(properties, "crs:RawFileName").rpartition(".")[2]
    return named.lower() in ("", frame.suffix[1:].lower())


def _moment(text: str) -> dict[str, Any]:
    if not (match := _MOMENT.match(text)):
        return {}
    try:
        moment = datetime.fromisoformat(text[:10].replace(":", "-") + text[10:])
    except ValueError:
        return {}
    facts = {"captured": moment.replace(tzinfo=None)} | ({"timed_finely": True} if match[2] else {})
    offset = moment.utcoffset()
    return facts if offset is None else facts | {"utc_offset": round(offset.total_seconds())}
