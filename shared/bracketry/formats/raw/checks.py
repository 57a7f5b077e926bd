"""Damage that LibRaw decodes without a word: missing ends, unwritten stretches, garbage."""

from pathlib import Path

import numpy as np

from bracketry.formats.guard import COPY_AGAIN, Undecodable, damaged
from bracketry.formats.metadata import tag_numbers as tags
from bracketry.formats.metadata.tiff_tags import Directory, Source, first_directory

_SONY_COMPRESSION = 32767
_JPEG_COMPRESSIONS = (7, 34892)
_TAIL_BYTES = 4096
_MOST_PADDING = 4 << 20
_RUN = 128  # photosites
_MASKED_SHARE = 0.02  # of the rows at the top and the bottom, which a camera may leave blank


def check_extent(path: Path, photosites: int) -> None:
    """The file is as long as its directories say, and written to that end."""
    with path.open("rb") as file:
        source = Source(file)
        main = first_directory(source, 0)
        ends = {
            directory: _stated_end(directory)
            for directory in (main, *main.children(tags.SUB_DIRECTORY))
        }
        if source.read(0, 4) == b"IIU\0" and main.integer(0x2D) <= 5:
            # Panasonic states no usable length, but packs at most 14 photosites into 16 bytes.
            ends = {main: main.integer(0x118) + photosites * 16 // 14 - _TAIL_BYTES}
        for directory, end in ends.items():
            if end > source.size:
                raise damaged(path, "it ends early")
            if end and directory.integer(tags.COMPRESSION) in _JPEG_COMPRESSIONS:
                _check_pieces(path, source, directory)
                tail = source.read(max(end - _MOST_PADDING, 0), min(end, _MOST_PADDING))
                written = tail.rstrip(b"\0")
                if len(tail) - len(written) >= _TAIL_BYTES and b"\xff\xd9" not in written[-16:]:
                    raise damaged(path, "part of it is still zeros")


def _check_pieces(path: Path, source: Source, directory: Directory) -> None:
    """LibRaw skips a tile that is missing or no JPEG, and leaves there whatever memory held."""
    tiled = 324 in directory
    starts = whole_numbers(directory, 324 if tiled else 273)
    across = -(-directory.integer(tags.WIDTH) // max(directory.integer(322), 1))
    down = -(-directory.integer(tags.HEIGHT) // max(directory.integer(323), 1))
    too_few = tiled and len(starts) < across * down
    if too_few or any(source.read(int(start), 2) != b"\xff\xd8" for start in starts):
        raise damaged(path, "part of the picture is missing")


def _stated_end(directory: Directory) -> int:
    if directory.integer(tags.PHOTOMETRIC) not in tags.SENSOR_PHOTOMETRICS and not _is_small_size(
        directory
    ):
        return 0
    area = directory.integer(tags.WIDTH) * directory.integer(tags.HEIGHT)
    if directory.integer(tags.COMPRESSION) == _SONY_COMPRESSION and directory.integer(279) != area:
        return 0  # the early models overstate it
    offsets, sizes = (324, 325) if 324 in directory else (273, 279)
    starts, lengths = whole_numbers(directory, offsets), whole_numbers(directory, sizes)
    return int((starts + lengths).max(initial=0)) if len(starts) == len(lengths) else 0


def _is_small_size(directory: Directory) -> bool:
    """Sony's M and S sizes are YCbCr, as previews are, but in tiles."""
    return directory.integer(tags.PHOTOMETRIC) == tags.YCBCR and 324 in directory


def whole_numbers(directory: Directory, tag: int) -> np.ndarray:
    code = {tags.SHORT: "u2", tags.LONG: "u4"}.get(directory.kind(tag))
    if code is None:
        return np.zeros(0, np.int64)
    data = directory.data(tag, 1 << 20)
    count = len(data) // int(code[1])
    return np.frombuffer(data, directory.layout.order + code, count).astype(np.int64)


def check_sites(path: Path, sites: np.ndarray, period: int, black: float, white: float) -> None:
    """`period` is the distance in a row between photosites of one colour."""
    if white <= black:
        raise damaged(path, "its white level is not above its black level")
    starts = np.arange(0, max(sites.shape[1] - _RUN, 0) + 1, _RUN)
    peaks = np.maximum.reduceat(sites, starts, axis=1)
    if peaks.max() <= black:
        raise Undecodable("decodes to black", path=path, remedy=COPY_AGAIN)
    margin = int(len(sites) * _MASKED_SHARE) + 1
    ends_in_zeros = _ends_in_zeros(path)
    if black >= 8:  # noise never takes a long run from there to zero
        blank = peaks == 0
        rows = blank.all(axis=1)[margin : None if ends_in_zeros else -margin]
        if rows.any() or (blank[1:-1] & ~blank[:-2] & ~blank[2:]).any():
            raise damaged(path, "part of it is still zeros")
    last = sites[-margin, ::period].astype(np.int32)
    if ends_in_zeros and 0 < np.median(last) < white and not np.diff(last, 2)[2:-2].any():
        raise damaged(path, "part of it is still zeros")  # compressed zeros decode as a ramp
    for band in np.array_split(sites[:: len(sites) // 128 + 1], min(8, len(sites))):
        if _is_garbage(band.astype(np.float32), period, white - black):
            raise Undecodable("decodes to garbage", path=path, remedy=COPY_AGAIN)


def _ends_in_zeros(path: Path) -> bool:
    with path.open("rb") as file:
        source = Source(file)
        return not any(source.read(max(source.size - _TAIL_BYTES, 0), _TAIL_BYTES))


def _is_garbage(band: np.ndarray, period: int, span: float) -> bool:
    """Neighbours that differ by much of the whole range, as no lens draws and no gain adds."""
    if band.shape[1] < 32 * period:
        return False
    return bool(np.mean(np.abs(band[:, period:] - band[:, :-period]) > 0.22 * span) > 0.5)
