"""The aspect ratio that was chosen on the camera, of which a RAW file holds only a record."""

from typing import Any

from bracketry.formats.metadata import tag_numbers as tags
from bracketry.formats.metadata.containers import fujifilm_records, read_header
from bracketry.formats.metadata.maker_notes import notes_directory
from bracketry.formats.metadata.tiff_tags import Directory, Source
from bracketry.formats.upright import NO_CUTS, Cuts

USER_CROP = 51125
_CANON_ASPECT, _FUJI_RATIO, _OLYMPUS_PROCESSING, _OLYMPUS_FRAME = 0x9A, 0x115, 0x2040, 0x1113
# Those that cameras offer. Any other is a record that was misread.
_RATIOS = (3 / 4, 1, 7 / 6, 5 / 4, 4 / 3, 7 / 5, 3 / 2, 16 / 9, 17 / 9, 2, 65 / 24)
_ALIKE = 0.025  # sensors have a margin, and so not quite their nominal ratio


def dng_cuts(main: Directory, image: Directory) -> Cuts:
    top, left, bottom, right = (*(image.numbers(USER_CROP) or main.numbers(USER_CROP)), 0, 0, 0, 0)[
        :4
    ]
    if 0 <= top < bottom - 0.05 and 0 <= left < right - 0.05 and max(bottom, right) <= 1:
        return left, top, 1 - right, 1 - bottom
    return NO_CUTS


def makers_cuts(source: Source, sizes: Any, shape: tuple[int, int]) -> Cuts:
    """About the middle of a picture of `shape`. `sizes` are rawpy's."""
    width, height = _stated_sides(source) or (sizes.crop_width, sizes.crop_height)
    if min(width, height, *shape) <= 0:
        return NO_CUTS
    ratio = min(_RATIOS, key=lambda known: abs(known - width / height))
    wider = ratio * shape[0] / shape[1]
    if abs(width / height / ratio - 1) > _ALIKE or abs(wider - 1) < _ALIKE:
        return NO_CUTS
    across, down = max(1 - wider, 0) / 2, max(1 - 1 / wider, 0) / 2
    return across, down, across, down


def _stated_sides(source: Source) -> tuple[int, int] | None:
    """Of the makes whose record rawpy does not always pass on."""
    if source.read(0, 8) == b"FUJIFILM":
        height, width = fujifilm_records(source).get(_FUJI_RATIO, (0, 0))
        return (width, height) if width else None
    header = read_header(source, named_raw=True)
    if header is None:
        return None
    maker, notes = notes_directory(header, header.main.text(tags.MAKE))
    if maker == "canon" and len(aspect := notes.integers(_CANON_ASPECT)) >= 3:
        return aspect[1], aspect[2]
    frame = notes.child(_OLYMPUS_PROCESSING).integers(_OLYMPUS_FRAME) if maker == "olympus" else ()
    return (frame[2] - frame[0] + 1, frame[3] - frame[1] + 1) if len(frame) == 4 else None
