"""The name of a lens that EXIF's own tag does not give, from the maker's notes."""

import re
from functools import cache
from pathlib import Path

from bracketry.formats.metadata.bracket_lengths import NikonRecord
from bracketry.formats.metadata.header import Header
from bracketry.formats.metadata.tiff_tags import Directory

LENS_RANGE = 0xA432
_NIKON_TYPE, _NIKON_RANGE, _NIKON_DATA = 0x83, 0x84, 0x98
# Where each version of Nikon's lens data has the lens's identity.
_IDENTITY_AT = {
    b"0100": 6, b"0101": 11, b"0201": 11, b"0202": 11, b"0203": 11, b"0204": 12,
    b"0800": 13, b"0801": 13, b"0802": 13,
}  # fmt: skip
_BARE_RANGE = re.compile(r"[\d .-]*(mm)?[ f/\d.-]*", re.IGNORECASE)


def lens_name(stated: str, header: Header, maker: str, notes: Directory) -> str:
    """`stated`, if it is more than a range such as 18-55mm f/3.5-5.6; else the best one known."""
    if maker == "nikon" and _BARE_RANGE.fullmatch(stated) and (name := _nikon_lens(notes)):
        return name
    if stated:
        return stated
    numbers = lens_range(header, maker, notes)

    def span(pair: list[float]) -> str:
        return "-".join(dict.fromkeys(f"{value:.4g}" for value in pair if value > 0))

    focal, aperture = span(numbers[:2]), span(numbers[2:])
    return focal and f"{focal}mm" + (aperture and f" f/{aperture}")


def lens_range(header: Header, maker: str, notes: Directory) -> list[float]:
    """The shortest and the longest focal length, and the widest aperture at each; 0 if unknown."""
    stated = header.exif.values(LENS_RANGE)
    if not any(stated[::2]) and maker == "nikon":
        stated = notes.values(_NIKON_RANGE)
    pairs = zip(stated[::2], stated[1::2], strict=False)
    numbers = [top / bottom if bottom else 0 for top, bottom in pairs]
    if not any(numbers) and maker == "canon" and len(camera := notes.integers(0x01)) > 25:
        numbers = [length / (camera[25] or 1) for length in (camera[24], camera[23])]
    return [number if 0 < number < 1e5 else 0 for number in (*numbers, 0, 0, 0, 0)[:4]]


def _nikon_lens(notes: Directory) -> str:
    version = notes.data(_NIKON_DATA, 4)
    if (start := _IDENTITY_AT.get(version)) is None:
        return ""
    if version < b"0200":
        identity = notes.data(_NIKON_DATA, start + 7)[start:]
    else:
        identity = NikonRecord(notes, _NIKON_DATA).read(start, 7)
    return _nikon_lenses().get(identity + notes.data(_NIKON_TYPE, 1), "")


@cache
def _nikon_lenses() -> dict[bytes, str]:
    lines = Path(__file__).with_name("nikon_lenses.tsv").read_text("utf-8").splitlines()
    rows = (line.split("\t") for line in lines if not line.startswith("#"))
    return {bytes.fromhex(code): name for name, codes in rows for code in codes.split()}
