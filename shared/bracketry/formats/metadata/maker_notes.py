"""What each make says about bracketing, and what some keep out of the standard tags.

The meanings of the tags are those of ExifTool's tag tables.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from bracketry.formats.metadata.bracket_lengths import canon_length, nikon_length
from bracketry.formats.metadata.frame_info import Bracketing
from bracketry.formats.metadata.header import Header
from bracketry.formats.metadata.tag_numbers import MODEL
from bracketry.formats.metadata.tiff_tags import (
    EMPTY,
    Directory,
    Layout,
    byte_order,
    first_directory,
)

_MAKER_NOTE, _DNG_PRIVATE_DATA = 0x927C, 0xC634


@dataclass
class Notes:
    bracketing: Bracketing = ""
    bracket_step: float | None = None
    sequence: int = 0
    sequence_length: int = 0
    counter: int = 0
    iso: float | None = None
    serial: str = ""
    lens: str = ""
    adobe_rgb: bool = False
    is_hdr: bool = False  # the camera has merged it from several exposures


def read_notes(header: Header, make: str) -> Notes:
    maker, notes = notes_directory(header, make)
    if maker == "canon":
        return _canon(notes, header.main.text(MODEL))
    return _READERS[maker](notes) if maker else Notes()


def notes_directory(header: Header, make: str) -> tuple[str, Directory]:
    """Whose layout the notes have, and the notes."""
    if header.canon_notes:
        return "canon", header.canon_notes
    found = _locate(header)
    if found is None:
        return "", EMPTY
    layout, start, length = found
    source = layout.source
    lead = source.read(start, 18)
    make = make.lower()
    if lead.startswith(b"Nikon\0\x02"):
        return "nikon", first_directory(source, start + 10)
    if lead.startswith(b"FUJIFILM"):
        offset = int.from_bytes(lead[8:12], "little")
        return "fujifilm", Directory(layout.rebased(start, "<"), start + offset)
    if lead.startswith(b"Panasonic\0"):
        return "panasonic", _directory(layout, start + 12)
    if lead.startswith((b"OLYMPUS\0", b"OM SYSTEM\0")):
        mark = 8 if lead.startswith(b"OLYMPUS") else 12
        own = layout.rebased(start, byte_order(lead[mark:]))
        return "olympus", Directory(own, start + mark + 4)
    if lead.startswith(b"OLYMP\0"):
        return "olympus", _directory(layout, start + 8)
    if lead.startswith(b"AOC\0"):
        return "pentax", _directory(layout, start + 6)
    if lead.startswith((b"PENTAX \0", b"RICOH\0II", b"RICOH\0MM")):
        skip = 10 if lead.startswith(b"PENTAX") else 8
        return "pentax", _directory(layout.rebased(start), start + skip)
    if make.startswith("sony"):
        return "sony", _directory(layout, start + (12 if lead.startswith(b"SONY") else 0))
    if make.startswith("nikon") and not lead.startswith(b"Nikon"):
        return "nikon", _directory(layout, start)
    if make.startswith("canon"):
        # Editors move the notes without mending their offsets; a footer says where they were.
        footer = source.read(start + length - 8, 8)
        if footer[:4] in (b"II*\0", b"MM\0*"):
            was_at = int.from_bytes(footer[4:], "little" if footer[:1] == b"I" else "big")
            layout = layout.rebased(start - was_at)
        return "canon", _directory(layout, start)
    return "", EMPTY


def _locate(header: Header) -> tuple[Layout, int, int] | None:
    if _MAKER_NOTE in header.exif:
        return header.exif.layout, *header.exif.extent(_MAKER_NOTE)
    private = header.main.data(_DNG_PRIVATE_DATA, 10)
    if private.startswith((b"PENTAX \0", b"RICOH\0")):  # a DNG from the camera itself
        return header.main.layout, *header.main.extent(_DNG_PRIVATE_DATA)
    if private == b"Adobe\0MakN":
        # A converted RAW: the notes follow their first byte order and offset.
        layout, (start, _) = header.main.layout, header.main.extent(_DNG_PRIVATE_DATA)
        length, mark, was_at = layout.source.unpack(">I2sI", start + 10)
        return layout.rebased(start + 20 - was_at, byte_order(mark)), start + 20, length - 6
    return None


def _directory(layout: Layout, position: int) -> Directory:
    """Notes keep the camera's byte order when an editor changes that of the EXIF around them."""
    first, second = layout.source.unpack("BB", position)
    order = "<" if first and not second else ">" if second and not first else layout.order
    return Directory(layout.rebased(layout.base, order), position)


def canon_stops(code: int) -> float:
    """Canon counts 32 to the stop, with 12 and 20 standing for thirds."""
    whole, part = divmod(abs(code), 32)
    stops = whole + {12: 1 / 3, 20: 2 / 3}.get(part, part / 32)
    return -stops if code < 0 else stops


def canon_iso(shot: Sequence[int], camera: Sequence[int]) -> float | None:
    if camera[16] > 0x4000 and camera[16] != 0x7FFF:
        return camera[16] & 0x3FFF
    if 16 <= camera[16] <= 20:
        return 50 << (camera[16] - 16)
    base_and_gain = shot[2] + shot[1]
    return round(100 / 32 * 2 ** (base_and_gain / 32)) if shot[2] and base_and_gain < 640 else None


def _canon_record(notes: Directory, tag: int) -> list[int]:
    """Signed 16-bit fields. The first is the record's length, which shows a misplaced read."""
    values = notes.integers(tag)
    if not values or values[0] != notes.extent(tag)[1]:
        values = ()
    return [(value + 0x8000) % 0x10000 - 0x8000 for value in values] + [0] * 32


