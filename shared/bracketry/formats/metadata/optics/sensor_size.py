"""The crop factor of what a frame shows: in a camera's crop mode, more than the body's."""

from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.metadata.header import Header
from bracketry.formats.metadata.tiff_tags import Directory

_FOCAL_LENGTH_35MM, _DENSITY, _DENSITY_UNIT = 0xA405, 0xA20E, 0xA210
_PIXELS = (0xA002, 0xA003)
_MILLIMETRES = {2: 25.4, 3: 10.0, 4: 1.0}
# The crop factors of sensors behind changeable lenses, by their width in millimetres.
_BY_WIDTH = {43.8: 0.79, 35.9: 1.0, 23.5: 1.53, 17.3: 2.0}
_CANONS_BY_WIDTH = {35.9: 1.0, 27.9: 1.29, 22.3: 1.61}
_NEAR = 0.06  # cameras state the density that roughly
_CANON_CROP_MODES = {12: 1.29, 13: 1.61}


def stated_crop_factor(
    info: FrameInfo, header: Header, maker: str, notes: Directory
) -> float | None:
    equivalent = header.exif.number(_FOCAL_LENGTH_35MM)
    if equivalent and info.focal_length and 0.3 < equivalent / info.focal_length < 12:
        return equivalent / info.focal_length
    if maker == "canon" and (crop := _CANON_CROP_MODES.get(notes.integer(0x9A))):
        return crop
    # An editor may have resized the picture and left the density, so only a known size counts.
    density = header.holder(_DENSITY).number(_DENSITY)
    unit = _MILLIMETRES.get(header.holder(_DENSITY_UNIT).integer(_DENSITY_UNIT, 2))
    if not (density and unit) or info.exported:
        return None
    pixels = max(map(header.exif.integer, _PIXELS)) or max(info.width, info.height)
    sizes = _CANONS_BY_WIDTH if info.make.lower().startswith("canon") else _BY_WIDTH
    near = (
        crop for width, crop in sizes.items() if abs(pixels / density * unit / width - 1) < _NEAR
    )
    return next(near, None)
