"""DNGs compressed with JPEG XL (DNG 1.7), as uncompressed copies in memory for LibRaw to open."""

import io
import struct
from itertools import product

import numpy as np

from bracketry.formats.metadata import tag_numbers as tags
from bracketry.formats.metadata.rare_kinds.jxl_header import read_jxl
from bracketry.formats.metadata.tiff_tags import Directory, Source, first_directory
from bracketry.formats.raw.checks import whole_numbers
from bracketry.formats.raw.layout import sensor_directory
from bracketry.threads import map_threads

_ROW_FIELDS, _COLUMN_FIELDS = 50975, 52547  # the picture is stored as so many interleaved parts
_SAMPLE_FORMAT, _FLOATS = 339, 3
_TILES = (tags.TILE_WIDTH, tags.TILE_HEIGHT, tags.TILE_OFFSETS, tags.TILE_SIZES)
_LARGEST_TILE = 1 << 24  # pixels, unless the picture has more


def uncompressed(data: bytes) -> bytes:
    """The file, followed by its samples and by a directory for them that takes the old one's place.

    Raises ValueError.
    """
    main = first_directory(Source(io.BytesIO(data)), 0)
    image, order = sensor_directory(main), main.layout.order
    samples = _samples(data, image)
    samples = samples.astype(order + samples.dtype.char, copy=False)
    start = len(data) + -len(data) % 4
    changed = {
        tags.BITS: 8 * samples.itemsize,
        tags.COMPRESSION: 1,
        tags.STRIP_OFFSETS: start,
        tags.STRIP_ROWS: len(samples),
        tags.STRIP_SIZES: samples.nbytes,
    }
    if tags.WHITE_LEVEL not in image and samples.dtype.kind != "f":
        changed[tags.WHITE_LEVEL] = 2 ** min(image.integer(tags.BITS, 16), 16) - 1
    (listed,) = struct.unpack_from(order + "H", data, image.position)
    table = data[image.position + 2 : image.position + 2 + 12 * listed]
    entries = dict(struct.iter_unpack(order + "H10s", table))
    for tag in (*_TILES, _ROW_FIELDS, _COLUMN_FIELDS):
        entries.pop(tag, None)
    for tag, value in changed.items():
        entries[tag] = struct.pack(order + "HII", tags.LONG, 1, value)
    rows = (struct.pack(order + "H10s", *entry) for entry in sorted(entries.items()))
    directory = b"".join([struct.pack(order + "H", len(entries)), *rows, bytes(4)])

    pointer = 4
    if image is not main:
        place = main.integers(tags.SUB_DIRECTORY).index(image.position)
        pointer = main.extent(tags.SUB_DIRECTORY)[0] + 4 * place
    moved = struct.pack(order + "I", start + samples.nbytes)
    whole = memoryview(data)
    head: list[bytes | memoryview] = [
        whole[:pointer],
        moved,
        whole[pointer + 4 :],
        bytes(start - len(data)),
    ]
    return b"".join([*head, samples.data, directory])


def _samples(data: bytes, image: Directory) -> np.ndarray:
    import imagecodecs

    height, width = image.integer(tags.HEIGHT), image.integer(tags.WIDTH)
    if tags.TILE_OFFSETS in image:
        rows, columns = image.integer(tags.TILE_HEIGHT), image.integer(tags.TILE_WIDTH)
        places = (tags.TILE_OFFSETS, tags.TILE_SIZES)
    else:
        rows, columns = min(image.integer(tags.STRIP_ROWS, height), height), width
        places = (tags.STRIP_OFFSETS, tags.STRIP_SIZES)
    count = image.integer(tags.SAMPLES, 1)
    if not (0 < rows * columns <= max(_LARGEST_TILE, 2 * height * width) and 1 <= count <= 4):
        raise ValueError("its tiles do not fit the picture")
    starts, sizes = (whole_numbers(image, tag).tolist() for tag in places)
    if not len(starts) == len(sizes) == -(-height // rows) * -(-width // columns):
        raise ValueError("part of the picture is missing")
    floats = image.integer(_SAMPLE_FORMAT) == _FLOATS
    samples = np.empty((height, width, count), np.float32 if floats else np.uint16)

    def decode(piece: tuple[tuple[int, int], int, int]) -> None:
        (top, left), start, size = piece
        coded = data[start : start + size]
        stated = read_jxl(Source(io.BytesIO(coded)))
        part = samples[top : top + rows, left : left + columns]
        if not (
            part.shape[0] <= stated.height <= rows and part.shape[1] <= stated.width <= columns
        ):
            raise ValueError("part of the picture is missing")
        if stated.coding.animated or stated.coding.floats != floats:
            raise ValueError("its tiles do not fit the picture")
        tile = imagecodecs.jpegxl_decode(coded, keeporientation=True, numthreads=1)
        part[:] = np.atleast_3d(tile)[: part.shape[0], : part.shape[1]]

    corners = product(range(0, height, rows), range(0, width, columns))
    map_threads(decode, zip(corners, starts, sizes, strict=True))
    for axis, tag in enumerate((_ROW_FIELDS, _COLUMN_FIELDS)):
        if (fields := image.integer(tag, 1)) > 1:
            stored = np.argsort(np.arange(samples.shape[axis]) % fields, kind="stable")
            samples = samples.take(np.argsort(stored), axis)
    return samples
