"""One image's light, as pictures and as radiance in the colour space that is asked for."""

from collections.abc import Collection
from functools import cached_property

import cv2
import numpy as np

from bracketry.formats.metadata.xmp import sphere
from bracketry.formats.results.provenance import read_record
from bracketry.formats.results.record import Record
from bracketry.formats.results.spaces import Space
from bracketry.lens.sphere import looks_like_sphere, seamless
from bracketry.pipeline.origin import Origin
from bracketry.pipeline.report import Report
from bracketry.pipeline.toning import prepare_mapper, render_picture
from bracketry.radiance.gamut import lost_colour, widened
from bracketry.radiance.primaries import to_rec709
from bracketry.settings.schema import Settings
from bracketry.threads import map_threads, strips
from bracketry.tonemap.light import REC709_LUMINANCE
from bracketry.tonemap.operator import Mapper


class Rendering:
    """Operators work in Rec.709 and on the merge's scale, so no choice here changes the look."""

    def __init__(
        self, radiance: np.ndarray, report: Report, origin: Origin, settings: Settings, space: Space
    ) -> None:
        self._report, self._origin, self._settings, self.space = report, origin, settings, space
        self.rec709, self._lost = radiance, None
        if space.is_wide and origin.developed:
            self._lost = origin.developed.lost_colour()
        elif space.is_wide:
            self._read_colours()

    @property
    def scale(self) -> float:
        """That of a radiance file, against the reference frame's."""
        if not (developed := self._origin.developed):
            return self._record.scale
        absolute = self._settings.output.radiance_scale == "absolute"
        return (absolute and developed.candelas) or 1.0

    @property
    def recorded_capture(self) -> str:
        """For a radiance file, so that it gives the picture that its frames give."""
        capture = self._origin.capture
        return capture.as_text() if capture else self._record.capture

    def radiance(self) -> np.ndarray:
        developed = self._origin.developed
        factor = np.float32(self.scale / developed.scale if developed else 1)
        if not self.space.is_wide:
            return self.rec709 if factor == 1 else self.rec709 * factor
        out = np.empty_like(self.rec709)
        map_threads(
            lambda rows: np.multiply(self._widened(self.rec709[rows], rows), factor, out[rows]),
            strips(len(out)),
        )
        return out

    def pictures(self, depths: Collection[int]) -> dict[int, np.ndarray]:
        """By their bits."""
        mapper = self._mapper() if depths else None
        return {bits: self._picture(mapper, bits) for bits in depths if mapper}

    def _picture(self, mapper: Mapper, bits: int) -> np.ndarray:
        tonemap = self._settings.tonemap
        if not self.space.is_wide:
            return render_picture(mapper, self.rec709.shape, self._settings, bits)
        mix = tonemap.saturation * np.eye(3) + (1 - tonemap.saturation) * REC709_LUMINANCE

        def wide(rows: slice) -> np.ndarray:
            light = cv2.transform(np.ascontiguousarray(mapper(rows), np.float32), mix)
            return self._widened(np.clip(light, 0, 1, out=light), rows)

        gamma = self.space.with_gamma(tonemap.output_gamma).gamma
        rest = tonemap.model_copy(update={"saturation": 1.0, "output_gamma": gamma})
        settings = self._settings.model_copy(update={"tonemap": rest})
        return render_picture(wide, self.rec709.shape, settings, bits)

    def _mapper(self) -> Mapper:
        radiance, developed = self.rec709, self._origin.developed
        if developed and developed.scale != 1:
            radiance = radiance / np.float32(developed.scale)
        mapper = prepare_mapper(radiance, self._report, self._origin, self._settings)
        if developed:
            goes_round = developed.findings.goes_round
        else:
            tagged = sphere.goes_round(self._record.properties, radiance.shape)
            goes_round = tagged or looks_like_sphere(radiance)
        return seamless(mapper, radiance) if goes_round else mapper

    @cached_property
    def _record(self) -> Record:
        return read_record(self._origin.paths[0]) or Record()

    def _widened(self, light: np.ndarray, rows: slice) -> np.ndarray:
        lost = None if self._lost is None else self._lost[rows]
        return widened(light, lost, self.space.from_rec709)

    def _read_colours(self) -> None:
        """A radiance file in wider primaries is read again, since opening it clipped them."""
        from bracketry.formats.radiance.reading import made_safe, read_native

        limit = self._origin.settings.limits.megapixels
        native, matrix = read_native(self._origin.paths[0], max_megapixels=limit)
        if matrix is not None and native.shape == self.rec709.shape:
            self._lost = lost_colour(made_safe(native, None), matrix)
            self.rec709 = to_rec709(native, matrix, in_place=True)