def _canon(notes: Directory, model: str) -> Notes:
    camera, shot, file = (_canon_record(notes, tag) for tag in (0x01, 0x04, 0x93))
    found = Notes(counter=notes.integer(0x08), serial=str(notes.integer(0x0C) or ""))
    found.is_hdr = notes.integers(0x4025)[1:2] in ((1,), (2,))
    if not shot[0]:
        return found
    found.iso, found.lens = canon_iso(shot, camera), notes.text(0x95)
    found.adobe_rgb = notes.integer(0xB4) == 2
    if file[3] in (1, 3):
        found.bracketing, found.bracket_step = "exposure", canon_stops(file[4])
    elif shot[16] in (-1, 1, 2, 3):
        found.bracketing, found.bracket_step = "exposure", canon_stops(shot[17])
        found.sequence = max(shot[16], 0)
    else:
        found.bracketing = "other" if file[3] in (2, 4) else "off"
    if found.bracketing == "exposure" and file[3] != 3:
        found.sequence_length = canon_length(notes, model)
    return found


def _nikon(notes: Directory) -> Notes:
    found = Notes(serial=notes.text(0x1D), counter=notes.integer(0xA7))
    found.adobe_rgb = notes.integer(0x1E) == 2
    found.is_hdr = any(notes.data(0x35, 5)[4:])
    if (code := notes.data(0x25, 1)) and code[0]:
        found.iso = round(100 * 2 ** (code[0] / 12 - 5))
    if len(speeds := notes.integers(0x02)) == 2 and speeds[0] == 0 and speeds[1]:
        found.iso = speeds[1]
    mode = notes.integer(0x89)
    if mode & 0x10:
        found.bracketing, found.bracket_step = "exposure", notes.number(0x19)
        found.sequence_length = nikon_length(notes)
    elif 0x89 in notes:
        found.bracketing = "other" if mode & 0x140 else "off"
    return found


# Sony stores each byte below 249 as its cube modulo 249.
_SONY_PLAIN = bytes.maketrans(bytes(b**3 % 249 for b in range(249)), bytes(range(249)))
# Where tag 0x9400 keeps the length of the sequence, by the record's first stored byte.
_SONY_LENGTH_AT = {0x07: 0x22, 0x09: 0x22, 0x0A: 0x22, 0x0C: 0x1E}


def _sony(notes: Directory) -> Notes:
    mode = notes.integer(0xB049, 0xFFFF)
    found = Notes(sequence=notes.integer(0xB04A) % 0xFFFF)
    found.is_hdr = notes.integer(0x200A) >> 16 in (1, 2, 3)  # 0 is the plain one saved with it
    if mode != 0xFFFF:
        found.bracketing = "exposure" if mode == 5 else "other" if mode in (6, 8) else "off"
    if mode == 5 and len(record := notes.data(0x9400, 0x24)) == 0x24:
        length = record.translate(_SONY_PLAIN)[_SONY_LENGTH_AT.get(record[0], 0x16)]
        found.sequence_length = length if 2 <= length <= 9 and found.sequence <= length else 0
    return found


def _fujifilm(notes: Directory) -> Notes:
    found = Notes(sequence=notes.integer(0x1101), serial=notes.text(0x10))
    if 0x1100 in notes:
        mode = notes.integer(0x1100)
        found.bracketing = "exposure" if mode == 1 else "other" if mode else "off"
    return found


def _panasonic(notes: Directory) -> Notes:
    found = Notes(sequence=notes.integer(0x2B), serial=notes.text(0x25), lens=notes.text(0x51))
    found.is_hdr = notes.integer(0x9E) > 0
    mode = notes.integer(0x2A)
    if mode == 2:
        found.bracketing = "exposure"
        found.sequence_length = {1: 3, 2: 3, 3: 5, 4: 5, 5: 7, 6: 7}.get(notes.integer(0x45), 0)
    elif 0x2A in notes:
        found.bracketing = "other" if mode in (3, 8, 18) else "off"
    return found


def _olympus(notes: Directory) -> Notes:
    equipment = notes.child(0x2010)
    found = Notes(serial=equipment.text(0x101), lens=equipment.text(0x203))
    if drive := notes.child(0x2020).integers(0x600):
        mode, found.sequence, kinds = (*drive, 0, 0)[:3]
        if mode in (2, 4) or (mode == 5 and kinds & 0x21):
            found.bracketing = "exposure"
        else:
            found.bracketing = "other" if mode in (3, 5) else "off"
    return found


def _pentax(notes: Directory) -> Notes:
    found = Notes(iso=_pentax_iso(notes.integer(0x14)), is_hdr=any(notes.data(0x85, 1)))
    settings = notes.data(0x205, 25)
    if 10 <= len(settings) < 25:  # longer records have another layout
        index, length = divmod(settings[9], 16)
        if index < length and length > 1:
            found.bracketing, found.sequence, found.sequence_length = "exposure", index + 1, length
    return found


def _pentax_iso(code: int) -> float | None:
    if 3 <= code < 50:  # thirds of a stop from ISO 50
        return round(50 * 2 ** ((code - 3) / 3))
    if 258 <= code < 290:  # halves
        return round(50 * 2 ** ((code - 258) / 2))
    return code if code < 0xFFFE else None


_READERS = {
    "nikon": _nikon,
    "sony": _sony,
    "fujifilm": _fujifilm,
    "panasonic": _panasonic,
    "olympus": _olympus,
    "pentax": _pentax,
}
