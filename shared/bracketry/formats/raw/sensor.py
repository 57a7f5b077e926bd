"""One RAW file's photosites, unpacked by LibRaw, checked, and brought to common levels."""

import ctypes
import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bracketry.formats.guard import Undecodable, damaged, decoding
from bracketry.formats.raw import defects, dual_iso, jxl_tiles, mosaic
from bracketry.formats.raw.checks import check_extent, check_sites
from bracketry.formats.raw.clipping import Histogram
from bracketry.formats.raw.corrections import View, apply_curve, corrected
from bracketry.formats.raw.layout import read_layout

_RESAVE = "if it is whole, develop it to a 16-bit TIFF"
_CONVERT = "if it is whole, convert it to DNG"


@contextmanager
def libraw(path: Path) -> Iterator[None]:
    """Calls into LibRaw, on this thread alone."""
    import rawpy

    with suppress(OSError, AttributeError):  # OpenMP keeps this setting by thread
        ctypes.CDLL(rawpy._rawpy.__file__).omp_set_num_threads(1)
    with decoding(path):
        try:
            yield
        except rawpy.LibRawFileUnsupportedError as error:
            cause = "is cut short, or of a RAW format that LibRaw cannot decode"
            remedy = _RESAVE if path.suffix.lower() == ".dng" else _CONVERT
            raise Undecodable(cause, path=path, remedy=remedy) from error
        except rawpy.LibRawIOError as error:
            raise damaged(path, "it ends early") from error


def open_raw(path: Path) -> Any:
    """A rawpy image whose header is read. Call inside `libraw`."""
    import rawpy

    raw = rawpy.RawPy()
    with path.open("rb") as file:  # also so that a missing file is told as such
        if str(path).isascii():
            raw.open_file(str(path))
        else:  # rawpy assumes that names are UTF-8
            raw.open_buffer(io.BytesIO(file.read()))
    return raw


class Sensor:
    """`sites` is a 2-D view of LibRaw's buffer and `pattern` tiles it with colour indices.

    Where a file holds every colour at each pixel, a row of `sites` has them side by side.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with libraw(path):
            self.raw = raw = open_raw(path)
            sizes = raw.sizes
            check_extent(path, sizes.raw_height * sizes.raw_width)
            self.layout = read_layout(path, sizes)
            if self.layout.is_jpeg_xl:
                raw.close()  # or LibRaw would keep the file open for good
                raw.open_buffer(io.BytesIO(jxl_tiles.uncompressed(path.read_bytes())))
            raw.unpack()
            visible = raw.raw_image_visible
            if (
                visible.shape[:2] != (sizes.height, sizes.width)
                or abs(sizes.pixel_aspect - 1) > 0.01
            ):
                cause = "has diagonal or oblong photosites, which cannot be merged as RAW"
                raise Undecodable(cause, path=path, remedy="develop the frames to 16-bit TIFF")
            top, left = (part.start for part in self.layout.area)
            visible = raw.raw_image[self.layout.area]
            self.shape: tuple[int, int] = visible.shape[:2]
            self.is_mosaic = visible.ndim == 2
            self.sites = visible.reshape(len(visible), -1)
            if not self.is_mosaic:
                self.pattern = np.arange(visible.shape[2], dtype=np.uint8)[None]
            elif raw.num_colors == 1:
                self.pattern = np.zeros((1, 1), np.uint8)
            else:
                # rawpy's own pattern is read in the margin, where LibRaw runs out of its tables.
                side = range(len(raw.raw_pattern))
                colours = [[raw.raw_color(top + y, left + x) for x in side] for y in side]
                self.pattern = np.array(colours, np.uint8)
            self.colours: int = raw.num_colors
            if self.colours not in (1, 3, 4) or set(range(self.colours)) - set(self.pattern.flat):
                raise ValueError("its colour filter lacks a colour")
            self.black = np.array(raw.black_level_per_channel, np.float64)
            if (top | left) % 2 and self.pattern.shape == (2, 2) and len(self.layout.blacks) == 4:
                stated = np.array(self.layout.blacks)  # LibRaw misplaces them by an odd margin
                self.black[self.pattern.ravel()] = self.black.mean() + stated - stated.mean()
            self.stated_white = _stated_white(raw)
            period = self.pattern.shape[1]
            black = float(self.black[: self.colours].max())
            check_sites(path, self.sites, period, black, self.stated_white)
        if self.is_mosaic:
            self.mend(defects.marked_defects(self.sites, self.layout.opcodes))
        for curve in self.layout.opcodes.curves:
            apply_curve(np.atleast_3d(visible), curve, black, self.stated_white)
        self.is_dual_iso = self.pattern.shape == (2, 2) and dual_iso.even_out(
            self.sites, black, self.stated_white
        )

    @property
    def filters(self) -> np.ndarray:
        """The pattern with both greens as one colour; LibRaw parts them for their black levels."""
        greens = self.is_mosaic and self.colours == 3
        return (
            np.where(self.pattern == 3, 1, self.pattern).astype(np.uint8)
            if greens
            else self.pattern
        )

    def mend(self, places: np.ndarray) -> None:
        defects.mend(self.sites, self.pattern, places)

    def means(self) -> np.ndarray:
        """Each colour's mean above black, over a sample of the cells in which none is clipped."""
        rows, columns = self.pattern.shape
        height, width = len(self.sites) // rows, self.sites.shape[1] // columns
        cells = self.sites[: height * rows, : width * columns].reshape(height, rows, width, columns)
        sample = cells[:: height // 256 + 1, :, :: width // 256 + 1].swapaxes(1, 2)
        sample = sample.reshape(-1, self.pattern.size)
        clear = sample[sample.max(axis=1) < 0.9 * self.stated_white]
        totals = (clear - self.black[self.pattern.ravel()]).sum(axis=0)
        colours = self.filters.ravel()
        return (np.bincount(colours, totals) / np.bincount(colours))[: self.colours]

    @cached_property
    def histogram(self) -> Histogram:
        """Ask for it before `level`."""
        counts = mosaic.histograms(self.sites, self.pattern)[: 4 if self.is_mosaic else 3]
        return Histogram(counts, float(self.black.max()), self.stated_white)

    def level(self, span: float, saturation: float, white: np.ndarray) -> None:
        """In place: black becomes 0, `span` above it `white`, as does all from `saturation` up."""
        values = np.arange(65536)
        shares = np.clip((values - self.black[:, None]) / span, 0, 1)
        shares[:, values >= saturation] = 1
        tables = np.rint(shares * white[:, None]).astype(np.uint16)
        mosaic.apply_tables(self.sites, self.pattern, tables)
        self.pattern = self.filters
        if self.is_mosaic:
            gains, limits = self.layout.opcodes.on_sites, white[self.pattern][..., None]
            corrected(self.sites[..., None], gains, View(self.shape), limits)
            mosaic.raise_saturated(self.sites, self.pattern, white)


def _stated_white(raw: Any) -> float:
    """The top of the converter's range, or the camera's own limit of linearity."""
    linear = min(raw.camera_white_level_per_channel or [0])
    return float(linear if 0.7 * raw.white_level < linear < raw.white_level else raw.white_level)
