"""From the reference frame's view to the result's: the lens's faults, the tilt and the crop."""

from dataclasses import dataclass, field
from typing import Any

import cv2
import numpy as np

from bracketry.lens import defringing
from bracketry.lens.fringes import Fringes
from bracketry.lens.geometry import Geometry
from bracketry.lens.radial import at_pixels
from bracketry.lens.resampling import resample, resample_rows
from bracketry.threads import map_threads, strips
from bracketry.tonemap.colour.balance import held_at_its_point
from bracketry.tonemap.colour.wishes import WhiteBalance
from bracketry.tonemap.operator import Mapper


@dataclass
class Findings:
    """What the report says under `lens`, and its notes."""

    profile: str | None = None
    corrected: list[str] = field(default_factory=list)
    fringe_pixels: dict[str, float] | None = None
    upright_degrees: dict[str, float] | None = None
    camera_crop: list[float] | None = None  # the shares cut off the left, top, right and bottom
    notes: list[str] = field(default_factory=list)
    likely_lenses: list[str] = field(default_factory=list)  # where the tags do not settle it
    goes_round: bool = False
    uncropped: np.ndarray | None = None  # a miniature of the radiance before `camera_crop`

    def placed(self, white: WhiteBalance) -> WhiteBalance:
        """Like a crop, a grey point counts in the picture before the camera's crop."""
        return white if self.uncropped is None else held_at_its_point(white, self.uncropped)

    def for_report(self) -> dict[str, Any]:
        names = ("profile", "corrected", "fringe_pixels", "upright_degrees", "camera_crop")
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True, eq=False)
class Framing:
    """Takes anything from the reference frame's view to the result's, so all stay in register.

    With a geometry everything is resampled once. Without, `window` is cut out.
    """

    view: tuple[int, int]  # the reference frame's height and width
    window: tuple[slice, slice]
    geometry: Geometry | None = None
    fringes: Fringes | None = None
    gains: np.ndarray | None = None  # against vignetting, by radius

    def radiance(self, merged: np.ndarray, *, in_place: bool) -> np.ndarray:
        """Linear light, with its corners brightened. The result may be `merged` itself."""
        if (gains := self.gains) is not None:
            even = merged if in_place else np.empty_like(merged)
            map_threads(
                lambda rows: np.multiply(
                    merged[rows], at_pixels(gains, self.view, rows), even[rows]
                ),
                strips(len(merged)),
            )
            merged, in_place = even, True
        return self._moved(merged, in_place=in_place)

    def pixels(self, image: np.ndarray) -> np.ndarray:
        """For an RGB picture of the view, of any size; its scale and its values stay."""
        return self._moved(image, in_place=False)

    def mask(self, mask: np.ndarray) -> np.ndarray:
        """For a map of any size; its scale stays."""
        if not self.geometry:
            return self._cut(mask)
        values = mask.view(np.uint8) if mask.dtype in (bool, np.uint8) else mask.astype(np.float32)
        moved = resample(np.atleast_3d(values), self.geometry, None)
        return moved.reshape(moved.shape[:2] + mask.shape[2:]).astype(mask.dtype, copy=False)

    @property
    def keeps_the_view(self) -> bool:
        sizes = tuple(part.stop - part.start for part in self.window)
        return self.geometry is None and sizes == tuple(self.view)

    def planes(self, small: np.ndarray) -> np.ndarray:
        """For a small map of floats with several channels, to a fraction of its pixels."""
        if self.geometry:
            least = small.min(axis=(0, 1))  # the resampler takes no light below 0
            return self.mask(small - least) + least
        (rows, columns), scale = self.window, np.divide(small.shape[1::-1], self.view[::-1])
        size = np.array([columns.stop - columns.start, rows.stop - rows.start]) * scale
        step = size / (pixels := np.maximum(np.ceil(2 * size), 2))
        corner = np.array([columns.start, rows.start]) * scale + (step - 1) / 2
        move, flags = (
            np.column_stack([np.diag(step), corner]),
            cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        )
        width, height = pixels.astype(int)
        return cv2.merge(
            [
                cv2.warpAffine(
                    plane, move, (width, height), flags=flags, borderMode=cv2.BORDER_REPLICATE
                )
                for plane in cv2.split(small)
            ]
        )

    def mapper(self, whole: Mapper) -> Mapper:
        """`whole` gives display-linear rows of the view."""
        whole = self._brightened(whole)
        if fringes := self._fringes_apart:
            whole = self._defringed(whole, fringes)
        if self.geometry:
            return self._resampled(whole, self.geometry)
        top, columns = self.window[0].start, self.window[1]
        return lambda rows: whole(slice(top + rows.start, top + rows.stop))[:, columns]

    @property
    def _fringes_along(self) -> Fringes | None:
        """Those that the geometry's resampling removes. Correcting colour alone moves no detail."""
        sharpens = self.fringes and not self.fringes.colour_alone(self.view)
        return self.fringes if self.geometry and sharpens else None

    @property
    def _fringes_apart(self) -> Fringes | None:
        return None if self._fringes_along else self.fringes

    def _moved(self, image: np.ndarray, *, in_place: bool) -> np.ndarray:
        if fringes := self._fringes_apart:
            image = image if in_place else image.copy()
            defringing.defringe(image, fringes)
        if self.geometry:
            return resample(image, self.geometry, self._fringes_along)
        return self._cut(image)

    def _cut(self, image: np.ndarray) -> np.ndarray:
        parts = []
        for part, small, full in zip(self.window, image.shape, self.view, strict=False):
            start = part.start * small // full
            parts.append(slice(start, max(round(part.stop * small / full), start + 1)))
        return np.ascontiguousarray(image[tuple(parts)])

    def _brightened(self, whole: Mapper) -> Mapper:
        if (gains := self.gains) is None:
            return whole

        def brightened(rows: slice) -> np.ndarray:
            light, gain = whole(rows), at_pixels(gains, self.view, rows)
            # The full gain in the shadows, and none at white, which it would burn out.
            level = np.clip(
                np.maximum(np.maximum(light[..., 0], light[..., 1]), light[..., 2]), 0, 1
            )
            return light * (gain / (1 + (gain - 1) * level[..., None]))

        return brightened

    def _defringed(self, whole: Mapper, fringes: Fringes) -> Mapper:
        margin = defringing.reach(fringes, self.view)

        def defringed(rows: slice) -> np.ndarray:
            first = max(rows.start - margin, 0)
            part = whole(slice(first, min(rows.stop + margin, self.view[0])))
            part = np.ascontiguousarray(part, np.float32)
            above, band, below = np.split(part, [rows.start - first, rows.stop - first])
            defringing.defringe_rows(above, band, below, rows.start, self.view, fringes)
            return band

        return defringed

    def _resampled(self, whole: Mapper, geometry: Geometry) -> Mapper:
        # A row of the result crosses many of the view's, so these are made only once.
        picture = np.empty((*self.view, 3), np.float32)
        map_threads(lambda rows: np.copyto(picture[rows], whole(rows)), strips(len(picture)))
        height, width = geometry.shape

        def resampled(rows: slice) -> np.ndarray:
            out = np.empty((len(range(height)[rows]), width, 3), np.float32)
            resample_rows(picture, geometry, self._fringes_along, out, rows.start, height)
            return out

        return resampled
