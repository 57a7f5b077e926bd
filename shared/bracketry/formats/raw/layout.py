"""What a RAW file says of its picture that LibRaw leaves to its callers."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bracketry.formats.metadata import tag_numbers as tags
from bracketry.formats.metadata.tiff_tags import EMPTY, Directory, Source, first_directory
from bracketry.formats.raw.aspect import dng_cuts, makers_cuts
from bracketry.formats.raw.opcodes import MAP_POLYNOMIAL, Opcodes, Shape
from bracketry.formats.upright import NO_CUTS, Cuts

_ACTIVE_AREA, _CROP_ORIGIN, _CROP_SIZE = 50829, 50719, 50720
_SONY_SIZE, _SONY_CROP_ORIGIN, _SONY_CROP_SIZE = 0x7038, 0x74C7, 0x74C8
_OPCODE_LISTS = (51008, 51009, 51022)
_LONGEST_LIST = 64 << 20
_LOSSLESS_JPEG, _LOSSY_JPEG, _JPEG_XL = 7, 34892, 52546

Window = tuple[slice, slice]


@dataclass(frozen=True)
class Layout:
    area: Window  # the photosites that saw light, among those stored
    crop: Window | None = None  # the picture, within that area
    opcodes: Opcodes = field(default_factory=Opcodes)
    blacks: tuple[float, ...] = ()  # as a DNG states them, row by row from that area's corner
    balanced: bool = False  # the camera has applied the white balance
    is_dng: bool = False
    unique_model: str = ""
    baseline_exposure: float = 0.0
    cuts: Cuts = NO_CUTS  # from the picture, for the aspect ratio that was chosen on the camera
    is_jpeg_xl: bool = False

    @property
    def window(self) -> Window:
        return self.crop or _window((0, 0), _shape(self.area))

    @property
    def shape(self) -> Shape:
        return _shape(self.window)


def _window(corner: Shape, shape: Shape) -> Window:
    return slice(corner[0], corner[0] + shape[0]), slice(corner[1], corner[1] + shape[1])


def _shape(window: Window) -> Shape:
    return window[0].stop - window[0].start, window[1].stop - window[1].start


def read_layout(path: Path, sizes: Any) -> Layout:
    """`sizes` are rawpy's."""
    stored = (sizes.raw_height, sizes.raw_width)
    visible = _window((sizes.top_margin, sizes.left_margin), (sizes.height, sizes.width))
    with path.open("rb") as file:
        source = Source(file)
        main = first_directory(source, 0)
        image = sensor_directory(main)
        if tags.DNG_VERSION in main:
            # LibRaw gives up a row or column of a Bayer sensor whose margin is odd.
            bayer = sorted(image.integers(tags.FILTERS)) == [0, 1, 1, 2]
            own = bayer and stored == (image.integer(tags.HEIGHT), image.integer(tags.WIDTH))
            return dng_layout(main, image, active_area(image) if own else visible)
        if source.read(0, 4) == b"IIU\0":  # Panasonic marks dead photosites
            cuts = makers_cuts(source, sizes, _shape(visible))
            return Layout(visible, opcodes=Opcodes(bad_values=[0]), cuts=cuts)
        make = main.text(tags.MAKE).upper()
        small = make.startswith(("SONY", "NIKON")) and image.integer(tags.PHOTOMETRIC) == tags.YCBCR
        if make.startswith("SONY") and image.integer(tags.COMPRESSION) == _LOSSLESS_JPEG:
            # The file is padded to whole tiles, which LibRaw knows only of the cameras in its list.
            stated = ((_CROP_ORIGIN, _CROP_SIZE), (_SONY_CROP_ORIGIN, _SONY_CROP_SIZE))
            crops = (_crop(image, *pair, stored) for pair in (*stated, (0, _SONY_SIZE)))
            visible = next(filter(None, crops), visible)
        return Layout(visible, balanced=small, cuts=makers_cuts(source, sizes, _shape(visible)))


def sensor_directory(main: Directory) -> Directory:
    """Of a file's pictures, the largest that is no preview or mask."""
    images = [
        image
        for image in (main, *main.children(tags.SUB_DIRECTORY))
        if image.integer(tags.PHOTOMETRIC) in (*tags.SENSOR_PHOTOMETRICS, tags.YCBCR)
    ]
    return max(
        images,
        key=lambda image: (not image.integer(tags.SUBFILE_TYPE), image.integer(tags.WIDTH)),
        default=EMPTY,
    )


def active_area(image: Directory) -> Window:
    height, width = image.integer(tags.HEIGHT), image.integer(tags.WIDTH)
    top, left, bottom, right = (*image.integers(_ACTIVE_AREA), 0, 0, 0, 0)[:4]
    if 0 <= top < bottom <= height and 0 <= left < right <= width:
        return slice(top, bottom), slice(left, right)
    return _window((0, 0), (height, width))


def dng_layout(main: Directory, image: Directory, area: Window) -> Layout:
    opcodes = Opcodes()
    mosaic = image.integer(tags.SAMPLES, 1) == 1
    # LibRaw undoes a lossy file's tone curve itself.
    done = MAP_POLYNOMIAL if image.integer(tags.COMPRESSION) == _LOSSY_JPEG else 0
    for stage, tag in enumerate(_OPCODE_LISTS, 1):
        opcodes.add(stage, image.data(tag, _LONGEST_LIST), _shape(area), mosaic=mosaic, done=done)
    corner = [area[0].start, area[1].start]
    opcodes.bad_boxes = [boxes - np.tile(corner, 2) for boxes in opcodes.bad_boxes]
    baseline = main.number(tags.BASELINE_EXPOSURE) or 0.0
    return Layout(
        area,
        _crop(image, _CROP_ORIGIN, _CROP_SIZE, _shape(area)),
        opcodes,
        blacks=image.numbers(tags.BLACK_LEVEL),
        is_dng=True,
        unique_model=main.text(tags.UNIQUE_MODEL),
        baseline_exposure=baseline if abs(baseline) < 100 else 0.0,
        cuts=dng_cuts(main, image),
        is_jpeg_xl=image.integer(tags.COMPRESSION) == _JPEG_XL,
    )


def _crop(image: Directory, origin_tag: int, size_tag: int, shape: Shape) -> Window | None:
    origin, size = image.numbers(origin_tag) or (0, 0), image.numbers(size_tag)
    if len(origin) != 2 or len(size) != 2 or min(origin) < 0:
        return None
    rows, columns = (
        slice(round(start), min(round(start) + round(length), side))
        for start, length, side in zip(origin[::-1], size[::-1], shape, strict=True)
    )
    return (rows, columns) if min(_shape((rows, columns))) >= 16 else None
