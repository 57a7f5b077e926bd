"""The tables that Sony and Fujifilm put into a RAW file, against the faults of its lens.

Neither maker documents them. Radii count from the centre, in half diagonals.
"""

from typing import NamedTuple

from bracketry.formats.metadata import tag_numbers as tags
from bracketry.formats.metadata.header import Header
from bracketry.formats.metadata.tiff_tags import Directory, Source, first_directory

Points = list[tuple[float, float]]

_SONY_DISTORTION, _SONY_VIGNETTING = 0x7037, 0x7032
_NEAREST_EDGE = 0.55  # the radius of the middle of a 3:2 frame's long side
_FUJI_DIRECTORY, _FUJI_DISTORTION, _FUJI_VIGNETTING = 0xF000, 0xF00B, 0xF010
_FUJI_CROP_MODE, _FUJI_CROPPED, _FUJI_CROP = 0x104D, (2, 4), 1.25


class BuiltIn(NamedTuple):
    """Each is empty if the file has no such table."""

    drawn: Points  # a perfect lens's radius, and where this one draws it
    gains: Points  # a radius in the frame, and what makes up for the light that is lost there


def read_built_in(source: Source, header: Header, notes: Directory) -> BuiltIn:
    if source.read(0, 8) == b"FUJIFILM":
        return _fujifilm(source, notes)
    if header.main.text(tags.MAKE).upper().startswith("SONY"):
        for image in (header.main, *header.main.children(tags.SUB_DIRECTORY)):
            if _SONY_DISTORTION in image or _SONY_VIGNETTING in image:
                return _sony(image)
    return BuiltIn([], [])


def _sony(image: Directory) -> BuiltIn:
    """A count, and a value for each of so many rings. The last lies just beyond the corners."""

    def table(tag: int) -> Points:
        count, *values = image.integers(tag) or (0,)
        values = [(value + 0x8000) % 0x10000 - 0x8000 for value in values[:count]]
        whole = 1 < count == len(values) and any(values)
        return [((n + 0.5) / (count - 1), value) for n, value in enumerate(values)] if whole else []

    # Distortion goes by the rings of the straightened picture, once that is zoomed to the frame.
    growth = [(radius, 1 + value / 2**14) for radius, value in table(_SONY_DISTORTION)]
    zoom = max([0.5, *(factor for radius, factor in growth if _NEAREST_EDGE <= radius <= 1)])
    return BuiltIn(
        [(radius / zoom, radius / zoom * factor) for radius, factor in growth],
        [(radius, 2 ** (2 ** (value / 2**13) - 1)) for radius, value in table(_SONY_VIGNETTING)],
    )


def _fujifilm(source: Source, notes: Directory) -> BuiltIn:
    """A size, then radii in the frame, then a percentage for each."""
    image = first_directory(source, source.unpack(">I", 100)[0]).child(_FUJI_DIRECTORY)
    crop = _FUJI_CROP if notes.integer(_FUJI_CROP_MODE) in _FUJI_CROPPED else 1

    def table(tag: int) -> Points:
        values = image.numbers(tag)[1:]
        radii, shares = values[: len(values) // 2], values[len(values) // 2 :]
        pairs = zip(radii, shares, strict=False)
        return [(crop * r, share / 100) for r, share in pairs] if len(values) in (18, 22) else []

    bent, light = table(_FUJI_DISTORTION), table(_FUJI_VIGNETTING)
    return BuiltIn(
        [(radius / (1 + share), radius) for radius, share in bent if share > -1],
        [(radius, 1 / share) for radius, share in light if share > 0],
    )
