"""What a front end may show of a merge besides its picture."""

from collections.abc import Iterator, Sequence

import numpy as np

from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.results.pictures import jpeg
from bracketry.formats.results.pictures.labels import Labels
from bracketry.formats.results.provenance import Provenance
from bracketry.formats.results.spaces import SRGB
from bracketry.pipeline.frames.stack import fit_within, resized
from bracketry.pipeline.image import HdrImage, origin_of
from bracketry.settings.schema import Settings


def ghost_mask(image: HdrImage) -> np.ndarray | None:
    """A small map of the result: 255 where something moved."""
    sources = origin_of(image).sources
    return sources.ghost_mask() if sources else None


def frame_layers(image: HdrImage) -> Iterator[tuple[FrameInfo, np.ndarray, np.ndarray]]:
    """Each used frame in register with the result, as 16-bit sRGB, and where it has pixels."""
    if sources := origin_of(image).sources:
        for info, frame, covered in sources.aligned():
            picture = sources.in_srgb(frame)
            if picture.dtype != np.uint16:
                picture = np.multiply(picture, 257, dtype=np.uint16)
            yield info, picture, covered


def places_in_view(image: HdrImage, points: Sequence[Sequence[float]]) -> list[list[float]]:
    """From shares of the result's sides to those of the uncropped view, where regions count."""
    sources = origin_of(image).sources
    assert sources
    down, across = np.meshgrid(
        *(np.linspace(0, 1, side, dtype=np.float32) for side in sources.framing.view), indexing="ij"
    )
    maps = np.dstack([sources.framing.mask(across), sources.framing.mask(down)])
    last = np.array(maps.shape[1::-1]) - 1
    columns, rows = np.rint(np.clip(points, 0, 1) * last).astype(int).T
    return np.clip(maps[rows, columns], 0, 1).tolist()


def lens_advice(image: HdrImage) -> dict[str, list[str]]:
    """The `notes` on the lens's corrections, and the `likely` values of `lens.name`."""
    developed = origin_of(image).developed
    assert developed
    return {"notes": developed.findings.notes, "likely": developed.findings.likely_lenses}


def shrunk_copy(image: HdrImage, settings: Settings, side: int) -> HdrImage | None:
    """Quicker to tone-map. None where fusion may make the picture: it works on the frames."""
    operator = settings.tonemap.operator
    if operator == "fusion" or (operator == "natural" and origin_of(image).fallback_note):
        return None
    radiance = resized(image.radiance, fit_within(image.radiance.shape, side))
    return HdrImage(radiance, dict(image.report), origin_of(image))


def inherited_tags(image: HdrImage, settings: Settings) -> bytes:
    """The EXIF, XMP and IPTC that a result of this merge would have, in a JPEG of one pixel."""
    origin, (height, width, _) = origin_of(image), image.radiance.shape
    provenance = Provenance(
        reference=origin.reference,
        sources=tuple(path.name for path in origin.paths),
        keep_gps=settings.output.keep_gps,
        frames=tuple(origin.paths),
        corrected=frozenset(origin.developed.findings.corrected if origin.developed else ()),
    )
    is_srgb = not settings.tonemap.output_gamma
    labels = Labels(provenance.record((height, width)), (height, width), is_srgb)
    return jpeg.labelled(jpeg.encode(np.zeros((1, 1, 3), np.uint8), SRGB, 50), labels)
